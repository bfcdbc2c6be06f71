"""Operational-risk losses over any time horizon: exact moments, simulation, capital and fitting."""

from . import orx, published, severity
from ._distribution import LossDistribution, loss_distribution
from ._fitting.fit import Fit, fit
from ._frequency import Poisson, ShotNoise
from ._model import Category, Model
from ._reading import Losses, read_losses
from ._simulate import simulate, simulate_events, simulate_intensity
from ._storage import load_model, save_model

__all__ = [
    "Category",
    "Fit",
    "LossDistribution",
    "Losses",
    "Model",
    "Poisson",
    "ShotNoise",
    "fit",
    "load_model",
    "loss_distribution",
    "orx",
    "published",
    "read_losses",
    "save_model",
    "severity",
    "simulate",
    "simulate_events",
    "simulate_intensity",
]
