"""Operational-risk losses over any time horizon: exact moments, simulation, capital and fitting."""

from . import orx, published, severity
from ._distribution import LossDistribution, loss_distribution
from ._frequency import Poisson, ShotNoise
from ._model import Category, Model
from ._simulate import simulate, simulate_events, simulate_intensity

__all__ = [
    "Category",
    "LossDistribution",
    "Model",
    "Poisson",
    "ShotNoise",
    "loss_distribution",
    "orx",
    "published",
    "severity",
    "simulate",
    "simulate_events",
    "simulate_intensity",
]
