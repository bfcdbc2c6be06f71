"""Do the largest losses set the tail? Real laws, banks of mixed kinds, thresholds and rounding.

    python -m benchmarks.tail_study [--seed N] [--histories N] [FILE]...

A file with no dates gives its column ``amount``; name other columns as in ``FILE?amount=Cost``.
The plain rival is a GPD, fitted by maximum likelihood to the largest tenth of all the losses.
"""

import argparse
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import oprisk_lib as op

from . import banks, real_records
from ._timing import HISTORIES, SEED, Row, show
from .banks import THRESHOLD, YEARS, Bank, Maker

DAYS = pd.date_range("2010", "2019-12-31")
SIZES = (100, 1000, 3000)  # of the samples from a real law
RARER = 3  # the loss asked for is this many times as rare as a sample's largest
DRAWS = 200
# Each with its losses a year. The last two break the fit's assumptions, and guided nothing.
BANKS: dict[str, tuple[Maker, float]] = {
    "Routine and rare kinds": (banks.two_kinds, 600),
    "A tail that turns heavier near the record's end": (banks.late_turn, 100),
    "A tail that ends at a limit past the record": (banks.far_limit, 100),
}


def off(ratios: np.ndarray | pd.Series) -> float:
    return float(np.exp(np.sqrt(np.mean(np.log(ratios) ** 2))))


def rival(amounts: np.ndarray, chance: float) -> float:
    """The amount that a loss exceeds with this chance."""
    start = np.quantile(amounts, 0.9)
    excess = amounts[amounts > start] - start
    k, _, scale = stats.genpareto.fit(excess, floc=0)
    return start + stats.genpareto.isf(chance * len(amounts) / len(excess), k, 0, scale)


def capital(events: pd.DataFrame, **options: object) -> float:
    with warnings.catch_warnings(action="ignore"):
        model = op.fit(events, **options).model
        return op.loss_distribution(model, rtol=1e-3).value_at_risk(0.999)


def real_law(amounts: np.ndarray, n: int, seed: tuple[int, ...]) -> dict[str, float]:
    rng, chance = np.random.default_rng(seed), 1 / (RARER * n)
    sample, truth = rng.choice(amounts, n), np.quantile(amounts, 1 - chance)
    fit = op.fit(pd.DataFrame({"date": rng.choice(DAYS, n), "amount": sample}))
    above = len(fit.events) / n  # the fit may have found a threshold

    def loss(model: op.Model) -> float:
        return model.categories["All losses"].severity.isf(chance / above)

    low, high = np.quantile([loss(fit.draw(rng)) for _ in range(DRAWS)], [0.025, 0.975])
    ratios = {"fit": loss(fit.model) / truth, "rival": rival(sample, chance) / truth}
    return ratios | {"covers": low <= truth <= high}


def bank(name: str, seed: tuple[int, ...]) -> dict[str, float]:
    rng, (maker, rate) = np.random.default_rng(seed), BANKS[name]
    true = Bank.draw(rng, maker, 7, None)
    true = true._replace(rates=true.rates * rate / banks.RATE)
    events, (truth, _) = true.history(rng), true.truth()
    with warnings.catch_warnings(action="ignore"):
        fit = op.fit(events, start="2010", end="2019", threshold=THRESHOLD)
        total = fit.capital(draws=400).iloc[-1]
    amounts = events["amount"].to_numpy()
    return {
        "fit": total["var"] / truth,
        "covers": total["var_low"] <= truth <= total["var_high"],
        "expected": total["expected_loss"] / true.mean(),
        "rival": (rival(amounts, 0.001 / rate) + amounts.sum() / YEARS) / truth,
    }


def yearly_moves(seed: tuple[int, ...]) -> np.ndarray:
    """The changes in log capital, as a bank of mixed kinds refits at five year-ends."""
    rng = np.random.default_rng(seed)
    true = Bank.draw(rng, banks.two_kinds, 7, None)
    events = true._replace(rates=6 * true.rates).history(rng)
    options = {"start": "2010", "threshold": THRESHOLD}
    return np.diff(np.log([capital(events, end=x, **options) for x in range(2015, 2020)]))


