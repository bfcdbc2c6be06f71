"""One law for each category, such that the bank's capital is the median over all the draws.

Laws at the centre of each category's draws would give too little capital, since among many
uncertain tails some are heavier than they look. Nor would they heed the other families. So each
category takes its most probable family, and all move z standard deviations towards heavier tails,
for the z with the least [log(capital / median) / TOLERANCE]² + z².
"""

from dataclasses import replace

import numpy as np
from scipy import special

from ..._base.validate import Array
from ..._capital import batch
from .ensemble import Ensemble
from .scenarios import Judgement

LEVEL = 0.999  # the usual one for capital
Z = np.linspace(-2, 2, 41)  # any further, and the laws would not fit their own losses
TOLERANCE = 0.03  # about the error of the quick value at risk
SOME = 200  # of the sorted draws give the median
NEAR = 1 / 8  # of a scenario's log factor: a model this near the draws' median needs no stretch


def representative(banks: Ensemble, judgement: Judgement, rng: np.random.Generator) -> Ensemble:
    """``banks`` are in order of their tails. Caps have no say in the choice of z."""
    before = [x[:, :1] for x in banks.stretches]  # with the bend, and no scenario's stretch
    plain = replace(banks, stretches=before, caps=np.full(len(before), np.inf))
    median = np.median(_capital(plain.spread_over(SOME, rng)))

    kinds = np.array([np.bincount(column).argmax() for column in banks.kinds.T])
    tails = plain.log_quantiles(np.log1p([banks.rates.sum() / (1 - LEVEL)]))[..., 0]
    same = (banks.kinds == kinds).T
    points = np.stack([_line(banks.points[at, j], tails[at, j]) for j, at in enumerate(same)], 1)
    none = [np.empty((len(Z), 0, 3))] * len(kinds)
    line = replace(plain, kinds=np.tile(kinds, (len(Z), 1)), points=points, stretches=none)
    misfit = np.log((_capital(line) + 1e-300) / (median + 1e-300))
    model = replace(line[[np.argmin((misfit / TOLERANCE) ** 2 + Z**2)]], caps=banks.caps)

    for x in judgement.used:
        y = np.median(judgement.level(banks.spread_over(SOME, rng), x), keepdims=True)
        if abs(judgement.level(model, x) - y)[0] > NEAR * np.log(x.factor):
            model = model.stretched(*judgement.stretch(model, x, y))
    return model


def _line(points: Array, tails: Array) -> Array:
    """The typical coordinates of one family's draws at each z, by regression on normal scores."""
    scores = special.ndtri((np.arange(len(points)) + 0.5) / len(points))
    inner = abs(scores) < Z.max()
    slope, centre = np.polyfit(scores[inner], points[np.argsort(tails, kind="stable")][inner], 1)
    return np.clip(centre + np.outer(Z, slope), points.min(axis=0), points.max(axis=0))


def _capital(banks: Ensemble) -> Array:
    hazards, chances = batch.nodes(banks.rates.max(), LEVEL)
    return batch.risk(np.exp(banks.log_quantiles(hazards)), chances, banks.rates, None, LEVEL).var
