"""Which columns of figures are sums of other columns, whatever they are called."""

import re

import numpy as np
import pandas as pd

from .table import SUM

NEAR = 0.1  # of a column's usual change from row to row: a sum may miss by so much, from rounding
FEWEST = 4  # rows with a figure


def sums_among(table: pd.DataFrame) -> list[str]:
    """Subtotals are found first, so a grand total is tried against the plain columns alone."""
    from scipy.optimize import nnls

    sums: list[str] = []
    plain: list[str] = []
    for name in table.abs().mean().sort_values(kind="stable").index:
        y = table[name].dropna().to_numpy()
        X = table.loc[table[name].notna(), plain].fillna(0).to_numpy()
        if len(plain) < 2 or np.count_nonzero(y) < FEWEST:
            plain.append(name)
            continue
        unit = abs(y).max()
        some = nnls(X / unit, y / unit, maxiter=100 * len(plain))[0] > 0.5
        tolerance = NEAR * abs(np.diff(y)).mean()
        choices = [X] + [X[:, some]] * int(some.sum() > 1)
        adds_up = any(abs(y - parts.sum(axis=1)).mean() <= tolerance for parts in choices)
        # A total may also hold a remainder that has no column.
        called = re.match(rf"({SUM})\b", name, re.IGNORECASE)
        if adds_up or (called and all(abs(y) >= abs(X.sum(axis=1)))):
            sums.append(name)
        else:
            plain.append(name)
    return sums
