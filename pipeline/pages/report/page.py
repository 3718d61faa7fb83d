"""Gather what the report says, and fill the template with it."""

import os
from typing import Any

import numpy as np
import xarray as xr

from ....calibrate.attributes import provisos, restored
from ....calibrate.cautions import HEAVY_WEIGHT
from ....calibrate.estimators import get_estimator
from ....calibrate.result import BOOK_VALUES
from ...notation import show
from ...panels.monitor import MOVES, Monitor, monitor
from ...panels.records import UNFITTED, Records, labels, marks, marks_explained, order_of, taken
from ..kit import percent, write_page
from .table import as_lines, change_text, columns_of

OPEN_HISTORIES = 24  # the rest are folded away
LARGEST_WHOLE = 500  # banks: a larger panel has rows and charts for only some
WORST, LARGEST = 200, 24
MOST_NAMED = 12


def write_report(result: xr.Dataset, path: str | os.PathLike[str], *, date: Any = None) -> None:
    """Write a calibration as an HTML page that needs no other file and no network.

    It ranks the banks on `date` (by default the latest), plots them against the critical border,
    tells what has changed since the date before, draws the total and each bank's premium over
    time, and lists the warnings, settings and inputs.
    """
    result = restored(result)
    watched, settings = monitor(result, date), result.attrs["settings"]
    records = watched.banks
    day, is_large = records["date"][0], len(records["bank"]) > LARGEST_WHOLE
    rated = taken(records, records["status"] == "ok")
    rows = min(len(rated["bank"]), WORST if is_large else LARGEST_WHOLE)
    charted = _charted(records, rows, is_large)
    banks = _banks(records, charted)
    columns = list(columns_of(rated, watched, result))
    write_page(
        "report/report.html",
        path,
        day=show(day),
        basis=get_estimator(settings["method"]).basis,
        book_values=BOOK_VALUES if "assets" in result else "",
        order=order_of(result).words,
        settings=settings,
        attrs=result.attrs,
        provisos=provisos(result.attrs),
        bank_count=len(records["bank"]),
        rated=rated,
        summary=_summary(rated, watched),
        doubts=marks_explained(records),
        unfitted=[bank for bank in banks[:MOST_NAMED] if bank["status"] in UNFITTED],
        unfitted_count=int(np.isin(records["status"], UNFITTED).sum()),
        unfitted_words=UNFITTED,
        unrated=_by_reason(records, result, is_large),
        watched=watched,
        change_text=change_text,
        move_words=MOVES,
        moves={it: labels(taken(records, rows)) for it, rows in watched.moves.items()},
        most_named=MOST_NAMED,
        columns=columns,
        ranking=(ranking := _banks(records, np.arange(rows))),
        lines=as_lines(records, columns) if is_large else "",
        banks=banks,
        open_histories=OPEN_HISTORIES,
        **_charts(result, watched, rated, ranking, [bank["bank"] for bank in banks]),
    )


def _charts(
    result: xr.Dataset,
    watched: Monitor,
    rated: Records,
    ranking: list[dict[str, Any]],
    charted: list[str],
) -> dict[str, Any]:
    from ...plots import over_time
    from ...plots.banks_at_border import banks_at_border
    from ...plots.description import Link
    from ..figures import small_multiples

    def tip(bank: dict[str, Any]) -> str:
        where = f"solvency {bank['solvency']:.4f}, border {bank['critical_solvency']:.4f}"
        return f"{bank['label']}: {where}, asset volatility {percent(bank['asset_volatility'])}"

    links = [Link(f"#bank-{bank['rank']}", bank["label"], tip(bank)) for bank in ranking]
    day, dates = watched.banks["date"][0], result["date"].to_numpy()
    histories = over_time.histories(result, charted, day)
    guarantees = result["guarantee"].sel(bank=charted).transpose("bank", "date").to_numpy()
    return {
        "border": banks_at_border(rated, links, result) if links else None,
        "totals": over_time.totals(watched.totals, day, watched.mark) if len(dates) > 1 else None,
        "history": small_multiples(histories, "Histories"),
        "history_keys": histories.keys,
        "span": [show(dates[0]), show(dates[-1])],
        "peaks": [
            None if np.isnan(row).all() else (np.nanmax(row), show(dates[np.nanargmax(row)]))
            for row in guarantees
        ],
    }


def _charted(records: Records, rows: int, is_large: bool) -> np.ndarray:
    """The banks that get a history. One in trouble is not folded away, if there is room."""
    unfitted, places = np.isin(records["status"], UNFITTED), np.arange(len(records["bank"]))
    if is_large:
        largest = np.argsort(-records["liabilities"])[:LARGEST]
        places = np.union1d([*places[:rows], *largest], places[unfitted][:WORST]).astype(int)
    return places[np.lexsort((records["insurable"][places] != 0, ~unfitted[places]))]


def _banks(records: Records, places: np.ndarray) -> list[dict[str, Any]]:
    """A record for each of these banks."""
    some = taken(records, places)
    about = {"name": [""] * len(places), **some}
    about |= {"rank": places + 1, "marks": marks(some), "label": labels(some)}
    return [dict(zip(about, row, strict=True)) for row in zip(*about.values(), strict=True)]


def _summary(rated: Records, watched: Monitor) -> dict[str, Any]:
    below, owed = rated["insurable"] == 0, rated["liabilities"]
    today = taken(watched.so_far, -1)
    marked = np.array(marks(rated), dtype=str)
    doubted, value = marked != "", rated["guarantee_value"]
    return {
        **today,
        "marks": "".join(sorted(set("".join(marked)))),
        "marked": doubted.sum(),
        "marked_below": (below & doubted).sum(),
        "unmarked_value": value[~doubted].sum(),
        "rests_on_marked": value[doubted].sum() > HEAVY_WEIGHT * value.sum(),
        "share_below": owed[below].sum() / owed.sum() if below.any() else 0,
        "capital_shortfall": rated["capital_shortfall"].sum(),
    }


def _by_reason(records: Records, result: xr.Dataset, is_large: bool) -> list[dict[str, Any]]:
    """The banks with no result. A long list of them is left to the search."""
    flags, groups = result["status"].attrs, []
    for word, reason in zip(
        flags["flag_meanings"].split(), flags["flag_explanations"], strict=True
    ):
        places = np.flatnonzero(records["status"] == word)
        if word != "ok" and len(places):
            named = places[:0] if is_large and len(places) > MOST_NAMED else places
            groups.append({"reason": reason, "count": len(places), "banks": _banks(records, named)})
    return groups
