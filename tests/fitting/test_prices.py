"""Inflation, and thresholds that move in real terms or were changed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import oprisk_lib as op
from benchmarks.sizes_study import FOUND
from tests.fitting.helpers import date_of, notes

DAYS = pd.date_range("2011", "2020-12-31")
WINDOW = {"start": "2011", "end": "2020"}
LAW, RATE = stats.lognorm(1, scale=1000), 400


def history(seed=0, n=10 * RATE):
    rng = np.random.default_rng(seed)
    dates = np.sort(rng.choice(DAYS, n))
    return pd.DataFrame({"date": dates, "category": "x", "amount": LAW.rvs(n, rng)})


def as_paid(events, rate):
    age = (DAYS[-1] - events["date"]).dt.days / 365.25
    return events.assign(amount=events["amount"] / (1 + rate) ** age)


def kinds(fit):
    return {x.kind for x in fit.warnings} & FOUND


def test_a_rate_or_an_index_restates_amounts_at_the_last_days_prices():
    events = history(n=500)
    fit = op.fit(as_paid(events, 0.08), inflation=0.08, threshold=0, **WINDOW)
    assert fit.events["amount"].to_numpy() == pytest.approx(events["amount"]) and not kinds(fit)

    index = pd.Series({2010: 50, 2016: 80, 2021: 500}, name="CPI")  # a later price does not count
    fit = op.fit(events, inflation=index, threshold=0, **WINDOW)
    factors = np.where(events["date"] < "2016", 1.6, 1)
    assert fit.events["amount"].to_numpy() == pytest.approx(events["amount"] * factors)
    restated, stale = notes(fit, "inflation")
    assert "+4.8% a year" in restated and "5.0 years" in stale


@pytest.mark.parametrize("rate", [0.1, -0.05])
def test_a_fixed_threshold_moves_in_real_terms(rate):
    paid = as_paid(history(), rate)
    fit = op.fit(paid[paid["amount"] >= 1000], inflation=rate, threshold=1000, **WINDOW)
    row = fit.frequency.iloc[0]
    assert fit.threshold == 1000 <= fit.events["amount"].min() and not kinds(fit)
    # The fewest losses on record are the smallest, of which about 1,000 count in full.
    error = 1 / np.sqrt(1000)
    assert abs(np.log(row["rate"] / (RATE / 2))) < 3.3 * error and not row["trend"]
    assert abs(np.log(fit.model.mean().item() / (RATE * LAW.expect(lb=1000)))) < 3.3 * error
    assert abs(np.log(np.median(fit.samples["x"]) / LAW.isf(0.25))) < 3.3 * error
    assert fit.checks()["backtest"].eval("amount_low < amount < amount_high").mean() > 0.6


@pytest.mark.parametrize(
    ("inflation", "message"),
    [
        (3, "inflation must be a yearly rate from -0.5 to 0.5, such as 0.03 for 3%.* got 3"),
        (np.nan, "inflation must be .* got nan"),
        ("3%", "inflation must be .* got '3%'"),
        (pd.Series({"2012": 100}), "inflation must begin on or before start"),
        (pd.Series({"2010": 100, "2015": np.nan}), "inflation must be a finite .* on 2015-01-01"),
        (pd.Series({"2010": 0, "2015": 1}), "inflation must be a price index.* got 0 on 2010"),
        (pd.Series({"2010": 2.5, "2011": 0.4}), "inflation must be a price index.* got 0.4"),
        (pd.Series([100, 103]), "each label of inflation must be a date"),
    ],
)
def test_a_bad_rate_or_index_is_named(inflation, message):
    with pytest.raises(ValueError, match=message):
        op.fit(history(n=50), inflation=inflation, **WINDOW)


@pytest.mark.parametrize(
    ("floors", "year", "side"),
    [
        ({2011: 100, 2017: 1500}, "2017", "Since"),
        ({2011: 1500, 2015: 100}, "2015", "Until"),
        ({2011: 100, 2014: 600, 2018: 1500}, "2018", "Since"),
    ],
    ids=["raised", "lowered", "raised twice"],
)
def test_a_threshold_that_changed_is_dated_and_the_highest_is_used(floors, year, side):
    events = history()
    floor = pd.Series(floors).reindex(events["date"].dt.year, method="ffill").to_numpy()
    fit = op.fit(events := events[events["amount"] >= floor], **WINDOW)
    assert 1500 <= fit.threshold < 1520 and kinds(fit) == {"threshold change"}
    assert abs(date_of(fit, "threshold change") - pd.Timestamp(year)).days < 31
    assert side in notes(fit, "threshold change")[0] and not fit.frequency["trend"].item()
    given = op.fit(events, threshold=100, family="lognormal", **WINDOW)
    assert given.threshold == 100
    assert any(f"--threshold {fit.threshold!r}" in x for x in notes(given, "threshold change"))


def test_growth_or_a_category_of_small_losses_is_no_change_of_threshold():
    events = history()
    large = events[events["amount"] > 2000]
    ended = events[events["date"] < "2015"].assign(category="y", amount=lambda x: x.amount / 10)
    for table in (
        as_paid(events, 0.2),
        pd.concat([large, ended]).sort_values("date", ignore_index=True),
    ):
        fit = op.fit(table, family="lognormal", **WINDOW)
        assert notes(fit, "threshold") and not notes(fit, "threshold change")


def test_a_fee_of_exactly_the_threshold_hides_no_losses():
    fees = history(1, n=300).assign(category="fee", amount=1000.0)
    paid = pd.concat([as_paid(history(n=1000), 0.05), fees])
    fit = op.fit(paid, inflation=0.05, threshold=1000, **WINDOW)
    assert len(fit.samples["fee"]) == 300
    assert fit.frequency.at["fee", "rate"] == pytest.approx(30, rel=0.01)


def test_a_threshold_is_not_raised_past_what_an_assumption_speaks_of():
    events = history()
    events = events[events["amount"] >= np.where(events["date"] < "2017", 100, 1500)]
    fit = op.fit(events, scenarios=iter([op.Scenario(1200, 0.01)]), **WINDOW)
    assert fit.threshold < 1200 and "threshold change" in kinds(fit)
    assert len(fit.assumptions["scenarios"]) == 1
