"""From loss events to an estimate, with its uncertainty.

``scope`` settles which losses are fitted, with ``window``, ``threshold`` and ``prices``. Then come
``movement``, ``frequency``, ``severity`` and ``dependence``, each of which states its model in
equations. ``estimate`` joins them, ``capital`` draws the intervals, and ``checks`` tests them.
"""

from .dependence import MANY
from .estimate import Fit, exposures, fit, without_cap
from .severity import THIN, Prior

__all__ = ["MANY", "THIN", "Fit", "Prior", "exposures", "fit", "without_cap"]
