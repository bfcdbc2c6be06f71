"""A real cluster on loopback: results depend on the seed alone, even when a worker dies."""

import os

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import oprisk_lib as op
from oprisk_lib.notebook import covariances
from oprisk_lib.notebook.run import Run


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_worker_killed_in_mid_run_changes_nothing(client, pair, tmp_path):
    fuse, numbers = tmp_path / "blown", iter(range(10**6))

    class Sabotaged:
        """Dask's executor, but the first worker to take up the fourth task dies holding it."""

        def submit(self, function, task):
            def run(number):
                if number == 3 and not fuse.exists():
                    fuse.write_text(str(os.getpid()), "utf-8")
                    os._exit(1)
                return function(task)

            return executor.submit(run, next(numbers))

    executor, model = client.get_executor(pure=False), op.Model(pair, c=0.8)
    before = client.run(os.getpid).values()
    result = op.simulate(model, 100_000, rng=5, executor=Sabotaged())
    pd.testing.assert_frame_equal(result, op.simulate(model, 100_000, rng=5), check_exact=True)
    client.wait_for_workers(2, timeout=120)
    assert int(fuse.read_text("utf-8")) in set(before) - set(client.run(os.getpid).values())


def test_a_chapter_sweep_on_a_scheduler_equals_a_local_one(client, pair):
    points = [(op.Model(pair, c=c), 500, 0.25, [0.25, 1], 2) for c in (-0.4, 0.2, 0.8)]
    there = Run(3, "quick", scheduler=client.scheduler.address)
    here = Run(3, "quick", workers=1)
    assert there.sweep("x", covariances.by_window, points) == here.sweep(
        "x", covariances.by_window, points
    )
    assert client.cluster.scheduler.n_tasks >= len(points)


def test_an_address_that_is_not_one_is_named():
    with pytest.raises(ValueError, match="scheduler must be the address"):
        Run(0, "quick", scheduler="nonsense://127.0.0.1:1")
