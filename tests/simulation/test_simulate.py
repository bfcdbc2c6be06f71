from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import oprisk_lib as op
from oprisk_lib._base import sums as _sums
from oprisk_lib._simulation import intensity as _intensity


@pytest.fixture
def short_blocks(monkeypatch):
    monkeypatch.setattr(_intensity, "BLOCK_WORK", 1)


def trio(c):
    return op.Model(
        {
            "a": op.Category(op.ShotNoise(1.5, 1.3, 30), op.severity.gamma(5, 1)),
            "b": op.Category(op.ShotNoise(4, 0.75, 40), stats.uniform(1, 2)),
            "calm": op.Category(op.Poisson(7), op.severity.lognormal(0, 0.5)),
        },
        c=c,
    )


def check_moments(totals, model, window, agrees):
    centred = totals - model.mean(window).to_numpy()
    for j in range(3):
        agrees(centred[:, j], 0)
        for k in range(j + 1):
            agrees(centred[:, j] * centred[:, k], model.cov(window).iloc[j, k])


@pytest.mark.parametrize("c", [0, 0.8, -0.8])
@pytest.mark.parametrize(("years", "window"), [(3000, 0.02), (20_000, 1), (20_000, 7)])
def test_totals_have_the_exact_moments(c, years, window, agrees):
    model = trio(c)
    check_moments(op.simulate(model, years, window, rng=1).to_numpy(), model, window, agrees)


@pytest.mark.parametrize("c", [0.8, -0.8])
def test_events_have_the_exact_moments(c, agrees):
    model, years = trio(c), 10_000
    events = op.simulate_events(model, years, rng=2)
    assert events.time.is_monotonic_increasing
    assert 0 <= events.time.min() < events.time.max() < years
    totals = events.groupby([events.time // 1, "category"]).amount.sum().unstack(fill_value=0)
    check_moments(totals.to_numpy(), model, 1, agrees)


@pytest.mark.parametrize("c", [0.8, -0.8])
def test_the_start_is_stationary(c, agrees):
    model = trio(c)
    first = np.vstack([op.simulate(model, 1, rng=seed) for seed in range(800)])
    check_moments(first, model, 1, agrees)


@pytest.mark.parametrize("c", [0.8, -0.8])
def test_memory_crosses_block_boundaries(c, short_blocks, agrees):
    model = trio(c).counts()
    size = _intensity.blocks(model, 10_000, 1.0, 0)[0].size
    x = (op.simulate(model, 1000 * size + 1, rng=3).a - model.mean().a).to_numpy()
    neighbours = model.cov(2).a.a / 2 - model.cov(1).a.a
    agrees(x[size - 1 : -1 : size] * x[size::size], neighbours)


def test_rates_have_the_exact_cross_covariance(agrees):
    model = trio(0.8)
    nu = op.simulate_intensity(model, 30_000, 0.5, rng=4) - model.counts().mean()
    a, b = nu.a.to_numpy(), nu.b.to_numpy()
    agrees(a[2:] * b[:-2], model.intensity_cov(1).loc["a", "b"])
    agrees(a[:-2] * b[2:], model.intensity_cov(-1).loc["a", "b"])


def test_thefloored_walk_equals_the_plain_loop():
    rng = np.random.default_rng(0)
    times, jumps = np.sort(rng.uniform(0, 2000, 5000)), rng.choice([-1.0, 1.0], 5000)
    nu, plain = 0.0, []
    for gap, jump in zip(np.diff(times, prepend=0), jumps, strict=True):
        plain.append(nu := max(nu * np.exp(-gap / 0.7) + jump, 0))
    np.testing.assert_allclose(_intensity.floored(times, jumps, 0.7), plain, atol=1e-10)


def test_chunked_sums_equal_plain_sums(monkeypatch):
    monkeypatch.setattr(_sums, "CHUNK", 7)
    counts, values = np.array([0, 3, 4, 0, 0, 20, 1, 0]), iter(range(28))
    sums = _sums.random_sums(counts, lambda n: np.fromiter(values, float, n))
    assert sums[0].tolist() == [
        part.sum() for part in np.split(np.arange(28), counts.cumsum()[:-1])
    ]


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("c", [0.8, -0.8])
def test_results_depend_on_the_seed_alone(c, short_blocks, processes):
    model = trio(c)
    alone = op.simulate(model, 2000, rng=5)
    assert alone.equals(op.simulate(model, 2000, rng=np.random.default_rng(5), workers=3))
    assert alone.equals(op.simulate(model, 2000, rng=5, executor=processes))
    assert not alone.equals(op.simulate(model, 2000, rng=6))


def test_shapes_at_the_edges():
    assert len(op.simulate(trio(0), 0.3, 0.1, rng=0)) == 3
    assert op.simulate(trio(-0.5), 1e-6, 1e-9, rng=0).shape == (1000, 3)
    empty = op.simulate_events(trio(0), 1e-9, rng=0)
    assert empty.empty
    assert list(empty) == ["time", "category", "amount"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"years": 1, "window": 2}, "years must be at least window"),
        ({"years": 1e12}, "limit"),
        ({"years": 1, "workers": 0}, "workers must be"),
        ({"years": 1, "rng": -1}, "rng must be"),
        ({"years": 1, "executor": "local"}, "executor must be"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        op.simulate(trio(0), **arguments)
