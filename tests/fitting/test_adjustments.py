"""Each thing that the fit changes by itself is listed, and can be refused."""

import pickle
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from benchmarks.moving import DAYS, END, START, Level

WINDOW = {"start": START, "end": END, "family": "lognormal"}
YEARS = np.linspace(0, 10, len(DAYS))
SWINGING = Level(0.5, 0.3).path(np.random.default_rng(1))


def losses(rate=1, level=1, floor=0, name="x"):
    """Each argument may be a value for each day."""
    rng = np.random.default_rng([*name.encode()])
    days = np.arange(len(DAYS)).repeat(rng.poisson(rate * 0.4, len(DAYS)))
    amounts = rng.lognormal(7, 0.8, len(days)) * np.broadcast_to(level, len(DAYS))[days]
    events = pd.DataFrame({"date": DAYS[days], "category": name, "amount": amounts})
    return events[amounts >= np.broadcast_to(floor, len(DAYS))[days]]


def booked():
    events = losses()
    return events.assign(date=events["date"].map(lambda x: x.replace(day=15 - x.month % 2)))


RECORDS = {
    "threshold": lambda: losses(floor=1000),
    "threshold change": lambda: losses(floor=1000 * (YEARS > 6)),
    "booking dates": booked,
    "gap": lambda: losses(rate=abs(YEARS - 5) > 1),
    "late start": lambda: losses(rate=YEARS > 2),
    "thin start": lambda: losses(rate=np.where(YEARS > 4, 1, 0.01)),
    "silent end": lambda: losses(rate=YEARS < 8),
    "late reporting": lambda: losses(rate=-np.expm1(YEARS - 10)),
    "rate jump": lambda: losses(rate=np.where(YEARS > 5, 1, 0.3)),
    "rate change": lambda: losses(rate=1.1 ** (YEARS - 10)),
    "size change": lambda: losses(level=1.1**YEARS),
    "swing": lambda: losses(level=SWINGING),
    "own swing": lambda: pd.concat([losses(level=SWINGING), losses(name="y")]),
}


@cache
def fitted(kind):
    return op.fit(RECORDS[kind](), **WINDOW)


def var(fit):
    return op.loss_distribution(fit.model, rtol=1e-3).value_at_risk(0.999)


@pytest.mark.parametrize("kind", RECORDS)
def test_a_row_gives_the_figure_of_the_fit_that_ignores_it(kind):
    fit, refused = fitted(kind), op.fit(RECORDS[kind](), ignore=[kind], **WINDOW)
    (row,) = fit.adjustments.query("kind == @kind").itertuples()
    assert row.var_without == pytest.approx(var(refused), rel=1e-3)  # the accuracy of each
    assert row.var_without != var(fit) and row.size > 0
    assert kind in {x.kind for x in fit.warnings}
    assert kind not in {x.kind for x in refused.warnings if x.adjustment}
    assert any(x.kind == "ignored" and kind in x for x in refused.warnings)


@pytest.mark.parametrize(
    ("kind", "date", "size", "error"),
    [
        ("gap", "2015", 2, 0.01),
        ("rate jump", "2016", 1 / 0.3, 0.14),
        ("late start", "2013", 2, 0.01),
    ],
)
def test_dates_and_sizes_are_numbers(kind, date, size, error):
    (row,) = fitted(kind).adjustments.query("kind == @kind").itertuples()
    assert abs(row.date - pd.Timestamp(date)).days < 30 and row.categories == ()
    assert abs(np.log(row.size / size)) < 3.3 * error


def test_a_steady_record_has_no_rows_but_all_the_columns():
    table = op.fit(losses(), rate_level="average", **WINDOW).adjustments
    assert table.empty and table.dtypes.equals(fitted("gap").adjustments.dtypes)
    assert [*table][:5] == ["kind", "categories", "date", "size", "var_without"]


def test_each_row_is_left_out_alone():
    events = pd.concat([losses(level=1.1**YEARS), losses(level=9 * 1.3**YEARS, name="y")])
    fit = op.fit(events, ignore="rate change", **WINDOW)
    without = fit.adjustments.set_index("categories")["var_without"]
    assert var(op.fit(events, ignore=["size change", "rate change"], **WINDOW)) < without.min()
    assert without[("y",)] < without[("x",)] < var(fit)


def test_among_many_categories_only_the_three_weightiest_rows_get_a_figure():
    growing = [losses(level=3**j * (1.1 + j / 10) ** YEARS, name=f"x{j}") for j in range(4)]
    steady = [losses(rate=0.02, name=f"y{j}") for j in range(13)]
    fit = op.fit(pd.concat(growing + steady), ignore=["rate change", "swing"], **WINDOW)
    rows = pickle.loads(pickle.dumps(fit)).adjustments.query("kind == 'size change'")
    has_figure = rows["var_without"].notna().groupby(rows["categories"].str[0]).all()
    assert len(rows) == 4 and has_figure[["x1", "x2", "x3"]].all() and has_figure.sum() == 3


@pytest.mark.parametrize("ignore", ["gaps", ["gap", "poor fit"], 3, [None]])
def test_an_unknown_kind_is_refused_with_the_known_ones(ignore):
    with pytest.raises(ValueError, match="ignore must name .*; got") as refusal:
        op.fit(losses(), ignore=ignore)
    assert re.findall("'(.*?)'", str(refusal.value).partition("; got")[0]) == [*RECORDS]
