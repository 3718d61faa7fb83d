"""A fund's members from the user's own table, which has a row for each bank."""

import re
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from ...calibrate.dates import day_text, observation_day, to_days
from ...datasets import DataError
from ...datasets.errors import listing
from ...datasets.plain import PlainTable, read_plain
from ...datasets.unit_words import key, words
from .members import AS_GIVEN, DEFAULTS, EXPOSURES, REAL_WORLD, RISK_NEUTRAL, Members
from .table_units import Figures

_HEADERS = {
    "bank": ("bank", "bank_id", "id", "cert", "code", "ticker", "name", "bank_name", "institution"),
    "name": ("name", "bank_name", "institution"),
    "exposure": ("exposure", "ead", "exposure_at_default"),
    "insured_deposits": ("insured_deposits", "covered_deposits"),
    "deposits": ("deposits", "total_deposits"),
    "liabilities": ("liabilities", "total_liabilities"),
    "default_probability": (
        "default_probability",
        "probability_of_default",
        "failure_probability",
        "probability",
        "pd",
    ),
    "severity": ("severity", "lgd", "loss_given_default"),
    "severity_deviation": ("severity_deviation",),
    "correlation": ("correlation", "asset_correlation"),
}
_LIKE_ASSUMPTIONS = ("severity", "lgd", "recovery", "correlation", "corr", "rho")
_TOTAL = re.compile(r"\W*((grand |sub-? ?)?totals?|sum|all banks)\W*(\(.*)?")


def members_of_table(source: Any, date: Any, exposure: str | None, **reading: Any) -> Members:
    """A blank figure leaves its bank out, and a wrong one is refused."""
    table = read_plain(source, [it for names in _HEADERS.values() for it in names], **reading)
    table, day = _on_date(table, date)
    headers = {role: found for role, names in _HEADERS.items() if (found := table.find(*names))}
    kind = _require(table, headers, [exposure] if exposure else ["exposure", *EXPOSURES])
    _require(table, headers, ["bank"])
    _require(table, headers, ["default_probability"])

    codes = _codes(table, headers["bank"])
    names = table.texts(headers["name"]) if "name" in headers else ""
    figures = Figures(table, headers[kind])
    needed = {"exposure": figures.read(headers[kind], "exposure")}
    for role in ("default_probability", *DEFAULTS):
        if role in headers:
            needed[role] = figures.read(headers[role], role)
    loadings = _loadings(table, codes, "correlation" in headers)
    banks = pd.DataFrame({"bank": codes, "name": names, **needed, "deposits": np.nan})
    if "deposits" in headers:
        banks["deposits"] = figures.read(headers["deposits"], "exposure")
    is_above = needed["exposure"] > 1.5 * banks["deposits"].to_numpy()
    if kind == "insured_deposits" and is_above.mean() > 0.5:
        raise DataError(
            f"In {table.name}, most banks' insured deposits are far above their deposits. If the "
            "units differ, give each in its header, as in 'deposits (bn)'."
        )

    blanks = pd.DataFrame(needed | loadings).isna()
    gone = blanks.any(axis=1).to_numpy()
    if not needed["exposure"][~gone].sum() > 0:
        raise DataError(f"No bank in {table.name} has all of its figures, and an exposure above 0.")
    left_out = banks.loc[gone, ["bank", "name", "exposure"]]
    used = [headers[kind], *(headers[role] for role in list(needed)[1:]), *loadings]
    members = Members(
        banks.loc[~gone].reset_index(drop=True),
        left_out.assign(status=[f"no_{role}" for role in blanks.idxmax(axis=1)[gone]]),
        _stated(table, "exposure_kind", EXPOSURES, AS_GIVEN) if kind == "exposure" else kind,
        _probability_kind(table, headers["default_probability"]),
        day,
        loadings=np.column_stack([*loadings.values()])[~gone] if loadings else None,
        hashes={table.name: table.sha256},
        provisos=[figures.proviso],
        warnings=[*table.warnings, *dict.fromkeys(figures.warnings), *_passed_over(table, used)],
    )
    members.notes.append(f"Read from {table.name}: {listing(used, 8)}.")
    if gone.any():
        members.warnings.append(f"Left out, for a blank figure: {members.account_of(left_out)}.")
    return members


