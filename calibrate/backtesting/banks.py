"""Find the banks of another file among those of a calibration."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...datasets.errors import listing
from ...pricers.errors import InputError


def find_banks(banks: pd.Index, codes: Iterable[str]) -> NDArray[np.intp]:
    """Each code's place, or -1. Case and leading zeros matter only if they tell banks apart."""
    wanted = pd.Index(codes, dtype=str)
    places = banks.get_indexer(wanted)
    if (missing := places < 0).any():
        plain = _plain(banks)
        distinct = np.flatnonzero(~plain.duplicated(keep=False))
        places[missing] = np.append(distinct, -1)[
            plain[distinct].get_indexer(_plain(wanted[missing]))
        ]
    return places


def match_file(banks: pd.Index, table: pd.DataFrame, what: str) -> NDArray[np.intp]:
    """As `find_banks`, but a file that matches nothing is keyed in some other way."""
    places = find_banks(banks, table["bank"])
    if not (places >= 0).any():
        codes = map(str, table["bank"].unique())
        raise InputError(
            f"None of the {what} is of a bank in the calibration. They name "
            f"{listing(codes, 3) or 'no bank'}, and it has {listing(banks, 3)}. "
            "Both must use the same codes."
        )
    return places


def check_codes(ours: str | None, theirs: str | None) -> None:
    """Codes of two kinds are all numbers, so some would match by chance."""
    if ours and theirs and ours != theirs:
        raise InputError(
            f"The calibration's banks go by {ours.upper()}, and the failures by {theirs.upper()}. "
            f"List the failures by {ours.upper()}, or calibrate files that go by {theirs.upper()}."
            + " Call reports do, with their POR file."
            * ((ours, theirs) == ("rssd", "cert"))
        )


def _plain(codes: pd.Index) -> pd.Index:
    return codes.str.strip().str.casefold().str.lstrip("0")
