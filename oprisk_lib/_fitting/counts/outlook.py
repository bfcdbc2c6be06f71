"""One category's next count, predicted from its past by kriging.

The baseline is held at its latest level, and gives the window the mean m₀. The past residuals
n − m are summed in blocks y, which grow with age. Each draw of the spectrum F gives the covariances
C among the blocks, and c with the window's count. The best linear prediction is then

    mean = m₀ + cᵀ C⁻¹ y,      variance = c₀ − cᵀ C⁻¹ c.

Far ahead c fades, and the mean returns to m₀.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._base.validate import Array
from ..series import octave_of
from .fit import CategoryFit

SINGLE = 4  # bins that are each a block
GROWTH = 1.25  # of the length of each older block
PADDING = 8  # times the record, so that the transform does not join its two ends
LEAST = 0.2  # of m₀: a linear prediction could go below 0
# A record that ends far below its rate of the last years is more likely unfinished than quiet.
LULL = 1 / 3
RECENT = 3  # years
ENOUGH = 10  # expected losses, by which to judge the end


class Prediction(NamedTuple):
    """Of the count's expected value, for each draw of F. Poisson noise comes on top."""

    mean: Array
    variance: Array  # from the hidden rate, and from shocks to come
    doubt: Array  # the variance from the error of the baseline


class Outlook:
    """What a category's record says of the time after it.

    Attributes:
        unfinished: Whether the record ends in a lull that may be late reporting. The prediction is
            then the rate that capital uses.
    """

    def __init__(self, fit: CategoryFit, may_be_late: bool) -> None:
        self._fit = fit
        baseline = fit.baseline
        periods = baseline.periods
        self._year = round(1 / periods.width)
        self._last = np.flatnonzero(baseline.active)[-1]
        season = baseline.factors("season")
        self._season = season[-self._year :] / season[-self._year :].mean()
        usual = (periods.binned(periods.observed) * season)[baseline.active]
        lull = _ends_low(baseline.n[baseline.active], usual, self._year)
        self.unfinished = bool(may_be_late and (lull or fit.history.silence))

    def predict(self, window: float, ahead: float = 0, exposure: float = 1) -> Prediction:
        """For the ``window`` years that start ``ahead`` years after the record."""
        fit = self._fit
        width = fit.baseline.periods.width
        edges = width * np.arange(np.ceil((ahead + window) / width) + 1)
        covered = np.diff(edges.clip(ahead, ahead + window)) / width
        rate = fit.rate.value
        if (
            fit.rate.choice == "fall" and not self.unfinished
        ):  # capital is cautious, and keeps the average
            rate = fit.rate.latest
        m = exposure * rate * width * np.resize(self._season, len(covered))
        m0 = m @ covered

        blocks = self._blocks()
        weights = np.zeros((len(blocks) + 1, blocks.shape[1] + len(m)))
        weights[:-1, : -len(m)] = blocks * np.sqrt(fit.baseline.m)
        weights[-1, -len(m) :] = covered * np.sqrt(m)
        cov = self._covariances(weights)
        c = cov[:, :-1, -1]
        gains = np.linalg.solve(cov[:, :-1, :-1], c[..., None])[..., 0] * (not self.unfinished)

        mean = np.maximum(m0 + gains @ blocks @ (fit.baseline.n - fit.baseline.m), LEAST * m0)
        variance = cov[:, -1, -1] - np.sum(gains * c, axis=1) - m @ covered**2
        variance /= min(window / width, 1)  # within a bin, losses may come all at once
        doubt = (fit.rate.variances + self._drift(ahead + window / 2) ** 2) * mean**2
        return Prediction(mean, variance.clip(0), doubt)

    def _blocks(self) -> Array:
        """A row a block, with a 1 for each of its bins."""
        active = self._fit.baseline.active
        ages = np.maximum(self._last - np.arange(len(active)), 0)
        numbers = np.floor(np.log1p(ages / SINGLE) / np.log(GROWTH))
        return (numbers == np.unique(numbers[active])[:, None]) * active * 1.0

    def _covariances(self, weights: Array) -> Array:
        """Of the sums that rows of weights make of the standard residuals, for each draw of F."""
        F = self._fit.series.F
        periods = self._fit.baseline.periods
        size = fft.next_fast_len(PADDING * weights.shape[1], real=True)
        waves = fft.rfft(weights, size) * np.sqrt(2 / size)
        waves[:, 0] /= np.sqrt(2)
        octaves = octave_of(fft.rfftfreq(size, periods.width), periods.step)
        parts = (waves[:, octaves == b] for b in range(F.shape[1]))
        return np.tensordot(F, [(x @ x.conj().T).real for x in parts], 1)

    def _drift(self, years: float) -> float:
        """How far the log rate would move if its trend went on: no record says whether it will."""
        trend = np.log(self._fit.baseline.factors("trend"))
        growth = trend[self._last] - trend[max(self._last - self._year, 0)]
        unseen = (len(trend) - 1 - self._last) / self._year
        return growth * (0.5 + unseen + years)  # from the middle of the last year on record


def _ends_low(n: Array, usual: Array, year: int) -> bool:
    """Judged on the last month, or on as long as it takes to expect enough losses."""
    recent = slice(-RECENT * year, None)
    expected = np.cumsum(usual[::-1]) * n[recent].sum() / usual[recent].sum()
    bins = max(expected.searchsorted(ENOUGH) + 1, year // 12)
    return bins < len(n) and n[-bins:].sum() < LULL * expected[bins - 1]
