"""The report's figures, as positions from 0 to 100 that the template draws in SVG.

Only the plot stretches with the page. Text keeps its size, and is drawn by the browser.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .horizons import HORIZONS
from .study import SHOWN, Study
from .wording import short

PAIRS = 3  # that are drawn
PAST = 16  # quarters, beside the forecast
Chart = dict[str, Any]


class Mark(NamedTuple):
    """A "line", "dots", a "band" between ``y`` and ``top``, or "bars" between them."""

    kind: str
    style: str
    label: str
    x: Any
    y: Any
    top: Any = ()


def _axis(values: np.ndarray, log: bool, named: Mapping[str, float] | None, most: int) -> tuple:
    """A function from values to positions, and ticks as (position, label)."""
    forward: Any = np.log10 if log else np.asarray
    known = forward(values[np.isfinite(values) & ((values > 0) | (not log))])
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    low, high = (low, high) if high > low else (low - 0.5 * log, high + 0.5)
    margin = 0.03 * (high - low)
    low = low - margin * (log or low != 0)
    high = high + margin

    def place(x: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.nan_to_num(100 * (forward(x) - low) / (high - low)).clip(0, 100).round(2)

    if named is None and log and high - low > 0.9:
        steps = [1] if high - low > 2.2 else [1, 3]
        ticks = [x * 10.0**n for n in range(math.floor(low), math.ceil(high)) for x in steps]
        named = {short(x): x for x in ticks}
    elif named is None:
        first, last = (10**low, 10**high) if log else (low, high)
        unit = 10 ** math.floor(math.log10((last - first) / most))
        step = next(x * unit for x in (1, 2, 5, 10) if (last - first) / (x * unit) <= most)
        ticks = [n * step for n in range(math.ceil(first / step), math.floor(last / step) + 1)]
        named = {short(x): x for x in ticks}
    inside = [(place(x), label) for label, x in named.items() if low <= forward(x) <= high]
    return place, inside[:: max(math.ceil(len(inside) / most), 1)]


def chart(
    title: str, marks: Sequence[Mark], log: str = "", named: Any = None, include: Any = ()
) -> Chart:
    """``log`` lists the logarithmic axes, ``named`` has x ticks, and y must ``include`` these."""
    xs = np.concatenate([np.asarray(m.x, float) for m in marks])
    ys = np.concatenate([np.r_[m.y, m.top, include].astype(float) for m in marks])
    across, xticks = _axis(xs, "x" in log, named, 5)
    up, yticks = _axis(ys, "y" in log, None, 5)
    drawn = []
    for m in marks:
        x, y, top = (f(np.asarray(v, float)) for f, v in [(across, m.x), (up, m.y), (up, m.top)])
        points = [*zip(x, (100 - y).round(2), strict=True)]
        tops = [*zip(x, (100 - top).round(2), strict=False)]
        drawn.append({**m._asdict(), "points": points, "tops": tops})
    return {"title": title, "marks": drawn, "xticks": xticks, "yticks": yticks}


def _windows(x: pd.Series) -> dict[str, float]:
    names = {**HORIZONS, "5 years": 5, "25 years": 25}
    del names["quarter"]
    return {name: at for name, at in names.items() if 0.9 * x.min() <= at <= 1.1 * x.max()}


def _in_years(dates: Any) -> np.ndarray:
    dates = pd.DatetimeIndex(dates)
    return np.asarray(dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year))


def _calendar(first: pd.Timestamp, last: pd.Timestamp) -> dict[str, float]:
    step, form = ("YS", "%Y") if (last - first).days > 1000 else ("MS", "%b %Y")
    dates = pd.date_range(first, last, freq=step)
    dates = dates[:: math.ceil(len(dates) / 4)] if form != "%Y" and len(dates) else dates
    return dict(zip(dates.strftime(form), _in_years(dates), strict=True))


def exceedance(study: Study) -> list[Chart]:
    total = study.total * study.money.scale
    scale = study.money.scale
    record = study.scaled
    if not total["var"]:
        return []
    odds = np.geomspace(20, max(min(1 - study.level, 0.01) / 3, 2e-9), 12)
    chances = odds / (1 + odds)
    amounts = scale * np.array([study.law.value_at_risk(1 - p) for p in chances])
    seen = scale * np.sort(record[record > 0])[::-1][:200]
    rarity = (len(record) + 1) / np.arange(1, len(seen) + 1)
    at = [1 / (1 - study.level)]
    marks = [
        Mark("bars", "light", "95% interval", at, [total["var_low"]], [total["var_high"]]),
        Mark("line", "dark", "the model", 1 / chances[amounts > 0], amounts[amounts > 0]),
        Mark("dots", "dark", "value at risk", at, [total["var"]]),
        Mark("dots", "seen", f"past {study.period}s", rarity, seen),
    ]
    return [chart("", marks, "xy")]


def pairs(study: Study) -> list[pd.DataFrame]:
    """The rows of the pairs that move together most, allowing for their parts in the figure.

    Those of which the record says next to nothing come last.
    """
    table = study.shown_correlation
    yearly = table[table["window"] == 1]
    parts = study.parts[yearly["first"]].to_numpy() * study.parts[yearly["second"]].to_numpy()
    scores = (yearly["corr"].abs() + 1e-6) * parts**0.25 + yearly["informative"]
    chosen = yearly.loc[scores.sort_values(ascending=False, kind="stable").index[:PAIRS]]
    return [
        table[(table["first"] == x.first) & (table["second"] == x.second)]
        for x in chosen.itertuples()
    ]


def correlation(study: Study) -> list[Chart]:
    drawn = pairs(study)
    charts = []
    for rows in drawn:
        x = rows["window"]
        first, second, of = rows[["first", "second", "of"]].iloc[0]
        alike = pd.concat(drawn)
        ends = 0, *alike[["corr_low", "corr_high", "observed"]].stack().agg(["min", "max"])
        seen = rows.dropna(subset="observed")
        marks = [
            Mark("band", "light", "95% band", x, rows["corr_low"], rows["corr_high"]),
            Mark("line", "dark", "estimate", x, rows["corr"]),
            Mark("dots", "seen", "observed", seen["window"], seen["observed"]),
        ]
        if of == "amounts":
            marks.append(Mark("line", "muted", "the part from sizes", x, rows["from_sizes"]))
        title = f"{first} with {second}: {of}"
        if not rows["informative"][x == 1].item():
            title += " (next to nothing is known of a year)"
        charts.append(chart(title, marks, "x", _windows(x), ends))
    return charts


def history(study: Study) -> tuple[str, list[Chart]]:
    """The name of the period that is counted, and the chart."""
    fit = study.fit
    table = study.checks["history"]
    dates = study.resolution
    years = (fit.end - fit.start).days / 365.25
    name = "quarter" if years > 8 or dates == "quarter" else "month"
    name = "year" if years > 25 or dates.endswith("year") else name
    table = table.groupby(table.index.to_period(name[0].upper())).sum()
    x = np.c_[_in_years(table.index.start_time), _in_years(table.index.end_time)].ravel()
    marks = [
        Mark("band", "light", "observed", x, 0 * x, table["observed"].repeat(2)),
        Mark("line", "dark", "trend and calendar", x, table["expected"].repeat(2)),
    ]
    return name, [chart("", marks, "", _calendar(fit.start, fit.end))]


def variance(study: Study) -> list[Chart]:
    parts = dict(list(study.checks["variance_by_window"].groupby("category")))
    names = sorted(parts, key=lambda k: (parts[k]["fits"].all(), -study.parts.get(k, 2)))
    charts = []
    for name in names[:SHOWN]:
        rows = parts[name]
        fits = parts[name]["fits"].all()
        x = rows["window"]
        style = ("seen", "observed") if fits else ("bad", "observed, rejected")
        marks = [
            Mark("band", "light", "95% band of the model", x, rows["low"], rows["high"]),
            Mark("line", "muted", "upper limit for Poisson", x, rows["poisson_high"]),
            Mark("dots", *style, x, rows["observed"]),
        ]
        charts.append(chart(name, marks, "x", _windows(x), (0,)))
    return charts


def sizes(study: Study) -> list[Chart]:
    table = study.checks["size_by_year"]
    if len(table) < 2:
        return []
    x = table["year"]
    named = {str(year): year for year in table["year"]}
    marks = [
        Mark("bars", "light", "95% interval", x, table["low"], table["high"]),
        Mark("line", "dark", "steady, or the change found", x, table["fitted"]),
        Mark("dots", "seen", "observed", x, table["observed"]),
    ]
    return [chart("", marks, "y", named)]


def tails(study: Study) -> list[Chart]:
    charts = []
    samples = study.fit.samples
    scale = study.money.scale
    for name in study.ranked[:SHOWN]:
        seen = samples[name][::-1]
        ranks = np.unique(np.geomspace(1, len(seen), 40).round()).astype(int)
        rarity = np.geomspace(1.001, 20 * len(seen), 60)
        fitted = study.fit.model.categories[name].severity.isf(1 / rarity)
        shown = fitted >= min(seen[len(seen) // 2], fitted[-1])
        ranks = ranks[seen[ranks - 1] >= seen[len(seen) // 2]]
        marks = [
            Mark(
                "dots",
                "seen",
                "losses, as fitted",
                len(seen) / (ranks - 0.5),
                scale * seen[ranks - 1],
            ),
            Mark("line", "dark", "the law used", rarity[shown], scale * fitted[shown]),
        ]
        start = study.fit.severity.loc[name]
        if start["tail_events"] <= len(seen) / 2:
            at = [len(seen) / start["tail_events"]]
            marks.append(
                Mark("dots", "dark", "start of the tail", at, [scale * start["tail_from"]])
            )
        charts.append(chart(name, marks, "xy"))
    return charts


def starts(study: Study) -> list[Chart]:
    table = study.starts
    scale = study.money.scale
    if len(table) < 2 or not table["var_low"].all():
        return []
    # A threshold of 0 has no logarithm, so the smallest loss stands for it.
    x = scale * table["tail_from"].clip(lower=study.fit.samples[study.ranked[0]][0])
    var, low, high = (scale * table[name] for name in ("var", "var_low", "var_high"))
    capital = [
        Mark("bars", "light", "95% interval", x, low, high),
        Mark("line", "muted", "the headline figure", x, 0 * x + scale * study.total["var"]),
        Mark("dots", "dark", "value at risk", x, var),
    ]
    weights = [Mark("bars", "dark", "weight of the start", x, 0 * x, 100 * table["weight"])]
    return [chart("Value at risk", capital, "xy"), chart("Weight, in percent", weights, "x")]


def forecast(study: Study) -> list[Chart]:
    table = study.forecast
    x = (_in_years(table["start"]) + _in_years(table["end"])) / 2
    charts = []
    for title, of, scale in [
        ("Number of losses", "count", 1),
        ("Total amount", "amount", study.money.scale),
    ]:
        past = scale * study.fit.totals(1 / 4, f"{of}s").sum(axis=1).tail(PAST)
        median, low, high = (scale * table[of + end] for end in ("", "_low", "_high"))
        marks = [
            Mark("band", "light", "95% band", x, low, high),
            Mark("line", "dark", "median", x, median),
            Mark("dots", "seen", "past quarters", _in_years(past.index) + 1 / 8, past),
        ]
        named = _calendar(min([*past.index, study.fit.end]), table["end"].max())
        charts.append(chart(title, marks, "", named, (0,)))
    return charts


def backtest(study: Study) -> list[Chart]:
    table = study.checks["backtest"]
    if table.empty:
        return []
    first = _in_years(table["start"])
    last = _in_years(table["end"])
    x = (first + last) / 2
    shift = (last - first) / 4
    plain = table["poisson_low"], table["poisson_high"]
    counts = [
        Mark("bars", "muted", "plain Poisson, 95% band", x + shift, *plain),
        Mark("bars", "light", "the model, 95% band", x, table["low"], table["high"]),
        Mark("dots", "seen", "observed", x, table["observed"]),
    ]
    money = table[["amount", "amount_low", "amount_high"]] * study.money.scale
    amounts = [
        Mark("bars", "light", "the model, 95% band", x, money["amount_low"], money["amount_high"]),
        Mark("dots", "seen", "observed", x, money["amount"]),
    ]
    named = _calendar(table["start"].min(), table["end"].max())
    return [
        chart("Number of losses", counts, "", named, (0,)),
        chart("Total amount", amounts, "y", named),
    ]
