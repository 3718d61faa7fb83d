"""The backtest of one calibration, or of one setting of a sweep."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..dates import day_text, to_days
from ..result import UNSOLVED, Status
from . import cautions
from .calibrations import filing_lag_of, maturity_of
from .failures import FailureList
from .frequency import FailureMap
from .observations import DISTANCE, NEVER, Observations, by_date
from .outcomes import Outcomes, as_dates
from .remarks import Remark, counted
from .spreads import PRICED, Quotes, agreement, implied_spread


@dataclass(frozen=True)
class Design:
    """What is the same for every setting."""

    banks: pd.Index
    names: np.ndarray
    rows: np.ndarray
    """The result dates that take part."""
    scores: list[str]
    horizon: int
    failures: FailureList | None
    quotes: Quotes | None


class Trial:
    """Each public method gives the table of its name, and adds to `remarks` what bears on it."""

    def __init__(self, calibration: xr.Dataset, design: Design) -> None:
        self._design, self._maturity = design, maturity_of(calibration)
        failures, rows = design.failures, design.rows
        failure_days = failures.days if failures else np.full(len(design.banks), NEVER)
        chosen = (
            calibration if len(rows) == calibration.sizes["date"] else calibration.isel(date=rows)
        )
        self._seen = Observations.of(chosen, design.scores, failure_days)
        status = by_date(calibration, "status")
        unsolved = np.isin(status, UNSOLVED)
        self.remarks = list(cautions.of_filing_lag(filing_lag_of(calibration)))
        if count := (unsolved[rows] & (self._seen.days[:, None] < failure_days)).sum():
            text = f"Not scored, since the model has no solution: {counted(count, 'observation')}."
            self.remarks.append(Remark("unsolved", text, scores_only=True))
        if failures:
            days = to_days(calibration["date"])
            departures = failures.departures((status == Status.OK) | unsolved)
            reach, remark = failures.reach(days, departures)
            self._outcomes = Outcomes(self._seen, design.banks, design.horizon, reach)
            self.remarks += [
                remark,
                *cautions.of_outcomes(self._outcomes, failures, days[departures], unsolved[rows]),
            ]
        if design.quotes:
            self._quotes = design.quotes.of(self._seen)
            self.remarks += [*design.quotes.remarks(), *cautions.of_quotes(self._quotes)]
            if PRICED in design.scores:
                self.remarks += cautions.of_maturity(self._maturity)

    def scores(self) -> pd.DataFrame:
        return pd.DataFrame(self._measures(slice(0, len(self._seen.days))))

    def years(self) -> pd.DataFrame:
        """By the year of the result, and not that of the failure."""
        years = pd.DatetimeIndex(as_dates(self._seen.days)).year
        spans = {year: slice(*years.searchsorted([year, year + 1])) for year in years.unique()}
        table = pd.DataFrame(
            {"year": year} | record
            for year, rows in spans.items()
            for record in self._measures(rows)
        )
        return table.loc[table.filter(["observations", "quotes"]).any(axis=1)]

    def _measures(self, rows: slice) -> list[dict[str, Any]]:
        records = {name: {"score": name} for name in self._design.scores}
        if self._design.failures:
            self.remarks += cautions.of_few_failures(len(self._outcomes.failed), "The scores rest")
            for name, measures in self._outcomes.scores(rows).items():
                records[name] |= measures
        if self._design.quotes:
            quotes = self._quotes.loc[self._quotes["row"].between(rows.start, rows.stop - 1)]
            for name, record in records.items():
                record |= agreement(quotes, name, self._maturity)
        return list(records.values())

    def failures(self) -> pd.DataFrame:
        return self._outcomes.failures(self._design.names)

    def roc(self) -> pd.DataFrame:
        return self._outcomes.roc()

    def approach(self) -> pd.DataFrame:
        return self._outcomes.approach()

    def forecasts(self) -> pd.DataFrame:
        return self._outcomes.forecasts()

    def map(self) -> pd.DataFrame:
        """As fitted on the last date."""
        columns = ["distance_above", "distance_to", "probability", "observations", "failures"]
        if not (fitted := self._fitted()):
            return pd.DataFrame(columns=columns, dtype=float)
        steps = (fitted.ends, fitted.probabilities, fitted.observations, fitted.failures)
        return pd.DataFrame(
            dict(zip(columns, (np.append(-np.inf, fitted.ends[:-1]), *steps), strict=True))
        )

    def probabilities(self) -> pd.DataFrame:
        """Of failing within the horizon after the last date, for each bank rated on it."""
        rated, fitted = self._seen.rated[-1], self._fitted()
        distances = self._outcomes.distances(-1)
        return pd.DataFrame(
            {
                "bank": self._design.banks[rated],
                "name": self._design.names[rated],
                "date": as_dates(self._seen.days)[-1],
                DISTANCE: distances,
                "probability": fitted(distances) if fitted else np.nan,
            }
        )

    def _fitted(self) -> FailureMap | None:
        fitted, day = self._outcomes.last_map, day_text(self._seen.days[-1])
        if fitted:
            text = (
                f"The map of {day} is fitted on {fitted.observations.sum():,} observations and "
                f"{counted(fitted.failed_banks, 'failed bank')}, all known by then."
            )
            self.remarks.append(Remark("map", text))
            self.remarks += cautions.of_few_failures(fitted.failed_banks, "The map rests")
            self.remarks += cautions.of_outcomes_withheld(self._outcomes)
        return fitted

    def spreads(self) -> pd.DataFrame:
        quotes = self._quotes
        return pd.DataFrame(
            {
                "bank": self._design.banks[quotes["place"].to_numpy()],
                "date": as_dates(self._seen.days)[quotes["row"].to_numpy()],
                "market_spread": quotes["spread"].to_numpy(),
                "spread": implied_spread(quotes[PRICED].to_numpy(), self._maturity),
            }
        )
