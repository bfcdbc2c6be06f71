"""Side-by-side timing, and the row that each benchmark reports."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    beside: str
    measured: str
    target: str
    met: bool


def side_by_side(*tasks: Callable[[], object], rounds: int = 5) -> list[float]:
    """Best seconds of each task. Tasks take turns, so a busy moment hits them alike."""
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for i, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            best[i] = min(best[i], time.perf_counter() - start)
    return best
