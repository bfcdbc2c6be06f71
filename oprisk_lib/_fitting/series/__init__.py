from .baseline import (
    FEWEST_FOR_CLUSTERING,
    FEWEST_FOR_TREND,
    TWO_YEARS,
    Baseline,
    generous_baseline,
    has_weekdays,
    regress,
)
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
    count,
    day,
    make_periods,
    span,
)
from .posterior import Series, count_series
from .sampling import DRAWS, ENDS, Z95, Picks, choose, evenly, log_sum
from .spectrum import Spectrum, Whittle
