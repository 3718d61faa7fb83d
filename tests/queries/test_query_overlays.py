"""Plots that compare: outputs, cubes and models on one panel, and on a caller's own axes."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from query_cubes import store, tabulate

from guaranty.pipeline import open_cube, sweep
from guaranty.pricers import price
from guaranty.pricers.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AT = {"volatility": 0.05, "maturity": 1}


def labelled(axes):
    return {line.get_label(): line for line in axes.lines if not line.get_label().startswith("_")}


def priced(output, **at):
    return 1e4 * price("ronn_verma", **AT | at)[output]


def test_two_outputs_are_told_apart_by_dashes_and_an_axis_by_colours(premiums):
    at = {"volatility": [0.05, 0.08], "maturity": 1}
    [axes] = open_cube(premiums).plot(["guarantee", "fair_premium"], **at).axes
    lines = labelled(axes)
    for label, output in (("Guarantee", "guarantee"), ("Fair premium", "fair_premium")):
        line = lines[f"{label}, 0.08"]
        expected = priced(output, volatility=0.08, solvency=line.get_xdata())
        np.testing.assert_allclose(line.get_ydata(), expected)
    assert len({(line.get_color(), line.get_linestyle()) for line in lines.values()}) == 4


def test_another_cube_is_read_at_the_same_places_where_it_has_them(cli, premiums, tmp_path):
    axes = {"solvency": np.linspace(1.1, 1.4, 301), "forbearance": [0.95, 1]}
    spec = {"model": "ronn_verma", "outputs": ["guarantee"], "fixed": AT, "axes": axes}
    other = sweep(spec, tmp_path / "other.zarr", workers=1, progress=False)
    with pytest.warns(UserWarning, match="values of solvency that other.zarr does not cover"):
        figure = open_cube(premiums).plot("guarantee", beside=other, forbearance=1, **AT)
    line = labelled(figure.axes[0])["other.zarr"]
    assert line.get_xdata()[[0, -1]].tolist() == [1.1, 1.3]
    expected = priced("guarantee", solvency=line.get_xdata(), forbearance=1)
    np.testing.assert_allclose(line.get_ydata(), expected)
    assert "forbearance\u00a00.97" in figure.texts[1].get_text()

    words = ["guarantee", "--beside", tmp_path / "other.zarr", "--out", tmp_path / "a.png"]
    assert "volatility is fixed" in cli("plot", premiums, *words).stderr


def test_models_share_a_panel(tmp_path):
    spec = {
        "model": ["merton", "vasicek_debt"],
        "outputs": ["spread"],
        "fixed": {"assets": 100, "leverage": 0.8, "rate": 0.05, "long_rate": 0.05},
        "axes": {"volatility": [0.1, 0.2], "maturity": np.linspace(1, 10, 10)},
    }
    spec["fixed"] |= {"mean_reversion": 0.3, "rate_volatility": 0.02, "correlation": 0}
    [axes] = sweep(spec, tmp_path / "c", workers=1, progress=False).plot("spread").axes
    line = labelled(axes)["merton, 0.2"]
    at = {"assets": 100, "leverage": 0.8, "rate": 0.05, "volatility": 0.2}
    expected = price("merton", maturity=line.get_xdata(), **at)["spread"]
    np.testing.assert_allclose(line.get_ydata(), 1e4 * expected)
    assert len(labelled(axes)) == 4


def test_plots_go_on_the_callers_axes_and_add_up(premiums, banks):
    figure, cube = Figure(), open_cube(premiums)
    left, right = figure.subplots(1, 2)
    assert cube.plot("fair_premium", ax=left, **AT) is figure
    top = left.get_ylim()[1]
    cube.plot("guarantee", ax=left, solvency="1.1:", **AT)
    assert left.get_ylim()[1] == pytest.approx(top) and left.get_xlim()[0] < 1
    assert len({line.get_color() for line in labelled(left).values()}) == 2
    assert {"Guarantee", "Critical border"} < {it.get_text() for it in left.get_legend().texts}
    with pytest.warns(UserWarning, match="The figure leaves out cells"):
        open_cube(banks).plot("solvency", bank="NA", ax=right)
    assert len(figure.axes) == 2 and not figure.texts
    with pytest.raises(InputError, match="2 panels"):
        cube.plot("guarantee", ax=right)


def test_one_vast_bank_does_not_flatten_the_others(tmp_path):
    def tops(largest, **options):
        sizes = np.array([1.0] * 8 + [largest])
        data = tabulate({"bank": sizes, "shock": np.arange(4.0)}, f=np.multiply)
        path = tmp_path / str(len(list(tmp_path.iterdir())))
        figure = store(data.assign_coords(bank=list("ABCDEFGHI")), path).plot("f", **options)
        is_said = "own scale" in figure.texts[-1].get_text()
        return len({axes.get_ylim() for axes in figure.axes}), is_said

    assert tops(1000) == tops(2, share_scale=False) == (2, True)
    assert tops(2) == tops(1000, share_scale=True) == (1, False)


def test_an_output_along_x_gives_a_dot_for_each_bank(banks, calibration):
    axes = open_cube(banks).plot("guarantee", x="solvency", date="2023-12").axes[0]
    expected = calibration.sel(date="2023-12-29").sortby("solvency")
    x, y = np.concatenate([line.get_xydata() for line in axes.lines]).T
    np.testing.assert_allclose(np.sort(x), expected["solvency"])
    np.testing.assert_allclose(y[np.argsort(x)], 1e4 * expected["guarantee"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("guarantee,critical_solvency", "cannot share a scale"),
        ("insurable --target 1", "takes no target"),
        ("guarantee --beside CUBE", "another cube"),
        ("guarantee volatility=0.05 --banks BANKS", "heat map of volatility against solvency"),
        ("guarantee --x fair_premium --y solvency", "is an output"),
    ],
)
def test_what_cannot_be_compared_is_refused(cli, premiums, banks, tmp_path, words, message):
    words = [{"CUBE": premiums, "BANKS": banks}.get(word, word) for word in words.split()]
    result = cli("plot", premiums, *words, "--out", tmp_path / "a.png")
    assert result.exit_code == 2 and message in result.stderr


def test_a_baseline_draws_the_difference(premiums):
    figure = open_cube(premiums).plot("guarantee", against="maturity=2", **AT)
    [line] = labelled(figure.axes[0]).values()
    short, long = (priced("guarantee", solvency=line.get_xdata(), maturity=it) for it in (1, 2))
    np.testing.assert_allclose(line.get_ydata(), short - long)


def test_importance_is_drawn_as_the_query_gives_it(cli, spreads, tmp_path):
    rows = open_cube(spreads).importance("spread")
    [axes] = open_cube(spreads).plot("spread", importance=True).axes
    assert [it.get_text().lower() for it in axes.get_yticklabels()] == rows["parameter"].tolist()
    first, total = (line.get_xdata()[1::3] for line in labelled(axes).values())
    np.testing.assert_array_equal([first, total], rows[["first_order", "total"]].T)
    words = ["maturity=1,10", "--importance", "--per", "maturity", "--out", tmp_path / "a.png"]
    assert cli("plot", spreads, "spread", *words).exit_code == 0
