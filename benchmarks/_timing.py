"""Side-by-side timing, and the row that each benchmark reports."""

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

SEED, HISTORIES = 2028, 40  # of the studies; no estimator was tuned on this seed

# A program that runs some code and prints its peak memory in bytes, on Linux or macOS. A new
# program inherits its parent's peak on Linux and a fork does not, so it forks first.
PEAK_MEMORY = """
import os, resource, sys
if os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
{}
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
"""


class Row(NamedTuple):
    work: str
    beside: str
    measured: str
    target: str
    met: bool


def show(name: str, rows: Iterable[Row]) -> str:
    """Print a Markdown table as its rows come, and return it."""
    lines = ["| Work | Beside | Measured | Target | Met |", "|---|---|---|---|---|"]
    print(f"\n## {name}\n", *lines, sep="\n")
    for *cells, met in rows:
        lines.append(f"| {' | '.join(cells)} | {'yes' if met else 'NO'} |")
        print(lines[-1], flush=True)
    return "\n".join(lines)


def side_by_side(*tasks: Callable[[], object], rounds: int = 5) -> list[float]:
    """Best seconds of each task. Tasks take turns, so a busy moment hits them alike."""
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for i, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            best[i] = min(best[i], time.perf_counter() - start)
    return best
