"""The spec of a sweep of calibrations, brought to the one form that its cube stores."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....calibrate.dates import day_text, parse_day
from ....calibrate.terms import premium_model
from ....calibrate.variations import CHOICES, DEFAULTS, LENGTHS, WRITE_DOWN, Setting, check_names
from ....pricers import Model
from ....pricers.errors import InputError
from ..axes import read_axes
from ..spec import check_keys, locate, read_fixed, read_names, read_table
from .bank_inputs import READING, SPELLING, located_files

DATES = ("every", "date")
KEYS = ("files", *READING, "exclude", *DATES, "rate", "premium_model", "outputs", "fixed", "axes")


class CalibrationSpec:
    """In `table`, what chooses the dates and a series of rates are at the top, a model goes by its
    name, and each write-down has a name of its own."""

    def __init__(self, spec: dict[str, Any], base: Path) -> None:
        for key in spec.keys() - KEYS:
            if key in (*CHOICES, *LENGTHS, "forbearance", "maturity", "write_down"):
                raise InputError(f"'{key}' is a setting: put it under [fixed] or [axes].")
        check_keys(spec, KEYS, "a spec with files")
        table: dict[str, Any] = spec | {key: _flat(spec, key) for key in ("fixed", "axes")}
        self.table: dict[str, Any] = table
        fixed, axes = table["fixed"], table["axes"]
        if not axes:
            raise InputError(
                "A spec with files needs [axes], such as forbearance = [0.95, 0.97, 1]. For one "
                "setting, use `guaranty calibrate`."
            )
        self._rearrange()
        table["files"] = located_files(table["files"], base)
        if isinstance(table.get("rate"), str):
            table["rate"] = locate(table["rate"], base)
        if "exclude" in table:
            table["exclude"] = sorted(read_names(table, "exclude") or ())
        if "date" in table:
            table["date"] = day_text(parse_day(table["date"]))
        if not isinstance(
            table.setdefault("every", None if "date" in table else "month"), str | None
        ):
            raise InputError(
                f"'every' must be a period such as \"quarter\", not {table['every']!r:.60}."
            )
        self.models = self._name_models()
        check_names([*fixed, *axes], self.models.values())

        text = [*CHOICES, *(name for name in LENGTHS if _has_text(axes.get(name, fixed.get(name))))]
        for name in axes.keys() & LENGTHS.keys() & {*text}:
            axes[name] = [*map(str, axes[name])] if isinstance(axes[name], list) else axes[name]
        self.fixed: Setting = read_fixed(table, text)
        self.axes: dict[str, np.ndarray] = read_axes(table, text)

    def _rearrange(self) -> None:
        """These may be given either at the top or in [fixed]."""
        table, fixed, axes = self.table, self.table["fixed"], self.table["axes"]
        for name in (*DATES, "rate", "premium_model"):
            places = [place for place in (table, fixed, axes) if name in place]
            if len(places) > 1:
                raise InputError(f"'{name}' is given twice. Remove one of them.")
            if name in axes and name in DATES:
                raise InputError(f"'{name}' chooses the result dates, so it belongs in [fixed].")
            if places and name not in axes:
                value = places[0].pop(name)
                is_dated = name == "rate" and isinstance(value, str | pd.Series | pd.DataFrame)
                (table if name in DATES or is_dated else fixed)[name] = value
        for key in {"outputs", "dtype", "exclude", "columns", *SPELLING}.intersection(fixed | axes):
            raise InputError(f"'{key}' is inside a table. Move it above the first table.")

    def _name_models(self) -> dict[str, Model]:
        fixed, axes, key = self.table["fixed"], self.table["axes"], "premium_model"
        if isinstance(axes.get(key), list) and axes[key]:
            models = [*map(premium_model, axes[key])]
            axes[key] = [model.name for model in models]
        elif isinstance(given := fixed.get(key, DEFAULTS[key]), list):
            raise InputError(f"'{key}' must be one model. To vary it, use [axes].")
        else:
            models = [premium_model(given)]
            fixed |= {} if key in axes else {key: models[0].name}
        return {model.name: model for model in models}


def in_spec_words(message: str) -> str:
    """A message of the calibration's or the reader's, with its options as a spec spells them."""

    def respelled(option: re.Match[str]) -> str:
        return re.sub(r"^`method=", "`estimator=", option[0]).replace('": ', '" = ')

    return re.sub(r"`\w+=[^`\n]*`", respelled, message)


def _flat(spec: dict[str, Any], key: str) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in read_table(spec, key).items():
        parts = {name: value}
        if name == "write_down":
            if not (isinstance(value, dict) and value) or {"start", "stop"} <= value.keys():
                raise InputError(
                    "'write_down' needs a column, as in write_down.noncurrent_loans = "
                    f"{'[0, 0.5, 1]' if key == 'axes' else '0.5'}."
                )
            parts = {WRITE_DOWN + column: share for column, share in value.items()}
        if repeated := parts.keys() & flat.keys():
            raise InputError(f"'{min(repeated)}' is given twice. Remove one of them.")
        flat |= parts
    return flat


def _has_text(given: Any) -> bool:
    return any(isinstance(it, str) for it in (given if isinstance(given, list) else [given]))
