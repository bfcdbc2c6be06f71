"""One law for each category, such that the bank's capital is the median over all the draws.

If most of category j's draws have a finite variance, or else a finite mean, only those count. It
takes their commonest family, that family's median start, and the median scale at that start.
Its shape then follows from one equation. With x_j the loss that the category exceeds once in
1,000 years, and Φ the normal distribution function,

    x_j(shape) = the Φ(z) quantile of x_j over all the draws.

At z = 0 capital would be too low, since among many uncertain tails some are heavier than they look.
So all categories share the z with the least [log(capital / median capital) / TOLERANCE]² + z².

That is done without scenarios and caps. The model is then stretched to the draws' median loss for
each scenario's period, and for 1,000 years. A stretch moves all of a scenario's categories alike,
so they share it as they shared losses of that rarity before.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._base.scenario import Scenario
from ..._base.validate import Array
from ..._capital import batch
from .ensemble import Ensemble
from .scenarios import Judgement

LEVEL = 0.999  # the usual one for capital
Z = np.linspace(-2, 2, 41)  # any further, and the laws would not fit their own losses
TOLERANCE = 0.03  # about the error of the quick value at risk
SOME = 200  # of the sorted draws give a median
SHAPES = 400  # that are tried, across the range of the draws
BEYOND = 2  # the least hazard from a law's start to x_j, for a category with very rare losses
NEAR = 1 / 8  # of a scenario's log factor: a model this near the draws' median needs no stretch


def representative(unjudged: Ensemble, judged: Ensemble, judgement: Judgement) -> Ensemble:
    """``unjudged`` has no scenario and no cap. ``judged`` has both, and is in order."""
    rng = np.random.default_rng(0)
    unjudged = replace(unjudged, laws=unjudged.laws.copy())
    unjudged.laws["level"] = 1  # doubt about the level moves no median, and must not move a shape
    some = unjudged[unjudged.order(1 - LEVEL)].spread_over(SOME, rng)
    categories = np.eye(len(unjudged.rates), dtype=bool)
    laws = np.stack([_at_each_z(unjudged.only(x)) for x in categories], axis=1)
    line = replace(unjudged[: len(Z)], laws=laws)
    misfit = np.log((_capital(line) + 1e-300) / (np.median(_capital(some)) + 1e-300))
    model = replace(line[[np.argmin((misfit / TOLERANCE) ** 2 + Z**2)]], caps=judged.caps)

    some = judged.spread_over(SOME, rng)
    for x in _with_capital(judgement.used):
        y = np.median(judgement.level(some, x), keepdims=True)
        if abs(judgement.level(model, x) - y)[0] > NEAR * np.log(x.factor):
            model = model.stretched(*judgement.stretch(model, x, y))
    return model


def _with_capital(scenarios: list[Scenario]) -> Iterator[Scenario]:
    """A scenario also moves the losses beyond it, so each group's last is followed by capital's."""
    years = 1 / (1 - LEVEL)
    for _, group in groupby(scenarios, lambda x: x.category):
        *others, last = group
        yield from (*others, last)
        if 2 * last.years <= years:
            yield replace(last, years=years)


def _at_each_z(category: Ensemble) -> NDArray[Any]:
    index = category.tail_index()[:, 0]
    limit = next(x for x in (1 / 2, 1, np.inf) if np.median(index) < x)
    laws = category.laws[index < limit, 0]
    laws = laws[laws["family"] == np.bincount(laws["family"]).argmax()]
    shapes = np.linspace(laws["point"][:, 0].min(), laws["point"][:, 0].max(), SHAPES)
    for field in ("tail_from", "body", "start"):
        laws = laws[laws[field] == np.quantile(laws[field], 0.5, method="higher")]
    trials = laws[:1].repeat(SHAPES)
    trials["point"] = np.median(laws["point"], axis=0)
    trials["point"][:, 0] = shapes

    rare = np.maximum(np.log(category.rates / (1 - LEVEL)), laws["hazard"][0] + BEYOND)
    wanted = np.quantile(category.log_quantiles(rare), special.ndtr(Z))
    tried = replace(category[np.zeros(SHAPES, int)], laws=trials[:, None])
    return trials[abs(tried.log_quantiles(rare).ravel() - wanted[:, None]).argmin(axis=1)]


def _capital(banks: Ensemble) -> Array:
    hazards, chances = batch.nodes(banks.rates.max(), LEVEL)
    return batch.risk(np.exp(banks.log_quantiles(hazards)), chances, banks.rates, None, LEVEL).var
