"""Real scheduler, worker and driver processes, killed at seeded random moments."""

import random
import signal
import time

import numpy as np
import pytest
from dask_processes import Processes, kill, registered, wait_until
from distributed import Client
from outside_model import imported_total, outside_model, outside_spec
from sweeping import assert_same_bits, files, load, markers, merton_spec, write_spec

from guaranty.pipeline import sweep
from guaranty.pipeline.cubes import open_stored
from guaranty.pipeline.sweeps import SweepError, verify
from guaranty.pricers import ArrayFormula, Formula, InputError, register

SPEC = merton_spec(
    axes={
        "volatility": {"start": 0.1, "stop": 0.4, "count": 100},
        "leverage": {"start": 0.5, "stop": 0.9, "count": 100},
        "maturity": {"start": 1, "stop": 5, "count": 100},
    }
)
SMALL_BLOCKS = ("--block-cells", 8000)  # 125 of them

MONTE_CARLO = {
    "model": "cir_vulnerable_guarantee",
    "fixed": {
        **{"assets": 1100, "face": 1000, "rate": 0.067, "guarantor_assets": 1500},
        **{"guarantor_volatility": 0.3, "correlation": 0.3, "rate_volatility": 0.08},
        **{"mean_reversion": 0.23, "long_rate": 0.08, "paths": 512, "steps_per_year": 12},
    },
    "axes": {"volatility": [0.1, 0.2, 0.3, 0.4], "maturity": [1, 2, 3]},
}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    cube = tmp_path_factory.mktemp("undisturbed") / "cube"
    sweep(SPEC, cube)
    return load(cube)


@pytest.fixture(scope="module")
def address(tmp_path_factory, undisturbed):
    """A cluster of two workers, which their nannies replace if they die."""
    with Processes(tmp_path_factory.mktemp("cluster")) as processes:
        address = processes.scheduler().address
        registered(*[processes.worker(address, nanny=True) for _ in range(2)])
        yield address


@pytest.fixture
def processes(tmp_path):
    write_spec(tmp_path / "spec.toml", SPEC)
    with Processes(tmp_path) as started:
        yield started


def drive(processes, *options):
    return processes.guaranty("sweep", "spec.toml", "--out", "cube", *SMALL_BLOCKS, *options)


def reach_a_random_moment(driver, cube, chance):
    """Some blocks further on, and then some way into the next."""
    goal = len(markers(cube)) + chance.randint(1, 30)
    wait_until(lambda: len(markers(cube)) >= goal or driver.poll() is not None, "some blocks")
    time.sleep(chance.uniform(0, 0.01))
    assert driver.poll() is None, driver.output()


def assert_resumes(cube, undisturbed, **options):
    assert not open_stored(cube).finished
    assert not verify(cube).damage
    sweep(SPEC, cube, **options)
    assert verify(cube).sound
    assert_same_bits(load(cube), undisturbed)
    assert not list(cube.rglob("*.partial"))


def test_killing_the_driver(processes, address, undisturbed, tmp_path):
    cube, chance = tmp_path / "cube", random.Random(1)
    for options in (["--workers", 2], ["--scheduler", address], ["--workers", 1]):
        driver = drive(processes, *options)
        reach_a_random_moment(driver, cube, chance)
        kill(driver)
    assert_resumes(cube, undisturbed, scheduler=address)


def test_the_scheduler_holds_a_job_once_and_only_while_its_driver_lives(
    processes, address, tmp_path
):
    def held(dask_scheduler):
        import pickle

        tasks = [len(pickle.dumps(task.run_spec)) for task in dask_scheduler.tasks.values()]
        return [*map(len, dask_scheduler.task_metadata.values())], max(tasks, default=0)

    axes = {"volatility": {"start": 0.1, "stop": 0.4, "count": 100_000}, "leverage": [0.5, 0.9]}
    write_spec(tmp_path / "spec.toml", merton_spec(axes=axes | {"maturity": [1, 2, 3, 4, 5]}))
    with Client(address, set_as_default=False) as client:
        driver = drive(processes, "--scheduler", address)
        wait_until(lambda: markers(tmp_path / "cube"), "a block")
        driver.send_signal(signal.SIGSTOP)
        (job,), largest_task = client.run_on_scheduler(held)
        assert job > 800_000 and 0 < largest_task < 2000
        kill(driver)
        wait_until(lambda: not client.run_on_scheduler(held)[0], "the job to be dropped")

        sweep(tmp_path / "spec.toml", tmp_path / "cube", client)
        assert not client.run_on_scheduler(held)[0]


def test_killing_a_worker_and_then_the_scheduler(processes, undisturbed, tmp_path):
    cube, chance = tmp_path / "cube", random.Random(2)
    scheduler = processes.scheduler()
    workers = [processes.worker(scheduler.address) for _ in range(2)]
    registered(*workers)

    driver = drive(processes, "--scheduler", scheduler.address)
    reach_a_random_moment(driver, cube, chance)
    kill(workers[0])
    assert driver.wait(120) == 0, driver.output()
    assert_same_bits(load(cube), undisturbed)

    cube.rename(tmp_path / "first")
    driver = drive(processes, "--scheduler", scheduler.address)
    reach_a_random_moment(driver, cube, chance)
    kill(scheduler)
    assert driver.wait(120) == 1
    said = driver.output()
    assert "scheduler was lost" in said and "resume" in said and "Traceback" not in said
    assert_resumes(cube, undisturbed, workers=3)


