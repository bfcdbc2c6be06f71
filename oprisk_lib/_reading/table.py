"""From rows to the columns in use, setting aside titles, totals and gaps."""

import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import chain, islice, repeat
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from .cells import Column, listing, quote, text
from .columns import HEAD, Chooser, Layout, Survey, find_columns, may_fill_later
from .header import Wanted, find_header
from .sources import Opened, Row
from .spellings import join_date
from .units import read_unit

SUM = r"((grand|sub)[ -]?)?totals?|sum|(gesamt|zwischen)?summe|gesamt|totale|totaal|итого|合[計计]"
_TYPED = {date, datetime, int, float}  # cells that hold a value, unless they are NaN
_BARE_TOTAL = re.compile(rf"({SUM}):?", re.IGNORECASE)
_TOTAL = re.compile(rf"({SUM})( ?[:(].*| (for )?[\d/-]+)?|.+ (sub)?total:?", re.IGNORECASE)


@dataclass
class Table:
    """The columns in use, and for each row the reason to leave it out ('' if there is none)."""

    layout: Layout
    columns: dict[str, Column]
    lines: np.ndarray
    titles: list[str]
    called_total: np.ndarray  # by a word in the row; its amount and date have the last say

    def __post_init__(self) -> None:
        self.reasons = np.full(len(self.lines), "", dtype=object)
        self.kept = np.ones(len(self.lines), bool)

    def skip(self, rows: np.ndarray, reason: str, shown: Column | None = None) -> None:
        """Leave out the marked rows, unless an earlier reason has already done so."""
        rows = rows & self.kept
        self.kept = self.kept & ~rows
        self.reasons[rows] = reason
        if shown:
            codes, which = np.unique(shown.codes[rows], return_inverse=True)
            quoted = np.array([f": {quote(shown.values[code])}" for code in codes], object)
            self.reasons[rows] += quoted[which]


def read_table(
    source: Opened, wanted: Wanted, notes: list[str], values: Chooser | None = None
) -> Table:
    """The table may have other ``values`` than money, as ``columns`` describes."""
    rows = source.rows()
    names = source.header
    start = 0
    titles = []
    head = list(islice(rows, HEAD))
    more = len(head) == HEAD
    if not any(text(cell) for _, row in head for cell in row):
        raise ValueError("there are no rows")
    if names is None:
        start, names = find_header([row for _, row in head], wanted, source.is_text)
        above = [" ".join(filter(None, map(text, row))) for _, row in head[: max(start - 1, 0)]]
        if titles := [title for title in above if title and title[:4] != "sep="]:
            shown = listing((quote(title, 120) for title in titles), 3)
            notes.append(f"Text above the header was not read as losses: {shown}.")
        if start == 0:
            notes.append("There is no header row, so the columns were told apart by their content.")
        head = head[start:]
        if not any(text(cell) for _, row in head for cell in row):
            raise ValueError("there are no rows under the header")
    survey = Survey(names, head)
    if more and may_fill_later(survey, wanted):
        survey = Survey(names, islice(source.rows(), start, None))
    layout = find_columns(survey, wanted, notes, values)
    first = dict(zip(names, map(text, head[0][1]), strict=False))
    if not re.search("[1-9]", "".join(first.values())):
        unit = f"in {first.get(layout.amount, '')}"
        if read_unit(unit).scale > 1 and len(head) > 1:  # a second header row, of units
            titles = [unit, *titles]
            head = head[1:]
    return collect(chain(head, rows), names, layout, titles)


def collect(rows: Iterable[Row], names: Sequence[str], layout: Layout, titles: list[str]) -> Table:
    """Keep only the cells in use, so that memory does not grow with the width of the file."""
    used = [*layout.date, layout.amount, *layout.units, *layout.category]
    used += filter(None, [layout.event, layout.recovery])
    places = (names.index(name or layout.date[0]) for name in used)  # there may be no amount
    pick = itemgetter(*places)
    width = len(names)
    numbers = array("q")
    odd = {}
    blank = ("",) * len(used)
    cells: list[Any] = []
    for line, row in rows:
        if not row:
            odd[len(numbers)] = "blank row"
            numbers.append(line)
            cells.extend(blank)
            continue
        if len(row) < width:
            row = [*row, *[""] * (width - len(row))]
        picked = pick(row)
        # Titles, totals and gaps are rare, so a row's other cells are read only on these signs.
        label = row[0]
        when = picked[0]
        dated = (
            when[-1:].isdigit() if isinstance(when, str) else type(when) in _TYPED and when == when
        )
        if (
            len(row) > width
            or not dated
            or (isinstance(label, str) and label > "A" and _BARE_TOTAL.match(label))
        ) and (reason := _not_an_event(row, when, width)):
            odd[len(numbers)] = reason
            picked = picked if reason == "total row" else blank
        numbers.append(line)
        cells.extend(picked)
    size = len(numbers)
    while odd.get(size - 1) == "blank row":
        size -= 1
        del odd[size]
    lines = np.array(numbers[:size])
    reasons = np.full(size, "", dtype=object)
    reasons[list(odd)] = list(odd.values())
    if (ragged := reasons == "more cells than the header").sum() > max(1, size // 100):
        raise ValueError(
            f"lines {listing(lines[ragged], 5)} have more cells than the header's {width}; "
            "put quotation marks around values that contain the separator, such as 1,234"
        )
    parts = {name: cells[i : size * len(used) : len(used)] for i, name in enumerate(used)}
    if not layout.amount:
        parts[""] = [1.0] * size
    if len(layout.date) > 1:
        split = zip(*(parts[name] for name in layout.date), strict=True)
        parts[layout.date[0]] = list(map(join_date, split, repeat(layout.period)))
    columns = {name: Column.of(part, lines) for name, part in parts.items()}
    table = Table(layout, columns, lines, titles, reasons == "total row")
    table.skip(ragged, "more cells than the header")
    table.skip(reasons == "blank row", "blank row")
    return table


def _not_an_event(row: Sequence[Any], when: Any, width: int) -> str:
    if any(map(text, row[width:])):
        return "more cells than the header"
    if isinstance(row[0], str) and _BARE_TOTAL.fullmatch(row[0].strip()):
        return "total row"
    if re.search(r"\d", when) if isinstance(when, str) else not pd.isna(when):
        return ""
    cells = [cell for cell in map(text, row) if cell]
    return "total row" if any(map(_TOTAL.fullmatch, cells)) else "" if cells else "blank row"
