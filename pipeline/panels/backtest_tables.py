"""A backtest's findings as people read them, in the terminal and on its page alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...calibrate.attributes import provisos
from ...calibrate.backtesting import BASELINE, PRICED, Backtest
from ..notation import show

Cells = dict[str, list[str]]

MISSES_SHOWN = 15
AUC = (
    "AUC is the chance that a bank about to fail is ranked as riskier than one that is not: 0.5 by "
    "luck. Its interval allows for each bank appearing on many dates."
)
BY_YEAR = "A bank counts in each year that has a result within the horizon before its failure."
EARLY = (
    "Worst tenth is the share of failures that were among their date's riskiest 10% of banks. "
    "Flagged is the share of failed banks that were there at their last result, and lead the "
    "median days from entering it for good to failing."
)
SPREADS = (
    "The rank correlation with the market's spreads is Spearman's, averaged over dates. Half the "
    "spreads that the guarantee implies are within the typical factor of the market's."
)


def title(test: Backtest, scores: pd.DataFrame) -> str:
    """What was scored."""
    first, last = (show(day) for day in test.days[[0, -1]].astype("datetime64[D]"))
    parts = [f"Backtest of the results from {first} to {last}"]
    if test.axes:
        parts.append(f"{len(scores) // len(test.design.scores):,} settings")
    elif "auc" in scores:
        seen, failures, banks = scores[["observations", "failures", "failed_banks"]].iloc[0]
        parts.append(
            f"{failures:,} of {seen:,} observations were within {test.design.horizon:,} days of a "
            f"failure, and {banks:,} of the banks failed"
        )
    _, *about_the_data = provisos({"settings": {}} | test.result.attrs)  # no money is shown
    return show(" ".join([": ".join(parts) + ".", *about_the_data]))


def areas(scores: pd.DataFrame) -> Cells:
    return {
        "score": list(scores["score"]),
        "AUC": figures(scores["auc"]),
        "95% interval": _intervals(scores, "auc", ".3f"),
        "gain over\nleverage": figures(scores["gain"], "+.3f"),
        "its 95% interval": _intervals(scores, "gain", "+.3f"),
    }


def earliness(scores: pd.DataFrame) -> Cells:
    return {
        "score": list(scores["score"]),
        "AUC within\ndates": figures(scores["auc_within_dates"]),
        "worst\ntenth": figures(scores["worst_tenth"], ".0%"),
        "flagged": figures(scores["flagged"], ".0%"),
        "lead,\ndays": figures(scores["lead_days"], ",.0f"),
    }


def agreement(scores: pd.DataFrame) -> Cells:
    return {
        "score": list(scores["score"]),
        "quotes": figures(scores["quotes"], ","),
        "rank\ncorrelation": figures(scores["rank_correlation"], ".2f"),
        **_factors(scores),
    }


def against_leverage(table: pd.DataFrame, keys: Sequence[str], score: str) -> Cells:
    """One score's record of failures beside the baseline's, for each year or setting."""
    ours, theirs = _pair(table, keys, score, "auc")
    return {
        **{key: list(map(show, ours[key])) for key in keys},
        "failed\nbanks": figures(ours["failed_banks"], ","),
        "AUC": figures(ours["auc"]),
        "95% interval": _intervals(ours, "auc", ".3f"),
        "AUC of\nleverage": figures(theirs["auc"]),
        "worst tenth\n(leverage)": _beside(ours, theirs, "worst_tenth", ".0%"),
        "lead, days\n(leverage)": _beside(ours, theirs, "lead_days", ",.0f"),
    }


def against_spreads(table: pd.DataFrame, keys: Sequence[str], score: str) -> Cells:
    """The same for the market's spreads."""
    ours, theirs = _pair(table, keys, score, "rank_correlation")
    return {
        **{key: list(map(show, ours[key])) for key in keys},
        "quotes": figures(ours["quotes"], ","),
        "rank\ncorrelation": figures(ours["rank_correlation"], ".2f"),
        "that of\nleverage": figures(theirs["rank_correlation"], ".2f"),
        **_factors(ours),
    }


def spread_score(test: Backtest) -> str:
    return PRICED if PRICED in test.design.scores else test.design.scores[0]


def forecasts(table: pd.DataFrame) -> Cells:
    """Each year's last forecast."""
    last = table.loc[~table["date"].dt.year.duplicated(keep="last") & table["expected"].notna()]
    return {
        "date": _days(last["date"]),
        "banks": figures(last["banks"], ","),
        "failed banks\nknown": figures(last["failed_banks_known"], ","),
        "expected": figures(last["expected"], ",.1f"),
        "actual": figures(last["actual"], ",.0f"),
    }


def misses(failures: pd.DataFrame, score: str) -> Cells:
    """The failed banks that a score did not flag, those that it thought safest first."""
    ours, theirs = (
        failures.loc[failures["score"] == it].set_index("bank") for it in (score, BASELINE)
    )
    ours = ours.loc[ours["lead_days"] == 0].nsmallest(MISSES_SHOWN, "safer_share")
    return {
        "bank": [show(f"{name} ({code})" if name else code) for code, name in ours["name"].items()],
        "failed": _days(ours["failed"]),
        "last result": _days(ours["last_result"]),
        "banks ranked\nas safer": figures(ours["safer_share"], ".0%"),
        "by\nleverage": figures(theirs["safer_share"][ours.index], ".0%"),
    }


def figures(values: Any, spec: str = ".3f") -> list[str]:
    return ["" if np.isnan(value) else format(value, spec) for value in values]


def _pair(
    table: pd.DataFrame, keys: Sequence[str], score: str, measure: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A score's rows and the baseline's: the years with a figure, or all settings from the best."""
    ours, theirs = (table.loc[table["score"] == it].reset_index() for it in (score, BASELINE))
    if "year" in keys:
        ours = ours.dropna(subset=measure)
    else:
        ours = ours.sort_values(measure, ascending=False, kind="stable")
    return ours, theirs.loc[ours.index]


def _factors(table: pd.DataFrame) -> Cells:
    factors = table["typical_factor"]
    return {
        "typical\nfactor": [
            f"{it:,.0f}" if 100 < it < 1e6 else figures([it], ".3g")[0] for it in factors
        ],
        "ours over the\nmarket's, median": figures(table["median_ratio"], ".2g"),
    }


def _intervals(table: pd.DataFrame, name: str, spec: str) -> list[str]:
    ends = zip(*(figures(table[f"{name}_{end}"], spec) for end in ("low", "high")), strict=True)
    return [low and f"{low} to {high}" for low, high in ends]


def _beside(ours: pd.DataFrame, theirs: pd.DataFrame, name: str, spec: str) -> list[str]:
    pairs = zip(figures(ours[name], spec), figures(theirs[name], spec), strict=True)
    return [own and f"{own} ({other})" for own, other in pairs]


def _days(dates: pd.Series) -> list[str]:
    return list(map(show, dates.to_numpy()))
