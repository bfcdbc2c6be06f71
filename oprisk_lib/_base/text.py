"""Numbers and lists as a reader sees them."""

import math
from collections.abc import Sequence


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


def exact(value: float) -> str:
    """With every digit, so that it can be typed back."""
    return f"{float(value):,}".removesuffix(".0")


def rough(value: float) -> str:
    return figure(rounded(value, 3 if 1 < value < 1.1 else 2))


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{rough(100 * share)}%"


def count(n: int, thing: str, plural: str = "") -> str:
    return f"{n:,} {thing if n == 1 else plural or thing + 's'}"


def horizon(window: float) -> str:
    """A length of time as an adjective: one-year, 3-month, 2.25-year."""
    if window == 1:
        return "one-year"
    if window > 1:
        return f"{figure(window)}-year"
    months = whole_months(window)
    return f"{months}-month" if months else f"{round(365.25 * window)}-day"
