"""What the bank keeps under a policy, against closed forms and against simulation."""

import numpy as np
import pytest
from scipy import stats

import oprisk_lib as op
from oprisk_lib.severity import capped, gamma, gpd, insured, lognormal

EXPONENTIAL = gamma(1, 1)


def bank(law, swing=None, rate=20):
    return op.Model({"x": op.Category(op.Poisson(rate), law)}, swing=swing)


def test_an_exponential_loss_has_closed_forms():
    d, limit = 1.5, 2
    law = insured(EXPONENTIAL, d, limit)
    used_up = np.exp(-d - limit)
    assert law.mean() == pytest.approx(1 - np.exp(-d) + used_up)
    assert law.moment(2) == pytest.approx(2 - 2 * (1 + d) * (np.exp(-d) - used_up))
    assert law.limited_moment([1, 2.5]) == pytest.approx(
        [1 - np.exp(-1), 1 - np.exp(-d) + used_up * (1 - np.exp(-1))]
    )
    assert law.sf([1, d, 4]) == pytest.approx([np.exp(-1), used_up, np.exp(-4 - limit)])
    assert law.isf(np.exp([-1, -2, -6])) == pytest.approx([1, d, 4])
    assert law.logpdf([1, 4]) == pytest.approx([-1, -6])


def test_the_ends_of_the_terms():
    law = gpd(0.6, 1)
    assert insured(law, 3, 0).mean() == pytest.approx(law.mean())
    assert insured(law, 3).moment(2) == pytest.approx(capped(law, 3).moment(2))
    assert insured(law, 3, 10).moment(2) == insured(gpd(1.2, 1), 3, 10).moment(2) == np.inf
    assert op.loss_distribution(bank(insured(law))).value_at_risk(0.999) == 0


@pytest.mark.parametrize(("d", "limit"), [(0.5, 2), (0.5, 6), (1, 9)])
def test_capital_is_the_series_of_a_loss_that_always_passes_the_deductible(d, limit):
    """Each loss leaves d, and those that use the policy up an exponential amount more."""
    law = insured(stats.expon(loc=d), d, limit)
    n, k = np.ogrid[:80, :40]
    chances = stats.poisson.pmf(n, 20) * stats.binom.pmf(k, n, np.exp(-limit))

    def cdf(x):
        return np.sum(chances * np.where(k, stats.gamma.cdf(x - d * n, k.clip(1)), x >= d * n))

    for level in (0.9, 0.999):
        low, high = op.loss_distribution(bank(law)).interval(level)
        assert cdf(low) <= level <= cdf(high) and high < 1.001 * low


@pytest.mark.parametrize(
    "law",
    [
        insured(lognormal(0, 1), 2, 5),
        insured(lognormal(0, 1), 2),
        capped(insured(insured(capped(gpd(0.9, 1), 100), 3, 10), 5, 20), 50),
    ],
)
@pytest.mark.parametrize("swing", [None, op.Swing(0.5, 0.5)])
def test_moments_and_capital_agree_with_simulation(law, swing, agrees):
    model = bank(law, swing)
    totals = op.simulate(model, 100_000, rng=0)["x"]
    agrees(totals, model.mean().item())
    agrees((totals - model.mean().item()) ** 2, model.cov().iloc[0, 0])
    low, high = op.loss_distribution(model).interval(0.99)
    margin = 4 * np.sqrt(2 * 0.01 / len(totals))  # a swing at most doubles the variance
    assert np.mean(totals <= low) - margin < 0.99 < np.mean(totals <= high) + margin


def test_the_policy_comes_after_the_swing():
    swing = op.Swing(0.8, 0.5)
    gross = op.simulate_events(bank(lognormal(0, 1), swing), 50, rng=0)["amount"]
    net = op.simulate_events(bank(insured(lognormal(0, 1), 2, 5), swing), 50, rng=0)["amount"]
    assert [*net] == pytest.approx([*(gross - (gross - 2).clip(0, 5))])


@pytest.mark.parametrize("limit", [5, None, np.inf])
def test_a_model_file_holds_it(limit, tmp_path):
    model = bank(insured(lognormal(0, 1), 2, limit))
    op.save_model(model, tmp_path / "model.json")
    assert op.load_model(tmp_path / "model.json") == model


@pytest.mark.parametrize("terms", [{"deductible": -1}, {"limit": -1}, {"limit": np.nan}])
def test_wrong_terms_are_named(terms):
    with pytest.raises(ValueError, match=f"{next(iter(terms))} must be"):
        insured(EXPONENTIAL, **terms)
