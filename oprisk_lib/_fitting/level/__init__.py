"""How the sizes of losses moved over time.

In goes the ``Record``. Out comes a ``Movement``: the drifts and steps, and the amounts at today's
level. ``scores`` turns the losses into series of log sizes, and says which losses bear a level
out. ``posterior`` weighs one such series, and ``changes`` finds the drifts and steps with it.
What they leave goes on to ``dependence``, which finds the swings.
"""

from .movement import Movement
from .posterior import USUAL_SD, Level
from .scores import HALF, Range
