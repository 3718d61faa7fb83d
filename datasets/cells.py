"""Cells as text. Every format is brought to this, so that one set of parsers serves them all."""

import datetime
import re
import unicodedata
from decimal import Decimal
from typing import Any, SupportsInt

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute

# Its functions are generated on import, where a type checker cannot see them.
compute: Any = pyarrow.compute

_PLAIN = re.compile(r"(?:[0-9A-Za-z][!-~]*(?: [!-~]+)*)?")
_MARKED_AS_TEXT = re.compile(r"""=?"(.*)"|=T\("(.*)"\)|['`‘’]([0-9A-Z=+@-].*?)'?""")


class BadCell(Exception):
    """A cell that cannot be read. Whoever knows its file and line turns this into a DataError."""

    def __init__(self, index: SupportsInt, complaint: str) -> None:
        super().__init__(complaint)
        self.index = int(index)


def cell_text(value: Any) -> str:
    """A typed value as text that can be read in only one way."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA or value != value:
        return ""
    if isinstance(value, bytes):  # SAS's text
        return value.decode(errors="replace")
    if isinstance(value, float | Decimal):
        if float(value).is_integer():
            return str(int(value))
        # The exponent marks a true number, whose point can never be a thousands mark.
        return text if "e" in (text := repr(float(value))) else f"{text}e0"
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, pd.Period):
        return value.end_time.date().isoformat()
    return str(value)


def tidy(text: str) -> str:
    """Text without stray spaces, control characters, or a spreadsheet's mark of text."""
    if _PLAIN.fullmatch(text):
        return text
    text = " ".join(re.sub("[\x00-\x1f\x7f-\x9f\ufeff\u200b]", " ", text).split())
    if marked := _MARKED_AS_TEXT.fullmatch(text):
        text = "".join(marked.groups("")).strip()
    return unicodedata.normalize("NFC", text)


def distinct(cells: pa.Array) -> tuple[np.ndarray, list[str]]:
    """For each cell, an index into the texts that occur, in order of appearance."""
    encoded = compute.dictionary_encode(cells, null_encoding="encode")
    found = encoded.dictionary
    if pa.types.is_integer(found.type) or is_text(found):
        texts = found.cast(pa.string()).fill_null("").to_pylist()
    else:
        texts = [cell_text(value) for value in found.to_pylist()]
    return encoded.indices.to_numpy(), texts


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Which text cells hold a regular expression, in any case."""
    found = compute.match_substring_regex(cells, pattern, ignore_case=True)
    return found.fill_null(False).to_numpy(zero_copy_only=False)


def is_text(cells: pa.Array) -> bool:
    """Whether a column is still to be parsed."""
    return pa.types.is_string(cells.type)


def as_text(cells: pa.Array) -> pa.Array:
    """Any column as text."""
    if is_text(cells):
        return cells
    codes, texts = distinct(cells)
    return pa.array(texts, pa.string()).take(codes)


def texts_of(cells: pa.Array) -> np.ndarray:
    """A column as it was typed, less stray spaces."""
    codes, texts = distinct(cells)
    texts = [re.sub(r"^(-?\d+\.\d+)e0$", r"\1", tidy(text)) for text in texts]
    return np.array(texts, dtype=object)[codes]


def are_filled(cells: pa.Array) -> np.ndarray:
    """Which cells are not blank."""
    return matches(cells, r"[^\s\xa0]") if is_text(cells) else np.asarray(cells.is_valid())


def nulled(cells: pa.Array, where: Any) -> pa.Array:
    """With null in these cells. In pyarrow 21, `if_else` with a null garbles a slice of text."""
    return cells.take(pa.array(np.arange(len(cells)), mask=np.asarray(where, dtype=bool)))


def joined(parts: list[pa.Array]) -> pa.Array:
    """Columns end to end: as numbers if all are, else as text."""
    if any(map(is_text, parts)):
        return pa.concat_arrays(map(as_text, parts)) if len(parts) > 1 else parts[0]
    return pa.concat_arrays(part.cast(pa.float64(), safe=False) for part in parts)
