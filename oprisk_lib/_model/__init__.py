"""The model: frequencies, shared shocks, exact moments and model files."""

from .frequency import Poisson, ShotNoise, fresh_kernel, g, shared_kernel
from .kernel import window_covariance
from .model import (
    Category,
    Model,
    each_alone,
    moments,
    require_model,
    starting_from,
    timing_of,
    without_swing,
)
from .storage import load_model, save_model
from .swing import Swing, at_level, gamma_levels, lasting, level_rule, levels_of, same_spell
from .timing import Timing

__all__ = [
    "Category",
    "Model",
    "Poisson",
    "ShotNoise",
    "Swing",
    "Timing",
    "at_level",
    "each_alone",
    "fresh_kernel",
    "g",
    "gamma_levels",
    "lasting",
    "level_rule",
    "levels_of",
    "load_model",
    "moments",
    "require_model",
    "same_spell",
    "save_model",
    "shared_kernel",
    "starting_from",
    "timing_of",
    "window_covariance",
    "without_swing",
]
