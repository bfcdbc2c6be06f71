"""From rows to loss events, with an account of every row left out."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from .._base.finding import Finding
from .._base.note import Note, told, worded
from .._base.text import count
from . import events as by_event
from . import money
from .amounts import check_decimal
from .categories import JOIN, read_categories
from .cells import BLANK, listing, quote
from .dates import placeholders, read_dates, settle_resolution, suspicious
from .header import is_event
from .sources import Source, opened
from .table import Table, read_table
from .table_unit import settle_currency, settle_scale
from .totals import skip_totals
from .units import Unit


@dataclass(frozen=True, eq=False)
class Losses:
    """Loss events, and what happened on the way from the file to them.

    Attributes
    ----------
    events
        Columns date, category and amount, sorted by date. Amounts are as typed: see `scale`.
    skipped
        Columns line, reason and amount, for each row left out. Lines count from 1: lines of a text
        file, rows of a sheet, or positions in a DataFrame. The amount is NaN if it is unknown, in
        another currency, or a total of other rows.
    notes
        Sentences on what was assumed and what looks wrong.
    resolution
        "day", "month", "quarter", "half-year" or "year". Coarse dates are set to the first day of
        their period.
    columns
        The column used for date, category and amount (None if there is none), and for event and
        recovery if they were given.
    currency
        The currency of the amounts, if the file or the caller names one.
    name
        The file's name, without its folder.
    scale
        What an amount of 1 stands for: 1000 under the header "Loss (EUR '000)".
    unit
        The scale and currency in words, such as "thousand EUR"; None if the file states neither.
    """

    events: pd.DataFrame
    skipped: pd.DataFrame
    notes: tuple[Note, ...]
    resolution: str
    columns: Mapping[str, str | None]
    currency: str | None
    name: str
    scale: float = 1.0
    unit: str | None = None


def read_losses(
    source: Source,
    *,
    date: str | None = None,
    category: str | Sequence[str] | Literal[False] | None = None,
    amount: str | Literal[False] | None = None,
    event: str | None = None,
    recovery: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    currency: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    event_rows: str | None = None,
) -> Losses:
    """Read loss events from a text file (CSV, TSV), a workbook or a DataFrame.

    Apart from `event` and `recovery`, an option is needed only where the file leaves the matter
    open, and the ValueError raised then names it.

    Parameters
    ----------
    date, category, amount
        Column names, in any letter case. A list of category columns gives categories such as
        "Retail / Fraud", and ``category=False`` puts all losses in one. ``amount=False`` reads
        a record with no amounts, and gives each event the amount 1.
    event
        A column of references. Rows that share one are one loss: their sum, negative rows
        included, with the date and category of the earliest.
    recovery
        A column of recoveries, to be subtracted from the amounts.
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
    event_rows
        What the rows of one event are: ``"parts"`` to add up, ``"repeats"`` of the whole amount, or
        a ``"running"`` total whose last value counts. By default they are added up, and a note says
        if they look like one of the others.

    Example:
        >>> from oprisk_lib.notebook.simulated_bank import TAME
        >>> losses = op.read_losses(TAME.file)
        >>> list(losses.events)
        ['date', 'category', 'amount']
    """
    check_decimal(decimal)
    by_event.check_rows(event_rows, event)
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True, False or None, not {dayfirst!r}")
    named = None if amount is False else amount
    single = {"date": date, "amount": named, "event": event, "recovery": recovery}
    for option, value in (single | {"currency": currency}).items():
        if not isinstance(value, str | None):
            raise ValueError(f"{option} must be text or None, not {value!r}")
    wanted: dict[str, Sequence[str] | None] = {k: [v] if v else None for k, v in single.items()}
    if amount is False:
        if recovery:
            raise ValueError("recovery= needs amounts to subtract from, but amount is False")
        wanted["amount"] = []
        event_rows = "repeats"
    if isinstance(category, list | tuple) and all(isinstance(name, str) for name in category):
        wanted["category"] = category or None
    elif isinstance(category, str | None) or category is False:
        wanted["category"] = [category] if category else [] if category is False else None
    else:
        raise ValueError(
            f"category must be text or None, not {category!r}; a list or False also serves"
        )
    notes: list[str] = []
    with opened(source, encoding, sheet, notes, is_event) as file:
        table = read_table(file, wanted, notes)
        return _to_losses(table, file.name, dayfirst, decimal, currency, event_rows, notes)


def _to_losses(
    table: Table,
    name: str,
    dayfirst: bool | None,
    decimal: str | None,
    currency: str | None,
    event_rows: str | None,
    notes: list[str],
) -> Losses:
    layout = table.layout
    lines = table.lines
    size = table.columns[layout.amount]
    kinds = [table.columns[c] for c in layout.category]
    dates, levels = read_dates(table.columns[layout.date[0]], dayfirst, notes)
    dated = ~np.isnat(dates) & ~placeholders(dates, levels)
    priced = dated & ~table.called_total
    scale, where = settle_scale(table, priced, notes) if layout.amount else (1.0, "")
    gross, back, marks = money.read_money(table, scale, decimal, notes)
    skip_totals(table, dates, gross, notes)

    first = np.arange(len(lines))  # the row that gives each row's event its date and category
    own_dates = dates
    if layout.event:
        first = by_event.first_rows(table.columns[layout.event], dates, dated & table.kept)
        dates = dates[first]
        levels = levels[first]
        dated = dated[first]
    alone = np.bincount(first, minlength=len(first))[first] == 1
    only_recovery = size.matches(BLANK, (back != 0) & ~alone)
    gross[only_recovery] = 0
    amounts = gross - back
    _skip_unusable(table, np.isnat(dates), gross, amounts, alone)
    table.skip(~dated, "placeholder date", table.columns[layout.date[0]])
    _require_rows(table)

    currency, foreign = settle_currency(table, amounts, marks, currency, notes)
    unit = Unit(scale, currency or "")
    say = partial(worded, money=lambda x, _: money.in_full(x, unit))
    if scale != 1:
        one = money.in_full(1, unit)
        notes.append(
            told(f"An amount of 1 in the file stands for {one}, as {where} says.", "scale")
        )
    sums = amounts
    counts = table.kept | (table.reasons == money.RECOVERED)
    if layout.event:
        always_parts = only_recovery | ((gross < 0) & (event_rows == "repeats"))
        ordered = by_event.in_order(first, own_dates, gross, table.kept & ~always_parts)
        counts[ordered.index.difference(by_event.counted(ordered, event_rows))] = False
        if event_rows in ("repeats", "running"):  # the row that counts may not show the recovery
            rows = ordered.index
            back[rows] = pd.Series(back[rows]).groupby(first[rows]).transform("max")
        sums = by_event.event_sums(first, gross - back, counts)
        notes += [] if event_rows else map(say, by_event.doubts(ordered, layout.amount))
    table.skip(~(sums > 0), money.CANCELLED)
    _require_rows(table)
    tokens = np.zeros(len(lines), bool)
    tokens[table.kept] = money.stand_ins(sums[table.kept])
    table.skip(tokens, money.STAND_IN, size)

    rows = np.flatnonzero(np.bincount(first[table.kept]))
    if layout.event:
        notes.append(
            f"Rows with the same {quote(layout.event)} {by_event.ROWS[event_rows or 'parts']}. "
            f"Each event is dated and classed by the earliest: "
            f"{count(int(table.kept.sum()), 'row')} gave {count(len(rows), 'event')}."
        )
    if layout.recovery:
        recovered = Finding(
            "reading: net", column=quote(layout.recovery), amount=back[counts].sum()
        )
        notes.append(say(recovered))
    dates[rows], resolution = settle_resolution(dates[rows], levels[rows], notes)
    rows = rows[np.argsort(dates[rows], kind="stable")]
    categories = read_categories(kinds, rows, notes)
    events = pd.DataFrame({"date": dates[rows], "category": categories, "amount": sums[rows]})
    skipped = money.skipped_rows(table, amounts, foreign)
    notes += map(say, money.left_out(skipped, sums[rows]))
    notes += suspicious(dates[rows], lines[rows], resolution)
    notes += _duplicates(events, lines[rows])
    columns = {
        "date": " + ".join(layout.date),
        "category": JOIN.join(layout.category) or None,
        "amount": layout.amount or None,
    }
    columns |= {role: used for role in ("event", "recovery") if (used := getattr(layout, role))}
    said = tuple(map(told, dict.fromkeys(notes)))
    return Losses(events, skipped, said, resolution, columns, currency, name, scale, unit.label())


def _skip_unusable(
    table: Table, undated: np.ndarray, gross: np.ndarray, net: np.ndarray, alone: np.ndarray
) -> None:
    """Skip rows without a date or amount. One that is not `alone` in its event may be negative."""
    header = table.layout.date[0]
    when = table.columns[header]
    size = table.columns[table.layout.amount]
    table.skip(when.matches(re.compile(re.escape(header), re.I), undated), "repeated header")
    table.skip(when.matches(BLANK, undated), "no date")
    table.skip(undated, "unreadable date", when)
    table.skip(size.matches(BLANK, np.isnan(gross)), "blank amount")
    table.skip(~np.isfinite(gross), "amount is not a number", size)
    table.skip(alone & (gross == 0), "zero amount")
    table.skip(alone & (gross < 0), "negative amount", size)
    table.skip(alone & (net <= 1e-12 * gross), money.RECOVERED)


def _require_rows(table: Table) -> None:
    if not table.kept.any():
        layout = table.layout
        row = (table.reasons != "blank row").argmax()
        raise ValueError(
            f"no row has both a date in {quote(layout.date[0])} and an amount above zero in "
            f"{quote(layout.amount)} (line {table.lines[row]}, {table.reasons[row]})"
        )


def _duplicates(events: pd.DataFrame, lines: np.ndarray) -> list[str]:
    alike = events["amount"].duplicated(keep=False).to_numpy()
    repeats = np.sort(lines[alike][events[alike].duplicated().to_numpy()])
    if not len(repeats):
        return []
    noun = "lines" if len(repeats) > 1 else "line"
    return [
        f"Possible duplicates were kept: {count(len(repeats), 'row')} with the date, category and "
        f"amount of an earlier row ({noun} {listing(repeats, 5)})."
    ]
