"""When each category's losses happen: baseline, clustering and rate."""

from .baseline import FEWEST_FOR_CLUSTERING, Baseline
from .category import CategoryFit
from .clustering import DRAWS, FEWEST_BINS, Grid, calibrated
from .fit import FrequencyFit, check_rate_level
from .histories import Process, histories
from .periods import DAY, MONTHS, Mask, Periods, by_day, count, day, make_periods, span
from .record import pooled
from .spectrum import Spectrum
from .weights import Picks, evenly, false_discovery

__all__ = [
    "DAY",
    "DRAWS",
    "FEWEST_BINS",
    "FEWEST_FOR_CLUSTERING",
    "MONTHS",
    "Baseline",
    "CategoryFit",
    "FrequencyFit",
    "Grid",
    "Mask",
    "Periods",
    "Picks",
    "Process",
    "Spectrum",
    "by_day",
    "calibrated",
    "check_rate_level",
    "count",
    "day",
    "evenly",
    "false_discovery",
    "histories",
    "make_periods",
    "pooled",
    "span",
]
