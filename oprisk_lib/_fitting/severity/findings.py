"""What is doubtful about a fitted severity."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._base.finding import DECISIVE, NOTABLE, SERIOUS, SEVERE, SLIGHT, Finding, merged
from ..._base.text import rounded
from ..._base.validate import Array
from ...severity import split_cap
from ..record import HEAP
from .fit import SeverityFit
from .goodness import FEWEST_FOR_TEST

THIN = 50  # losses
STRONG = 6  # a difference in BIC that rules a law out
UNLIKELY = 0.01  # the chance of so large, or so small, a largest loss
HINT = 0.05  # the same for so small a one, where a heavy tail carries capital far past the record
GROSS = 0.2  # the gap between observed and fitted shares that has the effect 1
HEAP_SHARE = 0.1  # of a category's losses, on one amount
DOMINANT = 4  # times the mean, and half of all the money: a loss that is worth checking
MANY_BEYOND = 20  # losses expected above the largest, which have the effect 1
MISSING = 7  # losses expected below the smallest, which show a floor
FLOOR = 1.25  # the least ratio of such a floor to the threshold
# Losses above a start that is advised.
FEWEST_KEPT = 10
MOST_KEPT = 30
_NAMES = {"weibull": "Weibull", "gpd": "GPD", "burr": "Burr", "pareto": "Pareto"}


def on_sizes(fit: SeverityFit) -> list[Finding]:
    given = fit.assumptions
    found = merged(x for name in fit.names for x in _on_category(fit, name))
    if given.tail_from is not None:
        found += _on_start(given.tail_from, fit.table, fit.evidence.threshold)
    if given.family:
        found += _on_family(given.family, fit.candidates)
    return found


def _on_start(asked: Any, table: pd.DataFrame, u: float) -> Iterator[Finding]:
    names = [*asked] if isinstance(asked, Mapping) else []
    yield Finding("tail start", NOTABLE, names)
    if not names and len(rest := table.index[table["tail_from"] != max(asked, u)]):
        yield Finding("tail start: unused", 0, rest)


def _on_family(asked: str, candidates: pd.DataFrame) -> Iterator[Finding]:
    family = _NAMES.get(asked, asked)
    rows = candidates[candidates.index.get_level_values("family") == asked].droplevel("family")
    if asked == "pareto" and rows.empty:
        yield Finding("family: no threshold")
        return
    yield Finding("family", SERIOUS, family=family)
    if worse := [*rows.index[rows["delta_bic"] > STRONG]]:
        yield Finding("family: beaten", DECISIVE, worse, family=family)


def _on_category(fit: SeverityFit, name: str) -> Iterator[Finding]:
    row = fit.table.loc[name]
    if row["family"] == "constant":
        yield Finding("constant amount", DECISIVE, [name])
        return
    if row["events"] < THIN:
        case = "few losses: pooled" if fit.assumptions.pooling else "few losses"
        yield Finding(case, SERIOUS, [name], least=THIN)
    if math.isinf(row["mean"]):
        yield Finding("infinite moment", 2 * DECISIVE, [name])
    elif math.isinf(row["sd"]):
        yield Finding("infinite moment: variance", 0, [name])
    if 2 * fit.evidence.samples[name].mean() < row["mean"] < math.inf:
        yield Finding("unseen losses", SLIGHT, [name])
    yield from _on_misfit(fit, row, [name])


def _on_misfit(fit: SeverityFit, row: pd.Series, names: list[str]) -> Iterator[Finding]:
    law = fit.laws[row.name]
    x = fit.evidence.samples[row.name]
    n = len(x)
    free, cap = split_cap(law)
    higher = _higher_start(x, row)
    facts = {
        "family": _NAMES.get(row["family"], row["family"]),
        "largest": x[-1],
        "today": "" if x[-1] == row["largest"] else " at today's level",
        "higher": higher and (row.name if len(fit.names) > 1 else None, higher),
    }
    if row["verdict"] == "poor":
        facts |= {"start": row["tail_from"], "points": 100 * row["gap"]}
        yield Finding("poor fit", min(row["gap"] / GROSS, 1), names, **facts)

    beyond = n * law.sf(x[-1])  # the number of losses that the law expects above the largest
    too_many = beyond > -math.log(HINT if math.isinf(law.var()) else UNLIKELY)
    if n * free.sf(x[-1]) < UNLIKELY:
        yield Finding("tail too light", DECISIVE, names, chance=UNLIKELY, **facts)
    elif too_many and (at_limit := np.sum(x == x[-1])) >= HEAP:
        yield Finding("limit", DECISIVE, names, largest=x[-1], number=at_limit)
    elif too_many and n >= FEWEST_FOR_TEST:
        yield Finding("tail too heavy", min(beyond / MANY_BEYOND, 1), names, beyond=beyond, **facts)

    if n >= HEAP and (share := x[-1] / x.sum()) > max(1 / 2, DOMINANT / n):
        yield Finding("one large loss", share / 2, names, share=share, **facts)
    if (below := n * law.cdf(x[0])) > MISSING and x[0] > FLOOR * fit.evidence.threshold:
        yield Finding("floor", SEVERE, names, smallest=x[0], below=below)
    values, counts = np.unique(x[x < cap], return_counts=True)
    if (most := counts.max(initial=0)) >= max(HEAP, HEAP_SHARE * n):
        amount = values[counts.argmax()]
        yield Finding("heap", most * amount / x.sum(), names, number=most, events=n, amount=amount)


def _higher_start(x: Array, row: pd.Series) -> float:
    """A start that leaves only the largest of the losses in the tail, or 0 if none would."""
    kept = np.clip(row["tail_events"] // 2, FEWEST_KEPT, MOST_KEPT)
    start = x[x < x[-kept:][0]].max(initial=0)
    return rounded(start, 3) if start > row["tail_from"] else 0
