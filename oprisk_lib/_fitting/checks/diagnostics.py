"""Does the fitted frequency describe the data? Variance and correlation by window.

The bands come from histories simulated from the fit and treated exactly as the data were, with
the baseline fitted again to each. They hold for one window at a time; the p-values allow for
looking at them all. Cluster size, τ and c were tuned to these same data, so the p-values err
toward a good fit.
"""

from collections.abc import Container, Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..dependence import SharedShocks
from ..frequency import FEWEST_FOR_CLUSTERING, FrequencyFit, Process, histories

HISTORIES = 399
MOST_CATEGORIES = 8  # correlations are shown among this many, and for pairs that share shocks
FEWEST_WINDOWS = 5  # of the longest kind that must fit in the history
_WINDOWS = {  # in bins
    "week": [1, 2, 4, 8, 13, 26, 52, 104],
    "month": [1, 2, 3, 6, 12, 24],
    "quarter": [1, 2, 4, 8],
    "half-year": [1, 2, 4, 6],
    "year": [1, 2, 3, 5],
}
_BAND = ["observed", "fitted", "low", "high"]
_VERDICT = ["p_value", "p_adjusted", "fits", "departure"]


def dispersion_by_window(found: SharedShocks, rng: Any = 0) -> pd.DataFrame:
    """The variance-to-mean ratio of counts about the baseline: a row a category and window.

    Fitting a baseline takes out some variance, so each ratio is scaled to average 1 for Poisson
    counts. ``fitted``, ``low`` and ``high`` are the mean and 95% band under the fit, and
    ``poisson_low`` and ``poisson_high`` the band with no clustering. ``p_value`` and
    ``poisson_p_value`` judge a category's whole curve, ``p_adjusted`` allows for the other
    categories too, and ``fits`` says that it is above 0.05. ``departure`` says whether the data
    lie "above" or "below" the fit where they are furthest from it. Categories too thin to test
    appear only within "Total", which comes last.
    """
    fit, rng, windows = found.timing, np.random.default_rng(rng), _windows(found.timing)
    fitted, plain = (_dispersions(found, windows, rng, clustered) for clustered in (True, False))
    rows, scores = [], []
    for name in fitted:
        ratios, poisson = (x[name] / plain[name][1:].mean(axis=0) for x in (fitted, plain))
        scores.append(_surprise(np.cbrt(ratios)))  # the cube root of a variance is near normal
        poisson_p = _rank(np.abs(_surprise(np.cbrt(poisson))))
        bands = zip(windows, _band(ratios), _band(poisson), strict=True)
        rows += [(name, w * fit.periods.width, *x, *y[2:], poisson_p) for w, x, y in bands]
    columns = ["category", "window", *_BAND, "poisson_low", "poisson_high", "poisson_p_value"]
    return _with_verdicts(pd.DataFrame(rows, columns=columns), scores)


def correlation_by_window(found: SharedShocks, rng: Any = 0) -> pd.DataFrame:
    """The correlation of counts about their baselines: a row a pair and window.

    The columns are those of :func:`dispersion_by_window`. The pairs are those among the eight
    busiest categories, and any others that share shocks.
    """
    fit, rng, windows = found.timing, np.random.default_rng(rng), _windows(found.timing)
    events = fit.table["events"]
    busiest = events[events >= FEWEST_FOR_CLUSTERING].nlargest(MOST_CATEGORIES).index
    pairs = sorted({*combinations(sorted(busiest), 2), *found.shown}) if windows else []
    names = {name for pair in pairs for name in pair}
    processes = {name: x.process for name, x in fit.categories.items() if name in names}
    residuals = {name: x for name, x, _ in _residuals(found, processes, rng)}

    values = np.empty((len(pairs), HISTORIES + 1, len(windows)))
    for i, window in enumerate(windows):
        sums = {name: _moving(x, window) for name, x in residuals.items()}
        for x in sums.values():
            x /= np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-100)
        for row, (first, second) in zip(values, pairs, strict=True):
            row[:, i] = np.einsum("ij,ij->i", sums[first], sums[second])
    rows = [
        (*pair, window * fit.periods.width, *band)
        for pair, x in zip(pairs, values, strict=True)
        for window, band in zip(windows, _band(x), strict=True)
    ]
    scores = [_surprise(np.arctanh(np.clip(x, -0.999999, 0.999999))) for x in values]
    return _with_verdicts(pd.DataFrame(rows, columns=["first", "second", "window", *_BAND]), scores)


