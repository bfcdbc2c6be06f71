"""The weighing of severity laws."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import oprisk_lib as op
from oprisk_lib._fitting.severity import Assumptions, Evidence, SeverityFit, findings, pooling
from oprisk_lib._fitting.severity.families import FAMILIES, LN2
from oprisk_lib._fitting.severity.goodness import test_of_fit as judge
from oprisk_lib._fitting.severity.ladder import Ladder
from oprisk_lib._fitting.severity.likelihood import ALONE, explore
from oprisk_lib._fitting.severity.prior import OPEN, WIDER
from oprisk_lib._fitting.severity.starts import own_weights
from oprisk_lib.severity import burr, gamma, gpd, lognormal, truncated, weibull

WEAK = op.Prior()


def concerned(fit, kind):
    return [x.categories for x in findings.on_sizes(fit) if x.kind == kind]


def mid_quantiles(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


def fit(*samples, u=0.0, family=None, pooled=True, prior=WEAK, tail_from=None):
    """Ten years of categories named "0", "1", …"""
    samples = {str(j): np.sort(np.asarray(x, float)) for j, x in enumerate(samples)}
    evidence = Evidence(samples, np.array([len(x) / 10 for x in samples.values()]), u)
    return SeverityFit(evidence, Assumptions(family, (), None, pooled, prior, tail_from))


def effects(fitted, kind):
    return [x.effect for x in findings.on_sizes(fitted) if x.kind == kind]


def tails(fitted, j=0, p=1e-3):
    """The 2.5%, 50% and 97.5% points of the amount that a loss exceeds with probability p."""
    logs = fitted.banks.log_quantiles(np.array([-math.log(p)]))[:, j, 0]
    return np.exp(np.quantile(logs, [0.025, 0.5, 0.975]))


def binned_likelihood(ladder, start, law):
    """Of a SciPy law with arrays of parameters, given that a loss is above the start."""
    edges, counts = ladder.bins(start)
    with np.errstate(all="ignore"):
        above = [law.sf(x) / law.sf(start) for x in edges]
    chances = np.nan_to_num(-np.diff(above, axis=0))
    return math.prod(P**n for P, n in zip(chances, counts, strict=True))


@pytest.mark.parametrize("u", [0.0, 30.0])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_on_a_grid_is_the_law_that_it_builds(name, u):
    if name == "pareto" and not u:
        return
    family, hazards = FAMILIES[name](u), np.array([0.01, math.log(2), 2, 3, 12])
    for shape, median in [(0.9, 12), (1.3, 400)]:
        p = family.parameters(*np.log([shape, median, 1.2]))
        x = family.quantile(hazards, *p)
        np.testing.assert_allclose(family.hazard(x, *p), hazards, rtol=1e-7)
        np.testing.assert_allclose(family.law(*p).logsf(x), -hazards, rtol=1e-7)
        assert math.isinf(family.law(*p).var()) == (family.tail_index(*p) >= 0.5)
    assert name in ("pareto", "gamma") or x[1] - u == pytest.approx(400, rel=1e-4)


def test_the_grid_integrates_the_likelihood():
    ladder, prior = Ladder(np.array([3.0, 5, 6, 11, 14, 40, 90]), 0), (2, 1.5)
    shape, median = np.ix_(np.linspace(-2, math.log(6), 300), np.linspace(-8, 12, 600))
    density = binned_likelihood(ladder, 0, stats.lognorm(np.exp(shape), scale=np.exp(median)))
    plain = np.trapezoid(
        np.trapezoid(density * stats.t.pdf(median, 6, *prior), median[0]), shape[:, 0]
    )
    grid = explore(FAMILIES["lognormal"](0.0), ladder, prior)
    assert grid.log_total == pytest.approx(math.log(plain), abs=0.01)


def test_a_starts_score_is_that_of_leaving_each_large_loss_out():
    """The slow, plain form: a posterior on a fine grid for each loss that is left out."""
    ladder, family = Ladder(np.sort(gpd(0.5, 10).rvs(80, rng=0)), 0), FAMILIES["gpd"]
    grids = [explore(family(start), ladder) for start in ladder.starts]
    weights = own_weights(ladder, grids, [(family, 1)], None)
    found = weights + [x.log_total - math.log(np.ptp(family.bounds())) for x in grids]

    plain, v = [], ladder.starts[0]
    for start in ladder.starts:
        x, (edges, counts) = ladder.above(start), ladder.bins(start)
        centre = math.log(np.median(x) - start)
        shape, median = np.ix_(np.linspace(*family.bounds(), 150), centre + np.linspace(-3, 3, 150))
        k = np.exp(shape) - family.offset
        law = stats.genpareto(k, start, np.exp(median) * k / (2**k - 1))
        posterior = binned_likelihood(ladder, start, law) * stats.t.pdf(median, 6, centre, ALONE)
        score = 60 * math.log(1 - len(x) / 80 * np.average(law.sf(v), weights=posterior))
        for low, high, n in zip(edges, edges[1:], counts, strict=False):
            if low >= v and n:
                P = np.maximum(law.sf(low) - law.sf(high), 1e-300)
                score += n * math.log((len(x) - 1) / 80 * np.average(P, weights=posterior / P))
        plain.append(score - math.log(len(x)) / 2)
    assert [len(ladder.above(x)) for x in ladder.starts] == [20, 40, 80]
    assert found == pytest.approx(plain, abs=0.02)


def test_the_pooled_draws_are_those_of_the_plain_posterior():
    """The slow, plain form: every category's own density on one fine grid, summed in loops."""
    samples = [np.array([3.0, 4, 5, 6, 8, 11, 14, 19]), np.array([2.0, 5, 9, 15, 70, 400])]
    ladders, prior = [Ladder(x, 0) for x in samples], op.Prior()
    families, ranges = [FAMILIES["lognormal"], FAMILIES["weibull"]], [prior.sigma, prior.b]
    laws = [
        lambda shape, median: stats.lognorm(shape, scale=median),
        lambda shape, median: stats.weibull_min(shape, scale=median / LN2 ** (1 / shape)),
    ]
    w, axes = np.array([2, 1]) / 3, [np.linspace(*x.bounds(), 400) for x in families]

    def likelihood(ladder, f):
        centre = np.log(np.median(ladder.amounts))
        medians, step = np.linspace(centre - 6, centre + 6, 300, retstep=True)
        law = laws[f](np.exp(axes[f])[:, None], np.exp(medians))
        return binned_likelihood(ladder, 0, law) @ stats.t.pdf(medians, 6, centre, ALONE) * step

    def shape_prior(f, width):
        low, high = np.log(ranges[f])
        p = stats.norm.pdf(axes[f], (low + high) / 2, width * (high - low) / 3.92)
        p += OPEN / np.ptp(axes[f])
        return p / p.sum()

    L = np.array([[likelihood(ladder, f) for f in (0, 1)] for ladder in ladders])
    B = L.max(axis=(1, 2)) / [3, 10]  # of the bank's tail, which is taken as given
    q, epsilon, stays = [shape_prior(f, WIDER) for f in (0, 1)], 0.2, pooling.STAYS
    plain, shared = np.zeros((2, 400)), 0  # the second category's own tail, and the bank's
    for F in (0, 1):
        for c, p in zip(axes[F], shape_prior(F, 1), strict=True):
            P = np.array([epsilon * (stays * (f == F) + (1 - stays) * w[f]) * q[f] for f in (0, 1)])
            P[F] += (1 - epsilon) * special.softmax(-(((axes[F] - c) / pooling.SCATTER) ** 2) / 2)
            for rho in pooling.RHO:
                first = w[F] * p * (rho * B[0] + (1 - rho) * np.sum(P * L[0]))
                plain += first * (1 - rho) * P * L[1]
                shared += first * rho * B[1]
    plain /= plain.sum() + shared

    categories = [
        pooling.Choices([explore(x(0.0), ladder) for x in families], np.zeros(2), np.log([b]))
        for ladder, b in zip(ladders, B, strict=True)
    ]
    n, odds = 4000, dict(zip(families, w, strict=True))
    kinds, points = pooling.draw(categories, odds, prior, True, n, np.random.default_rng(0))[1]
    cases = [(kinds == 2, 1 - plain.sum())]
    for f in (0, 1):
        for share in (0.1, 0.5, 1):
            at = min(np.searchsorted(plain[f].cumsum(), share * plain[f].sum()), 399)
            below = points[:, 0] < axes[f][at] + np.diff(axes[f])[0] / 2
            cases.append(((kinds == f) & below, plain[f, : at + 1].sum()))
    for drawn, expected in cases:
        assert abs(drawn.mean() - expected) < 4 * math.sqrt(expected * (1 - expected) / n)


