"""The machine code: that it is vectorised, cached, and the same on a CPU without AVX-512."""

import os
import platform
import re
import subprocess
import sys

import pytest

from guaranty.calibrate.two_equation import TWO_EQUATIONS
from guaranty.pricers import MODELS
from guaranty.pricers.engine.compiler import assembly

on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 instructions")

PRICE = """
import sys
from guaranty.pricers import price
print(price("merton", "distance_to_default", assets=1, face=1, volatility=1, maturity=1, rate=0))
print("numba" in sys.modules)
"""
DIGEST = """
import hashlib
import numpy as np
from guaranty.calibrate import implied_assets
from guaranty.pricers import price
x = np.random.default_rng(0).uniform(0.01, 1, (3, 5001))
found = price("ronn_verma", "fair_premium", solvency=1 + x[0], volatility=x[1], maturity=x[2])
found |= implied_assets(x[0], 2 * x[1], 1, x[2])
print(hashlib.sha256(np.array(list(found.values())).tobytes()).hexdigest())
"""


def run(script, **settings):
    environment = os.environ | {name: str(value) for name, value in settings.items()}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


@on_x86
@pytest.mark.parametrize(
    ("model", "output"),
    [
        (MODELS["merton"], "guarantee"),
        (MODELS["vasicek_debt"], "spread"),
        (MODELS["jump_insurance"], "fair_premium"),
        (MODELS["vulnerable_guarantee"], "guarantee"),
        (TWO_EQUATIONS, "asset_value"),
    ],
    ids=lambda it: getattr(it, "name", it),
)
def test_the_hot_loops_use_vector_instructions_and_call_nothing(model, output):
    routine = next(formula.routine for formula in model.formulas if output in formula.gives)
    text = assembly(routine.source)
    # The normal tail alone takes over forty multiply-adds.
    assert len(re.findall(r"vfn?m(?:add|sub)\d+pd.*%[yz]mm", text)) > 40
    assert not re.search(r"\$(exp|log|erfc?|pow)\b", text)


@on_x86
def test_a_cpu_without_avx512_gives_the_same_bits(tmp_path):
    older = run(
        DIGEST,
        NUMBA_CPU_NAME="haswell",
        NUMBA_CPU_FEATURES="+avx2,+fma,-avx512f",
        GUARANTY_CACHE=tmp_path,
        TMPDIR=tmp_path,
    )
    assert "Compiling" in older.stderr
    assert older.stdout == run(DIGEST).stdout


def test_only_a_first_run_compiles_and_a_damaged_cache_is_mended(tmp_path):
    folders = {"GUARANTY_CACHE": tmp_path, "TMPDIR": tmp_path}
    first = run(PRICE, **folders)
    assert first.stderr == "Compiling merton; later runs will reuse it.\n"
    kernels = list((tmp_path / "kernels").glob("guaranty_*"))
    assert len(kernels) == 4  # three formulas and the loop that runs them

    second = run(PRICE, **folders)
    assert second.stderr == ""
    assert second.stdout == first.stdout.replace("True", "False")

    kernels[0].write_bytes(kernels[0].read_bytes()[:-9])
    assert run(PRICE, **folders).stdout == first.stdout


def test_a_cache_that_cannot_be_written_falls_back_on_a_temporary_folder(tmp_path):
    (tmp_path / "file").touch()
    folders = {"GUARANTY_CACHE": tmp_path / "file" / "cache", "TMPDIR": tmp_path}
    assert "Compiling" in run(PRICE, **folders).stderr
    assert run(PRICE, **folders).stderr == ""
