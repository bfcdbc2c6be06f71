"""``oprisk report`` and ``oprisk correlation``, from the command line to their files."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from . import banks
from ._timing import Row, side_by_side
from .moving import DAYS, Bank, Level

DATA = Path(__file__).parents[1] / "data"
COMMAND = "import sys; from oprisk_lib._cli import main; sys.exit(main())"


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        rng, cells = np.random.default_rng(0), Path(folder, "cells.csv")
        bank = banks.Bank.draw(rng, banks.lognormal(1.8, 2.5), 56, None)
        events = bank._replace(rates=4 * bank.rates + 1).history(rng)  # no cell is empty
        events.to_csv(cells, index=False)
        simulated = DATA / "simulated_bank.csv"
        many = f"{len(events):,} heavy-tailed losses in {events['category'].nunique()} categories"
        for work, file, limit in [("the simulated bank", simulated, 8.3), (many, cells, 30)]:
            (seconds,) = side_by_side(_command("report", file, folder), rounds=2)
            met = seconds <= limit
            yield Row(f"A report on {work}", "–", f"{seconds:.1f} s", f"{limit} s", met)
        _awkward(rng).to_csv(awkward := Path(folder, "awkward.csv"), index=False)
        tasks = (_command("report", x, folder) for x in (awkward, DATA / "imaginary_bank.csv"))
        slow, usual = side_by_side(*tasks, rounds=2)
        work = "A report with a swing, large clusters and an infinite mean"
        measured = f"{slow:.1f} s, {slow / usual:.1f}× the time"
        yield Row(work, "the example bank's", measured, "3×", slow <= 3 * usual)
        tasks = (
            _command(x, DATA / "imaginary_bank.csv", folder) for x in ("correlation", "report")
        )
        alone, whole = side_by_side(*tasks, rounds=3)
        measured = f"{alone:.1f} s, {alone / whole:.2f}× the time"
        yield Row(
            "Correlations of seven categories", "the report", measured, "0.5×", alone <= whole / 2
        )


def _awkward(rng: np.random.Generator) -> pd.DataFrame:
    """Ten years of six categories, with 20 losses a shock and a tail index of 1.5."""
    rates, taus = np.full(6, 200), np.geomspace(0.01, 0.4, 6)
    events = Bank(rates, np.full(6, 20), taus, c=0.5).history(rng)
    level = Level(0.6, 0.3).path(rng)[DAYS.searchsorted(events["date"])]
    return events.assign(amount=1000 * level * rng.pareto(1 / 1.5, len(events)))


def _command(name: str, file: Path, folder: str) -> Callable[[], object]:
    argv = [sys.executable, "-c", COMMAND, name, str(file), "--out", f"{folder}/out"]
    return partial(subprocess.run, argv, check=True, capture_output=True)
