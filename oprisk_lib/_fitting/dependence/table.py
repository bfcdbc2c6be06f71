"""From draws of each pair's correlation to the table and the matrix that a user gets."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ..._base.validate import Array
from ..series import ENDS

VAGUE = 0.5  # an interval this wide that also holds 0 says next to nothing


def summary(names: Sequence[str], draws: Array) -> pd.DataFrame:
    """Each pair's posterior mean and 95% interval. ``draws`` has a row a pair."""
    table = pd.DataFrame(combinations(names, 2), columns=["first", "second"], dtype=str)
    low, high = np.quantile(draws, ENDS, axis=1)
    return table.assign(corr=draws.mean(axis=1), corr_low=low, corr_high=high)


def finished(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Make the estimates those of a valid matrix, and mark the pairs that the record informs.

    Pairs are estimated one at a time, so together they may give some sum a negative variance. Such
    directions are given none, and the diagonal is scaled back to 1.
    """
    corr = table["corr"].to_numpy()
    values, vectors = np.linalg.eigh(square(corr, len(names)))
    if values[0] < 0:
        root = vectors * np.sqrt(values.clip(0))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        corr = (root @ root.T)[np.triu_indices(len(names), 1)]
    low = np.minimum(table["corr_low"], corr)
    high = np.maximum(table["corr_high"], corr)
    informative = (low > 0) | (high < 0) | (high - low < VAGUE)
    return table.assign(corr=corr, corr_low=low, corr_high=high, informative=informative)


def as_matrix(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(square(table["corr"].to_numpy(), len(names)), list(names), list(names))


def square(pairs: Array, size: int) -> Array:
    """The symmetric matrix with 1 on its diagonal, from the pairs on the last axis."""
    j, k = np.triu_indices(size, 1)
    matrix = np.ones((*pairs.shape[:-1], size, size))
    matrix[..., j, k] = matrix[..., k, j] = pairs
    return matrix
