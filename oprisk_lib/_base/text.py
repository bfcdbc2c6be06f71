"""Numbers, lists and warnings as a reader sees them."""

import math
from collections.abc import Iterable, Sequence
from typing import Self


def number(value: float, digits: int = 3) -> str:
    """Round to significant digits, with thousands separators and a true minus sign."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -6 <= int(exponent) < 15:
        places = max(digits - 1 - int(exponent), 0) if value else 0
        text = f"{float(f'{mantissa}e{exponent}'):,.{places}f}"
    else:
        text = f"{mantissa} × 10" + str(int(exponent)).translate(
            str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
        )
    return text.replace("-", "−")


def rounded(value: float, digits: int = 2) -> float:
    """To significant digits."""
    return float(f"{value:.{digits}g}")


def figure(value: float) -> str:
    """A number inside a sentence: :func:`number` with every whole digit and no trailing zero."""
    whole = len(f"{abs(value):.0f}") if abs(value) < 1e12 else 0
    text = number(value, max(whole, 3))
    return text.rstrip("0").rstrip(".") if "." in text and "×" not in text else text


def whole_months(window: float) -> int:
    """The window in months, or 0 if that is not a whole number."""
    return round(12 * window) if math.isclose(12 * window, round(12 * window), rel_tol=0.005) else 0


def listed(names: Sequence[str], most: int = 8) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


class Note(str):
    """A warning: a sentence that also knows what it is about and how much it could matter.

    Attributes:
        subject: "data", "timing", "sizes" or "assumptions".
        effect: Roughly how far the matter could move the losses concerned, as a fraction of
            them. It is 0 for a note that only informs, and 1 where they could halve or double.
        categories: The categories concerned; empty for the whole bank.
        kind: What was found, for a warning that the verdict reads; else blank.
    """

    subject: str
    effect: float
    categories: tuple[str, ...]
    kind: str

    def __new__(
        cls,
        text: str,
        subject: str = "data",
        effect: float = 0,
        categories: Iterable[str] = (),
        kind: str = "",
    ) -> Self:
        note = super().__new__(cls, text)
        note.subject, note.effect, note.categories = subject, float(effect), tuple(categories)
        note.kind = kind
        return note


def by_category(notes: Iterable[tuple[str, Note]]) -> list[Note]:
    """Put each category's name before its notes, and say a note that several share only once."""
    shared: dict[str, list[tuple[str, Note]]] = {}
    for name, note in notes:
        shared.setdefault(note, []).append((name, note))
    merged = []
    for text, pairs in shared.items():
        names, effect = [name for name, _ in pairs], max(note.effect for _, note in pairs)
        first = pairs[0][1]
        merged.append(Note(f"{listed(names)}: {text}", first.subject, effect, names, first.kind))
    return merged
