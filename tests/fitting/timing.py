"""The timing alone, fitted as ``op.fit`` fits it, for tests that have no amounts."""

import pandas as pd

from oprisk_lib._fitting.adjustments import Ignored
from oprisk_lib._fitting.dependence import Counts
from oprisk_lib._fitting.frequency import FrequencyFit, find_records
from oprisk_lib._fitting.periods import count, make_periods


def fit_frequency(events, start, end, resolution="day", exposure=None, rate_level="current"):
    periods = make_periods(pd.Timestamp(start), pd.Timestamp(end), resolution, exposure)
    counts = count(events, periods)
    recorded, falling = dict.fromkeys(counts, 1), rate_level == "falling"
    records = find_records(counts, periods, falling, recorded, Ignored())
    return Counts(FrequencyFit(records, rate_level, Ignored()))


def warnings_of(fit):
    return fit.timing.warnings(fit.frequencies)
