"""Forecasts from ten simulated years, scored as ``real_records`` scores them.

The first two truths are the paper's model. The others break it. The forecast was designed with all
but the last two in view, on other seeds. Sizes are lognormal with σ = 1. It takes 200 histories,
since with 40 the gap between two scores has a standard error of about 0.06.
"""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import oprisk_lib as op

from ._timing import HISTORIES, SEED, Row
from .real_records import MONTHS, scores

DAYS = pd.date_range("2010", "2020-12-31")
YEARS = np.arange(len(DAYS)) / 365.25
TODAY = pd.Timestamp("2020")
DELAYS = {"Reported 3 months late": 91}  # mean days

Rng = np.random.Generator


def shocks(a: float, tau: float, gamma: float, rng: Rng) -> np.ndarray:
    model = op.Model({"x": op.Category(op.ShotNoise(a, tau, gamma), op.severity.gamma(1, 1))})
    return op.simulate_intensity(model, 12, 1 / 365.25, rng)["x"].to_numpy()[: len(DAYS)]


def two_states(rng: Rng) -> np.ndarray:
    switches = np.cumsum(rng.random(len(DAYS)) < 1 / (2 * 365.25)) + rng.integers(2)
    return np.where(switches % 2, 300, 100)


RATES: dict[str, Callable[[Rng], np.ndarray]] = {
    "Poisson": lambda rng: np.full(len(DAYS), 50),
    "Shocks that last 0.8 years": partial(shocks, 12, 0.8, 30),
    "Growth of 12% a year": lambda rng: 60 * 1.12**YEARS,
    "Decline of 10% a year": lambda rng: 300 * 0.9**YEARS,
    "A random walk": lambda rng: 200 * np.exp(np.cumsum(rng.normal(0, 0.008, len(DAYS)))),
    "Reported 3 months late": partial(shocks, 12, 0.8, 15),
    "Two states that last 2 years": two_states,
    "A cycle of 3 years": lambda rng: 200 + 80 * np.sin(2 * np.pi * (YEARS / 3 + rng.random())),
}


def trial(truth: str, seed: int, history: int) -> list[dict]:
    rng = np.random.default_rng([seed, history])
    dates = DAYS.repeat(rng.poisson(RATES[truth](rng) / 365.25))
    events = pd.DataFrame({"date": dates, "amount": rng.lognormal(8, 1, len(dates))})
    reported = dates + pd.to_timedelta(rng.exponential(DELAYS.get(truth, 0), len(dates)), "D")
    with warnings.catch_warnings(action="ignore"):
        fit = op.fit(events[reported < TODAY], start=2010, end=2019, threshold=0)
        return [*scores(fit, events, [*MONTHS])]


def run(seed: int = SEED, histories: int = 5 * HISTORIES) -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        for truth in RATES:
            parts = pool.map(partial(trial, truth, seed), range(histories))
            rows = pd.DataFrame([row for part in parts for row in part])
            for (of, horizon), x in rows.groupby(["of", "horizon"], sort=False).mean().iterrows():
                yield Row(
                    f"{truth}: {of}, a {horizon} ahead",
                    f"stationary draws score {x.stationary / x.t:.2f}, "
                    f"and hold {x['stationary holds']:.0%}",
                    f"scores {x.forecast / x.t:.2f}, and holds {x['forecast holds']:.0%}",
                    "holds 90%",
                    x["forecast holds"] >= 0.9,
                )
