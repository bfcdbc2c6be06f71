"""When each category's losses happen.

``record`` finds the time that was observed, with ``gaps`` and ``changes``. ``baseline`` fits trend
and calendar to it. What that leaves becomes a ``spectrum``, which ``clustering`` tests and
``series`` weighs. ``level`` reads off the rate, and ``fit`` does all this for each category.
"""

from .baseline import FEWEST_FOR_CLUSTERING, TWO_YEARS, Baseline
from .clustering import false_discovery
from .fit import FALSE_DISCOVERIES, FrequencyFit
from .series import DRAWS, STRENGTHS, TAU_PRIOR, TAUS, Series
