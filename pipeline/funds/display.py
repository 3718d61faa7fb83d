"""A sized fund in words and rounded figures, for the terminal and the page alike."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from ..notation import show
from ..progress import counted
from .members import INCLUDED, labels, share_text
from .sizing import SizedFund

Cells = dict[str, list[str]]

_LONGEST_NAME = 44
_PROBABILITIES = {
    "risk-neutral": "risk-neutral probabilities, which are no forecast",
    "real-world": "real-world probabilities, from past failures",
    "as given": "the probabilities as given",
}


def money(amount: float) -> str:
    """At least three figures, in whatever unit."""
    if not amount or math.isnan(amount):
        return "0" if not amount else "unknown"
    decimals = max(0, 2 - math.floor(math.log10(abs(amount))))
    return f"{amount:,.{decimals}f}" if decimals <= 6 else f"{amount:.2e}"


def chance(probability: float) -> str:
    return f"{100 * probability:.3g}%"


def confidence(sized: SizedFund) -> str:
    return f"{100 * sized.summary['confidence']:.10g}%"


def exposure_words(sized: SizedFund) -> str:
    kind = sized.summary["exposure_kind"].replace("_", " ")
    return "exposure" if kind == "as given" else kind


def base(sized: SizedFund) -> tuple[str, float]:
    """What the fund is shown as a share of: the deposits, or those insured, if they are known."""
    summary = sized.summary
    if summary["exposure_kind"].endswith("deposits") or math.isnan(summary["deposits"]):
        return exposure_words(sized), summary["exposure"]
    return "deposits", summary["deposits"]


def headline(sized: SizedFund) -> str:
    summary, horizon = sized.summary, sized.assumptions.get("horizon")
    banks = counted(summary["banks"], "bank")
    when = f" on {summary['date']}" if summary["date"] else ""
    over = f", over the next {horizon}" if horizon else ""
    exposure = summary["exposure_kind"].replace("_", " ")
    return (
        f"The losses from {banks}{when}{over}, with {_PROBABILITIES[summary['probability_kind']]}. "
        f"The exposure is {exposure}: {money(summary['exposure'])} in all."
    )


def figures(sized: SizedFund) -> Cells:
    summary, (words, total) = sized.summary, base(sized)
    names = {
        "expected_loss": "Expected loss",
        "target_fund": f"Target fund at {confidence(sized)}",
        "expected_shortfall": "Expected shortfall",
        "fund": "Given fund",
        "exhaustion_probability": "Chance of exhausting it",
        "distress_premium": "Distress premium",
        "revenue": "Premiums",
    }
    rows = []
    for name in (name for name in names if name in summary):
        is_money, error = name != "exhaustion_probability", summary.get(f"{name}_error")
        text = money if is_money else chance
        share = chance(summary[name] / total) if is_money else ""
        rows.append((names[name], text(summary[name]), "" if error is None else text(error), share))
    headings = ("", "value", "standard error", f"of {words}")
    return dict(zip(headings, map(list, zip(*rows, strict=True)), strict=True))


def included(sized: SizedFund) -> pd.DataFrame:
    return sized.banks.loc[sized.banks["status"] == INCLUDED]


def names(banks: pd.DataFrame, longest: int = _LONGEST_NAME) -> list[str]:
    """Shortened in the middle, since the code at the end tells like names apart."""
    start = longest - 11
    texts = map(show, labels(banks))
    return [it if len(it) <= longest else f"{it[:start]}…{it[-10:]}" for it in texts]


def contributors(banks: pd.DataFrame) -> Cells:
    return {
        "bank": names(banks),
        "exposure": _each(money, banks["exposure"]),
        "chance\nof failing": _each(chance, banks["default_probability"]),
        "expected\nloss": _each(money, banks["expected_loss"]),
        "share of\nthe tail": _each(share_text, banks["tail_share"]),
        "premium": _each(money, banks["premium"]),
        "rate\n(bp)": _each("{:,.2f}".format, 1e4 * banks["premium_rate"].fillna(0)),
        "gain on\nflat rate": _each(money, banks["gain"]),
    }


def against_flat_rate(sized: SizedFund) -> str:
    banks, summary = included(sized), sized.summary
    more = banks.loc[banks["gain"] < -1e-9 * banks["flat_premium"]]
    less = banks.loc[banks["gain"] > 1e-9 * banks["flat_premium"]]
    return (
        f"A flat rate of {1e4 * summary['flat_rate']:,.2f} bp of {exposure_words(sized)} raises as "
        f"much as these premiums. Against it, {len(less):,} of the banks would pay less, and "
        f"{len(more):,}, with {share_text(more['exposure'].sum() / summary['exposure'])} of the "
        f"exposure, would pay {money(-more['gain'].sum())} more."
    )


def left_out(sized: SizedFund, most: int) -> Cells:
    banks = sized.banks.loc[sized.banks["status"] != INCLUDED]
    whole, banks = sized.banks["exposure"].sum(), banks.head(most)
    shares = ["" if math.isnan(it) else share_text(it / whole) for it in banks["exposure"]]
    return {
        "bank": names(banks),
        "reason": [it.replace("_", " ") for it in banks["status"]],
        "nearest known exposure": _each(money, banks["exposure"]),
        "share of all exposure": shares,
    }


def assumptions(sized: SizedFund) -> dict[str, str]:
    said_elsewhere = ("input_hashes", "guaranty_version")
    return {
        name.replace("_", " "): f"{it:,}" if name == "paths" else show(it, 10).replace("_", " ")
        for name, it in sized.assumptions.items()
        if name not in said_elsewhere
    }


def _each(text: Any, values: Iterable[float]) -> list[str]:
    return [text(value) for value in values]
