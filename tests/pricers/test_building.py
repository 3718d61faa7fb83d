"""Processes that share a kernel cache compile each piece once between them."""

import os
import subprocess
import sys

import pytest

from guaranty.pricers import MODELS
from guaranty.pricers.engine import building, cache
from guaranty.pricers.engine.native import cached_symbol
from guaranty.pricers.model import routines_for

COUNTING = """
from guaranty.pricers.engine import building, compiler
compile_one = compiler.object_code
compiler.object_code = lambda *given: print(given[1]) or compile_one(*given)
building._BYTECODE_AN_ASSISTANT = 10**9
"""
PRICE = """
from guaranty.pricers import price
assert price("merton", assets=1, face=1, volatility=1, maturity=1, rate=0)["debt"] < 1
"""
CALIBRATE = """
from guaranty.calibrate import calibrate_panel
from guaranty.calibrate.inverting import call_inverse
from guaranty.datasets import sample_panel
if {lazily}:
    call_inverse.load = lambda *_: None
calibrate_panel(sample_panel(2), method="mle", every=None)
"""


def compiled_by(scripts, folder):
    """What each script compiles, when all are run at once."""
    started = [
        subprocess.Popen(
            [sys.executable, "-c", COUNTING + script],
            env=os.environ | {"GUARANTY_CACHE": str(where), "TMPDIR": str(folder)},
            stdout=subprocess.PIPE,
            text=True,
        )
        for script, where in scripts
    ]
    printed = [process.communicate()[0].split() for process in started]
    assert not any(process.returncode for process in started)
    return printed


@pytest.fixture
def sources(tmp_path, monkeypatch):
    """Three pieces, and an empty cache."""
    monkeypatch.setenv("GUARANTY_CACHE", str(tmp_path))
    routines = routines_for(MODELS["merton"], ["distance_to_default"])[:3]
    return {cached_symbol(routine.source): routine.source for routine in routines}


def test_the_workers_of_a_fresh_node_compile_nothing_twice(tmp_path):
    symbols = [it for own in compiled_by([(PRICE, tmp_path)] * 3, tmp_path) for it in own]
    assert sorted(symbols) == sorted(path.name for path in tmp_path.glob("kernels/guaranty_*"))


def test_a_calibration_asks_ahead_only_for_what_it_uses(tmp_path):
    scripts = [(CALIBRATE.format(lazily=it), tmp_path / str(it)) for it in (False, True)]
    ahead, lazily = compiled_by(scripts, tmp_path)
    assert sorted(ahead) == sorted(lazily) and ahead


def test_an_assistant_compiles_what_nobody_has_claimed(sources):
    taken, *free = sources
    with cache.claim(taken, 0):
        assert building._start_assistant(list(sources.values())).wait(120) == 0
    assert cache.read(taken) is None
    assert all(cache.read(symbol) for symbol in free)


def test_a_claim_that_is_never_given_up_only_delays_a_run(sources, monkeypatch):
    monkeypatch.setattr(building, "_PATIENCE", 0.1)
    with cache.claim(next(iter(sources)), 0):
        codes = building.build(sources)
    assert all(symbol.encode() in codes[symbol] for symbol in sources)


def test_a_run_needs_no_assistant(sources, monkeypatch, tmp_path):
    monkeypatch.setattr(building, "_BYTECODE_AN_ASSISTANT", 1)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    assert building.build(sources) == {symbol: cache.read(symbol) for symbol in sources}
