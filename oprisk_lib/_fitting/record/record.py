"""All that the fit finds and decides about the losses, before anything is estimated."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._base.finding import DECISIVE, NOTABLE, SEVERE, Finding, merged
from ..._base.text import listed
from ..._base.validate import Array
from ..._reading import evenness
from ..series import TWO_YEARS, Periods, make_periods
from . import censoring
from .booking import find_booking
from .gaps import Kept, without_gaps
from .policy import Policy
from .prices import on_prices, price_factors
from .threshold import Needed, settle_threshold
from .window import settle_window


class Request(NamedTuple):
    """The checked events, and the arguments of ``fit`` that say which of them count."""

    events: pd.DataFrame
    resolution: str
    start: Any
    end: Any
    threshold: float | None
    exposure: Any
    inflation: Any
    needed: Needed


@dataclass(frozen=True, eq=False)
class Record:
    """The losses in the window and above the threshold.

    Attributes:
        events: Their ``date``, ``category`` and ``amount`` in today's money. Also the amount
            ``paid``, the ``period`` in which each happened, whether it is ``counted`` there, and
            the ``weight``: the number of losses that it stands for.
        periods: With the user's exposure, and no gap left out.
        floors: The threshold of each period, in today's money.
    """

    events: pd.DataFrame
    periods: Periods
    threshold: float
    floors: Array
    policy: Policy
    on_data: tuple[Finding, ...]

    def amounts(self, column: str = "amount") -> dict[str, Array]:
        """Each category's, sorted."""
        return {str(k): np.sort(x) for k, x in self.events.groupby("category")[column]}

    @cached_property
    def counts(self) -> pd.DataFrame:
        """A row a period, and a column a category."""
        starts = self.periods.starts.rename("period")
        columns = {
            name: np.bincount(x["period"][x["counted"]], minlength=len(starts))
            for name, x in self.events.groupby("category")
        }
        return pd.DataFrame(columns, starts).rename_axis(columns="category")

    @cached_property
    def observed(self) -> dict[str, Array]:
        """The same, without the losses of any time that had no exposure."""
        exposed = self.periods.exposure > 0
        return {str(name): x.to_numpy(float) * exposed for name, x in self.counts.items()}

    @cached_property
    def bank(self) -> Kept:
        """The time in which the bank kept its record."""
        parts = self.observed.values()
        return without_gaps(self.periods, np.sum([*parts], axis=0), self.policy, parts=parts)

    @cached_property
    def kept(self) -> dict[str, Kept]:
        """The same for each category. A thin one can show no gap itself, but has the bank's."""
        found = {}
        for name, events in self.events.groupby("category"):
            shares = censoring.recorded(events, self.threshold, self.floors)
            periods = self.bank.periods.scaled(shares)
            found[name] = without_gaps(periods, self.observed[name], self.policy, name)
        return found

    @cached_property
    def findings(self) -> list[Finding]:
        own = merged(x for kept in self.kept.values() for x in kept.findings)
        return [*self.on_data, *self.bank.findings, *own]

    def before(self, period: int) -> "Record":
        """The record as it stood when a period began."""
        past = self.events[self.events["period"] < period]
        seen = [name for name, x in self.observed.items() if x[:period].any()]
        events = past[past["category"].isin(seen)].reset_index(drop=True)
        periods = self.periods.before(period)
        return replace(self, events=events, periods=periods, floors=self.floors[:period])


def settle_record(request: Request, policy: Policy) -> Record:
    everything = request.events
    found = [*_on_totals(everything)]
    start, end, inside = settle_window(
        everything["date"], request.resolution, request.start, request.end, found
    )
    events = everything[inside]
    periods = make_periods(start, end, request.resolution, request.exposure)
    u = settle_threshold(events, request.threshold, policy, request.needed, found)

    happened = events["date"]
    counted = np.ones(len(events), bool)
    if periods.resolution == "day" and not policy.refuses("booking dates"):
        happened, resolution = find_booking(events, periods, found)
        counted = happened >= start
        periods = make_periods(start, end, resolution, request.exposure)
    factors = price_factors(request.inflation, periods)
    events = events.assign(
        amount=events["amount"] * factors[periods.place(events["date"])],
        paid=events["amount"],
        period=periods.place(happened).clip(0),
        counted=counted,
    )

    lower = events[["amount", "paid"]].min(axis=1)  # prices may have fallen
    if lower.max() < u:
        raise ValueError(
            f"threshold must be at most the largest loss in the window, {float(lower.max())!r}, "
            f"got {u!r}"
        )
    used = events[lower >= u].reset_index(drop=True)
    floors = u * np.maximum(factors, 1)
    used["weight"] = censoring.weights(used, u, floors)
    # A category keeps its losses if they are all that it has.
    used["counted"] |= ~used.groupby("category")["counted"].transform("any")

    found += _on_left_out(everything, events, used, u)
    found += on_prices(request.inflation, factors, periods, u)
    found += policy.findings()
    found += _on_time(periods, request.exposure)
    record = Record(used, periods, u, floors, policy, tuple(found))
    if names := [name for name, x in record.observed.items() if not x.any()]:
        raise ValueError(
            f"exposure must be above 0 for some loss of each category, got 0 for every loss "
            f"of {listed(names)}"
        )
    return record


def _on_totals(events: pd.DataFrame) -> Iterator[Finding]:
    found = evenness(events)
    if found.of_totals:
        case = "totals" if round(found.rows) < 2 else "totals: in parts"
        yield Finding(case, DECISIVE, period=found.period, rows=found.rows)


def _on_left_out(
    everything: pd.DataFrame, inside: pd.DataFrame, used: pd.DataFrame, threshold: float
) -> Iterator[Finding]:
    if outside := len(everything) - len(inside):
        yield Finding("left out", events=outside)
    if below := len(inside) - len(used):
        share = 1 - used["paid"].sum() / inside["paid"].sum()
        yield Finding("left out: small", share / 2, events=below, threshold=threshold, share=share)
    if gone := sorted({*everything["category"].unique()} - {*used["category"].unique()}):
        yield Finding("left out: categories", NOTABLE, gone=gone)


def _on_time(periods: Periods, exposure: pd.Series | None) -> Iterator[Finding]:
    if not periods.lasts(TWO_YEARS):
        yield Finding("short record", SEVERE, years=periods.years)
    if periods.resolution != "day":
        yield Finding("coarse dates", NOTABLE * periods.width, unit=periods.unit)
    if exposure is not None and isinstance(exposure.name, str):
        yield Finding("exposure", name=exposure.name)
    if unseen := periods.lengths[periods.exposure == 0].sum():
        yield Finding("exposure: zero", years=unseen)
    if not np.isclose(periods.years, periods.observed.sum()):
        yield Finding("exposure: last", ratio=periods.years / periods.observed.sum())
