"""A level moves only the losses that bear it out: by category, by size and in time."""

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from benchmarks.moving import END, START
from benchmarks.sizes_study import TRAPS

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
def test_a_change_in_collection_is_filled_in_and_moves_no_amount(backwards):
    events, name = history("One category stops"), "part 0 x0"
    if backwards:
        events["date"] = pd.Timestamp(START) + (pd.Timestamp(END) - events["date"])
    fit = op.fit(events, **WINDOW)
    (row,) = fit.adjustments.itertuples()
    assert (row.kind, row.categories) == ("threshold change", (name,))
    assert abs(row.date - pd.Timestamp("2015" if backwards else "2017")).days < 60
    assert fit.samples[name].max() == events["amount"][events["category"] == name].max()
    # Six whole years hold 1,200 losses, with a σ of 1.2.
    assert abs(np.log(fit.frequency.at[name, "rate"] / 200)) < 3.3 / np.sqrt(1200)
    assert abs(np.log(fit.samples[name] / 1e4).mean()) < 3.3 * 1.2 / np.sqrt(1200)


def test_small_losses_that_grow_do_not_carry_large_ones_of_their_category():
    fit = op.fit(history("Three busy categories grow").assign(category="all"), **WINDOW)
    assert "The large losses do not show this" in " ".join(fit.warnings) and untouched(fit, "all")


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
