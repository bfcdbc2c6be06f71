"""Forecast each next period's count and amount from the past alone."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ..counts import FrequencyFit, find_records
from ..series import DAY, ENDS, MONTHS, SLACK, TWO_YEARS
from .amounts import Amounts

MOST_ORIGINS, FEWEST_ORIGINS = 12, 4
FITS = 120  # fewer origins are used where categories × origins would pass this
HISTORIES = 100  # for each fit's test of clustering, which need only say yes or no
ENOUGH, FEWEST = 5, 3  # forecasts, to go by years, and to go by anything
FIRST_FIT = 1 / 3  # of the record, at least
_FORECAST = ["mean", "low", "high", "log_score"]
COLUMNS = ["start", "end", "observed", *_FORECAST, *(f"poisson_{name}" for name in _FORECAST)]
COLUMNS += ["amount", "amount_median", "amount_low", "amount_high"]


def backtest(fit: FrequencyFit, amounts: Amounts) -> pd.DataFrame:
    """Refit at each origin, and forecast the next calendar period, beside a constant rate."""
    periods, rows = fit.bank.periods, []
    observed = fit.observed.mul(periods.exposure > 0, axis=0)
    most = np.clip(FITS // observed.shape[1], FEWEST_ORIGINS, MOST_ORIGINS)
    for at, stop in _targets(fit)[-most:]:
        past, before = observed.iloc[:at], periods.before(at)
        if not (seen := past.to_numpy().sum()):
            continue
        recorded = {name: shares[:at] for name, shares in fit.recorded.items()}
        past = past.loc[:, past.any()]
        records = find_records(past, before, fit.bank.falling, recorded, fit.ignored)
        earlier = FrequencyFit(records, fit.rate_level, fit.ignored, HISTORIES)
        ours = _moments(earlier, fit, slice(at, stop))
        share = periods.lengths[at:stop].sum() / before.years
        plain = seen * share, seen * share * (1 + share)

        actual = int(observed.iloc[at:stop].to_numpy().sum())
        dates = periods.first_day(at), periods.first_day(stop) - DAY
        scores = *_score(actual, *ours), *_score(actual, *plain)
        rates = pd.Series(earlier.rates, [*earlier.categories])
        rows.append((*dates, actual, *scores, *amounts.forecast(at, stop, *ours, rates)))
    return pd.DataFrame(rows, columns=COLUMNS)


def _targets(fit: FrequencyFit) -> list[tuple[int, int]]:
    """Where each whole year, or else quarter, starts and stops. It is settled, and has no gap."""
    periods, settled = fit.bank.periods, fit.bank.settled
    history = np.r_[0, np.cumsum(periods.lengths * (periods.exposure > 0))][: settled + 1]
    days = periods.starts.append(pd.DatetimeIndex([periods.end + DAY]))[: settled + 1]
    ready = days.is_month_start & (history + SLACK >= max(TWO_YEARS, FIRST_FIT * history[-1]))
    for months in (12, max(3, MONTHS.get(periods.resolution, 1))):
        edges = np.flatnonzero(ready & ((days.month - 1) % months == 0)).tolist()
        whole = [(at, stop) for at, stop in pairwise(edges) if periods.exposure[at:stop].all()]
        if len(whole) >= ENOUGH:
            break
    return whole if len(whole) >= FEWEST else []


def _moments(earlier: FrequencyFit, later: FrequencyFit, ahead: slice) -> tuple[float, float]:
    """The mean and variance of the total count ahead, given only its exposure from ``later``."""
    means, errors = [], []
    for name, fit in earlier.categories.items():
        observed = later.categories[name].record.periods.observed[ahead]
        periods = fit.record.periods
        season = periods.spread(fit.baseline.factors("season"))[-periods.in_a_year :]
        means.append(fit.level.rate * observed @ np.resize(season / season.mean(), len(observed)))
        errors.append(means[-1] ** 2 * fit.level.variances.mean())
    window = later.periods.lengths[ahead].sum()
    dispersion = float(np.median(earlier.total.variance(window)))
    return sum(means) + 1e-9, dispersion * sum(means) + sum(errors) + 1e-9


def _score(actual: int, mean: float, variance: float) -> tuple[float, int, int, float]:
    """The mean, 95% band and log probability under the negative binomial with these moments."""
    from scipy.stats import nbinom

    p = min(mean / variance, 1 - 1e-9)
    law = nbinom(mean * p / (1 - p), p)
    low, high = law.ppf(ENDS)
    return mean, int(low), int(high), float(law.logpmf(actual))
