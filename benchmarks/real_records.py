"""Forecast each year's total loss in real files from the ten years before, beside a plain rival.

    python -m benchmarks.real_records [--ignore KIND]... FILE...

The rival is a Student t on the past log totals. The score is the continuous ranked probability
score (CRPS) of the log total; lower is better. Name columns as in ``FILE?amount=Cost&date=Day``.
"""

import argparse
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
from scipy import stats

import oprisk_lib as op

PAST = 10  # years
MODELS, YEARS = 200, 5  # models drawn from each fit, and years simulated from each model
SLACK = pd.Timedelta(days=45)  # a file may start or stop this far inside a year that is whole


def crps(sample: np.ndarray, seen: float) -> float:
    """E|X − y| − E|X − X′| / 2."""
    x, n = np.sort(sample), len(sample)
    return float(np.mean(abs(x - seen)) - x @ (2 * np.arange(n) - n + 1) / n**2)


def forecast(losses: op.Losses, year: int, ignore: Sequence[str] = ()) -> dict[str, float]:
    """Both forecasts are of the losses at or above the fit's threshold."""
    fit = op.fit(losses, start=year - PAST, end=year - 1, ignore=ignore)
    rng = np.random.default_rng(year)
    with warnings.catch_warnings(action="ignore"):
        totals = [op.simulate(fit.draw(rng), YEARS, rng=rng).sum(axis=1) for _ in range(MODELS)]
    events = losses.events[losses.events["amount"] >= fit.threshold]
    yearly = events.groupby(events["date"].dt.year)["amount"].sum()
    least = events["amount"].min()  # stands for an empty year, whose total has no logarithm
    *past, seen = np.log(yearly.reindex(range(year - PAST, year + 1), fill_value=least))

    scale = np.std(past, ddof=1) * np.sqrt(1 + 1 / PAST)
    plain = stats.t(PAST - 1, np.mean(past), scale).ppf(np.r_[0.5:1000] / 1000)
    row = {}
    for name, sample in {"fit": np.log(np.maximum(np.ravel(totals), least)), "t": plain}.items():
        low, high = np.quantile(sample, [0.05, 0.95])
        row |= {f"{name} holds": low <= seen <= high, f"{name} above": seen > high}
        row[f"{name} score"] = crps(sample, seen)
    return row


def whole_years(losses: op.Losses) -> range:
    dates = losses.events["date"]
    last = dates.max() + (pd.DateOffset(months=12) if losses.resolution == "year" else SLACK)
    return range((dates.min() - SLACK).year + 1, last.year)


def summary(table: pd.DataFrame) -> str:
    cells = [
        f"{table[f'{name} {what}'].mean():.0%}"
        for name in ("fit", "t")
        for what in ("holds", "above")
    ]
    ratio = table["fit score"].sum() / table["t score"].sum()
    return f"{len(table)} | {' | '.join(cells)} | {ratio:.2f} |"


def read(file: str) -> op.Losses:
    path, _, columns = file.partition("?")
    try:
        return op.read_losses(path, **dict(parse_qsl(columns)))
    except (ValueError, TypeError) as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def report(files: list[op.Losses], ignore: Sequence[str] = ()) -> None:
    print("\n| File | Years | Band holds | Above it | The t's holds | Above it | Score ÷ the t's |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    tables = []
    with ProcessPoolExecutor() as pool:
        for losses in files:
            if years := whole_years(losses)[PAST:]:
                rows = pool.map(partial(forecast, losses, ignore=ignore), years)
                tables.append(pd.DataFrame(rows))
                print(f"| {losses.name} | {summary(tables[-1])}", flush=True)
            else:
                print(f"| {losses.name} | 0 | | | | | |")
    if tables:
        print(f"| All | {summary(pd.concat(tables))}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.real_records", description=__doc__)
    parser.add_argument("files", nargs="+", type=read, metavar="FILE")
    parser.add_argument("--ignore", action="append", default=[], metavar="KIND")
    asked = parser.parse_args()
    report(asked.files, asked.ignore)
