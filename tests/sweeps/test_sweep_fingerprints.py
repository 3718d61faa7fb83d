"""What counts as a job's code, and what as its input."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sweeping import merton_spec

from guaranty.pipeline.sweeps.data_hash import data_hash
from guaranty.pipeline.sweeps.loading import load_job
from guaranty.pricers import MODELS
from guaranty.pricers.engine.fingerprint import fingerprint

SOURCE = """
from functools import cache
from guaranty.pricers import Formula

@cache
def cached(): return 1.5

class Base:
    def inherited(self): return 2.5

class Estimator(Base):
    def __init__(self, weight): self.weight = weight * 3.5
    @property
    def fitted(self): return 4.5 * cached()
    @classmethod
    def made(cls): return 5.5

STEP = Formula(lambda x: 6.5 * x, "y")
USUAL = Estimator(7.5)

def root(*, rate=8.5):
    return USUAL.fitted, STEP
"""
SOLVED = merton_spec(
    axes={"volatility": [0.1, 0.2], "maturity": [1]},
    solve={"parameter": "face", "target": {"debt": 80}},
    sensitivities=["volatility"],
)


def fingerprint_of(source):
    module = {"__name__": "guaranty.example"}
    exec(source, module)
    return fingerprint(module["root"])


@pytest.mark.parametrize("digit", "12345678")
def test_methods_properties_and_objects_are_followed(digit):
    assert fingerprint_of(SOURCE.replace(f"{digit}.5", "0.25")) != fingerprint_of(SOURCE)


def test_comments_do_not_count():
    assert fingerprint_of(SOURCE.replace("\n\n", "\n# Why.\n\n")) == fingerprint_of(SOURCE)


def test_a_process_that_has_computed_agrees_with_a_fresh_one():
    job = load_job(SOLVED)
    job.compute({name: axis.values for name, axis in job.axes.items()})
    code = (
        "from guaranty.pipeline.sweeps.loading import load_job\n"
        "from guaranty.pricers import MODELS\n"
        "from guaranty.pricers.engine.fingerprint import fingerprint\n"
        f"print(load_job({SOLVED}).fingerprint(), fingerprint(MODELS['ronn_verma']))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    fresh = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert fresh.split() == [job.fingerprint(), fingerprint(MODELS["ronn_verma"])]
    assert job.fingerprint() != load_job(merton_spec()).fingerprint()


def test_the_hash_of_data_follows_its_values_and_not_their_types():
    def table(banks=("a", "b"), debt=(1, np.nan), unit="s"):
        dates = np.array(["2008-06-30", "2008-09-30"], f"M8[{unit}]")
        return {"bank": np.array(banks), "debt": np.array(debt), "date": dates}

    assert data_hash(pd.DataFrame(table())) == data_hash(table(debt=(1.0, -np.nan), unit="ns"))
    others = [table(), table(banks="ba"), table(debt=(1 + 1e-15, np.nan)), table(debt=(1, 0))]
    assert len(set(map(data_hash, others))) == len(others)
