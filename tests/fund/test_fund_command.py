"""`guaranty fund` and `size_fund`, on tables and on calibrations."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from failing_banks import failing_banks, stored

from guaranty.calibrate import backtest, calibrate_panel
from guaranty.datasets import read_failures, read_panel
from guaranty.pipeline import size_fund
from guaranty.pipeline.cluster import connect
from guaranty.pipeline.funds.sources import read_members
from guaranty.pricers import InputError, fund_losses

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

QUICK = ("--paths", 4000)
TABLE = "bank,exposure,default_probability\n007,500,0.002\nB,120,0.03\nC,80,0.01\nD,40,0.05\n"


@pytest.fixture
def fund(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        (tmp_path / "banks.csv").write_text(text, encoding="utf-8")
        return cli("fund", "banks.csv", *QUICK, *options)

    return run


def summary_of(ran):
    assert ran.exit_code == 0, ran.stderr
    return json.loads(ran.stdout)[0]


def words(text):
    return " ".join(text.split())


def listed_banks(correlations, **settings):
    """Simulated banks whose assets have these correlations. The last stops trading early."""
    random, days = np.random.default_rng(0), pd.bdate_range("2015-01-01", "2018-12-31")
    shocks = random.multivariate_normal(np.zeros(len(correlations)), correlations, len(days))
    equity = 12 * np.exp(np.cumsum(0.02 * shocks, axis=0) / 1.5)
    market = pd.DataFrame(equity, days.rename("date"), [f"B{n}" for n in range(len(correlations))])
    market.iloc[-60:, -1] = np.nan
    rows = market.melt(ignore_index=False, var_name="bank", value_name="market_value").dropna()
    rows = rows.reset_index().assign(liabilities=100.0, deposits=70.0)
    return calibrate_panel(read_panel(rows), **settings)


@pytest.fixture(scope="module")
def listed():
    pairs = np.kron(np.eye(2), np.full((3, 3), 0.6)) + 0.2
    return listed_banks(pairs + 0.2 * np.eye(6), every="week", rate=0.03, dividend_yield=0.004)


def test_a_table_gives_the_figures_of_fund_losses(fund):
    options = "--severity", "30%", "--correlation", 0.4, "--fund", 50, "--degrees-of-freedom", 5
    found = summary_of(fund(TABLE, *options, "--format", "json"))
    exposure, chances = [500, 120, 80, 40], [0.002, 0.03, 0.01, 0.05]
    direct = fund_losses(exposure, chances, 0.3, 0.4, None, 5, fund=50, paths=4000)
    for name in direct.keys() & found.keys():
        assert found[name] == direct[name], name
    assert found["target_share_of_exposure"] == found["target_fund"] / 740
    assert (found["probability_kind"], found["exposure_kind"]) == ("as given", "as given")


def test_premiums_raise_the_revenue_as_the_flat_rate_does(fund):
    ran = fund(
        TABLE, "--revenue", 3.7, "--capital-charge", 0.2, "--table", "banks", "--format", "csv"
    )
    banks = pd.read_csv(io.StringIO(ran.stdout), dtype={"bank": str})
    cost = 0.8 * banks["expected_loss"] + 0.2 * banks["tail_contribution"]
    np.testing.assert_allclose(banks["premium"], 3.7 * cost / cost.sum())
    np.testing.assert_allclose(banks["flat_premium"], 0.005 * banks["exposure"])
    np.testing.assert_allclose(banks["gain"], banks["flat_premium"] - banks["premium"])
    assert banks["bank"][0] == "007" and banks["tail_share"].sum() == pytest.approx(1)


def test_a_brief_answer_still_warns_of_too_little_revenue(fund):
    ran = fund(TABLE, "--revenue", 0.37, "--brief")
    assert "Target fund at 99.9%" in ran.stdout and "007" not in ran.stdout
    assert "covers only 50% of the expected loss" in words(ran.stderr)


def test_a_table_in_other_words_and_units_reads_the_same(fund):
    other = (
        "Code;Insured deposits;PD (%);LGD\n007;500,0;0,2;10%\nB;120;3;10%\nC;80;1;10%\nD;40;5;10%\n"
    )
    plain, found = (summary_of(fund(text, "--format", "json")) for text in (TABLE, other))
    assert found["expected_shortfall"] == pytest.approx(plain["expected_shortfall"], rel=1e-9)
    assert found["exposure_kind"] == "insured_deposits"


@pytest.mark.parametrize(
    "text",
    [
        "bank,insured deposits ($m),deposits ($bn),pd\nA,1200,2,.01\nB,800,1,.02\n",
        "bank,insured deposits (m),deposits,pd (bp)\nA,1.2bn,2000,1%\nB,800,1000,200\n",
    ],
)
def test_each_stated_unit_counts_once(fund, text):
    ran = fund(text, "--severity", 1, "--format", "json")
    found = [summary_of(ran)[name] for name in ("exposure", "deposits", "expected_loss")]
    assert found == pytest.approx([2000, 3000, 28]) and "Money is in millions" in ran.stderr


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("bank,exposure,pd\nA,1.2bn,.01\nB,300,.02\n", "line 3: exposure has no unit"),
        ("bank,exposure,pd\nA,1,1%\nB,3,.5\n", "taken as plain 0.5"),
        ("bank,exposure,pd,recovery rate\nA,1,.01,.4\n", "'recovery rate' is not used"),
        ("bank,exposure,pd,Sevrity\nA,1,.01,.4\n", "'Sevrity' is not used"),
        ("bank,exposure,PD (risk-neutral)\nA,1,.01\n", "no forecast"),
    ],
)
def test_what_a_table_may_have_meant_otherwise_is_said(fund, text, warning):
    ran = fund(text, "--brief")
    assert ran.exit_code == 0 and warning in words(ran.stderr)


def test_each_bank_may_have_its_own_loadings_and_severity(fund):
    text = "bank,exposure,pd,severity,loading_1,loading_2\nA,5,.02,.5,.6,.1\nB,9,.01,.2,0,-.7\n"
    direct = fund_losses(
        [5, 9], [0.02, 0.01], [0.5, 0.2], loadings=[[0.6, 0.1], [0, -0.7]], paths=4000
    )
    found = summary_of(fund(text, "--format", "json"))
    assert found["expected_shortfall"] == direct["expected_shortfall"]
    assert "replaces each bank's own" in words(fund(text, "--correlation", 0.1).stderr)


def test_a_bank_with_a_blank_figure_is_listed_with_its_share(fund):
    ran = fund(TABLE + "E,260,\nF,,0.1\n", "--table", "banks", "--format", "json")
    assert "2 banks with 26.00% of the exposure, besides 1" in words(ran.stderr)
    statuses = {row["bank"]: row["status"] for row in json.loads(ran.stdout)}
    assert (statuses["E"], statuses["F"]) == ("no_default_probability", "no_exposure")


def test_a_dated_table_gives_one_date_and_names_the_banks_that_lack_it(fund):
    text = "date,bank,exposure,pd\n2020-12-31,A,1,.1\n2020-12-31,B,2,.1\n2021-12-31,A,5,.1\n"
    last = fund(text, "--format", "json")
    assert summary_of(last)["exposure"] == 5 and "but one before: B" in words(last.stderr)
    assert summary_of(fund(text, "--date", 2020, "--format", "json"))["exposure"] == 3


def test_one_bank_is_enough(fund):
    ran = fund("bank,exposure,pd\nA,100,0.0001\n", "--report", "page.html")
    assert ran.exit_code == 0 and "the target fund is 0" in words(ran.stderr)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TABLE + "E,1,1.5\n", (), "line 6: default_probability must be from 0 to 1, not 1.5"),
        (TABLE + "E,-1,0.5\n", (), "line 6: exposure must be at least 0"),
        (TABLE + "Total:,740,0.01\n", (), "one giant bank"),
        ("bank,exposure,pd,currency\nA,1,.1,EUR\nB,1,.1,NGN\n", (), "money in EUR"),
        ("bank,exposure,pd\nA,€1,.1\nB,£1,.1\n", (), "money in EUR"),
        ("bank,insured_deposits,deposits,pd\nA,500,1,.1\n", (), "far above their deposits"),
        (TABLE + "E,many,0.5\n", (), "line 6"),
        (TABLE + "b,1,0.5\n", (), "'B' is repeated: banks.csv, line 3 and banks.csv, line 6"),
        (TABLE + "Total,740,\n", (), "one giant bank"),
        ("bank,exposure,pd,loading1,loading2\nA,1,.1,.8,.7\n", (), "'A' have length 1.063"),
        ("bank,exposure\nA,1\n", (), "needs a column named default_probability"),
        ("bank,exposure,pd\n", (), "no banks"),
        (
            TABLE,
            ("--confidence", 0.9999999),
            "too high for 4,000 paths. Lower it, or raise --paths",
        ),
        (TABLE, ("--confidence", 99.9), "confidence must be"),
        (TABLE, ("--correlation", "high"), "--correlation must be a number"),
        (TABLE, ("--correlation", "estimate"), "--correlation estimate needs a calibration"),
        (TABLE, ("--failures", "failed.csv"), "--failures needs a calibration"),
        (TABLE, ("--horizon", "2y"), "only with --failures"),
        (TABLE, ("--exposure", "deposits"), "needs a column named deposits"),
        (TABLE, ("--date", "2020"), "no dates"),
        (TABLE, ("--revenue", -1), "revenue must be"),
        (TABLE, ("--severity", 0, "--revenue", 1), "no risk to share"),
        (TABLE, ("--out", "fund.txt"), "must end in"),
        (TABLE, ("--out", "banks.csv", "--overwrite"), "is an input"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(fund, tmp_path, text, options, message):
    ran = fund(text, "--out", "fund.xlsx", *options)
    assert ran.exit_code == 2 and message in words(ran.stderr) and not ran.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["banks.csv"]


def test_every_file_says_what_the_figures_rest_on(cli, listed, tmp_path):
    source = stored(tmp_path, listed, pd.DataFrame())[0]
    outs = [tmp_path / f"fund.{suffix}" for suffix in ("csv", "json", "parquet", "xlsx")]
    ran = cli("fund", source, *QUICK, *(word for out in outs for word in ("--out", out)))
    assert "risk-neutral probabilities" in words(ran.stdout) and "is deposits" in words(ran.stdout)
    assert "no forecast" in words(ran.stderr)
    frames = pd.read_csv(outs[0]), pd.read_json(outs[1]), pd.read_parquet(outs[2])
    for banks in (*frames, pd.read_excel(outs[3], "Banks", engine="openpyxl")):
        assert {*banks["probability_kind"], *banks["exposure_kind"]} == {"risk-neutral", "deposits"}
        assert list(banks["status"]) == ["ok"] * 5 + ["stale_market_value"]
    figures = dict(openpyxl.load_workbook(outs[3])["Summary"].values)
    assert figures["target_share_of_deposits"] == pytest.approx(figures["target_fund"] / 350)
    assert frames[2].attrs["summary"]["target_fund"] == pytest.approx(figures["target_fund"])
    again = summary_of(cli("fund", outs[0], *QUICK, "--format", "json"))
    assert (again["probability_kind"], again["exposure_kind"]) == ("risk-neutral", "deposits")


def test_a_name_stays_text_in_a_spreadsheet(fund):
    assert fund(TABLE + "=1+1,900,0.5\n", "--out", "f.xlsx", "--out", "f.csv").exit_code == 0
    cell = openpyxl.load_workbook("f.xlsx")["Banks"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert pd.read_csv("f.csv")["bank"][0] == "'=1+1"


def test_a_calibration_saved_as_a_table_is_still_risk_neutral(listed):
    table = listed.to_dataframe().reset_index()
    with pytest.warns(UserWarning, match="no forecast"):
        sized = size_fund(table, paths=2000)
    assert sized.summary["expected_loss"] == size_fund(listed, paths=2000).summary["expected_loss"]


def test_banks_with_no_result_are_named_with_their_share(listed):
    assert any("16.67% of the exposure: B5" in it for it in size_fund(listed, paths=2000).notes)
    unsolved = listed.copy(deep=True)
    unsolved["status"][0, -1] = 9
    with pytest.warns(UserWarning, match="for want of a result: 1 bank with 20.00% .*: B0"):
        size_fund(unsolved, paths=2000)


def test_banks_that_lack_the_exposure_are_weighed_by_their_liabilities(listed):
    partial = listed.copy(deep=True)
    partial["deposits"][0] = np.nan
    assert size_fund(partial, paths=2000).summary["exposure_kind"] == "liabilities"
    with pytest.warns(UserWarning, match="no deposits: 1 bank with 20.00% of all liabilities"):
        size_fund(partial, exposure="deposits", paths=2000)


def test_the_expected_loss_of_listed_banks_is_the_sum_of_their_guarantees(listed):
    sized = size_fund(listed, date="2017-06", loss="shortfall", correlation="estimate", paths=4000)
    values = listed["guarantee_value"].sel(date=sized.summary["date"]).to_series()
    assert sized.summary["expected_loss"] == pytest.approx(values.sum(), rel=1e-9)
    np.testing.assert_allclose(sized.banks["expected_loss"], values[sized.banks["bank"]], 1e-8)


def test_the_shortfall_is_refused_where_it_would_mislead(listed):
    with pytest.raises(InputError, match="`severity` does not apply"):
        size_fund(listed, loss="shortfall", severity=0.5)
    with pytest.raises(InputError, match="not both"):
        size_fund(listed, loss="shortfall", failures="failed.csv")
    jumps = dict(premium_model="jump_insurance", jump_intensity=0.2, jump_size=-0.05, every=None)
    with pytest.raises(InputError, match="not how jump_insurance priced"):
        size_fund(listed_banks(np.eye(2), **jumps), loss="shortfall")


def test_estimated_correlations_find_two_groups_of_banks(listed):
    loadings = read_members(listed, date="2018-06", estimate=True).loadings
    implied = loadings @ loadings.T
    assert loadings.shape == (6, 2)
    np.testing.assert_allclose([implied[0, 1], implied[1, 2], implied[3, 5]], 0.8, atol=0.1)
    np.testing.assert_allclose(implied[:3, 3:], 0.2, atol=0.2)
    with pytest.raises(InputError, match="10 returns"):
        read_members(listed.isel(date=slice(-5, None)), estimate=True)


def test_estimated_correlations_know_nothing_of_later_dates(listed):
    earlier = listed.sel(date=slice("2017-06-30"))
    np.testing.assert_array_equal(
        read_members(listed, date="2017-06-30", estimate=True).loadings,
        read_members(earlier, estimate=True).loadings,
    )


def test_failures_give_the_backtests_probabilities_and_leave_out_the_failed(cli, tmp_path):
    result, failures = failing_banks(200, 16)
    cube, failed = stored(tmp_path, result, failures)[:2]
    options = "--failures", failed, "--date", "2007-12-31", "--table", "banks", "--format", "json"
    ran = cli("fund", cube, *options, *QUICK)
    banks = pd.read_json(io.StringIO(ran.stdout)).set_index("bank")
    mapped = backtest(result, failures, end="2007-12-31", table="probabilities").set_index("bank")
    assert set(banks["probability_kind"]) == {"real-world"} and "no forecast" not in ran.stderr
    np.testing.assert_allclose(banks["default_probability"][mapped.index], mapped["probability"])
    gone = set(failures["bank"][failures["date"] <= "2007-12-31"])
    assert gone and set(banks.index[banks["status"] == "already_failed"]) == gone


def test_the_result_does_not_depend_on_the_workers(listed):
    terms = dict(severity_deviation=0.1, degrees_of_freedom=6, fund=9, paths=4000)
    alone = size_fund(listed, **terms)
    with connect(workers=3) as client:
        shared = size_fund(listed, **terms, client=client)
    np.testing.assert_equal(shared.summary, alone.summary)
    pd.testing.assert_frame_equal(shared.banks, alone.banks, check_exact=True)


def test_the_real_listed_banks_expected_loss_is_the_sum_of_their_guarantees(shared):
    files = (shared / "data/us-financials" / name for name in ("market.csv", "balance.csv"))
    result = calibrate_panel(read_panel(*files))
    sized = size_fund(
        result, date="2008-06", loss="shortfall", correlation="estimate", paths=10_000
    )
    total = float(result["guarantee_value"].sel(date="2008-06-30").sum())
    assert sized.summary["expected_loss"] == pytest.approx(total, rel=1e-9)
    # The simulated distribution has that mean too.
    area = np.trapezoid(sized.curve["probability"], sized.curve["loss"])
    assert area == pytest.approx(total, rel=0.03)


def test_the_real_cost_of_2009_was_past_the_target_fund(shared):
    """As docs/validation.md says."""
    folder = shared / "data/us-banks"
    panel, failures = (
        read_panel(folder / "financials.parquet"),
        read_failures(folder / "failures.csv"),
    )
    cost = failures["cost"][failures["date"].dt.year == 2009].sum()
    result = calibrate_panel(panel, method="accounts", filing_lag=45)
    sized = size_fund(result, date=2008, failures=failures, fund=cost, paths=5000)
    assert (sized.summary["banks"], sized.summary["exposure_kind"]) == (8371, "insured_deposits")
    assert sized.summary["exhaustion_probability"] == pytest.approx(0.00076, rel=0.15)
    assert "book values" in " ".join(sized.provisos)
    assert "count a rescued bank as a survivor" in " ".join(sized.warnings)
    assert not any("for want of a result" in warning for warning in sized.warnings)
    assert "0.20 to 0.25 of their insured deposits" in " ".join(sized.warnings)
    with pytest.raises(InputError, match="needs listed banks"):
        size_fund(result, correlation="estimate")
