"""What a reader of a calibration should be told about its data and settings."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import xarray as xr

from ..datasets import Panel
from ..datasets.errors import listing
from ..pricers import Model
from .contract import Contract
from .dates import day_text, to_days
from .doubts import DOUBTS
from .histories import LARGEST_DISAGREEMENT, History
from .result import Status
from .settings import Settings
from .terms import bank_of
from .windows import LEAST_RETURNS

LONGEST_FLAT_DAYS = 21
LARGEST_UNCHECKED_RETURN = np.log(1.8)  # a little under the move of a two-for-one split
HEAVY_WEIGHT = 0.05  # of a total
LARGEST_PAYOUT = 0.2  # dividends a year over market value


def sources_of_returns(panel: Panel, banks: Sequence[History], settings: Settings) -> Iterator[str]:
    """Where the returns came from."""
    sources = {"return": "the return column", "price": "prices"}
    source = next((text for name, text in sources.items() if name in panel.market), "market values")
    note = f"Returns are from {source}."
    if replaced := {bank.name: int(bank.replaced.sum()) for bank in banks if bank.replaced.any()}:
        note += (
            f" Price and market value disagree by more than {LARGEST_DISAGREEMENT} on "
            f"{sum(replaced.values()):,} of them, where the smaller move stands: "
            f"{listing(list(replaced))}."
        )
    if lagged := [bank.name for bank in banks if bank.lagged.any()]:
        note += f" Where one only lags the other by days, the price stands: {listing(lagged)}."
    yield note


def assumptions(model: Model, given: Collection[str]) -> Iterator[str]:
    """What was assumed for the model, where neither the user nor the model itself had said."""
    bank = bank_of(model)
    for name, value in bank.defaults.items():
        if name not in given and not callable(value):
            yield f"With no {name} given, {model.name} is calibrated at {value:g}."
    if isinstance(bank.equity, str) and not model.has_value(bank.closure):
        point = "forbearance" if "forbearance" in model.parameters else "1"
        yield (
            f"{model.name} gives no {bank.closure}, so that and the distance to default are those "
            f"of a lognormal solvency ending below {point}."
        )


def of_results(result: xr.Dataset, contract: Contract) -> Iterator[str]:
    """Warnings of what may mislead under any estimator, though it follows the rules."""
    settings = result.attrs["settings"]
    if (unrated := (result["status"] == Status.NO_RATE).any("bank").to_numpy()).any():
        days = to_days(result["date"])[unrated]
        yield (
            f"{settings['rate']} has no recent rate for {len(days):,} of the result dates, which "
            f"are left empty: {listing([day_text(day) for day in days])}."
        )
    unfitted = result["status"].isin([Status.NO_SOLUTION, Status.NOT_CONVERGED]).to_numpy()
    if spells := spells_of(result, unfitted):
        yield (
            f"{settings['premium_model']} could not be fitted to these banks, which are in no "
            f"ranking or total then, and may be among the riskiest: {spells}."
            + (" The model's equity can be only so volatile." if contract.bank.risk_range else "")
        )
    if exposure := contract.bank.rate_exposure:
        yield from gains_from_rates(result[exposure.elasticity].to_numpy())
    for caution in contract.bank.cautions:
        if not np.all(caution.holds(*(contract.terms[name] for name in caution.takes))):
            yield caution.text
    yield from _deposit_cautions(result, result["status"].to_numpy() == Status.OK)


def gains_from_rates(elasticities: np.ndarray) -> Iterator[str]:
    known = elasticities[np.isfinite(elasticities)]
    if len(known) and (share := np.mean(known > 0)) > 0.5:
        yield (
            f"In {share:.0%} of the results the assets gain when the rate rises. Shares and rates "
            "often fall together on bad news, so this is no measure of the balance sheet's "
            "duration, and a rise in rates will look harmless."
        )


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


def of_shares(
    panel: Panel, banks: Sequence[History], settings: Settings, result: xr.Dataset
) -> Iterator[str]:
    """Warnings of what may mislead in market data."""
    ok = result["status"].to_numpy() == Status.OK
    if not ok.any():
        short = bool((result["status"] == Status.SHORT_HISTORY).any())
        hint = " Monthly data needs a window of 2y, and quarterly data one of 6y." if short else ""
        yield f"No bank has a result: see each one's status.{hint}"
    if flat := [text for bank in banks if (text := _longest_flat_spell(bank))]:
        yield (
            f"The price stands still for more than {LONGEST_FLAT_DAYS} days, which lowers the "
            f"volatility and the premium: {listing(flat)}. If trading was halted, leave those "
            "rows out."
        )
    if leaps := [text for bank in banks if (text := _largest_unchecked_leap(bank))]:
        yield (
            f"A leap in market value is read as a return, with no price to check it against: "
            f"{listing(leaps)}. If shares were issued, add a price or return column."
        )
    if at_odds := [bank.name for bank in banks if _returns_are_at_odds(bank)]:
        yield (
            "The returns or prices mostly do not move with the market value, so one of them is "
            f"wrong or stale: {listing(at_odds)}. Each return must run from the row before, and "
            "each price and market value be of its own date."
        )
    yield from _dividend_cautions(banks, result, ok)


def spells_of(result: xr.Dataset, cells: np.ndarray) -> str:
    """The banks that have such cells, with their dates. Those with the latest come first."""
    days, banks = to_days(result["date"]), result["bank"].to_numpy()
    rows = np.flatnonzero(cells.any(axis=1))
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


def _longest_flat_spell(bank: History) -> str | None:
    if len(bank.days) < 2:
        return None
    starts = np.flatnonzero(np.concatenate([[True], bank.returns[1:] != 0]))
    ends = np.append(starts[1:], len(bank.days)) - 1
    # Monthly data often repeats once by chance.
    lengths = np.where(ends - starts > 2, bank.days[ends] - bank.days[starts], 0)
    longest = int(lengths.argmax())
    if lengths[longest] <= LONGEST_FLAT_DAYS:
        return None
    return f"{bank.name} (from {day_text(bank.days[int(starts[longest])])})"


def _largest_unchecked_leap(bank: History) -> str | None:
    leaps = np.where(bank.unchecked, bank.returns, 0)
    if not len(leaps) or leaps.max() <= LARGEST_UNCHECKED_RETURN:
        return None
    return f"{bank.name} (×{np.exp(leaps.max()):.1f} on {day_text(bank.days[leaps.argmax()])})"


def _returns_are_at_odds(bank: History) -> bool:
    """As with daily returns kept on weekly rows, or a quarter's market value on daily ones."""
    used, own = bank.returns[1:], np.diff(np.log(bank.market_value))
    differs = np.abs(used - own) > np.maximum(np.abs(used), np.abs(own)) / 2
    return len(used) >= LEAST_RETURNS and 2 * int(differs.sum()) > len(used)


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


def _dividend_cautions(
    banks: Sequence[History], result: xr.Dataset, ok: np.ndarray
) -> Iterator[str]:
    settings = result.attrs["settings"]
    if (setting := settings.get("dividend_yield")) is None:
        if "dividend_yield" in banks[0].figures:
            yield f"The dividend yields are not used: {settings['premium_model']} has no dividends."
        return
    if setting == "column":
        if names := [bank.name for bank in banks if not len(bank.figures["dividend_yield"].values)]:
            yield f"With no dividend yield given, it is taken as 0: {listing(names)}."
        return  # the reader has checked the column's payouts
    payout = (setting * result["asset_value"] / result["market_value"]).to_numpy()[ok]
    if len(payout) and np.median(payout) > LARGEST_PAYOUT:
        yield (
            "The dividend yield is taken as a share of assets, so the typical bank pays out "
            f"{np.median(payout):.0%} of its market value a year. If it is a yield on the share "
            "price, multiply it by equity over assets."
        )
