"""One run of a chapter: its seed and scale, where its work goes, and what it has finished."""

import hashlib
import json
import os
import sys
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import scipy

from .._base import validate as _validate
from .._base.files import write_file
from .._base.parallel import as_finished

Item = TypeVar("Item")
PROGRESS_VARIABLE = "OPRISK_PROGRESS"
PROGRESS_PREFIX = "[progress] "


def require(name: str, value: Any, allowed: str, test: Callable[[float], bool]) -> None:
    """Refuse a parameter unless it is a number that passes ``test``, which ``allowed`` words."""
    _validate.number(name, value, allowed, test)


def require_positive(**parameters: Any) -> None:
    for name, value in parameters.items():
        _validate.positive(name, value)


def require_correlation(**parameters: Any) -> None:
    for name, value in parameters.items():
        _validate.correlation(name, value)


@cache
def _code_fingerprint() -> str:
    """Change whenever the library or its random generators may have changed."""
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _compute(task: tuple[Callable[..., Any], tuple[Any, ...], list[int]]) -> str:
    function, arguments, seed = task
    result = function(*arguments, np.random.default_rng(seed)) if seed else function(*arguments)
    return json.dumps(result, default=lambda array: array.tolist())


def _recall(path: Path | None) -> str | None:
    try:
        if path:
            json.loads(text := path.read_text("utf-8"))
            return text
    except (OSError, ValueError):
        pass  # a point that is missing or damaged is computed again
    return None


@dataclass(frozen=True)
class Run:
    """The parameters that every chapter has. The manual describes them."""

    seed: int
    scale: str
    workers: int = 0
    scheduler: str = ""
    checkpoints: str = ""

    def __post_init__(self) -> None:
        for name in ("seed", "workers"):
            object.__setattr__(self, name, _validate.whole(name, getattr(self, name), least=0))
        if self.scale not in ("quick", "paper"):
            raise ValueError(f"scale must be 'quick' or 'paper', got {self.scale!r}")
        with self._cluster():
            pass  # fail now, not in the middle of the chapter

    def size(self, quick: Item, paper: Item) -> Item:
        return quick if self.scale == "quick" else paper

    def rng(self, label: str) -> np.random.Generator:
        """A generator of its own for each label, so that cells do not disturb each other."""
        return np.random.default_rng(self._seed(label))

    def track(self, label: str, items: Iterable[Item], total: int) -> Iterator[Item]:
        """Report progress on long work. A plain quick run stays silent, for nbval's sake."""
        wanted = self.scale == "paper" or os.environ.get(PROGRESS_VARIABLE)
        began = shown = time.monotonic()
        if self.scale == "paper":
            print(f"{PROGRESS_PREFIX}{label}: {total} to do", file=sys.stderr, flush=True)
        for done, item in enumerate(items, 1):
            yield item
            now = time.monotonic()
            if done == 1:
                first = now  # the first item may pay for work that all share, so it sets no pace
            if wanted and (now - shown > 5 or (done == total and shown > began)):
                line = f"{label}: {done} of {total} in {timedelta(seconds=round(now - began))}"
                if 1 < done < total:
                    left = (now - first) * (total - done) / (done - 1)
                    line += f", about {timedelta(seconds=round(left))} left"
                print(PROGRESS_PREFIX + line, file=sys.stderr, flush=True)
                shown = now

    def sweep(
        self,
        label: str,
        function: Callable[..., Any],
        points: Sequence[tuple[Any, ...]],
        random: bool = True,
    ) -> list[Any]:
        """Return ``function(*point, rng)`` for each point, as plain numbers, lists and dicts.

        With ``random=False`` the function is given no ``rng``.

        A kept point is found again by its function, arguments and seed. So ``function`` must be
        one of the library's, and the ``repr`` of a point must say everything about it.
        """
        seeds = [[*self._seed(label), i] if random else [] for i in range(len(points))]
        paths = [self._path(function, *pair) for pair in zip(points, seeds, strict=True)]
        results = {i: text for i, path in enumerate(paths) if (text := _recall(path))}
        missing = [i for i in range(len(points)) if i not in results]
        tasks = [(function, points[i], seeds[i]) for i in missing]
        workers = 1 if self.scheduler else self.workers or min(os.cpu_count() or 1, 8)
        with (
            self._cluster() as executor,
            closing(as_finished(_compute, tasks, workers, executor)) as finished,
        ):
            for place, text in self.track(label, finished, len(tasks)):
                results[missing[place]] = text
                if path := paths[missing[place]]:
                    write_file(path, text)
        return [json.loads(results[i]) for i in range(len(points))]

    def _seed(self, label: str) -> list[int]:
        return [self.seed, zlib.crc32(label.encode())]

    def _path(self, function: Callable[..., Any], point: Any, seed: list[int]) -> Path | None:
        folder = self.checkpoints or self.size("", ".oprisk-checkpoints")
        if not folder:
            return None
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(
                f"checkpoints must be a folder, got {folder!r}: {error.strerror}"
            ) from None
        with np.printoptions(floatmode="unique", threshold=sys.maxsize):
            settings = repr((function.__module__, function.__qualname__, point, seed))
        key = hashlib.sha256((_code_fingerprint() + settings).encode()).hexdigest()
        return Path(folder) / f"{key[:32]}.json"

    @contextmanager
    def _cluster(self) -> Iterator[Executor | None]:
        if not self.scheduler:
            yield None
            return
        try:
            from distributed import Client
        except ImportError:
            raise ValueError("scheduler needs Dask: install oprisk with its [dask] extra") from None
        try:
            client = Client(self.scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise ValueError(
                f"scheduler must be the address of a running Dask scheduler, got {self.scheduler!r}"
            ) from error
        with client:
            yield client.get_executor(pure=False)
