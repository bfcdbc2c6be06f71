"""Does the fitted frequency describe the data? Variance and correlation by window.

The bands come from histories simulated from the fit and treated as the data were, with the baseline
fitted again to each. They hold for one window at a time; the p-values allow for looking at them
all. Cluster size, τ and c were tuned to these same data, so the p-values err toward a good fit.
"""

from collections.abc import Container, Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._model import Category, Model, ShotNoise
from ..._simulation import simulate
from ..dependence import MOST_PAIRS, Counts
from ..series import ENDS, FEWEST_FOR_CLUSTERING, Baseline

HISTORIES = 399
REJECTED = 0.05  # the adjusted p-value at which a curve does not fit
MOST_CATEGORIES = 8  # correlations are shown among so many, and for shared pairs
MOST_SHOCKS = 20  # simulated in a bin: more would cost time, and leave counts no nearer to normal
FEWEST_WINDOWS = 5  # of the longest kind that must fit in the history
WINDOWS = {  # in bins
    "week": [1, 2, 4, 8, 13, 26, 52, 104],
    "month": [1, 2, 3, 6, 12, 24],
    "quarter": [1, 2, 4, 8],
    "half-year": [1, 2, 4, 6],
    "year": [1, 2, 3, 5],
}
BAND = ["observed", "fitted", "low", "high"]


