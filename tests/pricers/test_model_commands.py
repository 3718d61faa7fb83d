"""`guaranty models`, `price` and `reproduce`, and the generated reference."""

import json
import runpy
from pathlib import Path

import pytest

from guaranty.pipeline import reproduction
from guaranty.pricers import MODELS, price, sensitivities

TOP = Path(__file__).parents[2]
FIRM = ["assets=100", "volatility=20%", "maturity=1", "rate=0.03"]
PUT = ["assets=1", "strike=1", "volatility=0.2", "maturity=1", "rate=0.1"]


def test_models_lists_all_and_describes_each(cli):
    assert all(name in cli("models").stdout for name in MODELS)
    for name, model in MODELS.items():
        text = cli("models", name).stdout
        assert all(word in text for word in (*model.parameters, *model.outputs, "leverage"))


def test_price_gives_a_full_precision_record_for_each_combination(cli):
    rows = json.loads(cli("price", "merton", *FIRM, "face=70,80", "--format", "json").stdout)
    wanted = price("merton", assets=100, face=[70, 80], volatility=0.2, maturity=1, rate=0.03)
    assert [row["face"] for row in rows] == [70, 80]
    assert [row["spread"] for row in rows] == list(wanted["spread"])


def test_price_solves_and_says_when_it_cannot(cli):
    result = cli(
        "price", "merton", *FIRM, "--solve", "face", "--target", "debt=75,101", "--format", "json"
    )
    solved, unsolved = json.loads(result.stdout)
    assert solved["debt"] == pytest.approx(75, rel=1e-13)
    assert unsolved["face"] is None
    assert "No face meets the target in 1 of 2 rows" in result.stderr


def test_price_says_which_of_several_roots_it_gives(cli):
    words = ["price", "capped_put", *PUT, "--solve", "barrier", "--target", "value=0.04"]
    first = cli(*words)
    assert "0.748323" in first.stdout
    assert "--root highest gives 0.936423" in first.stderr
    assert "0.936423" in cli(*words, "--root", "highest").stdout
    assert "0.936423" in cli(*words, "--bracket", "0.9:1").stdout


def test_price_explains_an_impossible_combination(cli):
    result = cli("price", "covenant_debt", *FIRM, "face=80", "barrier=90")
    assert result.exit_code == 0
    assert "barrier ≤ face" in result.stderr


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["price", "mertn"], "Did you mean 'merton'"),
        (["models", "mertn"], "Did you mean 'merton'"),
        (["prize"], "Did you mean 'price'"),
        (["price", "merton", *FIRM], "needs a value for face"),
        (["price", "merton", *FIRM, "fase=80"], "Did you mean 'face'"),
        (["price", "merton", *FIRM, "face=-1"], "face must be positive"),
        (["price", "merton", *FIRM, "face=1,000"], "thousands"),
        (["price", "merton", *FIRM, "face=lots"], "face must be a number"),
        (["price", "merton", *FIRM, "--solve", "face"], "--target"),
        (["price", "merton", *FIRM, "face=80", "--target", "debt=1"], "--solve"),
        (
            ["price", "merton", *FIRM, "--solve", "face", "--target", "debt=1", "--bracket", "5"],
            "LOW:HIGH",
        ),
    ],
)
def test_a_mistake_gets_one_message_and_exit_code_2(cli, words, named):
    result = cli(*words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert named in result.stderr


def test_every_printed_figure_is_reproduced(cli):
    result = cli("reproduce")
    assert result.exit_code == 0
    assert result.stderr.endswith(
        "246 figures:\n"
        "  196 agree as printed, to 0.2% or the last digit\n"
        "  7 agree only roughly (up to 9.7% apart)\n"
        "  3 agree once a misprint is corrected\n"
        "  40 agree only with an input changed from the paper's, "
        "5 of them only roughly (up to 2.5% apart)\n"
        "  0 are off\n"
        "55 signs of slopes, counted apart:\n"
        "  52 agree as printed\n"
        "  1 printed otherwise than we find\n"
        "  2 illegible in our copy\n"
        "  0 are off\n"
    )
    assert "lost a zero" in result.stdout
    rows = json.loads(cli("reproduce", "--format", "json").stdout)
    assert sum("paper 1" in row["source"] and row["check"] == "ok" for row in rows) == 76
    changed = [row for row in rows if row["check"].startswith("changed input")]
    assert {row["source"].split(", ", 1)[1] for row in changed} == {
        "paper 6, table 2",
        "paper 6, table 3",
        "table 5",
    }
    assert all(row["erratum"] and row["as_stated"] != row["ours"] for row in changed)


def test_reproduce_fails_when_a_figure_is_off(cli, monkeypatch):
    def skewed(model, output, **inputs):
        return {
            output: price(model, output, **inputs)[output] * (1.5 if model == "capped_put" else 1)
        }

    monkeypatch.setattr(reproduction, "price", skewed)
    result = cli("reproduce")
    assert result.exit_code == 1
    assert result.stdout.count("OFF") == 1


def test_the_signs_of_lai_and_gendrons_table_are_counted_apart(cli):
    result = cli("reproduce", "--signs", "--format", "json")
    rows = {(row["output"], row["by"]): row for row in json.loads(result.stdout)}
    assert (result.exit_code, len(rows)) == (0, 55)
    assert "52 agree as printed" in result.stderr and "figures" not in result.stderr
    assert {place: row["check"] for place, row in rows.items() if row["check"] != "ok"} == {
        ("guaranteed_debt", "asset_rate_correlation"): "differs",
        ("debt", "rate_volatility"): "illegible",
        ("guarantee", "assets"): "illegible",
    }
    assert rows["guarantee", "maturity"]["ours"] == "+/-"
    assert len(json.loads(cli("reproduce", "--format", "json").stdout)) == 246


def test_reproduce_fails_when_a_sign_is_off(cli, monkeypatch):
    def steady(model, by, outputs, **inputs):
        slopes = sensitivities(model, by, outputs, **inputs)
        return {name: -abs(it) for name, it in slopes.items()} if by == "maturity" else slopes

    monkeypatch.setattr(reproduction, "sensitivities", steady)
    result = cli("reproduce")
    assert (result.exit_code, result.stdout.count("OFF")) == (1, 2)


def test_the_model_reference_is_up_to_date():
    page = runpy.run_path(str(TOP / "tools" / "write_model_reference.py"))["page"]()
    assert (TOP / "docs" / "models.md").read_text("utf-8") == page
