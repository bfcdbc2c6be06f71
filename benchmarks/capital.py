"""Value at risk: beside two other packages, and beside this library's own simulation.

Each peer gets the grid that suits it best, found by a search that knows the answer and is not
timed. This library is told nothing, and its time includes finding a grid and estimating its error.
"""

import math
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version

import numpy as np

import oprisk_lib as op

from ._timing import Row, side_by_side

LEVEL, RTOL = 0.999, 1e-4
ANSWER = 5853.06  # Poisson(100), lognormal(0, 2): Shevchenko (2010)

Peer = Callable[[int, float], float]


def ours() -> float:
    model = op.Model({"losses": op.Category(op.Poisson(100), op.severity.lognormal(0, 2))})
    return op.loss_distribution(model, rtol=RTOL).value_at_risk(LEVEL)


def with_aggregate(log2: int, step: float) -> float:
    """Built directly, which skips its parser, and with its tail not renormalised."""
    from aggregate import Aggregate

    law = Aggregate("", exp_en=100, sev_name="lognorm", sev_a=2, sev_scale=1, freq_name="poisson")
    law.update(log2=log2, bs=step, normalize=False)
    return float(law.q(LEVEL))


def with_gemact(log2: int, step: float) -> float:
    """With its mean-preserving grid and its tilting."""
    from gemact import Frequency, LossModel, Severity

    law = LossModel(
        frequency=Frequency(dist="poisson", par={"mu": 100}),
        severity=Severity(dist="lognormal", par={"scale": 1, "shape": 2}),
        aggr_loss_dist_method="fft",
        sev_discr_method="localmoments",
        n_aggr_dist_nodes=1 << log2,
        n_sev_discr_nodes=1 << log2,
        sev_discr_step=step,
        tilt=True,
    )
    return float(law.ppf(LEVEL))


def smallest_grid(peer: Peer) -> tuple[int, float]:
    """The fewest points that reach the accuracy, over steps that are powers of two.

    Both peers answer with a grid point, so a coarse grid can hit the answer by luck. A grid counts
    only if half its step is within the tolerance.
    """
    widest = math.floor(math.log2(2 * RTOL * ANSWER))
    for log2 in range(8, 21):
        for step in 2.0 ** np.arange(widest, widest - 5, -1):
            if step * 2**log2 > ANSWER and abs(peer(log2, float(step)) / ANSWER - 1) <= RTOL:
                return log2, float(step)
    raise RuntimeError(f"{peer.__name__} reaches {RTOL:g} on no grid")


def beside_peers() -> list[Row]:
    import gemact  # noqa: F401
    import twiggy

    twiggy.emitters.clear()  # GEMAct sets this logger up to report on every call
    assert abs(ours() / ANSWER - 1) <= RTOL
    peers = {"aggregate": with_aggregate, "GEMAct": with_gemact}
    with warnings.catch_warnings(action="ignore"):
        grids = {name: smallest_grid(peer) for name, peer in peers.items()}
        tasks = [partial(peers[name], *grid) for name, grid in grids.items()]
        own, *others = side_by_side(ours, *tasks, rounds=30)
    return [
        Row(
            "99.9% VaR of Poisson(100)–lognormal(0, 2) to 1e-4, from a new model",
            f"{name} {version(name)} on {1 << log2:,} points",
            f"{seconds / own:.1f}× faster ({own * 1e3:.1f} ms against {seconds * 1e3:.1f} ms)",
            "10× faster",
            seconds >= 10 * own,
        )
        for (name, (log2, _)), seconds in zip(grids.items(), others, strict=True)
    ]


def seven_categories() -> op.Model:
    """ORX's rates and mean losses, lognormal with σ = 2, each with a memory of its own."""
    rows = zip(op.orx.summary().iterrows(), np.geomspace(0.1, 2, 7), strict=True)
    categories = {
        str(name): op.Category(
            op.ShotNoise(row["mean"] / (tau * 20), tau, 20),
            op.severity.lognormal(math.log(row["severity"]) - 2, 2),
        )
        for (name, row), tau in rows
    }
    return op.Model(categories, c=0.5)


def beside_simulation() -> Row:
    """The simulation runs for as many years as make its standard error 1%."""
    model = seven_categories()
    law = op.loss_distribution(model)
    value = law.value_at_risk(LEVEL)
    change = law.cdf(1.005 * value) - law.cdf(0.995 * value)  # in probability, over 1% of the VaR
    years = round(LEVEL * (1 - LEVEL) / change**2)
    exact, simulated = side_by_side(
        lambda: op.loss_distribution(model, rtol=RTOL).value_at_risk(LEVEL),
        lambda: np.quantile(op.simulate(model, years, rng=0).sum(axis=1), LEVEL),
        rounds=1,
    )
    return Row(
        "Seven-category total VaR to 1e-4",
        f"own simulation to a standard error of 1% ({years:,} years)",
        f"{simulated / exact:,.0f}× faster ({exact * 1e3:.0f} ms against {simulated:.0f} s)",
        "faster",
        exact < simulated,
    )


def with_a_swing() -> Row:
    still, swings = seven_categories(), (op.Swing(0.3, 0.5 + n / 100) for n in range(5))

    def work() -> float:  # a new swing each time, so that nothing is cached
        model = op.Model(still.categories, c=0.5, swing=next(swings))
        return op.loss_distribution(model).value_at_risk(LEVEL)

    (seconds,) = side_by_side(work, rounds=5)
    return Row("The same with a swing of 30%", "–", f"{seconds:.2f} s", "1 s", seconds < 1)


def given_rates() -> Row:
    model = seven_categories()
    rates = {name: 1.5 * x.frequency.rate for name, x in model.categories.items()}
    given, usual = side_by_side(
        lambda: op.loss_distribution(model, rates=rates).value_at_risk(LEVEL),
        lambda: op.loss_distribution(model).value_at_risk(LEVEL),
        rounds=10,
    )
    result = f"{given / usual:.2f}× the time"
    return Row("The same, given today's rates", "without", result, "1.5×", given <= 1.5 * usual)


def net_of_insurance(deductible: float = 500, limit: float = 2000) -> Row:
    from aggregate import Aggregate

    kept = op.severity.insured(op.severity.lognormal(0, 2), deductible, limit)
    own = op.loss_distribution(op.Category(op.Poisson(100), kept)).value_at_risk(LEVEL)
    book = {"exp_en": 100, "sev_name": "lognorm", "sev_a": 2, "sev_scale": 1}
    policy = {"occ_reins": [(1, limit, deductible)], "occ_kind": "net of"}
    with warnings.catch_warnings(action="ignore"):
        law = Aggregate("", freq_name="poisson", **book, **policy)
        law.update(log2=22, bs=1 / 16, normalize=False)
    theirs = float(law.q(LEVEL))
    return Row(
        f"Poisson(100)–lognormal(0, 2), net of {limit:,} above {deductible} on each loss",
        f"aggregate {version('aggregate')}",
        f"VaR {own:,.2f} against {theirs:,.2f}",
        f"equal to {RTOL:g}",
        abs(own / theirs - 1) <= RTOL,
    )


def run() -> list[Row]:
    rows = [*beside_peers(), net_of_insurance(), beside_simulation()]
    return [*rows, with_a_swing(), given_rates()]
