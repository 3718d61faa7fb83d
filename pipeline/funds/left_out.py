"""The banks of a calibration that take no part in a fund, and what is said of them."""

import numpy as np
import xarray as xr

from ...datasets.errors import listing
from ...pricers.errors import InputError
from ..progress import counted
from .members import INCLUDED, NEARLY_ALL, Members, labels, share_text

FAILED = "already_failed"
# Banks with these statuses are no members on the date, as far as the data say. The rest were there.
_GONE = ("stale_market_value", "stopped_reporting", FAILED)
_NOT_LISTED, _NOT_REPORTING = "not_yet_listed", "no_liabilities"


def set_apart(
    members: Members, exposures: xr.DataArray, offsets: np.ndarray, is_listed: bool
) -> np.ndarray:
    """Moves the banks that cannot take part to `left_out`, says so, and marks those that stay."""
    banks = members.banks
    included = (banks["status"] == INCLUDED).to_numpy()
    members.banks = (
        banks.loc[included].drop(columns=["status", "liabilities"]).reset_index(drop=True)
    )
    if not members.total_exposure > 0:
        raise InputError(f"No bank has both a probability and an exposure on {members.date}.")

    # A cell with no result holds no figures, so the exposure is that of the nearest date.
    known = exposures.isel(bank=~included).compute(scheduler="sync").to_numpy()
    distance = np.where(np.isnan(known), np.inf, np.abs(offsets))
    nearest = known[np.arange(len(known)), distance.argmin(axis=1)]
    left_out = banks.loc[~included, ["bank", "name", "status"]]
    not_begun = _NOT_LISTED if is_listed else _NOT_REPORTING
    gone = left_out["status"].isin(_GONE).to_numpy()
    absent = (left_out["status"] == not_begun).to_numpy() | (gone & (distance.min(axis=1) > 366))
    members.left_out = left_out = left_out.assign(exposure=np.where(absent, np.nan, nearest))

    owed = banks["liabilities"].to_numpy()
    unreported = (left_out["status"] == f"no_{members.exposure_kind}").to_numpy()
    unreported = unreported & (owed[~included] > 0)
    if unreported.any():
        share = owed[~included][unreported].sum() / np.nansum(owed)
        (members.notes if 1 - share >= NEARLY_ALL else members.warnings).append(
            f"Left out, for reporting no {members.exposure_kind.replace('_', ' ')}: "
            f"{counted(unreported.sum(), 'bank')} with {share_text(share)} of all liabilities."
        )
    if (there := ~gone & ~absent & ~unreported).any():
        said = members.account_of(left_out.loc[there])
        members.warnings.append(f"Left out, for want of a result: {said}.")
    if (gone & ~absent).any():
        said = members.account_of(left_out.loc[gone & ~absent])
        members.notes.append(f"Left out, as failed, merged or silent within the year: {said}.")
    if absent.any():
        names = listing(labels(left_out.loc[absent]), 2)
        members.notes.append(f"Left out, as not yet in the data or gone over a year: {names}.")
    return included
