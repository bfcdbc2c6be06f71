"""Laws of the size of one loss. Every one has the methods of :class:`Severity`."""

from ._base import Severity
from ._base import common_unit as common_unit
from ._base import sum_losses as sum_losses
from ._composite import Shifted as Shifted
from ._composite import spliced, truncated
from ._empirical import Empirical as Empirical
from ._families import Unit as Unit
from ._families import burr, gamma, gpd, lognormal, weibull
from ._insured import Terms as Terms
from ._insured import insured
from ._insured import retained as retained
from ._scipy import Frozen as Frozen
from ._scipy import as_severity as as_severity
from ._scipy import scipy_family as scipy_family
from ._tails import Stretched as Stretched
from ._tails import capped
from ._tails import split_cap as split_cap

# These are public. The other names above are for the rest of the library.
__all__ = [
    "Severity",
    "burr",
    "capped",
    "gamma",
    "gpd",
    "insured",
    "lognormal",
    "spliced",
    "truncated",
    "weibull",
]
