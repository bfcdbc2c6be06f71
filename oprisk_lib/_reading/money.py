"""From booked amounts to losses: recoveries, stand-ins for zero, money left out."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._base.finding import Finding
from .._base.note import told
from .._base.text import count, figure, rounded
from .amounts import read_amounts
from .cells import Column, listing
from .table import Table
from .units import Unit, read_unit, stated_unit

CANCELLED = "event sums to zero or less"
RECOVERED = "fully recovered"
STAND_IN = "stand-in for zero"
_NOTHING = re.compile(r"\W*|n\.?/?a\.?|no(ne)?|nil|null", re.IGNORECASE)


def read_money(
    table: Table, scale: float, decimal: str | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Return each row's amount and recovery (0 if it has none), and the currency signs in them."""
    size = table.columns[table.layout.amount]
    name = table.layout.recovery
    if not name:
        amounts, marks, worded = read_amounts(size, decimal, scale)
        notes += _multiplied(size, worded, amounts * scale)
        return amounts, np.zeros(len(amounts)), [marks]
    column = table.columns[name]
    own = read_unit(name)
    currency = stated_unit(table.layout.amount, table.titles)[0].currency
    if own.currency and currency and own.currency != currency:
        raise ValueError(
            f"recovery= (--recovery) is in {own.currency} and the amounts in {currency}; "
            "convert them to one"
        )
    # The two columns share a decimal mark, so either may settle it.
    back_scale = own.scale if own != Unit() and own.scale > 0 else scale
    both = size.followed_by(column)
    scales = np.repeat([scale, back_scale], len(table.lines))
    values, marks, worded = read_amounts(both, decimal, scales)
    notes += _multiplied(both, worded, values * scales)
    amounts, back = np.split(values, 2)
    unread = column.matches(_NOTHING) ^ ~np.isfinite(back)
    if not np.isfinite(back).any() and unread.any():
        raise ValueError(f"recovery= (--recovery) must name amounts, not {column.first(unread)}")
    if unread.any():
        doubt = (
            f"No recovery was subtracted from {count(int(unread.sum()), 'row')} where it is not a "
            f"number, such as {column.first(unread)}."
        )
        notes.append(told(doubt, "doubtful rows", unread.mean()))
    back = np.where(np.isfinite(back), back, 0) * (back_scale / scale)
    if (back < 0).sum() > (back > 0).sum():  # some ledgers book recoveries as negative numbers
        back = -back
    if (back < 0).any():
        doubt = (
            f"Recoveries of the rarer sign, such as {column.first(back < 0)}, were taken as paid "
            "back, and add to the loss. If they were received, give them all one sign."
        )
        notes.append(told(doubt, "doubtful rows", (back < 0).mean()))
    return amounts, back, np.split(marks, 2)


def _multiplied(column: Column, worded: np.ndarray, amounts: np.ndarray) -> list[str]:
    if not worded.any():
        return []
    example = f"{column.first(worded)} is {figure(amounts[worded.argmax()])}"
    return [f"Scale words in cells were applied to those cells alone: {example}."]


def stand_ins(amounts: np.ndarray) -> np.ndarray:
    """Mark, among amounts above 0, those typed where a form or program would not take a zero.

    They are rounding dust, or a token such as 0.01 or 1 that is under a thousandth of the median
    and more common than all other amounts up to a hundred times its size.
    """
    marked = amounts < min(1e-4, 1e-9 * amounts.max())
    values, counts = np.unique(amounts[amounts <= 1], return_counts=True)
    tokens = {v: n for v, n in zip(values, counts, strict=True) if float(f"{v:.0e}") == v}
    real = amounts[~marked & ~np.isin(amounts, list(tokens))]
    median = np.median(real) if tokens and len(real) >= 5 else 0
    for value, n in tokens.items():
        if 1000 * value <= median and n > (real <= 100 * value).sum():
            marked |= amounts == value
    return marked


def skipped_rows(table: Table, amounts: np.ndarray, foreign: np.ndarray) -> pd.DataFrame:
    """List the rows left out. The amount of a total, or one in another currency, is NaN."""
    rows = np.flatnonzero(~table.kept)
    reasons = table.reasons[rows]
    money = amounts[rows]
    money[foreign[rows] | np.isinf(money) | (reasons == "total row")] = np.nan
    return pd.DataFrame(
        {"line": table.lines[rows], "reason": pd.Series(reasons, dtype=str), "amount": money}
    )


def in_full(typed: float, unit: Unit) -> str:
    return f"{figure(typed * unit.scale)} {Unit(1, unit.currency).label() or ''}".strip()


def left_out(skipped: pd.DataFrame, kept: np.ndarray) -> Iterator[Finding]:
    """Say how much money the skipped rows held, beside the amounts that were `kept`."""
    causes = skipped["reason"].map(lambda x: x.partition(":")[0])
    money = skipped["amount"]
    netted = causes.isin([CANCELLED, STAND_IN, RECOVERED])
    silent = ["blank row", "total row", "repeated header", "other currency", "no currency"]
    unknown = money.isna() & ~causes.isin(silent)

    def held(case: str, rows: pd.Series, effect: float = 0, **facts: str) -> Finding:
        amounts = {"rows": count(int(rows.sum()), "row"), "amount": abs(money[rows].sum())}
        return Finding(f"skipped rows: {case}", effect, **amounts, **facts)

    if (lost := (money > 0) & ~netted).any():
        total = money[lost].sum()
        yield Finding(
            "skipped rows: with money",
            total / kept.sum(),
            percent=rounded(100 * total / (total + kept.sum())),
            whole="the money that is known" if unknown.any() else "the money in the file",
            causes=[
                held("one cause", lost & (causes == x), cause=x) for x in causes[lost].unique()
            ],
        )
    if (negative := (money < 0) & ~netted).any():
        case = "mostly negative" if negative.sum() > len(kept) else "negative"
        yield held(case, negative, -money[negative].sum() / kept.sum())
    if unknown.any():
        said = (
            f"The money is unknown in {count(int(unknown.sum()), 'skipped row')} without a "
            f"readable amount (line {listing(skipped['line'][unknown], 5)})."
        )
        yield Finding("unknown money", unknown.sum() / len(kept), text=said)
    if (tokens := causes == STAND_IN).any():
        yield held("tokens", tokens, example=skipped["reason"][tokens].iloc[0].partition(": ")[2])
