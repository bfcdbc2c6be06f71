"""Monte Carlo estimates with standard errors, and the checks that formulas must pass."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import sympy as sp
from numpy.typing import ArrayLike
from scipy import special

from .page import Table

__all__ = [
    "BATCHES",
    "FALSE_ALARM",
    "Estimate",
    "compare",
    "contest",
    "covariance",
    "limit",
    "mean",
    "passes",
    "refute",
    "require",
    "same",
    "variance",
]

BATCHES = 50
FALSE_ALARM = 1e-4  # the chance that a correct formula fails one check, whatever the seed
_GAP = "Gap, in standard errors"
_SHARPNESS = "Would catch an error of"
_FORMATS: dict[str, int | str] = {"Standard error": 2, _GAP: "+.1f", _SHARPNESS: ".1%"}


class Estimate(NamedTuple):
    value: Any
    error: Any

    def z(self, formula: ArrayLike) -> Any:
        """The gap to a formula in standard errors."""
        return (np.asarray(self.value) - formula) / self.error


def mean(series: ArrayLike) -> Estimate:
    """The mean along the first axis, with its standard error from long consecutive batches.

    Batches much longer than the model's memory are nearly independent, though their rows are not.
    """
    values = np.asarray(series)
    means = np.array([part.mean(axis=0) for part in np.array_split(values, BATCHES)])
    return Estimate(values.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(BATCHES))


def covariance(x: ArrayLike, y: ArrayLike, lag: int = 0) -> Estimate:
    """Cov(x[t + lag], y[t]), for a lag of zero or more."""
    u = np.asarray(x)
    v = np.asarray(y)
    return mean((u[lag:] - u.mean()) * (v[: len(v) - lag] - v.mean()))


def variance(x: ArrayLike) -> Estimate:
    return covariance(x, x)


def limit(comparisons: int = 1) -> float:
    """The largest |z| that chance explains: Student's t, with Bonferroni's correction."""
    return float(-special.stdtrit(BATCHES - 1, FALSE_ALARM / (2 * comparisons)))


def _worst(estimate: Estimate, formula: ArrayLike) -> tuple[float, float]:
    """The largest gap in standard errors, and the largest that chance explains."""
    z = np.abs(estimate.z(formula))
    return float(z.max()), limit(z.size)


def passes(estimate: Estimate, formula: ArrayLike) -> bool:
    """Whether chance explains every gap between simulation and formula."""
    worst, allowed = _worst(estimate, formula)
    return worst < allowed


def require(estimate: Estimate, formula: ArrayLike) -> float:
    """Assert that simulation and formula agree everywhere, and return the worst |z|."""
    worst, allowed = _worst(estimate, formula)
    if not worst < allowed:
        raise AssertionError(
            f"the formula is {worst:.1f} standard errors from the simulation; "
            f"chance allows {allowed:.1f}"
        )
    return worst


def refute(estimate: Estimate, formula: ArrayLike, when: bool = True) -> None:
    """Assert that a wrong formula fails the check that :func:`require` makes.

    Other parameters can bring a wrong formula close to the truth. So a chapter passes as ``when``
    whether it has its default parameters, and nothing is asserted otherwise.
    """
    worst, allowed = _worst(estimate, formula)
    if when and not worst >= allowed:
        raise AssertionError(
            f"the formula should fail, but is {worst:.1f} standard errors from the simulation; "
            f"chance allows {allowed:.1f}"
        )


def same(expression: Any, values: Mapping[Any, Any], library: float) -> None:
    """Assert that a sympy expression, evaluated to 50 digits, equals the library's number."""
    exact = expression.subs({symbol: sp.Float(x, 50) for symbol, x in values.items()})
    np.testing.assert_allclose(library, float(exact.evalf(50)), rtol=1e-9, equal_nan=False)


def compare(rows: Mapping[str, tuple[Estimate, float]], heading: str = "Formula") -> Table:
    """Require each estimate to agree with its formula, and show how sharp each check is."""
    estimate = Estimate(*np.array([pair[0] for pair in rows.values()]).T)
    formula = np.array([pair[1] for pair in rows.values()])
    require(estimate, formula)
    table = _verdicts(list(rows), estimate, formula, limit(len(rows)))
    table[_SHARPNESS] = limit(len(rows)) * estimate.error / np.where(formula, abs(formula), np.nan)
    return Table(table.rename(columns={"Formula": heading}), _FORMATS, digits=5)


def contest(estimate: Estimate, formulas: Mapping[str, float]) -> Table:
    """Put rival formulas to the same check, and show which of them pass."""
    table = _verdicts(list(formulas), estimate, np.array(list(formulas.values())), limit())
    return Table(table, _FORMATS, digits=5)


def _verdicts(names: list[str], estimate: Estimate, formula: Any, allowed: float) -> pd.DataFrame:
    """The verdict comes first, so that a phone shows it without scrolling."""
    z = estimate.z(formula)
    columns = {
        "Check": np.where(abs(z) < allowed, "passes", "fails"),
        "Formula": formula,
        "Simulated": estimate.value,
        "Standard error": estimate.error,
        _GAP: z,
    }
    return pd.DataFrame(columns, index=names)
