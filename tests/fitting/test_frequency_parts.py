"""The fit's spectrum and shared shocks, against the model's exact moments."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import oprisk_lib as op
from oprisk_lib._fitting.dependence.shocks import feasible_shocks
from oprisk_lib._fitting.frequency import false_discovery
from oprisk_lib._fitting.frequency.spectrum import binned_shape
from oprisk_lib.severity._families import Unit


@pytest.mark.parametrize("memory", [0.01, 0.7, 12])
def test_spectrum_is_the_transform_of_the_exact_autocovariance(memory):
    model = op.Model({"x": op.Category(op.ShotNoise(1 / memory, memory, 1), Unit())})
    variances = np.array([0, *(model.cov(window=n).iloc[0, 0] for n in range(1, 302))])
    lags, omega = np.arange(1, 301), np.pi * np.arange(16) / 16
    exact = variances[1] + np.cos(np.outer(omega, lags)) @ np.diff(variances, 2)
    assert 1 + binned_shape(np.array([memory]), 16)[0] == pytest.approx(exact, rel=1e-8)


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
    assert [c.loc["x", "y"], c.loc["x", "z"], c.loc["y", "z"]] == pytest.approx([0.5, 0.5, 0])


@pytest.mark.parametrize("seed", range(20))
def test_any_estimates_give_a_valid_model_and_c_never_rises(seed):
    rng = np.random.default_rng(seed)
    gamma = {f"x{j}": rng.lognormal(0, 3) for j in range(rng.integers(2, 17))}
    wanted = {p: rng.uniform(0, 1) for p in combinations(gamma, 2) if rng.random() < 0.7}
    c = c_of(feasible(wanted, gamma), gamma)
    for pair in combinations(gamma, 2):
        assert 0 <= c.loc[pair] <= wanted.get(pair, 0) + 1e-9


def test_false_discovery_agrees_with_scipy_and_skips_tests_not_made():
    p = np.random.default_rng(0).random(12) ** 3
    adjusted = false_discovery(np.r_[np.nan, p])
    assert np.isnan(adjusted[0])
    assert adjusted[1:] == pytest.approx(stats.false_discovery_control(p))
