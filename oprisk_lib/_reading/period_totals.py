"""Totals by period and category, from a wide or a long table."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.note import Note, told
from .amounts import check_decimal, read_amounts
from .categories import read_categories
from .cells import listing, quote
from .dates import read_dates
from .header import is_event
from .sources import Source, opened
from .table import SUM, Table, read_table
from .table_unit import settle_currency, settle_scale
from .totals import skip_totals

# The days that may lie between the dates of neighbouring periods, and the months in one.
SPACINGS = {
    "day": (1, 4, 0),
    "week": (5, 9, 0),
    "month": (25, 35, 1),
    "quarter": (85, 97, 3),
    "half-year": (175, 190, 6),
    "year": (358, 372, 12),
}
# Single losses would share a period and category at least so often; totals do so only by a slip.
LEAST_CLASHES = 7
SLIPS = 0.1
LEAST_FILLED = 0.5  # of the periods have a row, in some category of a table of totals
_UNKNOWN = re.compile(r"[.…? ]*|#?n/?a|n\.a\.?|nan|null", re.IGNORECASE)
_DASH = re.compile("[-‐-―−]")  # a spreadsheet's zero, in its accounting format


class PeriodTotals(NamedTuple):
    table: pd.DataFrame  # a row for every period, by its first day; NaN where nothing is known
    period: str
    notes: tuple[Note, ...]
    name: str


def read_totals(
    source: Source,
    *,
    date: str | None = None,
    category: Any = None,
    amount: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> PeriodTotals:
    """The options are those of ``read_losses``. Naming a category or amount makes a table long."""
    check_decimal(decimal)
    names = {"date": date, "category": category, "amount": amount, "event": None, "recovery": None}
    wanted = {role: [x] if isinstance(x, str) else x or None for role, x in names.items()}
    if isinstance(source, pd.DataFrame):
        source = _with_dates(source)
    notes: list[str] = []
    with opened(source, encoding, sheet, notes, is_event) as file:
        table = read_table(file, wanted, notes, wide=True)
        cells = _cells(table, dayfirst, decimal, notes)
        if not (period := period_of(cells["date"])):
            raise ValueError(
                "totals must be by day, week, month or quarter, but the dates are spaced as "
                f"{listing(np.unique(cells['date'].dt.date), 4)}"
            )
        starts, places = _places(cells["date"], period)
        cells["date"] = starts[places]
        if (again := cells.duplicated(["date", "category"], keep=False)).any():
            first = cells[again].iloc[0]
            same = (cells["date"] == first["date"]) & (cells["category"] == first["category"])
            raise ValueError(
                f"the {period} of {first['date']:%Y-%m-%d} is repeated for "
                f"{quote(first['category'])}, on lines {listing(cells['line'][same], 5)}; totals "
                "have one figure a period"
            )
    wide = cells.pivot(index="date", columns="category", values="amount").reindex(starts)
    said = tuple(map(told, dict.fromkeys(notes)))
    return PeriodTotals(wide, period, said, file.name)


def is_wide(source: Source, encoding: str | None = None, sheet: str | None = None) -> bool:
    """Whether a table has dates, several columns of figures, and no column of categories."""
    wanted = dict.fromkeys(["date", "category", "amount", "event", "recovery"])
    try:
        with opened(source, encoding, sheet, [], is_event) as file:
            return bool(read_table(file, wanted, [], wide=True).layout.more_amounts)
    except ValueError:
        return False


def period_if_totals(events: pd.DataFrame) -> str | None:
    """The period, if these rows are too regular for single losses: one a period and category."""
    if not (period := period_of(events["date"])):
        return None
    starts, places = _places(events["date"], period)
    rows = events["category"].value_counts()
    empty = len(starts) * np.exp(-rows / len(starts))  # as chance would leave them
    expected = np.sum(rows - (len(starts) - empty))
    clashes = events.assign(date=places).duplicated(["date", "category"]).sum()
    full = LEAST_FILLED <= rows.max() / len(starts) <= 1 + SLIPS
    return period if full and expected >= LEAST_CLASHES and clashes <= SLIPS * expected else None


def period_of(dates: pd.Series) -> str | None:
    """By the shorter spacings, which a few missing periods do not change."""
    gaps = np.diff(np.unique(dates.to_numpy().astype("M8[D]"))).astype(int)
    usual = np.quantile(gaps, 0.25, method="lower") if len(gaps) else 0
    return next((x for x, (low, high, _) in SPACINGS.items() if low <= usual <= high), None)


def _places(dates: pd.Series, period: str) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Every period from the first date's to the last's, and the place of each date among them."""
    length = SPACINGS[period][2]
    unit = "M8[M]"
    if not length:
        length = 7 if period == "week" else 1
        unit = "M8[D]"
    whole = dates.to_numpy().astype(unit)
    places = np.rint((whole - whole.min()).astype(int) / length).astype(int)
    starts = whole.min() + length * np.arange(places.max() + 1)
    return pd.DatetimeIndex(starts.astype("M8[us]")), places


