"""What the barrier options share: their terms, and the parts of a capped option."""

from dataclasses import replace

from ..engine.formula import Formula
from ..quantities import Output, Parameter
from . import credit, first_passage
from .parameters import ASSETS, MATURITY, RATE, VOLATILITY, money

SOURCE = "Dahlfors and Jansson (1994), paper 4"
LOWER_BARRIER = money(
    "barrier", "level below the assets that ends the contract; 0 for none", 0, 100, zero=True
)
VALUE = Output("value", "money", "value of the contract")
HIT_PROBABILITY = Output("hit_probability", "probability", "risk-neutral chance of the barrier")
CAPPED_OUTPUTS = (
    VALUE,
    Output("early_value", "money", "value of the payment at the barrier"),
    Output(
        "terminal_value", "money", "value of the payment at maturity, if the barrier is not hit"
    ),
)
MISPRINTS = "The paper's equations 9 and 14 are misprinted; these forms follow from reflection."


def option_terms(barrier: Parameter) -> tuple[Parameter, ...]:
    assets = replace(ASSETS, meaning="value of the underlying assets")
    return assets, money("strike", "exercise price", 60, 140), barrier, VOLATILITY, MATURITY, RATE


def growth(rate: float, maturity: float) -> float:
    return rate * maturity


def capped_value(early_value: float, terminal_value: float) -> float:
    return early_value + terminal_value


OPTION_TERMS = (
    Formula(credit.present_face, "present_strike", "strike rate maturity"),
    Formula(growth),
    Formula(credit.deviation),
    Formula(first_passage.log_drift, "drift"),
)
LOWER_LOG_DISTANCE = Formula(first_passage.log_distance, takes="assets barrier")
