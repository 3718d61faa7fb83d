"""What the reader of a stress test should be told: above all, where worse can look cheaper."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..datasets.errors import listing
from .arrays import Floats
from .cautions import RATES_AND_SHARES, weight_in_total, weight_text
from .doubts import DOUBTS
from .result import BOOK_VALUES, UNSOLVED, Status
from .shocks import SHOCKS
from .stress import Stress
from .terms import unused_terms

MOST_PROBES = 5  # values of a shock that are tried before the sweep
NOTABLE_IN_TOTAL, NOTABLE_IN_BANK = 1e-6, 0.01  # the shares that a figure must fall by
LEAST_NOTABLE = 1e-6  # of a bank's liabilities

Scenario = Mapping[str, float]

_WATCHED = {
    "total_guarantee_value": "total guarantee",
    "total_capital_shortfall": "total capital shortfall",
}
_REASONS = {
    "equity_shock": " Equity that falls and stays as volatile implies calmer assets.",
    "rate_shock": f" {RATES_AND_SHARES}",
}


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
        unfitted = np.isin(status, UNSOLVED)
        rows = np.argsort(~unfitted, kind="stable")
        names = [f"{banks[at]} ({Status(status[at]).name.lower()})" for at in rows[~ok[rows]]]
        yield (
            f"The totals leave out {len(names):,} of {len(banks):,} banks, for want of a result on "
            f"{day}: {listing(names)}."
            + " Those that could not be fitted may be the riskiest."
            * int(unfitted.any())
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
    yield from unused_terms(stress.model, scenario)
    for name, doubt in DOUBTS.items():
        if name in cells and (doubted := banks[ok][cells[name] == 1].tolist()):
            weight = float(weight_in_total(cells[name], cells["guarantee_value"]))
            yield f"{doubt}: {listing(doubted)}.{weight_text(weight, 'before any shock')}"

    swept = {name: it for name, it in scenario.items() if name in SHOCKS}
    terms = {name: it[0] for name, it in scenario.items()}
    calm = terms | {name: SHOCKS[name].none for name, it in swept.items() if len(it) > 1}
    worst = terms | {name: _worsening(name, it)[-1] for name, it in swept.items()}
    for name, values in swept.items():
        if not (unchosen and name == "equity_shock"):
            yield from _cheaper_when_worse(stress, (calm, worst), name, values, banks)
    yield from _at_the_worst(stress, worst, banks)


def _worsening(name: str, values: Any) -> Floats:
    return np.unique(values)[:: SHOCKS[name].harm]


def _cheaper_when_worse(
    stress: Stress, ends: Sequence[Scenario], name: str, values: Floats, banks: np.ndarray
) -> Iterator[str]:
    """Tries a few values of one shock, with the others at each of the `ends`."""
    ordered = _worsening(name, [*values, SHOCKS[name].none])
    tried = ordered[np.unique(np.linspace(0, len(ordered) - 1, MOST_PROBES).astype(int))]
    others = {other: np.array([[end[other]] for end in ends]) for other in ends[0]}
    found = stress.run(others | {name: tried[None]})

    def falls(measure: Floats, share: float, least: float = 0) -> np.ndarray:
        return measure[..., 1:] < measure[..., :-1] * (1 - share) - least

    is_held = name == "equity_shock" and stress.hold == "asset_volatility"
    reason = "" if is_held else _REASONS.get(name, "")
    for output, words in _WATCHED.items():
        if len(places := np.argwhere(falls(total := found[output], NOTABLE_IN_TOTAL))):
            end, at = places[0]
            yield (
                f"A worse scenario looks cheaper: from {name} = {tried[at]:g} to {tried[at + 1]:g}"
                f"{', with the other shocks at their harshest,' * end} the {words} falls from "
                f"{total[end, at]:,.7g} to {total[end, at + 1]:,.7g}.{reason}"
            )
            return
    cheaper = falls(found["guarantee"], NOTABLE_IN_BANK, LEAST_NOTABLE).any(axis=(1, 2))
    if cheaper.any() and name != "rate_shock":  # which some banks do gain from
        yield (
            f"A worse {name} looks cheaper for {listing(banks[cheaper].tolist())}, though not in "
            f"total.{reason}"
        )


def _at_the_worst(stress: Stress, worst: Scenario, banks: np.ndarray) -> Iterator[str]:
    found = stress.run(worst)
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
