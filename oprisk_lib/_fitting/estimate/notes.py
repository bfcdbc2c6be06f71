"""The user's assumptions, and the movement of sizes, held against the final model."""

import math
from collections.abc import Iterator, Mapping
from itertools import permutations

import numpy as np

from ..._base.note import DECISIVE, SERIOUS, SEVERE, Note, amount
from ..._base.scenario import Scenario
from ..._base.text import figure, listed, rounded
from ..._capital import loss_distribution, once_in
from ..._model import Model
from ..series import ENDS
from ..severity import SeverityFit, describe

LENIENCY = 1.1  # on a scenario's own factor, as the model only stands for the draws


def with_figures(note: Note, now: float, without: float) -> Note:
    """Say what an adjustment does to capital."""
    now, without = rounded(now, 3), rounded(without, 3)
    return note.with_capital(
        f"The one-year 99.9% value at risk is {figure(now)}, and would be {figure(without)} "
        "without this."
    )


def on_scenarios(model: Model, sizes: SeverityFit) -> Iterator[Note]:
    for x in sizes.assumptions.scenarios:
        text, kind, effect = _on_scenario(x, model, sizes)
        where = [x.category] if x.category else []
        yield Note(f"The scenario of {describe(x, amount)} {text}", kind, effect, where)
    for x, y in permutations(sizes.assumptions.scenarios, 2):
        alike = (x.category, x.years) == (y.category, y.years)
        slack = math.exp(math.hypot(math.log(x.factor), math.log(y.factor))) if alike else 1
        if y.category in (None, x.category) and x.years <= y.years and x.loss > y.loss * slack:
            text = (
                f"Two scenarios conflict: {describe(x, amount)} and {describe(y, amount)}. Losses "
                "of the first kind are also of the second, so they cannot be as frequent. "
                "Revise one."
            )
            yield Note(text, "scenario conflict", DECISIVE)


def _on_scenario(x: Scenario, model: Model, sizes: SeverityFit) -> tuple[str, str, float]:
    if x not in sizes.judgement.used:
        years, seen = sizes.judgement.record(x, x.loss)
        text = (
            f"conflicts with the record, which holds {seen:,} such losses where the scenario "
            f"expects {figure(years / x.years)}. It is not used. Check the scenario and its unit."
        )
        return text, "scenario conflict", DECISIVE

    used, factor = once_in(model, x.years, x.category), LENIENCY * x.factor
    result = f"The model's figure for that period is {amount(rounded(used))}."
    if model.swing and used > x.loss * factor:
        return f"is exceeded once the swing multiplies the losses. {result}", "scenario", SERIOUS
    if not x.loss / factor < used < x.loss * factor:
        text = f"conflicts with the data or your other assumptions, and is not met. {result}"
        return text, "scenario conflict", DECISIVE
    low, high = np.exp(np.quantile(sizes.judgement.level(sizes.unjudged, x), ENDS))
    alone = f"{amount(rounded(low))} to {amount(rounded(high))}"
    if not low / x.factor < x.loss < high * x.factor:
        text = (
            f"is far from the {alone} that the data alone suggest. Past the record the scenario "
            f"governs, so check it and its unit. {result}"
        )
        return text, "scenario", SEVERE
    return f"is your assumption; the data alone suggest {alone}. {result}", "scenario", 0


def on_cap(model: Model, free: Model, cap: float | Mapping[str, float]) -> Note:
    caps = cap.items() if isinstance(cap, Mapping) else [("any category", cap)]
    capped, uncapped = (rounded(rough_var(x), 3) for x in (model, free))
    limits = listed([f"{amount(x)} in {name}" for name, x in caps])
    effect = max(uncapped / capped - 1, 0) if capped else 0
    return Note(
        f"That no loss can exceed {limits} is your assumption.", "cap", effect
    ).with_capital(
        f"The one-year 99.9% value at risk is {figure(capped)} with this cap and "
        f"{figure(uncapped)} without it."
    )


def rough_var(model: Model, level: float = 0.999, window: float = 1) -> float:
    """The value at risk, good to three digits."""
    return loss_distribution(model, window, rtol=1e-3).value_at_risk(level)
