"""Long work shows its progress and can be stopped, and absurd work is refused."""

import math
import re
import signal
import threading

import numpy as np
import pytest
from dask_processes import Processes, wait_until
from model_samples import cell, typical
from numpy.testing import assert_array_equal
from sweeping import write_spec

from guaranty.pipeline import sweep
from guaranty.pipeline.cluster import connect
from guaranty.pipeline.progress import Progress
from guaranty.pricers import MODELS, Formula, InputError, price, sensitivities, solve
from guaranty.pricers.engine import graph, work
from guaranty.pricers.engine.work import Work, watching

CIR = "cir_vulnerable_guarantee"
TERMS = dict(assets=100, volatility=0.2, rate=0.05, guarantor_assets=50, guarantor_volatility=0.2)
TERMS |= dict(correlation=0.3, mean_reversion=0.3, long_rate=0.05, rate_volatility=0.1)
HOURS = TERMS | dict(maturity=10, paths=1e9, steps_per_year=1000)
ABSURD = TERMS | dict(maturity=1000, paths=1e9, steps_per_year=1e4)


def many(name, count, **changes):
    """One cell over and over, so that no memory is needed for the arguments."""
    terms = cell(typical(MODELS[name], 1), 0) | changes
    return price(name, **terms | {"volatility": np.broadcast_to(terms["volatility"], count)})


def slow_sum(x):
    total = 0.0
    for term in range(1_000_000):
        total += math.sin(x * term)
    return total


LONG = {
    "paths": lambda: price(CIR, face=80, **HOURS),
    "steps of one path": lambda: price(CIR, face=80, **ABSURD | {"paths": 512}),
    "solve": lambda: solve(CIR, "face", target={"guarantee": 3}, **HOURS),
    "sensitivities": lambda: sensitivities(CIR, "face", face=80, **HOURS),
    "binomial": lambda: many("binomial_down_and_out_call", 10**5, steps=1e8),
    "jumps": lambda: many("jump_insurance", 10**6, jump_intensity=1e5, maturity=1, jump_size=-1e-4),
    "worthless": lambda: many("jump_debt", 10**5, jump_intensity=1e5, maturity=1, jump_size=-0.9),
    "covenant": lambda: many("collateral_covenant_debt", 10**5, jump_intensity=999, maturity=1),
    "quadrature": lambda: many("hjm_loan_book_insurance", 10**6),
    "a user's": lambda: graph.evaluate(
        [Formula(slow_sum, work=1e6)], {"x": np.ones(10**5)}, ["slow_sum"], "a sum"
    ),
}


class EnoughError(Exception):
    pass


@pytest.mark.parametrize("compute", LONG.values(), ids=LONG)
def test_long_work_reports_early_and_stops_when_told(compute):
    shares = []

    def watcher(work):
        shares.append(work.share)
        if work.seconds:
            raise EnoughError

    with pytest.raises(EnoughError), watching(watcher):
        compute()
    assert 0 < shares[-1] < 0.2


def test_reports_leave_the_bits_alone():
    given, shares = TERMS | dict(maturity=1, paths=1e6), []
    with watching(lambda work: shares.append(work.share)):
        together = price(CIR, "guarantee", face=[70, 80, 90], **given)["guarantee"]
    assert shares == sorted(shares) and 0 < shares[0] < 1
    assert_array_equal(together[1], price(CIR, "guarantee", face=80, **given)["guarantee"])


def test_the_share_done_allows_for_unequal_cells():
    def watcher(work):
        raise EnoughError(work.share)

    given = HOURS | {"paths": [4] * 999 + [1e9], "steps_per_year": [1] * 999 + [1000]}
    with pytest.raises(EnoughError) as stopped, watching(watcher):
        price(CIR, "guarantee_error", face=80, **given)
    assert stopped.value.args[0] < 0.01


