import pytest

from guaranty.datasets import read_panel


@pytest.fixture(scope="session")
def real_panel(shared):
    folder = shared / "data" / "us-financials"
    return read_panel(folder / "market.csv", folder / "balance.csv")
