"""A swing's moments against a plain double integral, and its simulation against its moments."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import oprisk_lib as op
from oprisk_lib._simulation import intensity
from oprisk_lib.severity import Shifted, Stretched, capped, gamma, gpd, spliced, truncated

SWING = op.Swing(sd=0.5, tau=0.4)


def bursts(severity, swing=SWING):
    return op.Model(
        {
            "x": op.Category(op.ShotNoise(a=10, tau=0.5, gamma=2), severity),
            "y": op.Category(op.ShotNoise(a=40, tau=0.1, gamma=3), gamma(2, 1)),
            "z": op.Category(op.Poisson(8), gamma(5, 1)),
        },
        c=0.8,
        swing=swing,
    )


@pytest.mark.parametrize("window", [0.01, 1, 7])
def test_the_covariance_is_the_integral_over_pairs_of_losses(pair, window):
    model, v = op.Model(pair, c=0.8, swing=SWING), SWING.sd**2
    rates = np.array([x.frequency.rate for x in pair.values()])
    mu, square = (np.array([x.severity.moment(n) for x in pair.values()]) for n in (1, 2))

    def at_lag(t):
        both = np.outer(rates, rates) + model.intensity_cov(t).to_numpy()
        level = 1 + v * math.exp(-abs(t) / SWING.tau)
        return (window - abs(t)) * np.outer(mu, mu) * (both * level - np.outer(rates, rates))

    slow, _ = integrate.quad_vec(at_lag, -window, window, points=[0], epsrel=1e-11)
    exact = slow + np.diag(rates * window * square * (1 + v))
    assert model.cov(window).to_numpy() == pytest.approx(exact, rel=1e-9)
    assert model.mean(window).to_numpy() == pytest.approx(rates * mu * window, rel=1e-12)


@pytest.mark.parametrize("severity", [gamma(3, 2), capped(gpd(1.2, 2), 9)], ids=["free", "capped"])
@pytest.mark.parametrize("window", [0.1, 2])
def test_simulation_has_the_exact_moments(agrees, severity, window):
    model = bursts(severity)
    excess = op.simulate(model, 40_000, window, rng=0) - model.mean(window)
    for j, k in ("xx", "xy", "xz", "yy", "zz"):
        agrees(excess[j], 0)
        agrees(excess[j] * excess[k], model.cov(window).loc[j, k])
    with pytest.raises(AssertionError):
        still = op.Model(model.categories, c=0.8)
        agrees(excess["x"] * excess["y"], still.cov(window).loc["x", "y"])


def test_a_swing_of_some_categories_leaves_the_others_still(agrees):
    model, everywhere = bursts(gamma(3, 2), op.Swing(0.5, 0.4, ["z", "x"])), bursts(gamma(3, 2))
    still, cov = op.Model(model.categories, c=0.8).cov(), model.cov()
    assert model.swing.categories == ("x", "z")
    assert cov["y"].to_numpy() == pytest.approx(still["y"])
    assert cov.at["x", "z"] == pytest.approx(everywhere.cov().at["x", "z"])
    excess = op.simulate(model, 20_000, rng=0) - model.mean()
    for j, k in ("xy", "xz", "yy", "yz"):
        agrees(excess[j] * excess[k], cov.at[j, k])


def test_a_swing_is_cut_down_to_the_models_categories(pair):
    assert op.Model(pair, swing=op.Swing(0.5, 0.4, [*pair])).swing == SWING
    with pytest.warns(UserWarning, match=r"names \['frawd'\], which this model lacks"):
        assert op.Model(pair, swing=op.Swing(0.5, 0.4, "frawd")).swing is None


def test_the_papers_formulas_take_the_steady_part(pair):
    model, still = op.Model(pair, c=0.8, swing=SWING), op.Model(pair, c=0.8)
    assert op.published.cov_q(model).equals(op.published.cov_q(still))
    assert op.published.cov_r(model).equals(op.published.cov_r(still))
    runs = [op.published.simulate(x, 5, rng=0) for x in (model, still)]
    assert np.array_equal(*runs)


INNER = capped(gamma(5, 3), 20)


@pytest.mark.parametrize(
    "law",
    [
        truncated(INNER, 1),
        Shifted(INNER, 2),
        Stretched(INNER, 5, 10, 2),
        spliced(gamma(2, 1), INNER, 3, 0.5),
    ],
    ids=lambda x: type(x).__name__,
)
def test_a_cap_inside_another_law_holds_too(law, agrees):
    model = op.Model({"x": op.Category(op.Poisson(20), law)}, swing=op.Swing(0.5, 0.01))
    amounts = op.simulate_events(model, 500, rng=0)["amount"]
    assert amounts.max() == pytest.approx(law.isf(0))
    agrees(amounts, model.mean().item() / 20)


def test_a_cap_comes_after_the_level():
    model = bursts(capped(stats.randint(4, 5), 5))
    amounts = op.simulate_events(model, 300, rng=0).query("category == 'x'")["amount"]
    assert amounts.max() == 5 > amounts.min()
    exact = stats.gamma(4, scale=1 / 4).expect(lambda level: min(4 * level, 5))
    assert model.mean()["x"] == pytest.approx(10 * exact, rel=1e-4)


def test_the_level_carries_over_from_block_to_block(agrees, monkeypatch):
    monkeypatch.setattr(intensity, "BLOCK_WORK", 60)  # two years a block
    swing = op.Swing(0.5, 5)
    model = op.Model({"x": op.Category(op.Poisson(25), gamma(50, 1))}, swing=swing)
    years = op.simulate(model, 8000, rng=0)
    assert years.equals(op.simulate(model, 8000, rng=0, workers=2))
    excess = (years - model.mean())["x"].to_numpy()
    neighbours = (model.cov(2) / 2 - model.cov(1)).iloc[0, 0]
    agrees(excess[1:-1:2] * excess[2::2], neighbours)


def test_a_swing_is_part_of_the_model_but_not_of_its_counts(pair):
    model, still = op.Model(pair, c=0.8, swing=SWING), op.Model(pair, c=0.8)
    assert pickle.loads(pickle.dumps(model)) == model != still
    assert model.with_severities({"fraud": gamma(1, 1)}).swing == SWING
    assert model.counts() == still.counts()
    assert op.Model(pair, c=0.8, swing=op.Swing(0, 1)) == still and still.swing is None
    assert repr(model).endswith("swing=Swing(sd=0.5, tau=0.4))")


def test_a_moment_that_does_not_exist_is_infinite():
    cov = bursts(gpd(1.2, 2)).cov()
    assert np.isinf(cov["x"]).all() and np.isfinite(cov.loc["y":, "y":]).all(axis=None)


def test_bad_input_is_named(pair):
    fleeting = op.Model(pair, swing=op.Swing(0.3, 1e-9))
    for make, message in [
        (lambda: op.Swing(-0.1, 1), "sd must be a number from 0 to 10, got -0.1"),
        (lambda: op.Swing(math.nan, 1), "sd must be"),
        (lambda: op.Swing(0.3, 0), "tau must be a finite number above 0, got 0"),
        (lambda: op.Model(pair, swing=0.3), "swing must be a Swing or None, got 0.3"),
        (lambda: op.simulate(fleeting, 1), "the swing's tau must be at least"),
        (lambda: op.Swing(0.3, 1, []), "categories must be one name or more"),
        (lambda: op.Swing(0.3, 1, [1]), "categories must be one name or more"),
        (lambda: op.loss_distribution(op.Model(pair, swing=op.Swing(3, 1))), "at most 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            make()
