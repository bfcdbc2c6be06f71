"""Caps and stretched tails inside the total's law, and shares that must stand on their own."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import oprisk_lib as op
from oprisk_lib import Category, Model, Poisson, ShotNoise, loss_distribution
from oprisk_lib._capital.lattice import Lattice
from oprisk_lib.severity import Stretched, capped, gamma, gpd, lognormal, truncated

pytestmark = pytest.mark.filterwarnings("error")
RTOL = 1e-4
RATES, SHAPES = np.array([6, 0.5]), np.array([1, 9])
GAMMAS = Model(
    {str(a): Category(Poisson(r), gamma(a, 1)) for r, a in zip(RATES, SHAPES, strict=True)}
)


def exact_shares(level):
    """Given the counts, the total is a gamma variable, and each category's part is its shape's."""
    counts = np.indices((60, 20)).reshape(2, -1).T[1:]
    chances, parts = stats.poisson.pmf(counts, RATES).prod(axis=1), counts * SHAPES
    shape = parts.sum(axis=1)
    value = optimize.brentq(lambda x: chances @ special.gammaincc(shape, x) - (1 - level), 1, 200)
    return chances * special.gammaincc(shape + 1, value) @ parts / (1 - level)


def right(shares, level=0.999):
    exact = exact_shares(level)
    return abs(shares - exact).max() <= RTOL * exact.sum()


def distort(monkeypatch, change):
    raw = Lattice.shares
    monkeypatch.setattr(Lattice, "shares", lambda *arguments: change(raw(*arguments)))


@pytest.mark.parametrize("level", [0.5, 0.99, 0.999])
def test_shares_against_an_exact_series(level):
    assert right(loss_distribution(GAMMAS).shares(level), level)


@pytest.mark.parametrize("factors", [3, [3.3, 2.7], [1.1, 0.9], 1.001])
def test_shares_that_miss_the_shortfall_are_not_rescaled(monkeypatch, factors):
    distort(monkeypatch, lambda raw: raw * factors)
    with pytest.warns(RuntimeWarning, match="contradicts the expected shortfall"):
        shares = loss_distribution(GAMMAS).shares(0.999)
    np.testing.assert_allclose(shares, exact_shares(0.999) * factors, rtol=10 * RTOL)
    assert not right(shares)


def test_the_series_catches_a_skew_that_keeps_the_sum(monkeypatch):
    distort(monkeypatch, lambda raw: raw + raw.sum() * np.array([0.001, -0.001]))
    assert not right(loss_distribution(GAMMAS).shares(0.999))


@pytest.mark.parametrize("rtol", [1e-2, 1e-3, RTOL])
@pytest.mark.parametrize("rate", [0.002, 0.05, 0.3, 3, 40])
def test_atoms_at_multiples_of_a_cap(rate, rtol):
    """Every loss is cut to the cap, so the total is the cap times a count."""
    cap, count = np.pi, stats.poisson(rate)
    law = loss_distribution(Category(Poisson(rate), capped(lognormal(40, 1), cap)), rtol=rtol)
    for level in (0.9, 0.99, 0.999):
        top, n = count.ppf(level), np.arange(200)
        shortfall = cap * (top + count.pmf(n) @ np.maximum(n - top, 0) / (1 - level))
        low, high = law.interval(level)
        assert low <= cap * top <= high
        assert law.expected_shortfall(level) == pytest.approx(shortfall, rel=rtol)
        assert law.shares(level).total == pytest.approx(shortfall, rel=rtol)


@pytest.mark.parametrize(("rate", "scale"), [(0.001, 5), (0.5, 0.02), (3, 0.3), (100, 50)])
def test_other_losses_fill_in_the_peaks_of_a_fixed_fee(rate, scale, monkeypatch):
    sizes, lay = [], Lattice.__init__

    def noted(lattice, transform, limited, *rest):
        sizes.append(limited.shape[1])
        lay(lattice, transform, limited, *rest)

    def cdf(x):
        n, m = np.ogrid[:60, :300]
        rest = special.gammainc(m + 1e-300, np.maximum(x - n, 0) / scale)
        return np.sum(stats.poisson.pmf(n, 8) * stats.poisson.pmf(m, rate) * rest)

    monkeypatch.setattr(Lattice, "__init__", noted)
    fee, others = Category(Poisson(8), lognormal(0, 1e-7)), Category(Poisson(rate), gamma(1, scale))
    found = loss_distribution(Model({"fee": fee, "others": others})).value_at_risk(0.999)
    assert cdf(found * (1 - RTOL)) <= 0.999 <= cdf(found * (1 + RTOL))
    assert rate < 100 or max(sizes) < 20_000  # a grid that showed each fee would be far longer


def test_whole_number_losses_under_a_whole_cap_are_exact():
    law = loss_distribution(Category(Poisson(30), capped(stats.randint(5, 9), 4)))
    assert law.value_at_risk(0.999) == 4 * stats.poisson.ppf(0.999, 30)


@pytest.mark.parametrize("rate", [0.03, 5], ids=["at the cap", "past the cap"])
def test_capped_and_stretched_laws_against_simulation(agrees, rate):
    sizes = {
        "capped": capped(gpd(1.3, 8), 30),
        "both": capped(Stretched(truncated(lognormal(0, 2), 1), 3, 10, 4), 30),
        "stretched": Stretched(gamma(2, 0.2), 0.5, 1, 3),
    }
    model = Model({k: Category(ShotNoise(0.2, 0.5, 10 * rate), x) for k, x in sizes.items()}, c=0.5)
    law, parts = loss_distribution(model), op.simulate(model, 100_000, rng=0)
    total, (low, high) = parts.sum(axis=1), law.interval(0.99)
    assert (low <= 30 <= high) == (rate < 1)
    agrees(high + np.maximum(total - high, 0) / 0.01, law.expected_shortfall(0.99))
    for x in (0.9 * low, 1.1 * high):
        agrees(total <= x, law.cdf(x))
    # Years that end on the quantile itself count in part.
    beyond, tied = total > high, total.between(low, high)
    weights = beyond + tied * (0.01 - beyond.mean()) / tied.mean() if rate < 1 else beyond
    for name, share in law.shares(0.99).items():
        agrees(parts[name] * weights / 0.01, share)
