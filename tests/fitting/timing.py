"""The timing alone, fitted as ``op.fit`` fits it, for tests that have no amounts."""

from oprisk_lib._fitting.frequency import FrequencyFit, count, make_periods


def fit_frequency(events, start, end, resolution="day", exposure=None, rate_level="current"):
    periods = make_periods(start, end, resolution, exposure)
    return FrequencyFit(count(events, periods), periods, rate_level)
