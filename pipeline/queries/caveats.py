"""The warnings stored with a cube, passed on to the answers that they bear on."""

import re
from collections.abc import Collection

from .notes import Notes
from .regions import Region
from .source import Source

MOST_PASSED_ON = 3

# A name as it stands in a list: "...: LEH (from 2008-09-15), C, JPM and 3 more."
_LISTED = r"(?:[:,]| and) {}(?= \(|,|\.(?!\d)|;| and |$)"


def pass_on_warnings(source: Source, region: Region, notes: Notes) -> None:
    """Those that name only other banks are left to `guaranty info`."""
    attrs, pick = source.stored.attrs, region.picks.get(source.subject)
    by_cell = attrs.get("warnings_by_cell", ())
    warnings = [text for text in attrs.get("warnings", ()) if text not in by_cell]
    if pick is not None and warnings:
        everyone, picked = pick.axis.values.tolist(), set(pick.values.tolist())
        warnings = [text for text in warnings if _bears_on(text, picked, everyone)]
    shown = warnings if len(warnings) <= MOST_PASSED_ON + 1 else warnings[:MOST_PASSED_ON]
    for text in shown:
        notes.add(text, warns=True)
    if more := len(warnings) - len(shown):
        notes.add(f"The cube has {more} more warnings, which `guaranty info` lists.", warns=True)


def _bears_on(warning: str, picked: Collection[str], everyone: Collection[str]) -> bool:
    named = [
        name
        for name in everyone
        if name in warning and re.search(_LISTED.format(re.escape(name)), warning)
    ]
    is_cut_short = re.search(r" and [\d,]+ more", warning)
    return not named or bool(is_cut_short) or any(name in picked for name in named)
