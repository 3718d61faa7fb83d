"""Set a calibration's scores, and the spread that its guarantee implies, against the market's."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...datasets.errors import listing
from ...pricers.errors import InputError
from ..arrays import Days, Floats
from ..dates import OLDEST_OBSERVATION_DAYS, day_text, to_days
from .banks import match_file
from .observations import Observations
from .remarks import Remark, counted, of_file

LEAST_BANKS = 3  # on a date, for a rank correlation
PRICED = "guarantee"


class Quotes:
    """The market's spreads, each at the result date that is nearest to it, if within a week."""

    def __init__(self, table: pd.DataFrame, banks: pd.Index, days: Days) -> None:
        places, quoted = match_file(banks, table, "spreads"), to_days(table["date"])
        rows = np.searchsorted((days[:-1] + days[1:]) / 2, quoted)
        late = quoted - days[rows]
        found = pd.DataFrame({"row": rows, "place": places, "spread": table["spread"].to_numpy()})
        # Of two that are as near, the earlier stands.
        found = found.assign(gap=np.abs(late) + 0.5 * (late > 0))
        found = found.loc[(places >= 0) & (np.abs(late) <= OLDEST_OBSERVATION_DAYS)]
        if found.empty:
            raise InputError(
                f"No spread is within {OLDEST_OBSERVATION_DAYS} days of a result date. The "
                f"spreads run from {day_text(quoted.min())} to {day_text(quoted.max())}, and the "
                f"results from {day_text(days[0])} to {day_text(days[-1])}."
            )
        self._found = found.sort_values(["row", "place", "gap"]).drop_duplicates(["row", "place"])
        self._attrs, self._unmatched = table.attrs, table.loc[places < 0, "bank"].unique()

    def of(self, seen: Observations) -> pd.DataFrame:
        """The quotes for rated banks: `row`, `place`, `spread`, and each score's risk."""
        found = self._found.loc[seen.rated[self._found["row"], self._found["place"]]]
        risks = {name: risk[found["row"], found["place"]] for name, risk in seen.risks.items()}
        return found.drop(columns="gap").assign(**risks)

    def remarks(self) -> Iterator[Remark]:
        yield from of_file(self._attrs)
        if len(self._unmatched):
            yield Remark(
                "unmatched spreads",
                f"The spreads of {counted(len(self._unmatched), 'bank')} cannot be matched to the "
                f"calibration: {listing(self._unmatched)}.",
            )


def implied_spread(guarantee: Floats, maturity: float) -> Floats:
    """The yield a year, over the riskless rate, of the liabilities without their guarantee."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(guarantee, 1)) / maturity


def agreement(quotes: pd.DataFrame, score: str, maturity: float) -> dict[str, float]:
    """Spearman's correlation, averaged over dates, and for the guarantee how far off it is."""
    ranks = quotes.groupby("row")[[score, "spread"]].rank()
    banks = np.bincount(quotes["row"])[quotes["row"]]
    ours, theirs = (ranks[name] - (banks + 1) / 2 for name in (score, "spread"))
    sums = pd.DataFrame({"both": ours * theirs, "ours": ours**2, "theirs": theirs**2})
    sums = sums.loc[banks >= LEAST_BANKS].groupby(quotes["row"]).sum().query("theirs > 0")
    # A score that ties all the banks tells nothing, and is not excused from that date.
    correlations = (sums["both"] / np.sqrt(sums["ours"] * sums["theirs"])).fillna(0)
    factor = ratio = np.nan
    if score == PRICED and len(quotes):
        with np.errstate(divide="ignore", over="ignore"):
            ratios = (
                implied_spread(quotes[score].to_numpy(), maturity) / quotes["spread"].to_numpy()
            )
            misses = np.log(ratios)
            factor, ratio = np.exp(np.median(np.abs(misses))), np.median(ratios)
    return {
        "rank_correlation": correlations.mean(),
        "typical_factor": factor,
        "median_ratio": ratio,
        "quotes": len(quotes),
    }
