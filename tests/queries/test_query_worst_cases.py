"""A bank that can pay no premium is the worst case, and nothing is left out in silence."""

import warnings

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex, to_rgb
from matplotlib.image import imread
from query_cubes import store

from guaranty.calibrate.result import column_attrs
from guaranty.pipeline import open_cube, sweep
from guaranty.pipeline.plots import style
from guaranty.pricers import get_model, price

DAY = "2024-06"
# GONE has no data; WEAK is below its border but has a premium; the last two have none.
SOLVENCY = {"SAFE": 1.2, "GONE": np.nan, "WEAK": 1.01, "BUST": 0.99, "RUIN": 0.9}
HOLDINGS = {
    "everything": ["guarantee", "critical_solvency", "insurable", "solvency", "status"],
    "insurable": ["insurable"],
    "guarantee": ["guarantee"],
    "border": ["critical_solvency", "solvency"],
    "status": ["status"],
}


def panel(outputs):
    solvency = np.column_stack([np.full(5, 1.3), list(SOLVENCY.values())])
    found = {**price("ronn_verma", solvency=solvency, volatility=0.05), "solvency": solvency}
    found["status"] = np.isnan(solvency).astype(np.int8)
    dates = np.array(["2024-03-29", "2024-06-28"], "datetime64[s]")
    coords = {"bank": np.array(list(SOLVENCY), object), "date": dates}
    data = xr.Dataset({name: (list(coords), values) for name, values in found.items()}, coords)
    data["status"].attrs = {"flag_values": [0, 1], "flag_meanings": "ok delisted"}
    return data[["fair_premium", *outputs]]


@pytest.fixture(scope="module", params=HOLDINGS)
def failing(request, tmp_path_factory):
    return store(panel(HOLDINGS[request.param]), tmp_path_factory.mktemp("failing") / "c", 4)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "c"
    store(panel(HOLDINGS["everything"]), path)
    return path


