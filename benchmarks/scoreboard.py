"""Every study of the fit, and the real records, by one command.

    python -m benchmarks.scoreboard [--seed N] [--histories N] [--ignore KIND]... [FILE]...

To judge a change, choose it on one seed, and report it on another. Each file gives true laws to
the capital study, and years to forecast; name its columns as in ``FILE?amount=Cost&date=Day``.
``--ignore`` shows what a kind of adjustment is worth to those forecasts.
"""

import argparse

from . import (
    capital_study,
    correlation_study,
    forecast_study,
    frequency_study,
    horizon_study,
    real_records,
    sizes_study,
    tail_study,
    verdict_study,
)
from ._timing import HISTORIES, SEED, show

STUDIES = [
    capital_study,
    tail_study,
    frequency_study,
    correlation_study,
    horizon_study,
    forecast_study,
    sizes_study,
    verdict_study,
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scoreboard", description=__doc__)
    parser.add_argument("files", nargs="*", type=real_records.read, metavar="FILE")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--histories", type=int, default=HISTORIES, help="a row")
    parser.add_argument("--ignore", action="append", default=[], metavar="KIND")
    asked = parser.parse_args()
    for study in STUDIES:
        show(study.__name__.rpartition(".")[2], study.run(asked.seed, asked.histories))
    if asked.files:
        show("real laws", capital_study.real_laws(asked.files, asked.seed, asked.histories))
        real_records.report(asked.files, asked.ignore)
