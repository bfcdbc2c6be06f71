"""How near is ``fit.correlation`` to the true yearly correlation, and does its interval cover?

Its rivals are the correlation of the ten yearly totals, and one constant guess for every row.
The error of ``fit.model``'s own correlation stands last.
Histories and truths come from ``moving``. The estimator was tuned on other seeds.

    make benchmarks ONLY=correlation_study
"""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import oprisk_lib as op

from ._timing import HISTORIES, SEED, Row
from .moving import DAYS, END, START, Bank, Level

GUESS = 0.15
WEAK, SIZES, ANY = 0.6, 0.7, 1.0  # the most error, as a share of the yearly totals'

Range = tuple[float, float]
Truth = Callable[[np.random.Generator], Bank]


class Case(NamedTuple):
    aim: float
    truth: Truth


def fixed(rate: list[float], size: list[float], tau: list[float], c: float, **more: Any) -> Truth:
    return lambda rng: Bank(*np.array([rate, size, tau], dtype=float), c, **more)


def poisson(rates: list[float], **more: Any) -> Truth:
    return fixed(rates, [0] * len(rates), [1] * len(rates), 0, **more)


def drawn(
    taus: Range, c: Range, rates: Range = (30, 200), sizes: Range = (1, 8), n: int = 2, **more: Any
) -> Truth:
    """Rates, cluster sizes and memories are even in their logarithms, and c in itself."""

    def truth(rng: np.random.Generator) -> Bank:
        rate, size, tau = (np.exp(rng.uniform(*np.log(x), n)) for x in (rates, sizes, taus))
        return Bank(rate, size, tau, rng.uniform(*c), **{"sigma": rng.uniform(0.5, 1.2)} | more)

    return truth


PAIR, SWING = ([58.5, 60], [1.95, 1.5]), Level(0.25, 0.5)
LARGE = {"rates": (100, 200), "sizes": (10, 20), "sigma": 0.5}
SEVEN = [10, 20, 40, 60, 100, 150, 250]
CASES = {
    "The paper's pair, c = 0.8": Case(WEAK, fixed(*PAIR, [1.3, 0.75], 0.8)),
    "The paper's pair, c = 0": Case(WEAK, fixed(*PAIR, [1.3, 0.75], 0)),
    "The same with τ = 0.25, c = 0.8": Case(WEAK, fixed(*PAIR, [0.25, 0.25], 0.8)),
    "The same with τ ÷ 50, c = 0.8": Case(WEAK, fixed(*PAIR, [0.026, 0.015], 0.8)),
    "Poisson, 60 a year": Case(WEAK, poisson([60, 60])),
    "τ of weeks, c up to 0.8": Case(WEAK, drawn((0.02, 0.1), (0, 0.8))),
    "τ of months, c up to 0.8": Case(WEAK, drawn((0.1, 0.5), (0, 0.8))),
    "τ of 0.5 to 1.5 years, c up to 0.8": Case(WEAK, drawn((0.5, 1.5), (0, 0.8))),
    "τ of 0.5 to 1.5 years, c = 0.8": Case(WEAK, drawn((0.5, 1.5), (0.8, 0.8))),
    "Any of these τ, c = 0": Case(WEAK, drawn((0.02, 1.5), (0, 0))),
    "Any τ and c, 3 to 10 a year": Case(WEAK, drawn((0.02, 1.5), (0, 0.8), rates=(3, 10))),
    "Clusters of 10 to 20, τ of 0.3 to 1, c = 0.9": Case(ANY, drawn((0.3, 1), (0.9, 0.9), **LARGE)),
    "Clusters of 20, τ = 0.3, c = 0.9": Case(ANY, fixed([150] * 2, [20] * 2, [0.3] * 2, 0.9)),
    "Clusters of 20, τ = 1, c = 0.9": Case(ANY, fixed([150] * 2, [20] * 2, [1] * 2, 0.9)),
    "Clusters of 10 to 20, c = 0": Case(ANY, drawn((0.3, 1), (0, 0), **LARGE)),
    "Clusters of 10 to 20, c = 0.9, 7 categories": Case(
        ANY, drawn((0.3, 1), (0.9, 0.9), n=7, **LARGE)
    ),
    "Opposed rates": Case(ANY, poisson([150, 150], seesaw=Level(0.15, 0.5))),
    "Opposed rates, with clusters": Case(
        ANY, fixed([150] * 2, [8] * 2, [0.3] * 2, 0, seesaw=Level(0.27, 0.3))
    ),
    "Opposed rates, 7 categories": Case(ANY, poisson([150] * 7, seesaw=Level(0.15, 0.5))),
    "Shared sizes": Case(SIZES, poisson([150, 150], shared=SWING)),
    "Shared sizes, 40 a year": Case(SIZES, poisson([40, 40], shared=SWING)),
    "Shared sizes, memory of 1.5 years": Case(SIZES, poisson([150] * 2, shared=Level(0.2, 1.5))),
    "Shared sizes, 7 categories": Case(SIZES, poisson(SEVEN, shared=SWING)),
    "One category's own swing": Case(ANY, poisson([150, 150], own=Level(0.4, 0.5))),
    "Shared sizes and shocks": Case(ANY, drawn((0.1, 0.5), (0.5, 0.9), shared=SWING)),
    "Shared sizes and shocks, 7 categories": Case(
        ANY, drawn((0.1, 0.5), (0.5, 0.9), n=7, shared=SWING)
    ),
}


