"""How large a fund must be, how likely it is to run out, and who should pay."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...datasets.errors import listing
from ...pricers.fund.inputs import one_number, path_count
from ...pricers.fund.losses import doubts, simulate
from ..cluster import check_choice
from .members import DEFAULTS, INCLUDED, REAL_WORLD, Members, labels
from .premiums import share_cost
from .sources import ESTIMATE, read_members
from .spreading import on_cluster

if TYPE_CHECKING:
    from distributed import Client

_GIANTS = 5
USUAL_SEVERITY = (
    "Every loss is in proportion to `severity`, which was left at 0.1. US failures cost that share "
    "of their assets in 2008–2013, but 0.20 to 0.25 of their insured deposits from 2009 on. "
    "Give your own."
)


@dataclass(frozen=True)
class SizedFund:
    summary: dict[str, Any]
    """The fund's figures, each simulated one with its NAME_error, and what they rest on."""
    banks: pd.DataFrame
    """The largest part of the tail first, and then the banks whose `status` leaves them out."""
    curve: pd.DataFrame
    """The probability of losing more than each loss."""
    assumptions: dict[str, Any]
    provisos: list[str]
    """What is said beside the figures, such as their unit of money."""
    notes: list[str]
    warnings: list[str]


def size_fund(
    source: Any,
    *,
    date: Any = None,
    failures: Any = None,
    horizon: str | int | None = None,
    through: Any = None,
    exposure: str | None = None,
    loss: str = "severity",
    correlation: float | str | None = None,
    severity: float | None = None,
    severity_deviation: float | None = None,
    degrees_of_freedom: float | None = None,
    probability_multiplier: float | None = None,
    confidence: float = 0.999,
    fund: float | None = None,
    revenue: float | None = None,
    capital_charge: float = 0.1,
    paths: int | None = None,
    seed: int = 0,
    client: "Client | None" = None,
) -> SizedFund:
    """Size an insurance fund, and share its cost among the banks.

    Args:
        source: a calibration, as a result or a cube; or a file or DataFrame with a row for each
            bank: `bank`, `exposure` and `default_probability`.
        date: which of its dates. By default the last.
        failures, horizon, through: as for `backtest`, whose real-world probabilities then replace
            a calibration's risk-neutral ones.
        exposure: "insured_deposits", "deposits" or "liabilities". By default the first that is
            known.
        loss: a failure costs the exposure times a "severity", or a listed bank's "shortfall".
        correlation: 0.25 by default, or "estimate" from listed banks' implied asset returns.
        severity: 0.1 by default. It, its deviation and the correlation may be columns of a table.
        severity_deviation, degrees_of_freedom, confidence, fund, paths, seed: see `fund_losses`.
        probability_multiplier: scales each probability, up to 1.
        revenue: what the premiums are scaled to raise.
        capital_charge: a premium is the expected loss, plus this share of what the bank's tail
            contribution exceeds it by.
        client: a Dask client to spread the paths over. The result is the same, bit for bit.

    Each of the result's warnings is also issued.
    """
    check_choice(client, None, None)
    estimate = isinstance(correlation, str) and correlation == ESTIMATE
    choices = {"failures": failures, "horizon": horizon, "through": through, "loss": loss}
    members = read_members(source, date=date, exposure=exposure, estimate=estimate, **choices)
    given = {
        "correlation": None if estimate else correlation,
        "severity": severity,
        "severity_deviation": severity_deviation,
        "degrees_of_freedom": degrees_of_freedom,
        "probability_multiplier": probability_multiplier,
    }
    sized = size(members, given, confidence, fund, revenue, capital_charge, paths, seed, client)
    for warning in sized.warnings:
        warnings.warn(warning, stacklevel=2)
    return sized


