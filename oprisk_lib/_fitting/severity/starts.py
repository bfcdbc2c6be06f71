"""Weigh the starts of a tail by how well each predicts the same largest losses.

This is the leave-one-out cross-validation of Northrop, Attalides and Jonathan (2017). A start s
leaves m of the n losses to the tail. The highest start v leaves c = Σ c_i, in bins. Then

    score(s) = Σ c_i log[(m − 1)/n × P_i] + (n − c) log[1 − m/n × P(S > v)],

where P_i is the probability of bin i given all the losses above s but one of that bin. It is one
over the posterior mean of 1/P_i, so no fit is repeated. Small losses earn a start nothing: they
count only as far as they help to predict the large ones. A low start that predicts well may still
be wrong further out, so each start has the prior weight 1/√m.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from ..._base.validate import Array
from ..series import log_sum
from .ensemble import Ensemble
from .families import Family
from .ladder import Ladder
from .likelihood import Grid
from .prior import WIDER, Prior, shape_prior

SOME = 50  # draws of the bank's tail give its predictions


def own_weights(
    ladder: Ladder,
    grids: Sequence[Grid],
    families: Iterable[tuple[type[Family], float]],
    prior: Prior | None,
) -> Array:
    """The log factor that puts each grid's likelihood on one scale. They are in order of start.

    A start's likelihood is divided by its integral under a flat prior. So the prior on the shape
    bears on the starts too: losses that ask for an unlikely shape may not yet be in the tail.
    """
    odds = dict(families)
    weights = []
    for start, group in groupby(grids, lambda x: x.family.u):
        sums = []
        flat = []
        for grid in group:
            family = type(grid.family)
            density = shape_prior(family, prior, grid.edges, WIDER) / np.diff(grid.edges)
            sums.append(grid.sums + np.log(odds[family] * density))
            flat.append(grid.log_total + np.log(odds[family] / np.ptp(family.bounds())))
        total, above, *inverses = log_sum(np.hstack(sums))
        score = _score(ladder, start, total - np.array(inverses), above - total)
        weights += [score - log_sum(np.array(flat))] * len(flat)
    return np.array(weights)


def shared_weights(ladder: Ladder, bank: Ensemble) -> Array:
    """The log weight of each start, if the losses above it follow the law of the whole bank."""
    edges, counts = ladder.bins(ladder.starts[0])
    hazards = bank[:SOME].hazards(np.r_[edges, ladder.starts])[:, 0]
    at_edges, at_starts = np.split(np.exp(-hazards).mean(axis=0) + 1e-300, [len(edges)])
    chances = np.maximum(-np.diff(at_edges)[counts > 0], 1e-300)
    scores = [
        _score(ladder, start, np.log(chances / above), np.log(at_edges[0] / above))
        for start, above in zip(ladder.starts, at_starts, strict=True)
    ]
    return np.array(scores)


def _score(ladder: Ladder, start: float, log_P: Array, log_above: float) -> float:
    """The score above, with the start's prior weight 1/√m."""
    n = len(ladder.amounts)
    m = len(ladder.above(start))
    _, counts = ladder.bins(ladder.starts[0])
    large = counts[counts > 0] @ (np.log(max(m - 1, 1) / n) + log_P)
    rest = (n - counts.sum()) * np.log1p(-min(m / n * np.exp(log_above), 1 - 1e-9))
    return large + rest - np.log(m) / 2
