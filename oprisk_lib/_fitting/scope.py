"""What a fit works on: the events in the window and above the threshold, in today's money."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._base.note import DECISIVE, NOTABLE, Note
from .._base.text import figure, listed
from .._base.validate import Array
from .._reading import period_if_totals
from .booking import find_booking
from .movement import Movement
from .periods import Periods, count, make_periods
from .prices import Hidden, find_hidden, on_prices, price_factors
from .threshold import settle_threshold
from .window import checked_events, settle_window


@dataclass(frozen=True, eq=False)
class Scope:
    events: pd.DataFrame
    counts: pd.DataFrame  # by period and category
    periods: Periods
    hidden: Hidden
    movement: Movement
    notes: tuple[Note, ...]
    whole: "Scope | None" = None  # the same, if it had not been started afresh at a step in sizes

    @cached_property
    def amounts(self) -> dict[str, Array]:
        """Each category's amounts, sorted."""
        return {str(k): np.sort(x.to_numpy()) for k, x in self.events.groupby("category")["amount"]}


def settle_scope(
    losses: Any,
    start: Any,
    end: Any,
    threshold: float | None,
    exposure: Any,
    inflation: Any,
    rate_level: str,
    narrow: bool = True,
) -> Scope:
    """The arguments are those of ``fit``. Only if ``narrow`` may a change found drop losses."""
    on_window: list[str] = []
    everything, resolution = checked_events(losses)
    first, last, inside = settle_window(everything["date"], resolution, start, end, on_window)
    observed, periods = everything[inside], make_periods(first, last, resolution, exposure)
    u, on_threshold = settle_threshold(observed, threshold, narrow)
    dates, on_dates = observed["date"], []
    if resolution == "day" and (booking := find_booking(dates, periods)):
        dates, on_dates = booking.dates, [booking.note]
        periods = make_periods(first, last, booking.resolution, exposure)

    factors = price_factors(inflation, periods)
    restated = observed["amount"] * factors[periods.place(observed["date"])]
    used = np.minimum(observed["amount"], restated) >= u  # prices may have fallen
    if not used.any():
        raise ValueError(
            f"threshold must be at most the largest loss in the window, "
            f"{float(np.minimum(observed['amount'], restated).max())!r}, got {threshold or u!r}"
        )
    events = observed.assign(amount=restated)[used].reset_index(drop=True)
    hidden = find_hidden(events, u, factors, periods)
    movement = Movement(events, hidden.floors.max(), periods, rate_level)

    notes = (
        *_on_totals(everything),
        *(Note(text, "window") for text in on_window),
        *on_dates,
        *on_threshold,
        *_left_out(everything, observed, observed[used], u),
        *on_prices(inflation, factors, periods, u),
    )
    scope = Scope(
        events, count(observed.assign(date=dates)[used], periods), periods, hidden, movement, notes
    )
    if narrow and (step := movement.restart):
        later = settle_scope(losses, step.date, end, threshold, exposure, inflation, rate_level)
        return replace(later, whole=scope)
    return scope


def _on_totals(events: pd.DataFrame) -> Iterator[Note]:
    if period := period_if_totals(events):
        text = (
            f"There is one row for each {period} and category, so the rows look like totals. The "
            "fit takes each for a single loss, and its rates, correlations and capital are then "
            "wrong. For the correlations of totals, use `oprisk correlation` or `op.fit_totals`."
        )
        yield Note(text, "totals", DECISIVE)


def _left_out(
    everything: pd.DataFrame, observed: pd.DataFrame, used: pd.DataFrame, threshold: float
) -> Iterator[Note]:
    def events(n: int) -> str:
        return "1 event" if n == 1 else f"{n:,} events"

    if outside := len(everything) - len(observed):
        yield Note(
            f"The fit leaves out {events(outside)} outside the observation window.", "left out"
        )
    if below := len(observed) - len(used):
        share = 1 - used["amount"].sum() / observed["amount"].sum()
        yield Note(
            f"The fit leaves out {events(below)} below the threshold of {figure(threshold)}, "
            f"with {f'{share:.1%}' if share >= 0.001 else 'under 0.1%'} of the total amount.",
            "left out",
            share / 2,
        )
    if gone := sorted({*everything["category"].unique()} - {*used["category"].unique()}):
        text = f"No event is left in {listed(gone)}, so the model holds no capital there."
        yield Note(text, "left out", NOTABLE)
