"""DataFrames as sheets, and the formats that are read through them."""

import io
import json
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from . import limits
from .cells import cell_text, tidy
from .errors import DataError
from .sheet import Origin, Sheet

_SAS_EPOCH = pd.Timestamp("1960-01-01")


def frame_sheet(
    origin: Origin, titles: tuple[str, ...], frame: pd.DataFrame, decimal: str | None = None
) -> Sheet:
    """A DataFrame with its index as the first columns, and a row of head for each column level."""
    limits.check_cells(origin.name, *frame.shape)
    index, levels = frame.index, frame.columns.nlevels
    is_counter = index.names == [None] and pd.api.types.is_integer_dtype(index.dtype)
    keys = [] if is_counter else [index.get_level_values(at) for at in range(index.nlevels)]
    head = [
        [frame.columns.names[level] if levels > 1 else "" for _ in keys]
        + list(frame.columns.get_level_values(level))
        for level in range(levels)
    ]
    if levels > 1:
        head.append([""] * len(head[0]))
    head[-1][: len(keys)] = [key.name for key in keys]
    columns = [_arrow(values) for values in (*keys, *(values for _, values in frame.items()))]
    texts = [[tidy(cell_text(cell)) for cell in row] for row in head]
    return Sheet(origin, titles, columns, np.arange(1, len(frame) + 1), texts, decimal=decimal)


def _arrow(values: pd.Series | pd.Index) -> pa.Array:
    """A column as numbers or as text."""
    if values.dtype.kind in "iuf" or isinstance(values.dtype, pd.StringDtype):
        cells = pa.table([pa.array(values, from_pandas=True)], [""])[0].combine_chunks()
        return cells if values.dtype.kind in "iuf" else cells.cast(pa.string())
    try:
        codes, found = pd.factorize(values, use_na_sentinel=False)
    except TypeError:  # lists or dictionaries, which no column that is read can hold
        return pa.array(map(str, values), pa.string())
    return pa.array(map(cell_text, found), pa.string()).take(codes)


def parquet_frame(name: str, data: bytes) -> pd.DataFrame:
    """A Parquet file, with its decimals as floats."""
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    limits.check_cells(name, file.metadata.num_rows, file.metadata.num_columns)
    table = file.read()
    for at, field in enumerate(table.schema):
        if pa.types.is_decimal(field.type):  # by way of text, which rounds correctly
            table = table.set_column(at, field.name, table[at].cast("string").cast("float64"))
    return table.to_pandas(date_as_object=False)


def stata_frame(name: str, data: bytes) -> pd.DataFrame:
    """A Stata file, with its months, quarters and years as their last days."""

    def read(**options: Any) -> Any:
        return pd.read_stata(io.BytesIO(data), **options)

    try:
        frame = read()
    except ValueError:  # labels that several values share
        frame = read(convert_categoricals=False)
    for header, dates in frame.select_dtypes("datetime").items():
        # pandas gives a period as its first day. The stored count shows how long the period is.
        if (dates.dropna().dt.day == 1).all():
            stored = read(convert_dates=False, columns=[header])[header]
            months = 12 * (dates.dt.year - 1960) + dates.dt.month - 1
            counts = {1: months, 3: months / 3, 6: months / 6, 12: dates.dt.year}
            if lengths := [
                n for n, count in counts.items() if (count == stored)[dates.notna()].all()
            ]:
                frame[header] = dates + pd.offsets.MonthEnd(lengths[0])
    return frame


def sas_frame(name: str, data: bytes) -> pd.DataFrame:
    """A SAS data set or transport file."""
    is_transport = data.startswith(b"HEADER")
    form = "xport" if is_transport else "sas7bdat"
    reader: Any = pd.read_sas(
        io.BytesIO(data),
        format=form,
        iterator=True,
        encoding="latin-1" if is_transport else "infer",
    )
    with reader:
        frame = reader.read()
        for header, field in zip(frame, reader.fields, strict=True) if is_transport else ():
            if field["ntype"] == "numeric":
                frame[header] = frame[header].mask(frame[header].abs() < 1e-70, 0)  # pandas' zero
                if re.match(rb"DATE$|YYMMDD|MMDDYY|DDMMYY", field["nform"]):
                    frame[header] = _SAS_EPOCH + pd.to_timedelta(frame[header], unit="D")
    return frame


def json_frames(name: str, text: str) -> dict[str, pd.DataFrame]:
    """The lists of records in a JSON file, by their keys if there are several."""
    if re.match(r"\s*\{[^\r\n]*\}\s*[\r\n]\s*\{", text):  # a record on each line
        text = "[" + re.sub(r"\}\s*[\r\n]\s*\{", "},{", text) + "]"
    try:
        found = json.loads(text)
        if isinstance(found, list):
            return {"": _records(found, {})}
        if {"columns", "data"} <= found.keys():
            return {"": pd.DataFrame(found["data"], found.get("index"), found["columns"])}
        lists = {
            k: v for k, v in found.items() if isinstance(v, list) and v and isinstance(v[0], dict)
        }
        common = {k: v for k, v in found.items() if isinstance(v, str)}
        frames = {k * (len(lists) > 1): _records(v, common) for k, v in lists.items()}
        return frames or {"": pd.DataFrame(found)}
    except (ValueError, TypeError, RecursionError) as error:
        raise DataError(f"{name} is not readable as JSON records ({error}).") from error


def _records(records: list[Any], common: dict[str, str]) -> pd.DataFrame:
    """A field inside another, as in the FDIC's {"data": {"CERT": 9}}, goes by its own name."""
    if not all(isinstance(record, dict) for record in records):
        return pd.DataFrame(records[1:], columns=records[0])
    frame = pd.json_normalize(records, sep="\0")
    frame.columns = [str(header).rpartition("\0")[2] for header in frame]
    return frame.assign(**{key: text for key, text in common.items() if key not in frame})
