"""``oprisk report`` and ``oprisk correlation``, from the command line to their files."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from . import banks
from ._timing import Row, side_by_side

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
        tasks = (
            _command(x, DATA / "imaginary_bank.csv", folder) for x in ("correlation", "report")
        )
        alone, whole = side_by_side(*tasks, rounds=3)
        measured = f"{alone:.1f} s, {alone / whole:.2f}× the time"
        yield Row(
            "Correlations of seven categories", "the report", measured, "0.5×", alone <= whole / 2
        )


def _command(name: str, file: Path, folder: str) -> Callable[[], object]:
    argv = [sys.executable, "-c", COMMAND, name, str(file), "--out", f"{folder}/out"]
    return partial(subprocess.run, argv, check=True, capture_output=True)
