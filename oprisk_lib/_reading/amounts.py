"""Amounts with separators, signs and currencies."""

import re
from math import nan

import numpy as np

from .cells import Cell, Column, count, listing, quote, text

_CODE = re.compile(
    "AED|ARS|AUD|BDT|BGN|BHD|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|GHS|HKD|HRK|HUF|IDR|ILS|"
    "INR|ISK|JPY|KES|KRW|KWD|KZT|LKR|MAD|MXN|MYR|NGN|NOK|NZD|OMR|PEN|PHP|PKR|PLN|QAR|RON|RSD|RUB|"
    "SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|XAF|XOF|ZAR"
)
# A sign that several countries share stands only for itself.
_SIGNS = dict(
    re.findall(
        r"(\S+)=(\S+)",
        "€=EUR EURO=EUR EUROS=EUR £=GBP US$=USD C$=CAD CA$=CAD A$=AUD AU$=AUD NZ$=NZD HK$=HKD "
        "S$=SGD R$=BRL ₹=INR ₩=KRW ₽=RUB РУБ=RUB ₺=TRY ₪=ILS ZŁ=PLN KČ=CZK FT=HUF 円=JPY 元=CNY "
        "$=$ ¥=¥ ￥=¥ KR=kr FR=Fr RS=Rs R=R",
    )
)
_PLAIN = re.compile(r"\d+(\.(\d\d?|\d{4,}))?")
_PARTS = re.compile(r"(\D*?)([.,]?\d(?:[\d.,' ]*\d)?(?:[eE][+-]?\d+)?)(?:[.,]-{0,2})?(\D*)")
_NUMBER = {
    point: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{2,3}})*[{group}' ]\d{{3}})"
        rf"(?:[{point}](\d+))?([eE][+-]?\d+)?"
    )
    for point, group in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("−–—’`", "---''")


def currency_of(mark: str) -> str:
    """Return the currency that a sign or code stands for, or '' if it is neither."""
    mark = mark.upper().rstrip(".")
    return mark if _CODE.fullmatch(mark) else _SIGNS.get(mark, "")


def _number(digits: str, point: str) -> float:
    found = _NUMBER[point].fullmatch(digits)
    if found is None:
        return nan
    whole = "".join(filter(str.isdigit, found[1]))
    return float(f"0{whole}.{found[2] or 0}{found[3] or ''}")


def parse_amount(cell: Cell) -> tuple[float, float, str]:
    """Return the value with a decimal point and with a decimal comma (or NaN), and its currency."""
    if not isinstance(cell, str):
        return (cell, cell, "") if isinstance(cell, float) else (nan, nan, "")
    if _PLAIN.fullmatch(cell):
        value = float(cell)
        return value, nan if "." in cell else value, ""
    parts = _PARTS.fullmatch(cell.translate(_TYPOGRAPHY)) if len(cell) <= 60 else None
    if parts is None:
        return nan, nan, ""
    before, digits, after = parts.groups()
    if before.endswith(("r.", "s.")) or (before[-1:].isalpha() and digits[0] == "."):
        digits = digits.lstrip(".")  # the full stop of Fr.100 or Rs.100
    marks = {currency_of(mark) for mark in re.findall(r"[^ ()'+-]+", f"{before} {after}")}
    marks = _most_specific(marks)
    if "" in marks or len(marks) > 1:
        return nan, nan, ""
    sign = -1 if "-" in before + after or ("(" in before and ")" in after) else 1
    point, comma = _number(digits, "."), _number(digits, ",")
    if before.strip(" (-") in ("$", "£") and "," in digits and not np.isnan(point):
        comma = nan  # those who write the sign first, as in $1,234, write a decimal point
    return sign * point, sign * comma, "".join(marks)


def is_amount(cell: Cell) -> bool:
    point, comma, _ = parse_amount(cell)
    return not (np.isnan(point) and np.isnan(comma))


def read_amounts(column: Column, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's amount (NaN where there is none) and the currency written with it."""
    fields = [("point", float), ("comma", float), ("mark", "U3")]
    parsed = np.fromiter(map(parse_amount, column.values), dtype=fields)[column.codes]
    ways = {".": "with a decimal point", ",": "with a decimal comma"}
    amounts = column.choose(
        {ways["."]: parsed["point"], ways[","]: parsed["comma"]},
        ways.get(decimal or ""),
        "decimal='.' or ',' (--decimal)",
    )
    return amounts, parsed["mark"]


def _most_specific(marks: set[str]) -> set[str]:
    """Drop a sign that several countries use when a code beside it says which one is meant."""
    shared = {"$": "USD CAD AUD NZD HKD SGD MXN", "¥": "JPY CNY", "kr": "SEK NOK DKK ISK"}
    return {mark for mark in marks if not marks.intersection(shared.get(mark, "").split())}


def _named(cell: Cell) -> str:
    return currency_of(text(cell)) or text(cell).upper()


def row_currencies(
    marks: np.ndarray, columns: dict[str, Column], header: str, notes: list[str]
) -> np.ndarray:
    """Combine the amount cells' signs, any currency columns and the amount column's header."""
    words = re.findall(r"[A-Za-z]{0,2}\$|[€£¥₹]|[A-Za-z]{3,}", header)
    stated = _most_specific({currency_of(word) for word in words} - {""})
    default = stated.pop() if len(stated) == 1 else ""
    if default and columns:
        named = {_named(value) for column in columns.values() for value in column.values}
        if _most_specific(named - {""} | {default}) - {default} and default != "$":
            notes.append(
                f"Amounts are taken to be in {default}, as {quote(header)} says, although "
                f"{listing(map(quote, columns))} names other currencies."
            )
            columns = {}
    sources = [marks.tolist()]
    for column in columns.values():
        sources.append(np.array(list(map(_named, column.values)), object)[column.codes].tolist())
    verdict = {
        row: "/".join(sorted(_most_specific(set(row) - {""}))) or default
        for row in set(zip(*sources, strict=True))
    }
    currencies = np.array([verdict[row] for row in zip(*sources, strict=True)], dtype=object)
    if default and "$" not in _most_specific({"$", default}):
        currencies[currencies == "$"] = default
    return currencies


def keep_currency(
    currencies: np.ndarray, lines: np.ndarray, wanted: str | None, notes: list[str]
) -> tuple[str | None, np.ndarray]:
    """Return the one currency of the losses, and mark the rows that are in it."""
    keep = _named(wanted) if wanted else None
    found = set(currencies) - {""}
    if "$" in found and _most_specific(found - {"USD"}) >= {"$"} and "USD" in {*found, keep}:
        currencies = np.where(currencies == "$", "USD", currencies)
        found, keep = found - {"$"} | {"USD"}, "USD" if keep == "$" else keep
    if (len(found) > 1 and keep is None) or (found and keep and keep not in found):
        where = (
            f"{quote(c)} (line {lines[(currencies == c).argmax()]})" for c in sorted(found)[:12]
        )
        raise ValueError(
            f"{f'no amount is in {quote(keep)}' if keep else 'currencies are mixed'}: found "
            f"{listing(where)}; convert them to one, or keep one with currency= (--currency)"
        )
    keep = keep or next(iter(found), None)
    if len(found) > 1:
        return keep, currencies == keep
    if found and (unmarked := int((currencies == "").sum())):
        notes.append(f"{keep}, the only currency named, is assumed for {count(unmarked, 'row')}.")
    return keep, np.ones(len(currencies), dtype=bool)
