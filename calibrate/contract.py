"""The terms that a bank is insured on, and what they make of its assets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..pricers import get_model, price
from .arrays import Floats, Table
from .closure import closure_risk

PREMIUMS = ("guarantee", "fair_premium")


@dataclass(frozen=True)
class Contract:
    """A premium model with its terms, which are numbers or have a value for each cell.

    `terms` holds forbearance, maturity, rate and the model's own parameters.
    """

    model: str
    terms: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        # Deposits earn the riskless rate unless told otherwise, as they do in `ronn_verma`.
        if name == "deposit_rate" and name not in self.terms:
            return self["rate"]
        return self.terms.get(name, 0.0)

    @property
    def has_jumps(self) -> bool:
        return "jump_intensity" in self.terms

    @property
    def expected_jumps(self) -> Any:
        return self["jump_intensity"] * self["maturity"]

    def present_value(self, owed: Floats) -> Floats:
        return owed * np.exp(-self["rate"] * self["maturity"])

    def closure_point(self, liabilities: Floats) -> Floats:
        """K, the strike of the shareholders' call as a present value."""
        growth = np.exp((self["deposit_rate"] - self["rate"]) * self["maturity"])
        return self["forbearance"] * self.present_value(liabilities) * growth

    def price(
        self, outputs: tuple[str, ...], liabilities: Floats, assets: Floats, volatility: Floats
    ) -> Table:
        model = get_model(self.model)
        arguments = {name: self[name] for name in model.parameters}
        # One absurd bank must not make the model refuse them all.
        implied = {"solvency": assets / self.present_value(liabilities), "volatility": volatility}
        for name, values in implied.items():
            arguments[name] = np.where(
                model.parameter(name).domain.contains(values), values, np.nan
            )
        return price(model, outputs, **arguments)

    def assess(self, cells: Table, assets: Floats, volatility: Floats) -> Table:
        """Every result that follows from the assets, for cells with liabilities and deposits."""
        liabilities = cells["liabilities"]
        owed = self.present_value(liabilities)
        solvency = assets / owed
        outputs = (*PREMIUMS, "critical_solvency", "insurable")
        priced = self.price(outputs, liabilities, assets, volatility)
        risk = closure_risk(
            np.log(assets / self.closure_point(liabilities)),
            volatility * np.sqrt(self["maturity"]),
            self.expected_jumps,
            self["jump_size"],
        )
        return {
            **priced,
            **risk,
            "asset_value": assets,
            "asset_volatility": volatility,
            "solvency": solvency,
            "capital_shortfall": np.maximum(priced["critical_solvency"] - solvency, 0) * owed,
            "guarantee_value": priced["guarantee"] * owed,
            "deposit_premium": priced["fair_premium"] * self.present_value(cells["deposits"]),
        }
