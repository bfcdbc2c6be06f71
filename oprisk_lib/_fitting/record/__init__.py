"""Which losses count, at what prices, and over what time.

In go the events and the user's arguments (``Request``, ``Policy``). Out comes a ``Record``.
``window`` cuts the time, and ``threshold`` finds the smallest amount collected. ``booking`` undoes
dates that are those of payment runs. ``prices`` restates the amounts, ``censoring`` allows for the
losses that inflation then hides, and ``gaps`` leaves out the time that was not recorded.
"""

from .censoring import samples
from .gaps import CEASED, COMPLETE
from .heaps import HEAP, Spread, spread_heaps
from .policy import Policy, checked_policy
from .record import Record, Request, settle_record
from .totals import FEWEST, cut, observed_correlation, totals
from .window import bound, checked_events