def test_the_draws_as_arrays_are_the_laws_that_they_build():
    """With the bank's tail among them, above a start both below and above the bank's own."""
    rng = np.random.default_rng(0)
    samples = [10 + rng.lognormal(np.where(rng.random(n) < 0.1, 6, 2), 1) for n in (900, 200, 12)]
    banks = fit(*samples, u=10).banks[::40]
    laws = banks.laws[banks.laws["body"] > 0]
    assert {*(laws["start"] > laws["tail_from"])} == {True, False} and len(laws) < banks.laws.size
    hazards = np.linspace(0.05, 12, 60)
    amounts = [[banks.law(i, j).isf(np.exp(-hazards)) for j in range(3)] for i in range(len(banks))]
    np.testing.assert_allclose(np.exp(banks.log_quantiles(hazards)), amounts, rtol=0.03)
    found = banks.hazards(np.array(amounts))
    np.testing.assert_allclose(
        found[..., 20:], np.broadcast_to(hazards, found.shape)[..., 20:], 0.01
    )


def test_the_model_is_the_same_quantile_of_each_categorys_draws():
    rng = np.random.default_rng(0)
    fitted, ranks = fit(*(lognormal(8, 2).rvs(n, rng) for n in (600, 200, 50, 15))), []
    for j, law in enumerate(fitted.laws.values()):
        hazard = math.log(1000 * fitted.evidence.rates[j])
        drawn = np.exp(fitted.banks.log_quantiles(np.array([hazard]))[:, j, 0])
        ranks.append(np.mean(drawn < law.isf(math.exp(-hazard))))
        assert math.isinf(law.var()) == (np.median(fitted.banks.tail_index()[:, j]) >= 0.5)
    assert np.ptp(ranks) < 0.03 and 0.5 < ranks[0] < 0.9