def total_label(names: Container[str]) -> str:
    """A name for the sum of the categories that none of them has."""
    label = "Total"
    while label in names:
        label += " (all categories)"
    return label


def _windows(fit: FrequencyFit) -> list[int]:
    bins = max(x.baseline.active.sum() for x in fit.categories.values())
    return [w for w in _WINDOWS[fit.periods.unit] if w * FEWEST_WINDOWS <= bins]


def _residuals(
    found: SharedShocks, processes: Mapping[str, Process], rng: np.random.Generator
) -> Iterator[tuple[str, Array, Array]]:
    """Yield each category's residuals and totals: the data in row 0, then simulated histories."""
    fit = found.timing
    gamma = {j: fit.categories[j].level.rate / p.size for j, p in processes.items() if p.size}
    sharing = {G: tuple(r / gamma[j] for j in G) for G, r in found.shocks.items() if gamma}
    for name, simulated in histories(processes, sharing, HISTORIES, rng):
        baseline = fit.categories[name].baseline
        counts = np.vstack([baseline.observed, simulated])
        yield name, baseline.residuals(counts), counts.sum(axis=1)


def _dispersions(
    shocks: SharedShocks, windows: list[int], rng: np.random.Generator, clustered: bool
) -> dict[str, Array]:
    """Summed squares of windows over the number of events: a row a history, a column a window."""
    if not windows:
        return {}
    fit = shocks.timing

    def ratios(residuals: Array, totals: Array) -> Array:
        squares = [np.sum(_moving(residuals, window) ** 2, axis=1) for window in windows]
        return np.column_stack(squares) / np.maximum(totals, 1)[:, None]

    processes = {
        name: x.process if clustered else Process(x.baseline.mean)
        for name, x in fit.categories.items()
    }
    found, pooled = {}, np.zeros((HISTORIES + 1, fit.periods.bins))
    events = np.zeros(HISTORIES + 1)
    for name, residuals, totals in _residuals(shocks, processes, rng):
        pooled += residuals
        events += totals
        if totals[0] >= FEWEST_FOR_CLUSTERING:
            found[name] = ratios(residuals, totals)
    if len(processes) > 1 and events[0] >= FEWEST_FOR_CLUSTERING:
        found[total_label(processes)] = ratios(pooled, events)
    return found


def _moving(values: Array, window: int) -> Array:
    """Sum each row over every run of ``window`` bins."""
    running = np.cumsum(values, axis=1)
    sums = running[:, window - 1 :].copy()
    sums[:, 1:] -= running[:, :-window]
    return sums


def _band(values: Array) -> Array:
    """For each window: the data's value, then the mean and 95% band of the simulated ones."""
    low, high = np.quantile(values[1:], [0.025, 0.975], axis=0)
    return np.column_stack([values[0], values[1:].mean(axis=0), low, high])


def _surprise(values: Array) -> Array:
    """Each history's largest departure over the windows, in standard deviations, signed."""
    z = (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-12)
    return z[np.arange(len(z)), np.abs(z).argmax(axis=1)]


def _rank(scores: Array) -> float:
    return float(np.mean(scores >= scores[0]))


def _with_verdicts(table: pd.DataFrame, scores: list[Array]) -> pd.DataFrame:
    """Rank each curve's departure among its own histories, and among the worst of all curves."""
    if not scores:
        return table.reindex(columns=[*table.columns, *_VERDICT]).astype({"fits": bool})
    sizes = np.abs(scores)
    adjusted = np.array([np.mean(sizes.max(axis=0) >= x[0]) for x in sizes])
    sides = ["above" if x[0] > 0 else "below" for x in scores]
    verdicts: list[Any] = [[_rank(x) for x in sizes], adjusted, adjusted > 0.05, sides]
    repeated = (np.repeat(x, len(table) // len(scores)) for x in verdicts)
    return table.assign(**dict(zip(_VERDICT, repeated, strict=True)))
