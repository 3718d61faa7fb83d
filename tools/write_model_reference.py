"""Writes docs/models.md from the models' declarations. Run it from the repo's top."""

from collections.abc import Iterable
from pathlib import Path

from guaranty.pricers import MODELS, Model, reference

HEAD = """\
# Model reference

<!-- Written by tools/write_model_reference.py from the declarations in pricers/models/. -->

`guaranty models NAME` prints the same for one model, and [Pricing](pricing.md) shows how to use them.
Rates and volatilities are annual decimals, continuously compounded unless stated, and times are years.
In the formulas σ is `volatility`, T `maturity` and r `rate`. N2 is the bivariate normal distribution function.
"""
HIT = """\
With a = ln(H/x), m = r − σ²/2, b = √(m² + 2δσ²) and s = σ√T, for a barrier below x,

    hit(x, H; δ) = e^(a(m + b)/σ²)·N((a + bT)/s) + e^(a(m − b)/σ²)·N((a − bT)/s)

For a barrier above, a and m change sign.
"""
SOURCES = """\
## Sources

- Dahlfors and Jansson (1994), *Essays in Financial Guarantees and Risky Debt*, Stockholm School of Economics: six papers.
- Kim, *A Valuation of Bond Guarantees by the Risky Guarantor Using Contingent Claims Analysis*.
- Lai and Gendron (1994), *On Financial Guarantee Insurance under Stochastic Interest Rates*.
- Ritchken, Thomson and Popova (1995), on deposit guarantees for banks that hold risky loans.
- Shimko, Tejima and van Deventer (1993), *The Pricing of Risky Debt when Interest Rates are Stochastic*.
"""


def table(columns: dict[str, list[str]], rows: Iterable[Iterable[str]] = ()) -> str:
    rows = rows or ((f"`{name}`", *rest) for name, *rest in zip(*columns.values(), strict=True))
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def section(model: Model) -> str:
    limits = "".join(f"- {limit}\n" for limit in reference.limits(model))
    parts = [
        f"## {model.name}\n",
        f"{model.summary}. Source: {model.source}.\n",
        f"{model.description}\n",
        table(reference.parameter_table(model)),
        table(reference.output_table(model)),
        f"Limits:\n\n{limits}",
    ]
    return "\n".join(parts)


def page() -> str:
    index = [(f"[{name}](#{name})", model.summary) for name, model in MODELS.items()]
    notation = "".join(f"- {text}\n" for text in reference.NOTATION.values())
    parts = [HEAD, table({"model": [], "prices": []}, index), "## Notation\n", notation, HIT]
    return "\n".join([*parts, *map(section, MODELS.values()), SOURCES])


if __name__ == "__main__":
    Path("docs/models.md").write_text(page(), encoding="utf-8")
