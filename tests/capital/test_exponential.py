"""The quick complex exponentials, against NumPy's."""

import numpy as np
import pytest

from oprisk_lib._capital import exponential

PARTS = np.r_[0, np.geomspace(1e-12, 600, 60), np.pi, 2 * np.pi]
Z = -PARTS[:, None] + 1j * np.r_[PARTS, -PARTS]


@pytest.mark.parametrize("z", [Z, -PARTS], ids=["complex", "real"])
@pytest.mark.parametrize("name", ["exp", "expm1"])
def test_they_are_numpys_to_rounding(name, z):
    found, expected = (getattr(x, name)(z) for x in (exponential, np))
    assert found.dtype == expected.dtype
    np.testing.assert_allclose(found, expected, rtol=1e-14)


def test_that_tolerance_would_notice_lost_digits():
    assert not np.allclose(exponential.exp(Z) - 1, np.expm1(Z), rtol=1e-14, atol=0)
