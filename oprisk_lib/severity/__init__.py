"""Laws of the size of one loss. Every one has the methods of :class:`Severity`."""

from ._base import Severity
from ._composite import spliced, truncated
from ._families import burr, gamma, gpd, lognormal, weibull

__all__ = ["Severity", "burr", "gamma", "gpd", "lognormal", "spliced", "truncated", "weibull"]
