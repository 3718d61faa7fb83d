"""Why a result that follows the rules may still say little. Each is a column of flags."""

from typing import Any, NamedTuple

# (Σr²)²/Σr⁴ is how many equal returns would make the variance: a third of them, if they are normal.
FEW_RETURNS, FEW_RETURNS_SHARE = 5, 0.08
THIN_EQUITY = 0.005  # of the liabilities
# A window's own volatility is above the second, and one of its solvencies above the first.
IDLE_CAPITAL_SOLVENCY, IDLE_CAPITAL_VOLATILITY = 1.5, 0.1


class Doubt(NamedTuple):
    mark: str  # beside the bank's name
    fact: str
    consequence: str
    overstates: bool = False  # the guarantee, so that a total says more without such results

    def __str__(self) -> str:
        return f"{self.fact}, so {self.consequence}"

    def attrs(self, name: str) -> dict[str, Any]:
        """Those of its column, by which a query knows to warn of the results that it marks."""
        flags = {"flag_values": [1], "flag_meanings": name, "flag_explanations": [f"{self}."]}
        return {"units": "flag", "long_name": self.fact, "role": "caution", **flags}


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
    "idle_capital": Doubt(
        "‡",
        "Equity swung to or from over a third of the assets, as at a new bank",
        "the volatility reflects growth more than losses, and the guarantee may be far too high",
        overstates=True,
    ),
}
