"""From rows to loss events, with an account of every row left out."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from .amounts import keep_currency, read_amounts, row_currencies
from .cells import Column, count, listing, quote, text
from .columns import Wanted, distinct_names
from .dates import placeholders, read_dates, settle_resolution, suspicious
from .sources import file_rows, frame_rows
from .table import SUM, Table, read_table

_MENTIONS_TOTAL = re.compile(rf"(.*\W)?({SUM})(\W.*)?", re.IGNORECASE)
_SCALED = re.compile(
    r"(?<![\d,.])000s?\b|thousand|[mb]illion"
    r"|\b(mio|tsd|[mb]n|[ktm](eur|usd|chf|gbp))\b|[$€£] ?[km]\b",
    re.IGNORECASE,
)
_BLANK = re.compile("")


@dataclass(frozen=True, eq=False)
class Losses:
    """Loss events, and what happened on the way from the file to them.

    Attributes
    ----------
    events
        Columns date, category and amount, sorted by date.
    skipped
        Columns line and reason, for each row left out. Lines count from 1: lines of a text
        file, rows of a sheet, or positions in a DataFrame.
    notes
        Sentences on what was assumed and what looks wrong.
    resolution
        "day", "month" or "year". Coarse dates are set to the first day of their period.
    columns
        The column used for date, category (None if there is none) and amount.
    currency
        The currency of the amounts, if the file or the caller names one.
    name
        The file's name, without its folder.
    """

    events: pd.DataFrame
    skipped: pd.DataFrame
    notes: tuple[str, ...]
    resolution: str
    columns: Mapping[str, str | None]
    currency: str | None
    name: str


def read_losses(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    date: str | None = None,
    category: str | Literal[False] | None = None,
    amount: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    currency: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Losses:
    """Read loss events from a CSV, TSV or xlsx file, or from a DataFrame.

    Each option is needed only where the file leaves the matter open, and the ValueError
    raised then names it.

    Parameters
    ----------
    date, category, amount
        Column names, in any letter case. ``category=False`` puts all losses in one category.
    dayfirst
        Whether 01/02/2024 is 1 February (True) or 2 January (False).
    decimal
        The decimal mark, "." or ",".
    currency
        The currency to keep, as a code or sign. Rows in any other are skipped.
    encoding
        The encoding of a text file, such as "cp1250".
    sheet
        The name of a workbook's sheet.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal= (--decimal) must be '.' or ',', not {decimal!r}")
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True, False or None, not {dayfirst!r}")
    texts = {"date": date, "category": category or None, "amount": amount}
    for option, value in (texts | {"currency": currency, "encoding": encoding}).items():
        if not isinstance(value, str | None):
            raise ValueError(f"{option} must be text or None, not {value!r}")
    notes: list[str] = []
    wanted: Wanted = {"date": date, "category": category, "amount": amount}
    if isinstance(source, pd.DataFrame):
        if any(source.index.names) or isinstance(source.index, pd.DatetimeIndex | pd.PeriodIndex):
            source = source.reset_index(
                drop=source.index.name in source.columns, allow_duplicates=True
            )
        name, rows = "DataFrame", frame_rows(source)
        header = distinct_names([text(label) for label in source.columns])
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        name, rows, header = path.name, file_rows(path, encoding, sheet, notes), None
    else:
        raise ValueError(f"source must be a path or a DataFrame, not {type(source).__name__}")
    try:
        with closing(rows):
            table = read_table(rows, header, wanted, notes)
        return _to_losses(table, name, dayfirst, decimal, currency, notes)
    except (ValueError, OSError) as error:
        raise ValueError(f"{name}: {getattr(error, 'strerror', None) or error}") from None


