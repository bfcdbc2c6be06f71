"""Parts of the fit that ``op.fit`` does not show, mostly beside their slow, plain forms.

Rates of false alarms are here too, since each takes hundreds of histories.
"""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, special, stats

import oprisk_lib as op
from benchmarks import scales
from benchmarks.moving import DAYS, END, START
from benchmarks.sizes_study import FOUND
from oprisk_lib._fitting import interval_of
from oprisk_lib._fitting.counts import Outlook, false_discovery, findings, nearest_clusters
from oprisk_lib._fitting.counts.history import pooled
from oprisk_lib._fitting.dependence import as_matrix, finished, pairs, summary
from oprisk_lib._fitting.dependence.shocks import feasible_shocks
from oprisk_lib._fitting.level import posterior as sizes
from oprisk_lib._fitting.record.threshold import find_threshold
from oprisk_lib._fitting.series import baseline, best_step, octaves
from oprisk_lib._fitting.series import posterior as series
from oprisk_lib._fitting.series.spectrum import binned_shape
from oprisk_lib.severity._families import Unit
from tests.fitting.helpers import fit_dates, notes


@pytest.mark.parametrize("memory", [0.01, 0.7, 12])
def test_spectrum_is_the_transform_of_the_exact_autocovariance(memory):
    model = op.Model({"x": op.Category(op.ShotNoise(1 / memory, memory, 1), Unit())})
    variances = np.array([0, *(model.cov(window=n).iloc[0, 0] for n in range(1, 302))])
    lags, omega = np.arange(1, 301), np.pi * np.arange(16) / 16
    exact = variances[1] + np.cos(np.outer(omega, lags)) @ np.diff(variances, 2)
    assert 1 + binned_shape(np.array([memory]), 16)[0] == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(("window", "lag"), [(1, 0), (12, 0), (12, 3), (1, 3)])
def test_octave_weights_give_the_covariance_of_white_totals(window, lag):
    """Two windows that are so many periods apart share the rest of their periods."""
    weights = octaves.weights(1 / 12, window / 12, lag)
    assert weights.sum() == pytest.approx(max(1 - lag / window, 0), abs=1e-9)


def test_the_chain_is_drawn_as_a_list_of_all_its_paths_would_have_it():
    likelihood = np.random.default_rng(0).random((3, 7)) ** 3
    shifts = np.rint(np.outer([3, 2], series.MOVES)).astype(int)
    kinds = np.sign(series.MOVES).astype(int)

    def chance(before, move):
        return series.AFTER[kinds[before]][kinds[move]] / np.sum(kinds == kinds[move])

    exact = np.zeros((3, 7))
    for start, *moves in product(range(7), *[range(len(kinds))] * 3):
        path = start + np.cumsum([0, shifts[0, moves[1]], shifts[1, moves[2]]])
        if path.min() >= 0 and path.max() < 7:
            prior = np.prod([*map(chance, [0, *moves[:2]], moves)])
            exact[range(3), path] += prior * likelihood[range(3), path].prod()
    exact /= exact.sum(axis=1, keepdims=True)
    paths = series._paths(likelihood, shifts)
    drawn = np.mean(paths.T[..., None] == np.arange(7), axis=1)
    limit = 3.5 * np.sqrt(exact * (1 - exact) / len(paths)) + 1 / len(paths)
    assert (abs(drawn - exact) < limit).all() and not (abs(drawn[::-1] - exact) < limit).all()


def test_the_nearest_clusters_to_a_model_are_its_own():
    model = op.Model({"x": op.Category(op.ShotNoise(30, 0.2, 10), Unit())})
    windows = np.array([1, 1 / 52, 1 / 13, 1 / 4])
    excess = [model.cov(x).iloc[0, 0] / model.mean(x).item() - 1 for x in windows]
    assert nearest_clusters(np.array(excess), windows) == pytest.approx(
        (6, 0.2), rel=0.05
    )  # half a step


