"""Exact paths of the loss rates ν, one independent block of time after another.

A rate forgets its past: after MEMORY time scales what is left is below double precision. Each
block therefore draws its last stretch of shocks from a stream of their own, and the next block
draws that same stretch again to learn where the rates start. The first block does the same with a
stretch before time 0, which makes the start stationary. Blocks need nothing else from each other,
so they can run anywhere and in any order. Given today's rates, every window starts from those.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.sums import random_sums
from .._base.validate import Array
from .._model import Model, Timing, timing_of

MEMORY = 37  # exp(-37) < 1e-16
BLOCK_WORK = 1 << 21  # shocks and losses a block; changing it changes what a seed gives
MAX_PATH_SHOCKS = 3e7
BODY, TAIL, LOSSES, LEVEL = range(4)


def entropy(rng: Any) -> int:
    """Reduce a seed or a generator to the one integer that all of a run's streams come from."""
    try:
        return int.from_bytes(np.random.default_rng(rng).bytes(16))
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a whole number, 0 or above, a NumPy Generator or None, got {rng!r}"
        ) from None


@dataclass(frozen=True)
class Block:
    """A run of ``size`` windows, the last ``tail`` of which the next block draws again."""

    model: Model
    window: float
    seed: int
    index: int
    size: int
    tail: int
    replayed: int  # the tail of the block before
    full_size: int  # of every block but the last

    @property
    def timing(self) -> Timing:
        return timing_of(self.model)

    def stream(self, purpose: int, back: int = 0) -> np.random.Generator:
        key = (self.index + 1 - back, purpose)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def stretches(self) -> list[tuple[np.random.Generator, int, float]]:
        """Stream, number of windows and window length of the lead-in, the body and the tail."""
        lead_in = (self.replayed, self.window) if self.index else (1, _memory(self.timing))
        return [
            (self.stream(TAIL, back=1), *lead_in),
            (self.stream(BODY), self.size - self.tail, self.window),
            (self.stream(TAIL), self.tail, self.window),
        ]


def _memory(timing: Timing) -> float:
    if timing.today is not None:
        return 0
    return MEMORY * float(timing.tau[timing.gamma > 0].max(initial=0))


def blocks(model: Model, windows: int, window: float, rng: Any) -> list[Block]:
    """Cut a run into blocks. The cut depends on the model alone, never on the workers."""
    timing = timing_of(model)
    seed = entropy(rng)
    tail = math.ceil(_memory(timing) / window)
    work = timing.gamma.sum() * window + timing.counts(window).sum() + 4 * len(model.categories)
    if model.swing:
        work += window / model.swing.tau
    size = max(4 * tail, int(BLOCK_WORK / work), 1)
    return [
        Block(model, window, seed, i, min(size, left), tail * (size < left), tail, size)
        for i, left in enumerate(range(windows, 0, -size))
    ]


def _decaying_sum(values: Array, factor: float) -> Array:
    """y[i] = factor * y[i - 1] + values[i], by doubling the reach until nothing is left."""
    result = values.copy()
    reach = 1
    while reach < len(result) and factor**reach > 1e-17:
        result[reach:] += factor**reach * result[:-reach]
        reach *= 2
    return result


def _window_shocks(
    timing: Timing, rng: np.random.Generator, windows: int, window: float
) -> tuple[Array, Array]:
    """By category and window: the shocks, and how much of them is left at the window's end."""
    shocks, left = np.zeros((2, len(timing.rates), windows))
    for group, rate in timing.sources:
        members = list(group)
        decay = -window / timing.tau[members, None]

        def remains(size: int, decay: Array = decay) -> Array:
            ages = decay * rng.random(size)
            return np.exp(ages, out=ages)

        counts = rng.poisson(rate * window, windows)
        shocks[members] += counts
        left[members] += random_sums(counts, remains, len(members))
    return shocks, left


def expected_counts(block: Block) -> Array:
    """∫ν over each window of the block: shape (categories, windows)."""
    timing = block.timing
    window = block.window
    means = np.repeat(timing.rates[:, None] * window, block.size, axis=1)
    if timing.opposed:
        for j, path in paths(block).items():
            means[j] = path.integrals(window, block.size)
        return means
    # With upward shocks alone ν is linear in them, so their order within a window is not needed.
    drawn = [_window_shocks(timing, *stretch) for stretch in block.stretches()]
    shocks, left = (np.concatenate(parts, axis=1) for parts in zip(*drawn, strict=True))
    for j in np.flatnonzero(timing.gamma).tolist():
        x = window / timing.tau[j]
        if timing.today is None:
            start = _decaying_sum(left[j], math.exp(-x))[-block.size - 1 : -1]
        else:
            start = timing.today[j] / timing.a[j]
        fresh = (shocks[j] - left[j])[-block.size :]
        means[j] = timing.a[j] * timing.tau[j] * (start * -math.expm1(-x) + fresh)
    return means


