"""A value by date: an exposure, or a price index."""

import re
from functools import partial

import numpy as np
import pandas as pd

from .amounts import parse_amount, read_amounts
from .cells import Cell, listing, plain, quote, text
from .columns import Survey, holds_figures
from .dates import placeholders, read_dates, settle_resolution
from .header import Wanted, is_event, words
from .sources import Source, opened
from .table import read_table
from .table_unit import settle_scale

_LEVELS = {
    "inflation": r"ind(ex|ice)|\b(cpi\w*|hicp|rpi|vpi|ipc|deflator|prices?|level|factor)\b",
    "exposure": r"exposure|\b(size|staff|fte|headcount|employees|income|revenue|assets|volume)\b",
}
_CHANGES = r"%|(\b|s)rate\b|\b(per ?cent\w*|pct|change|growth|yoy|ratio|taux|tasa|variation)\b"
MOST_CHANGE = 50  # percent: larger values are levels, whatever their header says
SWING = 1.2  # prices that rise and also fall by this factor in single steps are no prices
_ADVICE = {
    "inflation": "Give a price index, such as 100, 103, 106, or one yearly rate (--inflation 3%)",
    "exposure": "Give the size itself, such as staff or income",
}


def read_series(
    name: str, source: Source, *, dayfirst: bool | None = None, decimal: str | None = None
) -> pd.Series:
    """Read an "exposure" or the index for "inflation", named as its column."""
    wanted: Wanted = dict.fromkeys(["date", "amount", "event", "recovery"]) | {"category": []}
    try:
        with opened(source, None, None, [], is_event) as file:
            table = read_table(file, wanted, [], values=partial(_choose, name))
            when = table.columns[table.layout.date[0]]
            size = table.columns[table.layout.amount]
            dates, levels = read_dates(when, dayfirst, [])
            sizes, *_ = read_amounts(size, decimal, settle_scale(table, ~np.isnat(dates), [])[0])
    except ValueError as error:
        fault = re.sub(r": (name it|choose) with \w+= \(--\w+\)", "", str(error))  # no options
        raise ValueError(
            f"{name} must be a file of two columns, dates and values: {fault}"
        ) from None
    table.skip(table.called_total, "total row")
    table.skip(np.isnat(dates) & np.isnan(sizes), "blank row")  # or a remark, such as the source
    table.skip(np.isnat(dates) | placeholders(dates, levels), "unreadable date", when)
    table.skip(~(np.isfinite(sizes) & (sizes >= 0)), "the value must be 0 or more", size)
    for line, reason in zip(table.lines, table.reasons, strict=True):
        if reason not in ("", "blank row", "total row"):
            raise ValueError(f"{name} cannot use line {line} of {file.name}: {reason}")
    if not table.kept.any():
        raise ValueError(f"{name} found no row with a date and a value in {file.name}")
    dates = dates[table.kept]
    levels = levels[table.kept]
    if np.ptp(levels) == 0:  # else each date stays at the start of its own period
        dates, _ = settle_resolution(dates, levels)
    series = pd.Series(sizes[table.kept], pd.Index(dates, name="date"), name=table.layout.amount)
    series = series.sort_index()
    steps = series / series.shift()
    if name == "inflation" and steps.max() > SWING > 1 / SWING > steps.min():
        raise ValueError(
            f"inflation cannot use {quote(series.name)} of {file.name}: it rises and falls by over "
            f"a fifth in single steps, as rates do and prices do not. {_ADVICE[name]}"
        )
    return series


def _choose(name: str, survey: Survey, free: list[str]) -> list[str]:
    """The columns that could hold the levels: those whose header says so, or else any figures."""
    named = [x for x in free if re.search(_LEVELS[name], words(x)) and survey.filled[x]]
    figures = [x for x in free if x in named or holds_figures(x, survey.sample(x))]
    levels = [x for x in figures if not _holds_changes(x, survey.sample(x), x in named)]
    if figures and not levels:
        raise ValueError(
            f"{listing(map(quote, figures))} seems to hold rates of change. {_ADVICE[name]}"
        )
    return [x for x in levels if x in named] or levels


def _holds_changes(header: str, cells: list[Cell], named: bool) -> bool:
    values = [np.fmin(*parse_amount(text(x).rstrip(" %"))[:2]) for x in cells]
    if np.mean(np.abs(values) > MOST_CHANGE) > 0.5:
        return False
    said = re.search(_CHANGES, f"{plain(header)} {words(header)} {text(cells[0])}")
    return bool(said) or ("inflation" in words(header) and not named)
