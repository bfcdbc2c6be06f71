"""How the sizes of losses moved over time.

``level`` states the model and weighs it for one series of losses. ``fit`` applies it to the bank
and its categories, and brings the amounts to today's level. ``notes`` tells the reader.
"""

from .fit import Movement
from .level import USUAL_SD
from .notes import on_movement, on_restart