def asked(ask, *arguments, **options):
    """The answer, and its warnings, which must point at the caller."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        answer = ask(*arguments, **options)
    assert all(warning.filename == __file__ for warning in caught)
    return answer, [str(warning.message) for warning in caught]


def named(said, words):
    [line] = [line for line in said if words in line]
    return set(line.rpartition(": ")[2].rstrip(").").split(", "))


@pytest.mark.parametrize(
    ("condition", "kept", "worst_left_out"),
    [
        ("fair_premium > 100bp", "WEAK BUST RUIN", False),
        ("100bp <= fair_premium", "WEAK BUST RUIN", False),
        ("fair_premium != 0", "SAFE WEAK BUST RUIN", False),
        ("fair_premium < 100bp", "SAFE", True),
        ("1% < fair_premium < 90%", "WEAK", True),
        ("fair_premium < 1bp or fair_premium > 90%", "SAFE BUST RUIN", False),
    ],
)
def test_a_filter_ranks_them_above_any_number(failing, condition, kept, worst_left_out):
    rows, said = asked(failing.query, "fair_premium", where=condition, date=DAY)
    assert rows["bank"].tolist() == kept.split()
    assert named(said, "no value of fair_premium (") == {"GONE"}
    words = "the worst cases (" if worst_left_out else "above any number"
    assert named(said, words) == {"BUST", "RUIN"}
    is_marked = rows["fair_premium_status"] == "below_border"
    assert is_marked.equals(rows["fair_premium"].isna())
    assert set(said) <= set(rows.attrs["notes"])


@pytest.mark.parametrize(
    "options",
    [
        {"where": "fair_premium > 1% and bank == WEAK"},
        {"where": "fair_premium > 1% and fair_premium != nan"},
        {"where": "fair_premium_status == priced"},
        {"where": "fair_premium > 1%", "date": "2024-03"},
    ],
)
def test_nothing_is_said_of_cells_that_could_not_have_matched(failing, options):
    assert asked(failing.query, "fair_premium", **options)[1] == []


def test_the_maximum_is_the_bank_furthest_below_its_border(whole, any_budget):
    cube = open_cube(whole)
    rows, said = asked(cube.max, "fair_premium")
    assert rows[["bank", "fair_premium_status"]].values.tolist() == [["RUIN", "below_border"]]
    assert named(said, "above any number") == {"BUST", "RUIN"}
    assert named(said, "leaves out") == {"GONE"}
    rows, _ = asked(cube.max, "fair_premium", per="bank")
    assert rows["date"].dt.month.tolist() == [6, 3, 6, 6, 6]
    rows, _ = asked(cube.min, "fair_premium", per="bank", date=DAY)
    assert rows["bank"].tolist() == ["SAFE", "WEAK", "BUST", "RUIN"]
    assert asked(cube.max, "fair_premium", where="fair_premium != nan")[0]["bank"][0] == "WEAK"


def test_a_plain_answer_keeps_its_columns_and_warns(cli, whole, tmp_path):
    cube = open_cube(whole)
    rows, said = asked(cube.query, "fair_premium", date=DAY)
    assert list(rows) == ["bank", "date", "fair_premium"]
    assert named(said, "worst cases") == {"BUST", "RUIN"}
    assert asked(cube.export, tmp_path / "a.csv", outputs="fair_premium", date=DAY)[1] == said
    assert asked(cube.query, date=DAY)[1] == []  # `insurable` marks them
    result = cli("query", whole, f"date={DAY}", "--output", "fair_premium")
    marks = dict(line.split()[::2] for line in result.stdout.splitlines()[2:])
    assert (marks["GONE"], marks["RUIN"]) == ("no_data", "below_border")
    assert "Warning: No fair_premium" in result.stderr


def test_a_cube_that_cannot_tell_says_so(tmp_path):
    cube = store(panel([]), tmp_path / "c")
    rows, said = asked(cube.query, where="fair_premium > 1%")
    assert rows["bank"].tolist() == ["WEAK"]
    assert named(said, "may be below the critical border") == {"GONE", "BUST", "RUIN"}


def test_a_premium_is_known_by_its_attribute(tmp_path):
    data = panel(["guarantee"]).rename(fair_premium="levy", guarantee="cost")
    data["levy"].attrs["premium_on"] = "cost"
    rows, _ = asked(store(data, tmp_path / "c").query, where="levy > 90%")
    assert rows["bank"].tolist() == ["BUST", "RUIN"]


def test_a_lack_of_deposits_is_no_worst_case(tmp_path):
    data = panel(["insurable"])
    data["deposit_premium"] = data["fair_premium"].where(data["bank"] != "SAFE")
    rows, _ = asked(store(data, tmp_path / "c").query, where="deposit_premium > 90%")
    assert rows["bank"].tolist() == ["BUST", "RUIN"]


@pytest.fixture(scope="module")
def liquidation(tmp_path_factory):
    fixed = {"liquidation_cost": 0.1, "rate": 0.03, "maturity": 1}
    axes = {"volatility": np.linspace(0.02, 0.1, 9), "solvency": np.linspace(0.98, 1.3, 33)}
    spec = {"model": "liquidation_insurance", "outputs": ["fair_premium"], "fixed": fixed}
    path = tmp_path_factory.mktemp("liquidation") / "c"
    return sweep({**spec, "axes": axes}, path, workers=1, progress=False), fixed


def test_a_sweep_with_only_the_premium_asks_its_model(liquidation):
    cube, fixed = liquidation
    rows = cube.query(["fair_premium", "fair_premium_status"], solvency=np.linspace(1, 1.2, 68))
    at = {name: rows[name].to_numpy() for name in ("solvency", "volatility")}
    insurable = price("liquidation_insurance", **fixed, **at)["insurable"] == 1
    expected = np.where(rows["fair_premium"].isna(), "near_border", "priced")
    assert rows["fair_premium_status"].tolist() == [*np.where(insurable, expected, "below_border")]
    assert set(rows["fair_premium_status"]) == {"priced", "near_border", "below_border"}


def test_a_search_of_derivatives_says_that_it_misses_them(liquidation):
    _, said = asked(liquidation[0].min, "d_fair_premium_d_solvency")
    assert any("leaves out" in line and "the worst cases" in line for line in said)


def test_a_contour_tells_the_safest_from_the_riskiest(tmp_path):
    shocks, starts = np.array([-0.1, -0.05, 0]), {"SAFE": 1.5, "FALLS": 1.09, "RUIN": 0.9}
    solvency = np.add.outer(list(starts.values()), shocks)
    found = price("ronn_verma", ["fair_premium", "guarantee"], solvency=solvency, volatility=0.02)
    coords = {"bank": np.array(list(starts), object), "shock": shocks}
    data = xr.Dataset({name: (list(coords), cells) for name, cells in found.items()}, coords)
    rows, said = asked(store(data, tmp_path / "c").solve, "shock", {"fair_premium": 0.01})
    assert rows["shock"].isna().all()
    assert named(said, "the worst cases") == {"RUIN"}
    assert named(said, "within one step") == {"FALLS"}
    assert named(rows.attrs["notes"], "stays under") == {"SAFE"}


def test_a_stress_cube_with_only_the_premium(banks, tmp_path):
    axes = {"equity_shock": [-0.99, -0.9, 0]}
    spec = {"calibration": banks, "date": "2024-04-30", "axes": axes}
    with warnings.catch_warnings(action="ignore"):
        full = sweep(spec, tmp_path / "a", workers=1, progress=False).query()
        cube = sweep(spec | {"outputs": ["fair_premium"]}, tmp_path / "b", progress=False)
    rows, _ = asked(cube.query, "fair_premium", where="fair_premium > 100%")
    expected = full[full["fair_premium"].isna() & (full["insurable"] == 0)]
    assert (
        len(rows)
        and rows[[*axes, "bank"]].values.tolist() == expected[[*axes, "bank"]].values.tolist()
    )


def test_a_ranking_puts_them_first_and_in_red(failing):
    figure, said = asked(failing.plot, "fair_premium", date=DAY)
    [axes] = figure.axes
    order = [label.get_text() for label in axes.get_yticklabels()]
    assert order[:3] == ["GONE", "SAFE", "WEAK"] and named(said, "in red") == {"BUST", "RUIN"}
    [arrows] = [line for line in axes.lines if line.get_marker() == ">"]
    assert arrows.get_ydata().tolist() == [3, 4] and to_hex(arrows.get_color()) == style.RED
    assert [text.get_text() for text in axes.texts] == ["no value"]
    assert any("1 case: GONE" in text.get_text() for text in figure.texts)


def test_a_heat_map_paints_them_red_and_no_data_grey(whole):
    figure, _ = asked(open_cube(whole).plot, "fair_premium", y="bank")
    axes = figure.axes[0]
    order = [label.get_text() for label in axes.get_yticklabels()]
    assert order[-2:] == ["BUST", "RUIN"]
    figure.savefig(path := whole.parent / "a.png")
    picture, day = imread(path), axes.convert_xunits(np.datetime64("2024-06-28"))
    for bank, colour in (("RUIN", style.RED), ("GONE", "#dcdcdc")):
        x, y = axes.transData.transform((day, order.index(bank))).astype(int)
        np.testing.assert_allclose(picture[-y, x, :3], to_rgb(colour), atol=0.01)


@pytest.mark.parametrize("log", [False, True])
def test_lines_mark_them_above_the_scale(whole, log):
    figure, _ = asked(open_cube(whole).plot, "fair_premium", log=log)
    assert [text.get_text() for text in figure.legends[0].get_texts()][:2] == ["RUIN", "BUST"]
    lanes = [line for line in figure.axes[0].lines if line.get_marker() == "^"]
    assert [np.isnan(lane.get_ydata()).tolist() for lane in lanes] == [[True, False]] * 2


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("kind", [{}, {"volatility": 0.05}, {"y": "solvency"}])
def test_a_figure_of_only_worst_cases_is_drawn(liquidation, kind, log):
    figure, _ = asked(liquidation[0].plot, "fair_premium", solvency=":1", log=log, **kind)
    texts = {text.get_text() for legend in figure.legends for text in legend.get_texts()}
    assert style.WORST_LABEL in texts


def test_a_log_scale_names_what_it_leaves_out(tmp_path):
    data = panel(["solvency"]).assign(shortfall=lambda data: (1.02 - data["solvency"]).clip(0))
    figure, said = asked(store(data, tmp_path / "c").plot, "shortfall", date=DAY, log=True)
    assert named(said, "zero or negative") == {"SAFE"}
    assert {text.get_text() for text in figure.axes[0].texts} == {"no value", "zero or less"}


def test_a_bank_that_could_not_be_fitted_may_be_the_worst(tmp_path):
    data = panel(["guarantee", "insurable", "status"])
    data["status"].attrs["flag_meanings"] = "ok no_solution"
    _, said = asked(store(data, tmp_path / "c").max, "fair_premium")
    assert named(said, "may be below") == {"GONE"}


def test_a_caution_is_given_for_the_rows_that_it_marks(tmp_path):
    data = panel(["solvency"]).assign_attrs(warnings=["In sum."], warnings_by_cell=["In sum."])
    data["thin_equity"] = (data["solvency"] < 1).astype(float)
    data["thin_equity"].attrs = column_attrs("thin_equity", get_model("ronn_verma"))
    cube = store(data, tmp_path / "c")
    assert asked(cube.query, "solvency", where="thin_equity == no")[1] == []
    for ask, banks in ((cube.query, "BUST RUIN"), (cube.plot, "BUST RUIN"), (cube.min, "RUIN")):
        assert named(asked(ask, "solvency")[1], "thin_equity marks") == set(banks.split())
    assert list(asked(cube.query, "solvency")[0]) == ["bank", "date", "solvency"]


def test_ten_thousand_named_banks(tmp_path):
    solvency = np.linspace(0.999, 1.3, 10_000)
    found = price("ronn_verma", ["fair_premium", "insurable"], solvency=solvency, volatility=0.05)
    codes = np.arange(10_000).astype(str).astype(object)
    coords = {"bank": codes, "bank_name": ("bank", "Bank No. " + codes)}
    data = xr.Dataset({name: ("bank", cells) for name, cells in found.items()}, coords)
    cube = store(data, tmp_path / "c", 4096)
    rows, said = asked(cube.max, "fair_premium")
    assert rows["bank_name"][0].startswith("Bank No.") and "Bank No. 1 (1), " in said[0]
    assert cube.query(bank="Bank No. 9000,9001")["bank"].tolist() == ["9000", "9001"]
    figure, _ = asked(cube.plot, "fair_premium")
    [arrows] = [line for line in figure.axes[0].lines if line.get_marker() == ">"]
    assert min(arrows.get_ydata()) == np.count_nonzero(solvency > 1)


def test_stored_warnings_reach_the_answers_that_they_bear_on(tmp_path):
    general, own = "Deposits earn more than the rate.", "The price stands still: WEAK (from May)."
    cube = store(panel(["solvency"]).assign_attrs(warnings=[general, own]), tmp_path / "c")
    assert asked(cube.query, "solvency", bank="SAFE")[1] == [general]
    assert asked(cube.query, "solvency", bank="SAFE,WEAK")[1] == [general, own]
    assert asked(cube.plot, "solvency", bank="WEAK")[1] == [general, own]
    many = panel(["solvency"]).assign_attrs(warnings=[f"Fault {n}." for n in range(9)])
    said = asked(store(many, tmp_path / "d").query, "solvency")[1]
    assert len(said) == 4 and "6 more warnings" in said[-1]
