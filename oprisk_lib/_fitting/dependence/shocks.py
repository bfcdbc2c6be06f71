"""The shared shocks that the dates show, which are those of the fitted model."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from ..._base.text import Note, listed
from ..._base.validate import Array
from ..frequency import (
    FEWEST_BINS,
    CategoryFit,
    FrequencyFit,
    Spectrum,
    false_discovery,
    histories,
)
from .pairs import CANDIDATES, COUNTS, posterior
from .series import count_series

MOST_CATEGORIES = 16  # shocks are sought among this many of the busiest clustered ones
COLUMNS = ["first", "second", "c", "c_low", "c_high", "p_value", "p_adjusted", "shared"]

Pair = tuple[str, str]
Shocks = dict[tuple[str, ...], float]


class SharedShocks:
    """Test each pair of clustered categories against ``number`` independent histories of each.

    Attributes:
        timing: The frequencies.
        shown: Draws of r, for each pair that passes at a false discovery rate of 5%.
        shocks: The yearly rates of groups, for ``Model(categories, shocks=...)``.
        pairs: A row a pair tested. ``c`` is the value that ``shocks`` gives, and never negative.
    """

    def __init__(
        self, timing: FrequencyFit, number: int = 200, candidates: int = CANDIDATES
    ) -> None:
        self.timing, fits = timing, timing.categories
        self._clustered = sorted((x for x in fits if fits[x].shown), key=lambda x: -fits[x].events)
        names = sorted(self._clustered[:MOST_CATEGORIES])
        pairs = [(j, k) for j, k in combinations(names, 2) if _overlap(fits[j], fits[k])]
        rng = np.random.default_rng(0)
        apart = {j: _beside_histories(fits[j], number, rng) for j in names if pairs}
        p_values = np.array([_p_value(fits[j], fits[k], apart[j], apart[k]) for j, k in pairs])
        adjusted = false_discovery(p_values)

        series = {j: count_series(fits[j]) for j in apart}
        r = {(j, k): posterior(series[j], series[k], COUNTS, candidates).r for j, k in pairs}
        self.shown = {x: r[x].clip(0) for x, p in zip(pairs, adjusted, strict=True) if p <= 0.05}
        gamma = {j: fits[j].level.rate / fits[j].clustering.size for j in names}
        c = {(j, k): as_c(r[j, k], gamma[j], gamma[k]) for j, k in pairs}
        wanted = {pair: float(np.median(c[pair])) for pair in self.shown}
        self.shocks = feasible_shocks(wanted, gamma)

        rows, self._lowered = [], []
        for pair, p, p_adjusted in zip(pairs, p_values, adjusted, strict=True):
            rate = sum(x for group, x in self.shocks.items() if {*pair} <= {*group})
            used = min(rate / min(gamma[j] for j in pair), 1)
            low, high = np.quantile(c[pair], [0.025, 0.975])
            rows.append(
                (*pair, used, min(low, used), max(high, used), p, p_adjusted, pair in wanted)
            )
            if used < 0.9 * wanted.get(pair, 0):
                self._lowered.append(pair)
        types = dict.fromkeys(COLUMNS, float) | {"first": str, "second": str, "shared": bool}
        self.pairs = pd.DataFrame(rows, columns=COLUMNS).astype(types)

    def warnings(self) -> Iterator[Note]:
        if (clustered := len(self._clustered)) > MOST_CATEGORIES:
            yield Note(
                f"Shared shocks were sought among the {MOST_CATEGORIES} busiest of the {clustered} "
                "clustered categories. The model takes the rest as independent, which may "
                "understate capital.",
                "timing",
                0.1,
            )
        if names := [f"{first} with {second}" for first, second in self._lowered]:
            yield Note(
                "No set of shared shocks gives all the estimated correlations at once, so c was "
                f"lowered for {listed(names)}.",
                "timing",
                0.05,
                sorted({name for pair in self._lowered for name in pair}),
            )


def as_c(r: Array, first: Array | float, second: Array | float) -> Array:
    """The paper's c for a pair with these yearly numbers of shocks."""
    return np.clip(r * np.sqrt(first * second) / np.minimum(first, second), -1, 1)


def feasible_shocks(c: Mapping[Pair, float], gamma: Mapping[str, float]) -> Shocks:
    """Turn pairwise c into rates of groups, as wide as they can be.

    Where the groups would take more shocks than a member has, they are scaled down to fit.
    """
    names = sorted(gamma)
    limits, left = np.array([gamma[name] for name in names]), np.zeros((len(names), len(names)))
    for pair, value in c.items():
        j, k = map(names.index, pair)
        left[j, k] = left[k, j] = min(value, 1) * min(limits[j], limits[k])
    groups, used = {}, np.zeros(len(names))
    while (linked := left > 1e-9 * np.minimum.outer(limits, limits)).any():
        group = list(np.unravel_index((left * linked).argmax(), left.shape))
        while (fits := linked[group].all(axis=0)).any():
            group.append(np.where(fits, left[group].min(axis=0), -np.inf).argmax())
        block = np.ix_(group, group)
        rate = left[block][linked[block]].min()
        left[block] = np.maximum(left[block] - rate, 0)
        groups[tuple(sorted(map(int, group)))] = rate
        used[group] += rate
    room = limits / np.maximum(used, limits)
    return {tuple(names[j] for j in G): float(r * room[list(G)].min()) for G, r in groups.items()}


def _overlap(first: CategoryFit, second: CategoryFit) -> bool:
    """Whether the two were recorded together for long enough to test."""
    both = np.sum(first.baseline.active & second.baseline.active)
    return both >= FEWEST_BINS + first.baseline.design.shape[1] + second.baseline.design.shape[1]


def _beside_histories(fit: CategoryFit, number: int, rng: np.random.Generator) -> Array:
    """The counts by bin in row 0, then those of histories simulated from the fit."""
    ((_, simulated),) = histories({"": fit.process}, {}, number, rng)
    return np.vstack([fit.baseline.observed, simulated])


def _p_value(first: CategoryFit, second: CategoryFit, *counts: Array) -> float:
    """Rank the data's coherence, in row 0 of the counts, among those of independent histories."""
    both = first.baseline.active & second.baseline.active
    fits = first, second
    spectra = [Spectrum(fit.baseline, both) for fit in fits]
    own = [s.shapes(np.array([x.clustering.memory]))[0] for s, x in zip(spectra, fits, strict=True)]
    shape = first.clustering.memory * own[0] + second.clustering.memory * own[1]
    weight = shape / (1 + first.clustering.size * own[0]) / (1 + second.clustering.size * own[1])
    root = np.repeat(np.sqrt(weight), np.diff(spectra[0].bands, append=spectra[0].size))
    x, y = (s.coefficients(rows) * root for s, rows in zip(spectra, counts, strict=True))
    norms = np.outer(np.linalg.norm(x, axis=1), np.linalg.norm(y, axis=1))
    coherence = x @ y.T / np.maximum(norms, 1e-100)
    return float((np.sum(coherence[1:, 1:] >= coherence[0, 0]) + 1) / (coherence[1:, 1:].size + 1))
