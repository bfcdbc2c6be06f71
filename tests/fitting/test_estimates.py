"""Capital and correlation from a fit, with scenarios and caps."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import oprisk_lib as op
from oprisk_lib.severity import gpd, truncated, weibull
from tests.fitting.helpers import notes

WINDOW = {"start": "2010", "end": "2019", "threshold": 10}


def events(law, counts):
    rng, n = np.random.default_rng(0), sum(counts.values())
    dates = rng.choice(pd.date_range("2010", "2019-12-31"), n)
    names = np.repeat([*counts], [*counts.values()])
    return pd.DataFrame(
        {"date": dates, "category": names, "amount": truncated(law, 10).rvs(n, rng)}
    )


LOSSES = events(gpd(0.7, 30), {"Fraud": 300, "Errors": 150, "Damage": 12})


@pytest.fixture(scope="module")
def heavy():
    return op.fit(LOSSES, **WINDOW)


@pytest.fixture(scope="module")
def light():
    return op.fit(events(weibull(40, 1.1), {"Fraud": 600, "Errors": 400}), **WINDOW)


def once_in(years, model, category=None):
    """The single loss that comes once in so many years."""
    parts = [x for name, x in model.categories.items() if category in (None, name)]

    def excess(y):
        return sum(x.frequency.rate * x.severity.sf(math.exp(y)) for x in parts) - 1 / years

    return math.exp(optimize.brentq(excess, 0, 100))


def total(fit, **options):
    return fit.capital(draws=400, **options).iloc[-1]


@pytest.mark.parametrize(("level", "window"), [(0.999, 1), (0.99, 2.25)])
@pytest.mark.parametrize("name", ["heavy", "light"])
def test_capital_is_that_of_the_model_inside_its_interval(name, level, window, request):
    fit = request.getfixturevalue(name)
    table, law = fit.capital(level, window, draws=400), op.loss_distribution(fit.model, window)
    assert [*table.index] == [*fit.model.categories, "Total"]
    assert table["var"].iloc[-1] == law.value_at_risk(level)
    assert table["expected_loss"].iloc[-1] == pytest.approx(fit.model.mean(window).sum())
    for x in ("var", "es", "share"):
        assert table[x].between(table[f"{x}_low"], table[f"{x}_high"]).all()


def test_the_interval_is_that_of_the_draws(heavy):
    rng, n, row = np.random.default_rng(1), 200, heavy.capital().iloc[-1]
    models = [heavy.draw(rng) for _ in range(n)]
    values = np.array([op.loss_distribution(x, rtol=0.02).value_at_risk(0.999) for x in models])
    for name, rank in {"var_low": 0.025, "var": 0.5, "var_high": 0.975}.items():
        assert abs(np.mean(values < row[name]) - rank) < 4 * math.sqrt(rank * (1 - rank) / n)
    assert len({type(getattr(x.categories["Fraud"].severity, "base", None)) for x in models}) > 1


def test_the_ends_of_an_interval_are_steady_to_a_tenth_over_seeds(heavy):
    ends = pd.DataFrame(heavy.capital(rng=seed).iloc[-1] for seed in range(6))
    ends = ends[["var_low", "var_high"]]
    assert (abs(ends / ends.median() - 1) < 0.1).all(axis=None)


def test_the_answer_is_the_same_each_time_and_by_either_route(heavy):
    options = {"scenarios": [op.Scenario(2e4, 100)], "max_loss": 1e6, "pooling": False}
    one, other = heavy.assuming(**options), op.fit(LOSSES, **WINDOW, **options)
    assert one.model == other.model and total(one).equals(total(other))
    assert not total(one).equals(total(one, rng=1))
    assert one.assuming(scenarios=(), max_loss=None, pooling=True).model == heavy.model


def test_a_scenario_that_agrees_narrows_the_interval(heavy):
    told = heavy.assuming(scenarios=[op.Scenario(once_in(100, heavy.model), 100)])
    before, after = total(heavy), total(told)
    assert before["var_low"] < after["var_low"] < after["var_high"] < before["var_high"]
    assert {x.subject for x in told.warnings} <= {"data", "timing", "sizes", "assumptions"}
    assert [x.effect for x in notes(told, "scenario")] == [0]
    assert not notes(told, "scenario conflict")


@pytest.mark.parametrize("category", [None, "Damage"])
@pytest.mark.parametrize("times", [4, 30, 1e4])
@pytest.mark.parametrize("name", ["heavy", "light"])
def test_past_the_record_a_scenario_governs(name, times, category, request, tmp_path):
    fit = request.getfixturevalue(name)
    category = category and [*fit.model.categories][0]
    loss = times * once_in(200, fit.model, category)
    told = fit.assuming(scenarios=[op.Scenario(loss, 200, category)])
    assert loss / 2 < once_in(200, told.model, category) < loss * 2
    assert once_in(1, told.model) == pytest.approx(once_in(1, fit.model), rel=0.5)
    row = total(told)
    assert row["var_low"] < row["var"] < row["var_high"] and not notes(told, "scenario conflict")
    op.save_model(told.model, tmp_path / "model.json")
    assert op.load_model(tmp_path / "model.json") == told.model


def test_several_scenarios_are_all_met(heavy):
    rows = [(3e5, 300, "Fraud"), (3e4, 50, "Fraud"), (8e4, 100, "damage "), (5e6, 1000, None)]
    told = heavy.assuming(scenarios=[op.Scenario(*row, factor=1.2) for row in rows])
    for x in told.assumptions["scenarios"]:
        assert once_in(x.years, told.model, x.category) == pytest.approx(x.loss, rel=0.2)
    assert not notes(told, "scenario conflict")


def test_a_banks_scenario_is_met_by_the_categories_that_a_cap_leaves_free(heavy):
    cap = 1.1 * LOSSES.amount.max()
    loss = max(3 * cap, once_in(100, heavy.model))
    told = heavy.assuming(scenarios=[op.Scenario(loss, 100)], max_loss={"Fraud": cap})
    reached = once_in(100, told.model)
    (note,) = (x for x in told.warnings if x.kind.startswith("scenario"))
    assert loss / 2 < reached < 2 * loss and note.kind == "scenario"
    assert f"figure for that period is {float(f'{reached:.2g}'):,.0f}." in note


def test_a_scenario_that_the_final_model_misses_is_a_conflict(heavy):
    rows = [op.Scenario(1e7, 120, "Fraud"), op.Scenario(2e4, 100), op.Scenario(1e7, 120, "Errors")]
    told = heavy.assuming(scenarios=rows)
    assert once_in(100, told.model) > 1e6
    (note,) = (x for x in told.warnings if x.kind == "scenario conflict")
    assert "above 20,000 once in 100 years" in note and "is not met" in note


def test_the_record_overrules_a_scenario_and_conflicts_are_named(heavy):
    told = heavy.assuming(scenarios=[op.Scenario(100, 100)])
    assert f"{(LOSSES.amount > 100).sum()} such" in notes(told, "scenario conflict")[0]
    assert once_in(100, told.model) > LOSSES.amount.quantile(0.99)
    for scenario in (op.Scenario(1e7, 1), op.Scenario(50, 0.5, "Damage")):
        told = heavy.assuming(scenarios=[scenario])
        assert notes(told, "scenario conflict") and told.model == heavy.model
    pair = [op.Scenario(1e6, 50, "Fraud"), op.Scenario(5e4, 100)]
    assert "Two scenarios" in notes(heavy.assuming(scenarios=pair), "scenario conflict")[-1]


def test_a_cap_bounds_every_loss_and_is_labelled():
    losses = events(gpd(1.4, 30), {"Fraud": 1500, "Errors": 300})
    free, cap = op.fit(losses, **WINDOW, family="gpd"), 2 * losses.amount.max()
    capped = free.assuming(max_loss=cap)
    assert total(free)["es"] == math.inf and np.isfinite(total(capped)).all()
    models = [capped.model, *map(capped.draw, range(5))]
    assert all(x.severity.sf(cap) == 0 for model in models for x in model.categories.values())
    assert 1 + notes(capped, "cap")[0].effect == pytest.approx(
        total(free)["var"] / total(capped)["var"],
        rel=0.01,  # each is rounded to three digits
    )
    partly = free.assuming(max_loss={"fraud": cap}).model.categories
    assert partly["Fraud"] == capped.model.categories["Fraud"]
    assert partly["Errors"] == free.model.categories["Errors"]

    with pytest.warns(UserWarning, match="variance is infinite in .*Fraud"):
        assert free.correlation().equals(free.correlation(of="counts"))
    assert (capped.correlation()["of"] == "amounts").all()


def test_sizes_dilute_a_correlation_that_is_not_ruled_out(light):
    (amounts,), (counts,) = (light.correlation(of=x).itertuples() for x in ("amounts", "counts"))
    assert amounts.corr_low <= amounts.corr <= amounts.corr_high < counts.corr_high
    assert amounts.corr_high > light.correlation(1 / 52).corr_high.item() > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_loss": "big"}, "max_loss must be a finite number above 0, got 'big'"),
        ({"max_loss": math.nan}, "max_loss must be .* got nan"),
        ({"max_loss": 50}, "max_loss must be at least the largest loss on record, .* got 50"),
        ({"max_loss": {"Theft": 1e9}}, "max_loss names the category 'Theft'"),
        ({"max_loss": {"Fraud": None}}, r"max_loss\['Fraud'\] must be"),
        ({"scenarios": [op.Scenario(1e6, 100, "Theft")]}, "1,000,000 in Theft .* 'Theft', but"),
        ({"scenarios": [(1e6, 100)]}, "scenarios must be a list of Scenario"),
        ({"scenarios": [op.Scenario(5, 100)]}, "above the threshold of 10, got a loss above 5 "),
        ({"scenarios": [op.Scenario(2e9, 9)], "max_loss": 1e9}, "below the max_loss"),
        ({"prior": "weak"}, "prior must be a Prior"),
        ({"pooling": "no"}, "pooling must be True or False"),
    ],
)
def test_a_bad_assumption_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        op.fit(LOSSES, **WINDOW, **options)


def test_a_bad_question_is_named(light):
    for ask, message in [
        (lambda: light.capital(99.9), "level must be"),
        (lambda: light.capital(window=0), "window must be"),
        (lambda: light.capital(draws=3), "draws must be"),
        (lambda: light.correlation(of="sizes"), "of must be 'amounts' or 'counts'"),
        (lambda: light.assuming(threshold=5), "assuming can change .* got threshold"),
    ]:
        with pytest.raises(ValueError, match=message):
            ask()
