"""The authors' simulation scheme, holding only a short run of steps at a time."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base.parallel import as_finished
from .._base.sums import CHUNK
from .._base.validate import Array, whole, windows_in
from .._model import Model, Timing, timing_of
from .._simulation import BLOCK_WORK, entropy, floored, require_room
from ..severity import sum_losses
from ._formulas import steady_part


def _jump_rates(timing: Timing) -> tuple[Array, float]:
    """The authors' rates of own and of joint jumps. A negative c raises the own rates."""
    joint = timing.c[0, 1] * timing.gamma.min() if len(timing.gamma) == 2 else 0.0
    return timing.gamma - joint, joint


def steps_in(model: Model, window: float, dt: float) -> int:
    """Count the steps in a window, and check that the scheme's probabilities make sense."""
    steps = windows_in(window, dt, ("window", "dt"))
    if not math.isclose(steps * dt, window, rel_tol=1e-9):
        raise ValueError(f"dt must divide window ({window!r}) a whole number of times, got {dt!r}")
    own, joint = _jump_rates(timing := timing_of(model))
    fastest = max(*timing.rates, *timing.gamma, *1 / timing.tau[timing.gamma > 0])
    if joint < 0:
        fastest = max(fastest, own.sum())
    if dt * fastest >= 1:
        raise ValueError(
            f"dt must be below {1 / fastest:.3g}, since a step holds at most one loss and one "
            f"shock and must be shorter than tau, got {dt!r}"
        )
    return steps


@dataclass(frozen=True)
class _Paths:
    model: Model
    windows: int
    steps: int
    dt: float
    seed: int
    numbers: range


def simulate(
    model: Model,
    years: float = 100,
    window: float = 1,
    rng: Any = None,
    *,
    dt: float = 0.005,
    paths: int = 1,
    workers: int = 1,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Simulate one or two categories in steps of ``dt``: totals by path and window.

    A path starts at :math:`\\nu = 0`. In each later step :math:`\\nu` shrinks by the factor
    :math:`1 - \\Delta t/\\tau`, may jump, and gives one loss with probability
    :math:`\\nu\\Delta t`. For negative ``c`` own jumps come at the rate
    :math:`\\gamma_j + |c|\\bar\\gamma`, and a step holds at most one jump of any kind. The other
    arguments are those of :func:`oprisk_lib.simulate`.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> op.published.simulate(op.Model({"fraud": fraud}), years=10, rng=0).shape
        (10, 1)
    """
    model = steady_part(model)
    names = list(model.categories)
    if len(names) > 2:
        raise ValueError(
            f"model must have one or two categories, as in the paper, got {len(names)}"
        )
    windows = windows_in(years, window)
    steps = steps_in(model, window, dt)
    paths = whole("paths", paths)
    seed = entropy(rng)
    require_room(paths * windows * len(names), f"paths={paths} of years={years:g}")
    size = max(BLOCK_WORK // (windows * steps), 1)
    tasks = (
        _Paths(model, windows, steps, dt, seed, range(at, min(at + size, paths)))
        for at in range(0, paths, size)
    )
    table = np.empty((paths, windows, len(names)))
    for i, part in as_finished(_totals, tasks, workers, executor):
        table[i * size : (i + 1) * size] = part
    index = pd.MultiIndex.from_product([range(paths), range(windows)], names=["path", "window"])
    return pd.DataFrame(table.reshape(-1, len(names)), index, names, copy=False)


def _jumps(timing: Timing, dt: float, rng: np.random.Generator, steps: int) -> Array:
    """The signed number of jumps, by category and step."""
    own, joint = _jump_rates(timing)
    if joint >= 0:
        jumps = (rng.random((len(own), steps)) < own[:, None] * dt).astype(float)
        return jumps + (rng.random(steps) < joint * dt) if joint else jumps
    opposite = -joint * dt
    odds = [opposite / 2, opposite / 2, *own * dt * (1 - opposite)]
    outcomes = np.array([[1.0, -1, 1, 0, 0], [-1, 1, 0, 1, 0]])
    return outcomes[:, np.searchsorted(np.cumsum(odds), rng.random(steps))]


def _counts(task: _Paths, rng: np.random.Generator) -> Array:
    """Count one path's losses, by category and window."""
    from scipy.signal import lfilter

    timing = timing_of(task.model)
    dt = task.dt
    length = task.windows * task.steps
    counts = np.zeros((len(timing.rates), task.windows))
    level = np.zeros(len(counts))  # ν / a at the step before
    for start in range(0, length, CHUNK):
        steps = min(CHUNK, length - start)
        for j, jumps in enumerate(_jumps(timing, dt, rng, steps)):
            nu = timing.rates[j]
            if timing.gamma[j]:
                keep = 1 - dt / timing.tau[j]
                jumps[0] = jumps[0] + keep * level[j] if start else 0
                if timing.opposed:
                    path = floored(np.arange(float(steps)), jumps, -1 / math.log(keep))
                else:
                    path = lfilter([1], [1, -keep], jumps)
                nu = timing.a[j] * path
                level[j] = path[-1]
            hits = (start + np.flatnonzero(rng.random(steps) < nu * dt)) // task.steps
            first = start // task.steps
            found = np.bincount(hits - first)
            counts[j, first : first + len(found)] += found
    return counts


def _totals(task: _Paths) -> Array:
    rng = np.random.default_rng(np.random.SeedSequence(task.seed, spawn_key=[task.numbers.start]))
    counts = np.array([_counts(task, rng) for _ in task.numbers], dtype=np.int64)
    totals = [
        sum_losses(category.severity, rng, counts[:, j].ravel()).reshape(-1, task.windows)
        for j, category in enumerate(task.model.categories.values())
    ]
    return np.stack(totals, axis=-1)