def _to_losses(
    table: Table,
    name: str,
    dayfirst: bool | None,
    decimal: str | None,
    currency: str | None,
    notes: list[str],
) -> Losses:
    layout, lines = table.layout, table.lines
    when, size = table.columns[layout.date[0]], table.columns[layout.amount]
    kind = table.columns[layout.category] if layout.category else None
    dates, levels = read_dates(when, dayfirst, notes)
    amounts, marks = read_amounts(size, decimal)

    if (undated := np.isnat(dates) & table.kept).any():
        table.skip(undated & when.matches(_MENTIONS_TOTAL), "total row")
        table.skip(when.matches(re.compile(re.escape(layout.date[0]), re.I)), "repeated header")
        table.skip(when.matches(_BLANK), "no date")
    if kind:
        # 'Fraud total' beside 'Fraud' is a sum; 'Total outage' alone is a category.
        stems = "|".join(re.escape(text(value)) for value in kind.values[:1000])
        sums = re.compile(rf"(({stems}) )?({SUM}):?|({SUM}):? ({stems}|[\d/-]+)", re.I)
        table.skip(kind.matches(sums), "total row")
    table.skip(undated, "unreadable date", when)
    if (missing := np.isnan(amounts) & table.kept).any():
        table.skip(size.matches(_BLANK), "blank amount")
    table.skip(missing | np.isinf(amounts), "amount is not a number", size)
    table.skip(amounts == 0, "zero amount")
    if (negative := (amounts < 0) & table.kept).sum() > table.kept.sum() / 2:
        notes.append(
            "Most amounts are negative and were left out. If the file books losses as negative "
            "numbers, the rows kept are the recoveries: change the signs."
        )
    table.skip(negative, "negative amount", size)
    if (stock := placeholders(dates) & table.kept).any():
        table.skip(stock, "placeholder date", when)
        notes.append(
            f"Left out for a placeholder date, such as {when.first(stock)}: "
            f"{count(int(stock.sum()), 'row')} with amounts of {amounts[stock].sum():,.0f} in all."
        )
    if not (kept := table.kept).any():
        row = (table.reasons != "blank row").argmax()
        raise ValueError(
            f"no row has both a date in {quote(layout.date[0])} and an amount above zero in "
            f"{quote(layout.amount)} (line {lines[row]}, {table.reasons[row]})"
        )

    if _SCALED.search(layout.amount):
        notes.append(
            f"Amounts were not rescaled, so every result is in the unit of {quote(layout.amount)}."
        )
    stated = {column: table.columns[column] for column in layout.currency}
    currencies = row_currencies(marks, stated, layout.amount, notes)
    currency, same = keep_currency(currencies[kept], lines[kept], currency, notes)
    for row in np.flatnonzero(kept)[~same]:
        other = currencies[row]
        table.reasons[row] = f"other currency: {quote(other)}" if other else "no currency"

    kept = table.kept
    rows = np.flatnonzero(kept)
    dates[rows], resolution = settle_resolution(dates[rows], levels[rows], notes)
    rows = rows[np.argsort(dates[rows], kind="stable")]
    categories = _categories(kind, rows, notes) if kind else "All losses"
    events = pd.DataFrame({"date": dates[rows], "category": categories, "amount": amounts[rows]})
    notes += suspicious(dates[rows], lines[rows], resolution) + _duplicates(events, lines[rows])
    reasons = pd.Series(table.reasons[~kept], dtype=str)
    return Losses(
        events=events,
        skipped=pd.DataFrame({"line": lines[~kept], "reason": reasons}),
        notes=tuple(notes),
        resolution=resolution,
        columns={
            "date": " + ".join(layout.date),
            "category": layout.category,
            "amount": layout.amount,
        },
        currency=currency,
        name=name,
    )


def _categories(column: Column, rows: np.ndarray, notes: list[str]) -> np.ndarray:
    """Give labels that differ only in case, spacing or a full stop their most common spelling."""
    labels = [text(value) or "Unclassified" for value in column.values]
    keys = [label.casefold().rstrip(".") for label in labels]
    spellings: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for code, n in zip(*np.unique(column.codes[rows], return_counts=True), strict=True):
        spellings[keys[code]][labels[code]] += n
    usual = {key: seen.most_common(1)[0][0] for key, seen in spellings.items()}
    if merged := [" = ".join(map(quote, seen)) for seen in spellings.values() if len(seen) > 1]:
        notes.append(f"Spellings of one category were merged: {listing(merged, 5)}.")
    if blank := int(column.matches(_BLANK)[rows].sum()):
        notes.append(f"'Unclassified' holds {count(blank, 'row')} with no category.")
    return np.array([usual.get(key) for key in keys], object)[column.codes[rows]]


def _duplicates(events: pd.DataFrame, lines: np.ndarray) -> list[str]:
    repeats = np.sort(lines[events.duplicated().to_numpy()])
    if not len(repeats):
        return []
    return [
        f"Possible duplicates were kept: {count(len(repeats), 'row')} with the date, category and "
        f"amount of an earlier row (line{'s' * (len(repeats) > 1)} {listing(repeats, 5)})."
    ]
