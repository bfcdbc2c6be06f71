"""Correlation over its whole range, from counts and from sizes, and the draws of the timing."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import oprisk_lib as op
from benchmarks.moving import END, START, Bank, Level
from oprisk_lib._fitting.dependence import SharedShocks, draw_timing, pairs
from oprisk_lib._fitting.frequency import series
from oprisk_lib.notebook import simulated_bank as bank
from tests.fitting.timing import fit_frequency

DAYS = pd.date_range(START, END)


def two(size=0, tau=1, **more):
    return Bank(np.full(2, 200.0), np.full(2, float(size)), np.full(2, float(tau)), **more)


def fitted(truth):
    return op.fit(truth.history(np.random.default_rng(0)), start=START, end=END)


def poisson_draws(categories, events, n):
    rng = np.random.default_rng(0)
    table = {"date": rng.choice(DAYS, events), "category": rng.integers(categories, size=events)}
    fit = fit_frequency(pd.DataFrame(table).astype({"category": str}), START, END)
    return fit, draw_timing(SharedShocks(fit), n, rng)


def near(row, value):
    """Within 3.3 standard errors, as read from the side of the interval on which the value lies."""
    end = row.corr_high if value > row.corr else row.corr_low
    return abs(value - row.corr) < 3.3 / 1.96 * abs(end - row.corr)


@pytest.mark.parametrize(
    ("truth", "part"),
    [
        (two(20, 0.1, c=0.9), "from_counts"),
        (two(seesaw=Level(0.5, 0.1)), "from_counts"),
        (two(shared=Level(0.4, 0.2)), "from_sizes"),
    ],
    ids=["large clusters", "opposed rates", "shared sizes"],
)
def test_a_strong_correlation_is_found_with_its_sign_and_its_source(truth, part):
    fit = fitted(truth)
    for of in ("counts", "amounts"):
        (row,) = fit.correlation(1, of).itertuples()
        assert near(row, true := truth.correlation(of)[0, 1])
    assert abs(true) > 0.5 and not near(row, 0.15)
    assert row.corr_low * true > 0 < row.corr_high * true
    assert row.from_counts + row.from_sizes == pytest.approx(row.corr)
    assert getattr(row, part) / row.corr > 0.9
    assert (fit.model.swing is not None) == (part == "from_sizes")


def test_one_categorys_own_swing_is_not_a_shared_one():
    fit = fitted(two(own=Level(0.5, 0.3)))
    (row,) = fit.correlation().itertuples()
    assert (
        row.corr_low < 0 < row.corr_high < two(shared=Level(0.5, 0.3)).correlation("amounts")[0, 1]
    )
    (note,) = (x for x in fit.warnings if "swing" in x.kind)
    assert fit.model.swing is None and (note.kind, note.categories) == ("own swing", ("x0",))
    assert all(fit.draw(seed).swing for seed in range(5))  # but it is in the intervals


def test_a_trend_in_both_is_no_correlation():
    events = two().history(rng := np.random.default_rng(0))
    age = (DAYS[-1] - events["date"]).dt.days / 365.25
    events = events.assign(amount=events["amount"] / 1.15**age)[rng.random(len(age)) < 0.85**age]
    (row,) = op.fit(events, start=START, end=END).correlation().itertuples()
    assert row.observed > 0.9 and row.corr_low < 0 and not near(row, row.observed)


def test_not_shown_is_not_zero_and_the_observed_is_that_of_the_totals():
    fit = fitted(two())
    (year,), (month,) = (fit.correlation(window).itertuples() for window in (1, 1 / 12))
    assert year.corr_low < month.corr_low < 0 < month.corr_high < year.corr_high
    events = fit.events.set_index("date").groupby("category")["amount"]
    assert month.observed == pytest.approx(events.resample("MS").sum().unstack(0).corr().iloc[0, 1])
    assert np.isnan(fit.correlation(3)["observed"].item())
    _, draws = poisson_draws(2, 1200, 100)
    assert 0 < np.count_nonzero(draws.c[:, 0, 1]) < 100


def test_the_gain_is_that_of_the_normal_law_of_the_weekly_counts():
    """The slow, plain form: the model's exact covariance matrix, with no waves and no bands."""
    i, j, taus = 35, 37, (7, 9)
    (s1, s2), (tau1, tau2) = series.STRENGTHS[[i, j]], series.TAUS[list(taus)]
    truth = Bank(np.array([60 * s1, 60 * s2]), np.array([s1, s2]), np.array([tau1, tau2]), c=0.7)
    fit = fit_frequency(truth.history(np.random.default_rng(0)), START, END)
    x, y = (category.series for category in fit.categories.values())
    z = np.concatenate([(v.values - v.baseline.m) / np.sqrt(v.baseline.m) for v in (x, y)])

    # Weekly means of exp(−|t|/τ), from the second difference of its double integral.
    week, lags = 7 / 365.25, abs(np.subtract.outer(*[np.arange(len(x.values))] * 2))

    def slow(tau):
        twice = [
            abs(h) * week + tau * np.expm1(-abs(h) * week / tau) for h in (lags + 1, lags, lags - 1)
        ]
        return (twice[0] - 2 * twice[1] + twice[2]) / (2 * week)

    def deviance(r):
        mixed = r * np.sqrt(s1 * s2) * (tau1 * slow(tau1) + tau2 * slow(tau2)) / (tau1 + tau2)
        cov = np.eye(len(z)) + np.block([[s1 * slow(tau1), mixed], [mixed, s2 * slow(tau2)]])
        return -2 * stats.multivariate_normal(cov=cov).logpdf(z)

    r = np.array([-0.5, 0.35, 0.7])
    plain = np.array([deviance(value) for value in r]) - deviance(0)
    candidates = pairs.Candidates(np.tile([[i], [j]], 3), np.tile(np.c_[list(taus)], 3), r)
    # The waves lose the few that the baseline's trend and season absorb.
    assert pairs.gain(x, y, candidates) == pytest.approx(plain, rel=0.15)
    assert plain[2] < -10


def test_the_variance_of_a_draw_is_that_of_its_model():
    found = SharedShocks(fit_frequency(bank.events(), bank.START, bank.END))
    for seed in range(30):
        draws = draw_timing(found, 1, np.random.default_rng(seed))
        frequencies, shocks = draws.first([*found.timing.categories])
        categories = {k: op.Category(f, op.severity.gamma(1, 1)) for k, f in frequencies.items()}
        model = op.Model(categories, shocks=shocks).counts()
        assert model.cov(2).to_numpy() - np.diag(model.mean(2)) == pytest.approx(draws.cov(2)[0])


def test_many_thin_categories_add_up_to_the_banks_rate(agrees):
    fit, draws = poisson_draws(56, 300, 2000)
    agrees(draws.rates.sum(axis=1), fit.table["rate"].sum())
