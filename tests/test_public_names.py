"""The public names. A released one is never taken away."""

from importlib import import_module

import pytest

PUBLIC = {
    "calibrate": "backtest calibrate_panel fit_series implied_assets",
    "datasets": "DataError Panel read_failures read_panel read_rates read_spreads sample_panel",
    "pipeline": "SweepError open_cube size_fund sweep verify write_report",
    "pricers": "MODELS ArrayFormula Bank Condition Domain Formula InputError Model Output "
    "Parameter fund_losses get_model price register sensitivities solve",
}


@pytest.mark.parametrize("package", PUBLIC)
def test_each_package_offers_exactly_its_public_names(package):
    module = import_module(f"guaranty.{package}")
    assert sorted(module.__all__) == sorted(PUBLIC[package].split())
    assert all(getattr(module, name) is not None for name in module.__all__)
