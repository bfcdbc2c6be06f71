"""The events, checked, and the observation window."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._base.finding import Finding
from ..._reading import DAY, Losses, settle_resolution
from ..series import MONTHS, day, span

_PART = re.compile(r"(?P<before>\d{4})?[-/ ]?(?P<kind>[QHS])(?P<n>[1-4])[-/ ]?(?P<after>\d{4})?")
_ADVICE = "read_losses cleans a table and lists the rows that it leaves out"


def checked_events(losses: Any) -> tuple[pd.DataFrame, str]:
    """Return a sorted copy of the events, and the resolution of their dates."""
    table = losses.events if isinstance(losses, Losses) else losses
    if not isinstance(table, pd.DataFrame):
        raise ValueError(
            f"losses must be a DataFrame or the result of read_losses, got {type(table).__name__}"
        )
    columns = list(table.columns)
    if columns.count("date") != 1 or columns.count("amount") != 1 or columns.count("category") > 1:
        raise ValueError(
            "losses must have one column each of date, amount and, if wanted, category, "
            f"got {columns}; read_losses finds columns with other names, and fit_totals takes "
            "totals with a column for each category"
        )
    if table.empty:
        raise ValueError("losses must hold one event or more, got none")

    def refuse(column: str, bad: Any, allowed: str) -> None:
        if (rows := np.flatnonzero(bad)).size:
            value = table[column].iloc[rows[:1]].tolist()[0]
            raise ValueError(
                f"losses must have {allowed} in {column}, got {value!r} in row "
                f"{table.index[rows[0]]}; {_ADVICE}"
            )

    dates = table["date"]
    if not pd.api.types.is_datetime64_any_dtype(dates):
        refuse("date", [pd.api.types.is_numeric_dtype(dates)], "dates")
        dates = pd.to_datetime(dates.astype(str), format="ISO8601", errors="coerce")
    refuse("date", dates.isna(), "dates, or text like 2024-03-28,")
    refuse("amount", [table["amount"].dtype.kind not in "iufO"], "numbers")
    amounts = pd.to_numeric(table["amount"], errors="coerce").to_numpy(float, na_value=np.nan)
    refuse("amount", ~((amounts > 0) & (amounts < np.inf)), "finite numbers above 0")
    categories: Any = "All losses"
    if "category" in columns:
        refuse("category", table["category"].isna(), "a label")
        categories = table["category"].astype(str).to_numpy()

    stamps = dates.dt.tz_localize(None).to_numpy().astype("M8[us]")
    if isinstance(losses, Losses):
        resolution = losses.resolution
    else:
        stamps, resolution = settle_resolution(stamps, np.full(len(stamps), DAY), [])
    events = pd.DataFrame({"date": stamps, "category": categories, "amount": amounts})
    return events.sort_values("date", kind="stable", ignore_index=True), resolution


def settle_window(
    dates: pd.Series, resolution: str, start: Any, end: Any, found: list[Finding]
) -> tuple[pd.Timestamp, pd.Timestamp, pd.Series]:
    """Return the first and last observed days, and which of the sorted dates they hold."""
    period = partial(span, resolution=resolution)
    earliest = period(dates.iloc[0])[0]
    latest = period(dates.iloc[-1])[1]
    first = earliest if start is None else bound("start", start)
    last = latest if end is None else bound("end", end)
    inside = dates.between(
        period(first)[0], period(last)[1] + pd.Timedelta(days=1), inclusive="left"
    )
    if start is not None and end is not None and last < first:
        raise ValueError(f"end must not be before start ({first:%Y-%m-%d}), got {last:%Y-%m-%d}")
    if last < first or not inside.any():
        raise ValueError(
            f"start and end must hold some of the events, which run from {earliest:%Y-%m-%d} to "
            f"{latest:%Y-%m-%d}, got {first:%Y-%m-%d} and {last:%Y-%m-%d}"
        )
    if start is None and end is None and first == last:
        raise ValueError(
            f"start and end must be given when every event is on one day, {first:%Y-%m-%d}, "
            "since the dates then say nothing of how long losses were collected"
        )

    # Where records run on past a cut, a coarse date cannot say on which side an event fell.
    asked = first, last
    first = period(first)[0] if earliest < period(first)[0] else first
    last = period(last)[1] if latest > period(last)[1] else last
    if (first, last) != asked:
        found.append(Finding("window: widened", resolution=resolution, start=first, end=last))
    if missing := [name for name, value in (("start", start), ("end", end)) if value is None]:
        found.append(Finding("window", start=first, end=last, missing=missing))
    return first, last, inside


def bound(name: str, value: Any) -> pd.Timestamp:
    """Read a bound of the window. A year, half-year, quarter or month stands for all of it."""
    if isinstance(value, int | np.integer) and 1000 <= value <= 9999:
        value = str(value)
    if isinstance(value, str) and (part := _PART.fullmatch(value.strip().upper())):
        resolution = "quarter" if part["kind"] == "Q" else "half-year"
        year = part["before"] or part["after"]
        month = (int(part["n"]) - 1) * MONTHS[resolution] + 1
        if year and month < 12:
            return span(day(name, f"{year}-{month}"), resolution)[name == "end"]
    if isinstance(value, str) and re.match(r"\s*\d\d?[-./ ]\d\d?[-./ ]", value):
        raise ValueError(f"{name} must be a date with the year first, as 2024-03-28, got {value!r}")
    stamp = day(name, value)
    if name == "end" and isinstance(value, str) and re.fullmatch(r"\s*\d{4}(-\d\d?)?\s*", value):
        return stamp.to_period("M" if "-" in value else "Y").end_time.normalize()
    return stamp
