"""The user's assumptions, held against the final model."""

import math
from collections.abc import Iterator, Mapping
from itertools import permutations

import numpy as np

from ..._base.finding import DECISIVE, SERIOUS, SEVERE, Finding
from ..._base.scenario import Scenario
from ..._capital import loss_distribution, once_in
from ..._model import Model
from ...severity import split_cap
from ..series import ENDS
from ..severity import SeverityFit, named

LENIENCY = 1.1  # on a scenario's own factor, as the model only stands for the draws


def on_assumptions(model: Model, sizes: SeverityFit) -> Iterator[Finding]:
    given = sizes.assumptions
    for x in given.scenarios:
        yield _on_scenario(x, model, sizes)
    for x, y in permutations(given.scenarios, 2):
        alike = (x.category, x.years) == (y.category, y.years)
        slack = math.exp(math.hypot(math.log(x.factor), math.log(y.factor))) if alike else 1
        if y.category in (None, x.category) and x.years <= y.years and x.loss > y.loss * slack:
            pair = {"scenario": named(x), "other": named(y)}
            yield Finding("scenario conflict: each other", DECISIVE, **pair)
    if given.max_loss:
        yield _on_cap(model, given.max_loss)


def _on_scenario(x: Scenario, model: Model, sizes: SeverityFit) -> Finding:
    def finding(name: str, effect: float, **facts: float) -> Finding:
        return Finding(name, effect, filter(None, [x.category]), scenario=named(x), **facts)

    if x not in sizes.judgement.used:
        years, seen = sizes.judgement.record(x, x.loss)
        return finding("scenario conflict: record", DECISIVE, seen=seen, expected=years / x.years)
    used = once_in(model, x.years, x.category)
    factor = LENIENCY * x.factor
    if model.swing and used > x.loss * factor:
        return finding("scenario: swung", SERIOUS, used=used)
    if not x.loss / factor < used < x.loss * factor:
        return finding("scenario conflict", DECISIVE, used=used)
    low, high = np.exp(np.quantile(sizes.judgement.level(sizes.unjudged, x), ENDS))
    if not low / x.factor < x.loss < high * x.factor:
        return finding("scenario: far", SEVERE, used=used, low=low, high=high)
    return finding("scenario", 0, used=used, low=low, high=high)


def _on_cap(model: Model, cap: float | Mapping[str, float]) -> Finding:
    caps = cap.items() if isinstance(cap, Mapping) else [("any category", cap)]
    limits = [Finding("cap: one limit", name=name, amount=x) for name, x in caps]
    free = {name: split_cap(x.severity)[0] for name, x in model.categories.items()}
    capped = rough_var(model)
    ratio = max(rough_var(model.with_severities(free)) / capped, 1) if capped else 1
    return Finding("cap", ratio - 1, limits=limits, ratio=ratio)


def rough_var(model: Model, level: float = 0.999, window: float = 1) -> float:
    """The value at risk, good to three digits."""
    return loss_distribution(model, window, rtol=1e-3).value_at_risk(level)