@dataclass(frozen=True)
class Path:
    """One rate: its value just after each jump. The first entry is the start of the block."""

    times: Array
    values: Array
    tau: float

    def at(self, t: Array) -> Array:
        last = np.searchsorted(self.times, t, side="right") - 1
        return self.values[last] * np.exp((self.times[last] - t) / self.tau)

    def integrals(self, window: float, windows: int) -> Array:
        """∫ν over each window. Between two jumps it is τ times what the rate has lost."""
        edges = np.arange(windows + 1) * window
        last = np.searchsorted(self.times, edges, side="right") - 1
        lost = self.values[:-1] * -np.expm1(-np.diff(self.times) / self.tau)
        since = self.values[last] * -np.expm1((self.times[last] - edges) / self.tau)
        return self.tau * np.diff(np.r_[0, lost.cumsum()][last] + since).clip(0)


def floored(times: Array, jumps: Array, tau: float) -> Array:
    """Solve ν ← max(ν exp(−gap/τ) + jump, 0) along sorted times.

    Scaled by exp(t/τ) this is a walk reflected at 0, which a running minimum solves. The scale is
    reset before it can overflow.
    """
    values = np.empty_like(jumps)
    start = 0
    while start < len(times):
        stop = int(np.searchsorted(times, times[start] + 500 * tau, side="right"))
        growth = np.exp((times[start:stop] - times[start]) / tau)
        walk = np.cumsum(jumps[start:stop] * growth)
        if start:
            walk += values[start - 1] * math.exp((times[start - 1] - times[start]) / tau)
        values[start:stop] = (walk - np.minimum(np.minimum.accumulate(walk), 0)) / growth
        start = stop
    return values


def paths(block: Block) -> dict[int, Path]:
    """The path of each shot-noise category through the block, jump by jump."""
    timing = block.timing
    streams = [(group, (1,) * len(group), rate) for group, rate in timing.sources]
    streams += sorted(
        (pair[::way], (1, -1), rate / 2) for pair, rate in timing.opposed.items() for way in (1, -1)
    )
    stretches = [(rng, windows * window) for rng, windows, window in block.stretches()]
    expected = sum(rate for *_, rate in streams) * sum(length for _, length in stretches)
    if expected > MAX_PATH_SHOCKS:
        raise ValueError(
            f"gamma and tau are too large to follow shock by shock: a block would hold "
            f"{expected:.2g} shocks, and the limit is {MAX_PATH_SHOCKS:.0g}"
        )
    # A jump of size 0 at time 0 records where each path starts.
    hits = {int(j): [(np.zeros(1), 0)] for j in np.flatnonzero(timing.gamma)}
    origin = -stretches[0][1]
    for rng, length in stretches:
        for group, signs, rate in streams:
            times = origin + length * np.sort(rng.random(rng.poisson(rate * length)))
            for j, sign in zip(group, signs, strict=True):
                hits[j].append((times, sign))
        origin += length
    result = {}
    for j, parts in hits.items():
        times = np.concatenate([t for t, _ in parts])
        jumps = np.concatenate([np.full(len(t), float(sign)) for t, sign in parts])
        if timing.today is not None:
            times, jumps = _restarted(block, times, jumps, timing.today[j] / timing.a[j])
        order = np.argsort(times, kind="stable")
        times = times[order]
        values = timing.a[j] * floored(times, jumps[order], timing.tau[j])
        result[j] = Path(times[times >= 0], values[times >= 0], timing.tau[j])
    return result


def _restarted(block: Block, times: Array, jumps: Array, start: float) -> tuple[Any, Any]:
    """Open each window with two more jumps: one down to the floor, and one up to ``start``."""
    edges = np.arange(block.size) * block.window
    highest = start + np.bincount(edges.searchsorted(times)).max()
    restarts = np.repeat([-highest, start], block.size)
    return np.r_[edges, edges, times], np.r_[restarts, jumps]
