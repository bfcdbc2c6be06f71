"""When each category's losses happen.

``record`` finds the time that was observed, with ``gaps`` and ``changes``. ``baseline`` fits trend
and calendar to it. What that leaves is tested in ``clustering``, by its ``spectrum``, and is cut
into ``octaves`` that ``series`` weighs. ``level`` reads off the rate, and ``fit`` does all this for
each category.
"""

from .clustering import false_discovery, matched_windows, nearest_clusters
from .fit import FALSE_DISCOVERIES, CategoryFit, FrequencyFit
from .level import shown_terms, with_slope
from .record import Records, find_records
