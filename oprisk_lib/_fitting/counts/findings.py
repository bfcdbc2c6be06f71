"""What a reader must be told of a frequency fit. The effects are rough, and rank the warnings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._base.finding import NOTABLE, SERIOUS, SEVERE, SLIGHT, Finding, merged
from ..series import DAY, FEWEST_FOR_CLUSTERING
from .clustering import FEWEST_BINS
from .fit import CategoryFit, FrequencyFit
from .history import History
from .rate import SHOWN

SAME = 0.02  # two rates this close are one
FAR_ABOVE = 1.5  # times the busiest observed: a fitted rate beyond it is the curve's own doing
_CASES = {"followed": "rate change: followed", "fall": "rate change: fall", "asked": "rate change"}


def on_counts(fit: FrequencyFit, table: pd.DataFrame) -> list[Finding]:
    """``table`` is ``fit.frequency``."""
    own: list[Finding] = []
    for name, category in fit.categories.items():
        own += _on_jumps(category.history, [name] if len(table) > 1 else [])
        own += _on_category(category, table.loc[name], [name])
    return [*_on_reporting(fit), *_on_rates(fit), *merged(own)]


def _on_reporting(fit: FrequencyFit) -> Iterator[Finding]:
    periods = fit.record.periods
    if fit.settled < len(fit.reported):
        missing = 1 - fit.reported[-periods.in_a_year :].mean()
        date = periods.first_day(fit.settled)
        yield Finding("late reporting", missing, date=date, last=date - DAY, size=missing)


def _on_rates(fit: FrequencyFit) -> Iterator[Finding]:
    rates = pd.DataFrame([x.rate for x in fit.categories.values()], [*fit.categories])
    moved = abs(rates["latest"] / rates["average"] - 1) > SAME
    for choice, rows in rates[moved & (rates["choice"] != "steady")].groupby("choice"):
        latest, average, used = rows[["latest", "average", "value"]].sum()
        effect = min(abs(latest - average) / used, 1)
        facts = {"latest": latest, "average": average, "size": latest / average}
        yield Finding(_CASES[choice], effect, rows.index, **facts)


def _on_jumps(history: History, names: list[str]) -> Iterator[Finding]:
    for at, factor in history.jumps.items():
        effect = min(abs(np.log(factor)) / 2, 1)
        yield Finding("rate jump", effect, names, date=history.date(at), size=factor)


def _on_category(fit: CategoryFit, row: Any, names: list[str]) -> Iterator[Finding]:
    unit = fit.history.periods.unit
    if row["rate"] > FAR_ABOVE * _busiest(fit.history):
        yield Finding("rate limit", SEVERE, names, rate=row["rate"])
    if not row["converged"]:
        yield Finding("convergence", SEVERE, names)
    if row["model"] == "Poisson":
        if np.isnan(fit.p_value):
            needs = {"events": FEWEST_FOR_CLUSTERING, "bins": FEWEST_BINS, "unit": unit}
            yield Finding("clustering", NOTABLE, names, **needs)
        elif fit.p_value <= SHOWN:
            yield Finding("clustering: faint", SLIGHT, names, p=fit.p_value)
    elif not fit.clustered:
        yield Finding("shared shocks", 0, names)
    elif row["tau_high"] == np.inf:
        yield Finding("memory", SERIOUS, names)
    elif row["tau_low"] == 0:
        yield Finding("memory: short", NOTABLE, names, unit=unit)


def _busiest(history: History) -> float:
    """The highest rate observed over a year, or over a third of a record under three years long."""
    periods = history.periods
    recorded = periods.exposure > 0
    run = np.ones(np.clip(recorded.sum() // 3, 1, periods.in_a_year))
    counts = np.convolve(history.counts[recorded], run, "valid")
    return float(np.max(counts / np.convolve(periods.observed[recorded], run, "valid")))
