"""Banks with several time scales. Nothing here uses the library.

A bank is a sum of independent sources of losses. Its true correlations and capital are those of a
long simulation.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .moving import DAYS, YEARS

LEAD = 10  # years before a record, in which its first losses may have been caused
SIGMA = 0.5  # of the lognormal amounts
WINDOWS = {"day": 1 / 365, "month": 1 / 12, "year": 1}
CHUNK, CHUNKS, DAILY_CHUNKS = 2000, 50, 2  # the long simulation has 100,000 years

# Given a generator, a number of years and of categories: the times of each category's losses.
Source = Callable[[np.random.Generator, float, int], Sequence[np.ndarray]]


def _arrivals(rng: np.random.Generator, rate: float, years: float) -> np.ndarray:
    return rng.uniform(-LEAD, years, rng.poisson(rate * (LEAD + years)))


def luck(rate: float) -> Source:
    return lambda rng, years, n: [_arrivals(rng, rate, years) for _ in range(n)]


def shocks(rate: float, size: float, tau: float, c: float, lag: float = 0) -> Source:
    """Clusters, of which a share c is common to all. Odd categories feel them ``lag`` later."""

    def source(rng: np.random.Generator, years: float, n: int) -> list[np.ndarray]:
        common, times = _arrivals(rng, c * rate / size, years), []
        for j in range(n):
            causes = np.r_[common + lag * (j % 2), _arrivals(rng, (1 - c) * rate / size, years)]
            causes = causes.repeat(rng.poisson(size, len(causes)))
            times.append(causes + rng.exponential(tau, len(causes)))
        return times

    return source


def echoes(rate: float, delay: float = 0) -> Source:
    """Events with one loss in every category, each after its own wait. All are Poisson alone."""

    def source(rng: np.random.Generator, years: float, n: int) -> list[np.ndarray]:
        events = _arrivals(rng, rate, years)
        return [events + rng.exponential(delay, len(events)) for _ in range(n)]

    return source


def hawkes(rate: float, own: float, other: float, tau: float) -> Source:
    """Each loss causes so many more in its own category, and so many among the others."""

    def source(rng: np.random.Generator, years: float, n: int) -> list[np.ndarray]:
        times = _arrivals(rng, n * rate * (1 - own - other), years)
        generations = [(times, rng.integers(n, size=len(times)))]
        while len(generations[-1][0]):
            children = rng.poisson(own + other, len(generations[-1][0]))
            times, kinds = (x.repeat(children) for x in generations[-1])
            moves = rng.random(len(times)) < other / (own + other)
            kinds = (kinds + moves * rng.integers(1, n, len(times))) % n
            generations.append((times + rng.exponential(tau, len(times)), kinds))
        times, kinds = map(np.concatenate, zip(*generations, strict=True))
        return [times[kinds == j] for j in range(n)]

    return source


def spells(rate: float, length: float, opposed: bool = False) -> Source:
    """Losses that come only in every other spell. If ``opposed``, odd categories take the rest."""

    def source(rng: np.random.Generator, years: float, n: int) -> list[np.ndarray]:
        switches, times = np.sort(_arrivals(rng, 1 / length, years)), []
        for j in range(n):
            possible = _arrivals(rng, 2 * rate, years)
            times.append(possible[switches.searchsorted(possible) % 2 == opposed * (j % 2)])
        return times

    return source


def cycle(rate: float, period: float) -> Source:
    """A rate that follows one wave, whose phase is random in each decade."""

    def source(rng: np.random.Generator, years: float, n: int) -> list[np.ndarray]:
        phases, times = rng.random(int(years / YEARS) + 1), []
        for _ in range(n):
            possible = rng.uniform(0, years, rng.poisson(2 * rate * years))
            wave = np.cos(2 * np.pi * (possible / period + phases[(possible / YEARS).astype(int)]))
            times.append(possible[2 * rng.random(len(possible)) < 1 + wave])
        return times

    return source


class Mixture(NamedTuple):
    sources: tuple[Source, ...]
    categories: int = 2

    def times(self, rng: np.random.Generator, years: float) -> list[np.ndarray]:
        parts = zip(*(x(rng, years, self.categories) for x in self.sources), strict=True)
        return [x[(x >= 0) & (x < years)] for x in map(np.concatenate, parts)]

    def history(self, rng: np.random.Generator) -> pd.DataFrame:
        tables = []
        for j, times in enumerate(self.times(rng, YEARS)):
            dates = DAYS[(times / YEARS * len(DAYS)).astype(int)]
            amounts = rng.lognormal(3, SIGMA, len(times))
            tables.append(pd.DataFrame({"date": dates, "category": f"x{j}", "amount": amounts}))
        return pd.concat(tables, ignore_index=True)


class Truth(NamedTuple):
    correlations: dict[tuple[str, str], np.ndarray]  # by kind of total and window
    capital: float  # the one-year value at risk at 99.9%


def truth(bank: Mixture) -> Truth:
    rng = np.random.default_rng(0)
    totals: dict[tuple[str, str], list[np.ndarray]] = {}
    for chunk in range(CHUNKS):
        times = bank.times(rng, CHUNK)
        amounts = [rng.lognormal(3, SIGMA, len(x)) for x in times]
        for name, window in WINDOWS.items():
            if window < 1 and chunk >= DAILY_CHUNKS:
                continue
            places, size = [(x / window).astype(int) for x in times], round(CHUNK / window)
            for of, weights in {"counts": [None] * len(times), "amounts": amounts}.items():
                sums = [np.bincount(at, x, size) for at, x in zip(places, weights, strict=True)]
                totals.setdefault((of, name), []).append(np.array(sums))
    correlations = {key: np.corrcoef(np.hstack(x)) for key, x in totals.items()}
    yearly = np.hstack(totals["amounts", "year"]).sum(axis=0)
    return Truth(correlations, float(np.quantile(yearly, 0.999)))


KINDS = {
    "The paper's kind": (shocks(100, 8, 0.25, 0.85),),
    "Same-day events beside slow shocks": (shocks(40, 1, 0, 1), shocks(60, 8, 0.5, 0.85)),
    "Memories of a week and of eight months": (shocks(40, 2, 0.02, 0.8), shocks(80, 12, 0.67, 0.9)),
    "One category leads by a quarter": (shocks(80, 6, 0.05, 1, lag=0.25),),
    "Hawkes": (hawkes(100, 0.3, 0.35, 0.08),),
    "Unshared heaps beside slow shocks": (shocks(40, 3, 0, 0), shocks(80, 10, 0.4, 0.9)),
    "Unshared heaps alone": (shocks(60, 4, 0, 0), luck(30)),
    "Same-day pairs beside unshared clusters": (echoes(30), shocks(70, 5, 0.25, 0)),
    # These break the estimator's assumptions, and had no part in choosing its prior.
    "Echoes after two months": (echoes(60, 1 / 6), luck(40)),
    "Opposed weeks, shared years": (spells(50, 0.03, opposed=True), spells(30, 1), luck(20)),
    "A cycle of three years": (cycle(30, 3), luck(70)),
}
