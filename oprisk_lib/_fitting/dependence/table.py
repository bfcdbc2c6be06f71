"""From draws of each pair's correlation to the table and the matrix that a user gets."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ..._base.finding import Finding
from ..._base.validate import Array
from ..series import ENDS

LEAST = 1e-6  # eigenvalue, so that a Cholesky factor exists
NOTICED = 0.005  # a repair that moves no pair so far shows in no printed figure
VAGUE = 0.5  # an interval this wide that also holds 0 says next to nothing


def summary(names: Sequence[str], draws: Array) -> pd.DataFrame:
    """Each pair's posterior mean and 95% interval. ``draws`` has a row a pair."""
    table = pd.DataFrame(combinations(names, 2), columns=["first", "second"], dtype=str)
    low, high = np.quantile(draws, ENDS, axis=1)
    return table.assign(corr=draws.mean(axis=1), corr_low=low, corr_high=high)


def finished(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Make the estimates those of a valid matrix, and mark the pairs that the record informs.

    The furthest that this moves a pair is kept in the table's ``attrs["repaired"]``.
    """
    corr = table["corr"].to_numpy()
    matrix = square(corr, len(names))
    if np.linalg.eigvalsh(matrix)[0] < LEAST:
        root = valid_root(matrix)
        corr = (root @ root.T)[np.triu_indices(len(names), 1)]
    low = np.minimum(table["corr_low"], corr)
    high = np.maximum(table["corr_high"], corr)
    informative = (low > 0) | (high < 0) | (high - low < VAGUE)
    result = table.assign(corr=corr, corr_low=low, corr_high=high, informative=informative)
    result.attrs["repaired"] = float(abs(corr - table["corr"].to_numpy()).max(initial=0))
    return result


def valid_root(matrix: Array) -> Array:
    """A square root of a correlation matrix that is near this one.

    Pairs are estimated one at a time, so together they may give some sum a negative variance. Such
    directions are given next to none, and the diagonal is scaled back to 1.
    """
    values, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(values.clip(LEAST))
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def on_repair(table: pd.DataFrame, window: float) -> list[Finding]:
    moved = table.attrs["repaired"]
    return [Finding("repaired matrix", window=window, moved=moved)] if moved >= NOTICED else []


def as_matrix(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    matrix = pd.DataFrame(square(table["corr"].to_numpy(), len(names)), list(names), list(names))
    matrix.attrs = table.attrs
    return matrix


def square(pairs: Array, size: int) -> Array:
    """The symmetric matrix with 1 on its diagonal, from the pairs on the last axis."""
    j, k = np.triu_indices(size, 1)
    matrix = np.ones((*pairs.shape[:-1], size, size))
    matrix[..., j, k] = matrix[..., k, j] = pairs
    return matrix
