"""Argument checks. Each error names the argument, its value and what is allowed."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]


def number(
    name: str,
    value: Any,
    allowed: str = "a finite number",
    test: Callable[[float], bool] = lambda x: True,
) -> float:
    if isinstance(value, Real) and not isinstance(value, bool):
        x = float(value)
        if math.isfinite(x) and test(x):
            return x
    shown = value.item() if isinstance(value, np.generic) else value
    raise ValueError(f"{name} must be {allowed}, got {shown!r}")


def positive(name: str, value: Any) -> float:
    return number(name, value, "a finite number above 0", lambda x: x > 0)


def non_negative(name: str, value: Any) -> float:
    return number(name, value, "a finite number, 0 or above", lambda x: x >= 0)


def correlation(name: str, value: Any) -> float:
    return number(name, value, "a number from -1 to 1", lambda x: abs(x) <= 1)


def whole(name: str, value: Any, least: int = 1) -> int:
    number(name, value, f"a whole number, {least} or above", lambda x: x >= least and x % 1 == 0)
    return int(value)


def windows_in(years: Any, window: Any, names: tuple[str, str] = ("years", "window")) -> int:
    """Count the whole windows that fit in a span, forgiving rounding in the division."""
    count = math.floor(positive(names[0], years) / positive(names[1], window) * (1 + 1e-12))
    if count < 1:
        raise ValueError(f"{names[0]} must be at least {names[1]} ({window!r}), got {years!r}")
    return count


def check_fields(instance: Any, **checks: Callable[[str, Any], Any]) -> None:
    """Check fields of a frozen dataclass, and store them as the checks return them."""
    for name, check in checks.items():
        object.__setattr__(instance, name, check(name, getattr(instance, name)))
