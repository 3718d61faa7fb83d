"""What changed since the previous date, and why."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

from guaranty.calibrate import calibrate_panel
from guaranty.calibrate.result import Status
from guaranty.datasets import read_panel, sample_panel
from guaranty.datasets.sample_accounts import sample_accounts
from guaranty.pipeline.cli import main
from guaranty.pipeline.panels.monitor import monitor
from guaranty.pricers import price

LISTED = sample_panel(5)
ACCOUNTS, _ = sample_accounts(LISTED)
CAUSES = ("leverage", "volatility", "other")


def changes(result, date=None):
    return pd.DataFrame(monitor(result, date).banks).set_index("bank")


def parts(table, name):
    return table[[f"{name}_change_{cause}" for cause in CAUSES]]


@pytest.fixture(scope="module")
def books():
    return calibrate_panel(read_panel(ACCOUNTS), method="accounts")


def test_each_part_is_the_mean_of_moving_its_cause_first_and_last():
    result = calibrate_panel(LISTED, date="2024-04-30", last=2)
    table = changes(result).loc[result.bank.values]
    solvency, volatility = result.solvency.values.T, result.asset_volatility.values.T
    value = price("ronn_verma", solvency=solvency[:, None], volatility=volatility, maturity=1)
    (start, riskier), (weaker, end) = value["guarantee"]
    assert_allclose(
        table.guarantee_change_leverage, (weaker - start + end - riskier) / 2, atol=1e-14
    )
    assert_allclose(
        table.guarantee_change_volatility, (riskier - start + end - weaker) / 2, atol=1e-14
    )
    assert (table.guarantee_change_other == 0).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "mle"},
        {
            "method": "iterative",
            "rate": pd.Series(
                [0.01, 0.05], pd.to_datetime(["2024-03", "2024-04-10"], format="mixed")
            ),
        },
        {"premium_model": "jump_insurance", "jump_intensity": 0.2, "jump_size": -0.05},
    ],
)
def test_the_parts_add_up_and_reverse_with_time(settings):
    result = calibrate_panel(LISTED, date="2024-04-30", last=2, **settings)
    forward = changes(result)
    backward = changes(result.isel(date=[1, 0]).assign_coords(date=result.date)).loc[forward.index]
    for name in ("guarantee", "distance_to_default"):
        whole = result[name].diff("date").sel(bank=forward.index.values)[:, 0]
        assert_allclose(parts(forward, name).sum(axis=1), whole, rtol=1e-12)
        assert_allclose(parts(forward, name), -parts(backward, name), atol=1e-13)
        assert (parts(forward, name).iloc[:, :2] != 0).all(axis=None)


def test_a_change_in_the_terms_is_neither_leverage_nor_volatility():
    dates = pd.to_datetime(["2020-03-31", "2020-06-30"])
    still = {"bank": "A", "date": dates, "assets": 103.0, "liabilities": 100.0}
    panel = read_panel(pd.DataFrame(still | {"dividend_yield": [0, 0.01]}))
    watched = monitor(calibrate_panel(panel, method="accounts"))
    leverage, volatility, other = parts(pd.DataFrame(watched.banks), "guarantee").iloc[0]
    assert_allclose([leverage, volatility], 0, atol=1e-15)
    assert other > 1e-4 and "other" in watched.causes and "rates and other terms" in watched.bridge


def test_a_model_that_is_not_installed_leaves_the_change_whole():
    result = calibrate_panel(LISTED, last=2)
    result.attrs["settings"]["premium_model"] = "elsewhere"
    table = changes(result)
    assert_allclose(table.guarantee_change_other, table.guarantee_change)


def test_the_moves_and_the_bridge_account_for_every_bank(books):
    watched = monitor(books, "2024Q2")
    before, after = (books.sel(date=it).to_dataframe() for it in ("2024-03-31", "2024-06-30"))
    expected = {
        "fell_below": (before.insurable == 1) & (after.insurable == 0),
        "rose_above": (before.insurable == 0) & (after.insurable == 1),
        "left": (before.status == 0) & (after.status != 0),
    }
    for move, banks in expected.items():
        assert set(watched.banks["bank"][watched.moves[move]]) == set(before.index[banks]) != set()
    assert watched.from_below["left"] == (expected["left"] & (before.insurable == 0)).sum()
    assert_allclose(
        watched.bridge["banks that left"], -before.guarantee_value[expected["left"]].sum()
    )
    change = after.guarantee_value.sum() - before.guarantee_value.sum()
    assert_allclose(sum(watched.bridge.values()), change)
    totals = watched.totals
    assert_allclose(
        (totals["same_banks"] + totals["coverage"])[1:], np.diff(totals["guarantee_value"])
    )


def test_a_bank_that_enters_or_leaves_is_no_change_in_risk():
    dates = pd.date_range("2020-03-31", periods=3, freq="QE")
    rows = [("Stays", it, 110) for it in dates] + [("Visits", dates[1], 90)]
    figures = pd.DataFrame(rows, columns=["bank", "date", "assets"]).assign(liabilities=100)
    result = calibrate_panel(read_panel(figures), method="accounts")
    totals = monitor(result).totals
    assert_allclose(totals["coverage"][1:], [10, -10], atol=1e-6)
    assert_allclose(totals["same_banks"][1:], 0, atol=1e-6)
    assert [changes(result, it).move["Visits"] for it in dates[1:]] == ["entered", "left"]


def test_a_bank_that_can_no_longer_be_fitted_has_not_left(books):
    lost = books.isel(date=[-2, -1]).copy(deep=True)
    worst = lost.guarantee_value.isel(date=-1).idxmax().item()
    for name in lost.data_vars:
        lost[name].loc[worst, lost.date[-1]] = Status.NO_SOLUTION if name == "status" else np.nan
    watched = monitor(lost)
    assert watched.banks["bank"][watched.moves["unfitted"]].tolist() == [worst]
    assert watched.totals["unfitted"].tolist() == [0, 1]
    assert watched.bridge["banks not fitted"] == -lost.guarantee_value.sel(bank=worst)[0]
    assert_allclose(sum(watched.bridge.values()), np.diff(watched.ends))


def test_the_two_equations_are_said_to_take_a_crash_for_calm():
    market = LISTED.market.copy()
    market.loc[market.date > "2024-12-01", ["market_value", "price"]] *= np.exp(
        -0.03 * (market.date - pd.Timestamp("2024-12-01")).dt.days[lambda it: it > 0].to_numpy()
    )[:, None]
    crash = replace(LISTED, market=market)
    assert "artefact" in monitor(calibrate_panel(crash, last=2)).caveat
    assert not monitor(calibrate_panel(crash, last=2, method="mle")).caveat


@pytest.fixture
def calibrate(tmp_path):
    """Runs the command on 410 banks that have codes and long names."""
    named = ACCOUNTS.rename(columns={"bank": "Bank name"})
    named["CERT"] = pd.factorize(named["Bank name"])[0] + 10_000
    named["Bank name"] += " and Loan Company of the Northern Counties, N.A."
    named.to_csv(tmp_path / "banks.csv", index=False)
    command = ["calibrate", str(tmp_path / "banks.csv"), "--method=accounts"]
    return lambda *options: CliRunner(env={"COLUMNS": "80"}).invoke(main, [*command, *options])


def test_the_plain_command_is_short_and_narrow_and_tells_what_changed(calibrate, books):
    text = calibrate("--date=2024Q2").stdout
    lines = text.splitlines()
    assert max(map(len, lines)) <= 80 and len(lines) < 90
    assert text.count("BELOW") == 20 and "the worst 20 of" in text
    worst = books.distance_to_default.sel(date="2024-06-30").idxmin().item()
    assert lines[4].split()[2:4] == worst.split()
    for words in ("since 2024-03-31", "Fell under the border (", "Left (", "2023-06-30"):
        assert words in text
    brief = calibrate("--top=3", "--brief").stdout
    assert brief.count("BELOW") == 3 and "Since" in brief and "same banks" not in brief
    assert "Since" not in calibrate("--date=2020-12-31").stdout


def test_csv_has_the_changes_only_when_asked(calibrate):
    plain, changed = (
        pd.read_csv(io.StringIO(calibrate("--format=csv", *flags).stdout))
        for flags in ([], ["--changes"])
    )
    pd.testing.assert_frame_equal(changed.iloc[:, : plain.shape[1]], plain)
    assert not plain.filter(like="change").size and set(changed.previous_date) == {"2024-09-30"}
    in_money = changed.filter(like="guarantee_value_change_").sum(axis=1, min_count=1)
    assert_allclose(in_money, changed.guarantee_value_change, atol=1e-9)
    assert calibrate("--format=csv", "--top=2").stdout.count("\n") == 3
