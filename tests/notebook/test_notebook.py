"""The checks, tables and sweeps that chapters share."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import sympy as sp

import oprisk_lib as op
from oprisk_lib.notebook import Run, checks, page, severity_sweep

calls, failing = [], set()


def draw(scale, rng):
    if scale in failing:
        raise KeyboardInterrupt
    calls.append(scale)
    return scale * rng.random(2)


@pytest.fixture(autouse=True)
def forget():
    calls.clear()
    failing.clear()


POINTS = [(x,) for x in range(1, 7)]


def test_an_interrupted_sweep_resumes_to_the_same_result(tmp_path):
    whole = Run(0, "quick", workers=3).sweep("x", draw, POINTS)
    run = Run(0, "quick", workers=1, checkpoints=str(tmp_path))
    failing.add(4)
    with pytest.raises(KeyboardInterrupt):
        run.sweep("x", draw, POINTS)
    assert len(list(tmp_path.glob("*.json"))) >= 3
    failing.clear()
    calls.clear()
    assert run.sweep("x", draw, POINTS) == whole
    assert 4 in calls and not {1, 2, 3} & set(calls)


def test_a_point_made_with_other_settings_is_never_reused(tmp_path):
    def sweep(seed, label, value):
        return Run(seed, "quick", checkpoints=str(tmp_path)).sweep(label, draw, [(value,)])

    for settings in [(0, "x", 1.0), (1, "x", 1.0), (0, "y", 1.0), (0, "x", 1 + 1e-15)]:
        sweep(*settings)
    assert len(calls) == 4
    sweep(0, "x", 1.0)
    assert len(calls) == 4


def test_a_damaged_point_is_computed_again(tmp_path):
    run = Run(0, "quick", checkpoints=str(tmp_path))
    first = run.sweep("x", draw, POINTS)
    next(tmp_path.iterdir()).write_text("[0.5, ", "utf-8")
    assert run.sweep("x", draw, POINTS) == first
    assert len(calls) == len(POINTS) + 1


@pytest.mark.parametrize("bad", [{"seed": -1}, {"seed": 0.5}, {"scale": "big"}, {"workers": "2"}])
def test_a_bad_setting_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Run(**{"seed": 0, "scale": "quick"} | bad)


def test_standard_errors_allow_for_serial_correlation():
    model = op.Model({"x": op.Category(op.ShotNoise(4, 5, 1), op.severity.gamma(1, 1))}).counts()
    years = 50_000
    counts = op.simulate(model, years, rng=0).x
    true_error = np.sqrt(model.cov(years).iloc[0, 0]) / years
    assert counts.sem() < true_error / 2
    # A deviation estimated from n batches has a relative error of 1 / sqrt(2 (n - 1)).
    slack = 4 / np.sqrt(2 * (checks.BATCHES - 1))
    assert checks.mean(counts).error == pytest.approx(true_error, rel=slack)


@pytest.mark.parametrize("formula", [11.0, np.nan, np.inf])
def test_a_wrong_formula_fails(formula):
    estimate = checks.Estimate(10.0, 0.1)
    assert checks.passes(estimate, 10.1) and not checks.passes(estimate, formula)
    with pytest.raises(AssertionError, match="standard errors"):
        checks.require(estimate, formula)


def test_a_point_of_the_severity_sweep_has_the_models_moments():
    losses = op.Category(op.ShotNoise(4, 0.5, 5), op.severity.gamma(2, 3))
    paths = severity_sweep.shared_paths(Run(0, "quick"), "x", losses.frequency, 0.05, 450, False)
    raw, _ = severity_sweep.point(paths, losses.severity, np.random.default_rng(0))
    model = op.Model({"x": losses})
    exact = np.ravel([(model.mean(span).x, model.cov(span).x.x) for span in (0.05, 1)])
    checks.require(checks.Estimate(*raw.T), exact)
    for (value, error), formula in zip(raw, exact, strict=True):
        checks.refute(checks.Estimate(value, error), 1.1 * formula)


def test_a_formula_is_refuted_only_by_a_real_gap():
    estimate = checks.Estimate(10.0, 0.1)
    checks.refute(estimate, 11)
    checks.refute(estimate, 10.1, when=False)
    for formula in (10.1, np.nan):
        with pytest.raises(AssertionError, match="should fail"):
            checks.refute(estimate, formula)


def test_a_verdict_stands_next_to_its_name():
    table = checks.contest(checks.Estimate(10.0, 0.1), {"right": 10.1, "wrong": 11})
    rows = [line.split(" | ")[:2] for line in repr(table).splitlines()]
    assert rows == [["", "Check"], ["right", "passes"], ["wrong", "fails"]]


x, y, S2 = sp.symbols("x y E[S^2]", positive=True)
g = sp.Function("g")


@pytest.mark.parametrize(
    "form, latex",
    [
        (lambda: y * x + S2 - 1, "yx+E[S^2]-1"),
        (lambda: y - (x - 1), r"y-\left(x-1\right)"),
        (lambda: y - 2 * x * (1 + y), r"y-2x\left(1+y\right)"),
        (lambda: y - x / (1 + y), r"y-\frac{x}{1+y}"),
        (lambda: y - (x - 1) / y, r"y-\frac{x-1}{y}"),
        (lambda: y * (sp.exp(-y / x) - 1), r"y\left(e^{-y/x}-1\right)"),
        (lambda: sp.exp(x / (2 * y)), r"e^{x/\left(2y\right)}"),
        (lambda: y**2 * x / 2, r"\frac{{y}^{2}x}{2}"),
        (lambda: (y * x) ** 2 * 3, r"{\left(yx\right)}^{2}\cdot3"),
        (lambda: y * -x, r"y\left(-x\right)"),
        (lambda: 1 / sp.sqrt(y + x), r"\frac{1}{\sqrt{y+x}}"),
        (lambda: sp.gamma(1 + 2 / x) * g(y, x), r"\Gamma(1+2/x)g(y,x)"),
        (lambda: y + page.BREAK * x, r"y\\&\quad{}+x"),
        (lambda: y - page.BREAK * x, r"y\\&\quad{}-x"),
        (lambda: y * page.BREAK * (1 + x), r"y\\&\quad{}\times\left(1+x\right)"),
    ],
)
def test_a_tidy_form_is_typeset_as_it_is_written(form, latex):
    shown = page.tidy(form().subs(page.BREAK, 1), form)
    assert shown.replace(r"\,", "").replace(" ", "") == latex


def test_a_tidy_form_must_equal_the_derived_one():
    where = {g: sp.Lambda((x, y), x + y), S2: x**2}
    assert page.tidy(x**3 + x**2 * y, lambda: S2 * g(x, y), where)
    with pytest.raises(AssertionError, match="not the derived"):
        page.tidy(x**3 + x**2 * y, lambda: S2 * g(x, x), where)


def test_numbers_are_rounded_for_reading():
    shown = [page.number(x) for x in (1234567.0, -0.00031234, 999.96, 0.0, np.inf, np.nan, 2e20)]
    assert shown == ["1,230,000", "−0.000312", "1,000", "0", "∞", "–", "2.00 × 10²⁰"]


def test_a_table_escapes_its_text():
    html = page.Table(pd.DataFrame({"<b>": ["<i>"]}, index=["<u>"]))._repr_html_()
    assert not any(tag in html for tag in ("<b>", "<i>", "<u>")) and "&lt;i&gt;" in html


def test_progress_estimates_the_time_left_without_the_first_items_head_start(monkeypatch, capsys):
    clock = iter([0, 100, 110, 120, 130])
    monkeypatch.setattr(
        "oprisk_lib.notebook.run.time", SimpleNamespace(monotonic=lambda: next(clock))
    )
    assert list(Run(0, "paper").track("work", "abcd", 4)) == list("abcd")
    assert "work: 2 of 4 in 0:01:50, about 0:00:20 left" in capsys.readouterr().err
