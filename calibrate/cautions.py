"""What a reader of a calibration should be told about its terms and its results."""

from collections.abc import Collection, Iterator

import numpy as np
import xarray as xr

from ..datasets.errors import listing
from ..pricers import Model
from .contract import Contract
from .dates import day_text, to_days
from .doubts import DOUBTS
from .result import Status
from .terms import COMMON_TERMS, bank_of

HEAVY_WEIGHT = 0.05  # of a total
RATES_AND_SHARES = (
    "Shares and rates often fall together on bad news, and their elasticity is then no measure of "
    "the balance sheet's duration."
)


def assumptions(model: Model, given: Collection[str]) -> Iterator[str]:
    """What was assumed for the model, where neither the user nor the model itself had said."""
    bank = bank_of(model)
    for name, value in bank.defaults.items():
        if name not in given and not callable(value):
            yield f"With no {name} given, {model.name} is calibrated at {value:g}."
    for name in sorted(COMMON_TERMS.keys() & model.parameters.keys() - {*given, *bank.defaults}):
        if (own := model.parameter(name).default) not in (None, COMMON_TERMS[name].default):
            yield f"{model.name} is passed the calibration's {name}, not its default of {own:g}."
    if isinstance(bank.equity, str) and not model.has_value(bank.closure):
        point = "forbearance" if "forbearance" in model.parameters else "1"
        yield (
            f"{model.name} gives no {bank.closure}, so that and the distance to default are those "
            f"of a lognormal solvency ending below {point}."
        )


def of_results(result: xr.Dataset, contract: Contract) -> Iterator[str]:
    """Warnings of what may mislead under any estimator, though it follows the rules."""
    settings, status = result.attrs["settings"], result["status"].to_numpy()
    ok = status == Status.OK
    if (unrated := (status == Status.NO_RATE).any(axis=0)).any():
        days = to_days(result["date"])[unrated]
        yield (
            f"{settings['rate']} has no recent rate for {len(days):,} of the result dates, which "
            f"are left empty: {listing([day_text(day) for day in days])}."
        )
    if spells := spells_of(result, np.isin(status, [Status.NO_SOLUTION, Status.NOT_CONVERGED])):
        hint = ' `method="mle"` may fit them.' * (settings["method"] == "ronn-verma")
        yield (
            f"{settings['premium_model']} could not be fitted to these banks, which are in no "
            f"ranking or total then, and may be among the riskiest: {spells}."
            + (" The model's equity can be only so volatile." if contract.bank.risk_range else hint)
        )
    if exposure := contract.bank.rate_exposure:
        gains = result[exposure.elasticity].to_numpy()[ok] > 0
        if 2 * gains.sum() > len(gains):
            yield (
                f"In {gains.mean():.0%} of the results the assets gain when the rate rises, so a "
                f"rise will look harmless. {RATES_AND_SHARES}"
            )
    for caution in contract.bank.cautions:
        if not np.all(caution.holds(*(contract.terms[name] for name in caution.takes))):
            yield caution.text
    yield from _deposit_cautions(result, ok)


def of_doubts(result: xr.Dataset) -> Iterator[str]:
    """Warnings that sum up the columns of flags."""
    for name, doubt in DOUBTS.items():
        if name in result and (spells := spells_of(result, result[name].to_numpy() == 1)):
            weight = weight_in_total(result[name].to_numpy(), result["guarantee_value"].to_numpy())
            day = int(to_days(result["date"])[weight.argmax()])
            yield (
                f"{doubt}: {spells}. The column {name} marks these results."
                + weight_text(weight.max(), f"on {day_text(day)}")
            )


def weight_in_total(flags: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The flagged banks' share of a total over the first axis."""
    total = np.nansum(values, axis=0)
    return np.nansum(values * flags, axis=0) / np.where(total > 0, total, np.inf)


def weight_text(weight: float, when: str) -> str:
    return f" They make {weight:.0%} of the total guarantee {when}." * int(weight >= HEAVY_WEIGHT)


def spells_of(result: xr.Dataset, cells: np.ndarray) -> str:
    """The banks that have such cells, with their dates. Those with the latest come first."""
    if not len(rows := np.flatnonzero(cells.any(axis=1))):
        return ""
    days, banks = to_days(result["date"]), result["bank"].to_numpy()
    if len(days) == 1:
        return listing(banks[rows])
    first, last = cells[rows].argmax(axis=1), len(days) - 1 - cells[rows, ::-1].argmax(axis=1)
    spells = []
    for at in np.argsort(-last, kind="stable").tolist():
        count, span = cells[rows[at]].sum(), day_text(days[int(first[at])])
        span = (
            f"{count:,} dates from {span} to {day_text(days[int(last[at])])}" if count > 1 else span
        )
        spells.append(f"{banks[rows[at]]} ({span})")
    return listing(spells)


def _banks_where(result: xr.Dataset, cells: np.ndarray) -> list[str]:
    return result["bank"].to_numpy()[cells.any(axis=1)].tolist()


def _deposit_cautions(result: xr.Dataset, ok: np.ndarray) -> Iterator[str]:
    if "deposits" not in result:
        return
    share = (
        result.get("insured_deposits", result["deposits"]).to_numpy()
        / result["liabilities"].to_numpy()
    )
    faults = {"exceed": share > 1.001, "are under a thousandth of": share < 0.001}
    for fault, cells in faults.items():
        if names := _banks_where(result, cells):
            yield f"Deposits {fault} total liabilities, so check their units: {listing(names)}."
    missing = ok & np.isnan(share)
    if names := _banks_where(result, missing):
        kind = "insured deposits" if "insured_deposits" in result else "deposits"
        yield (
            f"With no recent {kind}, {missing.sum():,} of the {ok.sum():,} results have no premium "
            f"in money: {listing(names)}."
        )
