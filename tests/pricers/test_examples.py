"""The papers' examples: their commands run, and their cubes show what the papers say.

Each is held to the printed figures that it passes through, or to the paper's account of a picture.
"""

import runpy
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from guaranty.pipeline import open_cube
from guaranty.pipeline.reproduction import reproduce

TOP = Path(__file__).parents[2]
GALLERY = runpy.run_path(str(TOP / "tools" / "draw_gallery.py"))
EXAMPLES = {example.name: example for example in GALLERY["examples"]()}
PRINTED_FIGURES = {
    "jump-premiums": 76,
    "liquidation-premiums": 44,
    "audit-costs": 3,
    "capped-put": 1,
    "personal-loan": 15,
    "normal-guarantor": 34,
    "guarantor-size": 16,
}


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    """Runs an example's commands when its cube is first asked for."""
    folder = tmp_path_factory.mktemp("gallery")
    shutil.copytree(TOP / "examples", folder / "examples")

    def cube(name):
        if not all((folder / picture).exists() for picture in EXAMPLES[name].pictures):
            with chdir(folder):
                EXAMPLES[name].run()
        return open_cube(folder / f"{name}.zarr").dataset.load()

    return cube


@pytest.fixture(scope="module")
def figures():
    return reproduce()


def place_of(figure, cube):
    """The cell that has all of a figure's inputs, if there is one."""
    spec = cube.attrs["spec"]
    wanted = figure.inputs | {"model": figure.model}
    if figure.output not in cube or not all(wanted.get(it) in cube[it].values for it in cube.dims):
        return None
    found = cube.sel({axis: wanted[axis] for axis in cube.dims})
    settings = {"model": spec["model"]} | spec["fixed"] | dict(found.variables)
    is_same = all(np.array(settings[name]).item() == approx(it) for name, it in wanted.items())
    return found if is_same else None


@pytest.mark.parametrize("name", PRINTED_FIGURES)
def test_it_passes_through_its_papers_printed_figures(name, cubes, figures):
    cube = cubes(name)
    met = [(figure, at) for figure in figures if (at := place_of(figure, cube)) is not None]
    assert len(met) == PRINTED_FIGURES[name] > 0
    for figure, found in met:
        assert figure.agrees
        np.testing.assert_allclose(found[figure.output], figure.ours, rtol=1e-12)


def rises(values, axis):
    return bool((values.diff(axis) > 0).all())


def has_one_peak(values, axis):
    peak = float(values.idxmax(axis))
    before, after = values.sel({axis: slice(peak)}), values.sel({axis: slice(peak, None)})
    return min(before.size, after.size) > 1 and rises(before, axis) and rises(-after, axis)


def jump_premiums(cube):
    bias = cube.premium_bias.sel(volatility=0.2, solvency=slice(1.1, None))
    assert rises(bias, "jump_intensity") and rises(-bias, "solvency")
    assert all(rises(cube.critical_solvency, axis) for axis in ("volatility", "jump_intensity"))


def liquidation_premiums(cube):
    gap = cube.guarantee.sel(volatility=0.2).diff("model").squeeze()
    assert not gap.sel(solvency=1).any() and rises(gap[1:], "liquidation_cost")
    assert gap.idxmax("solvency").values == approx(1.1, abs=0.035)


def audit_costs(cube):
    seldom, often = cube.guarantee.sel(volatility=slice(0.1, None)).transpose(
        "audit_intensity", ...
    )
    assert rises(seldom, "volatility")
    falling = often.volatility[1:][often.diff("volatility") < 0]
    assert [falling.min(), falling.max()] == approx([0.2, 0.4], abs=0.05)


def capped_put(cube):
    assert has_one_peak(cube.value.sel(barrier=slice(0.5, None)), "barrier")
    assert float(cube.value.idxmax()) == approx(0.88, abs=0.015)
    assert cube.value.sel(barrier=0.93) > cube.value[0] > cube.value.sel(barrier=0.945)


