"""Warnings: sentences for the reader, each with a kind for programs."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

import yaml

from .text import figure, listed

KINDS = {
    "data": [
        "reading",
        "scale",
        "skipped rows",
        "unknown money",
        "doubtful rows",
        "event rows",
        "totals",
        "window",
        "left out",
        "threshold",
        "threshold change",
    ],
    "timing": [
        "short record",
        "coarse dates",
        "exposure",
        "gap",
        "late start",
        "thin start",
        "silent end",
        "late reporting",
        "rate jump",
        "rate change",
        "rate limit",
        "clustering",
        "memory",
        "convergence",
        "shared shocks",
        "shared trend",
        "lag",
        "booking dates",
    ],
    "sizes": [
        "size change",
        "swing",
        "own swing",
        "constant amount",
        "few losses",
        "infinite moment",
        "unseen losses",
        "poor fit",
        "tail too light",
        "tail too heavy",
        "limit",
        "one large loss",
        "floor",
        "heap",
    ],
    "assumptions": [
        "inflation",
        "family",
        "tail start",
        "scenario",
        "scenario conflict",
        "cap",
        "ignored",
    ],
    "computing": ["accuracy"],
}
# Effects that cannot be measured are judged on this scale. From NOTABLE on, a warning about the
# whole bank reaches the report's first screen.
SLIGHT, NOTABLE, SERIOUS, SEVERE, DECISIVE = 0.05, 0.1, 0.2, 0.5, 1
_SUBJECTS = {kind: subject for subject, kinds in KINDS.items() for kind in kinds}


_AMOUNT = re.compile("\ue000([-+.\\w]+)\ue001(.*?)\ue002")


def amount(typed: float, shown: str = "") -> str:
    """An amount for the text of a :class:`Note`, marked so that a report can write it its way."""
    return f"\ue000{float(typed)!r}\ue001{shown or figure(typed)}\ue002"


class Adjustment(NamedTuple):
    """What the fit did about a finding. The manual says what the size of each kind measures."""

    action: str
    date: Any = None
    size: float = math.nan


class Note(str):
    """A sentence that also knows what was found, and how much that could matter.

    Attributes:
        kind: What was found: one of ``KINDS``. Programs read this, and never the words.
        subject: The group of that kind.
        effect: Roughly how far the matter could move the losses concerned, as a fraction of
            them. It is 0 for a note that only informs, and 1 where they could halve or double.
        categories: The categories concerned; empty for the whole bank.
        adjustment: An :class:`Adjustment` if the fit changed something for it, and else None.
    """

    kind: str
    subject: str
    effect: float
    categories: tuple[str, ...]
    adjustment: Any
    _marked: str

    def __new__(
        cls,
        text: str,
        kind: str,
        effect: float = 0,
        categories: Iterable[str] = (),
        adjustment: Adjustment | None = None,
    ) -> Self:
        note = super().__new__(cls, _AMOUNT.sub(r"\2", text))
        note._marked = text
        note.kind, note.subject = kind, _SUBJECTS[kind]
        note.effect, note.categories = float(effect), tuple(categories)
        note.adjustment = adjustment
        return note

    def with_capital(self, sentence: str) -> "Note":
        """Add a sentence on the usual value at risk. :meth:`worded` leaves it out."""
        note = Note(f"{self} {sentence}", self.kind, self.effect, self.categories, self.adjustment)
        note._marked = self._marked
        return note

    def worded(self, money: Callable[[float], str]) -> str:
        """The text with each amount written by ``money``, for a page with its own unit."""
        return _AMOUNT.sub(lambda found: money(float(found[1])), self._marked)

    def __getnewargs__(self) -> Any:
        return str(self), self.kind


# YAML looks a type up exactly, so it must be told that this one is text.
for _name in ("Dumper", "SafeDumper", "CDumper", "CSafeDumper"):
    if hasattr(yaml, _name):
        getattr(yaml, _name).add_representer(Note, lambda dumper, x: dumper.represent_str(str(x)))


def by_category(notes: Iterable[tuple[str, Note]]) -> list[Note]:
    """Put each category's name before its notes, and say a note that several share only once."""
    shared: dict[str, list[tuple[str, Note]]] = {}
    for name, note in notes:
        shared.setdefault(note, []).append((name, note))
    merged = []
    for pairs in shared.values():
        names, notes = zip(*pairs, strict=True)
        first, *_ = notes
        effect = max(note.effect for note in notes)
        sentence = f"{listed(names)}: {first._marked[0].lower()}{first._marked[1:]}"
        merged.append(Note(sentence, first.kind, effect, names, first.adjustment))
    return merged
