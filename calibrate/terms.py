"""Which models banks can be calibrated under, and the terms that each one takes."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from ..pricers import MODELS, Bank, Domain, InputError, Model, Parameter, get_model
from ..pricers.errors import unknown_name
from ..pricers.toolkit import (
    FORBEARANCE,
    HORIZON,
    RATE,
    EuropeanCall,
    as_floats,
)

DEFAULT_MODEL = "ronn_verma"
# With no time left, equity would say nothing about the volatility of assets.
COMMON_TERMS = {
    "forbearance": FORBEARANCE,
    "maturity": replace(HORIZON, domain=Domain(0, 100, low_open=True)),
    "rate": RATE,
}
# A result records these side by side with the model's terms.
_SETTINGS = {"method", "every", "date", "note", "premium_model", "write_down", "prior_volatility"}


def premium_model(model: str | Model) -> Model:
    """The model, if banks can be calibrated under it."""
    if isinstance(model, str) and model not in MODELS:
        model = model.replace("-", "_")
    if not isinstance(model, Model) and (not isinstance(model, str) or model not in MODELS):
        raise unknown_name("premium model", str(model), bank_models())
    for name in terms_of(found := get_model(model)).keys() & _SETTINGS:
        raise InputError(
            f"A calibration has a {name} of its own, so rename that parameter of {found.name}."
        )
    return found


def bank_of(model: Model) -> Bank:
    if model.bank is None:
        raise InputError(
            f"Banks cannot be calibrated under {model.name}. A premium model needs the parameters "
            "solvency and volatility and the outputs equity and guarantee, or a `Bank` that names "
            f"its own. Choose from: {', '.join(bank_models())}."
        )
    return model.bank


def bank_models() -> dict[str, Model]:
    return {name: model for name, model in MODELS.items() if model.bank}


def terms_of(model: Model) -> dict[str, Parameter]:
    """The terms that bear on a calibration under this model."""
    bank = bank_of(model)
    terms = COMMON_TERMS | {
        name: parameter
        for name, parameter in model.parameters.items()
        if name not in (*bank.unknowns, *COMMON_TERMS)
    }
    if "forbearance" not in model.parameters and not isinstance(bank.equity, EuropeanCall):
        del terms["forbearance"]
    return terms


def default_terms(model: Model) -> dict[str, float]:
    """The defaults that are plain numbers."""
    terms = {name: it.default for name, it in terms_of(model).items()} | dict(
        bank_of(model).defaults
    )
    return {name: float(it) for name, it in terms.items() if it is not None and not callable(it)}


def check_terms(
    model: Model,
    given: Mapping[str, Any],
    *,
    supplied: Iterable[str] = (),
    others: Iterable[str] = (),
) -> None:
    """Refuse terms that are unknown, missing, or outside their domains.

    `supplied` terms come from elsewhere, and `others` are names that a slip may have meant.
    """
    terms, bank = terms_of(model), bank_of(model)
    for name, values in given.items():
        if name in bank.unknowns:
            raise InputError(f"{name} cannot be set: {model.name} solves for it, bank by bank.")
        if name not in terms and name not in COMMON_TERMS:
            if owners := [other for other, it in bank_models().items() if name in terms_of(it)]:
                raise InputError(
                    f"The premium model {model.name} has no {name}. Leave it out, or choose the "
                    f"premium model {' or '.join(owners)}."
                )
            raise unknown_name("parameter", name, [*terms, *others], owner=model.name)
        numbers = as_floats(name, values)
        if (COMMON_TERMS | terms)[name].check(numbers):
            raise InputError(f"{name} must be a number, not NaN.")
        if name in model.parameters:  # whose own domain for a common term may be narrower
            model.parameter(name).check(numbers)
    covered = {*given, *supplied, *bank.defaults, *default_terms(model)}
    if missing := [name for name in terms if name not in covered]:
        raise InputError(f"The premium model {model.name} needs {' and '.join(missing)}.")


def unused_terms(model: Model, given: Collection[str]) -> Iterator[str]:
    """Warnings of the common terms that were given, and that this model has no use for."""
    if "forbearance" in given and "forbearance" not in terms_of(model):
        yield f"forbearance has no effect: {model.name} closes a bank by its own rule."
    if "maturity" in given and "maturity" not in model.parameters:
        yield (
            f"{model.name} has no maturity, so its guarantee covers a term of its own. The one "
            "given serves only to discount the liabilities, and for any chance of closure that the "
            "model does not give."
        )
