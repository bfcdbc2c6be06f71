"""Totals by period and category: the checks on the long table that ``layouts`` makes of any."""

import re
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.note import Note, told
from .amounts import check_decimal, read_amounts
from .categories import read_categories
from .cells import listing, quote
from .dates import RESOLUTIONS, order_of_firsts, read_dates
from .header import hints, is_event
from .layouts import DASH, FIGURE, UNKNOWN, long_table
from .limits import TooManyCategories, limit_categories
from .periods import Evenness, evenness, period_of, places_of, spacing
from .sources import Opened, Source, opened
from .spellings import DAY, MONTHS_IN
from .sums import sums_among
from .table import SUM, Table
from .table_unit import settle_currency, settle_scale

GUESS_ROWS = 20_000  # are enough to tell totals from single losses
RUN = 4  # equal spacings in a row, which show that a part of the table keeps another period
_SUMMARY = re.compile(rf"(.*\W)?({SUM}|all|year|annual|average|mean)(\W.*)?", re.IGNORECASE)


class PeriodTotals(NamedTuple):
    table: pd.DataFrame  # a row for every period, by its first day; NaN where nothing is known
    period: str
    notes: tuple[Note, ...]


def read_totals(
    source: Source,
    *,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
    decimal: str | None = None,
    currency: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **columns: Any,
) -> PeriodTotals:
    """The options are those of ``read_losses``. Naming a category or amount makes a table long."""
    check_decimal(decimal)
    notes: list[str] = []
    with opened(_with_dates(source), encoding, sheet, notes, is_event) as file:
        table, rows, breakdown = _rows(file, notes, None, **columns)
        rows["amount"] = _amounts(table, rows["date"], decimal, currency, notes)
        rows = rows[table.kept]
        rows = rows[rows["date"].between(start or rows["date"].min(), end or rows["date"].max())]
        if rows.empty:
            raise ValueError("no total lies between start and end")
        limit_categories(rows["category"].nunique())
        rows = _without_coarse_sums(rows, notes)
        rows = _by_category(rows, breakdown, notes)
        wide, period = _by_period(rows, notes)
    if sums := sums_among(wide):
        notes.append(f"Sums of other categories were left out: {listing(map(quote, sums))}.")
    if (wide < 0).sum(axis=None) > (wide > 0).sum(axis=None):
        notes.append("Most totals are negative, so losses are taken to have a minus sign.")
        wide = 0 - wide
    return PeriodTotals(wide.drop(columns=sums), period, tuple(map(told, dict.fromkeys(notes))))


def guess_rows(
    source: Source, encoding: str | None = None, sheet: str | None = None, **columns: Any
) -> Evenness:
    """How evenly the rows fill their periods. A column for each category counts as wholly even."""
    try:
        with opened(_with_dates(source), encoding, sheet, [], is_event) as file:
            table, rows, _ = _rows(file, [], GUESS_ROWS, **columns)
    except TooManyCategories:
        raise
    except ValueError:  # the reader of single losses says what is wrong
        return Evenness(None)
    found = evenness(rows.dropna(subset="date"))
    money = any(hints(x, role) for x in {*rows["category"]} for role in ("amount", "recovery"))
    if table.layout.amount == FIGURE and (found.of_totals or not money):
        return Evenness(found.period, 1, 0, 0)
    return found


def _with_dates(source: Source) -> Source:
    """Make a column of an index that holds dates or labels."""
    if not isinstance(source, pd.DataFrame) or any(source.index.names):
        return source
    return source if pd.api.types.is_integer_dtype(source.index) else source.reset_index()


def _rows(
    file: Opened,
    notes: list[str],
    most: int | None,
    date: str | None = None,
    category: Any = None,
    amount: str | None = None,
    dayfirst: bool | None = None,
) -> tuple[Table, pd.DataFrame, list[str]]:
    """The long table; each row's line, date and labels; and the columns of any breakdown."""
    names = {"date": date, "category": category, "amount": amount, "event": None, "recovery": None}
    wanted = {role: [x] if isinstance(x, str) else x or None for role, x in names.items()}
    table, breakdown = long_table(file, wanted, notes, most)
    when = table.columns[table.layout.date[0]]
    dates, levels = read_dates(when, order_of_firsts(when) if dayfirst is None else dayfirst, notes)
    dated = np.flatnonzero(~np.isnat(dates))
    rows = pd.DataFrame({"line": table.lines, "date": dates, "level": levels})
    labels = read_categories([table.columns[x] for x in table.layout.category], dated, notes)
    rows["category"] = pd.Series(labels, dated)
    labels = read_categories([table.columns[x] for x in breakdown], dated, [])
    rows["part"] = pd.Series(labels, dated)
    return table, rows, breakdown


