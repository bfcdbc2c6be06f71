"""A level moves only the losses that bear it out: by category, by size and in time."""

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from benchmarks.moving import END, START
from benchmarks.sizes_study import TRAPS
from tests.fitting.helpers import concerned, notes

WINDOW = {"start": START, "end": END, "threshold": 0, "family": "lognormal"}
WINDOW["ignore"] = "rate change"  # chance shows a trend in one category out of 20
MONEY = "part 1 x0"


def history(words):
    (case,) = (x for name, x in TRAPS.items() if name.startswith(words))
    return case.history(np.random.default_rng(0))


def untouched(fit, name):
    amounts = fit.events["amount"][fit.events["category"] == name]
    return fit.samples[name].tolist() == sorted(amounts)


def test_small_losses_that_swing_do_not_move_the_money():
    fit = op.fit(history("Three busy categories swing"), **WINDOW)
    assert fit.model.swing.categories == ("part 0 x0", "part 0 x1", "part 0 x2")
    assert untouched(fit, MONEY) and not untouched(fit, "part 0 x0")
    assert not fit.model.corr()[MONEY].drop(MONEY).any()


def test_small_losses_that_grow_do_not_move_the_money():
    fit = op.fit(history("Three busy categories grow"), **WINDOW)
    assert fit.adjustments["categories"].item() == ("part 0 x0", "part 0 x1", "part 0 x2")
    assert untouched(fit, MONEY)


def test_the_moneys_own_swing_is_in_the_banks_capital():
    events = history("Only the money swings")
    bank, alone = (op.fit(x, **WINDOW) for x in (events, events[events["category"] == MONEY]))
    assert bank.model.swing.categories == (MONEY,)
    assert bank.model.swing.sd == pytest.approx(alone.model.swing.sd, rel=0.01)
    assert bank.adjustments["var_without"].item() < 0.8 * bank.capital(draws=40)["var"].iloc[-1]


def test_a_second_swing_is_in_its_categorys_capital_and_in_the_interval():
    events = history("Two categories swing")
    fit, steady = (op.fit(events, **WINDOW | x) for x in ({}, {"ignore": "own swing"}))
    assert len(fit.model.swing.categories) == 1 and steady.model.swing is None
    found, still = fit.capital(draws=200), steady.capital(draws=200)
    assert (found["var"] > 1.2 * still["var"]).all()
    assert (found["var_low"] <= found["var"]).all() and (found["var"] <= found["var_high"]).all()
    assert {fit.draw(seed).swing.categories for seed in range(20)} == {("part 0 x0",), (MONEY,)}


@pytest.mark.parametrize("backwards", [False, True], ids=["stops", "begins"])
def test_a_change_in_collection_gets_a_warning_and_moves_no_amount(backwards):
    events, name = history("One category stops"), "part 0 x0"
    if backwards:
        events["date"] = pd.Timestamp(START) + (pd.Timestamp(END) - events["date"])
    fit = op.fit(events, **WINDOW)
    assert concerned(fit, "threshold change") == [(name,)] and untouched(fit, name)


def losses(name, rate, seed, median=1e4, level=(0,)):
    """Ten years, over which the log sizes take each `level` in turn."""
    rng = np.random.default_rng(seed)
    t = rng.random(rng.poisson(10 * rate))
    amounts = median * rng.lognormal(np.take(level, (t * len(level)).astype(int)))
    dates = pd.Timestamp(START) + pd.to_timedelta((3652 * t).astype(int), "D")
    return pd.DataFrame({"date": dates, "category": name, "amount": amounts, "t": 10 * t})


@pytest.mark.parametrize("seed", range(3))
def test_a_categorys_gap_is_not_counted_as_lost_small_losses(seed):
    kept = losses("A", 200, seed, level=(0, 1)).query("not 6 < t < 8.5")
    fit = op.fit(pd.concat([kept, losses("B", 50, 9, 1e3)]), **WINDOW)
    assert {*fit.adjustments["kind"]} == {"gap", "size change"}


def test_small_losses_that_go_and_come_back_get_a_warning():
    whole = losses("A", 200, 0)
    part = whole.query("not (3 < t < 7 and amount < 12_000)")
    assert notes(op.fit(part, **WINDOW), "threshold change")
    assert not notes(op.fit(whole, **WINDOW), "threshold change")


@pytest.mark.parametrize("seed", range(3))
def test_wild_trifles_do_not_hide_a_swing_that_the_money_shares(seed):
    shared, own = np.random.default_rng(seed).normal(0, [[0.5], [1.5]], (2, 20))
    parts = [losses(name, 100, seed + n, level=shared) for n, name in enumerate("AB")]
    fit = op.fit(pd.concat([*parts, losses("C", 100, seed + 2, 30, own)]), **WINDOW)
    assert fit.model.swing.moves("A") and fit.model.swing.moves("B")


def test_small_losses_that_grow_do_not_carry_large_ones_of_their_category():
    fit = op.fit(history("Three busy categories grow").assign(category="all"), **WINDOW)
    assert [x.adjustment for x in notes(fit, "size change")] == [None] and untouched(fit, "all")


def test_a_drift_ends_with_the_losses_that_show_it():
    events = history("Growth of 10%, and one date")
    right = op.fit(events[events["date"] <= END], **WINDOW)
    mistyped = op.fit(events, threshold=0, family="lognormal")
    closed = pd.concat([events[events["date"] <= END], events[::3].assign(category="open")])
    closed.loc[closed["category"] == "open", "date"] += pd.DateOffset(years=8)
    means = [x.samples["part 0 x0"].mean() for x in (right, mistyped, op.fit(closed, threshold=0))]
    assert means[1:] == pytest.approx([means[0]] * 2, rel=0.05)  # half a year's growth


@pytest.mark.parametrize("years", [2, 3, 10])
def test_a_leap_day_changes_nothing(years):
    rng = np.random.default_rng(0)
    days = (365 * years * rng.beta(2, 1.2, 200 * years)).astype(int)
    amounts, rates = rng.lognormal(5, 0.5, len(days)), []
    for first in (2013, 2016):
        dates = pd.Timestamp(first, 1, 1) + pd.to_timedelta(days, "D")
        window = {"start": first, "end": first + years - 1}
        fit = op.fit(pd.DataFrame({"date": dates, "amount": amounts}), **window)
        rates.append(fit.frequency["rate"].item())
    assert rates[0] == pytest.approx(rates[1], rel=0.02)
