"""The paper's sweep over 159 severities, which chapters 1 to 3 share."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import published, severity
from .._base.sums import random_sums
from .._base.validate import Array
from .._model import Category, Model, Poisson, ShotNoise
from .._simulation import simulate
from ..severity import Severity, Unit
from . import checks
from .checks import Estimate
from .page import Table
from .run import Run

__all__ = ["YEARS", "Sweep", "point", "run_sweep", "shared_paths"]

YEARS = 100  # a path
_AT_ONCE = 200  # paths
_STATISTICS = ("mean_R", "var_R", "mean_Q", "var_Q")

# For each family: the values along the axis, those that tell its curves apart, and the law.
_GRID: dict[str, tuple[Any, list[Any], Callable[[Any, Any], Severity]]] = {
    "Gamma": (range(3, 26, 2), [2, 3, 4], severity.gamma),
    "Lognormal": (
        range(3, 26, 2),
        [2, 3, 4],
        lambda median, k: severity.lognormal(math.log(median), math.sqrt(2 * math.log(k))),
    ),
    "GPD": (
        0.85 * np.arange(60, 111, 5),
        [0.1, 0.15, 0.2],
        lambda sigma, k: severity.gpd(k, sigma),
    ),
    "Weibull": (range(3, 9), [0.25, 0.4, 0.7], severity.weibull),
    "Burr": (
        range(20, 101, 10),
        [(2, 1.5), (5, 1.5), (2, 2), (5, 2)],
        lambda alpha, shapes: severity.burr(alpha, *shapes),
    ),
}


@dataclass(frozen=True)
class _Paths:
    """The times of losses that all points of a sweep share."""

    frequency: Poisson | ShotNoise
    dt: float
    count: int
    stepped: bool
    seed: int

    @property
    def model(self) -> Model:
        return Model({"losses": Category(self.frequency, Unit())})

    @property
    def capped_share(self) -> float:
        """The share of losses that the checks cap: 1 in 1,000, or more where losses are few."""
        return float(np.clip(300 / (self.frequency.rate * self.count * YEARS), 1e-3, 0.5))

    def crowds(self) -> Iterator[NDArray[np.integer]]:
        """A few paths at a time: [m - 1, path, year] counts the small windows with m losses."""
        rng = np.random.default_rng(self.seed)
        steps = round(1 / self.dt)
        at_once = max(20_000 // steps, 1)
        for start in range(0, self.count, at_once):
            n = min(at_once, self.count - start)
            if self.stepped:
                counts = published.simulate(self.model, YEARS, 1, rng, dt=self.dt, paths=n)
                yield counts.to_numpy(np.int64).reshape(1, n, YEARS)
            else:
                small = simulate(self.model, n * YEARS, 1 / steps, rng).to_numpy(np.int64)
                small = small.reshape(n, YEARS, steps)
                yield np.array(
                    [(small == m).sum(axis=2) for m in range(1, small.max(initial=1) + 1)]
                )


_LOCKS: dict[_Paths, threading.Lock] = {}  # so that threads wait for shared paths, not repeat them


@lru_cache(maxsize=1)
def _crowds(paths: _Paths) -> NDArray[np.integer]:
    """Simulate the paths once in each process, and keep their counts alone."""
    parts = [part.astype(np.min_scalar_type(part.max())) for part in paths.crowds()]
    most = max(map(len, parts))
    return np.concatenate([np.pad(x, [(0, most - len(x)), (0, 0), (0, 0)]) for x in parts], axis=1)


def point(paths: _Paths, law: Severity, rng: np.random.Generator) -> Any:
    """Give the shared losses sizes. Returns [raw or capped, statistic, value or error]."""
    with _LOCKS.setdefault(paths, threading.Lock()):
        crowds = _crowds(paths)
    cap = law.isf(paths.capped_share)
    steps = round(1 / paths.dt)

    def small_windows(m: int, size: int) -> Array:
        """Rows: R raw, R capped, and their squares, for windows that hold m losses."""
        rows = np.empty((4, size))
        rows[0] = law.rvs(size, rng)
        np.minimum(rows[0], cap, out=rows[1])
        for _ in range(m - 1):
            more = law.rvs(size, rng)
            rows[:2] += more, np.minimum(more, cap)
        np.square(rows[:2], out=rows[2:])
        return rows

    by_path = []
    for start in range(0, paths.count, _AT_ONCE):
        part = enumerate(crowds[:, start : start + _AT_ONCE], 1)
        sums = sum(random_sums(n.ravel(), partial(small_windows, m), 4) for m, n in part)
        Q, squares = np.reshape(sums, (2, 2, -1, YEARS))
        by_path.append([Q.mean(2), (Q**2).mean(2), squares.mean(2) / steps, Q.var(2, ddof=1)])
    first, second, second_R, within = np.concatenate(by_path, axis=2).swapaxes(1, 2)
    centre = first.mean(axis=0) * (2 * first - first.mean(axis=0))  # E[(Q − m)²] = E[Q²] − this
    series = [
        first / steps,
        second_R - centre / steps**2,
        first,
        within if paths.stepped else second - centre,
    ]
    return np.transpose([checks.mean(x) for x in series], (2, 0, 1))


def shared_paths(
    run: Run, label: str, frequency: Poisson | ShotNoise, dt: float, count: int, stepped: bool
) -> _Paths:
    paths = _Paths(frequency, dt, count, stepped, int(run.rng(label).integers(2**62)))
    if not math.isclose(round(1 / dt) * dt, 1):
        raise ValueError(f"dt must divide a year, as 0.005 and 0.004 do, got {dt!r}")
    published.simulate(paths.model, 1, rng=0, dt=dt)  # refuses a step that is too long
    return paths


@dataclass(frozen=True)
class Sweep:
    """Simulated moments of R and Q at each point, with raw sizes and with capped ones."""

    points: pd.DataFrame  # family, curve, x, category
    results: Array  # point, raw or capped, statistic, value or error
    capped_share: float

    def estimate(self, statistic: str, cap: bool = False) -> Estimate:
        return Estimate(*self.results[:, int(cap), _STATISTICS.index(statistic)].T)

    def evaluate(self, formula: Callable[[Category], float], cap: bool = False) -> Array:
        categories: Sequence[Category] = self.points.category.tolist()
        if cap:
            categories = [
                replace(x, severity=severity.capped(x.severity, x.severity.isf(self.capped_share)))
                for x in categories
            ]
        return np.array([formula(x) for x in categories])

    def check(self, formulas: Mapping[str, Callable[[Category], float]]) -> Table:
        """Require every formula to fit every capped point, and summarise the gaps."""
        rows = {}
        for statistic, formula in formulas.items():
            estimate = self.estimate(statistic, cap=True)
            theory = self.evaluate(formula, cap=True)
            raw_gap = self.estimate(statistic).value / self.evaluate(formula) - 1
            worst = checks.require(estimate, theory)
            rows[statistic.replace("_", " of ").replace("var", "variance")] = {
                "Check": "passes",
                "Worst gap, in standard errors": f"{worst:.1f}",
                "Chance allows": f"{checks.limit(len(theory)):.1f}",
                "Typical gap with no cap": np.median(abs(raw_gap)),
                "Worst gap with no cap": abs(raw_gap).max(),
            }
        return Table(pd.DataFrame(rows).T, digits=".2%", numeric=True)


def run_sweep(
    run: Run, frequency: Poisson | ShotNoise, dt: float, paths: int, stepped: bool
) -> Sweep:
    """Simulate ``paths`` centuries, exactly or by the authors' scheme, at all 159 severities."""
    shared = shared_paths(run, "loss times", frequency, dt, paths, stepped)
    rows = [
        (family, str(curve), x, Category(frequency, law(x, curve)))
        for family, (axis, curves, law) in _GRID.items()
        for curve in curves
        for x in axis
    ]
    results = run.sweep("severity sweep", point, [(shared, row[3].severity) for row in rows])
    points = pd.DataFrame(rows, columns=["family", "curve", "x", "category"])
    return Sweep(points, np.array(results), shared.capped_share)
