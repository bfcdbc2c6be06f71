"""Sizes that drift, step or swing are found and allowed for, and steady ones are left alone."""

import re
import sys

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from benchmarks.moving import DAYS, END, START, Bank, Level
from benchmarks.sizes_study import FOUND
from tests.fitting.helpers import notes

WINDOW = {"start": START, "end": END}
SIGMA = 0.8
MEAN = 1000 * np.exp(SIGMA**2 / 2)


def history(n=2000, names="x", seed=0):
    rng = np.random.default_rng(seed)
    dates = np.sort(rng.choice(DAYS, n))
    amounts = 1000 * rng.lognormal(0, SIGMA, n)
    return pd.DataFrame({"date": dates, "category": rng.choice([*names], n), "amount": amounts})


def times(events, factors):
    return events.assign(amount=events["amount"] * factors)


def growth(events, rate):
    """The level, as a multiple of last year's."""
    return (1 + rate) ** (0.5 - (DAYS[-1] - events["date"]).dt.days / 365.25)


def found(fit):
    return [x for x in fit.warnings if x.kind in FOUND]


def assert_mean(fit, name, mean):
    """Within 3.3 standard errors. The end of a fitted line is half as precise as a mean."""
    row = fit.severity.loc[name]
    assert abs(np.log(row["mean"] / mean)) < 3.3 * 2 * np.sqrt(np.expm1(SIGMA**2) / row["events"])


def test_steady_sizes_are_left_as_they_are():
    fit = op.fit(events := history(names="xy"), **WINDOW)
    assert not found(fit) and fit.model.swing is None
    assert fit.samples["x"].tolist() == sorted(events["amount"][events["category"] == "x"])
    assert (fit.checks()["size_by_year"]["fitted"] == 1).all()
    draws = [fit.draw(seed).swing for seed in range(40)]
    assert any(draws) and not all(draws)  # a swing cannot be ruled out


def test_growth_is_named_and_carried_to_last_years_level():
    events = history()
    fit = op.fit(grown := times(events, growth(events, 0.1)), **WINDOW)
    (note,) = found(fit)
    (row,) = fit.adjustments.itertuples()
    rate = 100 * (row.size - 1)
    assert f"grown by {rate:.1f}% a year" in note and "--inflation" in note
    assert abs(rate - 10) < 3.3 * 100 * SIGMA * np.sqrt(12 / len(events)) / 10
    assert_mean(fit, "x", MEAN)
    assert fit.events["amount"].equals(grown["amount"]) and fit.model.swing is None

    average = op.fit(grown, rate_level="average", **WINDOW)
    assert_mean(average, "x", grown["amount"].mean())
    steady = op.loss_distribution(average.model).value_at_risk(0.999)
    assert row.var_without == pytest.approx(steady, rel=2e-3)


def test_a_fall_lowers_capital_only_if_the_user_says_so():
    events = history()
    shrunk = times(events, growth(events, -0.1))
    held, real = (op.fit(shrunk, rate_level=x, **WINDOW) for x in ("current", "falling"))
    assert "shrunk by" in found(held)[0] and "--rate-level falling" in found(held)[0]
    assert_mean(held, "x", shrunk["amount"].mean())
    assert_mean(real, "x", MEAN)


def test_only_the_category_that_grows_is_carried():
    events = history(3000, "xyz")
    grows = events["category"] == "y"
    fit = op.fit(times(events, np.where(grows, growth(events, 0.15), 1)), **WINDOW)
    assert [x.categories for x in found(fit)] == [("y",)]
    for name in "xyz":
        assert_mean(fit, name, MEAN)


def test_a_step_is_dated_and_carried():
    events = history()
    fit = op.fit(times(events, np.where(events["date"] < "2017-03-01", 1 / 3, 1)), **WINDOW)
    (row,) = fit.adjustments.itertuples()
    assert abs(row.date - pd.Timestamp("2017-03-01")).days < 30
    assert abs(np.log(row.size / 3)) < 3.3 * 2 * SIGMA / np.sqrt(len(events))
    assert_mean(fit, "x", MEAN)
    assert len(fit.events) == len(events)


def test_after_a_step_to_another_law_the_advice_starts_the_record_afresh():
    early = history(4000, seed=1).query("date < '2016'")
    late = history(600).query("date >= '2016'")
    events = pd.concat([early.assign(amount=early["amount"] ** 0.3), late])
    (note,) = notes(op.fit(events, threshold=0, **WINDOW), "size change")
    fit = op.fit(events, start=re.search(r"--start ([\d-]+)", note)[1], end=END)
    assert fit.start == late["date"].min() and not found(fit)
    assert fit.frequency["rate"].item() == pytest.approx(len(late) / 5, rel=0.01)


