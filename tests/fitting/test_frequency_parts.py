"""The fit's spectrum and shared shocks, against the model's exact moments."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

import oprisk_lib as op
from oprisk_lib._fitting.dependence.shocks import feasible_shocks
from oprisk_lib._fitting.frequency import false_discovery, nearest_clusters, octaves, series
from oprisk_lib._fitting.frequency.spectrum import binned_shape
from oprisk_lib.severity._families import Unit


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
