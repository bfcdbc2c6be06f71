"""What the fit may change by itself.

Whatever finds something asks the :class:`Policy` before it acts, and reports a finding that has an
``adjustment``. So ``fit.adjustments`` is those findings, and cannot lack one.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ..._base.finding import NOTABLE, Finding

RATE_LEVELS = ["current", "falling", "average"]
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


@dataclass(frozen=True)
class Policy:
    rate_level: str
    ignored: tuple[str, ...]
    row: Finding | None = None  # one adjustment that is refused, to see what it is worth

    def refuses(self, kind: str, name: str | None = None, during: Any = None) -> bool:
        """Whether an adjustment of one category, or else of the bank, is refused.

        Where there can be several of a kind, ``during`` has its first and last days.
        """
        if kind in self.ignored:
            return True
        if not self.row or self.row.kind != kind:
            return False
        if self.row.categories and name not in self.row.categories:
            return False
        return during is None or during[0] <= self.row.facts["date"] <= during[1]

    def level(self, kind: str, name: str, risen: bool) -> str:
        """What capital does about a rate or a size that has changed.

        It has "followed" a rise. A "fall" may be late reporting, so it keeps the average unless
        the user says that the fall is real. It also keeps the average if "asked".
        """
        if self.rate_level == "average" or self.refuses(kind, name):
            return "asked"
        return "followed" if risen or self.rate_level == "falling" else "fall"

    def findings(self) -> Iterator[Finding]:
        if self.ignored:
            yield Finding("ignored", NOTABLE, kinds=self.ignored)


def checked_policy(rate_level: Any, ignore: Any) -> Policy:
    if not isinstance(rate_level, str) or rate_level not in RATE_LEVELS:
        raise ValueError(f"rate_level must be one of {RATE_LEVELS}, got {rate_level!r}")
    if isinstance(ignore, str) or not isinstance(ignore, Iterable):
        ignore = [] if ignore is None else [ignore]
    kinds = list(ignore)
    for kind in kinds:
        if not isinstance(kind, str) or kind not in KINDS:
            known = ", ".join(map(repr, KINDS))
            raise ValueError(f"ignore must name kinds of adjustment, from {known}; got {kind!r}")
    return Policy(rate_level, tuple(x for x in KINDS if x in kinds))
