"""Banks whose rates and sizes move, with their true correlations. Nothing here uses the library.

Levels are lognormal and move smoothly, so they are not of the library's own law.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

YEARS, START, END = 10, "2011-01-01", "2020-12-31"
DAYS = pd.date_range(START, END)


class Level(NamedTuple):
    """exp(x − var x / 2), where x is normal and forgets its past in ``tau`` years."""

    sd: float = 0
    tau: float = 1

    def logs(self, rng: np.random.Generator, days: int = len(DAYS)) -> np.ndarray:
        """x, day by day."""
        kept = np.exp(-1 / (365.25 * self.tau))
        steps = rng.normal(0, self.spread, days)
        steps[1:] *= np.sqrt(1 - kept**2)
        return signal.lfilter([1], [1, -kept], steps)

    def path(self, rng: np.random.Generator, days: int = len(DAYS)) -> np.ndarray:
        return np.exp(self.logs(rng, days) - self.spread**2 / 2)

    @property
    def spread(self) -> float:
        return np.sqrt(np.log1p(self.sd**2))

    def log_covariance(self, lag: np.ndarray) -> np.ndarray:
        return self.spread**2 * np.exp(-lag / self.tau)


class Bank(NamedTuple):
    """The first three fields hold a value for each category."""

    rate: np.ndarray
    size: np.ndarray  # losses a shock; 0 for Poisson
    tau: np.ndarray
    c: float = 0
    sigma: float = 0.8  # of the lognormal amounts
    seesaw: Level = Level()  # multiplies the rates of even categories, and divides those of odd
    shared: Level = Level()  # multiplies all sizes
    own: Level = Level()  # multiplies the sizes of the first category

    @property
    def gamma(self) -> np.ndarray:
        return self.rate / np.where(self.size > 0, self.size, np.inf)

    @property
    def signs(self) -> np.ndarray:
        return (-1) ** np.arange(len(self.rate))

    def correlation(self, of: str) -> np.ndarray:
        """Of yearly totals: the integral of the covariance over all pairs of moments."""
        lag = np.r_[0, np.geomspace(1e-6, 1, 2000)][:, None, None]
        shocks = self.c * np.minimum.outer(self.gamma, self.gamma)
        np.fill_diagonal(shocks, self.gamma)
        fading = (np.exp(-lag / self.tau) + np.exp(-lag / self.tau[:, None])) / 2
        clusters = np.outer(self.size, self.size) / np.add.outer(self.tau, self.tau)
        steady = np.outer(self.rate, self.rate)
        pairs = steady + shocks * clusters * fading
        pairs *= np.exp(np.outer(self.signs, self.signs) * self.seesaw.log_covariance(lag))
        luck = np.diag(self.rate)
        if of == "amounts":
            first = np.diag(np.arange(len(self.rate)) == 0)
            sizes = np.exp(self.shared.log_covariance(lag) + first * self.own.log_covariance(lag))
            pairs, luck = pairs * sizes, luck * sizes[0] * np.exp(self.sigma**2)
        cov = luck + 2 * np.trapezoid((1 - lag) * (pairs - steady), lag, axis=0)
        return cov / np.sqrt(np.outer(np.diag(cov), np.diag(cov)))

    def history(self, rng: np.random.Generator) -> pd.DataFrame:
        """Each shock has a Poisson number of losses, each after an exponential wait."""
        lead = 10 * self.tau.max()

        def shocks(rate: float) -> np.ndarray:
            return rng.uniform(-lead, YEARS, rng.poisson(rate * (lead + YEARS)))

        common = shocks(self.c * self.gamma.max())  # each category takes the first so many
        ranks = rng.random(len(common)) * self.gamma.max()
        seesaw, level, parts = self.seesaw.logs(rng), self.shared.path(rng), []
        for j, (rate, size, tau, gamma) in enumerate(zip(*self[:3], self.gamma, strict=True)):
            busy = np.exp(self.signs[j] * seesaw - self.seesaw.spread**2 / 2)
            if size:
                causes = np.r_[common[ranks < gamma], shocks((1 - self.c) * gamma)]
                times = causes.repeat(rng.poisson(size * busy.max(), len(causes)))
                times += rng.exponential(tau, len(times))
            else:
                times = shocks(rate * busy.max())
            days = (times[(times >= 0) & (times < YEARS)] / YEARS * len(DAYS)).astype(int)
            days = days[rng.random(len(days)) * busy.max() < busy[days]]
            amounts = rng.lognormal(3, self.sigma, len(days)) * level[days]
            if j == 0:
                amounts *= self.own.path(rng)[days]
            parts.append(pd.DataFrame({"date": DAYS[days], "category": f"x{j}", "amount": amounts}))
        return pd.concat(parts, ignore_index=True)
