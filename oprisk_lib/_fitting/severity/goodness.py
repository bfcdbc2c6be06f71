"""How well a law fits the losses above its start."""

import math
from typing import Any

import numpy as np

from ..._base.validate import Array
from ...severity import Severity, split_cap
from .families import FAMILIES, Constant
from .posterior import varies

FEWEST_FOR_TEST = 20  # losses
# Anderson and Darling's 5% and 1% points for a law fixed in advance.
DOUBTFUL = 2.5
POOR = 3.9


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
    shares = -np.expm1(logs)
    odd = np.arange(1, 2 * len(x), 2)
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
