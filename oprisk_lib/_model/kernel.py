"""The paper's general method: from the covariance at each lag to that of totals over a window."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from .._base.validate import number, positive

PIECES = 1024  # of equal length, into which the integral is cut
NEAR = np.geomspace(1e-12, 1 / PIECES, 16)  # further cuts beside a peak, as shares of the window


def window_covariance(
    kernel: Callable[[float], float], window: float = 1, *, peaks: float | Iterable[float] = ()
) -> float:
    """The covariance of two totals over :math:`T` years, from that of their rates at each lag.

    .. math:: \\int_{-T}^{T} K(t) \\, (T - |t|) \\, dt

    Losses that fall at the very same time are a spike that no function can give. Add their
    covariance a year, times :math:`T`.

    Args:
        kernel: :math:`K(t)`, for a lag :math:`t` in years. It need not be even or continuous.
        window: :math:`T`.
        peaks: Lags other than 0 with a peak that is narrower than a 10,000th of the window. The
            integral could step over such a peak, unless it is told where to look.

    Example:
        >>> round(op.window_covariance(lambda t: 20 if 0 < t < 1 else 0, window=1), 6)
        10.0
    """
    from scipy.integrate import quad

    if not callable(kernel):
        raise ValueError(f"kernel must be a function of the lag, got {kernel!r}")
    T = positive("window", window)
    lags = peaks if isinstance(peaks, Iterable) and not isinstance(peaks, str) else [peaks]

    def both_sides(t: float) -> float:
        if not math.isfinite(value := float(kernel(t) + kernel(-t))):
            raise ValueError(f"kernel must be finite, got {value} at a lag of ±{t:g}")
        return value * (T - t)

    centres = [0, *(abs(number("each of peaks", x)) for x in lags)]
    cuts = np.r_[np.linspace(0, T, PIECES + 1), np.add.outer(centres, T * np.r_[-NEAR, NEAR]).flat]
    cuts = np.unique(cuts[(cuts > 0) & (cuts < T)])
    # Where the parts cancel, the error must be small beside them, and not beside their sum.
    slack = 1e-12 * np.trapezoid([abs(both_sides(t)) for t in cuts], cuts)
    return quad(both_sides, 0, T, points=cuts, limit=4 * len(cuts), epsabs=slack, epsrel=1e-8)[0]
