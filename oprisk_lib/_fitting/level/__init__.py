"""How the sizes of losses moved over time.

``level`` states the model and weighs it for one series of losses. ``scores`` turns losses into such
series, and says which losses bear a level out. ``changes`` finds drifts and steps, and ``swings``
what they leave. ``fit`` brings the amounts to today's level, and ``notes`` tells the reader.
"""

from .fit import Movement
from .notes import on_movement, on_restart
from .posterior import USUAL_SD
from .swings import Swings
