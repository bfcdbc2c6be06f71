"""Simulation with no time step, from a stationary start."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from .._base.parallel import as_finished
from .._base.validate import Array, positive, windows_in
from .._model import Model, require_model, starting_from, timing_of
from ..severity import sum_losses
from .intensity import LOSSES, Block, blocks, expected_counts, paths
from .level import spells

MAX_VALUES = 5e8  # 4 GB of result
MAX_EVENTS = 1e8


def simulate(
    model: Model,
    years: float,
    window: float = 1,
    rng: Any = None,
    *,
    rates: Any = None,
    workers: int = 1,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Simulate total losses in consecutive windows: a row a window, a column a category.

    The count in a window is Poisson given :math:`\\int\\nu`, which is computed exactly from the
    shocks. With a swing each loss is given its time, which is slower. Neighbouring rows are
    correlated, as the model says they are.

    Args:
        model: The model.
        years: The span. A part of a window at the end is dropped.
        window: The length of a window in years.
        rng: A seed or a NumPy generator. The result depends on it alone, never on the workers.
        rates: Today's rate of each shot-noise category in losses a year, such as
            ``{"fraud": 80}``. Each window then starts afresh from them, and any swing from its
            long-run law, so the rows are independent.
        workers: The number of threads.
        executor: Any ``concurrent.futures.Executor`` to run on instead, such as a Dask client's
            ``get_executor()``.

    Raises:
        ValueError: Past 500 million values. A swing or a negative ``c`` is followed shock by shock,
            and allows 30 million shocks in about 200 times the longest memory.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> op.simulate(op.Model({"fraud": fraud}), years=10, window=1 / 4, rng=0).shape
        (40, 1)
    """
    model = starting_from(model, rates)
    return _table(_totals, model, years, window, "window", rng, workers, executor)


def simulate_intensity(model: Model, years: float, step: float, rng: Any = None) -> pd.DataFrame:
    """Simulate the loss rates :math:`\\nu_j`, read off every ``step`` years from time 0.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> op.simulate_intensity(op.Model({"fraud": fraud}), years=10, step=0.5, rng=0).shape
        (20, 1)
    """
    table = _table(_rates, model, years, step, "step", rng, 1, None)
    return table.set_axis(pd.Index(np.arange(len(table)) * float(step), name="time"))


def simulate_events(model: Model, years: float, rng: Any = None) -> pd.DataFrame:
    """Simulate single losses in order: columns ``time`` (years), ``category``, ``amount``.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> list(op.simulate_events(op.Model({"fraud": fraud}), years=10, rng=0))
        ['time', 'category', 'amount']
    """
    require_model(model)
    years = positive("years", years)
    if (expected := timing_of(model).rates.sum() * years) > MAX_EVENTS:
        raise ValueError(
            f"years={years:g} would give {expected:.2g} events, and the limit is {MAX_EVENTS:.0g}; "
            "simulate() gives window totals without keeping the events"
        )
    windows = int(np.ceil(years))
    plan = blocks(model, windows, years / windows, rng)
    parts = [_events(block, block.index * plan[0].size * block.window) for block in plan]
    return pd.concat(parts).sort_values("time", kind="stable", ignore_index=True)


def require_room(values: int, cause: str) -> None:
    if values > MAX_VALUES:
        raise ValueError(
            f"{cause} would give {values:.2g} values, over the limit of {MAX_VALUES:.0g}"
        )


def _table(
    task: Callable[[Block], Array],
    model: Model,
    years: float,
    window: float,
    label: str,
    rng: Any,
    workers: int,
    executor: Executor | None,
) -> pd.DataFrame:
    require_model(model)
    windows = windows_in(years, window, ("years", label))
    names = list(model.categories)
    require_room(windows * len(names), f"years={years:g} and {label}={window:g}")
    table = np.empty((len(names), windows))
    plan = blocks(model, windows, float(window), rng)
    size = plan[0].size
    for i, part in as_finished(task, plan, workers, executor):
        table[:, i * size : (i + 1) * size] = part
    return pd.DataFrame(table.T, columns=names, copy=False)


def _totals(block: Block) -> Array:
    if block.model.swing:
        return np.array([_by_window(block, *losses) for losses in _losses(block)])
    rng = block.stream(LOSSES)
    totals = expected_counts(block)
    for j, category in enumerate(block.model.categories.values()):
        totals[j] = sum_losses(category.severity, rng, rng.poisson(totals[j]))
    return totals


def _rates(block: Block) -> Array:
    rates = np.repeat(block.timing.rates[:, None], block.size, axis=1)
    for j, path in paths(block).items():
        rates[j] = path.at(np.arange(block.size) * block.window)
    return rates


def _by_window(block: Block, times: Array, amounts: Array) -> Array:
    windows = np.minimum((times / block.window).astype(np.intp), block.size - 1)
    return np.bincount(windows, amounts, block.size).astype(float)


def _events(block: Block, origin: float) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame({"time": origin + times, "category": name, "amount": amounts})
        for name, (times, amounts) in zip(block.model.categories, _losses(block), strict=True)
    )


def _losses(block: Block) -> Iterator[tuple[Array, Array]]:
    """The times and amounts of each category's losses."""
    rng = block.stream(LOSSES)
    span = block.size * block.window
    swing = block.model.swing
    if (expected := block.timing.counts(block.window).max() * block.size) > MAX_EVENTS:
        raise ValueError(
            f"model: a swing needs each loss simulated by itself, which would take {expected:.2g} "
            f"at once, and the limit is {MAX_EVENTS:.0g}"
        )
    rates = paths(block)
    level = spells(block, swing) if swing else None
    for j, (name, category) in enumerate(block.model.categories.items()):
        if path := rates.get(j):
            # Between jumps the rate decays, so a loss comes after a cut-off exponential delay.
            spent = -np.expm1(-np.diff(path.times, append=span) / path.tau)
            counts = rng.poisson(path.values * path.tau * np.maximum(spent, 0))
            delays = -path.tau * np.log1p(-np.repeat(spent, counts) * rng.random(counts.sum()))
            times = np.repeat(path.times, counts) + delays
        else:
            times = span * rng.random(rng.poisson(category.frequency.rate * span))
        if swing and level and swing.moves(name):
            yield times, level.losses(category.severity, times, rng)
        else:
            yield times, category.severity.rvs(len(times), rng)
