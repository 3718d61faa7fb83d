"""A pandas Series keeps its index, and its results still serve code that expects arrays."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from guaranty.calibrate import implied_assets
from guaranty.pricers import InputError, merton, price, sensitivities, solve

FIRM = dict(assets=100, volatility=0.2, maturity=1, rate=0.03)
FACES = pd.Series([70.0, 80.0, 90.0], index=pd.Index(["C", "A", "B"], name="bank"))
DEBTS = merton(face=FACES.to_numpy(), **FIRM)["debt"]
CALLS = {
    "price": lambda x: price("merton", face=x, **FIRM)["debt"],
    "function": lambda x: merton(face=x, **FIRM)["debt"],
    "solve": lambda x: solve("merton", "face", target={"debt": x}, **FIRM),
    "sensitivities": lambda x: sensitivities("merton", "face", face=x, **FIRM)["d_debt_d_face"],
    "implied_assets": lambda x: implied_assets(x, 0.3, 900, 1)["asset_value"],
}


def debts(index):
    return CALLS["price"](FACES.set_axis(index))


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_the_index_is_kept(call):
    found = call(FACES)
    assert isinstance(found, pd.Series)
    pd.testing.assert_index_equal(found.index, FACES.index)
    assert_array_equal(found, call(FACES.to_numpy()))
    assert found["A"] == call(80.0)


def test_results_join_a_table_by_label():
    table = pd.DataFrame(merton(face=FACES, **FIRM)).sort_index()
    table["again"] = CALLS["price"](FACES)
    assert_array_equal(table["debt"], DEBTS[[1, 2, 0]])
    assert_array_equal(table["again"], table["debt"])


@pytest.mark.parametrize("other", [FACES.sort_index(), FACES.reset_index(drop=True), FACES[:1]])
def test_different_indexes_are_never_paired(other):
    for call in (
        lambda: merton(**FIRM | {"face": FACES, "assets": other}),
        lambda: solve("merton", "face", target={"debt": FACES}, **FIRM | {"assets": other}),
        lambda: solve("merton", "face", target={"debt": FACES}, bracket=(1, other), **FIRM),
        lambda: implied_assets(FACES, 0.3, other, 1),
    ):
        with pytest.raises(InputError, match="different indexes"):
            call()


def test_a_result_of_another_shape_is_an_array():
    found = merton(**FIRM | {"face": FACES, "maturity": [[1], [2]]})["debt"]
    assert type(found) is np.ndarray
    assert_array_equal(found[0], DEBTS)


@pytest.mark.parametrize(
    "index",
    [
        FACES.index,
        range(3),
        [628, 3510, 7213],
        pd.date_range("2008-01-01", periods=3),
        pd.MultiIndex.from_product([["A"], [2007, 2008, 2009]]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_code_written_for_arrays_runs_on(index):
    for use in (
        lambda x: (x[0], x[-1], (1e4 * x)[1], x[x.argmax()]),
        lambda x: x[np.argsort(-x)[:2]],
        lambda x: x[x > 70],
        lambda x: x[1:],
        lambda x: x[:, None] - x[None, :],
        lambda x: x.reshape(-1, 1).flatten(),
        lambda x: x.ravel()[[2, 0]],
        lambda x: x.tobytes().hex(),
    ):
        assert_array_equal(use(debts(index)), use(DEBTS))
    found = debts(index)
    found[0] = 0
    assert found.tolist() == [0, *DEBTS[1:]]


def test_a_number_that_is_both_a_position_and_a_label_is_a_position_with_a_warning():
    found = debts([2, 0, 628])
    with pytest.warns(UserWarning, match=r"\.iloc"):
        assert found[0] == DEBTS[0]
    assert (found.loc[0], found.get(0), found[628]) == (DEBTS[1], DEBTS[1], DEBTS[2])


def test_a_result_is_pickled_as_an_ordinary_series():
    restored = pickle.loads(pickle.dumps(debts(FACES.index)))
    pd.testing.assert_series_equal(restored, pd.Series(DEBTS, FACES.index, name="debt"))


def test_pricing_does_not_import_pandas():
    script = f"import sys, guaranty.pricers as p; p.merton(face=[80], **{FIRM})"
    subprocess.run(
        [sys.executable, "-c", f"{script}; assert 'pandas' not in sys.modules"], check=True
    )
