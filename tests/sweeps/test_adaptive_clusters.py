"""A cluster that starts with no workers grows to suit a sweep."""

import os
import signal
import sys
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

from guaranty.pipeline import sweep
from guaranty.pricers import ArrayFormula, Model, Output, Parameter

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def waiting_spec(folder, wanted, cells):
    """Blocks take 0.2 s until `wanted` workers have each taken one, and then no time."""
    folder.mkdir()

    def double(x):
        from contextlib import suppress

        from distributed import get_worker

        with suppress(ValueError):  # the driver times a cell too
            (folder / str(get_worker().name)).touch()
            time.sleep(0.2 * (len(os.listdir(folder)) < wanted))  # noqa: PTH208
        return 2 * x

    model = Model(
        "waiting",
        parameters=[Parameter("x", "ratio", "any number")],
        outputs=[Output("double", "ratio", "twice that")],
        formulas=[ArrayFormula(double)],
    )
    return {"model": model, "axes": {"x": np.arange(cells)}}


def threads(folder):
    return LocalCluster(
        n_workers=0, processes=False, threads_per_worker=1, protocol="tcp://", **LOOPBACK
    )


def jobs(folder):
    """dask-jobqueue's stand-in for SLURM and the like, which runs each job script here."""
    handler = signal.getsignal(signal.SIGINT)
    from dask_jobqueue.local import LocalCluster as JobCluster

    signal.signal(signal.SIGINT, handler)  # importing it takes over Ctrl-C, which other tests need
    return JobCluster(
        cores=1,
        memory="2GB",
        nanny=False,
        python=sys.executable,
        local_directory=str(folder),
        scheduler_options=LOOPBACK,
        worker_extra_args=["--host", "127.0.0.1", "--no-dashboard"],
    )


@pytest.mark.parametrize(("start", "workers"), [(threads, 8), (jobs, 2)])
def test_an_adaptive_cluster_grows_to_its_limit(tmp_path, start, workers):
    spec = waiting_spec(tmp_path / "seen", workers, cells=300)
    with start(tmp_path) as cluster, Client(cluster, set_as_default=False) as client:
        cluster.adapt(minimum=0, maximum=workers, interval="200ms")
        cube = sweep(spec, tmp_path / "cube", client, block_cells=1)
    assert len(list((tmp_path / "seen").iterdir())) >= workers
    np.testing.assert_array_equal(cube["double"], 2 * np.arange(300))