def changed_record(events: pd.DataFrame) -> dict[str, float]:
    """Capital after each change, over capital before it."""
    amounts = events["amount"]
    figures = {
        f"threshold at {share:.0%}": capital(events, threshold=amounts.quantile(share))
        for share in (0.4, 0.8)
    }
    figures["one digit"] = capital(events.assign(amount=[float(f"{x:.0e}") for x in amounts]))
    before = capital(events)
    return {name: x / before for name, x in figures.items()}


def _measured(table: pd.DataFrame) -> str:
    return (
        f"off {off(table['fit']):.2f}×, median {table['fit'].median():.2f}, "
        f"covers {table['covers'].mean():.0%}"
    )


def _rival(table: pd.DataFrame) -> str:
    return f"the rival's {off(table['rival']):.2f}×"


def run(seed: int = SEED, histories: int = HISTORIES) -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        for i, name in enumerate(BANKS):
            seeds = [(seed, i, n) for n in range(histories)]
            table = pd.DataFrame(pool.map(partial(bank, name), seeds))
            near = table["expected"].between(1 / 1.5, 1.5).mean()
            measured = f"{_measured(table)}; expected loss within 1.5× in {near:.0%}"
            met = off(table["fit"]) <= 3 and near >= 0.9
            yield Row(name, _rival(table), measured, "3×; 90%", met)
        seeds = [(seed, len(BANKS), n) for n in range(histories // 4)]
        move = np.expm1(np.median(abs(np.array([*pool.map(yearly_moves, seeds)]))))
        yield Row("Routine and rare, refitted", "", f"moves {move:.0%} a year", "25%", move <= 0.25)


def real_laws(files: Mapping[str, pd.DataFrame], seed: int, histories: int) -> Iterator[Row]:
    """A file is a law only for samples whose rare loss it still shows."""
    tables = []
    with ProcessPoolExecutor() as pool:
        for name, events in files.items():
            amounts = events["amount"].to_numpy()
            for n in (x for x in SIZES if RARER * x < len(amounts)):
                seeds = [(seed, len(amounts), n, i) for i in range(histories)]
                tables.append(table := pd.DataFrame(pool.map(partial(real_law, amounts, n), seeds)))
                met = off(table["fit"]) <= 5 and table["covers"].mean() >= 0.6
                yield Row(f"{name}, {n:,}", _rival(table), _measured(table), "5×, 60%", met)
    if tables:
        table = pd.concat(tables)
        met = off(table["fit"]) <= 2.2 and table["covers"].mean() >= 0.85
        yield Row("All", _rival(table), _measured(table), "2.2×, 85%", met)


def changed_records(files: Mapping[str, pd.DataFrame]) -> Iterator[Row]:
    dated = {name: x for name, x in files.items() if "date" in x}
    with ProcessPoolExecutor() as pool:
        for name, ratios in zip(dated, pool.map(changed_record, dated.values()), strict=True):
            *thresholds, rounding = (max(x, 1 / x) for x in ratios.values())
            measured = ", ".join(f"{change}: {x:.2f}×" for change, x in ratios.items())
            met = max(thresholds) <= 2 and rounding <= 1.5
            yield Row(name, "the file as it is", measured, "2×, 2×, 1.5×", met)


def read(file: str) -> tuple[str, pd.DataFrame]:
    path = Path(file.partition("?")[0])
    if [*pd.read_csv(path, nrows=0)] == ["amount"]:
        return path.stem, pd.read_csv(path).query("amount > 0")
    return path.stem, real_records.read(file).events


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tail_study", description=__doc__)
    parser.add_argument("files", nargs="*", type=read, metavar="FILE")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--histories", type=int, default=HISTORIES, help="a row")
    asked = parser.parse_args()
    if files := dict(asked.files):
        show("real laws", real_laws(files, asked.seed, asked.histories))
        show("changed records", changed_records(files))
    else:
        show("tail_study", run(asked.seed, asked.histories))