def feasible(wanted, gamma):
    c, names = np.eye(len(gamma)), list(gamma)
    for pair, value in wanted.items():
        j, k = map(names.index, pair)
        c[j, k] = c[k, j] = value
    return feasible_shocks(c, np.array([*gamma.values()]), names)


def c_of(shocks, gamma):
    categories = {name: op.Category(op.ShotNoise(1, 1, x), Unit()) for name, x in gamma.items()}
    return op.Model(categories, shocks=shocks).c


def test_c_that_shocks_can_give_is_kept_and_other_c_is_lowered():
    gamma = dict.fromkeys("xyz", 10.0)
    possible = {("x", "y"): 0.7, ("x", "z"): 0.3, ("y", "z"): 0.3}
    assert feasible(possible, gamma) == pytest.approx({("x", "y"): 4, ("x", "y", "z"): 3})
    # x cannot share 90% of its shocks with each of two categories that share none.
    c = c_of(feasible({("x", "y"): 0.9, ("x", "z"): 0.9}, gamma), gamma)
    assert [c.loc["x", "y"], c.loc["x", "z"], c.loc["y", "z"]] == pytest.approx([0.5, 0.5, 0], 1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_any_estimates_give_a_valid_model_that_shares_nothing_new(seed):
    rng = np.random.default_rng(seed)
    gamma = {f"x{j}": rng.lognormal(0, 3) for j in range(rng.integers(2, 17))}
    wanted = {p: rng.uniform(0, 1) for p in combinations(gamma, 2) if rng.random() < 0.7}
    c = c_of(feasible(wanted, gamma), gamma)
    for pair in combinations(gamma, 2):
        assert 0 <= c.loc[pair] <= (pair in wanted)


def test_a_noisy_estimate_of_one_c_keeps_its_mean():
    """Such a c is seldom possible as it stands."""
    rng, gamma = np.random.default_rng(0), dict.fromkeys("abcdefg", 10.0)
    wanted = {pair: rng.uniform(0.6, 1) for pair in combinations(gamma, 2)}
    c = c_of(feasible(wanted, gamma), gamma)
    error = np.std([*wanted.values()]) / np.sqrt(len(wanted))
    assert abs(np.mean([c.loc[pair] - x for pair, x in wanted.items()])) < 3 * error


def test_false_discovery_agrees_with_scipy_and_skips_tests_not_made():
    p = np.random.default_rng(0).random(12) ** 3
    adjusted = false_discovery(np.r_[np.nan, p])
    assert np.isnan(adjusted[0])
    assert adjusted[1:] == pytest.approx(stats.false_discovery_control(p))


def test_the_gain_is_that_of_the_normal_law_of_the_waves():
    F1, F2, q = 2.0, 7.0, np.array([-0.5, 0.35, 0.9])
    X, Y = waves = np.random.default_rng(0).normal(size=(2, 12))

    def deviance(q):
        C = q * np.sqrt(F1 * F2)
        return -2 * stats.multivariate_normal(cov=[[F1, C], [C, F2]]).logpdf(waves.T).sum()

    found = pairs.gain(q, F1, F2, pairs.Evidence(12, X @ X, Y @ Y, X @ Y))
    assert found == pytest.approx([deviance(x) - deviance(0) for x in q])


def test_estimates_that_no_matrix_allows_are_mended():
    table = finished(summary("xyz", np.array([[0.9], [0.9], [-0.9]])), "xyz")
    assert table["corr"].tolist() == pytest.approx([0.5, 0.5, -0.5], abs=1e-5)
    assert np.linalg.cholesky(as_matrix(table, "xyz")).any()
    assert table["corr"].between(table["corr_low"], table["corr_high"]).all()


def test_the_posterior_of_a_level_of_sizes_is_that_of_the_plain_normal_law():
    rng, bins = np.random.default_rng(0), sizes.Bins(8, 0.5)
    at, w = np.arange(8), rng.uniform(20, 60, 8)
    y, x = rng.normal(0.05 * at, 0.2), {"steady": 0.0 * at, "drift": 0.5 * at}
    posterior = sizes.Level(bins, at, y, w, x).chances

    def likelihood(kind, tau, sd):
        swing = sizes.SDS[sd] ** 2 * bins.kernel(sizes.TAUS[tau])
        change = sizes.SPREAD[kind] ** 2 * np.outer(x[kind], x[kind])
        return stats.multivariate_normal(cov=1e4 + change + swing + np.diag(1 / w)).logpdf(y)

    plain = [[likelihood(kind, tau, 10) for tau in range(len(sizes.TAUS))] for kind in x]
    plain += np.log([[sizes.ODDS[kind]] for kind in x])
    some = posterior[:, :, 10]
    assert some / some.sum() == pytest.approx(special.softmax(plain), rel=1e-4)


def counts_of(events, start=START, end=END):
    return fit_dates(events, start, end)._timing.counts


def growing(factor):
    counts = np.random.default_rng(0).poisson(0.15 * factor ** np.linspace(0, 1, len(DAYS)))
    return pd.DataFrame({"date": DAYS.repeat(counts), "category": "x"})


def test_a_lag_is_found_with_its_length_and_sign_and_only_where_it_is():
    def lags(truth, seeds):
        histories = (truth.history(np.random.default_rng(seed)) for seed in range(seeds))
        return [counts_of(x).pairs.lags.tolist() for x in histories]

    leading = scales.Mixture((scales.shocks(200, 10, 0.03, 1, lag=0.25),), 3)
    ((later, none, earlier),) = lags(leading, 1)
    memory = 0.03 * 365
    assert abs(later - 91) < memory and none == 0 and abs(earlier + 91) < memory
    # Rare, large heaps meet by chance at some lag in every history.
    heaps = scales.Mixture((scales.shocks(40, 10, 0, 0),))
    assert np.count_nonzero(lags(heaps, 10)) <= 1


def test_a_link_with_a_thin_category_does_not_inflate_a_busy_one():
    thin = scales.Mixture((scales.echoes(20),)).history(rng := np.random.default_rng(0))
    busy = scales.Mixture((scales.luck(400),), 1).history(rng)
    fit = counts_of(pd.concat([thin, busy]))
    assert fit.shared.item() and fit.model.shocks
    ratio = fit.model.cov().iloc[0, 0] / fit.model.mean().iloc[0]
    assert ratio < np.quantile(fit.pairs.series[0].variance(1), 0.75)


def test_pairs_that_are_estimated_one_at_a_time_agree_with_the_banks_total():
    rng = np.random.default_rng(0)
    rates = np.geomspace(0.3, 60, 54)
    names = np.repeat([f"cell {j}" for j in range(54)], rng.poisson(10 * rates))
    cells = pd.DataFrame({"date": rng.choice(DAYS, len(names)), "category": names})
    pair = scales.Mixture((scales.shocks(100, 5, 0.05, 1),)).history(rng)
    fit = counts_of(pd.concat([cells, pair]))
    n, C = fit.draw_moments(400, 1, rng)
    histories = [x.history for x in fit.timing.categories.values()]
    total = series.count_series(pooled(histories), sum(x.counts for x in histories))
    low, high = np.quantile(total.variance(1), [0.25, 0.75])
    assert low < np.median(1 + C.sum(axis=(1, 2)) / n.sum(axis=1)) < high


def test_the_forecast_is_the_conditional_mean_given_the_fits_own_autocovariance():
    """The slow form inverts the covariance matrix of all the bins, and uses no blocks."""
    dates = scales.Mixture((scales.shocks(200, 10, 0.5, 1),)).history(np.random.default_rng(0))
    fit = next(iter(counts_of(dates).timing.categories.values()))
    n, m, periods = fit.baseline.n, fit.baseline.m, fit.baseline.periods
    quick = Outlook(fit, may_be_late=False).predict(13 * periods.width)
    m0 = fit.rate.value * periods.width
    edges = np.r_[np.inf, octaves.lower_edges(periods.step)] * periods.width
    lags = np.arange(len(n) + 13)
    bands = -np.diff([2 * x * np.sinc(2 * x * lags) for x in edges.clip(max=0.5)], axis=0)
    for draw in (100, 300):
        cov = linalg.toeplitz(fit.series.F[draw] @ bands)
        c = cov[: len(n), len(n) :].sum(axis=1) * np.sqrt(m0)
        gains = np.linalg.solve(cov[: len(n), : len(n)], c)
        before = m0 * cov[len(n) :, len(n) :].sum()
        after = quick.variance[draw] + 13 * m0
        # Blocks lose a little information. That loss is also the variance of the means' difference.
        lost = after - (before - gains @ c)
        assert 0 < lost < 0.1 * after < 0.09 * before
        assert abs(quick.mean[draw] - 13 * m0 - gains @ ((n - m) / np.sqrt(m))) < 4 * np.sqrt(lost)


def test_the_totals_interval_alone_is_that_of_the_table():
    events = growing(1)
    fit = op.fit(events.assign(amount=op.severity.gpd(0.7, 30).rvs(len(events), rng=0)))
    ends = fit.capital(0.99, 2, rng=3, draws=100).iloc[-1][["var_low", "var_high"]]
    assert interval_of(fit, 0.99, 2, 3, 100) == pytest.approx(ends.to_numpy())


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(baseline, "MAX_STEPS", 1)
    fit = fit_dates(growing(10), START, END)
    assert not fit.frequency.loc["x", "converged"] and notes(fit, "convergence")


def test_a_rate_far_above_any_observed_gets_a_warning(monkeypatch):
    assert not notes(fit_dates(growing(4), START, END), "rate limit")
    monkeypatch.setattr(findings, "FAR_ABOVE", 0.5)
    assert notes(fit_dates(growing(4), START, END), "rate limit")


@pytest.mark.parametrize("degree", [0, 1])
def test_the_scan_finds_the_step_that_least_squares_would(degree):
    rng, places = np.random.default_rng(0), np.arange(60)
    w = rng.uniform(1, 9, 60)
    y, X = rng.normal(0.3 * (places >= 25), w**-0.5), np.vander(places, degree + 1)

    def misfit(at):
        return np.linalg.lstsq(np.c_[X, places >= at] * w[:, None] ** 0.5, y * w**0.5)[1].item()

    assert best_step(w * y, w, places > 1, X) == min(places[2:], key=misfit)
    assert best_step(w * y, w, places > 40, X) == min(places[41:], key=misfit)


def test_many_thin_categories_add_up_to_the_banks_rate(agrees):
    rng = np.random.default_rng(0)
    table = {"date": rng.choice(DAYS, 300), "category": rng.integers(56, size=300)}
    fit = counts_of(pd.DataFrame(table))
    agrees(fit.draw_moments(2000, 1, rng)[0].sum(axis=1), fit.timing.rates.sum())


def test_a_change_is_seldom_found_in_steady_sizes():
    trials, alarms = 100, 0
    for rng in map(np.random.default_rng, range(trials)):
        events = {"date": rng.choice(DAYS, 600), "amount": 1000 * rng.lognormal(0, 0.8, 600)}
        events = pd.DataFrame(events).assign(category=rng.choice([*"xyz"], 600))
        fit = op.fit(events, start=START, end=END, threshold=0, family="lognormal")
        alarms += any(x.kind in FOUND for x in fit._on_record)
    assert alarms <= stats.binom.ppf(0.99, trials, 0.05)


def test_untruncated_amounts_are_seldom_given_a_floor():
    rng, trials, S = np.random.default_rng(0), 100, op.severity

    def has_floor(laws):
        parts = (
            pd.DataFrame({"category": j, "amount": x.rvs(300, rng)}) for j, x in enumerate(laws)
        )
        return find_threshold(pd.concat(parts, ignore_index=True)) > 0

    laws = [S.lognormal(8, 2), S.gamma(20, 3), S.gpd(0.5, 1), S.weibull(5, 0.4)]
    for chosen in (laws[:1], laws):
        floors = sum(has_floor(chosen) for _ in range(trials))
        assert floors <= 0.05 * trials + 3 * np.sqrt(0.05 * 0.95 * trials)