@pytest.mark.filterwarnings("error")
def test_a_prior_beyond_one_familys_range_leaves_the_others_alone():
    x = mid_quantiles(lognormal(8, 2), 500)
    far, without = op.Prior(b=(200, 210)), op.Prior(families=WEAK.families | {"weibull": 0})
    assert tails(fit(x, prior=far))[1] == pytest.approx(tails(fit(x, prior=without))[1], rel=0.05)


@pytest.mark.parametrize(
    ("law", "u"),
    [
        (lognormal(3, 1), 3),
        (gamma(4, 3), 0),
        (weibull(5, 0.4), 0.1),
        (gpd(0.4, 50), 5),
        (burr(20, 3, 0.7), 8),
    ],
    ids=lambda x: type(x).__name__,
)
def test_each_family_is_recognised_in_rich_data_from_the_threshold_up(law, u):
    truth = truncated(law, u)
    fitted = fit(mid_quantiles(truth, 5000), u=u, tail_from=u)
    row = fitted.table.iloc[0]
    assert (row["family"], row["verdict"]) == (type(law).__name__, "adequate")
    low, _, high = tails(fitted)
    assert low < truth.isf(1e-3) < high < 2 * low and low < fitted.laws["0"].isf(1e-3) < high
    assert fitted.candidates["weight"].sum() == pytest.approx(1)
    weighed = fit(mid_quantiles(truth, 5000), u=u)
    low, _, high = tails(weighed)
    assert low < truth.isf(1e-3) < high and low < weighed.laws["0"].isf(1e-3) < high


