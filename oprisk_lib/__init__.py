"""Operational-risk losses over any time horizon: exact moments, simulation, capital and fitting."""

from . import orx, published, severity
from ._base.scenario import Scenario
from ._capital import LossDistribution, loss_distribution, shortcuts
from ._fitting import Fit, Prior, fit
from ._model import Category, Model, Poisson, ShotNoise, Swing, load_model, save_model
from ._reading import Losses, read_losses, read_scenarios
from ._simulation import simulate, simulate_events, simulate_intensity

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
    "fit",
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
]
