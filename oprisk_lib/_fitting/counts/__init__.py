"""When each category's losses happen.

In goes the ``Record``. Out comes a ``FrequencyFit``: each category's rate, and its counts as a
series about their baseline. ``history`` allows for the jumps and the late reporting that
``changes`` finds. ``clustering`` tests what is left against Poisson, and ``rate`` reads off the
rate that capital uses. ``outlook`` predicts the next counts.
"""

from .changes import find_changes
from .clustering import false_discovery, matched_windows, nearest_clusters
from .findings import on_counts
from .fit import FALSE_DISCOVERIES, CategoryFit, FrequencyFit
from .outlook import Outlook
from .rate import shown_terms, with_slope
