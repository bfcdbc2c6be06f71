"""All that the fit finds and decides about a record, before anything is estimated."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._base.note import DECISIVE, NOTABLE, Note, amount
from ..._base.text import listed
from ..._base.validate import Array
from ..._reading import period_if_totals
from ..counts import Records, find_records
from ..level import Movement, on_movement, on_restart
from ..record import (
    Hidden,
    Ignored,
    Needed,
    find_booking,
    find_hidden,
    on_prices,
    price_factors,
    settle_threshold,
    settle_window,
)
from ..series import Periods, count, make_periods


class Request(NamedTuple):
    """The checked events, and the arguments of ``fit`` that say which of them count."""

    events: pd.DataFrame
    resolution: str
    start: Any
    end: Any
    threshold: float | None
    exposure: Any
    inflation: Any
    rate_level: str
    ignored: Ignored
    needed: Needed


@dataclass(frozen=True, eq=False)
class Scope:
    request: Request
    events: pd.DataFrame  # in the window and above the threshold, in today's money
    paid: pd.Series  # their amounts as they stand in the file
    counts: pd.DataFrame  # by period and category
    periods: Periods
    for_prices: Hidden
    movement: Movement
    notes: tuple[Note, ...]  # on the data
    restarts: tuple[Note, ...] = ()

    @cached_property
    def amounts(self) -> dict[str, Array]:
        """Each category's amounts, sorted."""
        return self.by_category(self.events["amount"])

    def by_category(self, amounts: pd.Series) -> dict[str, Array]:
        return {str(k): np.sort(x.to_numpy()) for k, x in amounts.groupby(self.events["category"])}

    @cached_property
    def records(self) -> Records:
        falling, ignored = self.request.rate_level == "falling", self.request.ignored
        return find_records(self.counts, self.periods, falling, self.hidden.recorded, ignored)

    @cached_property
    def hidden(self) -> Hidden:
        """The small losses that prices, or a change in their collection, kept out."""
        hidden, periods = self.for_prices, self.periods
        for change in self.movement.of_collection:
            since = np.arange(len(periods.starts)) >= periods.place(pd.Series([change.date]))
            for name in change.names:
                hidden = hidden.lacking(self.events, name, periods, since == (change.b > 0))
        return hidden

    @cached_property
    def on_sizes(self) -> tuple[Note, ...]:
        return *self.restarts, *on_movement(self.movement)

    def without(self, row: Note) -> "Scope":
        """What the fit would decide if one adjustment were refused."""
        request = self.request._replace(ignored=self.request.ignored.also(row))
        if row.subject == "timing" and row not in self.notes:  # only the records depend on it
            return replace(self, request=request)
        return settle_scope(request)

    def has_the_counts_of(self, other: "Scope") -> bool:
        return self.counts.equals(other.counts) and np.array_equal(
            self.hidden.weights, other.hidden.weights
        )


def settle_scope(request: Request) -> Scope:
    """Start afresh at each step after which the sizes follow another law."""
    scope, restarts = _since(request.start, request), []
    while step := scope.movement.restart:
        later = _since(step.date, request)
        if request.needed(later.events, later.hidden.threshold):
            break
        scope = later
        restarts.append(on_restart(step))
    return replace(scope, restarts=tuple(restarts))


def _since(start: Any, request: Request) -> Scope:
    everything, resolution, ignored = request.events, request.resolution, request.ignored
    on_window: list[str] = []
    first, last, inside = settle_window(
        everything["date"], resolution, start, request.end, on_window
    )
    observed = everything[inside]
    periods = make_periods(first, last, resolution, request.exposure)
    u, on_threshold = settle_threshold(observed, request.threshold, ignored, request.needed)

    dates, on_dates = observed["date"], []
    sought = resolution == "day" and not ignored.covers("booking dates")
    if sought and (booking := find_booking(dates, periods)):
        dates, on_dates = booking.dates, [booking.note]
        periods = make_periods(first, last, booking.resolution, request.exposure)

    factors = price_factors(request.inflation, periods)
    restated = observed["amount"] * factors[periods.place(observed["date"])]
    lower = np.minimum(observed["amount"], restated)  # prices may have fallen
    if not (used := lower >= u).any():
        raise ValueError(
            f"threshold must be at most the largest loss in the window, {float(lower.max())!r}, "
            f"got {u!r}"
        )
    events = observed.assign(amount=restated)[used].reset_index(drop=True)
    counts = count(observed.assign(date=dates)[used], periods)
    hidden = find_hidden(events, u, factors, periods)
    movement = Movement(events, hidden.floors.max(), periods, request.rate_level, ignored)

    notes = (
        *_on_totals(everything),
        *(Note(text, "window") for text in on_window),
        *on_dates,
        *on_threshold,
        *_left_out(everything, observed, observed[used], u),
        *on_prices(request.inflation, factors, periods, u),
        *_on_exposure(request.exposure),
        *ignored.notes(),
    )
    paid = observed["amount"][used].reset_index(drop=True)
    return Scope(request, events, paid, counts, periods, hidden, movement, notes)


def _on_exposure(exposure: pd.Series | None) -> Iterator[Note]:
    if exposure is not None and isinstance(exposure.name, str):
        text = f"The number of losses is taken to be in proportion to “{exposure.name}”."
        yield Note(text, "exposure")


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
            f"The fit leaves out {events(below)} below the threshold of {amount(threshold)}, "
            f"with {f'{share:.1%}' if share >= 0.001 else 'under 0.1%'} of the total amount.",
            "left out",
            share / 2,
        )
    if gone := sorted({*everything["category"].unique()} - {*used["category"].unique()}):
        text = f"No event is left in {listed(gone)}, so the model holds no capital there."
        yield Note(text, "left out", NOTABLE)
