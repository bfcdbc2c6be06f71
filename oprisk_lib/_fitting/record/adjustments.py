"""What the fit changes by itself, and how the user refuses it.

Whatever finds something asks :class:`Ignored` before it acts, and says what it did in a warning
that carries an ``adjustment``. So the table of decisions is those warnings, and cannot lack one.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..._base.note import NOTABLE, Note
from ..._base.text import listed

KINDS = (
    "threshold",
    "threshold change",
    "booking dates",
    "gap",
    "late start",
    "thin start",
    "silent end",
    "late reporting",
    "rate jump",
    "rate change",
    "size change",
    "swing",
    "own swing",
)
COLUMNS = {
    "kind": str,
    "categories": object,
    "date": "datetime64[us]",
    "size": float,
    "var_without": float,
    "action": str,
}


@dataclass(frozen=True)
class Ignored:
    """Whole kinds of adjustment, and single ones, that the fit must not make."""

    kinds: frozenset[str] = frozenset()
    rows: tuple[Note, ...] = ()

    def also(self, row: Note) -> "Ignored":
        return replace(self, rows=(*self.rows, row))

    def covers(self, kind: str, name: str | None = None, during: Any = None) -> bool:
        """Whether a finding in one category, or else in the bank, is refused.

        Where there can be several of a kind, ``during`` has its first and last days.
        """
        for row in self.rows:
            if row.kind != kind or (row.categories and name not in row.categories):
                continue
            if during is None or during[0] <= row.adjustment.date <= during[1]:
                return True
        return kind in self.kinds

    def notes(self) -> Iterator[Note]:
        if self.kinds:
            kinds = listed([f"“{x}”" for x in KINDS if x in self.kinds], len(KINDS))
            text = f"As you asked, the fit ignores any {kinds}, whatever the record shows."
            yield Note(text, "ignored", NOTABLE)


def checked_kinds(ignore: Any) -> Ignored:
    """Check the argument ``ignore``."""
    if ignore is None:
        return Ignored()
    several = isinstance(ignore, Iterable) and not isinstance(ignore, str)
    kinds = [*ignore] if several else [ignore]
    for kind in kinds:
        if not isinstance(kind, str) or kind not in KINDS:
            known = ", ".join(map(repr, KINDS))
            raise ValueError(f"ignore must name kinds of adjustment, from {known}; got {kind!r}")
    return Ignored(frozenset(kinds))


def weightiest(rows: list[Note], money: pd.Series) -> list[Note]:
    """In order of each row's effect times the ``money`` of its categories."""

    def weight(row: Note) -> float:
        concerned = money.reindex(row.categories) if row.categories else money
        return row.effect * concerned.sum()

    return sorted(rows, key=weight, reverse=True)


def adjustment_table(rows: list[Note], without: Iterable[float]) -> pd.DataFrame:
    cells = []
    for row, figure in zip(rows, without, strict=True):
        action, date, size = row.adjustment
        cells.append((row.kind, row.categories, date, size, figure, action))
    return pd.DataFrame(cells, columns=[*COLUMNS]).astype(COLUMNS)