def diagnostics(found: Counts, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """A row for each curve and window, with the band of the simulated histories.

    ``p_value`` judges a whole curve, ``p_adjusted`` allows for the other curves, and ``fits`` says
    that it is above 0.05. ``p_window`` is the same for one row. Variances are scaled so that
    Poisson counts average 1.
    """
    fit = found.timing
    periods = fit.record.periods
    events = found.frequencies["events"]
    tested = events[events >= FEWEST_FOR_CLUSTERING]
    pairs = {*combinations(sorted(tested.nlargest(MOST_CATEGORIES).index), 2)}
    strongest = found.shocks[found.shocks["shared"]].nsmallest(MOST_PAIRS, "p_value")
    pairs |= {*zip(strongest["first"], strongest["second"], strict=True)}
    bins = max(x.baseline.active.sum() for x in fit.categories.values())
    windows = [x for x in WINDOWS[periods.unit] if x * FEWEST_WINDOWS <= bins]

    # Arrays of variances have a row for the data and then each history, and a column a window.
    variances = {}
    paired = {}
    total = np.zeros((2, HISTORIES + 1, periods.bins))
    for name, residuals in _residuals(found, rng) if windows else ():
        total += residuals
        if name in tested:
            variances[name] = _squares(residuals, windows)
        if any(name in pair for pair in pairs):
            paired[name] = [_unit(x) for x in _moving(residuals[0], windows)]
    if windows and len(events) > 1 and events.sum() >= FEWEST_FOR_CLUSTERING:
        variances[total_label(events.index)] = _squares(total, windows)

    rows = []
    scores = []
    years = np.multiply(windows, periods.width)
    for name, squares in variances.items():
        ratios, poisson = squares / squares[1, 1:].mean(axis=0)  # so that Poisson counts give 1
        scores.append(_scores(np.cbrt(ratios)))  # the cube root of a variance is near normal
        p = _rank(_scores(np.cbrt(poisson)))
        rows += [(name, *x, p) for x in np.c_[years, _band(ratios), _band(poisson)[:, 2:]]]
    columns = ["category", "window", *BAND, "poisson_low", "poisson_high", "poisson_p_value"]
    variance = _with_verdicts(pd.DataFrame(rows, columns=columns), scores)

    rows = []
    scores = []
    for j, k in sorted(pairs) if windows else ():
        corr = np.transpose([np.vecdot(x, y) for x, y in zip(paired[j], paired[k], strict=True)])
        scores.append(_scores(np.arctanh(corr * (1 - 1e-6))))
        rows += [(j, k, *x) for x in np.c_[years, _band(corr)]]
    table = pd.DataFrame(rows, columns=["first", "second", "window", *BAND])
    return {"variance_by_window": variance, "correlation_by_window": _with_verdicts(table, scores)}


def total_label(names: Container[str]) -> str:
    """A name for the sum of the categories that none of them has."""
    label = "Total"
    while label in names:
        label += " (all categories)"
    return label


def _residuals(found: Counts, rng: np.random.Generator) -> Iterator[tuple[str, Array]]:
    """Each category's residuals by bin: the data and histories of the fit, then of Poisson."""
    clustered = _standard_counts(found, rng)
    for name, fit in found.timing.categories.items():
        baseline: Baseline = fit.history.baseline
        n = baseline.n
        m = baseline.m
        poisson = baseline.residuals(np.vstack([n, rng.poisson(m, (HISTORIES, len(m)))]) - m)
        fitted = poisson
        if name in clustered:
            fitted = baseline.residuals(np.vstack([n - m, np.sqrt(m) * clustered[name]]))
        yield name, np.array([fitted, poisson])


def _standard_counts(found: Counts, rng: np.random.Generator) -> dict[str, Array]:
    """Histories of (n − m)/√m for the clustered categories. Its variance does not depend on m."""
    model = found.model
    periods = found.timing.record.periods
    parts = [(k, x.frequency, x.severity) for k, x in model.categories.items()]
    shots = [(name, f, unit) for name, f, unit in parts if isinstance(f, ShotNoise)]
    if not shots:
        return {}
    kept = min(MOST_SHOCKS / periods.width / max(f.gamma for _, f, _ in shots), 1)
    categories = {k: Category(ShotNoise(f.a, f.tau, kept * f.gamma), unit) for k, f, unit in shots}
    model = Model(categories, shocks={group: kept * x for group, x in model.shocks.items()})
    n = simulate(model, (HISTORIES * periods.bins + 0.5) * periods.width, periods.width, rng)
    m = model.mean(periods.width)
    return {k: x.to_numpy().reshape(HISTORIES, -1) for k, x in ((n - m) / np.sqrt(m)).items()}


def _moving(values: Array, windows: list[int]) -> Iterator[Array]:
    """For each window, sum along the last axis over every run of so many bins."""
    running = np.cumsum(np.insert(values, 0, 0, axis=-1), axis=-1)
    return (running[..., window:] - running[..., :-window] for window in windows)


def _squares(residuals: Array, windows: list[int]) -> Array:
    return np.stack([np.vecdot(x, x) for x in _moving(residuals, windows)], axis=-1)


def _unit(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-100)


def _band(values: Array) -> Array:
    """For each window: the data's value, then the mean and 95% band of the simulated ones."""
    return np.column_stack([values[0], values[1:].mean(axis=0), *np.quantile(values[1:], ENDS, 0)])


def _scores(values: Array) -> Array:
    """Each history's departure at each window, in standard deviations."""
    return (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-12)


def _rank(z: Array) -> float:
    """Of the data's largest departure among those of the histories."""
    largest = abs(z).max(axis=1)
    return float(np.mean(largest >= largest[0]))


def _with_verdicts(table: pd.DataFrame, scores: list[Array]) -> pd.DataFrame:
    """Rank each curve's departure among its own histories, and among the worst of all curves."""
    worst = np.max([abs(z).max(axis=1) for z in scores], axis=0, initial=0)
    rows = []
    for z in scores:
        by_window = [np.mean(worst >= abs(x)) for x in z[0]]
        adjusted = min(by_window)
        side = "above" if max(z[0], key=abs) > 0 else "below"
        rows += [(_rank(z), adjusted, adjusted > REJECTED, side, p) for p in by_window]
    verdicts = pd.DataFrame(
        rows, columns=["p_value", "p_adjusted", "fits", "departure", "p_window"]
    )
    return table.join(verdicts.astype({"fits": bool}))
