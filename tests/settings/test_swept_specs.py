"""Mistakes in the spec of a sweep of calibrations."""

import pytest
from swept_banks import LISTED, accounts, spec_of, write_files

from guaranty.pipeline.sweeps.loading import load_job
from guaranty.pricers import InputError

FILES = 'files = ["market.csv", "balance.csv"]\n'
AXES = "\n[axes]\nforbearance = [0.95, 1]\n"
BOOKS = 'files = "accounts.csv"\n[fixed]\nestimator = "accounts"\n[axes]\n'
MISTAKES = {
    FILES: "needs [axes]",
    f"files = []{AXES}": "nothing to read",
    f"files = 3{AXES}": "must list paths",
    f'files = ["markets.csv"]{AXES}': "Did you mean",
    f'files = ["s3://bucket/market.csv"]{AXES}': "not the URL",
    f'files = ["size=market.csv"]{AXES}': "Unknown quantity",
    f'files = ["accounts.csv"]{AXES}': 'estimator="accounts"',
    f'{FILES}model = "merton"{AXES}': "can sweep only one",
    f'{FILES}window = "1y"{AXES}': "put it under [fixed]",
    f"{FILES}columns = 3{AXES}": "must be a table",
    f"{FILES}columns = {{ bank = 3 }}{AXES}": "bank",
    f'{FILES}scale = {{ liabilities = "k" }}{AXES}': "must be a number",
    f"{FILES}encoding = 3{AXES}": "must be text",
    f'{FILES}exclude = ["Atlantis"]{AXES}': "Unknown bank to exclude",
    f'{FILES}every = "year"{AXES}': "Unknown period",
    f'{FILES}every = ["month"]{AXES}': "must be a period",
    f'{FILES}every = "day"\n[fixed]\nevery = "week"{AXES}': "given twice",
    f"{FILES}date = 1990-01-01{AXES}": "no data on",
    f'{FILES}outputs = ["garantee"]{AXES}': "Did you mean 'guarantee'",
    f'{FILES}outputs = ["subsidy"]{AXES}': "needs a flat_premium",
    f'{FILES}{AXES}outputs = ["guarantee"]': "above the first table",
    f'{FILES}{AXES}method = ["mle"]': "calls the method 'estimator'",
    f'{FILES}{AXES}windows = ["1y"]': "Did you mean 'window'",
    f'{FILES}{AXES}window = "1y"': "belongs in [fixed]",
    f'{FILES}{AXES}window = ["1y", "soon", "2y"]': "window soon: window must be a length",
    f"{FILES}{AXES}window = [1, 2]": "cannot hold the 20 returns",
    f'{FILES}{AXES}estimator = ["mle", "mel"]': "Did you mean 'mle'",
    f'{FILES}{AXES}estimator = ["mle", "accounts"]': "Sweep accounts apart",
    f'{FILES}{AXES}date = ["2023", "2024"]': "belongs in [fixed]",
    f"{FILES}{AXES}maturity = [0, 1]": "maturity 0",
    f"{FILES}{AXES}volatility = [0.1]": "solves for it",
    f"{FILES}{AXES}jump_size = [-0.1]": "jump_insurance",
    f"{FILES}{AXES}prior_volatility = [0.1]": 'estimator="accounts"',
    f"{FILES}{AXES}flat_premium = [8]": "8 basis points is 0.0008",
    f'{FILES}{AXES}premium_model = "ronn_verma"': "belongs in [fixed]",
    f'{FILES}{AXES}premium_model = ["merton"]': "cannot be calibrated",
    f'{FILES}[fixed]\npremium_model = ["ronn_verma"]{AXES}': "To vary it",
    f'{FILES}[fixed]\nestimator = ["mle"]{AXES}': "To vary it",
    f'{FILES}[fixed]\nrate = "5%"{AXES}': "no such file",
    f"{BOOKS}write_down = [0, 1]": "needs a column",
    f"{BOOKS}write_down.goodwill = [0, 1]": "goodwill",
    f"{BOOKS}write_down.securities = [0, 15]": "share from 0 to 1",
    f"{BOOKS}write_down.securities = [0]\nwrite_down_securities = [1]": "given twice",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_files(folder := tmp_path_factory.mktemp("banks"))
    accounts().to_csv(folder / "accounts.csv", index=False)
    return folder


@pytest.mark.parametrize(("text", "advice"), MISTAKES.items(), ids=range(len(MISTAKES)))
def test_a_mistake_is_named_and_nothing_is_written(text, advice, folder, cli):
    (folder / "spec.toml").write_text(text)
    result = cli("sweep", folder / "spec.toml", "--out", folder / "cube.zarr")
    assert result.exit_code == 2 and advice in " ".join(result.stderr.split()), result.stderr
    assert not (folder / "cube.zarr").exists()


def test_mistakes_that_only_python_can_make():
    with pytest.raises(InputError, match="a Panel is read"):
        load_job(spec_of(decimal=","))
    with pytest.raises(InputError, match="or be one Panel"):
        load_job(spec_of([LISTED, LISTED]))
    with pytest.raises(InputError, match="leaves no bank"):
        load_job(spec_of(exclude=LISTED.market["bank"].unique()))


def test_a_dated_series_is_still_a_list_of_values_for_an_axis():
    rates = LISTED.market.set_index("date")["market_value"][:3] / 1e6
    job = load_job(spec_of(axes={"rate": rates}))
    assert job.axes["rate"].values.tolist() == sorted(rates)
