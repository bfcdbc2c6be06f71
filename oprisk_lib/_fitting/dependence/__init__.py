"""How categories move together at each horizon, and what the record cannot rule out.

In go the ``FrequencyFit`` and the ``Movement`` of sizes. ``pairs`` is the posterior of each pair's
correlation, with ``lag`` and ``lumps``, and it is run once on counts and once on sizes. Out come
the table that adds the two (``correlation``, ``table``), and the parts of a model that match each
at a year: shared shocks (``nearest``, ``shocks``), and a swing in sizes (``swings``).
"""

from .correlation import Correlation
from .nearest import MOST_PAIRS, Counts
from .pairs import MANY, Pairs
from .swings import Sharing, SwingDraws, Swings
from .table import as_matrix, finished, on_repair, square, summary, valid_root
