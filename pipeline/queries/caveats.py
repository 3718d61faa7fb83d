"""The warnings and caveats stored with a cube, passed on to the answers that they bear on."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from ..cubes.coverage import coverage_of
from ..cubes.meanings import MODEL, TIED, differences, lacking
from .label_axes import NameAxis
from .notes import Notes
from .regions import Region
from .source import Source

MOST_PASSED_ON = 3

# A name as it stands in a list: "...: LEH (from 2008-09-15), C, JPM and 3 more."
_LISTED = r"(?:[:,]| and) {}(?= \(|,|\.(?!\d)|;| and |$)"


def pass_on_stored(region: Region, notes: Notes, *, has_flags: bool) -> None:
    attrs, pick = region.source.stored.attrs, region.picks.get(region.source.subject)
    # Those that sum up a flag are given for the rows of the answer instead, where it has the flag.
    by_cell = attrs.get("warnings_by_cell", ()) if has_flags else ()
    warnings = [text for text in attrs.get("warnings", ()) if text not in by_cell]
    if pick is None:
        pass_on(warnings, notes)
    else:
        pass_on(warnings, notes, pick.values, pick.axis.values)


def pass_on(
    warnings: Collection[str],
    notes: Notes,
    picked: Iterable[Any] = (),
    everyone: Iterable[Any] = (),
) -> None:
    """Those that name only banks that were not picked are left to `guaranty info`."""
    if not warnings:
        return
    chosen, names = set(map(str, picked)), set(map(str, everyone))
    bearing = [text for text in warnings if _bears_on(text, chosen, names)]
    shown = bearing if len(bearing) <= MOST_PASSED_ON + 1 else bearing[:MOST_PASSED_ON]
    for text in shown:
        notes.add(text, warns=True)
    if more := len(bearing) - len(shown):
        notes.add(f"{more} more warnings are stored, which `guaranty info` lists.", warns=True)


def report_unlike(region: Region, name: str, attrs: Mapping[str, Any], notes: Notes) -> None:
    """Warn if a column is absent, or is another thing, at some of the labels picked."""
    for axis, pick in region.picks.items():
        if isinstance(pick.axis, NameAxis) and f"{axis}_meanings" in attrs:
            labels, picked = pick.axis.values.tolist(), set(pick.values.tolist())
            if absent := [label for label in lacking(attrs, axis, labels) if label in picked]:
                these = f"{' and '.join(absent)}, which {'have' if absent[1:] else 'has'}"
                notes.add(f"{name} is NaN for {these} no such output.", warns=True)
            for sentence in differences(name, attrs, axis, labels, picked):
                notes.add(sentence, warns=True)


def is_absent(region: Region, attrs: Mapping[str, Any]) -> np.ndarray:
    """Where the model has no such output."""
    if (pick := region.picks.get(MODEL)) is None:
        return np.array(False)
    absent = lacking(attrs, MODEL, pick.axis.values.tolist())
    return region.along(MODEL, np.isin(pick.values, absent))


def report_ties(source: Source, by: Collection[str], notes: Notes) -> None:
    """Say what else moves in a derivative by these."""
    for tied in source.in_role(TIED):
        attrs = source.outputs[tied].attrs
        for name in (name for name in by if name in str(attrs.get("follows")).split()):
            notes.add(f"Derivatives by {name} move {tied} too, which is tied to {attrs['tie']}.")


def cautions_in(source: Source, axes: Collection[str], outputs: Collection[str]) -> list[str]:
    """The flags that vary along these axes alone, less those whose `bears_on` is other outputs."""

    def is_relevant(name: str) -> bool:
        only = str(source.outputs[name].attrs.get("bears_on", "")).split()
        return not only or any(output in only for output in outputs)

    within = (name for name in source.cautions() if set(source.dims(name)) <= set(axes))
    return list(filter(is_relevant, within))


def report_coverage(
    source: Source, outputs: Collection[str], nodes: Mapping[str, np.ndarray], notes: Notes
) -> None:
    """Say which banks the totals among the outputs cover, at these grid points."""
    if source.verified and (found := coverage_of(source.chunks, outputs, nodes, notes.title)):
        notes.add(found.note)
        if found.warning:
            notes.add(found.warning, warns=True)


def report_cautions(
    source: Source, cells: Mapping[str, np.ndarray], among: np.ndarray, notes: Notes
) -> None:
    """Warn of the cells `among` these whose results are flagged as in doubt."""
    for name in source.cautions():
        if name in cells:
            doubt = " ".join(
                map(str, np.ravel(source.outputs[name].attrs.get("flag_explanations", [])))
            )
            sentence = f"{doubt} The output {name} marks these results".lstrip()
            notes.count(sentence, among & (cells[name] == 1), cells, warns=True)


def _bears_on(warning: str, picked: Collection[str], everyone: Collection[str]) -> bool:
    named = [
        name
        for name in everyone
        if name in warning and re.search(_LISTED.format(re.escape(name)), warning)
    ]
    is_cut_short = re.search(r" and [\d,]+ more", warning)
    return not named or bool(is_cut_short) or any(name in picked for name in named)
