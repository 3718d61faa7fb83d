import numpy as np
import pytest
import xarray as xr
from model_samples import typical
from numpy.testing import assert_allclose

from guaranty.pricers import MODELS, InputError, price, solve

FIRM = dict(assets=100, volatility=0.2, maturity=1, rate=0.03)
PUT = dict(assets=1, strike=1, volatility=0.2, maturity=1, rate=0.1)
RATES = dict(mean_reversion=0.3, long_rate=0.05, rate_volatility=0.03, correlation=0.4)
SLOW = {
    "hjm_loan_book_insurance",
    "cir_vulnerable_guarantee",
    "collateral_covenant_debt",
    "nagel_purnanandam",
    "longstaff_schwartz",
}


@pytest.mark.parametrize("name", [name for name in MODELS if "binomial" not in name])  # trees jump
def test_any_parameter_of_any_model_can_be_found_again(name):
    model, count = MODELS[name], 2 if name in SLOW else 12
    given = typical(model, count, seed=9)
    given |= {"volatility": given["volatility"] + 0.15} if "volatility" in given else {}
    output = next(it for it in ("guarantee", "spread", "value") if it in model.outputs)
    wanted = price(name, output, **given)[output]
    for parameter in model.parameters.values():
        if parameter.domain.whole or (
            name in SLOW and parameter.name not in ("volatility", "rate")
        ):
            continue
        rest = {key: value for key, value in given.items() if key != parameter.name}
        low, high = (
            solve(name, parameter.name, {output: wanted}, root=it, **rest)
            for it in ("lowest", "highest")
        )
        for found in (low, high):
            again = price(name, output, **rest | {parameter.name: found})[output]
            assert_allclose(again, wanted, rtol=1e-7, atol=1e-280, err_msg=parameter.name)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e15])
def test_the_face_that_raises_given_proceeds_in_any_unit_of_money(unit):
    firm = FIRM | RATES | {"assets": 100 * unit}
    proceeds = unit * np.array([1e-6, 50, 95, 99.999, 100.001])
    face = solve("vasicek_debt", "face", target={"debt": proceeds}, **firm)
    assert_allclose(
        price("vasicek_debt", face=face, **firm)["debt"], [*proceeds[:4], np.nan], 1e-13
    )


def test_the_capital_that_gives_a_funding_cost():
    terms = dict(face=100, volatility=0.1, maturity=1, rate=0.05, **RATES)
    assets = solve("vasicek_debt", "assets", target={"spread": [1e-4, 0.01]}, **terms)
    assert_allclose(price("vasicek_debt", assets=assets, **terms)["spread"], [1e-4, 0.01], 1e-12)


def test_the_funding_with_no_rate_exposure():
    face = solve("vasicek_debt", "face", target={"debt_rate_exposure": 0}, **FIRM, **RATES)
    around = price("vasicek_debt", face=face * np.array([0.999, 1.001]), **FIRM, **RATES)
    assert 50 < face < 150
    assert list(np.sign(around["debt_rate_exposure"])) == [-1, 1]


def test_the_highest_volatility_that_is_insurable_by_either_route():
    solvency = np.array([1.02, 1.1])
    by_border = solve(
        "ronn_verma", "volatility", {"critical_solvency": solvency}, solvency=solvency
    )
    by_flag = solve("ronn_verma", "volatility", {"insurable": 1}, root="highest", solvency=solvency)
    assert_allclose(by_flag, by_border, rtol=1e-12)
    assert_allclose(by_border, (solvency - 1) * np.sqrt(2 * np.pi), rtol=0.01)


def test_two_barriers_give_one_capped_put_even_just_under_its_peak():
    grid = np.linspace(0.8, 0.95, 20_001)
    values = price("capped_put", barrier=grid, **PUT)["value"]
    targets = [0.04, values.max() - 1e-9, values.max() + 1e-9]
    low, high = (
        solve("capped_put", "barrier", {"value": targets}, root=it, **PUT)
        for it in ("lowest", "highest")
    )
    assert (low[:2] < grid[values.argmax()]).all()
    assert (high[:2] > grid[values.argmax()]).all()
    assert_allclose(
        price("capped_put", barrier=[low, high], **PUT)["value"],
        [[*targets[:2], np.nan]] * 2,
        1e-12,
    )
    bracketed = solve("capped_put", "barrier", {"value": 0.04}, bracket=([0, 0.9, 0.99], 1), **PUT)
    assert_allclose(bracketed, [low[0], high[0], np.nan], 1e-12)


