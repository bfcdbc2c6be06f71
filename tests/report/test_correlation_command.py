"""``oprisk correlation`` on losses and on totals, and what the report says of totals."""

import re

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from benchmarks import scales
from oprisk_lib._cli import main
from oprisk_lib._report.tables import as_csv


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("correlation")
    events = scales.Mixture((scales.shocks(100, 8, 0.1, 0.9),), 3).history(np.random.default_rng(0))
    events = events.replace({"x2": "=x2, or so"}).round({"amount": 2})
    events.to_csv(folder / "losses.csv", index=False)
    totals = events.groupby([events["date"].dt.to_period("M"), "category"])["amount"].sum().round(2)
    totals.to_csv(folder / "long.csv")
    totals.unstack().to_csv(folder / "wide.csv")
    return folder


def run(*arguments):
    return main([*map(str, arguments)])


def test_losses_give_the_fits_own_numbers_on_the_terminal_and_in_files(files, tmp_path, capsys):
    assert run("correlation", files / "losses.csv", "--window", 2, "--out", tmp_path) == 0
    printed, fit = capsys.readouterr().out, op.fit(op.read_losses(files / "losses.csv"))
    table = pd.read_csv(tmp_path / "correlation_by_horizon.csv")
    assert len(table) == 3 * 2 * 6  # pairs, kinds of total, and windows
    for window in (1 / 365, 1 / 12, 1, 2):
        row = fit.correlation(window).iloc[-1]
        written = table[np.isclose(table["window"], window) & (table["of"] == "amounts")].iloc[-1]
        assert written["corr_high"] == pytest.approx(row["corr_high"])
        assert (
            f"{row['corr']:z.2f} ({row['corr_low']:z5.2f} to {row['corr_high']:z5.2f})" in printed
        )
    matrix = pd.read_csv(tmp_path / "correlation_matrix.csv", index_col="category")
    assert matrix.to_numpy() == pytest.approx(fit.correlation_matrix(2).to_numpy())
    assert [*matrix.columns] == [*matrix.index] == ["'=x2, or so", "x0", "x1"]


@pytest.mark.parametrize("name", ["long.csv", "wide.csv"])
def test_totals_are_told_from_the_file(files, name, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("correlation", files / name) == 0
    printed, row = capsys.readouterr().out, op.fit_totals(files / name).correlation().iloc[0]
    assert "totals of 3 categories by the month" in printed and " day" not in printed
    assert f"{row['corr']:.2f} ({row['corr_low']:5.2f} to" in printed
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("long.csv --window 0.02", "window must be at least the period of the totals, a month"),
        ("wide.csv --threshold 5", "--threshold applies to single losses"),
        ("losses.csv --rows totals", "is repeated for"),
        ("losses.csv --no-category", "needs two categories or more"),
        ("absent.csv", "no such file"),
    ],
)
def test_errors_name_their_cause(files, arguments, message, capsys):
    name, *flags = arguments.split()
    assert run("correlation", files / name, *flags) == 2
    assert message in capsys.readouterr().err


def test_an_input_is_not_overwritten(files, tmp_path, capsys):
    (file := tmp_path / "correlation_matrix.csv").write_bytes((files / "wide.csv").read_bytes())
    assert run("correlation", file, "--out", tmp_path) == 2
    assert "would overwrite the input" in capsys.readouterr().err


def test_the_report_points_totals_to_this_command(files, tmp_path, capsys):
    assert run("report", files / "wide.csv", "--out", tmp_path) == 2
    assert "`oprisk correlation`" in capsys.readouterr().err
    assert run("report", files / "long.csv", "--out", tmp_path) == 0
    verdict, step = capsys.readouterr().out.splitlines()[-3:-1]
    assert "the rows are totals" in verdict and "`oprisk correlation`" in step


def test_start_and_end_work_for_totals(files, capsys):
    assert run("correlation", files / "wide.csv", "--start", 2013, "--end", "2018-06") == 0
    assert "2013-01-01 to 2018-06-30" in capsys.readouterr().out


def test_a_close_guess_says_why_and_how_to_overrule_it(files, tmp_path, capsys):
    table = pd.read_csv(files / "long.csv")
    regions = pd.concat([table.assign(region=x) for x in ("North", "South")])
    regions.to_csv(file := tmp_path / "regions.csv", index=False)
    assert run("correlation", file) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "totals of 3 categories" in printed and "(--rows losses)" in printed
    assert "added up over 'region'" in printed
    assert run("correlation", file, "--rows", "losses") == 0
    assert "losses in 3 categories" in capsys.readouterr().out

    pd.concat([table, table[:12]]).to_csv(file, index=False)
    assert run("correlation", file) == 2
    assert "month of 2011-01-01 is repeated" in capsys.readouterr().err


def test_two_columns_of_money_do_not_make_single_losses_a_wide_table(files, tmp_path, capsys):
    events = pd.read_csv(files / "losses.csv")[::9]
    money = {"Gross loss": events["amount"], "Net loss": 0.9 * events["amount"]}
    events[["date"]].assign(**money).to_csv(file := tmp_path / "net.csv", index=False)
    assert run("correlation", file) == 2
    assert "choose with amount=" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["a;=2+2", 'a; "@b', "a\t-1", "=a"])
def test_no_separator_lets_a_name_start_a_formula(name):
    written = as_csv(pd.DataFrame({name: [name]})).decode()
    assert not re.search(r'(^|[;,\t\n])[\s"]*[=+\-@]', written)


def test_too_many_columns_are_refused_as_totals_and_not_tried_as_losses(tmp_path, capsys):
    months = pd.date_range("2020", periods=12, freq="MS", name="month")
    table = pd.DataFrame(np.random.default_rng(0).gamma(4, 100, (12, 300)), months)
    table.add_prefix("branch ").to_csv(tmp_path / "wide.csv")
    assert run("correlation", tmp_path / "wide.csv", "--out", tmp_path / "out") == 2
    assert "300 categories, and the limit is 256" in capsys.readouterr().err
