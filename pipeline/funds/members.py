"""The banks that a fund insures, and the assumptions that make their failures into losses."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...datasets.errors import listing
from ...pricers.errors import InputError
from ...pricers.fund.inputs import one_number
from ...pricers.fund.portfolio import Portfolio, default_portfolio, shortfall_portfolio
from ..progress import counted

EXPOSURES = ("insured_deposits", "deposits", "liabilities")  # the nearest to what is insured first
RISK_NEUTRAL, REAL_WORLD, AS_GIVEN = "risk-neutral", "real-world", "as given"
DEFAULTS = {"correlation": 0.25, "severity": 0.1, "severity_deviation": 0.0}
INCLUDED = "ok"
NEARLY_ALL = 0.99
NOT_A_FORECAST = (
    "The probabilities are risk-neutral: they price the risk, and are no forecast of how often "
    "banks fail or the fund runs out. For a forecast, give a calibration and its `failures`."
)


@dataclass
class Members:
    """Who is insured, for how much, and how likely to fail."""

    banks: pd.DataFrame
    """`bank`, `name`, `exposure`, `deposits` and `default_probability`. Perhaps each bank's own
    value of any of `DEFAULTS`, and for the shortfall as the loss `solvency` and `deviation`."""
    left_out: pd.DataFrame
    """`bank`, `name`, `exposure` if it is known, and as `status` the reason."""
    exposure_kind: str
    probability_kind: str
    date: str | None = None
    horizon: str | None = None
    loadings: np.ndarray | None = None
    hashes: dict[str, str] = field(default_factory=dict)
    provisos: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def pays_shortfall(self) -> bool:
        return "deviation" in self.banks

    @property
    def total_exposure(self) -> float:
        return float(self.banks["exposure"].to_numpy().sum())

    @property
    def total_deposits(self) -> float:
        """NaN unless they are known for nearly all of the exposure."""
        exposure, deposits = self.banks[["exposure", "deposits"]].to_numpy().T
        is_known = exposure[np.isfinite(deposits)].sum() >= NEARLY_ALL * exposure.sum()
        return (is_known and float(np.nansum(deposits))) or np.nan

    @property
    def kinds(self) -> dict[str, str]:
        """What every output must say of its figures."""
        return {"probability_kind": self.probability_kind, "exposure_kind": self.exposure_kind}

    def has_own(self, name: str) -> bool:
        return name in self.banks or (name == "correlation" and self.loadings is not None)

    def usual(self) -> dict[str, Any]:
        """What is assumed unless something else is given."""
        usual = {
            name: "each bank's own" if self.has_own(name) else it for name, it in DEFAULTS.items()
        }
        if self.pays_shortfall:
            return {"correlation": usual["correlation"], "severity": "the shortfall of assets"}
        return usual

    def has_low_severity(self, given: Iterable[str]) -> bool:
        """The default was measured on assets, so on insured deposits it halves the fund."""
        is_default = "severity" not in given and self.usual()["severity"] == DEFAULTS["severity"]
        return is_default and self.exposure_kind == "insured_deposits"

    def check(self, given: Iterable[str]) -> Iterator[str]:
        """Refuses the assumptions that cannot apply. Warns of those that replace the banks' own."""
        for name in given:
            if self.pays_shortfall and name != "correlation":
                raise InputError(
                    f"With the shortfall as the loss, the calibration sets each bank's chance of "
                    f"failing and its cost, so `{name}` does not apply."
                )
            if self.has_own(name):
                yield f"The {name.replace('_', ' ')} that was given replaces each bank's own."

    def probabilities(self, given: Mapping[str, Any]) -> np.ndarray:
        multiplier = one_number("probability_multiplier", given.get("probability_multiplier", 1))
        return np.minimum(multiplier * self.banks["default_probability"].to_numpy(), 1)

    def portfolio(self, given: Mapping[str, Any]) -> Portfolio:
        """Under the assumptions that are given, and else the banks' own, and else the defaults."""
        terms = {name: given.get(name, self.banks.get(name, it)) for name, it in DEFAULTS.items()}
        if self.loadings is not None and "correlation" not in given:
            terms |= {"correlation": None, "loadings": self.loadings}
        exposure = self.banks["exposure"].to_numpy()
        if self.pays_shortfall:
            solvency, deviation = self.banks[["solvency", "deviation"]].to_numpy().T
            factors = terms["correlation"], terms.get("loadings")
            return shortfall_portfolio(exposure, solvency, deviation, *factors)
        freedom = given.get("degrees_of_freedom")
        return default_portfolio(
            exposure, self.probabilities(given), **terms, degrees_of_freedom=freedom
        )

    def account_of(self, some: pd.DataFrame, *, are_included: bool = False) -> str:
        """Counts and names some banks, the largest first, with their share of the exposure."""
        some = some.sort_values("exposure", ascending=False)
        exposure = some["exposure"].to_numpy()
        shares = exposure / (self.total_exposure + (0 if are_included else np.nansum(exposure)))
        names = [
            label if np.isnan(share) else f"{label} ({share_text(share)})"
            for label, share in zip(labels(some), shares, strict=True)
        ]
        share = f"{share_text(np.nansum(shares))} of the exposure"
        if unknown := int(np.isnan(shares).sum()):
            partly = f"{share}, besides {unknown:,} whose exposure is unknown"
            share = "an unknown share of the exposure" if unknown == len(some) else partly
        return f"{counted(len(some), 'bank')} with {share}: {listing(names)}"


def labels(banks: pd.DataFrame) -> list[str]:
    pairs = zip(banks["bank"], banks["name"], strict=True)
    return [f"{name} [{bank}]" if name and name != bank else bank for bank, name in pairs]


def share_text(share: float) -> str:
    return "<0.01%" if 0 < share < 1e-4 else f"{share:.2%}"
