"""Exact paths of the level that multiplies all sizes, and the losses that it gives."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.validate import Array
from .._model import Swing
from ..severity import Severity, Terms
from .intensity import LEVEL, Block

MAX_SPELLS = 3e7  # in one block
CELLS = 8  # for each spell, in the table that finds a time's spell


class Spells(NamedTuple):
    """When each spell begins, from the start of the block, and its level."""

    starts: Array
    levels: Array

    def losses(self, law: Severity, times: Array, rng: np.random.Generator) -> Array:
        """Draw L(t) S at each time, and then apply any cap or policy."""
        terms = Terms(law)
        return terms.paid(self.levels[self._spell(times)] * terms.size.rvs(len(times), rng))

    def _spell(self, times: Array) -> Any:
        """The number of each time's spell. A search for each of millions would be slow.

        So time is cut into cells, and only the times in a cell in which a spell begins are sought.
        """
        cells = min(CELLS * len(self.starts), len(times)) + 1
        width = (times.max(initial=0) + 1e-300) / cells
        places = np.minimum(self.starts, width * (cells + 1)) / width
        begun = np.bincount(places.astype(np.intp), minlength=cells + 1)
        cell = (times / width).astype(np.intp)
        spell = (begun.cumsum() - 1)[cell]
        mixed = np.flatnonzero((begun > 0)[cell])
        spell[mixed] = self.starts.searchsorted(times[mixed], side="right") - 1
        return spell


def spells(block: Block, swing: Swing) -> Spells:
    """The level through a block. It opens with the last that an earlier block drew."""
    starts, levels = _fresh(block, swing)
    for index in range(block.index - 1, -2, -1):
        before = _fresh(replace(block, index=index, size=block.full_size), swing).levels
        if len(before):
            break
    return Spells(np.r_[0, starts], np.r_[before[-1], levels])


def _fresh(block: Block, swing: Swing) -> Spells:
    """The spells that begin inside a block. The one before the first block has just one."""
    rng = block.stream(LEVEL)
    span = block.size * block.window
    if span / swing.tau > MAX_SPELLS:
        raise ValueError(
            f"the swing's tau must be at least {span / MAX_SPELLS:.2g} to follow its level "
            f"through this window, got {swing.tau!r}"
        )
    count = rng.poisson(span / swing.tau) if block.index >= 0 else 1
    starts = span * rng.random(count)
    if block.timing.today is not None:  # each window opens with a level of its own
        starts = np.r_[starts, np.arange(block.size) * block.window]
    return Spells(np.sort(starts), rng.gamma(swing.sd**-2, swing.sd**2, len(starts)))
