"""Dates of booking are not shocks, and true same-day events still are."""

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from benchmarks import scales
from benchmarks.moving import DAYS, END, START
from tests.fitting.helpers import fit_dates, notes

IRREGULAR = DAYS[0] + pd.to_timedelta(np.random.default_rng(0).integers(2, 25, 280).cumsum(), "D")
RUNS = {
    "the 15th": DAYS[DAYS.day == 15],
    "last working day": pd.date_range(START, END, freq="BME"),
    "irregular": IRREGULAR[IRREGULAR <= END],
}


def history(*sources, seed=0):
    return scales.Mixture(sources).history(np.random.default_rng(seed))


def booked(events, runs, share=1):
    """Date a share of the losses by the next run."""
    events = events[events["date"] <= runs[-1]]
    late = np.random.default_rng(0).random(len(events)) < share
    return events.assign(date=events["date"].mask(late, runs[runs.searchsorted(events["date"])]))


def capital(fit):
    return op.loss_distribution(fit.model, rtol=1e-3).value_at_risk(0.999)


@pytest.fixture(scope="module")
def independent():
    events = history(scales.luck(300))
    return events, op.fit(events, family="lognormal").capital(draws=200).iloc[-1]


@pytest.mark.parametrize(("name", "share"), [*((name, 1) for name in RUNS), ("irregular", 0.8)])
def test_runs_are_named_and_leave_no_correlation_and_the_same_capital(independent, name, share):
    events, right = independent
    dated = booked(events, RUNS[name], share)
    fit = op.fit(dated, family="lognormal")
    assert "booking dates" in {x.kind for x in fit.warnings}
    for window in (1 / 12, 1):
        (row,) = fit.correlation(window, "counts").itertuples()
        assert abs(row.corr) < 3.3 * (row.corr_high - row.corr_low) / (2 * 1.96)
    assert right["var_low"] < capital(fit) < right["var_high"]
    assert fit.totals(1 / 365).empty
    assert fit.events["date"].tolist() == sorted(dated["date"])


@pytest.mark.parametrize(("months", "years"), [(12, 10), (3, 3)])
def test_a_few_long_runs_leave_the_rate_and_no_correlation(independent, months, years):
    runs = DAYS[(DAYS.day == 15) & (DAYS.month % months == 0) & (DAYS.year < 2011 + years)]
    fit = op.fit(booked(independent[0], runs), family="lognormal")
    assert notes(fit, "booking dates") and not fit.model.shocks
    rate = fit.frequency["rate"].sum()
    assert abs(rate - 600) < 3.3 * 2 * np.sqrt(600 / years)  # the end of a line, at worst
    (row,) = fit.correlation(1, "counts").itertuples()
    assert row.corr_low < 0.01 and row.corr_high > -0.01


def test_the_order_of_rows_does_not_change_a_booked_record(independent):
    dated = booked(independent[0], RUNS["irregular"])
    first, second = (op.fit(x, family="lognormal") for x in (dated, dated[::-1]))
    pd.testing.assert_frame_equal(first.correlation(), second.correlation())


def test_slow_shocks_are_still_found_behind_runs():
    fit = op.fit(booked(history(scales.shocks(300, 15, 0.2, 1)), RUNS["irregular"]))
    assert "booking dates" in {x.kind for x in fit.warnings}
    assert fit.correlation(1, "counts")["corr_low"].item() > 0 and fit.model.shocks


@pytest.mark.parametrize("rate", [12, 100, 500])
def test_true_same_day_heaps_are_not_taken_for_runs(rate):
    histories = (history(scales.shocks(rate, 8, 0, 1), seed=i) for i in range(20))
    fits = (fit_dates(x.assign(category="all"), START, END) for x in histories)
    assert sum(bool(notes(x, "booking dates")) for x in fits) <= 1
