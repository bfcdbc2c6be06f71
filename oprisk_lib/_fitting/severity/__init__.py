"""How large the losses are.

``families`` lists the laws, ``likelihood`` lays each on a grid, and ``pooling`` draws whole banks
from the posterior into an ``ensemble``. ``scenarios`` updates those, and ``representative`` finds
one bank to stand for them all.
"""

from .assumptions import Assumptions
from .ensemble import Ensemble
from .fit import DRAWS, Evidence, SeverityFit, posterior
from .prior import Prior

__all__ = ["DRAWS", "Assumptions", "Ensemble", "Evidence", "Prior", "SeverityFit", "posterior"]
