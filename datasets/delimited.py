"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from .errors import DataError
from .limits import check_cells
from .sheet import Origin, Sheet
from .vocabulary import usual_meaning

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp950", "cp949", "cp1251", "cp1250", "cp1253")
_SEPARATORS = "\t^;|,"  # in a tie the comma loses, since it may be a decimal mark
_TAB_BETWEEN_CELLS = re.compile(r'([^,;"\t\n]|[^,;\n]")\t+[^,;\t\n]')
_SAMPLE_BYTES = 2**20
_SAMPLE_LINES = 200


def read_delimited(name: str, title: str, data: bytes) -> Sheet:
    """Every line of a CSV or TSV file in UTF-8 as cells of text."""
    if b"\0" in data:
        data = data.replace(b"\0", b"")
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    if not sample.strip():
        raise DataError(f"{name} is empty.")
    if re.match(r"\s*(<[!?]|<html|<table|%PDF)", sample):
        raise DataError(f"{name} holds HTML, XML or PDF. Save the table as CSV, Excel or Parquet.")
    try:
        separator, width = _separator(sample)
        # Arrow takes a quote after a space as text.
        if b' "' in data:
            data = re.sub(
                f'{re.escape(separator)} +"(?!")'.encode(), f'{separator}"'.encode(), data
            )
        columns, widths = _cells(name, data, separator, width)
    except (csv.Error, pa.ArrowInvalid) as error:
        raise DataError(
            f"{name} is not readable as CSV: is a quote left open? ({error})"
        ) from error
    lines, decimal = np.arange(1, len(widths) + 1), "." if separator == "," else None
    return Sheet(Origin(name, "line"), (title,), columns, lines, widths=widths, decimal=decimal)


def as_utf8(name: str, data: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """Text in UTF-8, and a warning if its encoding was guessed."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    start = data[:200]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if not marked and max(even, odd) > max(len(start) / 4, 8 * min(even, odd)):
        marked = "utf-16-le" if odd > even else "utf-16-be"
    controls = re.findall(rb"[\x01-\x08\x0e-\x19]", data[:4096])
    if not marked and len(controls) > data[:4096].count(b"\n"):
        raise DataError(
            f"{name} is not a CSV, Excel, Parquet, Stata, SAS or JSON file. Save it as one."
        )
    if not marked and (data.isascii() or _decodes(data, "utf-8")):
        return data, ()
    warnings: tuple[str, ...] = ()
    codec = marked or encoding or ("utf-8" if _is_mostly_utf8(data) else None)
    if codec is None:
        codec, warnings = _code_page(name, data)
    try:
        return data.decode(codec).encode(), warnings
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise DataError(
            f"{name}, line {line}: this is not {codec} text. Name the file's encoding with"
            " `encoding`, or save it as UTF-8."
        ) from None


def _decodes(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except UnicodeDecodeError:
        return False
    return True


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether a few stray bytes spoil a file, which no code page would then read rightly."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 4 * text.count("\ufffd")


def _code_page(name: str, data: bytes) -> tuple[str, tuple[str, ...]]:
    """The code page in which the headers are known words, or else the likeliest, with a warning."""
    lines = (line for line in io.BytesIO(data) if not line.isascii())
    sample = re.split(rb"[,;^\t\r\n]", b"".join(islice(lines, 20_000)))
    foreign = [cell for cell in dict.fromkeys(sample) if not cell.isascii()][:200]
    joined = b"\n".join(foreign)
    pages = [page for page in _CODE_PAGES if _decodes(joined, page)] or ["latin-1"]

    def known(page: str) -> int:
        return sum(usual_meaning(cell.decode(page)) is not None for cell in foreign)

    best = max(pages, key=known)
    if known(best):
        return best, ()
    # Western text has accents one or two at a time, and statistics on a few names often miss it.
    if re.search(rb"[\x80-\xff]{3}", joined):
        pages = [page for page in pages if page not in ("cp1252", "cp1250")] or pages
    if pages[0] != "cp1252":
        from charset_normalizer import from_bytes

        likeliest = from_bytes(joined, cp_isolation=pages).best()
        best = likeliest.encoding if likeliest else pages[0]
    example = foreign[0].decode(best, errors="replace")[:40]
    return best, (f"{name} was read as {best}. If '{example}' is misspelt, set `encoding`.",)


def _separator(sample: str) -> tuple[str, int]:
    """The separator that splits the most lines alike, and into how many cells."""
    lines = re.split(r"\r\n|\r|\n", sample, maxsplit=_SAMPLE_LINES)[:_SAMPLE_LINES]

    def split(separator: str) -> tuple[int, int]:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(((count, width) for width, count in widths.items()), default=(0, 1))

    splits = {separator: split(separator) for separator in _SEPARATORS if separator in sample}
    if "\t" in splits and len(splits) > 1 and not _TAB_BETWEEN_CELLS.search("\n".join(lines)):
        del splits["\t"]  # at a cell's edge, it only marks the cell as text
    if not splits:
        return ",", 1
    most = max(count for count, _ in splits.values())
    separator = next(s for s, (count, _) in splits.items() if count >= 0.8 * most)
    return separator, splits[separator][1]


def _cells(name: str, data: bytes, separator: str, width: int) -> tuple[list[pa.Array], np.ndarray]:
    """The columns, with short lines padded, and the number of cells on each line."""
    check_cells(name, data.count(b"\n"), width)
    # Regulators' dumps quote nothing, so a quote in a name or a remark is only text.
    is_quoted = separator != "^" and not (separator == "\t" and data.count(b'"') % 2)
    uneven: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    arrow_csv: Any = pyarrow.csv
    names = [str(at) for at in range(width)]
    table = arrow_csv.read_csv(
        pa.BufferReader(data if data.endswith((b"\n", b"\r")) else data + b"\n"),
        # Rows are numbered only when read by one thread.
        arrow_csv.ReadOptions(
            column_names=names, use_threads=False, block_size=min(len(data) + 1, 2**24)
        ),
        arrow_csv.ParseOptions(
            delimiter=separator,
            quote_char='"' if is_quoted else False,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    columns = [column.combine_chunks() for column in table.columns]
    widths = np.full(len(table) + len(uneven), width)
    # An open quote swallows the lines after it, which would pass for a shorter file.
    if is_quoted and b'"' in data and len(widths) < data.count(b"\n") and data.count(b'"') % 2:
        raise DataError(f"{name}, line {len(widths)}: a quote is left open. Close or remove it.")
    if not uneven:
        return columns, widths

    quoting = csv.QUOTE_MINIMAL if is_quoted else csv.QUOTE_NONE
    rows = [
        next(csv.reader([text], delimiter=separator, quoting=quoting), [])
        for text in uneven.values()
    ]
    widths[list(uneven)] = [len(row) for row in rows]
    check_cells(name, len(widths), widths.max())
    order = np.argsort(
        np.concatenate([np.flatnonzero(widths == width), list(uneven)]), kind="stable"
    )
    columns += [pa.repeat("", len(table))] * (widths.max() - width)
    extras = ([row[at] if at < len(row) else "" for row in rows] for at in range(len(columns)))
    return [
        pa.concat_arrays([column, pa.array(extra, pa.string())]).take(order)
        for column, extra in zip(columns, extras, strict=True)
    ], widths
