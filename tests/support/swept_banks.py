"""Simulated panels for sweeps of calibrations, and the check that every cell is the plain one."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import sample_panel
from guaranty.pricers import MODELS, ArrayFormula, Domain, Model, Output, Parameter

LISTED = sample_panel(5, years=2)
AXES = {"window": ["1y", "6m"], "forbearance": [0.94, 0.97, 1]}


def spec_of(files=LISTED, axes=AXES, **more):
    return {"files": files, "every": "quarter", "axes": axes, **more}


def write_files(folder, panel=LISTED):
    panel.market.to_csv(folder / "market.csv", index=False)
    panel.balance.to_csv(folder / "balance.csv", index=False)
    return [str(folder / "market.csv"), str(folder / "balance.csv")]


def accounts(banks=30, quarters=10):
    """Bank 1 opens late, bank 2 stops reporting, and bank 3 holds nothing but securities."""
    random = np.random.default_rng(1)
    dates = pd.date_range("2020-03-31", periods=quarters, freq="QE")
    table = pd.DataFrame(product(range(1, banks + 1), dates), columns=["bank", "date"])
    table["liabilities"] = 1000.0 * table["bank"]
    table["assets"] = table["liabilities"] * random.uniform(1.03, 1.08, len(table))
    for name, most in {"noncurrent_loans": 0.03, "securities": 0.3, "Swaps": 0.01}.items():
        table[name] = table["assets"] * random.uniform(0, most, len(table))
    table.loc[table["bank"] == 3, "securities"] = table["assets"]
    absent = ((table["bank"] == 1) & (table["date"] < dates[3])) | (
        (table["bank"] == 2) & (table["date"] > dates[5])
    )
    return table[~absent].assign(name=lambda it: "Thrift " + it["bank"].astype(str))


def taxed_model():
    """Made inside a function, so that it is sent to workers whole, as a script's model is."""

    def claims(solvency, volatility, maturity, tax):
        s, normal = volatility * np.sqrt(maturity), special.ndtr
        d = np.log(solvency) / s + s / 2
        call = solvency * normal(d) - normal(d - s)
        return (1 - tax) * call, normal(s - d) - solvency * normal(-d)

    shared = MODELS["ronn_verma"].parameters
    return Model(
        "taxed",
        parameters=[
            *(shared[name] for name in ("solvency", "volatility", "maturity")),
            Parameter("tax", "ratio", "share of equity that is taxed", Domain(0, 0.9)),
        ],
        outputs=[Output(it, "per unit of liabilities", it) for it in ("equity", "guarantee")],
        formulas=[ArrayFormula(claims, "equity guarantee")],
    )


def assert_is_calibrated(cube, panel, keywords=dict, every="quarter"):
    """Bit for bit. `keywords` turns a place on the axes into the options of calibrate_panel."""
    axes = cube["status"].dims[2:]
    for values in product(*(cube[axis].values.tolist() for axis in axes)):
        at = dict(zip(axes, values, strict=True))
        right, found = calibrate_panel(panel, every=every, **keywords(**at)), cube.sel(at)
        for name in right.coords:
            np.testing.assert_array_equal(found[name], right[name])
        for name, column in right.items():
            np.testing.assert_array_equal(found[name], column, f"{name} at {at}", strict=True)
            assert found[name].attrs.items() >= column.attrs.items()
        for name in found.data_vars.keys() - right.data_vars.keys():
            assert "bank" not in found[name].dims or "subsidy" in name or found[name].isnull().all()
