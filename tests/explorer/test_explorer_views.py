"""What the page is given: the query's own numbers, from the chunks in view."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest
from exploring import NAMES, decoded, rows_of, told, views_of
from stored_cubes import upload

from guaranty.pipeline import open_cube
from guaranty.pipeline.cubes import StoredCube
from guaranty.pipeline.explorer import kept_chunks
from guaranty.pipeline.explorer.views import Request
from guaranty.pipeline.plots import style
from guaranty.pricers import price
from guaranty.pricers.errors import InputError

SURFACE = {"output": "fair_premium", "x": "volatility", "y": "solvency", "at": {"maturity": "1"}}


def traces_in(shown, colour):
    rgb = ",".join(str(channel) for channel in bytes.fromhex(colour[1:]))
    lines = [it for it in shown["figure"]["data"] if rgb in it.get("line", {}).get("color", "")]
    points = [np.array([decoded(it["x"]), decoded(it["y"])]) for it in lines if "name" not in it]
    return [it[:, np.isfinite(it[0])] for it in points]


@pytest.mark.parametrize(
    ("cube", "outputs"),
    [
        ("premiums", ["fair_premium"]),
        ("banks", ["fair_premium"]),
        ("stress", ["guarantee", "total_capital_shortfall"]),
        ("fund", ["target_fund", "tail_contribution"]),
        ("settings", ["guarantee", "average_guarantee"]),
        ("sample", ["fair_premium"]),
        ("own", ["f"]),
    ],
)
def test_the_query_under_every_layout_gives_its_values(cli, request, cube, outputs):
    views = views_of(request.getfixturevalue(cube))
    overview = views.selection.overview()
    starts = {axis["name"]: axis["start"] for axis in overview["axes"]}
    if "bank" in starts:  # the first one fails
        starts["bank"] = views.selection.stops("bank")[-1]
    for output in (it for it in overview["outputs"] if it["name"] in outputs):
        name, scale = output["name"], 1e4 if output["isInBasisPoints"] else 1
        for layout in output["layouts"][:16]:
            axes = {key: layout[key] or "" for key in ("x", "y", "lines")}
            at = {axis: starts[axis] for axis in layout["held"]}
            shown = views.shown(Request(name, at=at, **axes))
            json.dumps(shown, allow_nan=False)
            rows, drawn = rows_of(cli, shown["queries"]["values"]), told(shown["probes"][0])
            keys = layout["drawn"]
            drawn = drawn.rename(columns={style.label(key): key for key in keys})
            both = rows.merge(drawn, on=keys, validate="1:1")
            assert len(both) == len(rows) == len(drawn), layout
            np.testing.assert_array_equal(both[output["title"]], both[name].astype(float) * scale)


def test_a_place_between_grid_points_is_the_querys_interpolation(cli, premiums):
    asked = Request("guarantee", "fair_premium", "solvency", log=True)
    asked.at.update(volatility="3.3%", maturity="1.5", solvency="1.05:1.1")
    shown = views_of(premiums).shown(asked)
    rows = rows_of(cli, shown["queries"]["values"])
    drawn = told(shown["probes"][0])["Guarantee and fair premium"]
    np.testing.assert_array_equal(drawn, 1e4 * rows[["guarantee", "fair_premium"]].T.values.ravel())
    assert rows["interpolated"].all() and "in log space" in shown["notes"][0]


def test_the_border_is_priced_and_the_target_is_the_querys(cli, premiums):
    shown = views_of(premiums).shown(Request(**SURFACE, target="10bp"))
    [(volatility, solvency)] = traces_in(shown, style.RED)
    border = price("ronn_verma", solvency=1, volatility=volatility)["critical_solvency"]
    np.testing.assert_allclose(solvency, border, atol=2e-5)

    rows = rows_of(cli, shown["queries"]["target"]).dropna()
    [contour] = traces_in(shown, "#e0218a")
    on_contour = np.interp(rows["volatility"], *contour[:, np.argsort(contour[0])])
    assert len(rows) > 10
    np.testing.assert_allclose(on_contour, rows["solvency"], rtol=1e-12)
    np.testing.assert_array_equal(told(shown["probes"][1])["Solvency"], rows["solvency"])


def test_banks_lie_where_they_were_calibrated_and_other_terms_are_warned_of(premiums, banks):
    views = views_of(premiums, banks=banks)
    shown = views.shown(Request(**SURFACE, banks="2024-06-28"))
    drawn = told(shown["probes"][1]).set_index("Bank")
    rows = open_cube(banks).dataset.sel(date="2024-06-28").to_dataframe().dropna(subset="solvency")
    assert set(drawn.index) == set(rows.index) and len(rows) < len(NAMES)
    np.testing.assert_array_equal(drawn["Volatility"][rows.index], rows["asset_volatility"])
    np.testing.assert_array_equal(drawn["Solvency"][rows.index], rows["solvency"])
    [failed] = set(NAMES) - set(rows.index)
    assert any(failed in warning for warning in shown["warnings"])
    assert not any("terms" in warning for warning in shown["warnings"])
    later = views.shown(Request(**SURFACE | {"at": {"maturity": "2"}}, banks="2024-06-28"))
    assert any("maturity is 2 here and 1 there" in warning for warning in later["warnings"])


def test_only_the_chunks_in_view_are_read_and_each_once(premiums, monkeypatch):
    seen, read = [], StoredCube.read_chunk
    monkeypatch.setattr(
        StoredCube, "read_chunk", lambda *given: seen.append(given[1:]) or read(*given)
    )
    views = views_of(premiums)
    views.selection.overview()
    assert not seen
    line = Request("guarantee", x="solvency", at={"volatility": "0.01", "maturity": "0.5"})
    views.shown(line)
    along = views.source.stored.layout.chunk_counts[1]
    assert sorted(seen) == [("guarantee", [0, place, 0]) for place in range(along)] and along > 2
    views.shown(line)
    assert len(seen) == along
    monkeypatch.setattr(kept_chunks, "MOST_BYTES", 1000)
    views.shown(Request(**SURFACE))
    assert sum(chunk.nbytes for chunk in views.chunks._kept.values()) <= 1000


def test_a_kept_scale_stays_put_but_hides_nothing(premiums):
    def at(maturity, kept=()):
        places = {"volatility": "0.05", "maturity": maturity}
        shown = views.shown(Request("guarantee", x="solvency", at=places, kept=list(kept)))
        return shown["figure"]["layout"]["yaxis"]["range"], shown["spread"]

    views = views_of(premiums)
    (low, small), (high, large) = at("0.5"), at("3")
    assert at("0.5", large)[0][1] == pytest.approx(high[1], rel=0.01) and high[1] > 1.5 * low[1]
    assert at("3", small)[0][1] > large[-1]


def test_downloads_are_the_querys_file_and_the_plots_picture(cli, stress):
    views = views_of(stress)
    asked = Request("fair_premium", x="bank", at={"equity_shock": "-0.8"})
    asked.at["volatility_multiplier"] = "2"
    printed = cli(*shlex.split(views.shown(asked)["queries"]["values"])[1:], "--format", "csv")
    assert views.file(asked, ".csv").decode() == printed.stdout and "below_border" in printed.stdout
    assert len(pd.read_excel(io.BytesIO(views.file(asked, ".xlsx")), engine="calamine")) == len(
        NAMES
    )
    assert views.file(asked, ".pdf").startswith(b"%PDF")


def test_places_narrow_what_is_offered_and_drawn(premiums):
    views = views_of(premiums, {"maturity": "2,1", "solvency": "1.1:"})
    stops = {axis["name"]: axis["stops"] for axis in views.selection.overview()["axes"]}
    assert stops["maturity"] == ["1", "2"] and stops["solvency"][0] == "1.1"
    assert told(views.shown(Request(**SURFACE))["probes"][0])["Solvency"].min() == 1.1


def test_a_cube_at_a_url_gives_the_same_view(premiums):
    upload(premiums, url := "memory://explored.zarr")
    there, here = (views_of(cube).shown(Request(**SURFACE)) for cube in (url, premiums))
    assert there["probes"] == here["probes"] and url in there["queries"]["values"]


def test_what_is_unverified_says_so_in_each_view(own):
    shown = views_of(own).shown(Request("f", x="<i>x", y="step", at={"case": "a,b"}))
    assert "unverified" in shown["warnings"][0] and "infinite" in shown["warnings"][1]
    assert shown["figure"]["layout"]["xaxis"]["title"]["text"].startswith("&lt;i&gt;")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"output": "nothing"}, "Unknown output 'nothing'"),
        ({"at": {}}, "must have one value"),
        ({"at": {"maturity": "9"}}, "outside the grid"),
        ({"target": "ten"}, "must be a number"),
        ({"target": "0", "log": True}, "above zero"),
    ],
)
def test_a_view_that_cannot_be_is_refused(premiums, change, message):
    with pytest.raises(InputError, match=message):
        views_of(premiums).shown(Request(**SURFACE | change))
