"""What the reader of a stress test should be told: above all, where worse can look cheaper."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..datasets.errors import listing
from .arrays import Floats
from .cautions import gains_from_rates, weight_in_total, weight_text
from .doubts import DOUBTS
from .result import BOOK_VALUES, UNSOLVED, Status
from .shocks import SHOCKS
from .stress import Stress
from .terms import unused_terms

MOST_PROBES = 5  # values of a shock that are tried before the sweep


def stress_cautions(
    stress: Stress, scenario: Mapping[str, Floats], banks: np.ndarray, day: str, *, chose_hold: bool
) -> Iterator[str]:
    """`scenario` has the values of each axis and each fixed parameter, in one dimension."""
    status, cells = stress.baseline.status, stress.baseline.cells
    ok = status == Status.OK
    if stress.baseline.is_book:
        yield BOOK_VALUES
    if not ok.all():
        # Those that are alive come first, or thousands of closed banks would hide them.
        rows = np.argsort(~np.isin(status, UNSOLVED), kind="stable")
        names = [f"{banks[at]} ({Status(status[at]).name.lower()})" for at in rows[~ok[rows]]]
        yield (
            f"The totals leave out {len(names):,} of {len(banks):,} banks, for want of a result on "
            f"{day}: {listing(names)}."
        )
    unchosen = "equity_shock" in scenario and not chose_hold
    if unchosen:
        yield (
            "The spec has an equity_shock and no hold, so the volatility of equity is held. That "
            "makes the assets calmer as equity falls, and a crash can then look cheaper than none. "
            'Add hold = "asset_volatility" to keep the assets as risky as they were, or hold = '
            '"equity_volatility" to keep these numbers.'
        )
    if len(scenario.get("rate", ())) > 1:
        yield (
            "The axis rate is no shock: it reads the same share prices with the liabilities "
            "discounted more or less, so a higher rate looks cheaper. For the losses that a change "
            "in rates brings, use rate_shock."
        )
    if "rate_shock" in scenario and (exposure := stress.baseline.contract.bank.rate_exposure):
        yield from gains_from_rates(cells[exposure.elasticity])
    yield from unused_terms(stress.model, scenario)
    for name, doubt in DOUBTS.items():
        if name in cells and (doubted := banks[ok][cells[name] == 1].tolist()):
            weight = float(weight_in_total(cells[name], cells["guarantee_value"]))
            yield f"{doubt}: {listing(doubted)}.{weight_text(weight, 'before any shock')}"

    calm = {name: SHOCKS[name].none if name in SHOCKS else it[0] for name, it in scenario.items()}
    for name, values in scenario.items():
        if name in SHOCKS and SHOCKS[name].harm and not (unchosen and name == "equity_shock"):
            yield from _cheaper_when_worse(stress, calm, name, values)
    yield from _at_the_worst(stress, calm, scenario, banks)


def _cheaper_when_worse(
    stress: Stress, calm: Mapping[str, float], name: str, values: Floats
) -> Iterator[str]:
    shock = SHOCKS[name]
    ordered = np.unique([*values, shock.none])[:: shock.harm]
    tried = ordered[np.unique(np.linspace(0, len(ordered) - 1, MOST_PROBES).astype(int))]
    total = stress.run({**calm, name: tried})["total_guarantee_value"]
    if len(falls := np.flatnonzero(total[1:] < total[:-1] * (1 - 1e-6))):
        at = falls[0]
        reason = ", as equity that falls and stays as volatile implies calmer assets"
        yield (
            f"A worse scenario looks cheaper: from {name} = {tried[at]:g} to {tried[at + 1]:g} the "
            f"total guarantee falls from {total[at]:,.6g} to {total[at + 1]:,.6g}"
            f"{reason if name == 'equity_shock' and stress.hold == 'equity_volatility' else ''}."
        )


def _at_the_worst(
    stress: Stress, calm: Mapping[str, float], scenario: Mapping[str, Floats], banks: np.ndarray
) -> Iterator[str]:
    worst = {
        name: values.min() if SHOCKS[name].harm < 0 else values.max()
        for name, values in scenario.items()
        if name in SHOCKS
    }
    found = stress.run({**calm, **worst})
    lost = (found["status"] != Status.OK) & (stress.baseline.status == Status.OK)
    if lost.any():
        yield (
            f"In the harshest scenario, {stress.model.name} has no solution for "
            f"{listing(banks[lost].tolist())}. The totals are empty wherever a bank has none."
        )
    if (capped := 2 * found["guarantee"] < 1 - found["solvency"]).any():
        yield (
            f"In the harshest scenario, {stress.model.name} leaves out most of the hole between "
            f"the assets and the liabilities of {listing(banks[capped].tolist())}. "
            "total_capital_shortfall counts it."
        )