def first_passage(cube):
    limit = cube.sel(model="capped_call", steps=20)
    miss = abs(cube.hit_probability.sel(model="binomial_capped_call") - limit.hit_probability)
    assert miss.sel(steps=2000).max() < 0.02 < miss.sel(steps=20).max()
    summed = limit.hit_density.cumulative_integrate("maturity")
    np.testing.assert_allclose(summed, limit.hit_probability, atol=5e-4)


def jump_spreads(cube):
    plain, jumping = cube.spread
    assert (jumping > plain).all() and plain[0] < 1e-9
    assert has_one_peak(plain, "maturity") and has_one_peak(jumping, "maturity")
    assert float(plain.idxmax()) == approx(1, abs=0.1)


def collateral_spreads(cube):
    assert rises(-cube.spread, "collateral") and rises(-cube.spread, "assets")
    fixed = cube.attrs["spec"]["fixed"]
    assert fixed["rate"] - fixed["jump_intensity"] * fixed["jump_size"] == approx(0.15)


def personal_loan(cube):
    assert rises(-cube.spread, "assets") and rises(-cube.spread, "repayment_weight")
    assert float(cube.spread.max()) == approx(1.5, abs=0.1)


def consumption_path(cube):
    assert rises(cube.consumption_propensity, "consumption_time")
    assert rises(-cube.consumption_propensity, "repayment_weight")
    assert rises(cube.expected_wealth[1:], "repayment_weight")


def normal_guarantor(cube):
    assert rises(cube.guarantee, "asset_deviation") and rises(-cube.guarantee, "correlation")
    assert (cube.guarantee < cube.public_guarantee).all()


def guarantor_size(cube):
    assert rises(cube.guarantee, "guarantor_assets")


def vulnerable_guarantor(cube):
    for output, doubling in {"public_guarantee": 0.12, "guarantee": 0.14}.items():
        assert has_one_peak(cube[output].sel(rate_volatility=0.02), "maturity")
        values = cube[output].sel(maturity=3)
        assert rises(values, "rate_volatility")
        assert np.interp(2, values / values[0], values.rate_volatility) == approx(
            doubling, abs=0.01
        )


def cir_guarantor(cube):
    assert rises(cube.guarantee, "risk_price")
    assert has_one_peak(cube.guarantee.sel(risk_price=0), "maturity")


def loan_book(cube):
    assert rises(cube.guarantee, "maturity")
    assert rises(-cube.guarantee.sel(maturity=slice(3.5, None)), "correlation")
    assert rises(cube.guarantee.sel(maturity=slice(2)), "correlation")


def spreads_at_fixed_proceeds(cube):
    assert rises(cube.spread, "maturity") and rises(cube.spread, "debt")


def steadiest_funding(cube):
    best = cube.equity_volatility.idxmin("maturity")
    assert rises(-best, "correlation") and best[0] < 5 and best[-1] == cube.maturity[0]


@pytest.mark.parametrize("name", EXAMPLES)
def test_it_shows_what_its_header_says(name, cubes):
    globals()[name.replace("-", "_")](cubes(name))


def test_cir_and_gaussian_rates_agree_at_the_baseline_and_part_later(cubes):
    cir = cubes("cir-guarantor").guarantee.sel(risk_price=0)
    gap = abs(cir / cubes("vulnerable-guarantor").guarantee.sel(rate_volatility=0.02) - 1)
    assert gap.sel(maturity=3) < 0.05 < 0.15 < gap.sel(maturity=10)


def test_the_gallery_is_up_to_date():
    assert (TOP / "docs" / "gallery.md").read_text("utf-8") == GALLERY["page"]()
    drawn = {path.name for path in (TOP / "docs" / GALLERY["PICTURES"]).iterdir()}
    assert drawn == {picture for example in EXAMPLES.values() for picture in example.pictures}
