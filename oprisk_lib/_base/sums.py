"""Sums of a random number of draws, in constant memory."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .validate import Array

# Small enough to stay in cache, large enough that threads seldom wait for the interpreter.
CHUNK = 1 << 16


def random_sums(counts: NDArray[np.integer], draw: Callable[[int], Array], rows: int = 1) -> Array:
    """Return, for each count, the sum of that many draws: shape ``(rows, len(counts))``.

    ``draw(n)`` gives ``n`` fresh values, or ``rows`` functions of the same ``n`` values.
    """
    filled = np.flatnonzero(counts > 0)
    edges = np.concatenate([[0], np.cumsum(counts[filled], dtype=np.int64)])
    total = int(edges[-1])
    sums = np.zeros((rows, len(filled)))
    for start in range(0, total, CHUNK):
        size = min(CHUNK, total - start)
        first = np.searchsorted(edges, start, side="right") - 1
        last = np.searchsorted(edges, start + size)
        offsets = edges[first:last] - start
        offsets[0] = 0  # this sum may have begun in the chunk before
        # Row by row, since only in one dimension does reduceat let other threads run.
        for row, values in zip(sums, np.atleast_2d(draw(size)), strict=True):
            row[first:last] += np.add.reduceat(values, offsets)
    if len(filled) == len(counts):
        return sums
    spread = np.zeros((rows, len(counts)))
    spread[:, filled] = sums
    return spread
