"""How large the losses are.

In go each category's amounts (``Evidence``) and what the user assumes (``Assumptions``). Out come
draws of each category's law (``Ensemble``), and one law that stands for them (``SeverityFit``).

A law is the observed body up to a start, and one of the ``families`` above it. ``ladder`` lists the
starts, ``likelihood`` fits a family above each, and ``starts`` weighs them. ``pooling`` lets
categories lean on each other, and ``posterior`` draws from it all.
``scenarios`` updates the draws, and ``representative`` finds the one model.
"""

from .assumptions import Assumptions
from .ensemble import Ensemble
from .findings import THIN, on_sizes
from .fit import SeverityFit
from .posterior import Evidence, draw_banks
from .prior import Prior
from .scenarios import named
