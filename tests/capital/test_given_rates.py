"""The window that starts today, by sympy, by simulation, and by averaging over today's rates."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy import stats

import oprisk_lib as op
from oprisk_lib.severity import gamma

CATEGORIES = {
    "x": op.Category(op.ShotNoise(a=20, tau=0.5, gamma=2), gamma(2, 1)),
    "y": op.Category(op.ShotNoise(a=100, tau=0.05, gamma=1), gamma(2, 1)),
    "steady": op.Category(op.Poisson(3), gamma(2, 1)),
}
MODEL = op.Model(CATEGORIES, c=0.9)
TODAY = {"x": 60, "y": 0}


def test_the_law_of_counts_is_the_series_of_the_generating_function():
    z, s = sp.symbols("z s")
    a, tau, shocks, today, T = 3, sp.Rational(1, 2), 2, 7, 1
    m = a * tau * (1 - sp.exp(-s / tau))
    b = tau * (1 - sp.exp(-T / tau))
    clusters = [
        shocks * sp.Integral(m**k * sp.exp(-m) / sp.factorial(k), (s, 0, T)).evalf()
        for k in range(6)
    ]
    log_G = today * b.evalf() * (z - 1) + sum(x * z**k for k, x in enumerate(clusters)) - shocks * T
    chances = [sp.exp(log_G).diff(z, k).subs(z, 0) / sp.factorial(k) for k in range(6)]

    model = op.Model({"x": op.Category(op.ShotNoise(a, float(tau), shocks), gamma(1, 1))}).counts()
    exact = np.cumsum(np.array(chances, float))
    law = op.loss_distribution(model, rates={"x": today}, rtol=1e-7)
    assert law.cdf(np.arange(6)) == pytest.approx(exact, rel=1e-6)
    assert op.loss_distribution(model).cdf(np.arange(6)) != pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("window", [1e-3, 0.25, 3, 40])
def test_each_mean_returns_to_the_long_run_rate(window):
    means = op.loss_distribution(MODEL, window, rates=TODAY).shares(1e-9)
    for name, today in TODAY.items():
        f = CATEGORIES[name].frequency
        b = f.tau * -np.expm1(-window / f.tau)
        assert means[name] == pytest.approx(2 * (f.rate * window + b * (today - f.rate)), rel=1e-4)


@pytest.mark.parametrize("swing", [None, op.Swing(0.4, 0.5)])
def test_it_agrees_with_simulation_whose_windows_are_independent(swing):
    model = op.Model(CATEGORIES, c=0.9, swing=swing)
    law = op.loss_distribution(model, 0.5, rates=TODAY)
    totals = op.simulate(model, 50_000, 0.5, rng=0, rates=TODAY).sum(axis=1)
    for level in (0.1, 0.9, 0.999):
        low, high = law.interval(level)
        margin = 4 * np.sqrt(level * (1 - level) / len(totals))
        assert np.mean(totals <= low) - margin < level < np.mean(totals <= high) + margin
    assert np.mean(totals <= op.loss_distribution(model, 0.5).value_at_risk(0.5)) < 0.25
    assert abs(totals.autocorr()) < 4 / np.sqrt(len(totals))


def test_averaging_over_todays_rates_gives_the_long_run_law(agrees):
    amounts = np.array([30, 60, 120])
    days = op.simulate_intensity(MODEL, 3000, step=5, rng=0)
    given = [
        op.loss_distribution(MODEL, rates=x, rtol=1e-3).cdf(amounts) for _, x in days.iterrows()
    ]
    exact = op.loss_distribution(MODEL).cdf(amounts)
    for j, chances in enumerate(np.transpose(given)):
        agrees(chances, exact[j])
    with pytest.raises(AssertionError):  # the mean rates do not stand for their law
        agrees(chances, op.loss_distribution(MODEL, rates=days.mean()).cdf(amounts[-1]))


def test_opposite_jumps_start_from_the_rates_too(agrees):
    shot = op.Category(op.ShotNoise(a=1, tau=1, gamma=30), gamma(1, 1))
    model = op.Model({"x": shot, "y": shot}, c=-0.5)
    rates = {"x": 60, "y": 25}
    totals = op.simulate(model, 20_000, rng=0, rates=rates)
    for name, today in rates.items():
        agrees(totals[name], 30 + (1 - np.exp(-1)) * (today - 30))
    assert stats.pearsonr(totals["x"], totals["y"]).confidence_interval(0.9999).high < 0


def test_the_forms_that_rates_may_take():
    expected = op.loss_distribution(MODEL, rates=TODAY).value_at_risk(0.99)
    for rates in (pd.Series(TODAY), TODAY | {"steady": 3}):
        assert op.loss_distribution(MODEL, rates=rates).value_at_risk(0.99) == expected
    alone = op.loss_distribution(CATEGORIES["x"], rates=60).value_at_risk(0.99)
    named = op.loss_distribution(op.Model({"x": CATEGORIES["x"]}), rates={"x": 60})
    assert alone == named.value_at_risk(0.99)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ({"x": 60}, "lacks 'y'"),
        (TODAY | {"z": 1}, "got 'z'"),
        (TODAY | {"y": -1}, r"rates\['y'\] must be .* got -1"),
        (TODAY | {"x": np.nan}, r"rates\['x'\] must be .* got nan"),
        (TODAY | {"steady": 9}, r"rates\['steady'\] .* Poisson"),
        (60, "rates must map"),
    ],
)
def test_a_wrong_rate_is_named(rates, message):
    with pytest.raises(ValueError, match=message):
        op.loss_distribution(MODEL, rates=rates)
    with pytest.raises(ValueError, match=message):
        op.simulate(MODEL, 1, rates=rates)
