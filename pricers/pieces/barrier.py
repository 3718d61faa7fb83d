"""What the barrier options share: their terms, and the parts of a capped option."""

from dataclasses import replace

from ..engine.formula import Formula
from ..quantities import Condition, Output, Parameter
from . import credit, first_passage
from .parameters import ASSETS, MATURITY, RATE, VOLATILITY, money

SOURCE = "Dahlfors and Jansson (1994), paper 4"
LOWER_BARRIER = money(
    "barrier", "level below the assets that ends the contract; 0 for none", 0, 100, zero=True
)
UPPER_BARRIER = money("barrier", "level above the assets that ends the contract", 100, 250)
ABOVE_THE_STRIKE = Condition("barrier ≥ strike", lambda barrier, strike: barrier >= strike)
VALUE = Output("value", "money", "value of the contract")
HIT_PROBABILITY = Output("hit_probability", "probability", "risk-neutral chance of the barrier")
HIT_DENSITY = Output(
    "hit_density", "per year", "density of the time of the first hit, at maturity", added=True
)
PASSAGE_OUTPUTS = (replace(HIT_PROBABILITY, added=True), HIT_DENSITY)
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
UPPER_LOG_DISTANCE = Formula(first_passage.log_distance, takes="barrier assets")


def passage_formulas(drift: str = "drift") -> tuple[Formula, ...]:
    """The formulas of PASSAGE_OUTPUTS, given the name of the drift away from the barrier."""
    terms = ("log_distance", drift, "volatility", "maturity")
    return (
        Formula(first_passage.hit_probability, takes=terms),
        Formula(first_passage.hit_density, takes=terms),
    )
