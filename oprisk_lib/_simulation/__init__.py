"""Exact simulation, with no time step."""

from .histories import require_room, simulate, simulate_events, simulate_intensity
from .intensity import BLOCK_WORK, entropy, floored

__all__ = [
    "BLOCK_WORK",
    "entropy",
    "floored",
    "require_room",
    "simulate",
    "simulate_events",
    "simulate_intensity",
]
