"""Single cells: tidying them, parsing each distinct one once, and quoting them in messages."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import compress
from numbers import Number
from typing import Any, Self

import numpy as np
import pandas as pd

Cell = str | float | date
BLANK = re.compile("")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\u202a-\u202e\ufeff]")


def tidy(cell: Any) -> Cell:
    """Return a number, a date, or text without stray spaces; a missing value becomes ''."""
    if isinstance(cell, str):
        if not cell.isprintable():
            cell = _INVISIBLE.sub("", cell.replace("\xa0", " "))
        if not unicodedata.is_normalized("NFKC", cell):  # NFKC itself would turn 5² into 52
            cell = unicodedata.normalize("NFC", cell.translate(_FULL_WIDTH))
        return " ".join(cell.split())
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, date):
        return cell
    if isinstance(cell, Number) and not isinstance(cell, bool | complex):
        return float(cell)  # type: ignore[arg-type]
    return tidy(str(cell))


def text(cell: Any) -> str:
    """Return the cell as a spreadsheet would show it: 7.0 is '7'."""
    cell = tidy(cell)
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def plain(cell: Any) -> str:
    """Return the cell's text in lower case and without accents, for matching words."""
    letters = unicodedata.normalize("NFKD", text(cell).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def quote(cell: Any, width: int = 60) -> str:
    shown = text(cell)
    return f"'{shown}'" if len(shown) <= width else f"'{shown[: width - 3]}...'"


def listing(items: Iterable[object], limit: int = 12) -> str:
    shown = [str(item) for item in items]
    more = f" and {len(shown) - limit:,} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + more


@dataclass(frozen=True)
class Column:
    """A column as its distinct values and a code for each row: row i is values[codes[i]]."""

    values: list[Cell]
    codes: np.ndarray
    lines: np.ndarray

    @classmethod
    def of(cls, cells: Sequence[Any], lines: np.ndarray) -> Self:
        array = np.fromiter(cells, dtype=object, count=len(cells))
        codes, distinct = pd.factorize(array, use_na_sentinel=False)
        return cls([tidy(cell) for cell in distinct], codes, lines)

    def cell(self, row: int) -> Cell:
        return self.values[self.codes[row]]

    def first(self, rows: np.ndarray) -> str:
        """Cite the first of the rows marked True."""
        row = int(rows.argmax())
        return f"{quote(self.cell(row))} on line {self.lines[row]}"

    def matches(self, pattern: re.Pattern[str], rows: np.ndarray | None = None) -> np.ndarray:
        """Mark the rows whose text fits the pattern, looking only at `rows` if they are given."""
        found = np.zeros(len(self.values), bool)
        found[self.codes if rows is None else self.codes[rows]] = True
        values = compress(self.values, found.tolist())
        found[found] = [isinstance(v, str) and bool(pattern.fullmatch(v)) for v in values]
        return found[self.codes] if rows is None else found[self.codes] & rows

    def followed_by(self, other: Self) -> "Column":
        codes = np.concatenate([self.codes, other.codes + len(self.values)])
        return Column(self.values + other.values, codes, np.concatenate([self.lines, other.lines]))

    def choose(
        self, readings: dict[str, np.ndarray], chosen: str | None, options: str
    ) -> np.ndarray:
        """Pick one of two readings of the whole column, each NaN or NaT where it is impossible.

        Cells that allow only one reading settle the rest. Without such a cell, or with some of
        each kind, the user has to choose.
        """
        (one, a), (other, b) = readings.items()
        only = {one: pd.notna(a) & pd.isna(b), other: pd.isna(a) & pd.notna(b)}
        proof = {
            way: f"{self.first(rows)} can only be read {way}"
            for way, rows in only.items()
            if rows.any()
        }
        if chosen is not None:
            if proof and chosen not in proof:
                raise ValueError(
                    f"{listing(proof.values())}, and nothing confirms reading {chosen} as asked; "
                    f"check {options}"
                )
            return readings[chosen]
        if len(proof) == 2:
            raise ValueError(
                f"{' but '.join(proof.values())}; correct the file, or skip one kind with {options}"
            )
        if proof:
            return readings[next(iter(proof))]
        differ = pd.notna(a) & (a != b)
        if differ.any():
            raise ValueError(
                f"{self.first(differ)} can be read {one} or {other}, and no other row settles it; "
                f"choose with {options}"
            )
        return a
