"""Tools for series in time, which the steps of the fit share.

In go counts or totals by period (``periods``). ``baseline`` fits trend and calendar to them, and
``cusum`` dates a step. What is left is cut into ``octaves`` of frequency, and out comes the
``posterior`` of its variance in each. ``spectrum`` has the quicker likelihood that tests use.
"""

from .baseline import (
    FEWEST_FOR_CLUSTERING,
    FEWEST_FOR_TREND,
    TWO_YEARS,
    Baseline,
    generous_baseline,
    has_weekdays,
    regress,
)
from .cusum import best_step
from .octaves import Residuals, covariances, lower_edges, octave_of, weights
from .periods import (
    DAY,
    DAYS_A_YEAR,
    MONTHS,
    SLACK,
    STEPS,
    Mask,
    Periods,
    by_day,
    day,
    make_periods,
    span,
)
from .posterior import Series, count_series
from .sampling import DRAWS, ENDS, Z95, Picks, choose, evenly, log_sum
from .spectrum import Spectrum, Whittle
