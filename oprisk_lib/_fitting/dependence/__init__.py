"""How categories move together at each horizon, and what the record cannot rule out.

``pairs`` is the one posterior, with ``lag`` and ``lumps``. ``correlation`` adds its parts from
counts and sizes, and ``table`` sums them up. ``nearest`` turns it into models of the paper's kind,
with ``shocks``.
"""

from .correlation import Correlation
from .nearest import MOST_PAIRS, Counts
from .pairs import MANY, Pairs
from .table import as_matrix, finished, summary
