"""Capital when the sizes of losses move, and how often steady sizes seem to.

Histories and truths are made here, without the library. Tails are light, so that the error from
the sizes' movement is not lost in that from the tail. The rival is the same fit, given the same
losses with their amounts shuffled over the dates: it sees no movement.

    make benchmarks ONLY=sizes_study
"""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import oprisk_lib as op

from . import banks
from ._timing import HISTORIES, SEED, Row
from .moving import DAYS, END, START, Level

STEADY_HISTORIES = 100
FOUND = {"size change", "swing", "own swing", "threshold change"}


class Case(NamedTuple):
    """Poisson categories. Their rates and law are today's, before the threshold takes its toll."""

    rates: Any
    law: Any
    threshold: float = 0
    swing: Level = Level()
    growth: float = 0
    step: float = 1  # the factor by which sizes rose, six years in
    told: bool = False  # whether the fit is given the growth as inflation

    def history(self, rng: np.random.Generator) -> pd.DataFrame:
        counts = rng.poisson(np.multiply(self.rates, 10))
        days = rng.integers(len(DAYS), size=counts.sum())
        ages = (len(DAYS) - 1 - days) / 365.25 - (0 if self.told else 0.5)  # or last year's level
        level = self.swing.path(rng)[days] * (1 + self.growth) ** -ages
        level[DAYS.year[days] < 2017] /= self.step
        amounts = level * self.law.rvs(len(days), random_state=rng)
        names = np.repeat([f"x{j}" for j in range(len(counts))], counts)
        events = pd.DataFrame({"date": DAYS[days], "category": names, "amount": amounts})
        return events[amounts >= self.threshold]

    def truth(self) -> float:
        """The 99.9% value at risk of 200,000 simulated years."""
        rng, totals, days = np.random.default_rng(0), [], 365 * 2000
        for _ in range(100):
            at = rng.integers(days, size=rng.poisson(2000 * np.sum(self.rates)))
            amounts = self.swing.path(rng, days)[at] * self.law.rvs(len(at), random_state=rng)
            totals.append(np.bincount(at // 365, amounts * (amounts >= self.threshold)))
        return float(np.quantile(np.concatenate(totals), 0.999))


LOGNORMAL, WEIBULL = stats.lognorm(0.8, scale=3e4), stats.weibull_min(1, scale=6e4)
SEVEN, SWING = 150 * banks.TYPES, Level(0.25, 0.5)
CASES = {
    "Steady, 2 categories": Case([150, 150], LOGNORMAL),
    "Swing of 25%, 2 categories": Case([150, 150], LOGNORMAL, swing=SWING),
    "Swing of 25%, 1 category of 60": Case([60], LOGNORMAL, swing=SWING),
    "Swing of 25%, 7 categories, threshold": Case(SEVEN, WEIBULL, 2e4, SWING),
    "Swing of 40% and 1.5 years": Case([150, 150], LOGNORMAL, swing=Level(0.4, 1.5)),
    "Growth of 5%, 1 category of 60": Case([60], LOGNORMAL, growth=0.05),
    "Growth of 10%, 2 categories": Case([150, 150], LOGNORMAL, growth=0.1),
    "Growth of 5%, 7 categories, threshold": Case(SEVEN, WEIBULL, 2e4, growth=0.05),
    "Growth of 10%, 7 categories, threshold": Case(SEVEN, WEIBULL, 2e4, growth=0.1),
    "The same, given as inflation": Case(SEVEN, WEIBULL, 2e4, growth=0.1, told=True),
    "A step of 1.5, 2 categories": Case([150, 150], LOGNORMAL, step=1.5),
}
STEADY = {
    "Lognormal, 1 category of 60": Case([60], LOGNORMAL),
    "Weibull, 7 categories, threshold": Case(SEVEN, WEIBULL, 2e4),
    "Pareto, 7 categories, threshold": Case(SEVEN, stats.pareto(1.4, scale=2e4)),
    "Lognormal with σ = 2, 3 categories of 10": Case([10] * 3, stats.lognorm(2)),
}


def trial(seed: tuple[int, int, int]) -> list[float]:
    """The estimate, its interval, the rival's estimate, and whether any movement was found."""
    rng, case = np.random.default_rng(seed), [*CASES.values()][seed[1]]
    events, options = case.history(rng), {"start": START, "end": END, "threshold": case.threshold}
    fit = op.fit(events, inflation=case.growth if case.told else None, **options)
    rival = op.fit(events.assign(amount=rng.permutation(events["amount"])), **options)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        total = fit.capital(draws=400).iloc[-1]
        blind = op.loss_distribution(rival.model, rtol=1e-3).value_at_risk(0.999)
    return [*total[["var", "var_low", "var_high"]], blind, finds(fit)]


def finds(fit: op.Fit) -> bool:
    return any(note.kind in FOUND for note in fit.warnings)


def false_alarm(seed: tuple[int, int, int]) -> bool:
    events = [*STEADY.values()][seed[1]].history(np.random.default_rng([*seed, 1]))
    return finds(op.fit(events, start=START, end=END))


def run(seed: int = SEED, histories: int = HISTORIES) -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        for i, (name, truth) in enumerate(
            zip(CASES, pool.map(Case.truth, CASES.values()), strict=True)
        ):
            *figures, found = np.transpose(
                [*pool.map(trial, [(seed, i, n) for n in range(histories)])]
            )
            estimate, low, high, rival = np.divide(figures, truth)
            median, covers = np.median(estimate), np.mean((low <= 1) & (high >= 1))
            measured = (
                f"found {found.mean():.0%}; median {median:.2f}, "
                f"the rival's {np.median(rival):.2f}; covers {covers:.0%}; "
                f"spans {np.median(high / low):.1f}×"
            )
            met = abs(median - 1) <= 0.1 and covers >= 0.9
            yield Row(name, "true capital", measured, "median 0.9–1.1; covers 90%", met)
        for i, name in enumerate(STEADY):
            found = np.mean(
                [*pool.map(false_alarm, [(seed, i, n) for n in range(STEADY_HISTORIES)])]
            )
            yield Row(name, "steady sizes", f"found {found:.0%}", "at most 5%", found <= 0.05)
