"""Tests of a fit against the record."""

from typing import Any

import numpy as np
import pandas as pd

from ..dependence import SharedShocks
from .amounts import Amounts
from .backtest import backtest
from .diagnostics import correlation_by_window, dispersion_by_window, total_label

__all__ = ["Amounts", "checks", "total_label"]


def checks(found: SharedShocks, amounts: Amounts, rng: Any = 0) -> dict[str, pd.DataFrame]:
    """Variance and correlation by window beside what the fit gives, and a backtest."""
    rng = np.random.default_rng(rng)
    return {
        "variance_by_window": dispersion_by_window(found, rng),
        "correlation_by_window": correlation_by_window(found, rng),
        "backtest": backtest(found.timing, amounts),
    }
