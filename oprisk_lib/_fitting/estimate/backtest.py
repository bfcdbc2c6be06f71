"""Forecast each next period's count and amount from the past alone."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ..counts import FrequencyFit
from ..record import Policy
from ..series import DAY, ENDS, MONTHS, SLACK, TWO_YEARS
from ..severity import Assumptions
from .amounts import forecast_amount

MOST_ORIGINS = 12
FEWEST_ORIGINS = 4
FITS = 120  # fewer origins are used where categories × origins would pass this
HISTORIES = 100  # for each fit's test of clustering, which need only say yes or no
ENOUGH = 5  # forecasts, to go by years
FEWEST = 3  # forecasts, for any backtest
FIRST_FIT = 1 / 3  # of the record, at least
_FORECAST = ["mean", "low", "high", "log_score"]
COLUMNS = ["start", "end", "observed", *_FORECAST, *(f"poisson_{name}" for name in _FORECAST)]
COLUMNS += ["amount", "amount_median", "amount_low", "amount_high"]


def backtest(fit: FrequencyFit, policy: Policy, given: Assumptions) -> pd.DataFrame:
    """Refit at each origin, and forecast the next calendar period, beside a constant rate."""
    record = fit.record
    periods = record.bank.periods
    counts = record.counts.sum(axis=1).to_numpy() * (periods.exposure > 0)
    most = np.clip(FITS // len(fit.categories), FEWEST_ORIGINS, MOST_ORIGINS)
    rows = []
    for at, stop in _targets(fit)[-most:]:
        if not (seen := counts[:at].sum()):
            continue
        earlier = FrequencyFit(record.before(at), policy, HISTORIES)
        ours = _moments(earlier, fit, slice(at, stop))
        window = periods.lengths[at:stop].sum()
        share = window / periods.before(at).years
        plain = seen * share, seen * share * (1 + share)

        actual = int(counts[at:stop].sum())
        dates = periods.first_day(at), periods.first_day(stop) - DAY
        scores = *_score(actual, *ours), *_score(actual, *plain)
        amount = record.events["amount"][record.events["period"].between(at, stop - 1)].sum()
        band = forecast_amount(earlier, policy, given, *ours, window, record.floors[at:stop].mean())
        rows.append((*dates, actual, *scores, amount, *band))
    return pd.DataFrame(rows, columns=COLUMNS)


def _targets(fit: FrequencyFit) -> list[tuple[int, int]]:
    """Where each whole year, or else quarter, starts and stops. It is settled, and has no gap."""
    periods = fit.record.bank.periods
    settled = fit.settled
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
    means = []
    errors = []
    for name, fit in earlier.categories.items():
        observed = later.categories[name].history.periods.observed[ahead]
        periods = fit.history.periods
        season = periods.spread(fit.baseline.factors("season"))[-periods.in_a_year :]
        means.append(fit.rate.value * observed @ np.resize(season / season.mean(), len(observed)))
        errors.append(means[-1] ** 2 * fit.rate.variances.mean())
    window = later.record.periods.lengths[ahead].sum()
    dispersion = float(np.median(earlier.total.variance(window)))
    return sum(means) + 1e-9, dispersion * sum(means) + sum(errors) + 1e-9


def _score(actual: int, mean: float, variance: float) -> tuple[float, int, int, float]:
    """The mean, 95% band and log probability under the negative binomial with these moments."""
    from scipy.stats import nbinom

    p = min(mean / variance, 1 - 1e-9)
    law = nbinom(mean * p / (1 - p), p)
    low, high = law.ppf(ENDS)
    return mean, int(low), int(high), float(law.logpmf(actual))
