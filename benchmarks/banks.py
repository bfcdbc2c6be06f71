"""Random banks whose true capital is known. Nothing here uses the library."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

THRESHOLD, RATE, YEARS = 20_000, 100, 10
# Roughly ORX's shares of events, by event type and by business line.
TYPES = np.array([0.02, 0.38, 0.13, 0.19, 0.01, 0.02, 0.25])
LINES = np.array([0.01, 0.10, 0.60, 0.10, 0.02, 0.04, 0.03, 0.10])

# A law is the amount that a share p of the recorded losses exceed, as a function of p.
Law = Callable[[np.ndarray], np.ndarray]
Maker = Callable[[np.random.Generator], Law]


def _recorded(law: stats.rv_continuous) -> Law:
    return lambda p: law.isf(p * law.sf(THRESHOLD))


def lognormal(low: float, high: float) -> Maker:
    return lambda r: _recorded(
        stats.lognorm(r.uniform(low, high), scale=np.exp(r.uniform(8.5, 11)))
    )


def gpd(low: float, high: float) -> Maker:
    return lambda r: stats.genpareto(r.uniform(low, high), THRESHOLD, r.uniform(2e4, 8e4)).isf


def weibull(r: np.random.Generator) -> Law:
    return _recorded(stats.weibull_min(r.uniform(0.6, 1.5), scale=r.uniform(3e4, 1e5)))


def gamma(r: np.random.Generator) -> Law:
    return _recorded(stats.gamma(r.uniform(0.5, 3), scale=r.uniform(2e4, 6e4)))


def log_gamma(r: np.random.Generator) -> Law:
    logs = stats.gamma(r.uniform(1.3, 2.5), scale=r.uniform(0.5, 0.7))
    return lambda p: THRESHOLD * np.exp(logs.isf(p))


def g_and_h(r: np.random.Generator) -> Law:
    """Tukey's law, without its negative half."""
    g, h, scale = r.uniform(1.4, 2), r.uniform(0.1, 0.25), r.uniform(1e4, 4e4)

    def law(p: np.ndarray) -> np.ndarray:
        z = -special.ndtri(p / 2)
        return THRESHOLD + scale * np.expm1(g * z) / g * np.exp(h * z * z / 2)

    return law


def mixture(r: np.random.Generator) -> Law:
    """Everyday lognormal losses, and a few in a hundred from a Pareto law."""
    body = stats.lognorm(r.uniform(1, 1.6), scale=np.exp(r.uniform(9.5, 10.5)))
    tail, share = stats.lomax(1 / r.uniform(0.6, 0.9), THRESHOLD, 3e5), r.uniform(0.03, 0.1)
    return _mixed(body, tail, share)


def two_kinds(r: np.random.Generator) -> Law:
    """Routine losses, and from 0.2% to 7% of a rare kind that is some 30 times as large."""
    routine = stats.lognorm(r.uniform(0.8, 1.3), scale=np.exp(r.uniform(9, 10)))
    rare = stats.lognorm(r.uniform(0.9, 1.8), scale=np.exp(r.uniform(12, 14.5)))
    return _mixed(routine, rare, np.exp(r.uniform(np.log(0.002), np.log(0.07))))


def _mixed(body: stats.rv_continuous, tail: stats.rv_continuous, share: float) -> Law:
    x = np.geomspace(THRESHOLD, 1e18, 3000)
    sf = (1 - share) * body.sf(x) / body.sf(THRESHOLD) + share * tail.sf(x) / tail.sf(THRESHOLD)
    return lambda p: np.exp(np.interp(-np.log(p), -np.log(sf), np.log(x)))


def late_turn(r: np.random.Generator) -> Law:
    """A tail index near 0.35, which becomes 0.8 for the largest one loss in a hundred."""
    mild = gpd(0.3, 0.4)(r)
    return lambda p: mild(np.maximum(p, 0.01)) * np.maximum(0.01 / p, 1) ** 0.8


def far_limit(r: np.random.Generator) -> Law:
    """A heavy tail, of which no loss passes 30 million: about twice a history's largest."""
    heavy = gpd(0.6, 0.8)(r)
    return lambda p: np.minimum(heavy(p), 3e7 * (1 - p / 100))


class Bank(NamedTuple):
    rates: np.ndarray
    laws: list[Law]

    @classmethod
    def draw(cls, rng: np.random.Generator, maker: Maker, cells: int, odd: Maker | None) -> "Bank":
        """Every cell has its own law from ``maker``, but for a random one from ``odd``."""
        shares = TYPES if cells == 7 else np.outer(TYPES, LINES).ravel()
        laws = [maker(rng) for _ in shares]
        if odd:
            laws[rng.integers(cells)] = odd(rng)
        return cls(RATE * shares, laws)

    @classmethod
    def like(cls, events: pd.DataFrame) -> "Bank":
        """A long record as the truth. Its amounts are the laws, scaled to start at the threshold.

        A history has a fifth as many losses as the record, and 1,000 at most.
        """
        amounts = events["amount"] * THRESHOLD / events["amount"].min()
        groups = [np.sort(x)[::-1] for _, x in amounts.groupby(events["category"])]
        rate = min(len(events) / 5 / YEARS, RATE)
        laws = [lambda p, x=x: x[np.minimum(p * len(x), len(x) - 1).astype(int)] for x in groups]
        return cls(rate * np.array([len(x) for x in groups]) / len(events), laws)

    def history(self, rng: np.random.Generator) -> pd.DataFrame:
        counts, days = rng.poisson(self.rates * YEARS), pd.date_range("2010", "2019-12-31")
        amounts = [law(1 - rng.random(n)) for law, n in zip(self.laws, counts, strict=True)]
        return pd.DataFrame(
            {
                "date": rng.choice(days, counts.sum()),
                "category": np.repeat([f"cell {j}" for j in range(len(counts))], counts),
                "amount": np.maximum(np.concatenate(amounts), THRESHOLD),
            }
        )

    def mean(self) -> float:
        """The expected loss of a year."""
        hazards, step = np.linspace(0.005, 29.995, 3000, retstep=True)
        chances = np.exp(-hazards)
        return float(self.rates @ [law(chances) @ chances * step for law in self.laws])

    def truth(self) -> tuple[float, float]:
        """The 99.9% value at risk, by a plain Fourier inversion, and the 1-in-100-year loss."""
        hazards = np.r_[0, np.geomspace(1e-4, 30, 1500)]
        tables = [np.log(law(np.exp(-hazards))) for law in self.laws]

        def above(y: np.ndarray) -> np.ndarray:
            return self.rates @ np.exp([-np.interp(y, table, hazards) for table in tables])

        century, rare = (
            np.exp(optimize.brentq(lambda y, r=r: above(y) - r, 9, 60)) for r in (0.01, 0.001)
        )
        x = np.geomspace(1, 3 * rare + 3e8, 20_000)
        limited = np.r_[self.rates.sum(), above(np.log(x[1:] * x[:-1]) / 2) * np.diff(x)].cumsum()
        points = 1 << 15
        step = 3 * (rare + np.interp(rare, x, limited)) / points
        beyond = np.diff(np.interp(step * np.arange(points + 1), np.r_[0, x], np.r_[0, limited]))
        tilt = np.exp(-20 * np.arange(points) / points)
        jumps = -np.diff(beyond / step, prepend=0)
        cdf = (np.fft.irfft(np.exp(np.fft.rfft(jumps * tilt))) / tilt).cumsum()
        return float(step * np.argmax(cdf >= 0.999)), float(century)
