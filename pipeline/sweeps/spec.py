"""Reading a spec, and the checks that every kind of spec shares."""

import codecs
import os
import re
import sys
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...pricers.errors import InputError, unknown_name

Spec = str | os.PathLike[str] | Mapping[str, Any]

MAX_SPEC_BYTES = 32 * 2**20
MAX_AXIS_VALUES = 1_000_000
_MOST_DEPTH = 16
_DEEP_KEY = re.compile(rf"^[ \t\[]*+(?:[^\n.=#,]++\.){{{_MOST_DEPTH}}}", re.MULTILINE)
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_spec(spec: Spec) -> tuple[dict[str, Any], Path]:
    """A spec as plain data, and the folder that its relative paths start from."""
    if isinstance(spec, Mapping):
        return _plain(spec), Path.cwd()
    path = Path(spec).expanduser()
    try:
        with path.open("rb") as file:
            content = file.read(MAX_SPEC_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the spec {path}: {error.strerror}.") from error
    if len(content) > MAX_SPEC_BYTES:
        raise InputError(f"{path} is over {MAX_SPEC_BYTES >> 20} MiB, too large to be a spec.")
    text = _decode(content)
    if _DEEP_KEY.search(text):  # which would take tomllib minutes
        raise _too_deep()
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {_explain(str(error), text)}") from error
    except RecursionError:
        raise _too_deep() from None
    except ValueError:  # Python reads no integer of over 4,300 digits
        raise _too_long() from None
    table = _plain(table)
    if _UNREADABLE in repr(table):
        raise InputError(f"{path} has a name or a value that is not UTF-8. Save it as UTF-8.")
    return table, path.resolve().parent


def is_table(value: Any) -> bool:
    """Whether a spec's value is data in memory: a Dataset, a DataFrame, a Series by date, a Panel,
    or several."""
    if isinstance(value, list):
        return any(map(is_table, value))
    is_dated = getattr(getattr(value, "index", None), "inferred_type", "") == "datetime64"
    return is_dated or any(hasattr(value, part) for part in ("data_vars", "columns", "balance"))


def locate(place: str, base: Path) -> str:
    """A spec's path or URL, as it is to be stored: the same place from any folder."""
    return place if "://" in place else str((base / Path(place).expanduser()).resolve())


def check_keys(table: Mapping[str, Any], known: Collection[str], owner: str) -> None:
    for key in table:
        if key not in known:
            raise unknown_name("key", str(key), known, owner=owner)


def read_table(spec: Mapping[str, Any], key: str) -> dict[str, Any]:
    table = spec.get(key, {})
    if not isinstance(table, dict):
        raise InputError(f"'{key}' must be a table: a line [{key}], then lines of name = value.")
    return table


def read_names(spec: Mapping[str, Any], key: str) -> list[str] | None:
    """A list of names, or one name; None if the key is absent."""
    names = spec.get(key)
    if names is None:
        return None
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f"'{key}' must be a list of names in quotes, not {names!r:.80}.")
    return list(dict.fromkeys(names))


def read_number(value: Any, place: str) -> float:
    """`place` completes the sentence "... must be a number"."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{place} must be a number, not {value!r:.80}.")
    if not abs(value) <= sys.float_info.max:
        raise InputError(f"{place} must be a finite number, not {value}.")
    return float(value)


def read_fixed(spec: Mapping[str, Any], text: Collection[str] = ()) -> dict[str, Any]:
    """The [fixed] table: numbers, or text for the names `text`."""
    fixed = read_table(spec, "fixed")
    for name, value in fixed.items():
        if isinstance(value, list | dict):
            one = "one value" if name in text else "one number"
            raise InputError(f"'{name}' in [fixed] must be {one}. To vary it, use [axes].")
        if name in read_table(spec, "axes"):
            raise InputError(f"'{name}' is in both [fixed] and [axes]. Remove one of them.")
    return {
        name: str(value) if name in text else read_number(value, f"'{name}' in [fixed]")
        for name, value in fixed.items()
    }


def _plain(value: Any, depth: int = 0, *, in_axes: bool = False) -> Any:
    """What TOML would have given, from the containers and numbers that Python callers use."""
    if depth > _MOST_DEPTH:
        raise _too_deep()
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise _too_long()
    if not (in_axes or isinstance(value, list)) and is_table(value):
        return value
    if isinstance(value, Mapping):
        return {
            str(key): _plain(item, depth + 1, in_axes=in_axes or key == "axes")
            for key, item in value.items()
        }
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, range) and value[MAX_AXIS_VALUES:]:
        raise InputError(f"The spec's {value} is past the limit of {MAX_AXIS_VALUES:,} values.")
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    return value


def _too_deep() -> InputError:
    return InputError(f"The spec nests lists or tables more than {_MOST_DEPTH} deep.")


def _too_long() -> InputError:
    return InputError("The spec has a number of over 308 digits, too large to compute with.")


def _decode(content: bytes) -> str:
    """Lenient, since a comment in a legacy code page does no harm."""
    marked = (name for mark, name in _MARKED_ENCODINGS.items() if content.startswith(mark))
    return re.sub(r"\r\n?", "\n", content.decode(next(marked, "utf-8-sig"), "replace"))


def _explain(fault: str, text: str) -> str:
    """tomllib gives a line's number but not the line, nor the name that is repeated."""
    lines = text.rstrip().split("\n")
    number = re.search(r"at line (\d+)", fault)
    line = lines[min(int(number[1]), len(lines)) - 1 if number else -1].strip()[:200]
    if fault.startswith("Cannot overwrite"):
        fault = fault.replace("Cannot overwrite a value", "A name is repeated")
    return f"{fault}: {line!r}"
