"""Which parts of the baseline stand out from the clustering, and the rate that capital uses."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._base.validate import Array
from .baseline import YEARS_FOR_SEASON, Baseline
from .changes import LONGEST_DELAY
from .clustering import Clustering
from .record import Record
from .spectrum import covariances
from .weights import Picks

FAR_ABOVE = 1.5  # times the busiest observed: a fitted rate beyond it is the curve's own doing


@dataclass(frozen=True, eq=False)
class Level:
    baseline: Baseline  # with only the terms that are shown
    basis: str  # "last year", "earlier level", "average" or "busiest observed"
    rate: float
    latest: float  # the fitted level of the last year
    interval: tuple[float, float]  # with no clustering but what is shown
    variances: Array  # of the log rate, one for each draw of the clustering

    def shows(self, name: str) -> bool:
        return bool(self.baseline.terms[name].size)


def fit_level(record: Record, clustering: Clustering, shown: bool, rate_level: str) -> Level:
    """Drop the terms that clustering or chance explain, then read off the rate.

    Every p-value and the interval average over the uncertainty in the clustering shown.
    """
    possible = clustering.sizes, clustering.memories
    assumed = possible if shown else (np.zeros(1), np.ones(1))
    generous, baseline = record.baseline, _pruned(record.baseline, assumed)
    periods, degree = baseline.periods, baseline.terms["trend"].shape[1]
    used = np.flatnonzero(periods.exposure)
    years = np.split(used[::-1], range(periods.in_a_year, len(used), periods.in_a_year))
    years = [x for x in years[:LONGEST_DELAY] if len(x) == len(years[0])]  # the last comes first
    levels = np.array([_level(baseline, year) for year in years])
    average = baseline.counts.sum() / (periods.lengths @ periods.exposure)

    year = 0 if rate_level == "falling" or levels[0] > 0.98 * levels.max() else levels.argmax()
    steady = not degree and not np.ptp(record.steps[used])
    # A curve that dives towards 0 is no forecast.
    lowest = average * (1 if year else 0.05 * (not baseline.counts[years[0]].any()))
    if rate_level == "average" or steady or levels[year] <= lowest:
        basis, rate, finer, at, bias, share = "average", average, baseline, used, 0, 1
    else:
        basis, rate, at = "earlier level" if year else "last year", levels[year], years[year]
        # A point of a curve depends on the bend that was dropped, so its error is measured with
        # that bend put back, and includes the distance between the two curves.
        finer = baseline.refit(trend=generous.terms["trend"][:, : degree + bool(degree)])
        bias = np.log(rate / _level(finer, at)) ** 2
        # Only the time between two jumps says what the level there was.
        alike = np.union1d(at, np.flatnonzero(record.steps == record.steps[at[0]]))
        share = baseline.by_period[alike].sum() / baseline.by_period.sum()
    means = finer.by_period[at] / (1 if basis == "average" else periods.exposure[at])
    gradient = means @ finer.design[at] / means.sum()
    narrow, wide = (
        covariances(finer, *draws) @ gradient @ gradient / share + bias
        for draws in (assumed, possible)
    )
    if rate > FAR_ABOVE * (busiest := _busiest(record)):
        basis, rate = "busiest observed", busiest
    rate, latest = float(rate * record.dilution), float(levels[0])
    return Level(baseline, basis, rate, latest, _interval(rate, narrow), wide)


def _pruned(baseline: Baseline, draws: tuple[Array, Array]) -> Baseline:
    def p_value(columns: slice) -> float:
        beta = baseline.coefficients[columns]
        spread = covariances(baseline, *draws)[:, columns, columns]
        spread = spread + 1e-12 * np.eye(len(beta))
        return float(special.chdtrc(len(beta), np.linalg.solve(spread, beta) @ beta).mean())

    long_enough = baseline.periods.years >= YEARS_FOR_SEASON
    while degree := baseline.terms["trend"].shape[1]:
        # A bend moves the end of the curve far more than a slope does, so it needs more evidence.
        if long_enough and p_value(slice(degree, degree + 1)) < (0.05 if degree == 1 else 0.01):
            break
        baseline = baseline.refit(trend=baseline.terms["trend"][:, :-1])
    season = baseline.terms["season"]
    if season.size and p_value(baseline.columns("season")) >= 0.05:
        baseline = baseline.refit(season=season[:, :0])
    return baseline


def _level(baseline: Baseline, at: Picks) -> float:
    """The fitted yearly rate over some periods, at the last exposure."""
    periods = baseline.periods
    return float(np.sum(baseline.by_period[at] / periods.exposure[at]) / periods.lengths[at].sum())


def _busiest(record: Record) -> float:
    """The highest rate observed over a year, or over a third of a record under three years long."""
    periods = record.window
    exposure = (periods.lengths * periods.exposure)[periods.exposure > 0]
    run = np.ones(max(min(periods.in_a_year, len(exposure) // 3), 1))
    counts = np.convolve(record.counts[periods.exposure > 0], run, "valid")
    return float(np.max(counts / np.convolve(exposure, run, "valid")))


def _interval(rate: float, variances: Array) -> tuple[float, float]:
    """The exact Poisson interval, for the number of independent events that is as precise."""
    errors = np.sqrt(variances)
    reach = np.geomspace(errors.min(), 3 * errors.max(), 200)
    covered = special.ndtr(reach[:, None] / errors).mean(axis=1)
    half = np.interp(special.ndtri(0.975), special.ndtri(np.minimum(covered, 1 - 1e-12)), reach)
    events = (special.ndtri(0.975) / half) ** 2
    low, high = special.gammaincinv([events, events + 1], [0.025, 0.975]) * rate / events
    return float(low), float(high)
