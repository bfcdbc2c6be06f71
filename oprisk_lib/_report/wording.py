"""Amounts in their true unit, and the other quantities that the report puts into words."""

import math
from dataclasses import dataclass, replace

from .._base.note import told
from .._base.text import exact, figure, number, percent, rounded
from .._reading import Losses, Unit, read_unit

_MULTIPLES = [(1e12, "trillion", "tn"), (1e9, "billion", "bn"), (1e6, "million", "m")]
_SIGNS = {*"$€£¥₹"}


def with_unit(losses: Losses, text: str) -> Losses:
    """Name the unit. The file's own scale stands, unless the text has one or starts with "1 "."""
    text = " ".join(text.split())
    scale, currency = read_unit(f"in {text}")
    if math.isnan(scale):  # such as "mil USD", which is repeated as it was given
        scale = 1
        currency = text
    elif text.startswith("1 ") and scale == 1:
        currency = text[2:]
    elif scale == 1:
        scale = losses.scale
        currency = text
    elif not currency:
        words = [
            x for x in text.split() if read_unit(f"in {x}").scale == 1 and x not in ("in", "of")
        ]
        currency = " ".join(words) or losses.currency or ""
    unit = Unit(scale, currency).label()
    notes = losses.notes
    if scale != losses.scale:
        # The reader's notes on the scale, and its advice to give --unit, are overruled.
        notes = tuple(x for x in notes if x.kind != "scale")
        said = f"An amount of 1 in the file stands for {figure(scale)} {currency}".strip()
        notes = (told(f"{said}, as you said (“{text}”).", "scale"), *notes)
    return replace(losses, scale=scale, currency=currency or None, unit=unit, notes=notes)


@dataclass(frozen=True)
class Money:
    """Writes an amount as typed in the file, such as 1,510, as what it means: 15.1 million CNY."""

    scale: float
    currency: str

    def __call__(self, typed: float, digits: int | None = 3) -> str:
        """With ``digits`` None it is exact, and gives the same amount when typed into an option."""
        if math.isinf(typed):
            return "infinite"
        if self.currency in _SIGNS:
            return self.bare(typed, digits)
        return f"{self.bare(typed, digits)} {self.currency}".strip()

    def bare(self, typed: float, digits: int | None = 3) -> str:
        """Without the currency's name. A sign, which goes in front, stays."""
        sign = self.currency if self.currency in _SIGNS else ""
        if digits is None and self.scale == 1:
            return sign + exact(typed)
        value = rounded(typed * self.scale, digits or 14)
        for size, word, _ in _MULTIPLES:
            if size <= abs(value) < 1e15:
                written = number(value / size, digits) if digits else f"{value / size:,.14g}"
                return f"{sign}{written} {word}"
        # Digits alone would be read in the file's unit.
        return sign + (number(value, digits) if digits else f"{value / 1e3:,.14g} thousand")

    def span(self, low: float, high: float, estimate: float | None = None) -> str:
        """An interval, with a third digit if it is narrow or ends close to the estimate."""
        near = estimate is not None and not 1.1 * low < estimate < high / 1.1
        digits = 2 if high > 1.5 * low and not near else 3
        return f"{self.bare(low, digits)} to {self(high, digits)}"

    def short(self, typed: float, digits: int = 3) -> str:
        return short(typed * self.scale, digits)


def short(value: float, digits: int = 3) -> str:
    """For a table or an axis: 20k, 15.1m, 2bn."""
    value = rounded(value, digits)
    for size, _, suffix in [*_MULTIPLES, (1e3, "thousand", "k")]:
        if size <= abs(value) < 1e15:
            return figure(value / size) + suffix
    return figure(value)


def change(ratio: float) -> str:
    if abs(ratio) < 0.001:
        return "move the figure by under 0.1%"
    return f"{'raise' if ratio > 0 else 'lower'} the figure by {percent(abs(ratio))}"