def size(
    members: Members,
    given: dict[str, Any],
    confidence: float,
    fund: float | None,
    revenue: float | None,
    capital_charge: float,
    paths: int | None,
    seed: int,
    client: "Client | None",
) -> SizedFund:
    """`given` holds the assumptions that `Members.portfolio` takes, or None for the usual."""
    given = {name: one_number(name, value) for name, value in given.items() if value is not None}
    cautions = [*members.warnings, *members.check(given)]
    revenue = None if revenue is None else one_number("revenue", revenue)
    capital_charge = one_number("capital_charge", capital_charge)
    paths = path_count(paths, len(members.banks))
    run = map if client is None else partial(on_cluster, client, paths * len(members.banks))
    figures = simulate(members.portfolio(given), confidence, fund, paths, seed, run=run)

    banks = members.banks.filter(["bank", "name", "exposure"])
    shares = share_cost(banks["exposure"].to_numpy(), figures, capital_charge, revenue)
    banks = banks.assign(
        default_probability=members.probabilities(given), **shares, status=INCLUDED
    )
    banks = banks.sort_values("tail_contribution", ascending=False, kind="stable")
    left_out = members.left_out.sort_values("exposure", ascending=False, kind="stable")
    kinds = members.kinds

    summary = {"date": members.date, **kinds, "banks": len(banks), "banks_left_out": len(left_out)}
    summary |= {"exposure": members.total_exposure, "deposits": members.total_deposits}
    summary |= {"confidence": float(confidence)} | ({} if fund is None else {"fund": float(fund)})
    summary |= {name: value for name, value in figures.items() if not np.ndim(value)}
    summary |= target_ratios(members, figures)
    summary |= {"revenue": shares["premium"].sum(), "flat_rate": shares["flat_rate"][0]}
    curve = {
        name.removeprefix("curve_"): values
        for name, values in figures.items()
        if name.startswith("curve_")
    }
    dates = {"date": members.date, "horizon": members.horizon}
    assumptions = kinds | {name: it for name, it in dates.items() if it} | members.usual() | given
    assumptions |= {"confidence": float(confidence)}
    assumptions |= {} if revenue is None else {"revenue": revenue}
    assumptions |= {"capital_charge": capital_charge, "paths": paths, "seed": int(seed)}
    assumptions |= {"guaranty_version": version("guaranty"), "input_hashes": members.hashes}
    is_usual = "severity" not in given and assumptions["severity"] == DEFAULTS["severity"]
    is_low = members.has_low_severity(given)
    return SizedFund(
        summary,
        pd.concat([banks, left_out], ignore_index=True).assign(**kinds),
        pd.DataFrame(curve).assign(**kinds),
        assumptions,
        members.provisos,
        members.notes + [USUAL_SEVERITY] * (is_usual and not is_low),
        [*cautions, *doubts(figures), *_cautions(members, figures, banks)]
        + [USUAL_SEVERITY] * is_low,
    )


def target_ratios(members: Members, figures: dict[str, Any]) -> dict[str, float]:
    bases = {"exposure": members.total_exposure, "deposits": members.total_deposits}
    return {
        f"target_share_of_{name}{part}": figures[f"target_fund{part}"] / total
        for name, total in bases.items()
        for part in ("", "_error")
    }


def _cautions(members: Members, figures: dict[str, Any], banks: pd.DataFrame) -> Iterator[str]:
    """What would change a reader's conclusion. `banks` has the largest contributors first."""
    target, shortfall = figures["target_fund"], figures["expected_shortfall"]
    if target == 0 < shortfall:
        yield (
            "Any loss at all is rarer than the confidence allows, so the target fund is 0. Judge "
            "by the expected shortfall, or raise `confidence`."
        )
    elif figures["target_fund_error"] > 0.1 * target:
        yield (
            "The target fund sits at a step in the losses, such as one large bank's failure, and "
            "a slight change could move it far. The expected shortfall is steadier."
        )
    if (raised := banks["premium"].to_numpy().sum()) < 0.999 * figures["expected_loss"]:
        covered = raised / figures["expected_loss"]
        yield f"The revenue covers only {covered:.0%} of the expected loss."
    giants = banks.head(_GIANTS)
    if members.probability_kind == REAL_WORLD and len(banks) > 20 * _GIANTS:
        safe = giants.loc[giants["default_probability"] < 0.01]
        if (share := safe["tail_share"].sum()) > 0.25:
            yield (
                f"{share:.0%} of the tail comes from {listing(labels(safe))}, at probabilities "
                "under 1%. Past failures say little of so rare an event, and count a rescued "
                "bank as a survivor. Try a `probability_multiplier`."
            )
