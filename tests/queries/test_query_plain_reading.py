"""Answers and figures that are right, and must not be easy to misread either."""

import numpy as np
import pytest
import xarray as xr
from query_cubes import store

from guaranty.pipeline import open_cube, sweep
from guaranty.pipeline.cubes import write_dataset
from guaranty.pipeline.explorer import plotly_figure
from guaranty.pipeline.plots.description import Panel, Scale

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIRM = {"assets": 100, "rate": 0.03, "maturity": 1}


def swept(path, axes, model="merton", output="spread", fixed=FIRM, **tables):
    spec = {"model": model, "outputs": [output], "fixed": fixed, "axes": axes, **tables}
    return sweep(spec, path, workers=1, progress=False)


def caption(figure):
    return " ".join(text.get_text() for text in figure.texts).replace("\n", " ")


def banks(path, values, names):
    dates = np.datetime64("2024-01-31", "s") + np.arange(values.shape[1]) * np.timedelta64(91, "D")
    coords = {"bank": np.array(names, object), "date": dates}
    write_dataset(xr.Dataset({"f": (list(coords), values)}, coords), path, kind="calibration")
    return open_cube(path)


def test_one_model_of_a_list_has_its_own_unit(tmp_path):
    axes = {"leverage": [0.8, 0.9], "volatility": [0.1, 0.2]}
    cube = swept(tmp_path / "a.zarr", axes, ["merton", "ronn_verma"], "guarantee")
    [panel] = cube.plot("guarantee", model="merton").axes
    assert panel.get_ylabel() == "Guarantee (money)"
    cube.export(tmp_path / "one.nc", model="ronn_verma")
    cube.export(tmp_path / "both.nc", model=["ronn_verma", "merton"])
    one, both = (xr.load_dataset(tmp_path / f"{it}.nc")["guarantee"] for it in ("one", "both"))
    assert one.attrs["units"] == "per unit of liabilities"
    units = dict(zip(both["model"].values, both.attrs["model_units"], strict=True))
    assert units["merton"] == "money"


def test_a_figure_says_that_its_baseline_is_interpolated_and_has_other_terms(tmp_path):
    fine = swept(tmp_path / "a.zarr", {"volatility": [0.1, 0.2, 0.3], "leverage": [0.6, 0.7]})
    fixed = FIRM | {"rate": 0.05, "leverage": 0.6}
    coarse = swept(tmp_path / "b.zarr", {"volatility": [0.1, 0.3]}, fixed=fixed)
    with pytest.warns(UserWarning, match="may be only the error"):
        text = caption(fine.plot("spread", against=coarse, leverage=0.6))
    assert "interpolated along volatility" in text
    assert "terms differ: rate is 0.03 here and 0.05 there." in text


def test_a_cube_beside_that_means_something_else_is_warned_of(tmp_path):
    cubes = []
    for meaning in ("chance by maturity", "chance at any time"):
        data = xr.Dataset({"f": ("x", [0.1, 0.2], {"long_name": meaning})}, {"x": [1.0, 2.0]})
        cubes.append(store(data, tmp_path / f"{len(cubes)}.zarr"))
    with pytest.warns(UserWarning, match="not defined alike"):
        assert "Chance at any time (1.zarr)" in caption(cubes[0].plot("f", beside=cubes[1]))


def test_importance_warns_of_a_step_that_its_error_cannot_test(tmp_path):
    axes = {"volatility": [0.05, 0.06, 0.225, 0.4], "leverage": [0.3, 0.5, 0.7, 0.9]}
    fixed, tied = {"assets": 100, "maturity": 1}, {"rate": "0.03 * maturity"}
    cube = swept(tmp_path / "a.zarr", axes, fixed=fixed, tied=tied)
    with pytest.warns(UserWarning, match="no grid point between 0.06 and 0.4"):
        cube.importance("spread", volatility=[0.05, 0.06, 0.4])
    notes = " ".join(cube.importance("spread", volatility=[0.05, 0.225, 0.4]).attrs["notes"])
    assert "no grid point" not in notes and "through rate" not in notes


def test_importance_on_an_uneven_grid_has_errors_of_the_right_size_and_a_warning(tmp_path):
    axes = {
        "volatility": [0.05, 0.06, 0.07, 0.08, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4],
        "maturity": {"start": 0.5, "stop": 20, "count": 15, "scale": "log"},
        "leverage": {"start": 0.3, "stop": 0.9, "count": 13},
    }
    cube = swept(tmp_path / "a.zarr", axes, fixed={"assets": 100, "rate": 0.03})
    with pytest.warns(UserWarning, match="may be off by more than their errors"):
        row = cube.importance("spread").set_index("parameter").loc["volatility"]
    # From SciPy's sobol_indices on Merton's formula, at 32,768 points.
    assert 0.5 < row["first_order_error"] / abs(row["first_order"] - 0.408) < 2
    assert 0.5 < row["total_error"] / abs(row["total"] - 0.649) < 2


def test_an_outlier_does_not_take_all_the_colours_of_a_crowd(tmp_path):
    values = np.linspace(1, 1.2, 400).reshape(100, 4)
    values[-1, -1] = 9000
    figure = banks(tmp_path / "a.zarr", values, [f"b{it}" for it in range(100)]).plot("f")
    assert figure.axes[0].collections[0].get_clim() == pytest.approx((1.005, 1.195))
    assert "middle 95% of the values, which run from 1 to 9000" in caption(figure)


def test_long_names_in_capitals_keep_to_their_panels(tmp_path):
    names = [f"HOMEWOOD COMMONWEALTH MANAGEMENT, NATIONAL ASSOCIATION {it}" for it in range(10)]
    cube = banks(tmp_path / "a.zarr", np.arange(100.0).reshape(10, 10) % 7, names)
    figure = cube.plot("f", bank=names[:5])
    panel = figure.axes[0].bbox
    assert panel.x1 < figure.legends[0].get_window_extent().x0 and panel.width > 4 * figure.dpi
    assert cube.plot("f", date="latest").axes[0].bbox.width > 4 * figure.dpi
    figure = cube.plot("f")
    titles = [text for axes in figure.axes for text in axes.get_children() if _is_name(text)]
    boxes = [text.get_window_extent() for text in titles]
    assert len(boxes) == 10 and max(box.x1 for box in boxes) < figure.bbox.x1
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def _is_name(artist):
    return "HOMEWOOD" in getattr(artist, "get_text", str)()


def test_the_explorer_keeps_a_contour_s_label_off_the_edge():
    panel = Panel(Scale("", (0, 1)), Scale("", (0, 1)), [])
    path = np.array([[0.8, 1], [0.9, 0.9], [1, 0.8]])
    assert plotly_figure._label_place(path, panel) == (0.9, 0.9)
    assert plotly_figure._label_place(path[::2], panel) is None
