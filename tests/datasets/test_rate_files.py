import pandas as pd
import pytest
from bank_files import write

from guaranty.datasets import DataError, read_rates


@pytest.mark.parametrize(
    "text",
    [
        "DATE,DGS1\n2021-01-13,0.10\n2021-01-14,.\n2021-01-15,0.12\n",
        "observation_date,DTB3\n2021-01-15,0.12\n2021-01-14,\n2021-01-13,0.10\n",
        "Datum;Zins in %\n13.01.2021;0,10\n15.01.2021;0,12\n",
        "date,yield\n2021-01-13,0.10%\n2021-01-15,0.12%\n",
        "date,rate (decimal)\n2021-01-13,0.0010\n2021-01-15,0.0012\n",
        "date,INT_RATE_DECIMAL\n2021-01-13,0.0010\n2021-01-15,0.0012\n",
        "date,TB3M_BPS\n2021-01-13,10\n2021-01-15,12\n",
        "DATE,IR3TIB01DEM156N\n2021-01-13,0.10\n2021-01-15,0.12\n",
        "date,rate (bp)\n2021-01-13,10\n2021-01-15,12\n",
        "DATE,DGS10,DGS1\n2021-01-13,1.1,0.10\n2021-01-15,1.1,0.12\n",
    ],
)
def test_rates_become_decimals_by_date(text):
    rates = read_rates(write("rates.csv", text))
    assert rates.index.strftime("%F").tolist() == ["2021-01-13", "2021-01-15"]
    assert rates.tolist() == pytest.approx([0.001, 0.0012], rel=1e-12)
    assert rates.attrs["note"].startswith("rates.csv") and len(rates.attrs["sha256"]) == 64


def test_zero_and_negative_rates_are_rates():
    table = pd.DataFrame({"date": ["2021-01-13", "2021-01-14"], "rate": [-0.5, 0]})
    assert read_rates(table).tolist() == [-0.005, 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,rate\n2021-01-13,0.04\n", "line 2: .* percent or a decimal"),
        ("date,INTEREST_RATE\n2021-01-13,0.04\n", "percent or a decimal"),
        ("date,IRATE\n2021-01-13,0.04\n", "percent or a decimal"),
        ("when,rate\nsoon,4\n", "name it with the header 'date'"),
        ("date,SMB,RF\n2007-01-31,0.1,0.44\n", "one column of rates"),
        ("date,a,b\n2021-01-13,4,5\n", "one column of rates, but has a, b"),
        ("date,rate\n2021-01-13,4\n2021-01-13,5\n", "conflict.*2021-01-13"),
        ("date,rate\n2021-01-13,.\n", "no rates"),
        ("date,rate\n01/02/2021,4\n", "date_order="),
    ],
)
def test_unclear_rates_are_refused(text, words):
    with pytest.raises(DataError, match=words):
        read_rates(write("rates.csv", text))