@pytest.mark.parametrize("n", [400, 200_000])
def test_draws_have_the_known_standard_errors(n):
    fitted = fit(mid_quantiles(lognormal(8, 0.5), n), family="lognormal", prior=None)
    sigma, mu = fitted.banks.tail(fitted.banks.laws[:, 0])[1]
    errors = 0.5 / np.sqrt([n, 2 * n])
    # Keeping only some ranks of the amounts may cost a tenth of the precision.
    ratios = np.array([mu.std(), sigma.std()]) / errors
    assert (ratios > 1 - 4 / math.sqrt(2 * len(mu))).all() and (ratios < 1.2).all()
    assert (abs(np.array([mu.mean() - 8, sigma.mean() - 0.5])) < errors / 2).all()


def test_truncation_is_allowed_for():
    x = mid_quantiles(truncated(lognormal(8, 2), 10_000), 1000)

    def loss(p):
        return stats.norm.logsf(math.log(10_000), *p) - stats.norm.logpdf(np.log(x), *p).mean()

    best = optimize.minimize(loss, (8, 2))
    errors = np.sqrt(np.diag(best.hess_inv) / len(x))
    law = fit(x, u=10_000, family="lognormal").laws["0"].base
    assert (abs(np.array([law.mu, law.sigma]) - best.x) < errors / 2).all()
    assert concerned(fit(x, family="lognormal"), "floor") == [("0",)]


def test_a_thin_category_leans_on_the_rest_and_a_rich_one_can_differ():
    usual, heavy, thin = (mid_quantiles(gpd(k, 10), n) for k, n in [(0.2, 400), (1, 400), (0.2, 6)])
    pooled = fit(usual, 2 * usual, 3 * usual, heavy, thin)
    alone = fit(thin, usual, pooled=False)
    (low, _, high), (lowest, _, highest) = tails(pooled, 4), tails(alone)
    assert low < gpd(0.2, 10).isf(1e-3) < high and high / low < highest / lowest
    low, _, high = tails(pooled, 3)
    assert tails(pooled, 2)[2] < low < gpd(1, 10).isf(1e-3) < high
    assert concerned(pooled, "few losses") == [("4",)]


def test_light_tails_come_out_light():
    rng, truth = np.random.default_rng(0), weibull(10, 1.2)
    fitted = fit(*(truth.rvs(n, rng) for n in (500, 300, 150, 30, 8)))
    assert all(law.isf(1e-4) < 3 * truth.isf(1e-4) for law in fitted.laws.values())


def test_the_prior_matters_to_thin_data_and_yields_to_rich():
    light = op.Prior(k=(0.05, 0.15), families={"gpd": 1})
    heavy = op.Prior(k=(0.9, 1), families={"gpd": 1})
    few, many = (mid_quantiles(gpd(0.5, 10), n) for n in (10, 20_000))
    assert tails(fit(few, prior=heavy))[1] > 10 * tails(fit(few, prior=light))[1]
    for prior in (light, heavy, None):
        low, _, high = tails(fit(many, prior=prior))
        assert low < gpd(0.5, 10).isf(1e-3) < high


def test_trifling_losses_do_not_choose_the_tail():
    x = mid_quantiles(lognormal(8, 2.5), 2000)
    spoiled = np.r_[x[:300] / 1000, x[300:]]
    assert tails(fit(spoiled)) == pytest.approx(tails(fit(x)), rel=0.1)  # the draws' own noise


def test_infinite_moments_are_reported():
    fitted = fit(mid_quantiles(gpd(1.3, 10), 3000), family="gpd")
    assert fitted.laws["0"].mean() == math.inf and effects(fitted, "infinite moment") == [2]
    fitted = fit(mid_quantiles(stats.pareto(1.5), 1000), u=1, family="pareto")
    assert fitted.laws["0"].excess.k == pytest.approx(1 / 1.5, abs=1 / 1.5 / math.sqrt(1000))
    assert effects(fitted, "infinite moment") == [0]


