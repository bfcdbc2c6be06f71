"""Amounts with separators, signs, currencies and scale words."""

import re
from functools import lru_cache
from math import isnan, nan

import numpy as np

from .cells import Cell, Column
from .units import currency_of, most_specific, split_scale

# The value with a decimal point and with a decimal comma (NaN if it cannot be read so), the
# currency, and the scale that a word in the cell states (0 if there is none).
Reading = tuple[float, float, str, float]
_UNREADABLE = nan, nan, "", 0
_SCIENTIFIC = re.compile(r"[+-]?\d+([.,]\d+)?[eE][+-]?\d+")
_PARTS = re.compile(r"(\D*?)([.,]?\d(?:[\d.,' ]*\d)?)(?:[.,]-{0,2})?(\D*)", re.ASCII)
_NUMBER = {
    point: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{2,3}})*[{group}' ]\d{{3}})(?:[{point}](\d+))?"
    )
    for point, group in (".,", ",.")
}
_TO_SHAPE = bytes.maketrans(b"23456789", b"11111111")
_NOT_DIGITS = bytes(set(range(256)) - set(b"0123456789"))
_TYPOGRAPHY = str.maketrans("−–—’`", "---''")


def check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal= (--decimal) must be '.' or ',', not {decimal!r}")


def _divisor(number: str, point: str) -> float:
    found = _NUMBER[point].fullmatch(number)
    return 10 ** len(found[1] or "") if found else nan


@lru_cache(maxsize=2**16)
def _read_shape(shape: bytes) -> Reading:
    """Read a shape as a cell is read, but return what divides the digits in place of each value.

    The shape of '(1,230.45 €)' is '(1,110.11 €)': a million amounts have few shapes.
    """
    spelling, scale = split_scale(shape.decode().translate(_TYPOGRAPHY))
    parts = _PARTS.fullmatch(spelling)
    if parts is None or isnan(scale or 0):
        return _UNREADABLE
    before, number, after = parts.groups()
    if before[-1:].isalpha():
        number = number.lstrip(".")  # the full stop of Fr.100 or Rs.100
    marks = most_specific(set(map(currency_of, re.findall(r"[^ ()'+-]+", f"{before} {after}"))))
    if "" in marks or len(marks) > 1:
        return _UNREADABLE
    sign = -1 if "-" in before + after or ("(" in before and ")" in after) else 1
    point = _divisor(number, ".")
    comma = _divisor(number, ",")
    if before.strip(" (-") in ("$", "£") and "," in number and not isnan(point):
        comma = nan  # those who write the sign first, as in $1,234, write a decimal point
    return sign * point, sign * comma, "".join(marks), scale or 0


def parse_amount(cell: Cell) -> Reading:
    if isinstance(cell, float):
        return cell, cell, "", 0
    if not isinstance(cell, str) or len(cell) > 60:
        return _UNREADABLE
    if cell[-3:-2] in (".", ",") and (digits := cell[:-3] + cell[-2:]).isdecimal():
        value = int(digits) / 100  # the commonest form, read the quick way
        return (value, nan, "", 0) if cell[-3] == "." else (nan, value, "", 0)
    if ("e" in cell or "E" in cell) and _SCIENTIFIC.fullmatch(cell):
        value = float(cell.replace(",", "."))
        return nan if "," in cell else value, nan if "." in cell else value, "", 0
    raw = cell.encode(errors="replace")
    point, comma, mark, scale = _read_shape(raw.translate(_TO_SHAPE))
    whole = int(raw.translate(None, _NOT_DIGITS) or 0)
    return whole / point, whole / comma, mark, scale


def is_amount(cell: Cell) -> bool:
    """Say whether a cell is plainly an amount. Without a currency, '3M' may be a tenor."""
    point, comma, mark, scale = parse_amount(cell)
    return not (isnan(point) and isnan(comma)) and bool(mark or not scale)


def read_amounts(
    column: Column, decimal: str | None, scale: float | np.ndarray = 1.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's amount (NaN if none), its currency, and whether it has a scale word.

    Bare numbers are taken to be in units of `scale`, and those such as '5k' are converted to it.
    """
    fields = [("point", float), ("comma", float), ("mark", "U3"), ("scale", float)]
    parsed = np.fromiter(map(parse_amount, column.values), dtype=fields)[column.codes]
    ways = {".": "with a decimal point", ",": "with a decimal comma"}
    amounts = column.choose(
        {ways["."]: parsed["point"], ways[","]: parsed["comma"]},
        ways.get(decimal or ""),
        "decimal='.' or ',' (--decimal)",
    )
    worded = parsed["scale"] > 0
    converted = amounts * np.where(worded, parsed["scale"], 1) / np.where(worded, scale, 1)
    return converted, parsed["mark"], worded
