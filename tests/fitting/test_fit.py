import copy
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import oprisk_lib as op
from oprisk_lib.severity import gamma, lognormal, truncated, weibull
from tests.fitting.helpers import concerned, notes

START, END, YEARS = "2004-01-01", "2023-12-31", 20
BANK = op.Model(
    {
        "fraud": op.Category(op.ShotNoise(a=30, tau=0.1, gamma=40), lognormal(8, 1.5)),
        "errors": op.Category(op.ShotNoise(a=30, tau=0.1, gamma=40), weibull(9000, 0.6)),
    },
    c=0.9,
)


@pytest.fixture(scope="module")
def history():
    events = op.simulate_events(BANK, years=YEARS, rng=0)
    dates = pd.Timestamp(START) + pd.to_timedelta(events["time"] * 365.25, unit="D")
    return events.assign(date=dates.dt.floor("D"))[["date", "category", "amount"]]


@pytest.fixture(scope="module")
def fitted(history):
    return op.fit(history, start=START, end=END, threshold=1000)


def few(n=12, **columns):
    dates = pd.date_range("2020-01-10", periods=n, freq="45D")
    return pd.DataFrame({"date": dates, "amount": 10 * 1.3 ** np.arange(n), **columns})


def test_the_true_model_above_the_threshold_is_recovered(history, fitted):
    rng = np.random.default_rng(0)
    draws = [fitted.draw(rng) for _ in range(200)]
    for name, true in BANK.categories.items():
        kept = true.severity.sf(1000)
        for measure, truth in [
            (lambda x: x.frequency.rate, true.frequency.rate * kept),
            (lambda x: x.severity.isf(1e-3), true.severity.isf(1e-3 * kept)),
        ]:
            logs = [math.log(measure(model.categories[name])) for model in draws]
            error = stats.iqr(logs, scale="normal")  # a few very heavy tails would inflate the sd
            assert abs(math.log(measure(fitted.model.categories[name]) / truth)) < 4 * error < 2
        row = fitted.frequency.loc[name]
        error = math.log(row.tau_high / row.tau_low) / (2 * 1.96)
        assert abs(math.log(row.tau / true.frequency.tau)) < 4 * error < 2
    whole = fitted.assuming(tail_from=0).severity
    assert whole["family"].to_dict() == {"errors": "weibull", "fraud": "lognormal"}
    assert fitted.model.shocks[("errors", "fraud")] > 0

    below = (history["amount"] < 1000).sum()
    assert len(fitted.events) == fitted.frequency["events"].sum() == len(history) - below
    assert f"{below:,} events" in notes(fitted, "left out")[0]


def test_a_fit_is_immutable_and_its_draws_are_seeded(fitted):
    with pytest.raises(AttributeError):
        fitted.threshold = 0
    table = fitted.frequency
    table["rate"] = 0.0
    assert (fitted.frequency["rate"] > 0).all()
    assert fitted.draw(1) == fitted.draw(1) != fitted.draw(2)


def test_a_fitted_model_is_stored_exactly(fitted, tmp_path):
    op.save_model(fitted.model, tmp_path / "model.json")
    assert op.load_model(tmp_path / "model.json") == fitted.model


def test_losses_and_their_events_give_the_same_fit():
    monthly = few().assign(date=[f"2020-{month:02}" for month in range(1, 13)])
    losses = op.read_losses(monthly)
    one, other = op.fit(losses), op.fit(losses.events.iloc[::-1])
    assert (one.model, one.warnings) == (other.model, other.warnings)
    assert (one.start, one.end) == (pd.Timestamp("2020-01-01"), pd.Timestamp("2020-12-31"))
    assert notes(one, "window")
    cut = op.fit(losses, start="2020-03-15", end="2020-10-15")
    assert len(cut.events) == 8 and notes(cut, "window")
    assert (cut.start, cut.end) == (pd.Timestamp("2020-03-01"), pd.Timestamp("2020-10-31"))


def test_the_window_sets_the_rate():
    events = few()
    events.loc[11, "date"] = pd.Timestamp("2021-12-31 23:00")
    fit = op.fit(events, start="2021", end="2021")
    assert list(fit.model.categories) == ["All losses"]
    assert fit.frequency["rate"].item() == pytest.approx(4 * 365.25 / 365)
    assert "8 events" in notes(fit, "left out")[0] and not notes(fit, "window")


def test_options_reach_the_parts():
    exposure = pd.Series([1, 2], pd.to_datetime(["2020-01-01", "2021-01-01"]))
    options = {"exposure": exposure, "rate_level": "average", "family": "gamma", "threshold": 0}
    fit = op.fit(few(), start="2020", end="2021", **options)
    assert fit.frequency["rate"].item() == pytest.approx(12 * 365.25 / (366 / 2 + 365))
    assert isinstance(fit.model.categories["All losses"].severity, gamma)


def test_text_dates_time_zones_and_numbers_as_labels():
    plain = op.fit(few(category="7")).model
    assert op.fit(few(category=7).astype({"date": str})).model == plain
    zoned = few(category=pd.Categorical(["7"] * 12, ["7", "unused"]))
    assert op.fit(zoned.assign(date=zoned["date"].dt.tz_localize("Asia/Tokyo"))).model == plain