def test_a_swing_enters_the_model_and_is_not_counted_twice():
    events, swing = history(6000, "xy"), Level(0.5, 0.2)
    path = swing.path(np.random.default_rng(1))
    fit = op.fit(
        times(events, path[DAYS.searchsorted(events["date"])]), family="lognormal", **WINDOW
    )
    drawn = [fit.draw(seed).swing for seed in range(60)]
    for name, true in swing._asdict().items():
        error = np.std([np.log(getattr(x, name)) for x in drawn])
        assert abs(np.log(getattr(fit.model.swing, name) / true)) < 3.3 * error < 2
    # With the swing left in, σ would be 0.93.
    logs = np.log(fit.samples["x"])
    assert abs(logs.std() - SIGMA) < 0.05
    error = logs.std() / np.sqrt(2 * len(logs))
    assert abs(fit.model.categories["x"].severity.sigma - logs.std()) < error
    row = fit.capital(draws=400).iloc[-1]
    assert row["var_low"] < row["var"] < row["var_high"]


def test_a_cap_on_record_is_not_refused_because_amounts_were_carried():
    events = history(1000)
    grown = times(events, growth(events, 0.2))
    grown.loc[0, "amount"] = cap = grown["amount"].max()
    fit = op.fit(grown, max_loss=cap, **WINDOW)
    assert fit.samples["x"][-1] > cap == fit.model.categories["x"].severity.isf(0)


def swinging(n=3000):
    events = history(n)
    path = Level(0.5, 0.3).path(np.random.default_rng(1))
    return times(events, path[DAYS.searchsorted(events["date"])])


@pytest.mark.parametrize("still", ["threshold", "fee"])
def test_money_that_does_not_move_does_not_swing(still):
    events = swinging()
    if still == "fee":
        mixed, u = pd.concat([events, history(seed=1).assign(category="fee", amount=2e4)]), 0
    else:
        mixed, u = events.assign(amount=events["amount"] + 2e4), 2e4
    alone, diluted = op.fit(events, **WINDOW), op.fit(mixed, threshold=u, **WINDOW)
    if still == "fee":
        assert diluted.model.swing.categories == ("x",)
    else:
        assert 0 < diluted.model.swing.sd < alone.model.swing.sd / 5


def test_a_scenario_that_the_swing_makes_more_frequent_gets_a_warning():
    fit = op.fit(swinging(), scenarios=[op.Scenario(3e4, 100, factor=1.1)], **WINDOW)
    (note,) = (x for x in fit.warnings if x.kind == "scenario")
    loss = float(re.search(r"once the swing.* is ([\d,]+)\.", note)[1].replace(",", ""))
    seen = (op.simulate_events(fit.model, 6000, rng=0)["amount"] > loss).sum()
    assert loss > 3.6e4 and abs(seen - 60) < 4 * np.sqrt(2 * 60)  # spells about double the variance


def test_the_model_and_the_table_agree_on_shared_sizes():
    """Each history's model lies well inside the table's interval, which would hold 0 by chance."""
    bank = Bank(np.array([150.0, 150]), np.zeros(2), np.ones(2), shared=Level(0.25, 0.5))
    for rng in map(np.random.default_rng, range(5)):
        fit = op.fit(bank.history(rng), family="lognormal", **WINDOW)
        (row,) = fit.correlation().itertuples()
        assert 0 < row.corr_low < fit.model.corr().iloc[0, 1] < row.corr_high


def test_reading_the_warnings_starts_no_refit(monkeypatch):
    events = history()
    fit = op.fit(times(events, growth(events, 0.1)), max_loss=1e5, **WINDOW)
    monkeypatch.setattr(sys.modules[op.Fit.__module__], "SeverityFit", None)
    assert {"size change", "cap"} <= {x.kind for x in fit.warnings}
    with pytest.raises(TypeError):
        fit.adjustments  # noqa: B018


def test_a_drift_moves_no_loss_past_a_limit_and_does_not_hide_it():
    events = history()
    events = times(events, growth(events, 0.08))
    fit = op.fit(events.assign(amount=events["amount"].clip(upper=2000)), **WINDOW)
    assert {"size change", "limit"} <= {x.kind for x in fit.warnings}
    assert fit.samples["x"].max() == 2000


def test_a_swing_of_small_excesses_hardly_correlates_the_totals():
    events = history(3000, "xy")
    swinging = times(events, np.exp(0.5 * np.sin(np.linspace(0, 27, len(events)))))
    parts = []
    for u in (0, 100 * MEAN):
        fit = op.fit(swinging.assign(amount=u + swinging["amount"]), threshold=u, **WINDOW)
        parts.append(fit.correlation()["from_sizes"].item())
    assert parts[0] > 0.5 and 0 < parts[1] < 0.05
