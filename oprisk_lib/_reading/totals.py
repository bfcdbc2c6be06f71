"""Telling a row of totals from a loss of a firm or category that is called Total."""

import re

import numpy as np
import pandas as pd

from .._base.note import told
from .._base.text import count
from .cells import listing, text
from .table import SUM, Table

_MENTIONS_TOTAL = re.compile(rf"(.*\W)?({SUM})(\W.*)?", re.IGNORECASE)


def skip_totals(table: Table, dates: np.ndarray, amounts: np.ndarray, notes: list[str]) -> None:
    undated = np.isnat(dates)
    called = table.called_total.copy()
    table.skip(table.columns[table.layout.date[0]].matches(_MENTIONS_TOTAL, undated), "total row")
    for name in table.layout.category:
        # 'Fraud total' beside 'Fraud' is a sum; 'Total loss' beside 'Loss' may be a category.
        kind = table.columns[name]
        stems = "|".join(re.escape(text(value)) for value in kind.values[:1000])
        sums = rf"({stems}) ({SUM}):?|(grand|sub)[ -]?totals?:?"
        table.skip(kind.matches(re.compile(sums, re.IGNORECASE)), "total row")
        called |= kind.matches(re.compile(rf"({SUM}):?( ({stems})| [\d/-]+)?", re.I))
    called &= table.kept
    money = np.where(table.kept & np.isfinite(amounts), amounts, 0)
    dated = called & ~undated
    if dated.any() and not _add_up(dated, dates, np.where(called & undated, 0, money)):
        doubt = (
            f"{count(int(dated.sum()), 'row')} called a total did not add up other rows, and "
            f"stayed among the losses (line {listing(table.lines[dated], 5)})."
        )
        notes.append(told(doubt, "doubtful rows", money[dated].sum() > money[~called].sum() > 0))
        called &= undated & ~(amounts < money[~undated].max())
    table.skip(called, "total row")
    # An unlabelled sum under the last row is no lost money.
    rest = np.flatnonzero(table.kept & (money != 0))
    if len(rest) > 3 and undated[rest[-1]] and _close(money[rest[-1]], money[rest[:-1]].sum()):
        table.skip(np.arange(len(money)) == rest[-1], "total row")


def _close(a: np.ndarray | float, b: np.ndarray | float, share: float = 0.005) -> np.ndarray:
    return np.isclose(a, b, rtol=share, atol=0)


def _add_up(totals: np.ndarray, dates: np.ndarray, money: np.ndarray) -> bool:
    """Say whether the marked rows are sums: of a block, of a date or year, or of the whole."""
    parts = np.where(totals, 0, money)
    claimed = money[totals]
    rows = np.flatnonzero(totals)
    running = np.cumsum(parts)[rows]
    sums = [running, np.diff(running, prepend=0), np.diff(running, append=parts.sum())]
    for unit in "DMY":
        by_period = pd.Series(parts).groupby(dates.astype(f"M8[{unit}]").view(np.int64))
        sums.append(by_period.transform("sum").to_numpy()[rows])
    fitting = np.any([_close(claimed, total) for total in sums], axis=0) | (claimed == 0)
    # One row at either end is a total even if a few rows were changed after it was typed.
    lone = rows.tolist() in ([0], [len(money) - 1]) and _close(claimed[0], parts.sum(), 0.15)
    return bool(fitting.mean() > 0.5 or _close(claimed.sum(), parts.sum()) or lone)
