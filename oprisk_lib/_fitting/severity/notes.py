"""The test of a fitted severity, and what is doubtful about it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._base.note import DECISIVE, NOTABLE, SERIOUS, SEVERE, SLIGHT, Note, amount
from ..._base.text import listed, rounded
from ..._base.validate import Array
from ...severity import Severity, split_cap
from ..record import HEAP
from .families import FAMILIES, Constant
from .posterior import varies

FEWEST_FOR_TEST, THIN = 20, 50  # losses
DOUBTFUL, POOR = 2.5, 3.9  # Anderson and Darling's 5% and 1% points for a law fixed in advance
STRONG = 6  # a difference in BIC that rules a law out
UNLIKELY = 0.01  # the chance of so large, or so small, a largest loss
HINT = 0.05  # the same for so small a one, where a heavy tail carries capital far past the record
GROSS = 0.2  # the gap between observed and fitted shares that has the effect 1
HEAP_SHARE = 0.1  # of a category's losses, on one amount
DOMINANT = 4  # times the mean, and half of all the money: a loss that is worth checking
MANY_BEYOND = 20  # losses expected above the largest, which have the effect 1
MISSING, FLOOR = 7, 1.25  # losses expected below the smallest, and its least ratio to the threshold
_NAMES = {"weibull": "Weibull", "gpd": "GPD", "burr": "Burr", "pareto": "Pareto"}


def test_of_fit(law: Severity, x: Array, start: float) -> dict[str, Any]:
    """Of the sorted losses above the tail's start, by Anderson and Darling's

    A² = −n − mean of (2i − 1) log[F(x_i) (1 − F(x_(n+1−i)))].
    """
    if len(x) < FEWEST_FOR_TEST or not varies(x):
        return {"anderson_darling": np.nan, "verdict": "not tested", "gap": np.nan}
    free, cap = split_cap(law)
    logs = np.minimum(free.logsf(np.minimum(x, cap)) - free.logsf(start), -1e-10)
    if on := int(np.sum(x >= cap)):  # these are spread over the probability that sits on the cap
        logs[-on:] += np.log(np.arange(on, 0, -1) / (on + 1))
    shares, odd = -np.expm1(logs), np.arange(1, 2 * len(x), 2)
    A2 = -len(x) - np.mean(odd * (np.log(shares) + logs[::-1]))
    verdict = "poor" if A2 > POOR else "doubtful" if A2 > DOUBTFUL else "adequate"
    gap = abs(shares - odd / (2 * len(x))).max()
    return {"anderson_darling": float(A2), "verdict": verdict, "gap": float(gap)}


def appraise(
    family: str, law: Severity, text: str, x: Array, start: float, weight: float
) -> dict[str, Any]:
    """A row of the table of all the laws, which are compared on the losses above one start."""
    free = split_cap(law)[0]
    value = float(np.sum(free.logpdf(x) - free.logsf(start))) if family in FAMILIES else np.nan
    return {
        "parameters": text,
        "log_likelihood": value,
        "delta_bic": FAMILIES.get(family, Constant).size * math.log(len(x)) - 2 * value,
        "status": "fitted",
        **test_of_fit(law, x, start),
        "weight": weight,
        "law": law,
    }


def on_start(asked: Any, table: pd.DataFrame, u: float) -> Iterator[Note]:
    names = [*asked] if isinstance(asked, Mapping) else []
    text = "The start of the tail is your choice, so the intervals leave out the doubt about it."
    if not names and len(rest := table.index[table["tail_from"] != max(asked, u)]):
        text += f" It leaves too few losses in {listed([*rest])}, where it is not used."
    yield Note(text, "tail start", NOTABLE, names)


def on_family(asked: str, candidates: pd.DataFrame) -> Iterator[Note]:
    name, families = _NAMES.get(asked, asked), candidates.index.get_level_values("family")
    if asked == "pareto" and asked not in families:
        text = "The Pareto law needs a threshold above 0, so all the families are weighed instead."
        yield Note(text, "family")
        return
    text = f"Only the {name} law is used, as asked, so the intervals leave out the choice of law."
    yield Note(text, "family", SERIOUS)
    rows = candidates[families == asked].droplevel("family")
    if worse := [*rows.index[rows["delta_bic"] > STRONG]]:
        text = f"{listed(worse)}: the {name} law was asked for, but another law fits better."
        yield Note(text, "family", DECISIVE, worse)


def on_category(row: pd.Series, law: Severity, x: Array, u: float, pooled: bool) -> Iterator[Note]:
    if row["family"] == "constant":
        text = "Every loss has the same amount, so that amount is taken as certain."
        yield Note(f"{text} Capital allows for no larger loss.", "constant amount", DECISIVE)
        return
    if row["events"] < THIN:
        source = "the other categories and the prior" if pooled else "the prior"
        yield Note(
            f"With fewer than {THIN} losses, the tail leans on {source}.", "few losses", SERIOUS
        )
    if math.isinf(row["mean"]):
        text = (
            "The fitted severity has an infinite mean. Expected loss, expected shortfall, variance "
            "and correlation do not exist until you give a largest possible loss (max_loss, "
            "--max-loss). Value at risk does, but it rests on losses far beyond any seen."
        )
        yield Note(text, "infinite moment", 2 * DECISIVE)
    elif math.isinf(row["sd"]):
        text = (
            "The fitted severity has an infinite variance, so the variance and correlation of "
            "amounts do not exist. Value at risk and expected shortfall do."
        )
        yield Note(text, "infinite moment")
    if 2 * x.mean() < row["mean"] < math.inf:
        text = (
            "The fitted mean loss is over twice the observed one, because it counts losses larger "
            "than any seen. Expected loss and shortfall depend on them."
        )
        yield Note(text, "unseen losses", SLIGHT)
    yield from _on_misfit(row, law, x, u)


def _on_misfit(row: pd.Series, law: Severity, x: Array, u: float) -> Iterator[Note]:
    name, n = _NAMES.get(row["family"], row["family"]), len(x)
    free, cap = split_cap(law)
    largest = amount(x[-1]) if x[-1] == row["largest"] else f"{amount(x[-1])} at today's level"
    if row["verdict"] == "poor":
        where = f" above {amount(rounded(row['tail_from'], 3))}" if row["tail_from"] > u else ""
        text = (
            f"The {name} law fits poorly{where}. The shares of losses below a given amount, "
            f"observed and fitted, differ by up to {100 * row['gap']:.2g} percentage points."
        )
        yield Note(text, "poor fit", min(row["gap"] / GROSS, 1))

    beyond = n * law.sf(x[-1])  # the number of losses that the law expects above the largest
    too_many = beyond > -math.log(HINT if math.isinf(law.var()) else UNLIKELY)
    if n * free.sf(x[-1]) < UNLIKELY:
        text = (
            f"The largest loss, {largest}, is too large for the {name} law, which gives it less "
            f"than a {UNLIKELY:.0%} chance in a history like this. Capital may be understated."
        )
        yield Note(text, "tail too light", DECISIVE)
    elif too_many and (at_limit := np.sum(x == x[-1])) >= HEAP:
        text = (
            f"The amounts seem to be cut at {largest}: {at_limit:,} are exactly that, and none is "
            f"larger. If no loss can pass it, say so (--max-loss {x[-1]:.15g})."
        )
        yield Note(text, "limit", DECISIVE)
    elif too_many and n >= FEWEST_FOR_TEST:
        text = (
            f"The {name} law expects {beyond:,.0f} losses above the largest seen, {largest}. The "
            "true tail may bend down, so capital may be overstated."
        )
        yield Note(text, "tail too heavy", min(beyond / MANY_BEYOND, 1))

    if n >= HEAP and (share := x[-1] / x.sum()) > max(1 / 2, DOMINANT / n):
        text = f"One loss, of {largest}, makes up {share:.0%} of the amount lost. Check it."
        yield Note(text, "one large loss", share / 2)
    if (below := n * law.cdf(x[0])) > MISSING and x[0] > FLOOR * u:
        text = (
            f"No loss is below {amount(x[0])}, where the fit expects {below:,.0f}. If smaller "
            "losses were not collected, give that amount as the threshold."
        )
        yield Note(text, "floor", SEVERE)
    values, counts = np.unique(x[x < cap], return_counts=True)
    if counts.max(initial=0) >= max(HEAP, HEAP_SHARE * n):
        most = counts.argmax()
        text = (
            f"{counts[most]:,} of the {n:,} losses are exactly {amount(values[most])}. The fit "
            "takes that for a rounded amount, but it may be a default."
        )
        yield Note(text, "heap", counts[most] * values[most] / x.sum())
