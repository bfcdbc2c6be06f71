"""Which terms of the baseline stand out from the clustering, and the rate that capital uses.

The rate is the baseline's mean over one year, or over the whole record. Its logarithm has the
variance dᵀ Cov(β) d, where d is its gradient in β, and Cov(β) allows for the clustering. Today's
rate also depends on the next term of the trend, which was too slight to show. So Cov(β) is taken
with that term put back.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._base.validate import Array
from ..series import ENDS, TWO_YEARS, Baseline, Mask, covariances
from .changes import LONGEST_DELAY
from .record import Record

# The p-values at which a term is shown. A bend moves the end of the curve far more than a slope.
SHOWN, BEND_SHOWN = 0.05, 0.01
SAME = 0.02  # two rates this close are one
FAR_ABOVE = 1.5  # times the busiest observed: a fitted rate beyond it is the curve's own doing


def shown_terms(baseline: Baseline, F: Array) -> Baseline:
    """Drop the terms that chance or clustering explain, by Wald tests averaged over draws of F."""

    def p_value(columns: slice) -> float:
        beta = baseline.solution[0][columns]
        cov = covariances(baseline, F)[:, columns, columns] + 1e-12 * np.eye(len(beta))
        return float(special.chdtrc(len(beta), np.linalg.solve(cov, beta) @ beta).mean())

    while degree := baseline.terms["trend"].shape[1]:
        limit = SHOWN if degree == 1 else BEND_SHOWN
        if baseline.periods.lasts(TWO_YEARS) and p_value(slice(degree, degree + 1)) < limit:
            break
        baseline = baseline.having(trend=baseline.terms["trend"][:, :-1])
    season = baseline.terms["season"]
    if season.size and p_value(baseline.columns("season")) >= SHOWN:
        baseline = baseline.having(season=season[:, :0])
    return baseline


def with_slope(shown: Baseline, generous: Baseline) -> Baseline:
    """The terms that are shown and a straight trend, so that shared growth is no correlation."""
    degree = max(shown.terms["trend"].shape[1], 1)
    return shown.having(trend=generous.terms["trend"][:, :degree])


class RateLevel(NamedTuple):
    rate: float
    basis: str  # "last year", "earlier level", "average" or "busiest observed"
    latest: float  # the fitted level of the last year
    interval: Array  # under the model
    variances: Array  # of the log rate, for each draw of what is possible


def find_level(
    record: Record, baseline: Baseline, rate_level: str, assumed: Array, possible: Array
) -> RateLevel:
    """``baseline`` has the terms that are shown, and ``assumed`` the draws of F that are."""
    periods, active = baseline.periods, baseline.active
    observed = periods.binned(periods.observed)
    in_a_year = min(round(1 / periods.width), active.sum())
    age = np.where(active, (active.sum() - np.cumsum(active)) // in_a_year, -1)
    years = [age == i for i in range(min(LONGEST_DELAY, active.sum() // in_a_year))]
    levels = [float(np.mean(baseline.m[year] / observed[year])) for year in years]
    average = baseline.n.sum() / observed.sum()

    # A fall in the last years may be late reporting, so the highest of them counts.
    fell = rate_level != "falling" and levels[0] <= (1 - SAME) * max(levels)
    i = int(np.argmax(levels)) if fell else 0
    degree = baseline.terms["trend"].shape[1]
    finer = baseline.having(trend=record.baseline.terms["trend"][:, : degree + 1])
    changed = degree or np.ptp(record.steps[active])
    dived = levels[i] <= average and (fell or not baseline.n[years[0]].any())
    if rate_level == "average" or not changed or dived:
        rate, basis, bias = average, "average", 0
        variance = _variances(baseline, active, record, assumed).mean()
    else:
        rate, basis = levels[i], "earlier level" if fell else "last year"
        bias = np.log(finer.m[years[i]].sum() / baseline.m[years[i]].sum())
        variance = _variances(finer, years[i], record, assumed).mean() + bias**2
    variances = _variances(finer, active if rate_level == "average" else years[i], record, possible)
    if rate > FAR_ABOVE * (busiest := _busiest(record)):
        rate, basis = busiest, "busiest observed"

    # A final silence counts as time with no losses, as far as late reporting cannot excuse it.
    recorded = record.periods.years
    excused = 0 if record.falling else min(LONGEST_DELAY, recorded)
    rate *= recorded / (recorded + max(record.silence - excused, 0))

    # The exact Poisson interval, for the number of independent events that is as precise.
    interval = special.gammaincinv([1 / variance, 1 / variance + 1], ENDS) * variance * rate
    return RateLevel(float(rate), basis, levels[0], interval, variances + bias**2)


def _variances(baseline: Baseline, bins: Mask, record: Record, F: Array) -> Array:
    """Of the log rate over some bins. Only the time between two jumps says what its level is."""
    d = np.average(baseline.X[bins], axis=0, weights=baseline.m[bins])
    alike = bins | (record.steps == record.steps[bins][-1])
    return covariances(baseline, F) @ d @ d * baseline.m.sum() / baseline.m[alike].sum()


def _busiest(record: Record) -> float:
    """The highest rate observed over a year, or over a third of a record under three years long."""
    periods, recorded = record.periods, record.periods.exposure > 0
    run = np.ones(np.clip(recorded.sum() // 3, 1, periods.in_a_year))
    n, e = (np.convolve(x[recorded], run, "valid") for x in (record.counts, periods.observed))
    return float(np.max(n / e))
