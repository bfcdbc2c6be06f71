"""Operational-risk losses over any time horizon: exact moments, simulation, capital and fitting."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._base.version import __version__ as __version__

if TYPE_CHECKING:
    from . import orx, published, severity
    from ._base.scenario import Scenario
    from ._capital import LossDistribution, loss_distribution, shortcuts
    from ._fitting import Fit, Prior, TotalsFit, fit, fit_totals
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
    from ._reading import Losses, read_losses, read_scenarios
    from ._simulation import simulate, simulate_events, simulate_intensity

# Each part is loaded on first use. The mathematics then needs neither the reader nor the fit, and
# the command can catch an interrupt while NumPy is still loading.
_PARTS = {
    "_base.scenario": "Scenario",
    "_model": "Category Model Poisson ShotNoise Swing load_model save_model window_covariance",
    "_simulation": "simulate simulate_events simulate_intensity",
    "_capital": "LossDistribution loss_distribution shortcuts",
    "_reading": "Losses read_losses read_scenarios",
    "_fitting": "Fit Prior TotalsFit fit fit_totals",
}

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
    for part, names in _PARTS.items():
        if name in names.split():
            return getattr(import_module(f".{part}", __name__), name)
    if name in __all__:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
