"""What a reader must be told of sizes that moved."""

import math
from collections.abc import Iterator

from ..._base.note import SERIOUS, SLIGHT, Adjustment, Note
from ..._base.text import figure, listed, rounded
from ..._model import lasting
from .changes import Change
from .fit import Movement
from .swings import SURE, Group


def on_restart(step: Change) -> Note:
    text = (
        f"{_describe(step, [])} Their law changed too, so the fit uses only the time since then "
        f"(--start {step.date:%Y-%m-%d}). Check whether the business or its reporting changed."
    )
    done = Adjustment("restarts the record", step.date, math.exp(step.b))
    return Note(text, "size change", min(abs(step.today), 1), adjustment=done)


def on_movement(movement: Movement) -> Iterator[Note]:
    for change in filter(movement.is_heeded, movement.changes):
        yield _on_change(movement, change)
    for group in movement.groups:
        if group.level.swinging > SURE:
            yield _on_swing(movement, group)
    for group in movement.found:
        if group.range == "number of small":
            yield _on_spells(group.names if group.names != movement.names else [])


def _on_spells(names: list[str]) -> Note:
    text = (
        f"Small losses{_where(names)} are scarce at some times, and large ones are not. If they "
        "were not collected then, the fit takes losses for larger than they are, and capital is "
        "too high. Give the highest threshold that applied (--threshold)."
    )
    return Note(text, "threshold change", SERIOUS, names)


def _on_change(movement: Movement, change: Change) -> Note:
    names = change.names if change.names != movement.names else []
    date = change.date if change.kind == "step" else None
    if change.range == "number of small":
        when = f"around {date:%Y-%m-%d}" if date else "over time"
        text = (
            f"Small losses{_where(names)} became {'rarer' if change.b > 0 else 'more common'} "
            f"{when}, and large ones did not. That looks like a change in what is collected, so no "
            "amount is moved. The missing small losses are filled in from the rest of the record. "
            "If you know the highest threshold that applied, give it (--threshold)."
        )
        done = Adjustment("fills in small losses", change.date, math.exp(change.b))
        return Note(text, "threshold change", SERIOUS, names, done)

    text = _describe(change, names)
    if change.range == "size of small":
        text += " The large losses do not show this, so no amount is moved."
        return Note(text, "size change", SLIGHT, names)
    gap = f"{abs(math.expm1(change.today)):.0%} {'above' if change.today > 0 else 'below'}"
    effect = min(abs(change.today), 1)
    if not movement.carries(change):
        text += f" Last year's level is {gap} the average, but capital uses the average."
        if movement.rate_level == "current":
            text += " Large losses can be slow to arrive. If the fall is real, say so "
            text += "(--rate-level falling)."
        return Note(text, "size change", effect, names)

    text += (
        f" Capital uses the level of their last year, {gap} the average, and projects no further."
    )
    if date:
        text += f" To leave the earlier losses out, start then (--start {date:%Y-%m-%d})."
    else:
        text += " If you know the rate or have a price index, give it (--inflation)."
    done = Adjustment(f"carries amounts along a {change.kind}", date, math.exp(change.b))
    return Note(text, "size change", effect, names, done)


def _where(names: list[str]) -> str:
    return f" in {listed(names)}" if names else ""


def _describe(change: Change, names: list[str]) -> str:
    if change.kind == "step":
        return (
            f"The sizes of losses{_where(names)} jump around {change.date:%Y-%m-%d}, by a factor "
            f"of {figure(rounded(math.exp(change.b)))}."
        )
    verb = "grown" if change.b > 0 else "shrunk"
    growth = abs(math.expm1(change.b))
    return f"The sizes of losses{_where(names)} have {verb} by {growth:.1%} a year."


def _on_swing(movement: Movement, group: Group) -> Note:
    names = group.names if group.names != movement.names else []
    swing = movement.swing_of(group)
    together = " together" if group.shown and len(group.names) > 1 else ""
    text = (
        f"The sizes of losses{_where(names)} rise and fall{together}, by a standard deviation of "
        f"{swing.sd:.0%} and with a memory of about {max(round(52 * swing.tau), 2)} weeks."
    )
    yearly = swing.sd * math.sqrt(lasting(1, swing.tau))  # the sd of a year's mean level
    if group is movement.modelled:
        done = Adjustment("puts a swing in the model", size=swing.sd)
        return Note(f"{text} The model has this swing.", group.kind, yearly, names, done)
    if group.shown:
        text += " The model holds one swing at most, so this one is in the figures by category and "
        text += "in the total's interval. The total itself leaves it out, and may be too low."
        done = Adjustment("puts a swing in the interval", size=swing.sd)
        return Note(text, group.kind, 2 * yearly, names, done)
    text += " No category is shown to swing alone or with another, so the figure leaves it out "
    text += "and may be too low. It is in the interval."
    return Note(text, "own swing", 2 * yearly, names)
