import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from oprisk_lib.severity import (
    Empirical,
    Shifted,
    Stretched,
    burr,
    capped,
    gamma,
    gpd,
    lognormal,
    spliced,
    truncated,
    weibull,
)

LAWS = [
    truncated(lognormal(8, 2), 10_000),
    truncated(gamma(0.3, 2), 1),
    truncated(weibull(5, 0.4), 30),
    truncated(gpd(0.15, 50), 20),
    truncated(burr(20, 2, 1.5), 15),
    truncated(stats.lognorm(1), 2),
    truncated(lognormal(0, 1), 0),
    # Thresholds far in the tail, where subtracting from the base's moments leaves no digit.
    truncated(lognormal(-400, 10), 1),
    truncated(gamma(2, 1), 300),
    truncated(weibull(1e-20, 0.1), 1),
    truncated(burr(1e-9, 2, 2), 5),
    Shifted(gpd(0.2, 2), 10),
    spliced(lognormal(3, 1), gpd(0.3, 40), 70, 0.1),
    spliced(truncated(weibull(5, 0.4), 3), gpd(0, 9), 20, 0.25),
    spliced(lognormal(9, 1), gpd(0.2, 5), 20, 0.05),
    truncated(spliced(lognormal(3, 1), gpd(0.3, 40), 70, 0.1), 25),
    Stretched(truncated(lognormal(8, 2), 10_000), 2e5, 3e6, 40),
    Stretched(gpd(0.3, 1), 5, 400, 0.05),
    Stretched(weibull(5, 0.4), 30, 31, 1000),
    Empirical((2, 3, 10, 11), (0, 0.5, 2, 3), Shifted(gpd(0.3, 4), 11)),
    Empirical((1, math.e), (0, 1), truncated(lognormal(0, 2), math.e)),
]


def integral(law, function, top=math.inf):
    """Integrate function(x) times the density, between quantiles and on a logarithmic scale."""
    edges = np.r_[max(law.ppf(0), 1e-30), law.isf([0.9, 0.5, 1e-2, 1e-4, 1e-8, 1e-16, 1e-40])]
    joint = getattr(getattr(law, "base", law), "at", edges[0])
    ramp = [law.start, law.end * law.factor] if isinstance(law, Stretched) else []
    ramp += getattr(law, "amounts", ())
    edges = np.log(np.unique(np.minimum([*edges, joint, *ramp], top)))

    def integrand(t):
        return function(math.exp(t)) * math.exp(t + law.logpdf(math.exp(t)))

    pieces = zip(edges[:-1], edges[1:], strict=True)
    return sum(integrate.quad(integrand, a, b, epsabs=0, epsrel=1e-10)[0] for a, b in pieces)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_moments_are_integrals_of_the_density(law):
    assert integral(law, lambda x: 1) == pytest.approx(1, rel=1e-9)
    limits = law.ppf([0.3, 0.999])
    for n in (1, 2):
        assert law.moment(n) == pytest.approx(integral(law, lambda x, n=n: x**n), rel=1e-9)
        expected = [
            integral(law, lambda x, n=n: x**n, top) + top**n * law.sf(top) for top in limits
        ]
        np.testing.assert_allclose(law.limited_moment(limits, n), expected, rtol=1e-9)
    assert law.limited_moment([0, np.inf]) == pytest.approx([0, law.mean()])


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_quantiles_and_draws_follow_the_cdf(law):
    p = np.array([1e-4, 0.3, 0.8, 0.97, 1 - 1e-9])
    np.testing.assert_allclose(law.cdf(law.ppf(p)), p, rtol=1e-7)
    assert law.sf(law.isf(1e-30)) == pytest.approx(1e-30, rel=1e-8, abs=0)
    assert (law.cdf(0), law.cdf(np.inf), law.ppf(1)) == (0, 1, np.inf)
    assert stats.kstest(law.rvs(5000, rng=0), law.cdf).pvalue > 1e-4


