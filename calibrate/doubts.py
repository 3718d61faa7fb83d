"""Why a result that follows the rules may still say little. Each is a column of flags."""

from typing import NamedTuple

# (Σr²)²/Σr⁴ is how many equal returns would make the variance: a third of them, if they are normal.
FEW_RETURNS, FEW_RETURNS_SHARE = 5, 0.08
THIN_EQUITY = 0.005  # of the liabilities


class Doubt(NamedTuple):
    mark: str  # beside the bank's name
    fact: str
    consequence: str

    def __str__(self) -> str:
        return f"{self.fact}, so {self.consequence}"


DOUBTS = {
    "few_returns": Doubt(
        "*",
        "A few returns make most of the variance",
        "the result will leap when they leave the window",
    ),
    "thin_equity": Doubt(
        "†",
        f"Equity is under {THIN_EQUITY:.1%} of the liabilities",
        "it says little about the assets, and the guarantee mostly reflects the closure point and "
        "past volatility",
    ),
}
