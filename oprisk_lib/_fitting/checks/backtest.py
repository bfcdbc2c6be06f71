"""Forecast each next period's count and amount from the past alone."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..._model import ShotNoise, shared_kernel
from ..dependence import SharedShocks
from ..frequency import DAY, MONTHS, FrequencyFit
from .amounts import COLUMNS as AMOUNTS
from .amounts import Amounts

MOST_ORIGINS, FEWEST_ORIGINS = 12, 4
FITS = 120  # fewer origins are used where categories × origins would pass this
_FORECAST = ["mean", "low", "high", "log_score"]
COLUMNS = ["start", "end", "observed", *_FORECAST, *(f"poisson_{name}" for name in _FORECAST)]


def backtest(fit: FrequencyFit, amounts: Amounts) -> pd.DataFrame:
    """Refit at each origin, and forecast the total count and amount of the next calendar period.

    Periods are years where that gives five forecasts, and else quarters or what the dates allow;
    the latest twelve are used. Those with a gap, or still being reported, are passed over. The
    first fit has two years and a third of the record at least, and with fewer than three
    forecasts the result is empty.

    ``mean``, ``low``, ``high`` (95%) and ``log_score`` are for the model as capital uses it, times
    the period's season and exposure. The ``poisson_`` columns are for a constant rate. Both
    forecasts include the error in their estimated rates. A higher log score is better.
    The ``amount`` columns hold the period's total loss, and its forecast.
    """
    periods, rows = fit.bank.periods, []
    observed = fit.observed.mul(periods.exposure > 0, axis=0)
    most = np.clip(FITS // observed.shape[1], FEWEST_ORIGINS, MOST_ORIGINS)
    for at, stop in _targets(fit)[-most:]:
        past = observed.iloc[:at]
        if not (seen := past.to_numpy().sum()):
            continue
        before = periods.before(at)
        recorded = {name: shares[:at] for name, shares in fit.recorded.items()}
        earlier = FrequencyFit(past.loc[:, past.any()], before, fit.rate_level, recorded, 100)
        lengths, actual = periods.lengths[at:stop], int(observed.iloc[at:stop].to_numpy().sum())
        exposure = [fit.categories[j].record.periods.exposure[at:stop] for j in earlier.categories]
        ours = _moments(SharedShocks(earlier, 20, 256), lengths, np.array(exposure))
        share = lengths.sum() / before.years
        plain = seen * share, seen * share * (1 + share)
        dates = periods.first_day(at), periods.first_day(stop) - DAY
        scores = *_score(actual, *ours), *_score(actual, *plain)
        rows.append((*dates, actual, *scores, *amounts.forecast(at, stop, *ours)))
    return pd.DataFrame(rows, columns=[*COLUMNS, *AMOUNTS])


def _targets(fit: FrequencyFit) -> list[tuple[int, int]]:
    """Where each whole year, or shorter period, that has enough history starts and stops."""
    periods, settled = fit.bank.periods, fit.bank.settled
    history = np.r_[0, np.cumsum(periods.lengths * (periods.exposure > 0))]
    days = periods.starts.append(pd.DatetimeIndex([periods.end + DAY]))
    ready = days.is_month_start & (history >= max(1.99, history[settled] / 3))
    for months in (12, max(3, MONTHS.get(periods.resolution, 1))):
        edges = np.flatnonzero((ready & ((days.month - 1) % months == 0))[: settled + 1]).tolist()
        whole = [(at, stop) for at, stop in pairwise(edges) if periods.exposure[at:stop].all()]
        if len(whole) >= 5:
            break
    return whole if len(whole) >= 3 else []


def _moments(found: SharedShocks, lengths: Array, exposure: Array) -> tuple[float, float]:
    """The mean and variance of the total count over the periods that follow the fit.

    ``exposure`` has a row a category.
    """
    fit, window, names = found.timing, lengths.sum(), list(found.timing.categories)
    means, variance = np.empty(len(names)), 0.0
    for j, category in enumerate(fit.categories.values()):
        season = category.level.baseline.factors("season")[-fit.periods.in_a_year :]
        season = np.resize(season / season.mean(), len(lengths))
        means[j] = max(category.level.rate * np.sum(lengths * exposure[j] * season), 1e-9)
        variance += means[j] + means[j] ** 2 * category.level.variances.mean()

    clustered = {name: f for name, f in fit.frequencies.items() if isinstance(f, ShotNoise)}
    for group, rate in [*(((j,), f.gamma) for j, f in clustered.items()), *found.shocks.items()]:
        a, tau, usual = np.array(
            [(f.a, f.tau, f.rate) for f in map(clustered.__getitem__, group)]
        ).T
        busier = np.sqrt(means[[names.index(j) for j in group]] / (usual * window))
        kernel = rate * shared_kernel(window, a * busier, tau)
        variance += kernel.sum() - (kernel.trace() if len(group) > 1 else 0)
    return float(means.sum()), float(variance)


def _score(actual: int, mean: float, variance: float) -> tuple[float, int, int, float]:
    """The mean, 95% band and log probability under the negative binomial with these moments."""
    from scipy.stats import nbinom

    p = min(mean / variance, 1 - 1e-9)
    law = nbinom(mean * p / (1 - p), p)
    low, high = law.ppf([0.025, 0.975])
    return mean, int(low), int(high), float(law.logpmf(actual))
