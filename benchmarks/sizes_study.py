"""Capital when the sizes of losses move, and how often steady sizes seem to.

Histories and truths are made here, without the library. Tails are light, so that the error from
the sizes' movement is not lost in that from the tail. The rival is the same fit, given the same
losses with their amounts shuffled over each category's dates: it sees no movement.

    make benchmarks ONLY=sizes_study
"""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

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
    collected: Any = None  # the chance that each amount is still collected after those six years

    def history(self, rng: np.random.Generator) -> pd.DataFrame:
        counts = rng.poisson(np.multiply(self.rates, 10))
        days = rng.integers(len(DAYS), size=counts.sum())
        ages = (len(DAYS) - 1 - days) / 365.25 - (0 if self.told else 0.5)  # or last year's level
        level = self.swing.path(rng)[days] * (1 + self.growth) ** -ages
        early = DAYS.year[days] < 2017
        level[early] /= self.step
        amounts = level * self.law.rvs(len(days), random_state=rng)
        names = np.repeat([f"x{j}" for j in range(len(counts))], counts)
        kept = amounts >= self.threshold
        if self.collected:
            kept &= early | (rng.random(len(days)) < self.collected(amounts))
        return pd.DataFrame({"date": DAYS[days], "category": names, "amount": amounts})[kept]

    def totals(self, rng: np.random.Generator) -> np.ndarray:
        """Of 200,000 simulated years."""
        totals, days = [], 365 * 2000
        for _ in range(100):
            at = rng.integers(days, size=rng.poisson(2000 * np.sum(self.rates)))
            amounts = self.swing.path(rng, days)[at] * self.law.rvs(len(at), random_state=rng)
            totals.append(np.bincount(at // 365, amounts * (amounts >= self.threshold), 2000))
        return np.concatenate(totals)


class Mixed(NamedTuple):
    """A bank of independent parts."""

    parts: list[Case]
    merged: bool = False  # whether the file puts them all in one category
    mistyped: bool = False  # whether the last loss is dated eight years late
    before: Case | None = None  # another business, which stands for the first six years
    threshold: float = 0
    told: bool = False

    def history(self, rng: np.random.Generator) -> pd.DataFrame:
        tables = [x.history(rng) for x in self.parts]
        for at, table in enumerate(tables):
            table["category"] = "all" if self.merged else f"part {at} " + table["category"]
        events = pd.concat(tables, ignore_index=True)
        if self.before:
            old = self.before.history(rng).assign(category=events["category"].iloc[0])
            events = pd.concat([old.query("date < '2017'"), events.query("date >= '2017'")])
        if self.mistyped:
            events.loc[events["date"].idxmax(), "date"] += pd.DateOffset(years=8)
        return events

    def totals(self, rng: np.random.Generator) -> np.ndarray:
        return sum(x.totals(rng) for x in self.parts)


def truth(case: Case | Mixed) -> float:
    return float(np.quantile(case.totals(np.random.default_rng(0)), 0.999))


def above_20_000(amounts: np.ndarray) -> np.ndarray:
    return amounts >= 2e4


def seldom_below_20_000(amounts: np.ndarray) -> np.ndarray:
    return special.expit(2 * np.log(amounts / 2e4))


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
# Categories of very unequal money, and other traps for a level that is read from typical losses.
SMALL, WIDE, STRONG = stats.lognorm(0.8, scale=1e3), stats.lognorm(1.2, scale=1e4), Level(0.4, 0.5)
BUSY, MONEY = Case([150] * 3, SMALL), Case([40], stats.lognorm(0.8, scale=3e5))
TRAPS = {
    "Three busy categories swing; the money is steady": Mixed([BUSY._replace(swing=STRONG), MONEY]),
    "Only the money swings": Mixed([BUSY, MONEY._replace(rates=[150], swing=STRONG)]),
    "One category stops collecting small losses": Mixed(
        [Case([200], WIDE, collected=above_20_000), Case([100], WIDE)]
    ),
    "Growth of 10%, and one date eight years late": Mixed(
        [Case([150], LOGNORMAL, growth=0.1)], mistyped=True
    ),
    "Small losses are collected less often": Case([200], WIDE, collected=seldom_below_20_000),
    "Three busy categories grow; the money is steady": Mixed([BUSY._replace(growth=0.1), MONEY]),
    "Small losses grow beside steady large ones": Mixed(
        [Case([150], stats.lognorm(0.8, scale=1e4), growth=0.1), Case([50], LOGNORMAL)], merged=True
    ),
    "Many small losses give way to few large ones": Mixed(
        [MONEY], before=Case([150], stats.gamma(9))
    ),
    "Two categories swing independently": Mixed([Case([150], LOGNORMAL, swing=STRONG)] * 2),
}
STEADY = {
    "Lognormal, 1 category of 60": Case([60], LOGNORMAL),
    "Weibull, 7 categories, threshold": Case(SEVEN, WEIBULL, 2e4),
    "Pareto, 7 categories, threshold": Case(SEVEN, stats.pareto(1.4, scale=2e4)),
    "Lognormal with σ = 2, 3 categories of 10": Case([10] * 3, stats.lognorm(2)),
}


def trial(seed: tuple[int, int, int]) -> list[float]:
    """The estimate, its interval, the rival's estimate, and whether any movement was found."""
    rng, case = np.random.default_rng(seed), [*(CASES | TRAPS).values()][seed[1]]
    events = case.history(rng)
    options = {"start": START, "end": max(events["date"].max(), DAYS[-1])}
    options |= {"threshold": case.threshold}
    fit = op.fit(events, inflation=case.growth if case.told else None, **options)
    shuffled = events.groupby("category")["amount"].transform(rng.permutation)
    rival = op.fit(events.assign(amount=shuffled), **options)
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
        truths = pool.map(truth, (CASES | TRAPS).values())
        for i, (name, true) in enumerate(zip(CASES | TRAPS, truths, strict=True)):
            trials = pool.map(trial, [(seed, i, n) for n in range(histories)])
            *figures, found = np.transpose([*trials])
            estimate, low, high, rival = np.divide(figures, true)
            median, covers = np.median(estimate), np.mean((low <= 1) & (high >= 1))
            measured = (
                f"found {found.mean():.0%}; median {median:.2f}, "
                f"the rival's {np.median(rival):.2f}; covers {covers:.0%}; "
                f"spans {np.median(high / low):.1f}×; "
                f"at an end {np.mean((estimate == low) | (estimate == high)):.0%}"
            )
            within = 0.15 if name in TRAPS else 0.1
            met = abs(median - 1) <= within and covers >= 0.9
            yield Row(name, "true capital", measured, f"within {within:.0%}; covers 90%", met)
        for i, name in enumerate(STEADY):
            found = np.mean(
                [*pool.map(false_alarm, [(seed, i, n) for n in range(STEADY_HISTORIES)])]
            )
            yield Row(name, "steady sizes", f"found {found:.0%}", "at most 5%", found <= 0.05)
