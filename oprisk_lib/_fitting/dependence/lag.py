"""The lag at which two series are compared: none, unless one is shown to follow the other.

Each lag of up to a year gets a score z for the series' agreement there, and so the likelihood
exp(z²/2). The pair takes its likeliest lag if, with the prior, some lag is likelier than none.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ..._base.validate import Array
from ..series import Series, octave_of

LAGGED = 0.15  # the prior chance of a lag. Each is as likely as another.
LONGEST = 1  # years: the longest lag
OF_RECORD = 1 / 4  # and its largest share of the record
LEAST_SHARE = 0.02  # of an octave's variance is taken to be more than noise


class Filtered(NamedTuple):
    """A series' waves, weighted by how well they would show shared swings."""

    series: Series
    waves: Array
    squares: Array  # the transform of the filtered series' squares
    white: Array  # the series with all its waves at one variance


def filtered(series: Series) -> Filtered:
    values = series.residuals.values
    step = series.residuals.step
    size = 2 * fft.next_fast_len(len(values), real=True)  # so that no lag wraps round
    F = np.median(series.F, axis=0)[octave_of(fft.rfftfreq(size, step), step)]
    white = fft.rfft(values, size) / np.sqrt(F)
    waves = white * np.sqrt(np.maximum(1 - series.floor / F, LEAST_SHARE))
    return Filtered(series, waves, fft.rfft(fft.irfft(waves) ** 2), fft.irfft(white))


def find_lag(x: Filtered, y: Filtered) -> int:
    """The number of periods by which y follows x."""
    n = len(x.series.residuals.values)
    most = int(min(LONGEST / x.series.residuals.step, OF_RECORD * n))
    products = fft.irfft(x.waves.conj() * y.waves)
    if not most or not products.any():
        return 0

    # Each lag's error comes from its own products, so giants that meet by chance show nothing.
    # Bartlett's (1946) factor allows for each series' memory.
    lags = np.r_[1 : most + 1, -most:0]
    squares = fft.irfft(x.squares.conj() * y.squares)
    z = products / np.sqrt(squares.clip(1e-9 * squares.max()) * np.sum(products**2) / squares.sum())
    same_day = x.white * y.white
    z_none = max(abs(z[0]), abs(same_day.sum()) / (np.linalg.norm(same_day) + 1e-300))

    evidence = special.logsumexp(z[lags].clip(0) ** 2 / 2) - np.log(len(lags))
    if evidence - z_none**2 / 2 < np.log((1 - LAGGED) / LAGGED):
        return 0
    return int(lags[products[lags].argmax()])
