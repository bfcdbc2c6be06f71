"""The likeliest step in a mean: the CUSUM scan of residuals (Ploberger and Krämer, 1992).

Each value has a mean in proportion to its weight w. Let U be the sum of the residuals from some
place on, and V the variance of that sum once the other terms are fitted. A step at that place then
has the score statistic U² / V. The scan only dates a step. Its callers judge whether it is real.
"""

import numpy as np

from ..._base.validate import Array
from .periods import Mask


def best_step(values: Array, w: Array, allowed: Mask, X: Array | None = None) -> int:
    """The first place after the step, or 0 if none is allowed. ``X`` has the other terms."""
    if not allowed.any():
        return 0
    if X is None:
        X = np.ones((len(w), 1))
    slopes = X * w[:, None]
    inverse = np.linalg.pinv(X.T @ slopes)
    U = _from_each_place(values - slopes @ inverse @ (values @ X))
    overlap = _from_each_place(slopes)
    V = _from_each_place(w) - np.vecdot(overlap @ inverse, overlap)
    scores = U**2 / np.maximum(V, 1e-9 * w.sum())
    return int(np.where(allowed, scores, -1).argmax())


def _from_each_place(x: Array) -> Array:
    return x[::-1].cumsum(axis=0)[::-1]
