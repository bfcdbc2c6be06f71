"""The quick capital of many models, against the exact one."""

import numpy as np
import pytest

import oprisk_lib as op
from oprisk_lib._capital import batch
from oprisk_lib.severity import gamma, gpd, lognormal, weibull

MODELS = {
    "heavy": [(op.Poisson(60), lognormal(8, 2.2)), (op.Poisson(3), gpd(0.7, 3e4))],
    "light": [(op.Poisson(100), weibull(5, 1.1)), (op.Poisson(20), gamma(20, 1))],
    "busy": [(op.Poisson(2e5), lognormal(0, 0.5))],
    "rare": [(op.Poisson(0.05), lognormal(0, 1)), (op.Poisson(0.01), lognormal(2, 0.5))],
    "clustered": [(op.ShotNoise(50, 0.1, 20), gamma(2, 3)), (op.Poisson(50), gamma(2, 5))],
}


def quick(model, level, window, swung=0):
    counts = model.counts().mean(window).to_numpy()
    slow = model.counts().cov(window).to_numpy() - np.diag(counts)
    slow += swung * np.outer(counts, counts)
    hazards, chances = batch.nodes(counts.max(), level)
    amounts = np.array([[x.severity.isf(np.exp(-hazards)) for x in model.categories.values()]])
    return batch.risk(amounts, chances, counts, lambda _, sizes: sizes * (sizes @ slow), level)


@pytest.mark.parametrize(("level", "window"), [(0.999, 1), (0.99, 2.25)])
@pytest.mark.parametrize("name", MODELS)
def test_it_is_within_three_percent_of_the_exact_answer(name, level, window):
    model = op.Model({str(j): op.Category(*x) for j, x in enumerate(MODELS[name])})
    exact, found = op.loss_distribution(model, window, rtol=3e-3), quick(model, level, window)
    assert found.var[0] == pytest.approx(exact.value_at_risk(level), rel=0.03)
    margin = 0.03 * exact.expected_shortfall(level)
    assert found.shares[0] == pytest.approx(exact.shares(level).to_numpy(), abs=margin)


@pytest.mark.parametrize("name", ["heavy", "light", "busy", "clustered"])
def test_a_swing_taken_as_clustering_is_within_five_percent(name):
    categories = {str(j): op.Category(*x) for j, x in enumerate(MODELS[name])}
    still, model = op.Model(categories), op.Model(categories, swing=op.Swing(0.3, 0.5))
    level = 0.09 * 2 * 0.5 * (1 + 0.5 * np.expm1(-2))  # the variance of a year's mean level
    counts = still.counts().cov().to_numpy().sum() / still.counts().mean().sum() ** 2
    found = quick(still, 0.999, 1, batch.as_clustering(level, counts, 0.999))
    assert found.var[0] == pytest.approx(op.loss_distribution(model).value_at_risk(0.999), rel=0.05)


def test_a_window_that_is_nearly_always_empty_needs_no_capital():
    model = op.Model({"rare": op.Category(op.Poisson(5e-4), lognormal(0, 1))})
    found = quick(model, 0.999, 1)
    assert found.var[0] == 0 and found.shares[0] == pytest.approx(model.mean() / 0.001, rel=1e-3)
