"""How often does the report doubt a true model, and how often does it catch a real fault?

A true bank is ten years drawn exactly from a random model, of 1 to 7 categories. A faulty one is a
true one with light tails, spoiled in one way.

    make benchmarks ONLY=verdict_study
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import oprisk_lib as op
from oprisk_lib import severity
from oprisk_lib._report import Options, Study, overall

from ._timing import HISTORIES, SEED, Row
from .moving import DAYS, END, START

THRESHOLD = 1000
Events = pd.DataFrame


def true_model(rng: np.random.Generator) -> op.Model:
    """Half of the categories cluster. Tails are light enough for the data to fix the capital."""
    categories, family = {}, rng.integers(3)
    for j in range(rng.choice([1, 2, 4, 7])):
        rate, size, tau = np.exp(rng.uniform(np.log([30, 1, 0.02]), np.log([200, 6, 0.7])))
        clustered = op.ShotNoise(size / tau, tau, rate / size)
        scale = rng.uniform(3e3, 1e4)
        law = [
            severity.lognormal(np.log(scale), rng.uniform(0.6, 1.2)),
            severity.weibull(scale, rng.uniform(0.7, 1.5)),
            severity.gpd(rng.uniform(0.05, 0.25), scale),
        ][family]
        frequency = clustered if rng.random() < 0.5 else op.Poisson(rate)
        categories[f"x{j}"] = op.Category(frequency, severity.truncated(law, THRESHOLD))
    sharing = sum(isinstance(x.frequency, op.ShotNoise) for x in categories.values()) > 1
    return op.Model(categories, c=max(rng.uniform(-1, 1), 0) if sharing else 0)


def thin_model(rng: np.random.Generator) -> op.Model:
    """Twenty categories that share their shocks, each too thin to show it."""
    law = severity.truncated(severity.weibull(5e3, 1), THRESHOLD)
    size, tau = rng.uniform(0.2, 0.6), rng.uniform(0.05, 0.3)
    category = op.Category(op.ShotNoise(size / tau, tau, 5 / size), law)
    return op.Model({f"x{j}": category for j in range(20)}, c=0.9)


def _age(x: Events) -> pd.Series:
    return (DAYS[-1] - x["date"]).dt.days / 365.25


def _bent(x: Events, rng: np.random.Generator) -> Events:
    """Pareto losses, whose top 5% are squeezed together."""
    amounts = THRESHOLD * (1 + rng.pareto(1, len(x)))
    knee = 20 * THRESHOLD
    return x.assign(amount=np.minimum(amounts, knee * (amounts / knee) ** 0.1))


def _twice(x: Events, rng: np.random.Generator) -> Events:
    return pd.concat([x, x.assign(category="twin", amount=rng.permutation(x["amount"]))])


def _surge(x: Events, rng: np.random.Generator) -> Events:
    return x[(_age(x) < 0.5) | (rng.random(len(x)) < 1 / 3)]


FAULTS: dict[str, Callable[[Events, np.random.Generator], Events]] = {
    "The tail bends down inside the record": _bent,
    "The top 3% are cut at a limit": lambda x, _: x.assign(
        amount=x["amount"].clip(upper=x["amount"].quantile(0.97))
    ),
    "A third are typed in cents": lambda x, rng: x.assign(
        amount=x["amount"] * rng.choice([1, 1, 100], len(x))
    ),
    "One loss is 100 times the largest": lambda x, _: x.assign(
        amount=x["amount"].where(x["amount"] < x["amount"].max(), 100 * x["amount"].max())
    ),
    "Sizes double for the last two years": lambda x, _: x.assign(
        amount=x["amount"] * np.where(_age(x) < 2, 2, 1)
    ),
    "The rate triples for the last half year": _surge,
    "Each event is booked twice": _twice,
    "Delays that average a year": lambda x, rng: x[rng.exponential(1, len(x)) < _age(x)],
    "A gap of two years": lambda x, _: x[~_age(x).between(4, 6)],
    "Three silent final years": lambda x, _: x[_age(x) > 3],
}


def trial(make: Callable, fault: str, seed: tuple[int, int, int]) -> dict[str, object]:
    """The verdict, with the estimate and its interval over the truth."""
    rng = np.random.default_rng(seed)
    model = make(rng)
    events = op.simulate_events(model, 10, rng)
    events = events.assign(date=DAYS[(events.pop("time") / 10 * len(DAYS)).astype(int)])
    if fault:
        events = FAULTS[fault](events, rng)
    study = Study(Options(events, start=START, end=END, threshold=THRESHOLD))
    truth = op.loss_distribution(model, rtol=1e-3).value_at_risk(0.999)
    status, sentence = overall(study)
    return {
        "status": status,
        "why": sentence,
        **study.total[["var", "var_low", "var_high"]] / truth,
    }


def _shares(table: pd.DataFrame) -> tuple[float, float, str]:
    fails, caution = (table["status"].eq(x).mean() for x in ("Fails", "Caution"))
    return fails, caution, f"fails {fails:.1%}, caution {caution:.1%}, of {len(table)}"


def _coverage(name: str, table: pd.DataFrame) -> Row:
    covers = table.eval("var_low <= 1 <= var_high").mean()
    text = f"median {table['var'].median():.2f}, covers {covers:.1%}"
    return Row(name, "true capital", text, "covers 90%", covers >= 0.9)


def run(seed: int = SEED, histories: int = HISTORIES) -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:

        def banks(row: int, number: int, make: Callable, fault: str = "") -> pd.DataFrame:
            seeds = [(seed, row, n) for n in range(number)]
            return pd.DataFrame(pool.map(partial(trial, make, fault), seeds))

        true = banks(0, 5 * histories, true_model)
        fails, caution, text = _shares(true)
        yield Row("True models", "verdict", text, "1%; 20%", fails <= 0.01 and caution <= 0.2)
        yield _coverage("True models", true)
        for i, name in enumerate(FAULTS, 1):
            fails, caution, text = _shares(banks(i, histories // 4, true_model, name))
            yield Row(name, "verdict", text, "80% not sound", fails + caution >= 0.8)
        name, thin = "Twenty thin categories", banks(len(FAULTS) + 1, histories // 2, thin_model)
        yield Row(name, "verdict", _shares(thin)[2], "none", True)
        yield _coverage(name, thin)
