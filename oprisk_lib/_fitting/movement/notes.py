"""What a reader must be told of sizes that moved."""

import math
from collections.abc import Iterator

from ..._base.note import Adjustment, Note
from ..._base.text import figure, listed, rounded
from ..._model import Swing, lasting
from .fit import Change, Movement


def on_restart(step: Change) -> Note:
    text = (
        f"{_describe(step, '')} Their law changed too, so the fit uses only the time since "
        f"then (--start {step.date:%Y-%m-%d}). Check whether the business or its reporting changed."
    )
    done = Adjustment("restarts the record", step.date, math.exp(step.b))
    return Note(text, "size change", min(abs(step.today), 1), adjustment=done)


def on_movement(movement: Movement) -> Iterator[Note]:
    for change in movement.changes:
        if change.kind != "steady":
            yield _on_change(movement, change)
    if swing := movement.swing:
        text = f"The sizes of losses rise and fall together, {_swinging(swing)}."
        done = Adjustment("adds a swing", size=swing.sd)
        yield Note(f"{text} The model has this swing.", "swing", _yearly(swing), adjustment=done)
    for names, swing in movement.own_swings.items():
        where = f" in {names[0]}" if names else ""
        text = (
            f"The sizes of losses{where} rise and fall, {_swinging(swing)}. The categories are not "
            "shown to share this, so the figure leaves it out and may be too low. Its interval "
            "allows for it."
        )
        yield Note(text, "own swing", 2 * _yearly(swing), names)


def _on_change(movement: Movement, change: Change) -> Note:
    names = change.names if len(movement.changes) > 1 else []
    text = _describe(change, f" in {listed(names)}" if names else "")
    gap = f"{abs(math.expm1(change.today)):.0%} {'above' if change.today > 0 else 'below'}"
    if movement.carries(change):
        text += f" Capital uses last year's level, {gap} the average, and projects no further. "
        if change.kind == "step":
            text += f"To leave the earlier losses out, start then (--start {change.date:%Y-%m-%d})."
        else:
            text += "If you know the rate or have a price index, give it (--inflation)."
    else:
        text += f" Last year's level is {gap} the average, but capital uses the average."
        if movement.rate_level == "current":
            text += " Large losses can be slow to arrive. If the fall is real, say so "
            text += "(--rate-level falling)."
    done = Adjustment(f"carries a {change.kind}", change.date, math.exp(change.b))
    effect = min(abs(change.today), 1)
    return Note(text, "size change", effect, names, done if movement.carries(change) else None)


def _describe(change: Change, where: str) -> str:
    if change.kind == "step":
        return (
            f"The sizes of losses{where} jump around {change.date:%Y-%m-%d}, by a factor of "
            f"{figure(rounded(math.exp(change.b)))}."
        )
    verb = "grown" if change.b > 0 else "shrunk"
    return f"The sizes of losses{where} have {verb} by {abs(math.expm1(change.b)):.1%} a year."


def _swinging(swing: Swing) -> str:
    return (
        f"by a standard deviation of {swing.sd:.0%} and with a memory of about "
        f"{max(round(52 * swing.tau), 2)} weeks"
    )


def _yearly(swing: Swing) -> float:
    """The standard deviation of a year's mean level."""
    return swing.sd * math.sqrt(lasting(1, swing.tau))
