"""The general window integral, against closed forms."""

import math

import pytest

import oprisk_lib as op


@pytest.mark.parametrize("window", [1 / 365, 1, 30])
def test_it_gives_the_papers_covariance_from_its_uneven_kernel(pair, window):
    model = op.Model(pair, c=0.8).counts()
    at_once = model.intensity_cov().iloc[0, 1]
    found = op.window_covariance(
        lambda t: at_once * math.exp(-t / 1.3 if t > 0 else t / 0.75), window
    )
    assert found == pytest.approx(model.cov(window).iloc[0, 1], rel=1e-7)


@pytest.mark.parametrize("tau", [1e-9, 1e-4, 0.05])
@pytest.mark.parametrize("lag", [0, 0.3, -0.3])
def test_a_narrow_one_sided_kernel_keeps_its_area(tau, lag):
    """Each loss is followed by one more, after the lag and an exponential wait."""

    def kernel(t):
        beyond = (t - lag) * (-1 if lag < 0 else 1)
        return math.exp(-beyond / tau) / tau if beyond > 0 else 0

    left = 1 - abs(lag)
    found = op.window_covariance(kernel, peaks=[lag] if tau < 1e-4 else [])
    assert found == pytest.approx(left + tau * math.expm1(-left / tau), rel=1e-6)


def test_a_lag_beyond_the_window_adds_nothing():
    assert op.window_covariance(lambda t: 1 < t < 2) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3,), "kernel must be a function"),
        ((abs, 0), "window must be .* got 0"),
        ((lambda t: math.nan,), "kernel must be finite, got nan at a lag"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        op.window_covariance(*arguments)


def test_one_peak_needs_no_list():
    def kernel(t):
        return math.exp(-abs(t - 0.3) / 1e-6)

    assert op.window_covariance(kernel, peaks=0.3) == pytest.approx(0.7 * 2e-6, rel=1e-5)


@pytest.mark.filterwarnings("error")
def test_a_kernel_whose_parts_cancel_gives_zero_and_no_warning():
    assert op.window_covariance(lambda t: math.cos(2 * math.pi * t)) == pytest.approx(0, abs=1e-12)
