"""Late reporting, gaps, jumps and coarse periods leave the true rate standing."""

import re

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from tests.fitting.helpers import concerned, date_of, fit_dates, notes

START, END = pd.Timestamp("2007-01-01"), pd.Timestamp("2020-12-31")
DAYS = pd.date_range(START, END)
REPORTED = -np.expm1(-(END - DAYS).days.to_numpy() / 365.25)  # delays average a year
GAP = (DAYS.year >= 2012) & (DAYS.year <= 2014)


def poisson(rate, seed=0, name="x"):
    counts = np.random.default_rng(seed).poisson(rate / 365.25, len(DAYS))
    return pd.DataFrame({"date": DAYS.repeat(counts), "category": name, "amount": 1.0})


def assert_rate(fit, rate, years):
    """The total rate is within 3.3 standard errors, for so many years of Poisson counts."""
    assert abs(fit.frequency["rate"].sum() - rate) < 3.3 * np.sqrt(rate / years)


def whole(events, **options):
    return op.fit(events, start=START, end=END, **options)


def test_late_reporting_lowers_no_rate_unless_the_fall_is_real():
    events = poisson(400 * REPORTED)
    fit = fit_dates(events, START, END)
    assert_rate(fit, 400, years=11)
    assert fit.frequency["model"].item() == "Poisson"
    end = pd.Timestamp(re.search(r"--end ([\d-]+)", notes(fit, "late reporting")[0])[1])
    assert_rate(fit_dates(events[events["date"] <= end], START, end), 400, years=11)
    assert whole(events).checks()["backtest"]["end"].max() <= end
    real = fit_dates(events, START, END, rate_level="falling")
    assert_rate(real, 400 * REPORTED[-365:].mean(), years=1)


def test_thin_categories_take_late_reporting_from_the_bank():
    events = pd.concat(poisson(2 * REPORTED, seed, f"cell {seed}") for seed in range(40))
    fit = fit_dates(events, START, END)
    assert concerned(fit, "late reporting") == [()]
    assert_rate(fit, 80, years=11)


def test_a_steady_fall_counts_only_if_it_is_real():
    events = poisson(300 * 0.3 ** np.linspace(0, 1, len(DAYS)))
    held, real = (fit_dates(events, START, END, rate_level=x) for x in ("current", "falling"))
    assert (
        held.frequency["rate"].item() >= len(events) / 14.01 > 1.5 * real.frequency["rate"].item()
    )
    assert "--rate-level falling" in notes(held, "rate change")[0]


@pytest.mark.parametrize("exposure", [None, pd.Series({"2007": 1, "2012": 0, "2015": 1})])
def test_a_gap_is_left_out(exposure):
    events = poisson(500 * ~GAP)
    fit = fit_dates(events, START, END, exposure=exposure)
    assert_rate(fit, 500, years=11)
    assert fit.frequency["model"].item() == "Poisson"
    assert concerned(fit, "gap") == ([()] if exposure is None else [])
    fitted = whole(events, exposure=exposure)
    assert list(fitted.years.index.year) == list(DAYS[~GAP].year.unique())
    assert len(fitted.totals(0.5)) == 22 and fitted.totals(0.5).all(axis=None)
    tables = fitted.checks()
    assert tables["variance_by_window"]["fits"].all()
    assert tables["backtest"]["observed"].min() > 0


def test_exposure_may_begin_and_end_with_zero():
    exposure = pd.Series({"2007": 0, "2009": 3, "2019": 0})
    fit = fit_dates(poisson(100), START, END, exposure=exposure)
    assert_rate(fit, 100, years=10)
    assert "4 years" in notes(fit, "exposure")[0]


def test_a_jump_is_fitted_as_a_step():
    fit = fit_dates(poisson(np.where(DAYS < "2015-07-01", 100, 300)), START, END)
    assert_rate(fit, 300, years=5.5)
    assert fit.frequency["model"].item() == "Poisson"
    assert "2015-01" <= f"{date_of(fit, 'rate jump'):%Y-%m}" <= "2015-09"


@pytest.mark.parametrize("year", [2010, 2019])
def test_one_busy_year_is_a_burst_and_not_the_standing_rate(year):
    events = poisson(np.where(DAYS.year == year, 400, 140))
    fit = fit_dates(events, START, END)
    assert fit.frequency["rate"].item() < 1.25 * len(events) / 14 and not notes(fit, "rate jump")
    assert fit.frequency["model"].item() == "shot noise"


@pytest.mark.parametrize(("resolution", "months"), [("quarter", 3), ("half-year", 6)])
def test_quarters_and_half_years_are_periods(resolution, months):
    dates = pd.date_range("2009-07-01", "2020-06-30", freq=f"{months}MS")
    events = pd.DataFrame({"date": dates.repeat(5 * months), "category": "x", "amount": 1.0})
    fitted = op.fit(events)
    assert (fitted.start, fitted.end) == (dates[0], pd.Timestamp("2020-06-30"))
    assert fitted.frequency["rate"].item() == pytest.approx(60, rel=1e-3)
    assert set(fitted.checks()["backtest"]["observed"]) == {60}
    assert list(fitted.years) == [60] * 11 and fitted.totals(1 / 12).empty


@pytest.mark.parametrize(("start", "end"), [("2010Q3", "Q2 2015"), ("2010-S2", "h1 2015")])
def test_the_window_may_be_given_in_quarters_or_halves(start, end):
    fit = fit_dates(poisson(20), start, end)
    assert (fit.start, fit.end) == (pd.Timestamp("2010-07-01"), pd.Timestamp("2015-06-30"))


def test_nearly_whole_years_are_on_record():
    events = pd.DataFrame({"date": DAYS[6:-8], "category": "x", "amount": 1.0})
    with pytest.warns(UserWarning, match="look like totals"):  # one a day, without fail
        years = op.fit(events).years
    assert (years.index[0], len(years), years.iloc[0]) == (START, 14, 359)


def extract(rate, seed=0, name="x"):
    """Claims that were both reported and closed in 2020, dated by when they happened."""
    rng, events = np.random.default_rng(seed), poisson(rate, seed, name)
    reported = events["date"] + pd.to_timedelta(
        rng.lognormal(2, 1.5, len(events)).clip(0, 1e4), "D"
    )
    closed = reported + pd.to_timedelta(rng.gamma(3, 20, len(events)), "D")
    return events[(reported.dt.year == 2020) & (closed.dt.year == 2020)]


@pytest.mark.parametrize("names", ["x", "xy"])
def test_an_extract_is_thin_at_both_ends_and_its_advice_leads_to_the_rate(names):
    events = pd.concat(extract(1000, seed, name) for seed, name in enumerate(names))
    fit, rate = op.fit(events), 1000 * len(names)
    advice = dict(re.findall(r"--(start|end) ([\d-]+)", " ".join(fit.warnings)))
    assert advice["start"] > "2019-11" and "thin start" in {x.kind for x in fit.warnings}
    # About 0.4 years of the record are nearly complete.
    for options in ({}, {"end": advice["end"]}, advice):
        found = op.fit(events, **options).frequency["rate"].sum()
        assert abs(found - rate) < 3.3 * np.sqrt(rate / 0.4)


def test_one_category_that_starts_thin_leaves_the_others_whole():
    events = pd.concat([poisson(np.where(DAYS.year < 2016, 3, 400)), poisson(10, 1, "y")])
    fit = fit_dates(events, START, END)
    assert concerned(fit, "thin start") == [("x",)] and date_of(fit, "thin start").year == 2016
    row = fit.frequency.loc["y"]
    assert row["rate"] == pytest.approx(row["events"] / 14, rel=1e-3)
