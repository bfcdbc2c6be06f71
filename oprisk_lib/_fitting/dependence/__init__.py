"""How categories move together, and what the record cannot rule out.

``pairs`` finds how far two series share their waves, and ``correlation`` adds up the parts from
counts and from sizes. ``shocks`` has the sharing that is shown, for the model, and ``draws`` adds
what is only possible, for the intervals of capital.
"""

from .correlation import Correlation
from .draws import Timings, draw_timing
from .pairs import FEW_CANDIDATES, MANY
from .shocks import SharedShocks
