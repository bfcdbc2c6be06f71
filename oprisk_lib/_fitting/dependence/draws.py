"""Many banks at once: their rates, clustering and shared shocks, shown or only possible."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import special

from ..._base.validate import Array
from ..._model import ShotNoise, g
from ..frequency import DRAWS, Picks, Spectrum, pooled
from .shocks import SharedShocks, Shocks, as_c, feasible_shocks

CANDIDATES = 2048


@dataclass(frozen=True, eq=False)
class Draws:
    """A row a draw and a column a category.

    Every pair has the paper's c at ``common``, and a pair in ``shown`` at that if it is more.
    """

    names: list[str]
    rates: Array
    sizes: Array
    taus: Array
    common: Array
    shown: dict[tuple[int, int], Array]

    def __getitem__(self, rows: Picks | slice) -> "Draws":
        columns = self.rates[rows], self.sizes[rows], self.taus[rows], self.common[rows]
        return Draws(self.names, *columns, {pair: c[rows] for pair, c in self.shown.items()})

    def c(self, j: int) -> Array:
        """The c of one category with each."""
        c = np.tile(self.common[:, None], len(self.names))
        for pair, own in self.shown.items():
            if j in pair:
                c[:, pair] = np.maximum(self.common, own)[:, None]
        c[:, j] = 1
        return c

    def variances(self, window: float) -> Array:
        """The variance of each integrated rate: what clustering adds to that of the count."""
        return self.rates * self.sizes * g(window, self.taus)

    def total_variance(self, window: float, weights: Array) -> Array:
        """The variance of a weighted sum of the integrated rates."""
        return np.sum(self.loads(weights) * g(window, self.taus), axis=1)

    def loads(self, weights: Array) -> Array:
        """How much of each category's memory a weighted sum of the rates carries.

        A pair's covariance is a mean of its members' curves, weighted by τ. So the variance of
        the sum is Σ load × g(T, τ), and its spectrum is Σ load / (1 + ω²τ²).
        """
        gamma, jumps = self.rates / self.sizes, weights * self.sizes
        loads = np.empty_like(gamma)
        for j in range(len(self.names)):
            shared = self.c(j) * np.minimum(gamma[:, [j]], gamma)
            loads[:, j] = np.sum(shared * jumps / (self.taus[:, [j]] + self.taus), axis=1)
        return 2 * loads * jumps * self.taus

    def parts(self, i: int) -> tuple[dict[str, ShotNoise], Shocks]:
        """One draw's frequencies and shocks, for ``Model(categories, shocks=...)``."""
        names, gamma = self.names, self.rates[i] / self.sizes[i]
        rows = zip(names, self.sizes[i] / self.taus[i], self.taus[i], gamma, strict=True)
        frequencies = {name: ShotNoise(*values) for name, *values in rows}
        c = [self[i : i + 1].c(j)[0] for j in range(len(names))]
        pairs = {(names[j], names[k]): c[j][k] for j, k in combinations(range(len(names)), 2)}
        return frequencies, feasible_shocks(pairs, dict(zip(names, gamma, strict=True)))


class Possible:
    """The banks that the dates allow.

    Candidates take each category's clustering from its own posterior, and each pair that is shown
    from the pair's. Half of them also have shocks common to all, with c even from 0 to 1. The
    bank's total count weighs those, which keeps many thin categories from adding up to too much.
    """

    def __init__(self, found: SharedShocks) -> None:
        self._found, self._fits = found, list(found.timing.categories.values())

    @cached_property
    def _candidates(self) -> tuple[Draws, Picks]:
        """The banks, and which draw of its clustering each category has."""
        rng, names = np.random.default_rng(0), list(self._found.timing.categories)
        picks = rng.integers(DRAWS, size=(CANDIDATES, len(names)))
        columns = zip(self._fits, picks.T, strict=True)
        sizes, taus = np.stack([(x.clustering.sizes[at], x.taus[at]) for x, at in columns], axis=2)
        rates = np.tile([x.level.rate for x in self._fits], (CANDIDATES, 1))
        gamma, shown = rates / sizes, {}
        for (first, second), r in self._found.shown.items():
            j, k = names.index(first), names.index(second)
            shown[j, k] = as_c(rng.choice(r, CANDIDATES), gamma[:, j], gamma[:, k])
        common = np.maximum(rng.uniform(-1, 1, CANDIDATES), 0)
        return Draws(names, rates, sizes, taus, common, shown), picks

    @cached_property
    def _weights(self) -> Array:
        """The Whittle likelihood of the total count, beside that with no common shocks."""
        (banks, picks), total = self._candidates, pooled([x.record for x in self._fits])
        spectrum, events = Spectrum(total, total.active), np.array([x.events for x in self._fits])
        past = replace(banks, rates=np.broadcast_to(events / events.sum(), picks.shape))
        without = replace(past, common=0 * past.common)
        loads = np.stack([x.loads(np.ones(picks.shape)) for x in (past, without)])
        F = 1 + sum(
            loads[:, :, [j]] * spectrum.shapes(fit.clustering.memories[picks[:, j]])
            for j, fit in enumerate(self._fits)
        )
        power = spectrum.power(total.observed)
        shared, apart = np.sum(spectrum.freedom * np.log(F) + power / F, axis=2)
        sparse = 1 + spectrum.size / (2 * events.sum())  # near-empty bins say less than normal ones
        return special.softmax((apart - shared) / (2 * sparse))

    def draws(self, n: int, rng: np.random.Generator) -> Draws:
        """Draw banks by their weights, then each rate given the clustering drawn."""
        (banks, picks), rows = self._candidates, rng.choice(CANDIDATES, n, p=self._weights)
        banks, columns = banks[rows], zip(self._fits, picks[rows].T, strict=True)
        variances = np.column_stack([fit.level.variances[at] for fit, at in columns])
        # Shared shocks also move the estimated rates together, by one factor for the whole bank.
        years = max(fit.baseline.periods.years for fit in self._fits)
        shared = banks.total_variance(years, np.ones_like(variances))
        shared -= banks.variances(years).sum(axis=1)
        together = np.maximum(shared / (years * banks.rates.sum(axis=1)) ** 2, 1e-12)[:, None]
        factors = rng.gamma(1 / variances, variances) * rng.gamma(1 / together, together)
        return replace(banks, rates=banks.rates * np.maximum(factors, 1e-6))