def _with_dates(frame: pd.DataFrame) -> pd.DataFrame:
    """Make a column of an index that holds dates or periods, and dates of any periods."""
    if not pd.api.types.is_integer_dtype(frame.index) and not any(frame.index.names):
        frame = frame.reset_index(names="date" if frame.index.nlevels == 1 else None)
    elif any(frame.index.names):
        frame = frame.reset_index(drop=frame.index.name in frame.columns)
    return frame.apply(lambda x: x.dt.start_time if isinstance(x.dtype, pd.PeriodDtype) else x)


def _cells(
    table: Table, dayfirst: bool | None, decimal: str | None, notes: list[str]
) -> pd.DataFrame:
    """The line, date, category and amount of each figure. No figure is left out but a total."""
    layout = table.layout
    when = table.columns[table.layout.date[0]]
    dates, _ = read_dates(when, dayfirst, notes)
    names = [layout.amount, *layout.more_amounts]
    if sums := [x for x in names if len(names) > 2 and re.fullmatch(SUM, x, re.IGNORECASE)]:
        names = [x for x in names if x not in sums]
        notes.append(f"The column {quote(sums[0])} is taken for a sum of the others, and left out.")

    # One column settles the decimal mark for all.
    figures, *others = (table.columns[x] for x in names)
    for column in others:
        figures = figures.followed_by(column)
    scale, _ = settle_scale(table, ~np.isnat(dates), [])
    amounts, marks, _ = read_amounts(figures, decimal, scale)
    amounts[figures.matches(_DASH)] = 0
    skip_totals(table, dates, amounts[: len(dates)], notes)
    table.skip(when.matches(re.compile(re.escape(layout.date[0]), re.I)), "repeated header")
    empty = ~np.nan_to_num(amounts).reshape(len(names), -1).any(axis=0)
    table.skip(np.isnat(dates) & empty, "blank row")  # or a remark, such as the source or the units
    if (undated := table.kept & np.isnat(dates)).any():
        raise ValueError(f"each row of totals needs a date, got {when.first(undated)}")
    if not others:
        settle_currency(table, amounts, [marks], None, notes)
    kept = np.tile(table.kept, len(names))
    rows = np.flatnonzero(table.kept)
    if (unread := kept & ~np.isfinite(amounts) & ~figures.matches(_UNKNOWN)).any():
        raise ValueError(f"{figures.first(unread)} is not a number; leave an unknown total blank")

    categories = np.repeat(names, len(rows))
    if not others:
        categories = read_categories([table.columns[x] for x in layout.category], rows, notes)
    days = np.tile(dates[rows], len(names))
    columns = {"line": figures.lines[kept], "date": days, "category": categories}
    return pd.DataFrame(columns | {"amount": amounts[kept]})