def _amounts(
    table: Table, dates: pd.Series, decimal: str | None, currency: str | None, notes: list[str]
) -> np.ndarray:
    """Skip the rows that have no date. Only a sum or a footnote may also have a figure."""
    when = table.columns[table.layout.date[0]]
    figures = table.columns[table.layout.amount]
    undated = dates.isna().to_numpy()
    scale, _ = settle_scale(table, ~undated, [])
    amounts, marks, _ = read_amounts(figures, decimal, scale)
    amounts[figures.matches(DASH)] = 0

    filled = undated & (np.nan_to_num(amounts) != 0)
    at_foot = table.lines > table.lines[~undated].max(initial=0)
    stray = filled & ~(table.called_total | when.matches(_SUMMARY) | at_foot)
    if stray.any() or undated.all():
        raise ValueError(f"each row of totals needs a date, got {when.first(stray)}")
    if len(lines := np.unique(table.lines[filled])):
        notes.append(f"Rows with no date were left out as sums or notes: line {listing(lines, 5)}.")
    table.skip(undated, "no date")
    settle_currency(table, amounts, [marks], currency, notes)
    if (unread := table.kept & ~np.isfinite(amounts) & ~figures.matches(UNKNOWN)).any():
        raise ValueError(f"{figures.first(unread)} is not a number; leave an unknown total blank")
    return amounts


def _without_coarse_sums(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Leave out the row of a year, or of a quarter, that also has rows for its parts."""
    months = rows["date"].to_numpy().astype("M8[M]").astype(int)
    levels = rows["level"].to_numpy()
    sums = np.zeros(len(rows), bool)
    for level in np.unique(levels)[1:]:
        periods = months // MONTHS_IN[level]
        sums |= (levels == level) & np.isin(periods, periods[levels < level])
    if len(lines := np.unique(rows["line"][sums])):
        notes.append(f"Sums over shorter periods were left out: line {listing(lines, 5)}.")
    return rows[~sums]


def _by_category(rows: pd.DataFrame, breakdown: list[str], notes: list[str]) -> pd.DataFrame:
    """Add up over a further breakdown, if there is one and it tells all the rows apart."""
    cell = ["date", "category"]
    if not rows.duplicated(cell).any() or rows.duplicated([*cell, "part"]).any():
        return rows
    sums = sums_among(rows.pivot(index=cell, columns="part", values="amount"))
    without = f", without {listing(map(quote, sums))}" if sums else ""
    notes.append(f"The totals were added up over {listing(map(quote, breakdown))}{without}.")
    return _added(rows[~rows["part"].isin(sums)])


def _added(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each date and category. A sum with an unknown part is unknown."""
    cells = rows.groupby(["date", "category"], as_index=False)
    table = cells.agg(
        line=("line", "min"),
        level=("level", "max"),
        amount=("amount", "sum"),
        known=("amount", "count"),
        parts=("amount", "size"),
    )
    return table.assign(amount=table["amount"].where(table["known"] == table["parts"]))


def _by_period(rows: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, str]:
    """A row for every period, and its name. Where periods differ, the longest serves for all."""
    finest = rows["level"].min()
    level = rows["level"].max()
    if DAY < finest < level and not rows.duplicated(["date", "category"]).any():
        notes.append(
            f"Some totals are by the {RESOLUTIONS[level]}, so all were added up to that. To use "
            "the shorter periods alone, give their dates (--start, --end)."
        )
        months = rows["date"].to_numpy().astype("M8[M]")
        rows = _added(rows.assign(date=months - months.astype(int) % MONTHS_IN[level]))
        whole = rows["parts"] * MONTHS_IN[rows["level"]] == MONTHS_IN[level]
        rows = rows[whole]

    dates = np.unique(rows["date"].dt.date)
    if not (period := period_of(rows["date"])):
        raise ValueError(
            "totals must be by day, week, month or quarter, but the dates are spaced as "
            f"{listing(dates, 4)}"
        )
    spacings = [spacing(x.days) for x in np.diff(dates)]
    for other, run in groupby(enumerate(spacings), lambda x: x[1]):
        at = [place for place, _ in run]
        if other not in (None, period) and len(at) >= RUN and {other, period} != {"day", "week"}:
            raise ValueError(
                f"the totals are by the {other} from {dates[at[0]]} to {dates[at[-1] + 1]}, and "
                f"elsewhere by the {period}; keep one kind with start and end (--start, --end)"
            )
    starts, places = places_of(rows["date"], period)
    rows = rows.assign(date=starts[places])
    if (again := rows.duplicated(["date", "category"], keep=False)).any():
        first = rows[again].iloc[0]
        same = (rows["date"] == first["date"]) & (rows["category"] == first["category"])
        raise ValueError(
            f"the {period} of {first['date']:%Y-%m-%d} is repeated for {quote(first['category'])}, "
            f"on lines {listing(rows['line'][same], 5)}; totals have one figure a period. If the "
            "rows are single losses, say so (--rows losses)"
        )
    return rows.pivot(index="date", columns="category", values="amount").reindex(starts), period