def test_thin_categories_borrow_a_spread_and_empty_ones_are_named():
    amounts = [*truncated(lognormal(5, 2), 10).ppf((np.arange(25) + 0.5) / 25), 40, 3]
    events = few(27, category=["big"] * 25 + ["lone", "small"], amount=amounts)
    fit = op.fit(events, threshold=10, family="lognormal")
    big, lone = (fit.model.categories[name].severity.base for name in ("big", "lone"))
    assert lone.sigma == pytest.approx(big.sigma, rel=0.35)  # the prior's standard deviation
    assert concerned(fit, "few losses") == [("big", "lone")]
    assert "small" in notes(fit, "left out")[-1] and "small" not in fit.model.categories


def threshold_of(*groups):
    events = pd.concat(pd.DataFrame({"category": j, "amount": x}) for j, x in enumerate(groups))
    events["date"] = np.random.default_rng(0).choice(pd.date_range("2020", "2020-03"), len(events))
    return op.fit(events, family="lognormal").threshold


def test_a_collection_floor_is_found_despite_strays():
    x = truncated(lognormal(8, 2), 10_000).rvs(600, rng=0)
    assert threshold_of(x) == threshold_of(np.r_[x, 3, 50, 7000]) == x.min()
    assert threshold_of(x * 1.1) == x.min() * 1.1
    fit = op.fit(few(100, amount=x[:100]))
    assert (
        fit.threshold == x[:100].min()
        and notes(fit, "threshold")[0].adjustment.size == x[:100].min()
    )


@pytest.mark.parametrize(
    ("losses", "options", "message"),
    [
        ("losses.csv", {}, "losses must be a DataFrame or .* got str"),
        (few().drop(columns="date"), {}, r"one column each .* got \['amount'\]"),
        (few(0), {}, "one event or more"),
        (few(amount=[1] * 11 + [-5]), {}, "above 0 in amount, got -5 in row 11"),
        (few(amount=np.nan), {}, "in amount, got nan"),
        (few(amount=True), {}, "numbers in amount, got True"),
        (few(date="01/02/2024"), {}, "in date, got '01/02/2024'"),
        (few(date=2020), {}, "in date, got 2020"),
        (few(category=None), {}, "a label in category"),
        (few(1), {}, "start and end must be given"),
        (few(), {"start": "soon"}, "start must be a date, got 'soon'"),
        (few(), {"end": "01/02/2021"}, "end must be a date with the year first"),
        (few(), {"start": "2021", "end": "2020"}, "end must not be before start"),
        (few(), {"start": "2030"}, "must hold some of the events"),
        (few(), {"threshold": -1}, "threshold must be .* got -1"),
        (few(), {"threshold": 1e6}, "threshold must be at most the largest"),
        (few(), {"family": "normal"}, "family must be"),
        (few(), {"rate_level": "next"}, "rate_level must be"),
    ],
)
def test_bad_input_is_named(losses, options, message):
    with pytest.raises(ValueError, match=message):
        op.fit(losses, **options)


def test_warnings_are_text_to_yaml_and_json_and_keep_their_kind_when_copied(fitted):
    texts = [str(x) for x in fitted.warnings]
    for dump in (yaml.safe_dump, yaml.dump, json.dumps):
        assert yaml.safe_load(dump(list(fitted.warnings))) == texts
    again = pickle.loads(pickle.dumps(fitted.warnings))
    assert [*map(vars, again)] == [*map(vars, fitted.warnings)] and all(x.kind for x in again)


def test_a_fit_with_caps_by_category_can_be_pickled_and_copied():
    fit = op.fit(few(category=["a", "b"] * 6), max_loss={"a": 1e4})
    table = fit.capital(draws=40)
    for twin in (pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert twin.model == fit.model and twin.warnings == fit.warnings
        assert twin.capital(draws=40).equals(table)


def test_editing_assumptions_changes_no_fit():
    prior = op.Prior()
    default, given = op.fit(few(), max_loss={"All losses": 1e4}), op.fit(few(), prior=prior)
    default.assumptions["prior"].families.clear()
    default.assumptions["max_loss"].clear()
    prior.families.clear()
    for fit in (default, given, op.fit(few())):
        assert fit.assumptions["prior"] == op.Prior()
    assert default.assumptions["max_loss"] == {"All losses": 1e4}


def test_importing_the_library_loads_no_optimiser_reader_or_fit():
    assert {"fit", "read_losses"} <= set(dir(op)) and not hasattr(op, "fits")
    heavy = {"scipy.stats", "scipy.optimize", "oprisk_lib._reading", "oprisk_lib._fitting"}
    code = f"import sys, oprisk_lib; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_a_cap_does_not_keep_a_scenario_from_lowering_the_tail():
    events = few(300).assign(amount=1e4 * np.random.default_rng(1).random(300) ** -0.9)
    events["date"] = pd.date_range("2010", "2019-12-31", 300).normalize()
    free = op.fit(events, threshold=1e4, scenarios=[op.Scenario(1.3e6, 1000)])
    without, capped = (
        op.loss_distribution(x.model).value_at_risk(0.999)
        for x in (free, free.assuming(max_loss=4e6))
    )
    assert capped == pytest.approx(without, rel=0.05)


def test_two_years_of_yearly_dates_are_two_years():
    events = few(60).assign(date=pd.to_datetime(["2010-01-01", "2011-01-01"] * 30))
    assert op.fit(events).frequency["rate"].item() == pytest.approx(30, rel=0.01)