def _on_date(table: PlainTable, date: Any) -> tuple[PlainTable, str | None]:
    if not len(table):
        raise DataError(f"{table.name} has no banks under its header.")
    header = table.find("date")
    if header is None or not any(table.texts(header)):
        if date is not None:
            raise DataError(f"{table.name} has no dates to choose from. Leave out `date`.")
        return table, None
    dates = table.dates(header)
    if np.isnat(dates).any():
        raise DataError(f"{table.place(np.isnat(dates).argmax())}: the date is blank.")
    days = to_days(dates)
    if date is None and (bank := table.find(*_HEADERS["bank"])):
        codes = table.texts(bank)
        if days.min() < days.max() and len(set(codes)) == len(codes):
            return table, None  # each bank's latest figures, whenever it gave them
    day = days.max() if date is None else observation_day(np.unique(days), date)
    return _with_absentees(table, days, day), day_text(day)


def _with_absentees(table: PlainTable, days: np.ndarray, day: int) -> PlainTable:
    """The rows of one date. A bank that has only earlier rows must not vanish unnoticed."""
    chosen = table.only(days == day)
    if (bank := table.find(*_HEADERS["bank"])) is None:
        return chosen
    absent = sorted(set(table.texts(bank)[days < day]) - set(chosen.texts(bank)))
    if not absent:
        return chosen
    said = f"Left out, with no row on {day_text(day)} but one before: {listing(absent)}."
    return replace(chosen, sheet=replace(chosen.sheet, warnings=(*chosen.warnings, said)))


def _require(table: PlainTable, headers: dict[str, str], roles: list[str]) -> str:
    """The first of these roles that has a column."""
    for role in roles:
        if role in headers:
            return role
    raise DataError(
        f"{table.name} needs a column named {' or '.join(roles)}. It has "
        f"{listing(table.headers, 12)}."
    )


def _codes(table: PlainTable, header: str) -> np.ndarray:
    codes = table.texts(header)
    if (codes == "").any():
        raise DataError(f"{table.place((codes == '').argmax())}: the {header} is blank.")
    folded = np.char.lower(codes)
    if (repeats := np.flatnonzero(pd.Index(folded).duplicated())).size:
        first = (folded == folded[repeats[0]]).argmax()
        raise DataError(
            f"The bank '{codes[first]}' is repeated: {table.place(first)} and "
            f"{table.place(repeats[0])}. Give each bank one row."
        )
    totals = np.flatnonzero([bool(_TOTAL.fullmatch(code)) for code in folded])
    if totals.size:
        raise DataError(
            f"{table.place(totals[0])}: '{codes[totals[0]]}' would count as one giant bank. "
            "Remove the row."
        )
    return codes


def _passed_over(table: PlainTable, used: list[str]) -> list[str]:
    """The columns that look like assumptions, for which a default would stand in unnoticed."""
    return [
        f"The column '{header}' is not used. Each bank's own assumptions are read from columns "
        f"named {listing(DEFAULTS)}."
        for header in table.headers
        if header not in used
        and any(get_close_matches(word, _LIKE_ASSUMPTIONS, cutoff=0.85) for word in words(header))
    ]


def _loadings(table: PlainTable, codes: np.ndarray, has_correlation: bool) -> dict[str, np.ndarray]:
    loadings = {it: table.numbers(it) for it in table.headers if "loading" in it.lower()}
    if loadings and has_correlation:
        raise DataError(f"{table.name} has both a correlation and loadings. Remove one of them.")
    lengths = np.hypot.reduce([np.zeros(len(codes)), *loadings.values()])
    if (long := np.flatnonzero(lengths > 1 + 1e-9)).size:
        raise DataError(
            f"{table.place(long[0])}: the loadings of '{codes[long[0]]}' have length "
            f"{lengths[long[0]]:.6g}, which is longer than 1. Their squares must sum to at most 1."
        )
    return loadings


def _probability_kind(table: PlainTable, header: str) -> str:
    """A calibration that was saved as a table must not pass for a forecast."""
    is_calibration = table.find("distance_to_default") and table.find("guarantee")
    if is_calibration or key(RISK_NEUTRAL) in key(header):
        return RISK_NEUTRAL
    return _stated(table, "probability_kind", (RISK_NEUTRAL, REAL_WORLD), AS_GIVEN)


def _stated(table: PlainTable, name: str, kinds: tuple[str, ...], otherwise: str) -> str:
    """What a column, such as the fund's own tables have, says that the figures are."""
    stated = set(table.texts(header)) if (header := table.find(name)) else set()
    return next((kind for kind in kinds if kind in stated), otherwise)
