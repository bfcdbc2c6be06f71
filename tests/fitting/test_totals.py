"""Correlation from totals by period, however they are laid out."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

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


def written_once(labels):
    return labels.mask(labels == labels.shift())


def with_years(table, month):
    years = written_once(pd.Series(table.index.year))
    return table.reset_index(drop=True).assign(Year=years, Month=table.index.strftime(month))


def by_region(table, figures):
    """Two regions, and their sum under a name that does not say so."""
    north = table.assign(**{x: table[x] // 3 for x in figures})
    south = table.assign(**{x: table[x] - north[x] for x in figures})
    parts = {"North": north, "South": south, "Country": table}
    return pd.concat([x.assign(Region=name) for name, x in parts.items()], ignore_index=True)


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
        lambda x: 0 - x,
        lambda x: x.to_period("M").T,
        lambda x: x.to_period("M").T.assign(Total=x.sum()),
        lambda x: x.assign(Year=x.index.year).to_period("M"),
        lambda x: x.assign(All=x.sum(axis=1), Empty=np.nan),
        lambda x: x.assign(Rare=np.where(x.index == x.index[5], 70, np.nan)),
        lambda x: x.astype(str).mask(x == x.iloc[-1], x.astype(str) + " (p)"),
        lambda x: long(x).assign(category=lambda y: written_once(y["category"])),
        lambda x: long(x).sort_values("date").assign(date=lambda y: written_once(y["date"])),
        lambda x: by_region(long(x), ["amount"]),
        lambda x: by_region(x.reset_index(names="date"), [*x]),
        lambda x: with_years(x, "%b"),
        lambda x: with_years(x, "%m"),
        lambda x: pd.concat([x.to_period("M"), x.resample("YS").sum().to_period("Y")]),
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


MONTHS = pd.date_range("2015", periods=120, freq="MS")


def independent(seed=0, shape=30, columns="abc", index=MONTHS):
    values = np.random.default_rng(seed).gamma(shape, 100, (len(index), len(columns)))
    return pd.DataFrame(values.round(), index, [*columns])


def unrelated(fit):
    return all(near(row, 0) for row in fit.correlation(1 / 12).itertuples())


@pytest.mark.parametrize("shares", [[0, 0, 0], [0.1], [0.7, 0.4, 0.1], [0] * 14])
@pytest.mark.parametrize("shape", [30, 1000])
def test_periods_that_are_not_all_in_are_left_out(shares, shape):
    table = independent(shape=shape)
    table[-len(shares) :] *= np.array(shares)[:, None]
    fit, kept = op.fit_totals(table), op.fit_totals(table, end="2024-12")
    assert concerned(fit, "late reporting") and unrelated(fit)
    assert abs((MONTHS[-len(shares)] - fit.end).days) < 33
    assert not concerned(kept, "late reporting") and kept.end == pd.Timestamp("2024-12-31")


def test_first_periods_with_nothing_in_them_are_left_out():
    table = independent()
    table[:5] = 0
    fit = op.fit_totals(table)
    assert fit.start == MONTHS[5] and concerned(fit, "thin start") and unrelated(fit)


@pytest.mark.parametrize("factor", [0.5, 2, 1000])
def test_a_shared_step_is_taken_out(factor):
    table = independent()
    table[50:] *= factor
    fit = op.fit_totals(table)
    (step,) = (x.finding for x in fit.warnings if x.finding.case == "step")
    assert step.facts["date"] == MONTHS[50] and step.categories == ("a", "b", "c")
    assert unrelated(fit) and (fit.correlation(1 / 12)["observed"] > 0.5).all()


def test_clean_tables_are_seldom_cut_or_given_a_step():
    histories = [independent(seed, shape=3) for seed in range(30)]
    for rng in map(np.random.default_rng, range(30)):
        cells = BANK.history(rng).groupby(["date", "category"])["amount"].sum()
        histories.append(cells.unstack(fill_value=0).resample("MS").sum())
    cases = [{x.finding.case for x in op.fit_totals(x)._notes if x.effect} for x in histories]
    assert sum(map(bool, cases)) <= stats.binom.ppf(0.99, len(cases), 0.05)


def test_totals_need_not_grow_with_the_length_of_the_month():
    steady = independent(shape=2500)
    assert unrelated(op.fit_totals(steady))
    assert unrelated(op.fit_totals(steady.mul(MONTHS.days_in_month, axis=0)))


def test_quarters_before_months_are_all_read_as_quarters():
    table = independent()
    quarters = table.resample("QS").sum()
    mixed = pd.concat([quarters[:16].to_period("Q"), table[48:].to_period("M")])
    fit = op.fit_totals(mixed)
    pd.testing.assert_frame_equal(fit.correlation(), op.fit_totals(quarters).correlation())
    assert op.fit_totals(mixed, start="2019").period == "month"
    with pytest.raises(ValueError, match="by the quarter from 2015-01-01 to 2019-01-01"):
        op.fit_totals(pd.concat([quarters[:16], table[48:]]))


def test_a_currency_that_changes_is_refused_in_a_wide_table_too():
    table = independent().assign(Currency=np.where(MONTHS.year < 2020, "HRK", "EUR"))
    with pytest.raises(ValueError, match="currencies are mixed: found 'EUR'.*'HRK'"):
        op.fit_totals(table)
    assert op.fit_totals(table, currency="EUR").start == pd.Timestamp("2020")


def test_sums_are_told_by_their_figures_and_nothing_goes_unsaid():
    table = independent(columns="abcd").rename(columns={"d": "Total"}) * [1, 2, 3, 0.5]
    table["Retail"] = table["a"] + table["b"]
    table["Bank"] = table["Retail"] + table["c"] + table["Total"]
    fit = op.fit_totals((table / 1000).round(1).assign(Unused=np.nan))
    assert [*fit.correlation_matrix()] == ["Total", "a", "b", "c"]
    assert all(name in " ".join(fit.warnings) for name in ("'Retail'", "'Bank'", "'Unused'"))


def test_a_late_column_and_one_of_dashes_are_categories():
    table = independent(index=pd.date_range("2015", periods=2600)).astype(object)
    table.iloc[:2100, 2] = ""
    table["d"] = np.where(np.arange(2600) % 19, "-", "500")
    assert [*op.fit_totals(table).correlation_matrix()] == [*"abcd"]


def test_a_published_table_with_its_years_above_its_quarters(tmp_path):
    table = independent().resample("QS").sum()
    years = written_once(pd.Series(table.index.year.astype(str))).fillna("")
    lines = ["Table 3. Losses", ",".join(["", *years])]
    lines.append(",".join(["Cause", *(f"Q{x}" for x in table.index.quarter)]))
    lines += [",".join([name, ":", *(f"{x:.0f}" for x in table[name][1:])]) for name in table]
    (file := tmp_path / "across.csv").write_text("\n".join([*lines, "1,Provisional"]), "utf-8")
    expected = op.fit_totals(table[1:]).correlation()
    pd.testing.assert_frame_equal(op.fit_totals(file).correlation(), expected)


def test_weeks_as_pandas_writes_them(tmp_path):
    table = independent(index=pd.date_range("2014-12-29", periods=200, freq="7D"))
    table.to_period("W").to_csv(file := tmp_path / "weeks.csv")
    expected = op.fit_totals(table).correlation()
    for source in (file, table.to_period("W")):
        pd.testing.assert_frame_equal(op.fit_totals(source).correlation(), expected)


def test_a_matrix_that_was_repaired_says_so_and_has_a_cholesky_factor():
    table = independent()
    for at, (j, k, sign) in enumerate([(0, 1, 1), (0, 2, 1), (1, 2, -1)]):
        rows = slice(40 * at, 40 * at + 40)
        table.iloc[rows, k] = 3000 + sign * (table.iloc[rows, j] - 3000) + table.iloc[rows, k] / 9
        table.iloc[rows, 3 - j - k] = np.nan
    fit = op.fit_totals(table)
    assert concerned(fit, "repaired matrix") and np.linalg.cholesky(fit.correlation_matrix()).any()
    assert not concerned(op.fit_totals(independent()), "repaired matrix")


def test_the_names_of_categories_move_no_figure():
    table = independent(columns="abcd")
    renamed = op.fit_totals(table.rename(columns={"a": "z"})).correlation().replace("z", "a")
    ends = [sorted(x["corr_high"]) for x in (op.fit_totals(table).correlation(), renamed)]
    assert ends[0] == pytest.approx(ends[1], abs=1e-6)


def test_too_many_categories_are_refused():
    with pytest.raises(ValueError, match="300 categories, and the limit is"):
        op.fit_totals(independent(columns=[f"c{j}" for j in range(300)])[:12])


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"])
def test_firsts_of_months_settle_the_order_of_day_and_month(spelling):
    table = independent()
    spelt = table.set_axis(table.index.strftime(spelling)).rename_axis("month")
    found, expected = (op.fit_totals(x).correlation() for x in (spelt, table))
    pd.testing.assert_frame_equal(found, expected)
