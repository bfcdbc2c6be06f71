"""How large the losses are.

In go each category's amounts (``Evidence``) and what the user assumes (``Assumptions``). Out come
draws of each category's law (``Ensemble``), and one law that stands for them (``SeverityFit``).

A law is the observed body up to a start, and one of the ``families`` above it. ``ladder`` lists the
starts, once ``heaps`` has spread out rounded amounts. ``likelihood`` fits a family above a start,
``starts`` weighs those, ``pooling`` lets categories lean on each other, and ``posterior`` joins the
three. ``scenarios`` updates the draws, and ``representative`` finds the one model.
"""

from .assumptions import Assumptions
from .ensemble import Ensemble
from .fit import SeverityFit
from .notes import THIN
from .posterior import Evidence, draw_banks
from .prior import Prior
from .scenarios import describe
