"""Any layout of totals, turned into the long one: a row for each period and category.

The periods may run down or across, and a label or a year may be written only once. The grid of
cells is a DataFrame whose index holds the line numbers.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import islice

import numpy as np
import pandas as pd

from .._base.text import count
from .amounts import is_amount
from .cells import Cell, listing, quote, text, tidy
from .columns import Survey, find_columns, holds_figures, holds_labels
from .header import Wanted, distinct_names, find_header, hints
from .limits import limit_categories
from .periods import period_of
from .sources import Opened, Row
from .spellings import YEAR, is_date, parse_date
from .table import Table, collect

PERIOD, CATEGORY, FIGURE = "(period)", "(column)", "(figure)"  # the columns that melting makes
UNKNOWN = re.compile(r"[.…?: ]*|#?n/?a|n\.a\.?|nan|null|:? ?[\[(]?[cuxz][\])]?", re.IGNORECASE)
DASH = re.compile("[-‐-―−]")  # a spreadsheet's zero, in its accounting format
FEWEST_ACROSS = 8  # periods in a row, which make it a header
IN_ORDER = 0.7  # of their steps must go one way
MOSTLY_BLANK = 1 / 3  # of a column, whose labels may then be written once
_MARK = re.compile(r"(.*\d) ?(\(\w{1,4}\)|\[[^\]]{1,20}\]|[*†‡¹²³⁴]+|[epr]| [cdsu])", re.IGNORECASE)
_YEAR = r"\b((?:19|20)\d\d)\b"


def long_table(
    file: Opened, wanted: Wanted, notes: list[str], most: int | None
) -> tuple[Table, list[str]]:
    """Of the first ``most`` rows. The table has any further breakdown, whose columns are named."""
    grid = _grid(file, notes, most)
    if (header := _row_of_periods(grid)) is not None:
        frame, wanted = _periods_across(grid, header, wanted, notes)
    else:
        frame = _with_one_date(_under_header(grid, file, wanted), wanted)
        frame, wanted = _periods_down(frame, wanted, notes)
    survey = _survey(frame)
    layout = find_columns(survey, wanted, notes)
    used = [*layout.date, *layout.category, *layout.units, layout.amount]
    others = [x for x in frame if x not in used and holds_labels(x, survey.sample(x))]
    whole = replace(layout, category=layout.category + others)
    table = collect(_rows(frame), [*frame], whole, [])
    table.layout = layout
    return table, others


def _grid(file: Opened, notes: list[str], most: int | None) -> pd.DataFrame:
    """The cells, without the marks that statistical offices add, as in 12 (p)."""
    rows = dict(islice(file.rows(), most))
    if file.header:
        rows = {0: file.header} | rows
    width = max(map(len, rows.values()), default=0)
    padded = [[*map(tidy, row)] + [""] * (width - len(row)) for row in rows.values()]
    grid = pd.DataFrame(padded, [*rows], dtype=object)
    if grid.empty:
        raise ValueError("there are no rows")
    grid = grid.mask(grid.isna(), "")
    plain = grid.map(_unmarked).astype(object)
    if len(marked := grid.to_numpy()[plain != grid]):
        cells = count(len(marked), "cell")
        notes.append(f"Marks, as in {quote(marked[0])}, were passed over in {cells}.")
    return plain.map(_first_day).astype(object)


def _unmarked(cell: Cell) -> Cell:
    found = _MARK.fullmatch(cell) if isinstance(cell, str) else None
    return found[1] if found and (is_amount(found[1]) or is_date(found[1])) else cell


def _first_day(cell: Cell) -> Cell:
    """Of a week, written 2014-12-29/2015-01-04 or 2015-W01."""
    if isinstance(cell, str) and re.fullmatch(r"[\d-]{10}/[\d-]{10}|\d{4}-?W\d\d", cell):
        return date.fromisoformat(cell[:10])
    return cell


@lru_cache(maxsize=2**12)
def _lacks_year(cell: Cell) -> bool:
    """Whether a cell is a bare month or quarter, such as Feb or Q2."""
    worded = isinstance(cell, str) and not is_amount(cell) and not is_date(cell)
    return worded and is_date(f"2000 {cell}") and parse_date(f"2000 {cell}")[2] < YEAR


def _with_years(cells: pd.Series, beside: pd.Series) -> pd.Series:
    """Give each bare month or quarter the last year that was written, in its line or beside it."""
    years = (beside.map(text) + " " + cells.map(text)).str.extract(_YEAR)[0].ffill().fillna("")
    whole = cells.mask(cells.map(_lacks_year), years + " " + cells.map(text))
    return whole.mask(cells == "", beside)


def _carried_down(frame: pd.DataFrame, names: list[str], notes: list[str]) -> pd.DataFrame:
    for name in names:
        written = frame[name].mask(frame[name] == "")
        labels = written.dropna()
        once = not (labels == labels.shift()).any() and written[:1].notna().any()
        if once and written.isna().mean() > MOSTLY_BLANK:
            frame = frame.assign(**{name: written.ffill()})
            notes.append(f"Each label in {quote(name)} also stands for the blank cells under it.")
    return frame


def _is_figure(cell: Cell) -> bool:
    return is_amount(cell) or bool(DASH.fullmatch(text(cell)))


def _say_left_out(what: str, names: Iterable[Cell], notes: list[str]) -> None:
    if named := [quote(x) for x in names if x != ""]:
        notes.append(f"{what} were left out: {listing(named, 5)}.")


def _row_of_periods(grid: pd.DataFrame) -> pd.Series | None:
    """The one of the first rows that holds the periods, with any years from the row above it."""
    for at in range(min(len(grid) - 1, 30)):
        cells = grid.iloc[at]
        row = _with_years(cells, grid.iloc[max(at - 1, 0)]).mask(cells == "", "").rename(cells.name)
        dates = pd.Series(np.array([parse_date(x)[0] for x in row], "M8[us]")).dropna()
        parts_follow = grid.iloc[at + 1].map(_lacks_year).sum() >= FEWEST_ACROSS
        if dates.nunique() >= max(FEWEST_ACROSS, len(row) / 2) and not parts_follow:
            rising = (dates.diff().dropna() > pd.Timedelta(0)).mean()
            if max(rising, 1 - rising) > IN_ORDER and period_of(dates):
                return row
    return None


def _periods_across(
    grid: pd.DataFrame, header: pd.Series, wanted: Wanted, notes: list[str]
) -> tuple[pd.DataFrame, Wanted]:
    dated = header.index[header.map(is_date)]
    body = grid[grid.index > header.name]
    filled = body[dated].map(_is_figure).any(axis=1)
    _say_left_out("Rows with no figure", body[0][~filled], notes)
    _say_left_out("Columns that are no period", header[dated[0] :].drop(dated), notes)
    names = distinct_names([*map(text, header[: dated[0]])])
    labels = _carried_down(body[filled].iloc[:, : dated[0]].set_axis(names, axis=1), names, notes)
    parts = (labels.assign(**{PERIOD: header[x], FIGURE: body[x]}) for x in dated)
    category = wanted["category"] or (names if len(names) == 1 else None)
    return pd.concat(parts), {**wanted, "date": [PERIOD], "category": category, "amount": [FIGURE]}


def _periods_down(
    frame: pd.DataFrame, wanted: Wanted, notes: list[str]
) -> tuple[pd.DataFrame, Wanted]:
    """A wide table is melted. One with a column of categories is long already."""
    survey = _survey(frame)
    known = {}
    for name in frame:
        cells = [x for x in survey.sample(name) if not UNKNOWN.fullmatch(text(x))]
        known[name] = ["0" if DASH.fullmatch(text(x)) else x for x in cells]
    empty = [x for x in frame if not known[x]]
    _say_left_out("Empty columns", (x for x in empty if not x.startswith("column ")), notes)
    figures = [name for name in frame if holds_figures(name, known[name])]
    frame = frame[(frame != "").any(axis=1)].drop(columns=empty)
    if figures:
        last = frame[figures].map(_is_figure).any(axis=1)[::-1].idxmax()
        _say_left_out("Rows below the last figure", frame[frame.index > last].iloc[:, 0], notes)
        frame = frame[frame.index <= last]
    frame = _carried_down(frame, [x for x in frame if x not in figures], notes)
    if wanted["category"] or wanted["amount"] or len(figures) < 2:
        return frame, wanted

    layout = find_columns(_survey(frame), {**wanted, "amount": figures[-1:], "category": []}, [])
    figures = [x for x in figures if x not in layout.date]
    rest = [x for x in frame if x not in figures]
    others = [x for x in rest if x not in layout.date + layout.units]
    labels = [x for x in others if holds_labels(x, known[x])]
    long = any(hints(x, "amount") for x in figures) or any(hints(x, "category") for x in labels)
    if len(figures) < 2 or (labels and long):
        return frame, wanted
    limit_categories(len(figures))
    _say_left_out("Columns that hold no totals", (x for x in others if x not in labels), notes)
    frame = frame.melt(rest, figures, CATEGORY, FIGURE, ignore_index=False)
    return frame, {**wanted, "date": layout.date[:1], "category": [CATEGORY], "amount": [FIGURE]}


def _rows(frame: pd.DataFrame) -> list[Row]:
    return [*zip(frame.index, frame.to_numpy().tolist(), strict=True)]


def _survey(frame: pd.DataFrame) -> Survey:
    return Survey([*frame], _rows(frame))


def _under_header(grid: pd.DataFrame, file: Opened, wanted: Wanted) -> pd.DataFrame:
    start = 1
    if not file.header:
        start, _ = find_header(grid.iloc[:100].to_numpy().tolist(), wanted, file.is_text)
    if start == len(grid):
        raise ValueError("there are no rows under the header")
    names = [text(x) if start else "" for x in grid.iloc[start - 1]]
    frame = grid.iloc[start:].set_axis(distinct_names(names), axis=1)
    width = np.flatnonzero(np.array(names) != "").max(initial=-1) + 1 or len(names)
    beyond = frame.iloc[:, width:].map(is_amount).any(axis=1)
    if file.is_text and beyond.any():
        raise ValueError(
            f"lines {listing(frame.index[beyond], 5)} have more cells than the header's {width}; "
            "put quotation marks around values that contain the separator, such as 1,234"
        )
    return frame


def _with_one_date(frame: pd.DataFrame, wanted: Wanted) -> pd.DataFrame:
    """Join bare months or quarters to their years, and drop a column of years that adds nothing."""

    def mostly(name: str, test: Callable[[Cell], object]) -> bool:
        cells = frame[name][frame[name] != ""].iloc[:200]
        return sum(bool(test(x)) for x in cells) > len(cells) / 2

    def is_finer(cell: Cell) -> bool:
        spelt = is_date(cell) and not is_amount(cell)
        return _lacks_year(cell) or (spelt and parse_date(cell)[2] < YEAR)

    dating = [x for at, x in enumerate(frame) if at < 3 or hints(x, "date")]
    finer = next((x for x in dating if mostly(x, is_finer)), None)
    years = [x for x in dating if mostly(x, lambda cell: re.fullmatch(_YEAR, text(cell)))]
    years = [x for x in years if hints(x, "date") or x.startswith("column ")]
    if finer is None or set(years) & set(wanted["date"] or ()):
        return frame
    beside = frame[years[0]] if years else frame[finer].map(lambda _: "")
    return frame.assign(**{finer: _with_years(frame[finer], beside)}).drop(columns=years)
