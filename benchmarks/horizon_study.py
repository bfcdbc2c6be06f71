"""Correlation by the day, month and year, and capital, where a record has several time scales.

The rival at each window is the plain correlation of the totals over it. Histories and truths come
from ``scales``.

    make benchmarks ONLY=horizon_study
"""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd

import oprisk_lib as op

from ._timing import HISTORIES, SEED, Row
from .moving import DAYS, END, START
from .scales import KINDS, WINDOWS, Mixture, Truth, truth

BANKS = {f"{name}, {n}": Mixture(KINDS[name], n) for n, name in product((2, 7), KINDS)}
MOST_ERROR, MEAN_ERROR = 1.25, 0.8  # beside the rival's: in any row, and on average at a year
RULES = {"day": "D", "month": "MS", "year": "YS"}


def true_figures(bank: int) -> Truth:
    return truth([*BANKS.values()][bank])


def trial(seed: tuple[int, int, int]) -> tuple[pd.DataFrame, list[float]]:
    """A row a pair, source and window; then capital, its ends, and what the model holds."""
    bank = [*BANKS.values()][seed[1]]
    events, pairs = bank.history(np.random.default_rng(seed)), np.triu_indices(bank.categories, 1)
    cells = events.groupby(["date", "category"])["amount"]
    daily = {"counts": cells.size(), "amounts": cells.sum()}
    daily = {of: x.unstack(fill_value=0).reindex(DAYS, fill_value=0) for of, x in daily.items()}
    fit = op.fit(events, start=START, end=END)
    monthly = op.fit_totals(daily["amounts"].resample("MS").sum())

    tables = []
    with warnings.catch_warnings(action="ignore"):  # an answer for counts is scored as given
        for of, (name, window) in product(daily, WINDOWS.items()):
            plain = daily[of].resample(RULES[name]).sum().corr().to_numpy()[pairs]
            labels = {"of": of, "window": name, "plain": plain, "j": pairs[0], "k": pairs[1]}
            tables.append(fit.correlation(window, of).assign(source=of, **labels))
            if (of, name) == ("amounts", "year"):
                tables.append(monthly.correlation().assign(source="monthly totals", **labels))
        capital = fit.capital(draws=400).iloc[-1][["var", "var_low", "var_high"]]
    yearly, model = fit.correlation(1, "counts"), fit.model.counts().corr().to_numpy()[pairs]
    inside = np.mean((yearly["corr_low"] <= model) & (model <= yearly["corr_high"]))
    booked = any(x.kind == "booking dates" for x in fit.warnings)
    return pd.concat(tables), [*capital, inside, booked]


def score(name: str, what: str, x: pd.DataFrame) -> tuple[Row, float]:
    ours, plain = (np.sqrt(np.mean((x[key] - x["truth"]) ** 2)) for key in ("corr", "plain"))
    covers = x["truth"].between(x["corr_low"], x["corr_high"]).mean()
    measured = (
        f"truth {x['truth'].mean():z.2f}, estimate {x['corr'].mean():z.2f}; error {ours:.3f}, "
        f"totals {plain:.3f}; ratio {ours / plain:.2f}; covers {covers:.0%}; "
        f"width {(x['corr_high'] - x['corr_low']).median():.2f}"
    )
    met = ours <= MOST_ERROR * plain and covers >= 0.9
    return Row(name, what, measured, f"ratio {MOST_ERROR}; 90%", met), ours / plain


def run(seed: int = SEED, histories: int = HISTORIES) -> Iterator[Row]:
    """Seven categories have 21 pairs, so they get half as many histories."""
    yearly: dict[str, list[float]] = {}
    with ProcessPoolExecutor() as pool:
        truths = [*pool.map(true_figures, range(len(BANKS)))]
        for i, ((name, bank), true) in enumerate(zip(BANKS.items(), truths, strict=True)):
            count = histories if bank.categories == 2 else histories // 2
            tables, figures = zip(
                *pool.map(trial, [(seed, i, n) for n in range(count)]), strict=True
            )
            for (source, of, window), x in pd.concat(tables).groupby(["source", "of", "window"]):
                x = x.assign(truth=true.correlations[of, window][x["j"], x["k"]])
                row, ratio = score(name, f"{source}, {window}", x)
                yield row
                if window == "year":
                    yearly.setdefault(source, []).append(ratio)

            var, low, high, inside, booked = np.transpose(figures)
            median = np.median(var) / true.capital
            covers = np.mean((low <= true.capital) & (true.capital <= high))
            measured = (
                f"median {median:.2f}; covers {covers:.0%}; spans {np.median(high / low):.1f}×; "
                f"model inside the interval {inside.mean():.0%}; seems booked {booked.mean():.0%}"
            )
            met = abs(median - 1) <= 0.1 and covers >= 0.9
            yield Row(name, "true capital", measured, "median 0.9–1.1; 90%", met)
    for source, ratios in yearly.items():
        mean = float(np.mean(ratios))
        yield Row(
            "All", f"{source}, year", f"ratio {mean:.2f}", f"{MEAN_ERROR}", mean <= MEAN_ERROR
        )
