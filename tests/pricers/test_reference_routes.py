"""The stored reference values can be made again, as tests/reference/README.md says."""

import json
import runpy
from pathlib import Path

import pytest

TOP = Path(__file__).parents[2]
remake = runpy.run_path(str(TOP / "tools" / "remake_reference_values.py"))["remake"]
LAST_CASES = {
    case["model"]: case
    for file in ("values.json", "more-values.json")
    for case in json.loads((TOP / "tests" / "reference" / file).read_text())
}


@pytest.mark.parametrize("name", sorted(set(LAST_CASES) - {"nagel_purnanandam"}))
def test_a_case_is_made_again(name):
    _, gap, without_a_route = remake(LAST_CASES[name])
    assert gap < 2e-7 and not without_a_route


def test_a_wrong_value_shows():
    case = LAST_CASES["merton"]
    made, gap, _ = remake(case | {"outputs": {"debt": 1.0}})
    assert gap > 1 and made["outputs"] == pytest.approx({"debt": case["outputs"]["debt"]})
