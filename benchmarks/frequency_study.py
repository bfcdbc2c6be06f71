"""Do the frequency fit's intervals cover, and does its test keep its size? A seeded study.

Histories come from ``op.simulate_events``, which shares no code with the fit's own simulations.
Trend and calendar effects are put in by thinning.

    make benchmarks ONLY=frequency_study
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd

import oprisk_lib as op

from ._timing import HISTORIES, SEED, Row

START, END = pd.Timestamp("2001-01-01"), pd.Timestamp("2020-12-31")
DAYS = pd.date_range(START, END)
TIME = np.linspace(0, 1, len(DAYS))
FLAT = np.ones(len(DAYS))
SEASON = 1 + 0.5 * np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)
OFFICE = np.where(DAYS.day_of_week < 5, 1, 0.1)
CLOSING = np.where(DAYS.is_month_end, 8, 1) * np.where(DAYS.month == 12, 2, 1)


def clusters(rate: float, size: float, tau: float) -> op.ShotNoise:
    return op.ShotNoise(a=size / tau, tau=tau, gamma=rate / size)


class Scenario(NamedTuple):
    """Frequencies at the busiest moment of ``pattern``, which thins them day by day."""

    name: str
    frequencies: list[op.Poisson | op.ShotNoise]
    pattern: np.ndarray = FLAT
    c: float = 0
    resolution: str = "day"
    rate_level: str = "current"
    lost: np.ndarray = 0 * FLAT  # the share of each day's losses that is not in the record


def poisson(name: str, rate: float, pattern: np.ndarray, resolution: str = "day") -> Scenario:
    peak = op.Poisson(rate * pattern.max() / pattern.mean())
    return Scenario(f"Poisson, {rate:g} a year, {name}", [peak], pattern, 0, resolution)


SCENARIOS = [
    poisson("fivefold growth, season", 5, 5**TIME * SEASON),
    poisson("straight-line trend, season, weekdays", 100, (1 + 3 * TIME) * SEASON * OFFICE),
    poisson("rise and fall, month ends, Decembers", 500, (1 + np.sin(np.pi * TIME)) * CLOSING)
    ._replace(rate_level="falling"),
    poisson("threefold growth, season, monthly dates", 100, 3**TIME * SEASON, "month"),
    Scenario("100 a year, aτ = 2, τ = 0.1", [clusters(100, 2, 0.1)]),
    Scenario("10 a year, aτ = 3, τ = 0.05", [clusters(10, 3, 0.05)]),
    Scenario("50 a year, aτ = 1, same-day heaps", [clusters(50, 1, 0.0002)]),
    Scenario("200 a year, aτ = 10, τ = 0.5", [clusters(200, 10, 0.5)]),
    Scenario("pair, aτ = 3 and 2, τ = 0.1 and 0.05, c = 0.5",
             [clusters(120, 3, 0.1), clusters(100, 2, 0.05)], c=0.5),
    Scenario("45 a year, aτ = 1.2, τ = 1.2", [clusters(45, 1.2, 1.2)]),
    Scenario("pair, aτ = 3 and 2, τ = 0.1 and 0.05, c = 0",
             [clusters(120, 3, 0.1), clusters(100, 2, 0.05)]),
    Scenario("100 a year, aτ = 2, τ = 0.1, monthly dates", [clusters(100, 2, 0.1)],
             resolution="month"),
    Scenario("τ = 0.05, twofold growth, season, weekdays", [clusters(300, 9, 0.05)],
             2**TIME * SEASON * OFFICE),
    poisson("doubling overnight", 50, np.where(TIME < 0.6, 1, 2)),
    poisson("delays that average a year", 100, FLAT)._replace(lost=np.exp(20 * (TIME - 1))),
    poisson("a gap of three years", 20, FLAT)._replace(lost=1.0 * (abs(TIME - 0.4) < 0.075)),
]  # fmt: skip


def history(scenario: Scenario, rng: np.random.Generator) -> pd.DataFrame:
    size = op.severity.gamma(1, 1)
    categories = {f"x{j}": op.Category(f, size) for j, f in enumerate(scenario.frequencies)}
    events = op.simulate_events(op.Model(categories, c=scenario.c), years=20, rng=rng)
    day = (events["time"].to_numpy() * 365.25).astype(int)
    kept = (
        rng.random(len(day)) * scenario.pattern.max()
        < (scenario.pattern * (1 - scenario.lost))[day]
    )
    dates = DAYS[day].to_period(scenario.resolution[0].upper()).start_time
    return events.assign(date=dates, amount=1.0)[kept]


def outcomes(seed: tuple[int, int, int]) -> Iterator[tuple[str, bool]]:
    """Whether each interval that the fit gives holds the truth, for the first category."""
    scenario = SCENARIOS[seed[1]]
    events = history(scenario, np.random.default_rng(seed))
    fit = op.fit(events, start=START, end=END, rate_level=scenario.rate_level)
    truth, row = scenario.frequencies[0], fit.frequency.iloc[0]
    rate = truth.rate * scenario.pattern[-365:].mean() / scenario.pattern.max()
    yield "clustering found", row["model"] == "shot noise"
    yield "rate", row["rate_low"] <= rate <= row["rate_high"]
    if isinstance(truth, op.ShotNoise) and row["model"] == "shot noise":
        size = truth.a * truth.tau * scenario.pattern.mean() / scenario.pattern.max()
        yield "aτ", row["cluster_size_low"] <= size <= row["cluster_size_high"]
        yield "τ", row["tau_low"] <= truth.tau <= row["tau_high"]
    for pair in fit.shared_shocks.itertuples():
        yield "sharing found", pair.shared
        yield "c", pair.c_low <= scenario.c <= pair.c_high


def trial(seed: tuple[int, int, int]) -> dict[str, bool]:
    return dict(outcomes(seed))


def score(scenario: Scenario, results: pd.DataFrame) -> list[Row]:
    rows = []
    for name in results:
        values = results[name].dropna()
        share = float(np.mean(values))
        error = np.sqrt(share * (1 - share) / len(values))
        target, test = _target(scenario, name)
        measured = f"{share:.1%} ± {error:.1%} of {len(values)}"
        what = name if name.endswith("found") else f"95% interval covers {name}"
        rows.append(Row(scenario.name, what, measured, target, test(share)))
    return rows


def _target(scenario: Scenario, name: str) -> tuple[str, Callable[[float], bool]]:
    if name.endswith("found"):
        true = (
            scenario.c
            if name == "sharing found"
            else isinstance(scenario.frequencies[0], op.ShotNoise)
        )
        return ("none", lambda x: True) if true else ("at most 10%", lambda x: x <= 0.1)
    return "at least 90%", lambda x: x >= 0.9


def run(seed: int = SEED, histories: int = HISTORIES) -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        for i, scenario in enumerate(SCENARIOS):
            results = pool.map(trial, [(seed, i, n) for n in range(histories)])
            yield from score(scenario, pd.DataFrame(results))
