"""What the user's assumptions, and the movement of sizes, do to the final model."""

from collections.abc import Iterable, Iterator, Mapping

from .._base.scenario import Scenario
from .._base.text import Note, figure, listed, rounded
from .._capital import loss_distribution
from .._model import Model, level_rule
from ..severity import Severity, split_cap


def beside_steady(model: Model, steady: Model, late: bool) -> str:
    """``steady`` is fitted to the amounts as they stand. ``late`` says that reporting is."""
    text = (
        f"The one-year 99.9% value at risk is {figure(_capital(model))}, and would be "
        f"{figure(_capital(Model(steady.categories, shocks=steady.shocks)))} if sizes were taken "
        "as steady."
    )
    if late:
        text += " If large losses are reported first, late reporting could be the cause."
    return text


def on_scenarios(model: Model, scenarios: Iterable[Scenario]) -> Iterator[Note]:
    """The laws meet the scenarios before a swing multiplies their losses."""
    if not (swing := model.swing):
        return
    levels, chances = level_rule(swing)
    for x in scenarios:
        parts = [y for name, y in model.categories.items() if x.category in (None, name)]
        rates = sum(y.frequency.rate * split_cap(y.severity)[0].sf(x.loss / levels) for y in parts)
        years = 1 / float(chances @ (rates + 1e-300))
        if years < x.years / x.factor:
            yield Note(
                f"With the swing, the model has a loss above {figure(x.loss)} once in "
                f"{figure(rounded(years))} years, where your scenario says {figure(x.years)}. "
                "That errs towards more capital.",
                "assumptions",
                swing.sd / 2,
                [x.category] if x.category else [],
            )


def on_cap(
    model: Model, cap: float | Mapping[str, float] | None, uncapped: Mapping[str, Severity]
) -> Iterator[Note]:
    if cap is None:
        return
    caps = cap.items() if isinstance(cap, Mapping) else [("any category", cap)]
    capped, free = _capital(model), _capital(model.with_severities(uncapped))
    yield Note(
        f"That no loss can exceed {listed([f'{figure(x)} in {k}' for k, x in caps])} is your "
        f"assumption. The one-year 99.9% value at risk is {figure(capped)} with this cap and "
        f"{figure(free)} without it.",
        "assumptions",
        max(free / capped - 1, 0) if capped else 0,
    )


def _capital(model: Model) -> float:
    return rounded(loss_distribution(model, rtol=1e-3).value_at_risk(0.999), 3)
