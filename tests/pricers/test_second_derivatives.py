import numpy as np
import pytest
from click.testing import CliRunner
from model_samples import typical
from numpy.testing import assert_allclose
from scipy.stats import norm

from guaranty.pipeline import sweep
from guaranty.pipeline.cli import main
from guaranty.pricers import MODELS, InputError, price, sensitivities, solve

FIRM = dict(assets=100, face=80, volatility=0.2, maturity=1, rate=0.03)
GAMMA, VANNA, VOLGA = ("assets", "assets"), ("assets", "volatility"), ("volatility", "volatility")


def greeks(assets, face, volatility, maturity, rate):
    deviation = volatility * np.sqrt(maturity)
    d1 = (np.log(assets / face) + rate * maturity) / deviation + deviation / 2
    d2, density = d1 - deviation, norm.pdf(d1)
    return {
        GAMMA: density / (assets * deviation),
        VANNA: -density * d2 / volatility,
        VOLGA: assets * density * np.sqrt(maturity) * d1 * d2 / volatility,
    }


def second(model, pair, output, **given):
    return sensitivities(model, [pair], output, **given)[f"d2_{output}_d_{'_d_'.join(pair)}"]


@pytest.mark.parametrize("pair", [GAMMA, VANNA, VOLGA])
@pytest.mark.parametrize(("output", "sign"), [("equity", 1), ("guarantee", 1), ("debt", -1)])
def test_gamma_vanna_and_volga_have_their_closed_forms(pair, output, sign):
    given = typical(MODELS["merton"], 500)
    found = second("merton", pair, output, **given)
    assert_allclose(found, sign * greeks(**given)[pair], rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize("changes", [{"face": 20}, {"face": 103.1, "volatility": 0.001}])
def test_a_tiny_gamma_and_a_narrow_one(changes):
    wanted = greeks(**FIRM | changes)[GAMMA]
    assert_allclose(second("merton", GAMMA, "equity", **FIRM | changes), wanted, rtol=1e-5)


def test_at_the_edge_of_a_domain_and_where_there_is_no_value():
    jumps = FIRM | {"jump_size": -0.2}
    pair = ("jump_intensity", "volatility")
    edge, inside = second("jump_debt", pair, "debt", jump_intensity=[0, 1e-7], **jumps)
    assert edge == pytest.approx(inside, rel=1e-4) and edge != 0
    found = second("ronn_verma", VOLGA, "fair_premium", solvency=[0.9, 1.05], volatility=0.05)
    assert np.isnan(found).tolist() == [True, False]


def test_a_cell_does_not_depend_on_its_neighbours():
    given = typical(MODELS["merton"], 20) | {"volatility": np.geomspace(1e-3, 1, 20)}
    together = sensitivities("merton", [VANNA], **given)
    for index in (0, 7, 19):
        alone = sensitivities("merton", [VANNA], **{name: it[index] for name, it in given.items()})
        assert all(alone[name] == together[name][index] for name in alone)


def test_a_repeated_name_is_one_first_derivative_and_a_third_order_is_refused():
    assert list(sensitivities("merton", GAMMA, "debt", **FIRM)) == ["d_debt_d_assets"]
    with pytest.raises(InputError, match="second order"):
        sensitivities("merton", [("assets",) * 3], **FIRM)


def test_the_command_line_takes_a_repeat_or_a_colon():
    words = ["price", "merton", *(f"{name}={it}" for name, it in FIRM.items()), "--format=csv"]
    words += ["--output=equity", "--derivative=assets", "--derivative=assets,assets:volatility"]
    names, values = (it.split(",") for it in CliRunner().invoke(main, words).stdout.splitlines())
    assert names[-3:-1] == ["d_equity_d_assets", "d2_equity_d_assets_d_assets"]
    assert_allclose(np.array(values[-2:], float), list(greeks(**FIRM).values())[:2], rtol=1e-6)
    refused = CliRunner().invoke(main, [*words, "--derivative=assets"])
    assert refused.exit_code == 2 and "second order" in refused.output


def test_a_sweep_stores_them_along_its_own_solved_and_tied_surface(tmp_path):
    pairs = [VOLGA, ("volatility", "debt"), ("debt", "debt")]
    spec = {
        "model": "merton",
        "outputs": ["spread"],
        "sensitivities": pairs,
        "fixed": {"assets": 100, "rate": 0.03},
        "tied": {"maturity": "10 * volatility"},
        "solve": {"parameter": "face", "target": "debt"},
        "axes": {"volatility": [0.2], "debt": [70]},
    }
    cube = sweep(spec, tmp_path / "cube.zarr", progress=False)

    steps = {"volatility": 2e-4, "debt": 2e-2}
    for pair in pairs:
        at = {"volatility": 0.2, "debt": 70}
        for name, signs in zip(pair, ([1, 1, -1, -1], [1, -1, 1, -1]), strict=True):
            at[name] = at[name] + steps[name] * np.array(signs)
        volatility = at["volatility"]
        given = dict(assets=100, rate=0.03, volatility=volatility, maturity=10 * volatility)
        face = solve("merton", "face", {"debt": at["debt"]}, **given)
        for name, values in {"face": face, **price("merton", "spread", face=face, **given)}.items():
            wanted = values @ [1, -1, -1, 1] / (4 * steps[pair[0]] * steps[pair[1]])
            # A query finds the stored one under either order of the names.
            found = cube.query(name, derivative=[pair[::-1]]).iloc[0, -1]
            assert found == pytest.approx(wanted, rel=1e-4)
