"""The totals and subsidies of a sweep of calibrations, and what is said of them."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from calibration_checks import one_bank, random_walk, together, troubled_banks
from scipy.optimize import brentq
from swept_banks import LISTED, accounts, spec_of

from guaranty.calibrate import backtest, calibrate_panel
from guaranty.datasets import read_panel
from guaranty.pipeline import open_cube, sweep
from guaranty.pricers import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS = pd.bdate_range("2019-01-01", "2020-12-31")
FLAT = 0.0008


def warned(ask):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ask()
    return "\n".join(str(it.message) for it in caught)


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    axes = {"window": ["1y", "6m"], "forbearance": {"start": 0.88, "stop": 1, "step": 0.005}}
    place = tmp_path_factory.mktemp("flat") / "cube.zarr"
    sweep(spec_of(axes=axes, fixed={"flat_premium": FLAT, "rate": 0.01}), place, progress=False)
    return place


@pytest.fixture(scope="module")
def cube(place):
    return open_cube(place)


def test_totals_agree_with_pandas(cube):
    rows = calibrate_panel(LISTED, every="quarter", rate=0.01).to_dataframe().query("status == 0")
    by_date = rows.groupby("date")
    found = cube.dataset.sel(window="1y", forbearance=0.97).compute()
    owed = rows["liabilities"] * np.exp(-0.01)
    right = {
        "total_guarantee_value": by_date["guarantee_value"].sum(),
        "average_guarantee": by_date.apply(
            lambda it: np.average(it["guarantee"], weights=it["liabilities"])
        ),
        "total_subsidy": ((rows["guarantee"] - FLAT) * owed).groupby("date").sum(),
        "total_capital_shortfall": by_date["capital_shortfall"].sum(),
        "uninsurable_banks": by_date["insurable"].agg(lambda it: (it == 0).sum()),
    }
    for name, values in right.items():  # NaN, and not 0, on a date with no result
        np.testing.assert_allclose(found[name], values.reindex(found["date"].values), rtol=1e-12)
    assert (
        found["banks_covered"].values.tolist() == (found["status"] == 0).sum("bank").values.tolist()
    )
    assert found["banks_covered"][0] == 0


def test_at_the_solved_forbearance_the_flat_premium_is_fair_and_the_subsidies_cancel(cube):
    def excess(forbearance):
        day = calibrate_panel(
            LISTED, every=None, date="2023-12-29", forbearance=forbearance, rate=0.01
        )
        return float((day["guarantee"] - FLAT).weighted(day["liabilities"].fillna(0)).mean())

    at = {"date": "2023Q4", "window": "1y", "method": "cubic"}
    rows = cube.solve("forbearance", {"average_guarantee": FLAT}, outputs="subsidy_value", **at)
    np.testing.assert_allclose(rows["forbearance"], brentq(excess, 0.88, 1), atol=2e-5)
    assert abs(rows["subsidy_value"].sum()) < 1e-9 * rows["subsidy_value"].abs().sum()


def test_a_change_of_banks_between_settings_is_named_where_it_bears(tmp_path, capsys):
    late = DAYS[DAYS > "2020-08-15"]
    banks = [one_bank(DAYS, name="Old", market_value=random_walk(len(DAYS)))]
    banks += [one_bank(late, name="New", market_value=random_walk(len(late), 1))]
    cube = sweep(spec_of(together(*banks)), tmp_path / "cube")
    change = "on 2020-12-31, so part of any difference there is a change of banks: New."
    assert change in capsys.readouterr().err
    assert change in warned(lambda: cube.query("average_guarantee"))
    assert change in warned(lambda: cube.max("total_guarantee_value", date="latest"))
    assert "same banks" in " ".join(it.get_text() for it in cube.plot("average_guarantee").texts)
    # Another date, one window, and the banks one by one: nothing to mislead.
    assert not warned(lambda: cube.query("average_guarantee", date="2020Q2"))
    assert not warned(lambda: cube.query("guarantee"))
    rows = cube.query("average_guarantee", window="1y", date="latest")
    assert rows.attrs["notes"] == ["The totals cover 1 of the 2 banks."]


def test_other_banks_are_noticed_though_they_are_as_many(tmp_path):
    table = accounts().query("bank != 2 or date < '2020-12-31'")  # 1 opens as 2 closes
    spec = spec_of(table, {"filing_lag": [0, 45]}, fixed={"estimator": "accounts"})
    cube = sweep(spec, tmp_path / "cube", progress=False)
    assert cube.query("banks_covered", date="2020Q4")["banks_covered"].tolist() == [29, 29]
    said = warned(lambda: cube.query("average_guarantee", date="2020Q4"))
    assert "a change of banks: Thrift 1 (1), Thrift 2 (2)." in said
    with pytest.raises(InputError, match="filing_lag"):
        cube.query("average_guarantee", filing_lag=20)


def test_a_bank_that_drops_out_along_the_axis_solved_for(tmp_path):
    axes = {"write_down_securities": [0, 0.02, 0.04, 1]}
    cube = sweep(spec_of(accounts(), axes, fixed={"estimator": "accounts"}), tmp_path / "cube")

    def solving(target, **at):
        goal = {"average_guarantee": target}
        return warned(lambda: cube.solve("write_down_securities", goal, date="latest", **at))

    assert "a change of banks: Thrift 3 (3)." in solving(0.05)
    assert "change of banks" not in solving(0.001, write_down_securities=slice(0, 0.04))
    for share, is_said in {0.03: False, 0.5: True}.items():
        said = warned(lambda: cube.query("average_guarantee", write_down_securities=share))  # noqa: B023
        assert ("change of banks" in said) == is_said
    assert "among the riskiest" in warned(
        lambda: cube.query("total_guarantee_value", write_down_securities=1)
    )
    stored = " ".join(cube.dataset.attrs["warnings"])
    assert "With write_down_securities 1, for one: The write-downs leave no assets" in stored
    assert '`write_down={"noncurrent_loans" = 1}`' in stored


def test_doubts_reach_the_banks_and_the_totals_that_they_bear_on(tmp_path):
    spec = spec_of(troubled_banks(), {"forbearance": [0.95, 0.97]}, exclude=["Absurd"])
    cube = sweep(spec, tmp_path / "cube", progress=False)
    total, bank = "the total and the average are doubtful", "Equity is under 0.5%"
    said = warned(lambda: cube.query("average_guarantee", date="latest"))
    assert total in said and bank not in said
    assert "total_in_doubt" in " ".join(
        it.get_text() for it in cube.plot("average_guarantee").texts
    )
    middle = float(cube["average_guarantee"][-1].mean())
    assert total in warned(lambda: cube.solve("forbearance", {"average_guarantee": middle}))
    said = warned(lambda: cube.query("guarantee", date="latest"))
    assert bank in said and total not in said
    assert not warned(lambda: cube.query("guarantee", bank="Steady"))

    sound = sweep(spec | {"exclude": ["Absurd", "Thin", "Crashed"]}, tmp_path / "sound")
    assert not warned(lambda: sound.query("average_guarantee", date="latest"))
    np.testing.assert_allclose(sound["average_guarantee"], cube["guarantee"].sel(bank="Steady"))


def test_warnings_of_the_data_and_of_the_terms_are_stored_once(tmp_path, capsys):
    values = random_walk(len(DAYS))
    values[100:160] = values[100]
    panel = one_bank(DAYS, name="Halted", market_value=values)
    spec = spec_of(
        panel, {"maturity": [1, 2], "window": ["1y", "2y"]}, fixed={"flat_premium": FLAT}
    )
    cube = sweep(spec, tmp_path / "cube")
    [halted] = calibrate_panel(panel).attrs["warnings"]
    assert capsys.readouterr().err.count(halted) == 1
    said = warned(lambda: cube.query("subsidy"))
    assert halted in said and "not always a year" in said
    settings = cube.dataset.attrs["settings"]
    assert settings["forbearance"] == 0.97 and not {"maturity", "window_days"} & settings.keys()


def test_text_settings_in_queries_and_figures(cube, place, cli, tmp_path):
    assert (
        len(cube.query("banks_covered", estimator="ronn-verma", window="6m", date="latest")) == 25
    )
    with pytest.raises(InputError, match="estimator is fixed at ronn-verma"):
        cube.query("guarantee", estimator="mle")
    points = {"window": ["6m"], "forbearance": [0.951], "estimator": ["mle"]}
    with pytest.raises(InputError, match="estimator is fixed at ronn-verma"):
        cube.query("average_guarantee", points=points, date="latest")
    with pytest.raises(InputError, match="nothing between its values"):
        cube.solve("window", {"average_guarantee": FLAT})
    [axes] = cube.plot("average_guarantee", date="latest").axes
    assert "basis points" in axes.get_ylabel() and len(axes.lines) == 2
    assert axes.figure.legends[0].get_title().get_text() == "Window"
    figure = cube.plot("subsidy", date="latest", forbearance=0.97, window="6m")
    assert "window 6m" in " ".join(" ".join(it.get_text() for it in figure.texts).split())
    assert "estimator=ronn-verma" in cli("info", place).stdout
    assert cli("query", place, "--out", tmp_path / "all.nc").exit_code == 0


def test_a_backtest_scores_each_setting_as_it_would_alone(tmp_path):
    panel = read_panel(accounts())
    failures = pd.DataFrame(
        {"bank": ["2", "5"], "date": pd.to_datetime(["2021-08-01", "2022-05-01"])}
    )
    axes = {"filing_lag": ["0", "45d"], "prior_volatility": [0.01, 0.05]}
    spec = spec_of(panel, axes, fixed={"estimator": "accounts"}, outputs=["distance_to_default"])
    scores = backtest(sweep(spec, tmp_path / "cube", progress=False), failures)
    for (lag, prior), rows in scores.groupby(list(axes)):
        options = {"filing_lag": lag, "prior_volatility": prior}
        alone = calibrate_panel(panel, method="accounts", every="quarter", **options)
        right = backtest(alone, failures, scores="distance_to_default")
        pd.testing.assert_frame_equal(rows[right.columns].reset_index(drop=True), right)
    assert len(scores) == 8
    assert any(text.startswith("With filing_lag 0") for text in scores.attrs["warnings"])


@pytest.mark.parametrize("key", ["calibration", "exposures"])
def test_stress_and_the_fund_refuse_it_even_at_one_setting(key, cube, place, tmp_path):
    axes = {"asset_shock": [-0.1, 0]} if key == "calibration" else {"correlation": [0.1, 0.2]}
    for given in (place, cube.dataset, cube.dataset.sel(window="1y", forbearance=0.9)):
        with pytest.raises(InputError, match="Choose one of its settings"):
            sweep({key: given, "axes": axes}, tmp_path / "out")


def test_real_firms_give_about_ronn_and_vermas_forbearance_at_the_end_of_2007(shared, tmp_path):
    files = [shared / f"data/us-financials/{name}.csv" for name in ("market", "balance")]
    axes = {"forbearance": {"start": 0.9, "stop": 1, "step": 0.005}}
    cube = sweep(spec_of(files, axes, fixed={"flat_premium": 1 / 1200}), tmp_path / "cube")
    solve = partial(cube.solve, "forbearance", {"average_guarantee": 1 / 1200}, method="cubic")
    assert "doubtful too" in warned(lambda: solve(date="2019Q4"))
    assert not warned(lambda: solve(date="2007Q4"))
    rows = solve(date="2007Q4", outputs="subsidy")
    assert rows["forbearance"][0] == pytest.approx(0.971, abs=5e-4)
    assert rows.nlargest(3, "subsidy")["bank"].tolist() == ["FMCC", "FNMA", "LEH"]