def test_a_family_that_is_asked_for_is_used_and_judged():
    x = mid_quantiles(lognormal(3, 1), 500)
    assert concerned(fit(x, family="weibull"), "family") == [(), ("0",)]
    assert effects(fit(x, family="pareto"), "family") == [0]  # it needs a threshold above 0


def test_the_currency_unit_does_not_matter():
    x = truncated(burr(20, 2, 0.8), 10).rvs(300, rng=0)
    one, other = fit(x, u=10), fit(x * 1.7e9, u=1.7e10)
    assert tails(other) == pytest.approx(1.7e9 * tails(one), rel=1e-4)
    assert other.laws["0"].isf(1e-4) == pytest.approx(1.7e9 * one.laws["0"].isf(1e-4), rel=1e-4)


def test_anderson_darling_matches_scipy():
    x = np.sort(gamma(2, 1).rvs(50, rng=0))
    known = {"a": 2, "loc": 0, "scale": 1}
    theirs = stats.goodness_of_fit(stats.gamma, x, known_params=known, n_mc_samples=9, rng=0)
    assert judge(gamma(2, 1), x, 0)["anderson_darling"] == pytest.approx(theirs.statistic)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("x", "u", "kind"),
    [
        (np.r_[[500] * 300, mid_quantiles(stats.pareto(1, scale=500), 100)], 500, "heap"),
        ([500] * 200 + [900], 500, "heap"),
        ([1] * 100 + [2] * 100, 0, "heap"),
        (np.minimum(mid_quantiles(lognormal(3, 2), 500), 100), 0, "limit"),
        (np.r_[mid_quantiles(lognormal(3, 1), 300), 1e12], 0, "tail too light"),
        ([1.1, 1.2, 1.3, 1.5, 2, 3, 1000], 1, "one large loss"),
        (1e6 + np.arange(30), 0, "few losses"),
        (1e6 + np.arange(30), 1e6, "few losses"),
        (np.geomspace(1e-9, 1e15, 40), 0, "few losses"),
        ([10], 10, "few losses"),
        ([10, 10], 10, "few losses"),
        ([7], 0, "few losses"),
        ([7] * 300, 7, "constant amount"),
    ],
)
def test_awkward_amounts_get_a_law_and_a_warning(x, u, kind):
    fitted = fit(x, u=u)
    assert concerned(fitted, kind) and fitted.candidates["law"].iloc[0] == fitted.laws["0"]
    assert all(
        u * (1 - 1e-12) <= fitted.banks.law(i, 0).ppf(0.5) < math.inf for i in range(0, 2000, 20)
    )


def test_equal_amounts_stay_out_of_the_pool():
    fitted = fit([7] * 30, mid_quantiles(lognormal(3, 1), 99))
    assert tails(fitted) == pytest.approx(7) and fitted.table["family"]["0"] == "constant"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": (1, 0.5)}, r"k must be a range \(low, high\), got \(1, 0.5\)"),
        ({"sigma": 2}, "sigma must be a range"),
        ({"b": (0, 1)}, "each end of b must be .* got 0"),
        ({"families": {"normal": 1}}, "families must give weights to some of"),
        ({"families": {"gpd": -1}}, r"families\['gpd'\] must be"),
    ],
)
def test_a_bad_prior_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        op.Prior(**options)


@pytest.mark.parametrize(("k", "doubted"), [(0.8, True), (0.3, False)])
def test_a_hint_of_a_bend_is_enough_where_the_tail_is_heavy(k, doubted):
    law = gpd(k, 10)
    x = law.isf(np.arange(1000, 3.4, -1) / 1000)  # it expects four losses above the largest
    facts = {"tail_events": len(x), "tail_from": 0, "largest": x[-1]}
    row = pd.Series({"family": "gpd", "verdict": "adequate", **facts}, name="x")
    fit = SimpleNamespace(names=["x"], laws={"x": law}, evidence=Evidence({"x": x}, [1], 0))
    kinds = [found.kind for found in findings._on_misfit(fit, row, ["x"])]
    assert ("tail too heavy" in kinds) == doubted
