"""Run a backtest over every setting of a calibration, and gather its tables."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...datasets import read_failures, read_spreads
from ...datasets.errors import listing
from ...pricers.errors import InputError, unknown_name
from ..dates import day_text, to_days
from ..settings import days_in
from . import calibrations
from .banks import check_codes, find_banks
from .failures import FailureList
from .observations import DISTANCE, choose_scores, leverage_columns
from .remarks import Remark, gather
from .spreads import PRICED, Quotes
from .trial import Design, Trial

Table = str | os.PathLike[str] | pd.DataFrame

# What each table needs: an input, and an output of the calibration.
TABLES = {
    "scores": (None, None),
    "years": (None, None),
    "failures": ("failures", None),
    "roc": ("failures", None),
    "approach": ("failures", None),
    "forecasts": ("failures", DISTANCE),
    "map": ("failures", DISTANCE),
    "probabilities": ("failures", DISTANCE),
    "spreads": ("spreads", PRICED),
}


@dataclass(frozen=True)
class Findings:
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    warnings: list[str]


class Backtest:
    """A backtest whose inputs are checked and matched. The arguments are those of `backtest`."""

    def __init__(
        self,
        result: Any,
        failures: Table | None = None,
        *,
        horizon: str | int = "1y",
        spreads: Table | None = None,
        through: Any = None,
        scores: str | Iterable[str] = (),
        every: str | None = None,
        start: Any = None,
        end: Any = None,
        exclude: Any = (),
    ) -> None:
        if failures is None and spreads is None:
            raise InputError("A backtest needs a list of failures, `spreads`, or both.")
        if not (horizon_days := days_in("horizon", horizon)):
            raise InputError("The horizon must be at least one day.")
        self.result = result = calibrations.as_panel(result)
        self.axes = [str(name) for name in result["status"].dims if name not in ("bank", "date")]
        banks, days = pd.Index(result["bank"].to_numpy(), dtype=str), to_days(result["date"])
        self._kept = kept = calibrations.choose_banks(banks, _words(exclude))
        rows = calibrations.choose_dates(days, every, start, end)
        self.days, self.excluded = days[rows], banks[~kept]
        self.inputs = {
            name: _read(name, source)
            for name, source in {"failures": failures, "spreads": spreads}.items()
            if source is not None
        }
        if "failures" in self.inputs:
            check_codes(result.attrs.get("bank_code"), self.inputs["failures"].attrs.get("code"))
        ours = {
            name: table.loc[find_banks(self.excluded, table["bank"]) < 0]
            for name, table in self.inputs.items()
        }
        listed = FailureList(ours["failures"], banks[kept], through) if "failures" in ours else None
        names = listed.names if listed else np.full(kept.sum(), "")
        if "name" in result.coords:
            own = result["name"].to_numpy()[kept]
            names = np.where(own == "", names, own)
        self.design = Design(
            banks[kept],
            names,
            rows,
            choose_scores(result, _words(scores)),
            horizon_days,
            listed,
            Quotes(ours["spreads"], banks[kept], self.days) if "spreads" in ours else None,
        )

    def offers(self, table: str) -> bool:
        source, score = TABLES[table]
        return source in (None, *self.inputs) and score in (None, *self.design.scores)

    def run(self, tables: Sequence[str]) -> Findings:
        """These tables, each with a column for every other axis. One setting is held at a time."""
        for table in tables:
            if table not in TABLES:
                raise unknown_name("table", str(table), TABLES)
            if not self.offers(table):
                source, score = TABLES[table]
                lacking = f"{score} among the scores" if source in self.inputs else f"the {source}"
                raise InputError(f"The table '{table}' needs {lacking}.")
        needed = ["status", *self.design.scores[:-1], *leverage_columns(self.result)]
        parts: dict[str, list[pd.DataFrame]] = {table: [] for table in tables}
        remarks: dict[str, list[Remark]] = {}
        is_scoring = not set(tables) <= {"map", "probabilities"}
        for setting, calibration in calibrations.each_setting(self.result[needed]):
            if len(self.excluded):
                calibration = calibration.isel(bank=self._kept)
            trial = Trial(calibration, self.design)
            for table, frames in parts.items():
                frame = getattr(trial, table)()
                frames.append(frame.assign(**setting)[[*setting, *frame]])
            label = ", ".join(f"{name} {it}" for name, it in setting.items())
            remarks[label] = [it for it in trial.remarks if is_scoring or not it.scores_only]
        found = {table: pd.concat(frames, ignore_index=True) for table, frames in parts.items()}
        notes, cautions = gather(remarks)
        if len(self.excluded):
            notes.append(f"Left out, as asked: {listing(self.excluded, 20)}.")
        if len(remarks) > 1:
            notes.append(
                "The best setting is picked with hindsight, so it may do worse on new dates. "
                "Choose on early dates with `end`, and judge on later ones with `start`."
            )
        if "scores" in found:
            self._check_scored(found["scores"], notes, cautions)
        if "probabilities" in found and found["probabilities"].dropna(subset="probability").empty:
            raise InputError(
                f"No bank has a real-world probability on {day_text(self.days[-1])}. It needs a "
                f"result on that date, and an earlier date whose horizon of "
                f"{self.design.horizon:,} days held a failure and had ended by then."
            )
        return Findings(found, notes, cautions)

    def _check_scored(self, scores: pd.DataFrame, notes: list[str], cautions: list[str]) -> None:
        if not scores.filter(["failures", "quotes"]).to_numpy().any():
            what = (
                f"No bank failed within {self.design.horizon:,} days of any scored result."
                if self.design.failures
                else "No bank has both a spread and a result on any date."
            )
            span = f"The results run from {day_text(self.days[0])} to {day_text(self.days[-1])}."
            raise InputError(" ".join([what, span, *notes]))
        counts = scores.filter(["observations", "quotes"]).iloc[:, 0]
        if counts.min() < 0.99 * counts.max():
            cautions.append(
                f"The settings have from {counts.min():,} to {counts.max():,} observations, so "
                "they are not judged on the same banks and dates. Compare each with its own "
                "leverage, or give a `start` by which all have results."
            )


def backtest(
    result: xr.Dataset,
    failures: Table | None = None,
    horizon: str | int = "1y",
    *,
    spreads: Table | None = None,
    through: Any = None,
    scores: str | Iterable[str] = (),
    every: str | None = None,
    start: Any = None,
    end: Any = None,
    exclude: Any = (),
    table: str = "scores",
) -> pd.DataFrame:
    """Set a calibration against the failures that followed, market spreads, or both.

    No bank is scored on or after its failure, and no date whose horizon is unfinished. Plain
    leverage is always scored too, on the same observations.

    Args:
        result: from `calibrate_panel` or `open_cube`. Each setting of any further axes is scored.
        failures: a file or a DataFrame with `bank` and `date`, as `read_failures` gives.
        horizon: how soon after a result a failure counts: "1y", "6m", "26w" or days.
        spreads: a file, or a DataFrame with `bank`, `date` and a decimal `spread`.
        through: the date up to which the failures are complete. By default the last one's, or
            later for as long as no other bank leaves the calibration.
        scores: the outputs to score. By default distance_to_default, guarantee, fair_premium and
            solvency, and from accounts ranking_distance too.
        every: use only the last result date of each "month", "quarter" or "year".
        start, end: use only the result dates from and to these days or periods.
        exclude: the codes of banks to leave out.
        table: "scores" has a row for each score, and "years" for each year and score. The others
            are "failures", "roc", "approach", "forecasts", "map", "probabilities" and "spreads".

    Returns:
        A tidy DataFrame, whose `attrs` hold `notes` and `warnings`. Each warning is also issued.
    """
    findings = Backtest(
        result,
        failures,
        horizon=horizon,
        spreads=spreads,
        through=through,
        scores=scores,
        every=every,
        start=start,
        end=end,
        exclude=exclude,
    ).run([table])
    for warning in findings.warnings:
        warnings.warn(warning, stacklevel=2)
    found = findings.tables[table]
    found.attrs = {"notes": findings.notes, "warnings": findings.warnings}
    return found


def _read(name: str, source: Table) -> pd.DataFrame:
    """A user's own DataFrame gets a reader's checks, and one that a reader gave keeps its notes."""
    is_frame = isinstance(source, pd.DataFrame)
    if is_frame and {"bank", "date"} <= set(source) and "sha256" in source.attrs:
        return source
    if name == "failures":
        return read_failures(source)
    return read_spreads(source, unit="decimal" if is_frame and "spread" in source else None)


def _words(given: Any) -> list[str]:
    return [str(word) for word in ([given] if np.isscalar(given) else given)]
