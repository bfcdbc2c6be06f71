from .adjustments import Ignored, adjustment_table, checked_kinds, weightiest
from .booking import find_booking
from .heaps import HEAP, Spread, spread_heaps
from .hidden import Hidden, find_hidden, samples
from .prices import on_prices, price_factors
from .threshold import Needed, settle_threshold
from .totals import FEWEST, cut, observed_correlation, totals
from .window import checked_events, settle_window
