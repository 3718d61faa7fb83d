import numpy as np
import pytest
from matplotlib.contour import ContourSet
from matplotlib.image import imread
from query_cubes import store, tabulate

from guaranty.pipeline import open_cube, sweep
from guaranty.pricers import price


def legend_texts(figure):
    return {text.get_text() for legend in figure.legends for text in legend.get_texts()}


def border_of(volatility):
    return price("ronn_verma", solvency=1, volatility=volatility)["critical_solvency"]


def test_lines_show_the_cubes_values_with_units_on_the_specs_scale(spreads):
    cube = open_cube(spreads)
    figure = cube.plot("spread", volatility=0.2, leverage=[0.7, 0.9])
    [axes] = figure.axes
    assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "Maturity (years)")
    assert axes.get_ylabel() == "Spread (basis points a year)"
    assert legend_texts(figure) == {"0.7", "0.9"}
    for line, leverage in zip(axes.lines, [0.7, 0.9], strict=True):
        at = {"volatility": 0.2, "leverage": leverage, "maturity": line.get_xdata()}
        expected = price("merton", assets=100, rate=0.03, **at)["spread"]
        np.testing.assert_allclose(line.get_ydata(), 10_000 * expected)


@pytest.mark.parametrize("axis", ["solvency", "leverage"])
def test_a_heat_map_draws_the_models_border_though_it_is_not_stored(tmp_path, axis):
    axes = {"volatility": np.linspace(0.02, 0.1, 20), axis: np.linspace(0.9, 1.1, 40)}
    spec = {"model": "ronn_verma", "outputs": ["guarantee"], "axes": axes}
    figure = sweep(spec, tmp_path / "c", workers=1, progress=False).plot("guarantee")
    contours = [drawn for drawn in figure.axes[0].collections if isinstance(drawn, ContourSet)]
    volatility, height = contours[-1].get_paths()[0].vertices.T
    solvency = height if axis == "solvency" else 1 / height
    np.testing.assert_allclose(solvency, border_of(volatility), atol=2e-5)
    assert "Critical border" in legend_texts(figure)


def test_contours_lie_where_the_model_takes_their_level(spreads):
    axes = open_cube(spreads).plot("spread", maturity=1).axes[0]
    lines = axes.collections[1]
    volatility, leverage = lines.get_paths()[np.abs(lines.levels - np.log(100)).argmin()].vertices.T
    spread = price(
        "merton", assets=100, rate=0.03, maturity=1, volatility=volatility, leverage=leverage
    )
    np.testing.assert_allclose(spread["spread"], 0.01, rtol=0.01)
    assert "100" in {label.get_text() for label in lines.labelTexts}


def test_lines_along_solvency_mark_the_border(premiums):
    axes = open_cube(premiums).plot("fair_premium", volatility=0.08, maturity=1).axes[0]
    assert axes.lines[1].get_xdata()[0] == pytest.approx(border_of(0.08))


def test_further_axes_make_panels_or_are_held(cli, premiums, spreads, tmp_path):
    figure = open_cube(premiums).plot("fair_premium")
    assert [axes.get_title("left").split()[1] for axes in figure.axes[:2]] == ["1", "2"]
    assert (
        "maturity is held at" in cli("plot", spreads, "spread", "--out", tmp_path / "a.png").stderr
    )


def test_banks_are_ranked_and_named_as_typed(banks, calibration):
    axes = open_cube(banks).plot("solvency", date="2024-04").axes[0]
    expected = calibration["solvency"].sel(date="2024-04-30").to_series().sort_values().index
    assert [label.get_text().replace("\\$", "$") for label in axes.get_yticklabels()] == list(
        expected
    )


@pytest.mark.parametrize(
    ("cube", "words"),
    [
        ("banks", "solvency"),
        ("banks", "guarantee --y bank --log"),
        ("banks", "status --y bank"),
        ("banks", "insurable bank=NA"),
        ("stress", "total_capital_shortfall"),
        ("stress", "guarantee volatility_multiplier=1.2"),
        ("stress", "banks_left_out --y volatility_multiplier"),
        ("premiums", "insurable maturity=1"),
        ("spreads", "d_spread_d_leverage volatility=0.2 --x leverage --y maturity"),
    ],
)
def test_every_kind_of_cube_can_be_drawn(cli, request, tmp_path, cube, words):
    result = cli("plot", request.getfixturevalue(cube), *words.split(), "--out", tmp_path / "a.png")
    assert result.exit_code == 0, result.stderr
    picture = imread(tmp_path / "a.png")
    assert (picture[..., 2] - picture[..., 0]).std() > 0.01  # it has colour


def test_hundreds_of_banks_make_a_heat_map(tmp_path):
    data = tabulate({"bank": np.arange(300), "shock": np.arange(3.0)}, f=np.add)
    cube = store(data.assign_coords(bank=[f"B{n}" for n in range(300)]), tmp_path / "c", 900)
    assert cube.plot("f").axes[0].get_ylabel().startswith("300 banks")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("premium", "Did you mean 'fair_premium'"),
        ("guarantee volatility=0.05 solvency=1.1 maturity=1", "No axis is left"),
        ("guarantee maturity=1,1 --x maturity", "only one value"),
        ("guarantee --x solvency --y solvency", "two directions"),
        ("guarantee --y solvency --lines maturity", "not both"),
        ("guarantee --x solvncy", "Did you mean 'solvency'"),
        ("insurable --log", "log scale"),
    ],
)
def test_a_mistake_draws_nothing(cli, premiums, tmp_path, words, message):
    result = cli("plot", premiums, *words.split(), "--out", tmp_path / "a.png")
    assert result.exit_code == 2 and message in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_figure_is_never_replaced_unasked(cli, premiums, tmp_path):
    (figure := tmp_path / "a.svg").write_text("mine")
    words = ["plot", premiums, "guarantee", "maturity=1", "volatility=0.05", "--out", figure]
    assert cli(*words).exit_code == 2 and figure.read_text() == "mine"
    assert cli(*words, "--overwrite").exit_code == 0 and "<svg" in figure.read_text()
