"""Forecast each next period's count and amount from the past alone."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ..counts import FrequencyFit
from ..dependence import Pairs, Sharing, Swings
from ..level import Movement
from ..record import Policy, Record
from ..series import DAY, ENDS, MONTHS, SLACK, TWO_YEARS
from ..severity import Assumptions, draw_banks
from .forecast import Forecast
from .stages import evidence

MOST_ORIGINS = 12
FEWEST_ORIGINS = 4
FITS = 120  # fewer origins are used where categories × origins would pass this
HISTORIES = 100  # for each fit's test of clustering, which need only say yes or no
LAWS = 200  # draws of its law of sizes
PARTICLES = 256  # for each of its pairs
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
        forecast = _from(record.before(at), policy, given)
        window = periods.lengths[at:stop].sum()
        observed = [record.kept[name].periods.observed[at:stop].sum() for name in forecast.outlooks]
        floor = record.floors[at:stop].mean()
        futures = forecast.simulate(window, 0, at, np.divide(observed, window), floor)
        totals = futures.counts.sum(axis=1)
        ours = totals.mean() + 1e-9, totals.var() + 1e-9
        share = window / periods.before(at).years
        plain = seen * share, seen * share * (1 + share)

        actual = int(counts[at:stop].sum())
        dates = periods.first_day(at), periods.first_day(stop) - DAY
        scores = *_score(actual, *ours), *_score(actual, *plain)
        amount = record.events["amount"][record.events["period"].between(at, stop - 1)].sum()
        band = np.quantile(futures.amounts.sum(axis=1), [0.5, *ENDS])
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


def _from(past: Record, policy: Policy, given: Assumptions) -> Forecast:
    """A quick fit. It uses no scenario, and takes any swing to move all categories."""
    fit = FrequencyFit(past, policy, HISTORIES)
    pairs = Pairs([x.series for x in fit.categories.values()], most=PARTICLES)
    movement = Movement(past)
    swings = Swings(movement, Sharing(movement.scores.informative), policy)
    rng = np.random.default_rng(len(fit.reported))
    banks = draw_banks(evidence(fit, movement, swings, policy), given, LAWS, rng)
    caps = np.array([given.cap(name) for name in fit.categories])
    return Forecast(fit, pairs, replace(banks, caps=caps), swings, policy)


def _score(actual: int, mean: float, variance: float) -> tuple[float, int, int, float]:
    """The mean, 95% band and log probability under the negative binomial with these moments."""
    from scipy.stats import nbinom

    p = min(mean / variance, 1 - 1e-9)
    law = nbinom(mean * p / (1 - p), p)
    low, high = law.ppf(ENDS)
    return mean, int(low), int(high), float(law.logpmf(actual))
