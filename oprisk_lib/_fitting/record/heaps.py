"""Amounts that many losses share. They are rounded or estimated, so each stands for an interval."""

from typing import NamedTuple

import numpy as np

from ..._base.validate import Array

HEAP = 5  # equal amounts that are no accident
PEER = 1 / 4  # an interval reaches halfway to the next amount that is this common, or more so
WIDEST = np.log(1.6)  # and no further than this, which is halfway from 2 to 5


class Spread(NamedTuple):
    amounts: Array  # sorted, with equal ones spread evenly over their interval on a log scale
    heaps: Array  # the two ends of each heap's interval, the largest heap last


def spread_heaps(amounts: Array, u: float) -> Spread:
    """``amounts`` are sorted. An amount on the threshold ``u`` also stands for some above it."""
    values, first, counts = np.unique(amounts, return_index=True, return_counts=True)
    logs = np.log(values)
    shared = (counts > 1) | (values == u)
    widths = np.zeros((len(values), 2))
    for count in np.unique(counts[shared]):
        rows = shared & (counts == count)
        peers = np.r_[-np.inf, logs[counts >= PEER * count], np.inf]
        at = peers.searchsorted(logs[rows])
        gaps = np.column_stack([peers[at - 1], peers[at + 1]]) - logs[rows, None]
        widths[rows] = np.clip(gaps / 2, -WIDEST, WIDEST)
    if counts[-1] >= HEAP:  # the amounts are cut at a limit, so these stand for larger ones
        widths[-1, 0] = 0
    ends = np.maximum(values[:, None] * np.exp(widths), u)

    low, high = ends.repeat(counts, axis=0).T
    places = (np.arange(len(amounts)) - first.repeat(counts) + 0.5) / counts.repeat(counts)
    by_size = np.argsort(counts, kind="stable")
    return Spread(np.sort(low * (high / low) ** places), ends[by_size[counts[by_size] >= HEAP]])
