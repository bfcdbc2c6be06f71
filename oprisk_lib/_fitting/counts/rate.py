"""Which terms of the baseline stand out from the clustering, and the rate that capital uses.

The rate is the baseline's mean over one year, or over the whole record. Its logarithm has the
variance dᵀ Cov(β) d, where d is its gradient in β, and Cov(β) allows for the clustering. Today's
rate also depends on the next term of the trend, which was too slight to show. So Cov(β) is taken
with that term put back.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._base.validate import Array
from ..series import ENDS, TWO_YEARS, Baseline, Mask, covariances
from .changes import LONGEST_DELAY
from .history import History

# The p-values at which a term is shown. A bend moves the end of the curve far more than a slope.
SHOWN = 0.05
BEND_SHOWN = 0.01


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


class Rate(NamedTuple):
    value: float
    interval: Array  # under the model
    variances: Array  # of the log rate, for each draw of what is possible
    latest: float  # the fitted level of the last year
    average: float
    choice: str  # "steady", or else what ``Policy.level`` chose


def find_rate(
    history: History,
    baseline: Baseline,
    choose: Callable[[bool], str],
    assumed: Array,
    possible: Array,
) -> Rate:
    """``baseline`` has the terms that are shown, and ``assumed`` the draws of F that are."""
    periods = baseline.periods
    active = baseline.active
    observed = periods.binned(periods.observed)
    last_year = active & (active.sum() - np.cumsum(active) < round(1 / periods.width))
    latest = float(np.mean(baseline.m[last_year] / observed[last_year]))
    average = baseline.n.sum() / observed.sum()

    degree = baseline.terms["trend"].shape[1]
    choice = choose(latest > average) if degree or np.ptp(history.steps[active]) else "steady"
    if choice == "followed" and not baseline.n[last_year].any():
        choice = "steady"  # a curve through an empty year gives no rate
    finer = baseline.having(trend=history.baseline.terms["trend"][:, : degree + 1])
    if choice == "followed":
        rate = latest
        bias = np.log(finer.m[last_year].sum() / baseline.m[last_year].sum())
        variance = _variances(finer, last_year, history, assumed).mean() + bias**2
    else:
        rate = average
        bias = 0
        variance = _variances(baseline, active, history, assumed).mean()
    meant = active if choose(True) == "asked" else last_year
    variances = _variances(finer, meant, history, possible) + bias**2

    # A final silence counts as time with no losses, as far as late reporting cannot excuse it.
    recorded = history.periods.years
    excused = 0 if choose(False) == "followed" else min(LONGEST_DELAY, recorded)
    rate *= recorded / (recorded + max(history.silence - excused, 0))

    # The exact Poisson interval, for the number of independent events that is as precise.
    interval = special.gammaincinv([1 / variance, 1 / variance + 1], ENDS) * variance * rate
    return Rate(float(rate), interval, variances, latest, average, choice)


def _variances(baseline: Baseline, bins: Mask, history: History, F: Array) -> Array:
    """Of the log rate over some bins. Only the time between two jumps says what its level is."""
    d = np.average(baseline.X[bins], axis=0, weights=baseline.m[bins])
    alike = bins | (history.steps == history.steps[bins][-1])
    return covariances(baseline, F) @ d @ d * baseline.m.sum() / baseline.m[alike].sum()
