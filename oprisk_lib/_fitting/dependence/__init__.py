"""How categories move together, and what the record cannot rule out.

``series`` turns a category's counts or sizes into waves, ``pairs`` finds how far two series share
theirs, and ``correlation`` adds up the two parts. ``shocks`` has the sharing that is shown, for the
model, and ``draws`` adds what is only possible, for the intervals of capital.
"""

from .correlation import Correlation
from .draws import Draws, Possible
from .shocks import SharedShocks

__all__ = ["Correlation", "Draws", "Possible", "SharedShocks"]
