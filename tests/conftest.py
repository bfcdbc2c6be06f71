import numpy as np
import pytest

import oprisk_lib as op


@pytest.fixture
def pair():
    """The two categories of the paper's Fig 5."""
    return {
        "fraud": op.Category(op.ShotNoise(1.5, 1.3, 30), op.severity.gpd(0.15, 50)),
        "errors": op.Category(op.ShotNoise(2, 0.75, 40), op.severity.weibull(5, 0.4)),
    }


@pytest.fixture
def agrees():
    """Assert that the mean of a serially correlated series is within 4.5 standard errors."""

    def check(series, expected, batches=100):
        means = [part.mean() for part in np.array_split(np.asarray(series), batches)]
        error = np.std(means, ddof=1) / np.sqrt(batches)
        assert abs(np.mean(means) - expected) < 4.5 * error, (np.mean(means), expected, error)

    return check
