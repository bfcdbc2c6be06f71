"""Many histories of bin counts at once, from fitted baselines and clustering.

The cost depends on the number of bins and not on the number of events. Shocks arrive in step
with the baseline, and the size of a cluster stays as it is.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple
from zlib import crc32

import numpy as np

from ..._base.validate import Array


class Process(NamedTuple):
    mean: Array  # the expected count in each bin
    size: float = 0.0  # losses a shock, aτ; 0 for Poisson
    memory: float = 1.0  # τ, in bins


# For each group of categories, the share of each member's shocks that hit exactly that group.
Sharing = Mapping[tuple[str, ...], tuple[float, ...]]


def seeded_by(*counts: Array) -> np.random.Generator:
    """A generator that depends on the data alone, so that a fit always gives the same answer."""
    return np.random.default_rng([crc32(x.astype("<i8").tobytes()) for x in counts])


def histories(
    processes: Mapping[str, Process], sharing: Sharing, number: int, rng: np.random.Generator
) -> Iterator[tuple[str, Array]]:
    """Yield each category's counts: a row a history, a column a bin."""
    clustered = {name: p for name, p in processes.items() if p.size}
    lead = int(6 * max((p.memory for p in clustered.values()), default=0)) + 1  # a stationary start
    own = {name: _with_lead(p.mean, lead) / p.size for name, p in clustered.items()}
    rates = {
        G: np.prod([(s * own[j]) ** (1 / len(G)) for j, s in zip(G, shares, strict=True)], axis=0)
        for G, shares in sharing.items()
    }
    for name in clustered:
        rates[name,] = np.maximum(own[name] - sum(r for G, r in rates.items() if name in G), 0)
    seeds = dict(zip(rates, rng.integers(2**63, size=len(rates)), strict=True))

    for name, (mean, size, memory) in processes.items():
        if not size:
            yield name, rng.poisson(mean, (number, len(mean))).astype(float)
            continue
        from scipy.signal import lfilter

        fade = np.exp(-1 / memory)
        usual = -memory * np.expm1(-1 / memory)  # the mean part of a shock that outlasts its bin
        # Row 0 holds the expectation, which rescales the others to the baseline exactly.
        shocks, late = np.zeros((2, number + 1, lead + len(mean)))
        for group in (G for G in rates if name in G):
            source = np.random.default_rng(seeds[group])  # the same shocks for every member
            arrivals = source.poisson(rates[group], shocks[1:].shape)
            hit = np.nonzero(arrivals)
            outlasts = np.exp(-source.random(len(hit[0])) / memory)
            shocks[0] += rates[group]
            shocks[1:] += arrivals
            # Exact for one shock in a bin, and right in mean and variance for several.
            late[1:][hit] += np.sqrt(arrivals[hit]) * (outlasts - usual)
        late += shocks * usual
        level = np.maximum(shocks - late + lfilter([0, 1 - fade], [1, -fade], late), 0)[:, lead:]
        yield name, rng.poisson(level[1:] * (mean / np.maximum(level[0], 1e-100))).astype(float)


def _with_lead(mean: Array, lead: int) -> Array:
    """Extend a baseline into the past, at the level at which it opens."""
    first = int(np.argmax(mean > 0))
    opening = mean[first : first + max(1, len(mean) // 10)].mean()
    return np.r_[np.full(lead + first, opening), mean[first:]]
