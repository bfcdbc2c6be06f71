"""Operational-risk losses over any time horizon: exact moments, simulation, capital and fitting."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import orx, published, severity
from ._base.scenario import Scenario
from ._base.version import __version__ as __version__
from ._capital import LossDistribution, loss_distribution, shortcuts
from ._model import (
    Category,
    Model,
    Poisson,
    ShotNoise,
    Swing,
    load_model,
    save_model,
    window_covariance,
)
from ._simulation import simulate, simulate_events, simulate_intensity

if TYPE_CHECKING:
    from ._fitting import Fit, Prior, TotalsFit, fit, fit_totals
    from ._reading import Losses, read_losses, read_scenarios

# The mathematics needs neither the reader nor the fit, so each is loaded on first use.
_LATER = dict.fromkeys(["Fit", "Prior", "TotalsFit", "fit", "fit_totals"], "._fitting")
_LATER |= dict.fromkeys(["Losses", "read_losses", "read_scenarios"], "._reading")

__all__ = [
    "Category",
    "Fit",
    "LossDistribution",
    "Losses",
    "Model",
    "Poisson",
    "Prior",
    "Scenario",
    "ShotNoise",
    "Swing",
    "TotalsFit",
    "fit",
    "fit_totals",
    "load_model",
    "loss_distribution",
    "orx",
    "published",
    "read_losses",
    "read_scenarios",
    "save_model",
    "severity",
    "shortcuts",
    "simulate",
    "simulate_events",
    "simulate_intensity",
    "window_covariance",
]


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LATER[name], __name__), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_LATER])
