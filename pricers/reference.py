"""A model's declaration in words, for its docstring, the command line and the manual."""

from .model import Model

NOTATION = {
    ("put(", "call("): (
        "put(S, K, s) = K·N(s − d) − S·N(−d) and call(S, K, s) = S·N(d) − K·N(d − s), where N is "
        "the normal distribution function, d = ln(S/K)/s + s/2, and K is a present value."
    ),
    ("hit(",): (
        "hit(x, H; δ) is the value, discounted at δ, of 1 paid when x first reaches H before "
        "maturity."
    ),
    ("P(X)",): (
        "`guarantee` is P(X) at solvency X. The bank pays its premium out of its assets, so "
        "`fair_premium` is the least π with P(X − π) = π. `critical_solvency`, the critical "
        "border, is the least X that can pay it and stay solvent: the minimum of y + P(y) "
        "over y ≥ 1."
    ),
}


def notation(model: Model) -> list[str]:
    """The definitions that this model's description leans on."""
    used = (marks for marks in NOTATION if any(mark in model.description for mark in marks))
    return [NOTATION[marks] for marks in used]


def parameter_table(model: Model) -> dict[str, list[str]]:
    listed = list(model.parameters.values())
    meanings = [parameter.meaning for parameter in listed]
    if model.leverage:
        listed.append(model.leverage.parameter)
        meanings.append(
            f"in place of {model.leverage.replaces}, which is then {model.leverage.rule}"
        )
    return {
        "parameter": [parameter.name for parameter in listed],
        "unit": [parameter.unit for parameter in listed],
        "domain": [str(parameter.domain) for parameter in listed],
        "default": ["" if it.default is None else f"{it.default:g}" for it in listed],
        "meaning": meanings,
    }


def output_table(model: Model) -> dict[str, list[str]]:
    outputs = model.outputs.values()
    return {
        "output": [output.name for output in outputs],
        "unit": [output.unit for output in outputs],
        "meaning": [output.meaning for output in outputs],
    }


def limits(model: Model) -> list[str]:
    conditions = "; ".join(condition.text for condition in model.conditions)
    return [*([f"Every output is NaN unless: {conditions}."] if conditions else []), *model.limits]
