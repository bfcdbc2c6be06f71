import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice
from threading import Event

import pytest
from scipy import stats

import oprisk_lib as op
from oprisk_lib._base.parallel import as_finished


def test_a_slow_task_holds_up_no_other():
    go = Event()
    finished = as_finished(lambda x: x if x else go.wait(60), range(20), workers=2)
    assert list(islice(finished, 19)) == [(x, x) for x in range(1, 20)]
    go.set()
    assert list(finished) == [(0, True)]


def test_tasks_are_taken_only_as_there_is_room():
    tasks = count()
    finished = as_finished(abs, tasks, workers=3)
    next(finished)
    finished.close()
    assert next(tasks) == 6


@pytest.mark.parametrize("own", [False, True])
def test_a_failure_reaches_the_caller(own):
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        list(as_finished(lambda x: 1 / x, [2, 1, 0, 3], executor=pool if own else None))


@pytest.mark.parametrize("work", ["fit", "simulate"])
def test_no_worker_thread_touches_the_warning_filters(work, monkeypatch):
    """All threads share them, so two that save and restore them can leave any state behind."""
    threads, enter = [], warnings.catch_warnings.__enter__

    def watched(self):
        threads.append(threading.current_thread())
        return enter(self)

    if work == "fit":
        starts = op.published.orx_starts(1, rng=0)
        op.published.fit_orx(starts[0])  # imports change the filters too, but once
        monkeypatch.setattr(warnings.catch_warnings, "__enter__", watched)
        assert len([*as_finished(op.published.fit_orx, starts, workers=2)]) == 1
    else:
        law = op.severity.truncated(stats.lognorm(1), 1)
        model = op.Model({"x": op.Category(op.Poisson(5), law)})
        monkeypatch.setattr(warnings.catch_warnings, "__enter__", watched)
        assert len(op.simulate(model, 1000, rng=0, workers=2)) == 1000
    assert set(threads) <= {threading.main_thread()}