def trial(seed: tuple[int, int, int]) -> pd.DataFrame:
    """A row a pair, for amounts and for counts."""
    rng = np.random.default_rng(seed)
    bank = [*CASES.values()][seed[1]].truth(rng)
    while (events := bank.history(rng))["category"].nunique() < len(bank.rate):
        pass
    fit, pairs = op.fit(events, start=START, end=END), np.triu_indices(len(bank.rate), 1)
    cells, tables = events.groupby([events["date"].dt.year, "category"])["amount"], []
    for of, totals in {"amounts": cells.sum(), "counts": cells.size()}.items():
        yearly = totals.unstack(fill_value=0).reindex(DAYS.year.unique(), fill_value=0)
        with warnings.catch_warnings(action="ignore"):  # an answer for counts is scored as given
            table = fit.correlation(1, of)
        plain, truth = yearly.corr().to_numpy()[pairs], bank.correlation(of)[pairs]
        model = fit.model if table["of"].eq("amounts").all() else fit.model.counts()
        model = model.corr().to_numpy()[pairs]
        tables.append(table.assign(of=of, plain=plain, truth=truth, model=model))
    return pd.concat(tables)


def score(name: str, of: str, x: pd.DataFrame) -> Row:
    ours, plain, guess, model = (
        np.sqrt(np.mean((estimate - x["truth"]) ** 2))
        for estimate in (x["corr"], x["plain"], GUESS, x["model"])
    )
    covers = x["truth"].between(x["corr_low"] - 1e-9, x["corr_high"] + 1e-9).mean()
    width, aim = (x["corr_high"] - x["corr_low"]).median(), CASES[name].aim
    if of == "counts":
        aim = ANY
    measured = (
        f"truth {x['truth'].mean():.2f}, estimate {x['corr'].mean():.2f}; error {ours:.2f}, totals "
        f"{plain:.2f}, guess {guess:.2f}; ratio {ours / plain:.2f}; covers {covers:.0%}; "
        f"width {width:.2f}; the model's error {model:.2f}"
    )
    met = ours <= aim * plain and covers >= 0.9 and width < 0.8
    return Row(name, of, measured, f"ratio {aim}; 90%; width 0.8", met)


def run(seed: int = SEED, histories: int = HISTORIES) -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        for i, name in enumerate(CASES):
            results = pd.concat(pool.map(trial, [(seed, i, n) for n in range(histories)]))
            yield from (score(name, str(of), x) for of, x in results.groupby("of"))
