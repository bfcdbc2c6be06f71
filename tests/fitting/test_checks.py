"""The checks pass a right model and fail a wrong one, and the backtest uses only the past."""

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from oprisk_lib.notebook import simulated_bank as bank
from tests.fitting.helpers import fit_dates

START, END = bank.START, bank.END
DAYS = pd.date_range(START, END)
CLUSTERED = ["External fraud", "Processing errors"]


def poisson(rate, seed=0, name="x"):
    counts = np.random.default_rng(seed).poisson(rate / 365.25, len(DAYS))
    return pd.DataFrame({"date": DAYS.repeat(counts), "category": name})


def backtest(events, start, end, **options):
    events = events.assign(amount=events.get("amount", 1.0))
    return op.fit(events, start=start, end=end, **options).checks()["backtest"]


def dispersion_by_window(fit):
    return fit.checks()["variance_by_window"]


def correlation_by_window(fit):
    return fit.checks()["correlation_by_window"]


@pytest.fixture(scope="module")
def fit():
    return fit_dates(bank.events(), START, END)


def test_dispersion_passes_the_true_model_and_rejects_poisson(fit):
    table = dispersion_by_window(fit).set_index("category")
    assert list(table.index.unique()) == [*bank.MODEL.categories, "Total"]
    assert table["fits"].all()
    assert (table.loc[[*CLUSTERED, "Total"], "poisson_p_value"] < 0.01).all()
    # Over a month the baseline absorbs little, so the exact ratio lies well inside the band.
    model = fit.model
    for name in model.categories:
        row = table.loc[name].iloc[2]
        exact = model.cov(row["window"]).loc[name, name] / model.mean(row["window"])[name]
        assert row["low"] < exact < row["high"]


def test_events_more_regular_than_poisson_do_not_fit():
    regular = pd.DataFrame({"date": DAYS[::10], "category": "x"})
    table = dispersion_by_window(fit_dates(regular, START, END))
    assert not table["fits"].any()
    assert set(table["departure"]) == {"below"}


def test_correlation_follows_the_shared_shocks(fit):
    table = correlation_by_window(fit).set_index(["first", "second"])
    assert table.index.nunique() == 6
    assert table["fits"].all()
    row = table.loc[tuple(CLUSTERED)].iloc[2]
    assert 0 < row["low"] < fit.model.corr(row["window"]).loc[*CLUSTERED] < row["high"]


def test_one_event_booked_in_two_poisson_categories_does_not_fit():
    both = poisson(30)
    events = pd.concat([both, both.assign(category="y")])
    table = correlation_by_window(fit_dates(events, START, END))
    assert table["observed"].to_numpy() == pytest.approx(1)
    assert not table["fits"].any()
    assert set(table["departure"]) == {"above"}


def test_too_little_data_gives_empty_tables_with_the_same_columns(fit):
    events = pd.DataFrame({"date": DAYS[:3], "category": ["x", "x", "y"]})
    thin = fit_dates(events, START, DAYS[2])
    for check in (dispersion_by_window, correlation_by_window):
        assert check(thin).empty
        assert {"window", "observed", "low", "high", "fits"} <= {*check(thin).columns}
    assert backtest(events, START, DAYS[2]).empty


def test_backtest_uses_only_the_past():
    events = poisson(50)
    later = [poisson(np.where(DAYS.year >= 2020, 200, 0), 1, name) for name in ("x", "new")]
    before, after = (backtest(x, START, END) for x in (events, pd.concat([events, *later])))
    assert list(before["start"].dt.year) == list(range(2013, 2025))
    assert list(before["observed"]) == list(events.groupby(events["date"].dt.year).size()[-12:])
    known, forecasts = before["start"] <= "2020-01-01", ["mean", "low", "high", "poisson_mean"]
    pd.testing.assert_frame_equal(before.loc[known, forecasts], after.loc[known, forecasts])
    assert (after.loc[~known, "mean"] > before.loc[~known, "high"]).all()


def test_backtest_follows_growth_where_plain_poisson_cannot():
    table = backtest(poisson(30 * 8 ** np.linspace(0, 1, len(DAYS))), START, END)
    assert table["log_score"].sum() > table["poisson_log_score"].sum()
    assert (table["observed"] > table["poisson_high"]).sum() >= 10


def test_backtest_of_a_short_history_goes_by_quarters_and_follows_exposure():
    events = poisson(np.where(DAYS.year < 2024, 400, 1200))
    exposure = pd.Series({"2020-01-01": 1, "2024-01-01": 3})
    table = backtest(events[events["date"] >= "2020"], "2020-01-01", END, exposure=exposure)
    assert list(table["start"]) == list(pd.date_range("2022", periods=12, freq="QS"))
    error = (table["high"] - table["low"]) / (2 * 1.96)
    assert (abs(table["observed"] - table["mean"]) < 4 * error).all()


def test_backtest_of_amounts_holds_steady_sizes_and_misses_a_change_it_could_not_know():
    events = pd.concat([poisson(60), poisson(40, 1, "y")], ignore_index=True)
    events["amount"] = np.random.default_rng(0).lognormal(8, 0.8, len(events))
    late = events.assign(amount=events["amount"] * np.where(events["date"] >= "2022", 3, 1))
    steady, changed = (backtest(x, START, END) for x in (events, late))
    assert list(steady["amount"]) == pytest.approx(
        list(events.groupby(events["date"].dt.year)["amount"].sum()[-12:])
    )
    assert steady["amount"].between(steady["amount_low"], steady["amount_high"]).sum() >= 9
    known, band = steady["start"] <= "2022-01-01", ["amount_low", "amount_median", "amount_high"]
    pd.testing.assert_frame_equal(steady.loc[known, band], changed.loc[known, band])
    first, last = changed.iloc[-3], changed.iloc[-1]
    assert first["amount"] > first["amount_high"] and last["amount_low"] > first["amount_high"]


def test_backtest_of_amounts_keeps_the_few_large_losses_apart_from_the_many_small():
    large = pd.DataFrame({"date": DAYS[::12], "category": "large"})  # so that no trend is in doubt
    events = pd.concat([poisson(300), large], ignore_index=True)
    medians = np.where(events["category"] == "large", 1e6, 1e4)
    events["amount"] = medians * np.random.default_rng(0).lognormal(0, 0.5, len(events))
    table = backtest(events[events["date"] >= "2017"], "2017", END)
    # Three years hold 90 large losses, and their sum has a standard error of 12%.
    truth = (300 * 1e4 + 30 * 1e6) * np.exp(0.5**2 / 2)
    assert len(table) == 5 and np.all(abs(np.log(table["amount_median"] / truth)) < 3.3 * 0.12)
    assert np.all(table["amount_high"] < 2.5 * truth)