@pytest.mark.parametrize("law", [gpd(1.5, 1), burr(20, 2, 0.3), *LAWS[::3]], ids=repr)
def test_a_cap_gathers_the_larger_losses(law):
    cap = law.isf(0.02)
    cut, limits = capped(law, cap), [law.ppf(0.5), cap, 2 * cap]
    for n in (1, 2):
        expected = [
            integral(law, lambda x, n=n: x**n, top) + top**n * law.sf(top)
            for top in np.minimum(limits, cap)
        ]
        np.testing.assert_allclose(cut.limited_moment(limits, n), expected, rtol=1e-9)
        assert cut.moment(n) == pytest.approx(expected[-1], rel=1e-9)
    assert cut.sf([cap * (1 - 1e-12), cap]) == pytest.approx([0.02, 0])
    assert cut.ppf([0.5, 0.99, 1]) == pytest.approx([law.ppf(0.5), cap, cap], rel=1e-14)
    draws = cut.rvs(20_000, rng=0)
    assert stats.binomtest(np.sum(draws == cap), len(draws), 0.02).pvalue > 1e-4
    assert stats.kstest(law.cdf(draws[draws < cap]) / 0.98, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("law", [lognormal(0, 2), gamma(2, 1), gpd(0.3, 1)], ids=repr)
def test_a_cap_beyond_reach_changes_nothing(law):
    assert capped(law, 1e200).var() == pytest.approx(law.var())


def test_a_stretch_multiplies_the_far_quantiles_and_leaves_the_near_ones():
    law = gpd(0.6, 1)
    stretched, x = Stretched(law, 10, 1000, 9), np.array([3, 10, 100, 1000, 1e6])
    np.testing.assert_allclose(stretched.isf(law.sf(x)), x * [1, 1, 3, 9, 9])


def test_a_truncated_gpd_is_a_shifted_gpd():
    for u in (3, 1e12):
        law, excess = truncated(gpd(0.3, 2), u), gpd(0.3, 2 + 0.3 * u)
        assert (law.mean(), law.var()) == pytest.approx(
            (u + excess.mean(), excess.var()), rel=1e-11
        )
        assert law.limited_moment([u / 2, 3 * u]) == pytest.approx(
            [u / 2, u + excess.limited_moment(2 * u)], rel=1e-11
        )


def test_a_moment_that_barely_exists():
    k = 1 / (1 + 1e-3)
    assert truncated(gpd(k, 1), 1e9).mean() == pytest.approx(
        1e9 + (1 + k * 1e9) / (1 - k), rel=1e-9
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda k: truncated(gpd(k, 1), 5),
        lambda k: spliced(gamma(1, 1), gpd(k, 1), 5, 0.1),
        lambda k: Stretched(gpd(k, 1), 5, 50, 0.5),
    ],
)
def test_missing_moments_are_infinite(make):
    assert make(0.5).mean() < make(0.5).var() == math.inf
    assert make(1).mean() == make(1).var() == math.inf
    assert make(2).limited_moment(1e6, 2) < 1e12


def test_an_atom_on_the_threshold_is_kept():
    law = truncated(stats.randint(1, 5), 3)
    assert law.cdf([2.9, 3, 4]) == pytest.approx([0, 0.5, 1])
    assert (law.mean(), law.var()) == pytest.approx((3.5, 0.25))


def test_laws_are_values():
    law, twin = (spliced(truncated(gamma(2, 1), 1), gpd(0.1, 1), 4, 0.2) for _ in range(2))
    law.mean()
    assert len({law, twin, pickle.loads(pickle.dumps(law))}) == 1
    with pytest.raises(AttributeError):
        law.at = 5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: truncated(gamma(1, 1), -1), "threshold must be .* got -1"),
        (lambda: truncated(stats.uniform(0, 1), 2), "threshold must leave .* got 2"),
        (lambda: capped(gamma(1, 1), 0), "cap must be .* got 0"),
        (lambda: Stretched(gamma(1, 1), 5, 10, 0.4), "start must be below"),
        (lambda: truncated("gamma", 1), "severity must"),
        (lambda: spliced(gamma(1, 1), gpd(0, 1), 0, 0.1), "at must be .* got 0"),
        (lambda: spliced(gamma(1, 1), gpd(0, 1), 1, 1), "tail_probability must be .* got 1"),
        (lambda: spliced(truncated(gamma(1, 1), 5), gpd(0, 1), 4, 0.1), "at must leave .* got 4"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_repeated_amount_in_a_table_is_an_atom():
    law = Empirical((1, 2, 2, 4), (0, 0.5, 1.5, 2), Shifted(gpd(0, 1), 4))
    assert law.sf([2 - 1e-12, 2]) == pytest.approx(np.exp([-0.5, -1.5]))
    assert law.isf(np.exp(-1)) == pytest.approx(2)
    x = law.rvs(100_000, rng=0)
    assert abs(x.mean() - law.mean()) < 4 * x.std() / math.sqrt(len(x))
