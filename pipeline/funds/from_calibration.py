"""A fund's members from a calibration, on one of its dates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...calibrate.attributes import provisos
from ...calibrate.backtesting import Backtest
from ...calibrate.baseline import Baseline
from ...calibrate.dates import day_text, observation_day, to_days
from ...calibrate.result import BOOK_VALUES, Status
from ...pricers import price
from ...pricers.errors import InputError
from .correlations import estimate_loadings
from .left_out import FAILED, set_apart
from .members import EXPOSURES, INCLUDED, NEARLY_ALL, REAL_WORLD, RISK_NEUTRAL, Members

_LAGGING = "Past failures lag the cycle: they foretell too few as a crisis begins."
_MUCH = 0.1  # of the expected loss


def members_of_calibration(
    result: xr.Dataset,
    date: Any,
    exposure: str | None,
    *,
    shortfall: bool,
    estimate: bool,
    failures: Any,
    **backtesting: Any,
) -> Members:
    """With `failures` the probabilities are real-world, and otherwise the calibration's own."""
    is_listed = "market_value" in result
    if (shortfall or estimate) and not is_listed:
        wanted = "Taking the shortfall as the loss" if shortfall else "Estimating correlations"
        raise InputError(f"{wanted} needs listed banks, and this calibration is of book values.")
    days = to_days(result["date"])
    day = int(days[-1]) if date is None else observation_day(days, date)
    place = int(np.searchsorted(days, day))
    on_day = result.isel(date=place).compute(scheduler="sync")
    columns = {str(name): values.to_numpy() for name, values in on_day.data_vars.items()}
    solved = columns["status"] == Status.OK
    if not solved.any():
        raise InputError(f"No bank has a result on {day_text(day)}. Give another `date`.")

    kind, notes = _exposure_kind(columns, exposure or ("liabilities" if shortfall else None))
    banks = pd.DataFrame(
        {
            "bank": on_day["bank"].to_numpy(),
            "name": on_day["name"].to_numpy() if "name" in on_day.coords else "",
            "exposure": columns[kind],
            "liabilities": columns["liabilities"],
            "deposits": columns.get("deposits", np.nan),
            "default_probability": columns.get("default_probability", np.nan),
            "status": [Status(code).name.lower() for code in columns["status"]],
        }
    )
    members = Members(banks, banks, kind, RISK_NEUTRAL, day_text(day), notes=notes)
    members.hashes = dict(result.attrs.get("input_hashes", {}))
    members.provisos = provisos(result.attrs) + ([] if is_listed else [BOOK_VALUES])
    if maturity := result.attrs["settings"].get("maturity"):
        members.horizon = f"{365 * maturity:,.0f} days"
    if failures is not None:
        _use_past_failures(members, result, failures, backtesting)
    if shortfall:
        for name, values in _lognormal_assets(columns, result.attrs["settings"], kind).items():
            banks.loc[solved, name] = values
    for name, said in (("default_probability", "default_probability"), ("exposure", kind)):
        banks.loc[(banks["status"] == INCLUDED) & banks[name].isna(), "status"] = f"no_{said}"

    included = set_apart(members, result[kind], days - day, is_listed)
    members.warnings += _doubted(members, on_day.isel(bank=included))
    if count := len(result.attrs.get("warnings", ())):
        members.notes.append(
            f"The calibration has warnings of its own ({count}), which still hold."
        )
    if estimate:
        history = result.isel(bank=included, date=slice(place + 1))
        members.loadings, notes, warnings = estimate_loadings(history)
        members.notes += notes
        members.warnings += warnings
    return members


def _use_past_failures(
    members: Members, result: xr.Dataset, failures: Any, options: dict[str, Any]
) -> None:
    """Takes the backtest's probabilities, which rest only on outcomes known by the date."""
    test = Backtest(result, failures, end=members.date, scores="distance_to_default", **options)
    found, banks = test.run(["probabilities"]), members.banks
    chances = found.tables["probabilities"].set_index("bank")["probability"]
    banks["default_probability"] = chances.reindex(banks["bank"]).to_numpy()
    standing = banks["bank"].isin(list(chances.index))
    banks.loc[(banks["status"] == INCLUDED) & ~standing, "status"] = FAILED
    members.probability_kind, members.horizon = REAL_WORLD, f"{test.design.horizon:,} days"
    members.hashes["failures"] = test.inputs["failures"].attrs["sha256"]
    members.provisos.append(_LAGGING)
    members.notes += found.notes
    members.warnings += [f"On the past failures: {warning}" for warning in found.warnings]


def _exposure_kind(columns: dict[str, np.ndarray], chosen: str | None) -> tuple[str, list[str]]:
    """By default the narrowest figure that is known for nearly all of the liabilities."""
    offered = [name for name in EXPOSURES if name in columns and np.isfinite(columns[name]).any()]
    if chosen is not None:
        if chosen not in offered:
            raise InputError(
                f"The calibration has no {chosen} on this date: only {', '.join(offered)}."
            )
        return chosen, []
    liabilities, notes = np.nan_to_num(columns["liabilities"]), []
    for name in offered[:-1]:
        known = liabilities[np.isfinite(columns[name])].sum() / liabilities.sum()
        if known >= NEARLY_ALL:
            return name, notes
        words = name.replace("_", " ")
        notes.append(
            f"The {words} are not used: the banks that give them owe only {known:.0%} of all."
        )
    return offered[-1], notes


def _lognormal_assets(columns: dict[str, np.ndarray], settings: Any, kind: str) -> dict[str, Any]:
    """Each bank's assets at maturity, and the present value of its exposure."""
    baseline = Baseline.of(columns, settings)
    cells, contract = baseline.cells, baseline.contract
    years = contract.terms.get("maturity", np.nan)
    solvency = cells["solvency"] * np.exp(-contract.terms.get("dividend_yield", 0) * years)
    deviation = cells["asset_volatility"] * np.sqrt(years)
    put = price("merton", assets=solvency, face=1, volatility=deviation, maturity=1, rate=0)
    if not np.allclose(put["guarantee"], cells["guarantee"], rtol=1e-6, atol=1e-200):
        raise InputError(
            f"The shortfall is simulated for lognormal assets that are audited once, which is not "
            f"how {contract.model.name} priced these banks. Calibrate under ronn_verma."
        )
    return {
        "exposure": contract.present_value(cells[kind]),
        "default_probability": put["default_probability"],
        "solvency": solvency,
        "deviation": deviation,
    }


def _doubted(members: Members, cells: xr.Dataset) -> Iterator[str]:
    """The results that the calibration itself flags, where they weigh enough to matter."""
    expected = members.banks[["exposure", "default_probability"]].to_numpy().prod(axis=1)
    for flag in cells.data_vars.values():
        flagged = flag.to_numpy() == 1
        if flag.attrs.get("role") == "caution" and expected[flagged].sum() > _MUCH * expected.sum():
            said = members.account_of(members.banks.loc[flagged], are_included=True)
            yield (
                f"{flag.attrs['flag_explanations'][0]} That holds for "
                f"{expected[flagged].sum() / expected.sum():.0%} of the exposure that is expected "
                f"to fail, at {said}."
            )
