"""The shared shocks that the dates show, which are those of the fitted model."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ..._base.note import NOTABLE, SLIGHT, Note
from ..._base.text import listed
from ..._base.validate import Array
from ..._model import Category, Model, ShotNoise
from ...severity import Unit
from ..frequency import FALSE_DISCOVERIES, FrequencyFit, false_discovery
from ..sampling import ENDS
from .pairs import CANDIDATES, COUNTS, MANY, posterior

LOWERED = 0.9  # a c that ends below this share of its estimate gets a warning
COLUMNS = ["first", "second", "c", "c_low", "c_high", "p_value", "p_adjusted", "shared"]

Shocks = dict[tuple[str, ...], float]


class SharedShocks:
    """Test each pair of clustered categories, with the probability of r < 0 for a p-value.

    Attributes:
        shown: Draws of r, by the places of each pair that passes.
        counts: The fitted model of the numbers of losses.
        pairs: A row a pair tested. ``c`` is that of the model, and never negative.
    """

    def __init__(self, timing: FrequencyFit, candidates: int = CANDIDATES) -> None:
        self.timing, names, fits = timing, [*timing.categories], [*timing.categories.values()]
        frequencies = [x.frequency for x in fits]
        gamma = np.array([x.gamma if isinstance(x, ShotNoise) else 0 for x in frequencies])
        self._clustered = sorted(np.flatnonzero(gamma), key=lambda j: -fits[j].events)
        pairs = [*combinations(sorted(self._clustered[:MANY]), 2)]
        found = [posterior(fits[j].series, fits[k].series, COUNTS, candidates) for j, k in pairs]
        adjusted = false_discovery(np.array([p for _, p in found]))

        self.shown, rows, wanted = {}, [], np.eye(len(names))
        for (j, k), (draws, p), p_adjusted in zip(pairs, found, adjusted, strict=True):
            c, shared = as_c(draws.r, gamma[j], gamma[k]), p_adjusted <= FALSE_DISCOVERIES
            if shared:
                self.shown[j, k] = draws.r.clip(0)
                wanted[j, k] = wanted[k, j] = np.median(c)
            ends = np.quantile(c, ENDS)
            rows.append((names[j], names[k], wanted[j, k], *ends, p, p_adjusted, shared))
        categories = {name: Category(x, Unit()) for name, x in zip(names, frequencies, strict=True)}
        self.counts = Model(categories, shocks=feasible_shocks(wanted, gamma, names))

        types = dict.fromkeys(COLUMNS, float) | {"first": str, "second": str, "shared": bool}
        table, c = pd.DataFrame(rows, columns=COLUMNS).astype(types), self.counts.c.to_numpy()
        used = np.array([c[pair] for pair in pairs])
        self._lowered = table[used < LOWERED * table["c"]]
        self.pairs = table.assign(c=used, c_low=np.minimum(table["c_low"], used))
        self.pairs["c_high"] = np.maximum(table["c_high"], used)

    def warnings(self) -> Iterator[Note]:
        if (clustered := len(self._clustered)) > MANY:
            text = (
                f"Shared shocks were sought among the {MANY} busiest of the {clustered} "
                "clustered categories. The model takes the rest as independent, which may "
                "understate capital."
            )
            yield Note(text, "shared shocks", NOTABLE)
        if pairs := [f"{x.first} with {x.second}" for x in self._lowered.itertuples()]:
            text = (
                "No set of shared shocks gives all the estimated correlations at once, so c was "
                f"lowered for {listed(pairs)}."
            )
            yield Note(text, "shared shocks", SLIGHT, np.unique(self._lowered[["first", "second"]]))


def as_c(r: Array, first: Array | float, second: Array | float) -> Array:
    """The paper's c for a pair with these yearly numbers of shocks."""
    return np.clip(r * np.sqrt(first * second) / np.minimum(first, second), -1, 1)


def feasible_shocks(c: Array, gamma: Array, names: Sequence[str]) -> Shocks:
    """Turn a matrix of c into yearly rates of groups, as wide as they can be.

    The pair with the most left to share gathers all who share with each member. Where the groups
    would take more shocks than a member has, they are scaled down to fit.
    """
    smaller = np.minimum.outer(gamma, gamma)
    left, groups, used = (c - np.eye(len(c))) * smaller, {}, np.zeros(len(c))
    while (linked := left > 1e-9 * smaller).any():
        group = list(np.unravel_index((left * linked).argmax(), left.shape))
        while (fits := linked[group].all(axis=0)).any():
            group.append(np.where(fits, left[group].min(axis=0), -np.inf).argmax())
        block = np.ix_(group, group)
        rate = left[block][linked[block]].min()
        left[block] = np.maximum(left[block] - rate, 0)
        groups[tuple(sorted(map(int, group)))] = rate
        used[group] += rate
    room = np.minimum(gamma / np.maximum(used, 1e-300), 1)
    return {tuple(names[j] for j in G): float(r * room[list(G)].min()) for G, r in groups.items()}