def test_work_within_a_step_counts_towards_it():
    shares = []
    with watching(lambda work: shares.append(work.share)), Work("outer", 10) as outer:
        with outer.step(2):
            pass
        with outer.step(8), Work("inner", 4) as inner, inner.step(1):
            pass
    assert shares == [0.2, 0.4, 1.0]


def test_ctrl_c_stops_a_python_call_after_it_has_shown_progress(monkeypatch, capsys):
    def show(self, seconds_left, shown=Work._show):
        shown(self, seconds_left)
        # From another thread, so that it arrives while machine code runs.
        if not timer.ident:
            timer.start()

    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    monkeypatch.setattr(work, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(Work, "_show", show)
    with pytest.raises(KeyboardInterrupt):
        price(CIR, face=80, **HOURS)
    assert re.search(rf"^Computing {CIR}: 0%, about .* left\n\Z", capsys.readouterr().err, re.M)


@pytest.mark.parametrize(
    "compute",
    [
        lambda: price(CIR, face=80, **ABSURD),
        lambda: sensitivities(CIR, "face", face=80, **ABSURD),
        lambda: solve(CIR, "face", target={"guarantee": 3}, **ABSURD),
    ],
)
def test_absurd_work_is_refused_with_its_time(compute):
    with pytest.raises(InputError, match=r"would take about [\d.,]+ (days|years), past the limit"):
        compute()


@pytest.mark.parametrize(("days", "words"), [("0.001", "limit of 0.001 days"), ("x", "positive")])
def test_the_limit_can_be_set(monkeypatch, days, words):
    monkeypatch.setenv("GUARANTY_MAX_DAYS", days)
    with pytest.raises(InputError, match=words):
        price(CIR, face=80, **HOURS)


@pytest.mark.parametrize("block_cells", [None, 1])
def test_an_absurd_sweep_is_refused_before_anything_is_written(tmp_path, block_cells):
    fixed = {name: value for name, value in ABSURD.items() if name != "paths"}
    spec = {"model": CIR, "fixed": fixed, "axes": {"paths": [4, 8, 1e9], "face": [80, 90]}}
    with pytest.raises(InputError, match="The sweep, on 2 threads, would take about"):
        sweep(spec, tmp_path / "cube", workers=2, block_cells=block_cells)
    assert not (tmp_path / "cube").exists()


def test_a_dry_run_estimates_cells_that_it_could_not_wait_for(tmp_path, cli):
    spec = {"model": CIR, "fixed": HOURS, "axes": {"face": [80, 90]}}
    result = cli("sweep", write_spec(tmp_path / "spec.toml", spec), "--dry-run", "--workers", 1)
    assert result.exit_code == 0
    assert re.search(r"time +about [\d.]+ (h|days) on 1 thread", result.stdout)


def test_a_sweep_shows_progress_within_a_cell_and_its_process_ends_on_ctrl_c(tmp_path):
    write_spec(tmp_path / "spec.toml", {"model": CIR, "fixed": HOURS, "axes": {"face": [80, 90]}})
    eager = "from guaranty.pipeline import cli, progress; progress._LOG_SECONDS = 0; cli.main()"
    with Processes(tmp_path) as processes:
        driver = processes.python("-c", eager, "sweep", "spec.toml", "--out", "cube")
        wait_until(lambda: re.search(r"Sweeping: 0% .* left", driver.output()), "progress")
        driver.send_signal(signal.SIGINT)
        assert driver.wait(25) == 130  # Dask gives up on its threads after 30
    assert "resume" in driver.output() and "Traceback" not in driver.output()


def test_an_interrupted_sweep_frees_a_worker_that_outlives_it(tmp_path, monkeypatch):
    def interrupt(self, cells):
        raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "part_done", interrupt)
    with connect(workers=1) as client:
        with pytest.raises(KeyboardInterrupt):
            sweep({"model": CIR, "fixed": HOURS, "axes": {"face": [80]}}, tmp_path / "cube", client)
        assert client.submit(abs, -1).result(timeout=60) == 1
