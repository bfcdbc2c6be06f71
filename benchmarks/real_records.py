"""Forecast the next quarter and year of real files, beside two plain rivals.

    python -m benchmarks.real_records [--past YEARS] [--ignore KIND]... FILE...

One forecast is made in each year that has five before it, and its date moves on a quarter a year.
The rivals are a Student t on the past log totals, and the fit's own stationary draws. The score is
the continuous ranked probability score (CRPS) of the log total, divided by the t's; lower is
better. Name columns as in ``FILE?amount=Cost&date=Day``.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
from scipy import stats

import oprisk_lib as op
from oprisk_lib._fitting import futures

FEWEST = 5  # years before a forecast
MODELS = 100  # that are drawn from each fit
WINDOWS = 5  # that are simulated from each model
SLACK = pd.Timedelta(days=45)  # a file may start or stop this far inside a year that is whole
MONTHS = {"quarter": 3, "year": 12}


def crps(sample: np.ndarray, seen: float) -> float:
    """E|X − y| − E|X − X′| / 2."""
    x, n = np.sort(sample), len(sample)
    return float(np.mean(abs(x - seen)) - x @ (2 * np.arange(n) - n + 1) / n**2)


def stationary(models: list[op.Model], window: float, rng: np.random.Generator) -> dict:
    def totals(model: op.Model) -> pd.Series:
        return op.simulate(model, WINDOWS * window, window, rng).sum(axis=1)

    return {
        "counts": np.ravel([totals(x.counts()) for x in models]),
        "amounts": np.ravel([totals(x) for x in models]),
    }


def scores(fit: op.Fit, events: pd.DataFrame, horizons: Sequence[str]) -> Iterator[dict]:
    """Of the windows that follow a fit. ``events`` has their losses too."""
    rng = np.random.default_rng(fit.end.year)
    models = [fit.draw(rng) for _ in range(MODELS)]
    events = events[events["amount"] >= fit.threshold]
    origin = fit.end + pd.Timedelta(days=1)
    for horizon in horizons:
        months = MONTHS[horizon]
        edges = pd.date_range(
            end=origin + pd.DateOffset(months=months), periods=200, freq=f"{months}MS"
        )
        bins = pd.cut(events["date"], edges[edges >= fit.start], right=False)
        totals = events.groupby(bins, observed=False)["amount"].agg(counts="size", amounts="sum")
        ahead = futures(fit, months / 12, 0, rng)
        usual = stationary(models, months / 12, rng)
        # Half a loss, or the least one, stands for an empty window, which has no logarithm.
        for of, least in {"counts": 0.5, "amounts": events["amount"].min()}.items():
            *past, seen = np.log(totals[of].clip(lower=least))
            scale = np.std(past, ddof=1) * np.sqrt(1 + 1 / len(past))
            samples = {
                "forecast": np.log(getattr(ahead, of).sum(axis=1).clip(least)),
                "stationary": np.log(usual[of].clip(least)),
                "t": np.mean(past) + scale * stats.t.ppf(np.r_[0.5:1000] / 1000, len(past) - 1),
            }
            row = {"horizon": horizon, "of": of}
            for name, sample in samples.items():
                low, high = np.quantile(sample, [0.025, 0.975])
                row |= {name: crps(sample, seen), f"{name} holds": low <= seen <= high}
            yield row


def forecast(losses: op.Losses, year: int, past: int, ignore: Sequence[str]) -> list[dict]:
    years = whole_years(losses)
    dated = losses.resolution != "year"
    origin = pd.Timestamp(year, 1 + 3 * (year % 4) * (dated and year < years[-1]), 1)
    start = max(origin - pd.DateOffset(years=past), pd.Timestamp(years[0], 1, 1))
    with warnings.catch_warnings(action="ignore"):
        fit = op.fit(losses, start=start, end=origin - pd.Timedelta(days=1), ignore=ignore)
        return [*scores(fit, losses.events, [*MONTHS] if dated else ["year"])]


def whole_years(losses: op.Losses) -> range:
    dates = losses.events["date"]
    last = dates.max() + (pd.DateOffset(months=12) if losses.resolution == "year" else SLACK)
    return range((dates.min() - SLACK).year + 1, last.year)


def tables(rows: pd.DataFrame) -> str:
    """For each kind of total, a row a ``record``, and then two means over them."""
    lines = []
    for (of, horizon), part in rows.groupby(["of", "horizon"], sort=False):
        groups = part.drop(columns=["of", "horizon"]).groupby("record", sort=False)
        means = groups.mean().assign(n=groups.size() * 1.0)
        means[["forecast", "stationary"]] /= means[["t", "t"]].to_numpy()
        weighted = means.mul(means["n"], axis=0).sum() / len(part)
        means.loc["Mean of the records"] = means.mean()
        means.loc["Mean, weighted by forecasts"] = weighted
        means.iloc[-2:, -1] = len(part)
        lines += [
            f"\n| {of.capitalize()}, a {horizon} ahead | Forecasts | Score | Stationary score "
            "| 95% band holds | Stationary holds | The t's holds |",
            "|---|--:|--:|--:|--:|--:|--:|",
        ]
        for name, x in means.iterrows():
            holds = " | ".join(f"{x[f'{k} holds']:.0%}" for k in ("forecast", "stationary", "t"))
            lines.append(
                f"| {name} | {x.n:.0f} | {x.forecast:.2f} | {x.stationary:.2f} | {holds} |"
            )
    return "\n".join(lines)


def read(file: str) -> op.Losses:
    path, _, columns = file.partition("?")
    try:
        return op.read_losses(path, **dict(parse_qsl(columns)))
    except (ValueError, TypeError) as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def report(files: list[op.Losses], ignore: Sequence[str] = (), past: int = 100) -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for losses in files:
            work = partial(forecast, losses, past=past, ignore=ignore)
            for part in pool.map(work, whole_years(losses)[FEWEST:]):
                rows += [row | {"record": losses.name} for row in part]
    print(tables(pd.DataFrame(rows)) if rows else f"No file has over {FEWEST} whole years.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.real_records", description=__doc__)
    parser.add_argument("files", nargs="+", type=read, metavar="FILE")
    parser.add_argument("--past", type=int, default=100, help="the most years to fit")
    parser.add_argument("--ignore", action="append", default=[], metavar="KIND")
    asked = parser.parse_args()
    report(asked.files, asked.ignore, asked.past)
