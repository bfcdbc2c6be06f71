"""How large the losses are.

``families`` lists the laws, ``likelihood`` lays each on a grid, and ``pooling`` draws whole banks
from the posterior into an ``ensemble``. ``scenarios`` updates those, and ``representative`` finds
one bank to stand for them all.
"""

from .assumptions import Assumptions
from .ensemble import Ensemble
from .fit import Evidence, SeverityFit, draw_banks
from .notes import HEAP, THIN
from .prior import Prior
from .scenarios import describe
