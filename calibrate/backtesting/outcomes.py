"""One calibration against the failures that followed: each table of findings."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Flags, Floats
from .frequency import FailureMap, MapFitter
from .observations import BASELINE, DISTANCE, Observations
from .ranks import Standing
from .roc import Area, area_under_curve, roc_curve

QUARTER_DAYS = 365.25 / 4
QUARTERS_SHOWN = 20


class Outcomes:
    """Failures are known up to `reach`, so only the dates a horizon before that are scored."""

    def __init__(self, seen: Observations, banks: pd.Index, horizon: int, reach: int) -> None:
        self.seen, self.banks, self.horizon, self.reach = seen, banks, horizon, reach
        self.finished = int(np.searchsorted(seen.days, reach - horizon, side="right"))
        self.fails = seen.fail_within(horizon)
        self.fails[self.finished :] = False
        self.failed = np.flatnonzero(self.fails.any(axis=0))
        self._days_left = seen.failure_days[self.failed] - seen.days[:, None]

    def scores(self, rows: slice) -> dict[str, dict[str, Any]]:
        """The measures of each score, over these of the dates."""
        rated, fails = self._scored(rows)
        bank, outcome = np.nonzero(rated)[1], fails[rated]
        failing = fails[:, self.failed]
        areas = {
            name: area_under_curve(risk[rows][rated], outcome, bank)
            for name, risk in self.seen.risks.items()
        }
        counts = {
            "observations": len(outcome),
            "failures": int(failing.sum()),
            "failed_banks": int(failing.any(axis=0).sum()),
        }
        return {
            name: _area_measures(area, None if name == BASELINE else areas[BASELINE], counts)
            | self._rank_measures(name, rows, rated, failing)
            for name, area in areas.items()
        }

    def _scored(self, rows: slice) -> tuple[Flags, Flags]:
        is_finished = np.arange(len(self.seen.days))[rows, None] < self.finished
        return self.seen.rated[rows] & is_finished, self.fails[rows]

    def _rank_measures(self, name: str, rows: slice, rated: Flags, failing: Flags) -> dict:
        standing, failures = self._standings[name], failing.sum(axis=1)
        # The ranks of a date's failures give its pairs, as in Mann and Whitney's test.
        banks = rated.sum(axis=1)
        won = np.sum(standing.safer[rows], axis=1, where=failing) * banks - failures**2 / 2
        pairs = (failures * (banks - failures)).sum()
        leads = pd.Series(self._lead_days[name][failing.any(axis=0)])
        return {
            "auc_within_dates": won.sum() / pairs if pairs else np.nan,
            "worst_tenth": pd.Series(standing.in_worst_tenth[rows][failing]).mean(),
            "flagged": (leads > 0).mean(),
            "lead_days": leads.median(),
        }

    @cached_property
    def _standings(self) -> dict[str, Standing]:
        return {name: Standing.of(self.seen, name, self.failed) for name in self.seen.risks}

    @cached_property
    def _lead_days(self) -> dict[str, Floats]:
        return {name: it.lead_days(self._days_left) for name, it in self._standings.items()}

    def failures(self, names: np.ndarray) -> pd.DataFrame:
        """Each failed bank by each score: where it stood last, and how early it was flagged."""
        rated = self.seen.rated[:, self.failed]
        last = len(rated) - 1 - rated[::-1].argmax(axis=0)
        about = {
            "bank": self.banks[self.failed],
            "name": names[self.failed],
            "failed": as_dates(self.seen.failure_days[self.failed]),
            "last_result": as_dates(self.seen.days[last]),
        }
        return by_score(
            {
                name: about
                | {
                    "safer_share": standing.safer[last, np.arange(len(last))],
                    "lead_days": self._lead_days[name],
                }
                for name, standing in self._standings.items()
            }
        )

    def approach(self) -> pd.DataFrame:
        """The share of the failed banks' results in the worst tenth, by the quarters left."""
        quarters = np.ceil(self._days_left / QUARTER_DAYS).astype(int)
        shown = self.seen.rated[:, self.failed] & (quarters <= QUARTERS_SHOWN)
        left, groups, sizes = np.unique(quarters[shown], return_inverse=True, return_counts=True)
        tables = {}
        for name, standing in self._standings.items():
            shares = np.bincount(groups, standing.in_worst_tenth[shown]) / sizes
            tables[name] = {"quarters": left, "worst_tenth": shares, "observations": sizes}
        return by_score(tables)

    def roc(self) -> pd.DataFrame:
        rated, fails = self._scored(slice(None))
        columns = ("survivors_flagged", "failures_flagged")
        return by_score(
            {
                name: dict(zip(columns, roc_curve(risk[rated], fails[rated]), strict=True))
                for name, risk in self.seen.risks.items()
            }
        )

    def forecasts(self) -> pd.DataFrame:
        """The failures that each date's own map expected in the horizon, and those that came."""
        fitter, records = self._fitter(), []
        for row, day in enumerate(self.seen.days):
            fitted, distances = fitter.on(day), self.distances(row)
            records.append(
                {
                    "date": as_dates(day),
                    "banks": len(distances),
                    "expected": fitted(distances).sum() if fitted else np.nan,
                    "actual": self.fails[row].sum() if row < self.finished else np.nan,
                    "failed_banks_known": fitted.failed_banks if fitted else 0,
                }
            )
        return pd.DataFrame(records)

    def distances(self, row: int) -> Floats:
        return -self.seen.risks[DISTANCE][row, self.seen.rated[row]]

    @cached_property
    def last_map(self) -> FailureMap | None:
        return self._fitter().on(self.seen.days[-1])

    def _fitter(self) -> MapFitter:
        return MapFitter(self.seen, self.fails, self.horizon, self.reach)


def _area_measures(area: Area, baseline: Area | None, counts: dict[str, int]) -> dict[str, Any]:
    gain = area.gain_over(baseline) if baseline else (np.nan,) * 3
    return (
        dict(zip(("auc", "auc_low", "auc_high"), (area.value, *area.interval()), strict=True))
        | counts
        | dict(zip(("gain", "gain_low", "gain_high"), gain, strict=True))
    )


def by_score(tables: dict[str, dict[str, Any]]) -> pd.DataFrame:
    frames = [pd.DataFrame({"score": name} | columns) for name, columns in tables.items()]
    return pd.concat(frames, ignore_index=True)


def as_dates(days: Any) -> np.ndarray:
    return days.astype("datetime64[D]").astype("datetime64[s]")
