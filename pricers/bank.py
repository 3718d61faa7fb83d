"""What a model declares so that banks can be calibrated under it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .quantities import Condition


@dataclass(frozen=True)
class EuropeanCall:
    """Equity as a call on lognormal assets at forbearance·`owed`, which compiled code inverts.

    The bank is closed if the call expires worthless. Each field names a value of the model that
    does not depend on the unknowns. Without them the bank owes 1, and its assets do not jump.
    """

    owed: str | None = None
    mean_jumps: str | None = None
    jump: str | None = None


@dataclass(frozen=True)
class RateExposure:
    """Asset returns hold a multiple of the change in the short rate, which is one more unknown.

    The fields name that multiple, the rate's volatility, and the liabilities' duration.
    """

    elasticity: str
    rate_volatility: str
    liability_duration: str


@dataclass(frozen=True)
class Bank:
    """How a model describes a bank, per unit of its liabilities.

    The model must also have the values `solvency` and `guarantee`. One that has those, `volatility`
    and `equity` needs no declaration: it gets these defaults.

    Attributes:
        equity: the value that the shares are worth.
        size: the unknown that the assets are proportional to.
        risk: the unknown that sets their risk. It is their volatility, unless it has a range.
        risk_range: the safest and the riskiest value of a `risk` that is not a volatility. The
            model must then give `asset_volatility` and `equity_volatility`.
        closure: the value that is the chance of closure, if the model has it.
        rate_exposure: for assets that move with the short rate.
        discounted: whether the rate discounts book liabilities. If not, they are a present value.
        defaults: terms for a calibration that gives none: numbers, or functions of other terms.
        cautions: conditions on the terms. A calibration warns of any that fails, in its words.
    """

    equity: str | EuropeanCall = "equity"
    size: str = "solvency"
    risk: str = "volatility"
    risk_range: tuple[float, float] | None = None
    closure: str = "default_probability"
    rate_exposure: RateExposure | None = None
    discounted: bool = True
    defaults: Mapping[str, float | Callable[..., Any]] = field(default_factory=dict)
    cautions: Sequence[Condition] = ()

    @property
    def unknowns(self) -> tuple[str, ...]:
        """The parameters that a calibration solves for."""
        exposure = (self.rate_exposure.elasticity,) if self.rate_exposure else ()
        return (self.size, self.risk, *exposure)

    @property
    def reads(self) -> tuple[str, ...]:
        """The values that a calibration cannot do without."""
        names = ["solvency", "guarantee"]
        names += [self.equity] if isinstance(self.equity, str) else vars(self.equity).values()
        names += ["asset_volatility", "equity_volatility"] if self.risk_range else []
        names += vars(self.rate_exposure).values() if self.rate_exposure else []
        names += [self.closure] if self.closure != Bank.closure else []
        return tuple(filter(None, names))
