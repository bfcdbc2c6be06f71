"""Correlation from totals by period, however they are laid out."""

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from benchmarks import scales
from benchmarks.moving import DAYS
from tests.fitting.helpers import concerned
from tests.fitting.test_dependence import near, simulated_truth

BANK = scales.Mixture((scales.shocks(200, 15, 0.15, 0.9),))


@pytest.fixture(scope="module")
def daily():
    cells = BANK.history(np.random.default_rng(0)).groupby(["date", "category"]).size()
    return cells.unstack(fill_value=0).reindex(DAYS, fill_value=0).rename_axis(columns=None)


@pytest.fixture(scope="module")
def monthly(daily):
    return daily.resample("MS").sum()


@pytest.fixture(scope="module")
def answer(monthly):
    return op.fit_totals(monthly).correlation()


def long(table):
    return (
        table.rename_axis("date")
        .reset_index()
        .melt("date", var_name="category", value_name="amount")
    )


@pytest.mark.parametrize(
    ("rule", "period"), [("D", "day"), ("W", "week"), ("ME", "month"), ("QS", "quarter")]
)
def test_each_period_gives_the_yearly_correlation(daily, rule, period):
    fit = op.fit_totals(daily.resample(rule).sum())
    (row,) = fit.correlation().itertuples()
    assert fit.period == period and near(row, simulated_truth(BANK, 1)) and row.corr_low > 0
    assert fit.correlation_matrix().to_numpy().tolist() == [[1, row.corr], [row.corr, 1]]
    if period != "week":
        assert row.observed == pytest.approx(daily.resample("YS").sum().corr().iloc[0, 1], abs=1e-3)


@pytest.mark.parametrize(
    "layout",
    [
        long,
        lambda x: long(x).sample(frac=1, random_state=1),
        lambda x: x[["x1", "x0"]].to_period("M"),
        lambda x: x.set_axis(x.index.strftime("%b %Y")),
        lambda x: x.set_axis(x.index + pd.offsets.BMonthEnd()),
        lambda x: x.reset_index(names="date").reset_index(names="No"),
        lambda x: x.assign(Total=x.sum(axis=1)),
        lambda x: x.assign(Year=x.index.year, Month=x.index.month).reset_index(drop=True),
        lambda x: 1e-6 * x,  # there is no Poisson floor to fall below
    ],
)
def test_the_layout_and_the_unit_do_not_matter(monthly, answer, layout):
    pd.testing.assert_frame_equal(op.fit_totals(layout(monthly)).correlation(), answer)


def test_categories_that_are_numbered_leave_a_table_long(monthly, answer):
    coded = long(monthly.set_axis([1, 2], axis=1)).rename(columns={"category": "Event type"})
    assert op.fit_totals(coded).correlation()["corr"].item() == answer["corr"].item()


def test_a_file_as_a_spreadsheet_saves_it(monthly, answer, tmp_path):
    rows = (monthly / 4).to_csv(
        sep=";", decimal=",", date_format="%m/%Y", index_label="Monat", lineterminator="\n"
    )
    rows = rows.replace("\n", "\n;-;-\n", 1)  # a row of units
    (file := tmp_path / "totals.csv").write_text(f"Schäden\n\n{rows}Summe;1;2\n", "cp1252")
    pd.testing.assert_frame_equal(op.fit_totals(file).correlation(), answer)


def test_a_missing_period_is_unobserved_and_not_zero():
    rng, months = np.random.default_rng(0), pd.date_range("2001", periods=240, freq="MS")
    table = pd.DataFrame(rng.gamma(20, size=(240, 2)), months, ["x", "y"])
    missing = pd.Series(rng.random(240) < 0.15, months)
    fits = [
        op.fit_totals(x) for x in (table[~missing], table.mask(missing), table.mask(missing, 0))
    ]
    dropped, blank, zero = (next(x.correlation(1 / 12).itertuples()) for x in fits)
    assert near(dropped, 0) and near(blank, 0) and not near(zero, 0)
    assert concerned(fits[1], "gap") == [("x", "y")] and not concerned(fits[2], "gap")


def test_shared_growth_and_season_are_no_correlation():
    months = pd.date_range("2001", periods=180, freq="MS")
    mean = 1.15 ** (np.arange(180) / 12) * (1.5 + np.cos(np.pi * months.month.to_numpy() / 6))
    fit = op.fit_totals(
        pd.DataFrame(np.random.default_rng(0).gamma(30 * mean, size=(2, 180)).T, months)
    )
    for window in (1 / 12, 1):
        (row,) = fit.correlation(window).itertuples()
        assert row.observed > 0.9 and near(row, 0) and not near(row, row.observed)
    assert concerned(fit, "shared trend") == [("0", "1")] and "season" in fit.warnings[-1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x[:7], "at least 8 periods of each category, got too few for 'x0': 7"),
        (
            lambda x: pd.concat([x, x[14:15]]),
            "month of 2012-03-01 is repeated for 'x0', on lines 15, 121",
        ),
        (lambda x: long(x).iloc[[*range(240), 3]], "month of 2011-04-01 is repeated for 'x0'"),
        (lambda x: x[["x0"]], "two categories or more"),
        (lambda x: x.assign(x1=5), "totals that vary.*'x1'"),
        (lambda x: x[::2], "by day, week, month or quarter.*2011-01-01, 2011-03-01"),
        (
            lambda x: x.astype(object).mask(x == x.iloc[4], "lots"),
            "'lots' on line . is not a number",
        ),
        (
            lambda x: pd.concat([x["x0"][:60], x["x1"][58:]], axis=1, sort=True),
            "in common.*'x0' and 'x1': 2",
        ),
    ],
)
def test_bad_tables(monthly, spoil, message):
    with pytest.raises(ValueError, match=message):
        op.fit_totals(spoil(monthly))


def test_a_window_shorter_than_the_period_is_refused(monthly):
    with pytest.raises(
        ValueError, match="window must be at least the period of the totals, a month"
    ):
        op.fit_totals(monthly).correlation(1 / 52)


def test_the_fit_of_losses_notices_totals(monthly):
    with pytest.warns(UserWarning, match="rows look like totals.*fit_totals"):
        fit = op.fit(long(monthly).query("amount > 0"))
    assert fit.warnings[0].kind == "totals"
    with pytest.raises(ValueError, match="fit_totals takes totals"):
        op.fit(monthly)


@pytest.mark.parametrize("rate", [3, 12, 60])
def test_single_losses_dated_by_month_are_not_totals(rate):
    events = scales.Mixture((scales.luck(rate),)).history(np.random.default_rng(0))
    events["date"] = events["date"].dt.to_period("M").dt.start_time
    assert "totals" not in {x.kind for x in op.fit(events, family="lognormal").warnings}