def test_ctrl_c_stops_cleanly(processes, undisturbed, tmp_path):
    driver = drive(processes)
    reach_a_random_moment(driver, tmp_path / "cube", random.Random(3))
    driver.send_signal(signal.SIGINT)
    assert driver.wait(120) == 130
    assert "resume" in driver.output() and "Traceback" not in driver.output()
    assert_resumes(tmp_path / "cube", undisturbed)


def test_a_real_write_failure_stops_cleanly(processes, undisturbed, tmp_path):
    limited = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000));"
        "from guaranty.pipeline.cli import main; main()"
    )
    driver = processes.python("-Bc", limited, "sweep", "spec.toml", "--out", "cube", *SMALL_BLOCKS)
    assert driver.wait(120) == 1
    assert "disk is full" in driver.output() and "Traceback" not in driver.output()
    assert_resumes(tmp_path / "cube", undisturbed)


def test_two_driver_processes_share_a_cube(processes, address, undisturbed, tmp_path):
    drivers = [drive(processes), drive(processes, "--scheduler", address)]
    assert [driver.wait(120) for driver in drivers] == [0, 0], [d.output() for d in drivers]
    assert verify(tmp_path / "cube").sound
    assert_same_bits(load(tmp_path / "cube"), undisturbed)


def test_monte_carlo_is_the_same_however_it_is_cut_and_wherever_it_runs(address, tmp_path):
    sweep(MONTE_CARLO, tmp_path / "whole", block_cells=12, workers=1)
    sweep(MONTE_CARLO, tmp_path / "threads", block_cells=4, workers=3)
    sweep(MONTE_CARLO, tmp_path / "cluster", block_cells=1, scheduler=address)
    whole = load(tmp_path / "whole")
    assert (whole.guarantee_error > 0).all()
    assert_same_bits(load(tmp_path / "threads"), whole)
    assert_same_bits(load(tmp_path / "cluster"), whole)


def test_a_solved_cube_with_sensitivities_is_the_same_on_worker_processes(address, tmp_path):
    spec = merton_spec(
        axes={"volatility": [0.1, 0.2, 0.3], "maturity": [1, 5], "debt": [60, 80]},
        solve={"parameter": "face", "target": "debt"},
        sensitivities=["volatility"],
    )
    sweep(spec, tmp_path / "whole", block_cells=12)
    sweep(spec, tmp_path / "cluster", block_cells=1, scheduler=address)
    assert_same_bits(load(tmp_path / "cluster"), load(tmp_path / "whole"))


def test_a_model_registered_outside_the_package_runs_on_worker_processes(address, tmp_path):
    def total(x: float, y: float) -> float:
        return x * x + y

    register(outside_model(tmp_path, Formula(total)))
    sweep(outside_spec("outside"), tmp_path / "cube", scheduler=address, block_cells=2)
    found = load(tmp_path / "cube")
    np.testing.assert_array_equal(found.total, found.x**2 + found.y)


def test_workers_that_cannot_see_the_store_are_found_before_anything_is_written(address):
    from fsspec import filesystem

    with pytest.raises(InputError, match=r"2 of 2 workers.* does not see memory://private"):
        sweep(merton_spec(), "memory://private", scheduler=address)
    assert not filesystem("memory").find("private")


def test_workers_that_lack_a_models_module_are_found(address, tmp_path):
    model = outside_model(tmp_path, ArrayFormula(imported_total, "total"))
    with pytest.raises(InputError, match=r"cannot load the sweep .*'outside_model'"):
        sweep(outside_spec(model), tmp_path / "new" / "cube", scheduler=address)
    assert not (tmp_path / "new").exists()


def test_workers_with_other_code_are_found_before_a_cube_is_overwritten(address, cube, monkeypatch):
    before = files(cube)
    monkeypatch.setattr("guaranty.pricers.Model.fingerprint", lambda _: "patched here only")
    with pytest.raises(InputError, match="runs different kernels"):
        sweep(merton_spec(), cube, scheduler=address, overwrite=True)
    assert files(cube) == before


def test_a_block_that_kills_its_workers_costs_only_itself(processes, tmp_path):
    processes.env = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    address = processes.scheduler().address
    processes.worker(address, nanny=True)
    (tmp_path / "crash").touch()
    spec = outside_spec(outside_model(tmp_path), y=[0])
    with pytest.raises(SweepError, match=r"1 block kept failing:\n  x=3 y=0: KilledWorker"):
        sweep(spec, tmp_path / "cube", scheduler=address, block_cells=1)
    assert markers(tmp_path / "cube") == [0, 1, 2, 4, 5]
