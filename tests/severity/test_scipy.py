"""SciPy's newer classes, and its laws that carry data."""

import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import stats

import oprisk_lib as op
from oprisk_lib.severity import Shifted, as_severity, gamma, gpd, lognormal, truncated

pytestmark = pytest.mark.filterwarnings("error")
Pareto, Gamma = stats.make_distribution(stats.pareto), stats.make_distribution(stats.gamma)
discrete = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="they came with SciPy 1.16")


def capital(law):
    total = op.loss_distribution(op.Category(op.ShotNoise(2, 0.5, 10), law))
    return total.value_at_risk(0.999), total.expected_shortfall(0.999)


@pytest.mark.parametrize(
    ("new", "twin"),
    [
        (stats.exp(stats.Normal(mu=18, sigma=2.5)), lognormal(18, 2.5)),
        (stats.Uniform(a=2, b=5), stats.uniform(2, 3)),
        (1e6 * Gamma(a=0.3), gamma(0.3, 1e6)),
        (Pareto(b=2.02), Shifted(gpd(1 / 2.02, 1 / 2.02), 1)),
        (stats.truncate(Pareto(b=1.5), lb=5), truncated(stats.pareto(1.5), 5)),
        (stats.truncate(stats.Normal(mu=1, sigma=2), lb=0), stats.truncnorm(-0.5, 40, 1, 2)),
        (stats.abs(stats.Normal()), stats.halfnorm()),
        (1 / stats.Uniform(a=0, b=1), stats.pareto(1)),
        (
            stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=7, b=9)], weights=[0.9, 0.1]),
            stats.rv_histogram(([9, 0, 1], [0, 1, 7, 9]), density=False),
        ),
    ],
)
def test_a_newer_class_agrees_with_its_twin(new, twin):
    law, twin, p = as_severity(new), as_severity(twin), np.array([0, 1e-3, 0.5, 0.999])
    x = twin.ppf(p)
    np.testing.assert_allclose(law.ppf(p), x, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(law.cdf(x), p, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(law.logpdf(x[1:]), twin.logpdf(x[1:]), atol=1e-7)
    assert (law.mean(), law.moment(2)) == pytest.approx((twin.mean(), twin.moment(2)), rel=1e-8)
    assert stats.kstest(law.rvs(2000, rng=0), twin.cdf).pvalue > 1e-4
    assert len(law.rvs(0)) == 0
    assert capital(law) == pytest.approx(capital(twin), rel=2e-4)


def test_a_normal_keeps_its_parameters_on_the_way_to_a_worker():
    law = as_severity(stats.truncate(stats.Normal(mu=50, sigma=2), lb=0))
    assert pickle.loads(pickle.dumps(law)).ppf(0.5) == pytest.approx(50)


def test_a_model_has_its_repr_in_a_spawned_worker():
    cut = stats.truncate(stats.Normal(mu=50, sigma=2), lb=0)
    laws = [cut, 3 * stats.Uniform(a=1, b=2), stats.Mixture([cut, stats.Uniform(a=1, b=2)])]
    models = [op.Category(op.Poisson(1), law) for law in laws]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert list(pool.map(repr, models)) == list(map(repr, models))


def test_a_mixture_lacks_the_moments_that_a_part_lacks():
    parts = [Pareto(b=1.5), stats.exp(stats.Normal())]
    law = as_severity(stats.Mixture(parts, weights=[0.01, 0.99]))
    assert law.mean() == pytest.approx(0.01 * 3 + 0.99 * math.exp(0.5), rel=1e-8)
    assert law.var() == math.inf


@discrete
def test_discrete_ones():
    poisson, zipf = map(stats.make_distribution, (stats.poisson, stats.zipf))
    x = [0, 0.5, 2.5, 3, 99]
    for new, twin in [
        (stats.Binomial(n=10, p=0.3), stats.binom(10, 0.3)),
        (poisson(mu=3), stats.poisson(3)),
    ]:
        law = as_severity(new)
        np.testing.assert_allclose(law.cdf(x), twin.cdf(x))
        assert law.ppf([0.01, 0.5, 0.99]).tolist() == twin.ppf([0.01, 0.5, 0.99]).tolist()
        assert capital(law) == pytest.approx(capital(twin), rel=1e-9)
    heavy = as_severity(zipf(a=3))
    assert (heavy.mean(), heavy.var()) == pytest.approx((stats.zipf.mean(3), math.inf))


def histogram(counts, edges=(0, 1, 3)):
    return stats.rv_histogram((counts, edges), density=False)


def test_laws_compare_by_what_they_hold():
    class slow(stats.rv_continuous):
        def _cdf(self, x):
            return -np.expm1(-x / 2)

    class quick(slow):
        def _cdf(self, x):
            return -np.expm1(-x)

    def laws():
        return [
            histogram([1, 2])(),
            histogram([2, 1])(),
            histogram([1, 2], [0, 2, 3])(),
            histogram([1, 2])(scale=2),
            *(stats.rv_discrete(values=([1, x], [0.5, 0.5]))() for x in (2, 3)),
            *(stats.poisson_binom([0.1, p]) for p in (0.2, 0.3)),
            slow(a=0)(),
            quick(a=0)(),
            *(stats.Uniform(a=1, b=b) for b in (2, 2 + 1e-15)),
            *(stats.Mixture([Gamma(a=1), Pareto(b=3)], weights=[w, 1 - w]) for w in (0.5, 0.25)),
        ]

    first, again = ([op.Category(op.Poisson(1), x) for x in laws()] for _ in range(2))
    assert first == again
    assert len({*first, *again}) == len({*map(repr, first)}) == len(first)
    assert pickle.loads(pickle.dumps(first[0])) == first[0]
    assert as_severity(histogram([10, 20])) == first[0].severity


def test_a_histogram_has_exact_limited_means():
    rng = np.random.default_rng(0)
    counts, edges = rng.integers(0, 9, 200), rng.exponential(size=201).cumsum()
    law = as_severity(histogram(counts, edges)(loc=5, scale=2))
    mean = np.average(edges[1:] + edges[:-1], weights=counts) + 5
    assert law.limited_moment(1e4) == pytest.approx(mean, rel=1e-12)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.Normal(mu=100, sigma=1), "must lie on .* starts at -inf"),
        (stats.Uniform(a=[1, 2], b=3), "scalar"),
        (stats.Uniform(a=3, b=1), "valid"),
        (stats.Uniform, "must come from"),
    ],
)
def test_bad_ones_are_named(law, message):
    with pytest.raises(ValueError, match=message):
        as_severity(law)
