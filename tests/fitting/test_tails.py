"""The largest losses set the tail, whatever the small ones look like."""

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op

WINDOW = {"start": "2010", "end": "2019", "threshold": 0}
DAYS = pd.date_range("2010", "2019-12-31")


def bank(**samples):
    names = np.repeat([*samples], [len(x) for x in samples.values()])
    dates = np.random.default_rng(0).choice(DAYS, len(names))
    amounts = np.concatenate([*samples.values()])
    return pd.DataFrame({"date": dates, "category": names, "amount": amounts})


def evenly(law, n):
    """A sample with no luck in it."""
    return law.ppf((np.arange(n) + 0.5) / n)


def capital(fit):
    return op.loss_distribution(fit.model, rtol=1e-3).value_at_risk(0.999)


def routine_and_rare(n, rare):
    kinds = op.severity.lognormal(9, 1), op.severity.lognormal(13.5, 1.3)
    return np.r_[evenly(kinds[0], n - rare), evenly(kinds[1], rare)]


@pytest.fixture(scope="module")
def mixed():
    losses = bank(a=routine_and_rare(2000, 40), b=routine_and_rare(600, 12), c=[9e3, 5e3, 2e6])
    return op.fit(losses, **WINDOW)


def test_a_rare_kind_of_loss_sets_capital_and_the_routine_kind_does_not(mixed):
    rare = op.Category(op.Poisson(5.3), op.severity.lognormal(13.5, 1.3))
    truth = op.loss_distribution(rare).value_at_risk(0.999) + 255 * np.exp(9.5)
    total = mixed.capital(draws=400).iloc[-1]
    assert total["var_low"] < truth < total["var_high"] and truth / 3 < total["var"] < 3 * truth
    assert total["expected_loss"] == pytest.approx(mixed.years.mean(), rel=0.5)
    assert not truth / 3 < capital(mixed.assuming(family="lognormal")) < 3 * truth


def test_below_its_start_a_law_is_that_of_the_losses(mixed):
    row, x = mixed.severity.loc["a"], mixed.samples["a"]
    law, start = mixed.model.categories["a"].severity, row["tail_from"]
    assert row["tail_events"] == np.sum(x > start) < 500
    assert law.sf(start) == pytest.approx(np.mean(x > start))
    below = x[x < start]
    assert abs(law.cdf(below) - np.arange(0.5, len(below)) / len(x)).max() < 0.5 / np.sqrt(len(x))
    assert law.limited_moment(start) == pytest.approx(np.minimum(x, start).mean(), rel=0.01)


def test_a_thin_category_borrows_the_banks_tail(mixed):
    pooled, alone = (x.capital(draws=400).loc["c"] for x in (mixed, mixed.assuming(pooling=False)))
    assert pooled["var_high"] / pooled["var_low"] < alone["var_high"] / alone["var_low"] / 2


def test_the_model_and_its_draws_can_be_saved_small(mixed, tmp_path):
    for model in (mixed.model, *map(mixed.draw, range(5))):
        op.save_model(model, file := tmp_path / "model.json")
        assert op.load_model(file) == model and file.stat().st_size < 15_000


def test_a_start_can_be_fixed_for_all_or_for_some(mixed):
    everywhere, once = mixed.assuming(tail_from=2e5), mixed.assuming(tail_from={"B ": 2e5})
    assert everywhere.severity["tail_from"].tolist() == [2e5, 2e5, 0]
    assert once.severity["tail_from"].eq(2e5).tolist() == [False, True, False]
    assert once.assumptions["tail_from"] == {"b": 2e5}
    assert once.model == op.fit(mixed.events, **WINDOW, tail_from={"b": 2e5}).model
    assert [x.categories for x in everywhere.warnings if x.kind == "tail start"] == [(), ("c",)]


@pytest.mark.parametrize(
    ("tail_from", "message"),
    [
        (-1, "tail_from must be a finite number, 0 or above, got -1"),
        ("high", "tail_from must be"),
        ({"d": 1e5}, "tail_from names the category 'd'"),
        ({"c": 1e5}, "5 losses or more above it in c, got 100,000, which leaves 1"),
        (1e9, "in some category, got 1,000,000,000, which leaves 0"),
    ],
)
def test_a_bad_start_is_named(mixed, tail_from, message):
    with pytest.raises(ValueError, match=message):
        mixed.assuming(tail_from=tail_from)


def test_a_family_that_is_asked_for_holds_for_all_losses_unless_a_start_is_given(mixed):
    whole = mixed.assuming(family="lognormal")
    assert isinstance(whole.model.categories["a"].severity, op.severity.lognormal)
    assert whole.severity["tail_events"].equals(whole.severity["events"])
    for family in ("pareto", "gamma"):
        row = mixed.assuming(family=family, tail_from={"a": 2e5, "b": 2e5}).severity.loc["a"]
        assert row["tail_from"] == 2e5 and (family == "pareto" or row["family"] == family)
    row = mixed.assuming(family="spliced").severity.loc["a"]
    assert row["family"] == "spliced" and row["tail_from"] > 0


@pytest.mark.parametrize("steps", [np.arange(1, 11), [1, 2, 5, 10]], ids=["one digit", "1, 2, 5"])
def test_rounding_hardly_moves_capital_and_no_start_sits_just_under_a_heap(steps):
    x = evenly(op.severity.lognormal(9, 2), 2500)
    rounds = np.outer(10.0 ** np.arange(9), steps).ravel()
    rounded = rounds[abs(np.log(x[:, None] / rounds)).argmin(axis=1)]
    exact, rough = (op.fit(bank(a=amounts), **WINDOW) for amounts in (x, rounded))
    assert 1 / 1.5 < capital(rough) / capital(exact) < 1.5
    values, counts = np.unique(rounded, return_counts=True)
    laws = (rough.draw(seed).categories["a"].severity for seed in range(100))
    starts = {law.amounts[-1] for law in laws if hasattr(law, "amounts")}
    ratios = values[counts >= 5] / np.array([*starts])[:, None]
    assert len(starts) > 3 and np.mean(np.any((ratios > 1) & (ratios < 1.02), axis=1)) < 0.2


def test_a_higher_threshold_hardly_moves_capital():
    x = routine_and_rare(2000, 100)
    whole, cut = (op.fit(bank(a=x), **WINDOW | {"threshold": u}) for u in (0, np.quantile(x, 0.8)))
    assert 1 / 1.5 < capital(cut) / capital(whole) < 1.5


def test_categories_share_a_banks_scenario_as_they_shared_capital():
    law = op.severity.lognormal(9, 1.8)
    fit = op.fit(bank(a=evenly(law, 800), b=evenly(law, 300), thin=evenly(law, 15)), **WINDOW)
    told = fit.assuming(scenarios=[op.Scenario(2 * capital(fit), 100)])
    before, after = (x.capital(draws=400) for x in (fit, told))
    assert after.at["Total", "var"] > 4 * before.at["Total", "var"]
    assert after["share"].tolist() == pytest.approx(before["share"].tolist(), abs=0.05)
    drawn = [op.loss_distribution(told.draw(i), rtol=0.02).value_at_risk(0.999) for i in range(100)]
    assert abs(np.mean(drawn < after.at["Total", "var"]) - 0.5) < 4 * 0.05
