"""The simulator: beside NumPy's floor, beside GEMAct, on two workers, and in memory."""

import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

import oprisk_lib as op

from ._timing import PEAK_MEMORY, Row, side_by_side

FREQUENCY, YEARS = op.ShotNoise(a=1, tau=1.2, gamma=37.5), 500_000
LOSSES = round(FREQUENCY.rate * YEARS)
PAPER_YEARS = 5_000_000  # 50,000 paths of 100 years


def model(severity: op.severity.Severity) -> op.Model:
    return op.Model({"losses": op.Category(FREQUENCY, severity)})


def beside_numpy() -> list[Row]:
    """NumPy fills one small buffer again and again, so that it pays for no fresh memory."""
    rng, buffer = np.random.default_rng(0), np.empty(1 << 16)

    def floor() -> None:
        for _ in range(LOSSES // len(buffer)):
            rng.standard_gamma(20, out=buffer)

    # A sum of gamma losses is one gamma draw. The subclass gives up that shortcut.
    gamma = op.severity.gamma(20, 3)
    one_by_one = type("OneByOne", (type(gamma),), {"_sums": op.severity.Severity._sums})(20, 3)
    numpy, summed, each = side_by_side(
        floor,
        lambda: op.simulate(model(gamma), YEARS, rng=0),
        lambda: op.simulate(model(one_by_one), YEARS, rng=0),
    )
    return [
        Row(
            f"Yearly totals, Gamma(20, 3), one worker, {how}",
            "NumPy drawing as many severities",
            f"{seconds / numpy:.2f}× the time ({YEARS / seconds:,.0f} years a second)",
            "at most 1.5×",
            seconds <= 1.5 * numpy,
        )
        for how, seconds in [("as shipped", summed), ("made to draw every loss", each)]
    ]


def beside_gemact() -> Row:
    import gemact
    import twiggy

    twiggy.emitters.clear()  # GEMAct sets this logger up to report on every call
    years = 50_000

    def theirs() -> None:
        gemact.LossModel(
            frequency=gemact.Frequency(dist="poisson", par={"mu": FREQUENCY.rate}),
            severity=gemact.Severity(dist="lognormal", par={"scale": 1, "shape": 2}),
            aggr_loss_dist_method="mc",
            n_sim=years,
            random_state=1,
        )

    peer, ours = side_by_side(
        theirs, lambda: op.simulate(model(op.severity.lognormal(0, 2)), years, rng=0)
    )
    each = 1e9 / (years * FREQUENCY.rate)
    return Row(
        "Yearly totals, lognormal, one worker",
        f"GEMAct {version('gemact')} Monte Carlo of Poisson losses",
        f"{peer / ours:.1f}× faster ({ours * each:.0f} ns a loss against {peer * each:.0f})",
        "3× faster",
        peer >= 3 * ours,
    )


def on_two_workers(name: str, severity: op.severity.Severity) -> Row:
    """Two processes are timed too. They share no lock, so they show what the machine can give."""
    results = {}

    def task(key: str, **options: Any) -> None:
        results[key] = op.simulate(model(severity), 4 * YEARS, rng=0, **options)

    with ProcessPoolExecutor(2) as pool:
        one, two, apart = side_by_side(
            partial(task, "one"),
            partial(task, "threads", workers=2),
            partial(task, "processes", executor=pool),
            rounds=12,
        )
    same = all(results["one"].equals(x) for x in results.values())
    return Row(
        f"Two workers, {name}",
        f"one (two processes gain {one / apart:.2f}×)",
        f"{one / two:.2f}× faster, {'identical' if same else 'DIFFERENT'} results",
        "1.6×, identical",
        same and one >= 1.6 * two,
    )


def _peak(call: str, years: int) -> float:
    """Megabytes that a fresh process needs, less the result's own."""
    code = PEAK_MEMORY.format(
        f"import oprisk_lib as op\nfrom benchmarks.simulation import model\n"
        f"m, years = model(op.severity.lognormal(0, 2)), {years}\nresult = {call}"
    )
    code += "\nprint(result.memory_usage().sum())"
    peak, result = map(int, subprocess.check_output([sys.executable, "-c", code]).split())
    return (peak - result) / 1e6


def memory() -> list[Row]:
    calls = {
        "exact": "op.simulate(m, years, rng=0)",
        "stepped": "op.published.simulate(m, 100, paths=years // 100, rng=0, workers=2)",
    }
    rows = []
    for name, call in calls.items():
        small, large = _peak(call, PAPER_YEARS // 10), _peak(call, PAPER_YEARS)
        rows.append(
            Row(
                f"Memory of a paper-scale point, {name}, apart from the result",
                f"a tenth of the years ({small:.0f} MB)",
                f"{large:.0f} MB",
                "flat; under 1 GB",
                large < min(1.25 * small, 1000),
            )
        )
    return rows


def run() -> list[Row]:
    laws = {"gamma": op.severity.gamma(20, 3), "lognormal": op.severity.lognormal(0, 2)}
    parallel = [on_two_workers(*pair) for pair in laws.items()]
    return [*beside_numpy(), beside_gemact(), *parallel, *memory()]