def test_a_root_beside_the_edge_of_the_nan_region():
    terms = dict(volatility=0.1, maturity=1, rate=0.1, liquidation_cost=0.1)
    border = price("liquidation_insurance", solvency=2, **terms)["critical_solvency"]
    wanted = price("liquidation_insurance", solvency=border + 1e-7, **terms)["fair_premium"]
    found = solve("liquidation_insurance", "solvency", {"fair_premium": wanted}, **terms)
    assert found == pytest.approx(border + 1e-7, abs=1e-12)


def test_a_tiny_target():
    leverage = solve("ronn_verma", "leverage", {"guarantee": 1e-100}, volatility=0.02)
    assert_allclose(
        price("ronn_verma", leverage=leverage, volatility=0.02)["guarantee"], 1e-100, 1e-10
    )


def test_a_root_many_decades_inside_one_gap_between_samples():
    terms = dict(assets=100, asset_deviation=50, rate=0.1)
    terms |= dict(guarantor_assets=100, guarantor_deviation=50, correlation=0)
    wanted = np.geomspace(1e-49, 1e-26, 200)
    face = solve("normal_guarantee", "face", {"debt": wanted}, **terms)
    assert_allclose(face, 1.1 * wanted, rtol=1e-12)


def test_a_jump_over_the_target_is_no_root():
    assert np.isnan(solve("ronn_verma", "solvency", {"insurable": 0.5}, volatility=0.05))
    certain = FIRM | {"volatility": 0}
    assert np.isnan(solve("merton", "face", {"default_probability": 0.25}, **certain))


def test_nan_and_empty_arguments_and_many_cells():
    assert np.isnan(
        solve("merton", "face", {"debt": [np.nan, 50]}, **FIRM | {"rate": [0, np.nan]})
    ).all()
    assert solve("merton", "face", {"debt": np.empty((0, 3))}, **FIRM).shape == (0, 3)
    proceeds = np.linspace(1, 99, 10_000).reshape(100, 100)
    face = solve("merton", "face", {"debt": proceeds}, **FIRM)
    assert_allclose(price("merton", face=face, **FIRM)["debt"], proceeds, 1e-13)
    assert face[57, 3] == solve("merton", "face", {"debt": proceeds[57, 3]}, **FIRM)


def test_a_lazy_dataarray_gives_a_lazy_dataarray():
    proceeds = xr.DataArray([50.0, 75], coords={"plan": ["a", "b"]}).chunk(1)
    face = solve("merton", "face", {"debt": proceeds}, **FIRM)
    assert face.chunks is not None
    assert face.sel(plan="b").compute() == solve("merton", "face", {"debt": 75}, **FIRM)


@pytest.mark.parametrize(
    ("parameter", "options", "words"),
    [
        ("fase", {"target": {"debt": 50}}, "Did you mean 'face'"),
        ("face", {"target": {"dept": 50}}, "Did you mean 'debt'"),
        ("face", {"target": {"debt": 50, "spread": 0}}, "one output"),
        ("face", {"target": {"debt": np.inf}}, "finite"),
        ("face", {"target": {"debt": 50}, "face": 60}, "cannot be given too"),
        ("face", {"target": {"debt": 50}, "leverage": 0.5}, "not both"),
        ("face", {"target": {"debt": 50}, "bracket": (9, 3)}, "low end below"),
        ("face", {"target": {"debt": 50}, "bracket": (-9, -3)}, "outside the domain"),
        ("face", {"target": {"debt": 50}, "bracket": 3}, "pair"),
        ("face", {"target": {"debt": 50}, "root": "highst"}, "Did you mean 'highest'"),
        ("face", {"target": {"debt": 50}, "volatility": -1}, "volatility must be"),
    ],
)
def test_mistakes_are_named(parameter, options, words):
    with pytest.raises(InputError, match=words):
        solve("merton", parameter, **FIRM | options)
