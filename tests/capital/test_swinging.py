"""Capital with a swing, against simulation and against the cases that have an exact answer."""

import numpy as np
import pytest
from scipy import stats

import oprisk_lib as op
from oprisk_lib.severity import capped, gamma, gpd, lognormal

BANKS = {
    "light": {"x": op.Category(op.Poisson(20), lognormal(0, 0.5))},
    "rare": {"x": op.Category(op.Poisson(0.5), gamma(20, 1))},
    "capped": {
        "x": op.Category(op.Poisson(6), capped(gpd(0.9, 1), 30)),
        "y": op.Category(op.Poisson(3), lognormal(1, 0.7)),
    },
    "clustered": {
        "x": op.Category(op.ShotNoise(a=20, tau=0.5, gamma=1), gamma(2, 1)),
        "y": op.Category(op.ShotNoise(a=100, tau=0.05, gamma=1), gamma(2, 1)),
    },
}


def bank(name, sd, tau):
    return op.Model(BANKS[name], c=0.9 * (name == "clustered"), swing=op.Swing(sd, tau))


def holds(totals, low, high, level):
    """Whether the true quantile can lie between two amounts, to 4 standard errors."""
    batches = totals.reshape(100, -1)
    below, above = ((batches <= x).mean(axis=1) for x in (low, high))
    return below.mean() - 0.4 * below.std() <= level <= above.mean() + 0.4 * above.std()


@pytest.mark.parametrize(("sd", "tau"), [(0.3, 0.5), (0.6, 0.1), (1, 0.3)])
@pytest.mark.parametrize("name", BANKS)
def test_it_agrees_with_simulation(name, sd, tau):
    model = bank(name, sd, tau)
    law, totals = op.loss_distribution(model), op.simulate(model, 200_000, rng=0).sum(axis=1)
    for level in (0.9, 0.99, 0.999):
        assert holds(totals.to_numpy(), *law.interval(level), level)
        assert law.error(level) < (0.023 if sd <= 0.6 else 0.053)
    assert not holds(totals.to_numpy(), *1.15 * np.array(law.interval(0.99)), 0.99)


@pytest.mark.parametrize(
    "model",
    [
        op.Model(
            {"x": op.Category(op.Poisson(100), capped(gamma(2, 1), 3))}, swing=op.Swing(0.6, 0.3)
        ),
        op.Model(BANKS["clustered"], c=0.9, swing=op.Swing(0.6, 0.3, "x")),
    ],
    ids=["a cap that bites", "one category of two"],
)
def test_it_agrees_where_the_total_does_not_follow_the_level(model):
    law, totals = op.loss_distribution(model), op.simulate(model, 50_000, rng=0).sum(axis=1)
    for level in (0.1, 0.9, 0.999):
        assert holds(totals.to_numpy(), *law.interval(level), level)
    assert not holds(totals.to_numpy(), *0.95 * np.array(law.interval(0.9)), 0.9)


def test_the_largest_swing_is_within_its_stated_error():
    model = bank("light", 2, 0.5)
    law, totals = op.loss_distribution(model), op.simulate(model, 100_000, rng=0)["x"].to_numpy()
    assert all(holds(totals, *law.interval(level), level) for level in (0.5, 0.99, 0.999))


def test_shares_agree_with_simulation(agrees):
    model = bank("capped", 0.3, 0.5)
    law, parts = op.loss_distribution(model), op.simulate(model, 400_000, rng=0)
    totals, shares = parts.sum(axis=1), law.shares(0.99)
    for name, share in shares.items():
        agrees(parts[name][totals > totals.quantile(0.99)], share)
    assert shares.sum() == pytest.approx(law.expected_shortfall(0.99))
    assert law.cdf(law.value_at_risk(0.99)) == pytest.approx(0.99, abs=2e-4)


def test_with_very_many_losses_and_a_long_memory_the_total_is_the_level():
    model = op.Model({"x": op.Category(op.Poisson(1e5), gamma(5, 1))}, swing=op.Swing(0.3, 1e6))
    exact = 5e5 * stats.gamma(1 / 0.09, scale=0.09).ppf(0.999)
    assert op.loss_distribution(model).value_at_risk(0.999) == pytest.approx(exact, rel=0.02)


def test_with_a_short_memory_each_loss_has_a_level_of_its_own():
    when = op.ShotNoise(a=20, tau=0.5, gamma=1)
    model = op.Model({"x": op.Category(when, stats.randint(1, 2))}, swing=op.Swing(0.5, 1e-7))
    exact = op.loss_distribution(op.Category(when, gamma(4, 1 / 4))).value_at_risk(0.999)
    assert op.loss_distribution(model).value_at_risk(0.999) == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("sd", [1e-5, 0.01])
def test_a_slight_swing_changes_nothing(pair, sd):
    laws = (op.loss_distribution(op.Model(pair, 0.8, swing=x)) for x in (op.Swing(sd, 1), None))
    found, exact = ([x.value_at_risk(0.999), x.expected_shortfall(0.999)] for x in laws)
    assert found == pytest.approx(exact, rel=0.003)


def test_an_infinite_mean_gives_an_infinite_shortfall():
    categories = BANKS["light"] | {"wild": op.Category(op.Poisson(1), gpd(1.2, 1))}
    law = op.loss_distribution(op.Model(categories, swing=op.Swing(0.3, 0.5)))
    assert np.isfinite(law.value_at_risk(0.999)) and law.expected_shortfall(0.999) == np.inf
    assert np.isinf(law.shares(0.999)).tolist() == [False, True]


@pytest.mark.filterwarnings("error")
def test_a_very_heavy_tail_settles_on_a_coarse_grid(monkeypatch):
    monkeypatch.setattr("oprisk_lib._capital.swinging.MOST_POINTS", 1024)
    categories = BANKS["light"] | {"wild": op.Category(op.Poisson(300), gpd(1.7, 1))}
    found, steady = (
        op.loss_distribution(op.Model(categories, swing=x), rtol=2e-3).value_at_risk(0.999)
        for x in (op.Swing(0.4, 0.4, "x"), None)
    )
    assert found == pytest.approx(steady, rel=4e-3)


def test_shortcuts_keep_each_categorys_swing():
    one, swing = BANKS["light"]["x"], op.Swing(0.3, 0.5)
    table = op.shortcuts(op.Model({"x": one, "y": one}, swing=swing), 0.99)["capital"]
    alone = op.Model({"x": one}, swing=swing)
    totals = sum(op.simulate(alone, 100_000, rng=seed)["x"].to_numpy() for seed in (0, 1))
    apart = table["Independent categories"]
    assert holds(totals, 0.98 * apart, 1.02 * apart, 0.99)
    assert table["Summed VaRs"] == 2 * op.loss_distribution(alone).value_at_risk(0.99)
    assert apart < table["Copula, daily correlation"] < table["Copula, yearly correlation"]
    assert table["Copula, daily correlation"] < table["Exact model"] < table["Summed VaRs"]
