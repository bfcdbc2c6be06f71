"""How close fitted capital comes to the truth, and how often its interval holds it.

Every history is ten years of a new random bank from ``banks``, with about 1,000 losses.
"""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd

import oprisk_lib as op

from . import banks
from ._timing import HISTORIES, SEED, Row
from .banks import Bank, Maker

WINDOW = {"start": "2010", "end": "2019", "threshold": banks.THRESHOLD}


class Aim(NamedTuple):
    covers: float
    off: float = np.inf
    centred: bool = False
    span: float = np.inf


INSIDE, OUTSIDE, HELD = Aim(0.9, 2, centred=True), Aim(0.8, 2.6), Aim(0.9)
SCENARIO = Aim(0.9, 1.6, span=6)


class Case(NamedTuple):
    aim: Aim
    maker: Maker
    cells: int = 7
    odd: Maker | None = None


CASES = {
    "Lognormal, σ 1.8–2.5": Case(INSIDE, banks.lognormal(1.8, 2.5)),
    "GPD, k 0.55–0.85": Case(INSIDE, banks.gpd(0.55, 0.85)),
    "Lognormal, 56 cells": Case(INSIDE, banks.lognormal(1.8, 2.5), 56),
    "GPD, 56 cells": Case(INSIDE, banks.gpd(0.55, 0.85), 56),
    "Log-gamma": Case(OUTSIDE, banks.log_gamma),
    "g-and-h": Case(OUTSIDE, banks.g_and_h),
    "Lognormal mixed with Pareto": Case(OUTSIDE, banks.mixture),
    "Weibull, b 0.6–1.5": Case(Aim(0.9, 1.15), banks.weibull),
    "Gamma, α 0.5–3": Case(Aim(0.9, 1.15), banks.gamma),
    "Lognormal, σ 0.6–1.1": Case(Aim(0.9, 1.15), banks.lognormal(0.6, 1.1)),
    "GPD, k 0.25–0.35": Case(HELD, banks.gpd(0.25, 0.35)),
    "GPD, k 1.0–1.2": Case(HELD, banks.gpd(1, 1.2)),
    "One k near 1 among 0.3–0.45": Case(HELD, banks.gpd(0.3, 0.45), odd=banks.gpd(0.9, 1.1)),
}


def trial(seed: tuple[int, int, int]) -> np.ndarray:
    """The estimate and its interval over the truth: from the data, and with one scenario."""
    rng, case = np.random.default_rng(seed), [*CASES.values()][seed[1]]
    bank = Bank.draw(rng, case.maker, case.cells, case.odd)
    (truth, century), fit = bank.truth(), op.fit(bank.history(rng), **WINDOW)
    expert = op.Scenario(century * 2 ** (rng.standard_normal() / 1.96), 100)
    return np.array([_interval(fit), _interval(fit.assuming(scenarios=[expert]))]) / truth


def real_trial(events: pd.DataFrame, seed: tuple[int, int, int]) -> np.ndarray:
    bank = Bank.like(events)
    return _interval(op.fit(bank.history(np.random.default_rng(seed)), **WINDOW)) / bank.truth()[0]


def _interval(fit: op.Fit) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return fit.capital(draws=400).iloc[-1][["var", "var_low", "var_high"]].to_numpy()


def _row(name: str, beside: str, ratios: np.ndarray, aim: Aim) -> Row:
    estimate, low, high = ratios.T
    off, median = np.exp(np.sqrt(np.mean(np.log(estimate) ** 2))), np.median(estimate)
    covers, span = np.mean((low <= 1) & (high >= 1)), np.median(high / low)
    tests = {f"covers {aim.covers:.0%}": covers >= aim.covers}
    tests |= {f"off {aim.off}×": off <= aim.off} if aim.off < np.inf else {}
    tests |= {"median 0.7–1.4": 0.7 <= median <= 1.4} if aim.centred else {}
    tests |= {f"spans {aim.span}×": span < aim.span} if aim.span < np.inf else {}
    measured = f"off {off:.2f}×, median {median:.2f}, covers {covers:.1%}, spans {span:.1f}×"
    return Row(name, beside, measured, ", ".join(tests), all(tests.values()))


def speed() -> Iterator[Row]:
    for cells, limit in [(7, 3), (56, 10)]:
        rng, seconds = np.random.default_rng(SEED), []
        for _ in range(3):
            events = Bank.draw(rng, banks.lognormal(1.8, 2.5), cells, None).history(rng)
            began = time.perf_counter()
            op.fit(events, **WINDOW).capital()
            seconds.append(time.perf_counter() - began)
        took = float(np.median(seconds))
        yield Row(
            f"Fit and capital, {cells} cells", "", f"{took:.1f} s", f"{limit} s", took < limit
        )


def run(seed: int = SEED, histories: int = HISTORIES) -> Iterator[Row]:
    yield from speed()
    with ProcessPoolExecutor() as pool:
        for i, (name, case) in enumerate(CASES.items()):
            ratios = np.array([*pool.map(trial, [(seed, i, n) for n in range(histories)])])
            yield _row(name, "data alone", ratios[:, 0], case.aim)
            yield _row(name, "one scenario", ratios[:, 1], SCENARIO)


def real_laws(files: list[op.Losses], seed: int, histories: int) -> Iterator[Row]:
    """Short histories drawn from long files.

    Such a law ends at the file's largest loss, which favours low estimates. That loss is often
    also the century's, so a scenario would say nothing that is true of a real tail.
    """
    with ProcessPoolExecutor() as pool:
        for i, losses in enumerate(files):
            seeds = [(seed, len(CASES) + i, n) for n in range(histories)]
            ratios = np.array([*pool.map(real_trial, [losses.events] * histories, seeds)])
            yield _row(losses.name, "data alone", ratios, HELD)
