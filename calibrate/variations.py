"""One panel, calibrated at each of many settings.

A *setting* is a flat table of choices, named as a spec names them. They are the keywords of
`calibrate_panel`, but that its `method` is `estimator`, and each write-down has a name of its own.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import pandas as pd

from ..datasets import Panel
from ..pricers import InputError, Model
from ..pricers.errors import unknown_name
from .arrays import Days, Table
from .estimators import choose_settings, get_estimator
from .groups import calibrate_days
from .rates import find_rates
from .result import DAYS, column_attrs
from .settings import Settings
from .terms import COMMON_TERMS, DEFAULT_MODEL, bank_models, bank_of, terms_of
from .totals import FLAT_PREMIUM, with_totals

Setting = dict[str, Any]

WRITE_DOWN = "write_down_"
CHOICES = {"estimator": "Estimator", "premium_model": "Premium model"}
LENGTHS = {
    "window": "Calendar time behind each volatility",
    "filing_lag": "Time until a balance sheet is known",
}
_NUMBERS = {
    "prior_volatility": ("per year", "What each bank's volatility is shrunk to"),
    FLAT_PREMIUM: ("per unit of liabilities", "Premium that every bank pays for the guarantee"),
}
DEFAULTS = {"estimator": "ronn-verma", "premium_model": DEFAULT_MODEL, "filing_lag": 0.0}


def check_names(names: Collection[str], models: Collection[Model]) -> None:
    """Refuse a name that means nothing under any model. `choose_settings` judges the rest."""
    known = [*CHOICES, *LENGTHS, *_NUMBERS]
    for model in (*models, *bank_models().values()):
        known += [*terms_of(model), *bank_of(model).unknowns]
    for name in names:
        if name == "method":
            raise InputError("A spec calls the method 'estimator', as queries have a method too.")
        if name not in known and not name.startswith(WRITE_DOWN):
            raise unknown_name("setting", name, dict.fromkeys([*known, "write_down"]))


def written_down(setting: Mapping[str, Any]) -> dict[str, Any]:
    """The share of each column, by the column's name."""
    return {
        name.removeprefix(WRITE_DOWN): share
        for name, share in setting.items()
        if name.startswith(WRITE_DOWN)
    }


@dataclass(frozen=True)
class Variations:
    """`fixed` completes each setting. `models` are those that the settings name."""

    panel: Panel
    dated_rates: pd.Series | None
    models: Mapping[str, Model]
    fixed: Setting

    def keywords(self, varied: Setting) -> dict[str, Any]:
        """What to give `calibrate_panel` for this setting."""
        setting = DEFAULTS | self.fixed | varied
        model = self.models[setting["premium_model"]]
        others = {name for other in self.models.values() for name in terms_of(other)}
        # Of several models, each takes the parameters that it has.
        passed_over = {*CHOICES, *LENGTHS, *_NUMBERS, "rate"}
        passed_over |= others.difference(terms_of(model), COMMON_TERMS)
        return {
            "method": setting["estimator"],
            "window": setting.get("window"),
            "filing_lag": setting["filing_lag"],
            "rate": setting.get("rate", 0.0) if self.dated_rates is None else self.dated_rates,
            "premium_model": model,
            "parameters": {
                name: value
                for name, value in setting.items()
                if name not in passed_over and not name.startswith(WRITE_DOWN)
            },
            "write_down": written_down(setting) or None,
            "prior_volatility": setting.get("prior_volatility"),
        }

    def settings(self, varied: Setting) -> Settings:
        options = self.keywords(varied)
        rate, *choices = map(
            options.pop, ("rate", "method", "window", "filing_lag", "premium_model", "parameters")
        )
        return choose_settings(self.panel, find_rates(rate), *choices, **options)

    def split(self, settings: Settings) -> Sequence[Any]:
        return get_estimator(settings.method).evidence.split(self.panel, settings)

    def run(self, varied: Iterator[Setting], days: Days) -> Iterator[Table]:
        """At each setting in turn: columns over bank and date, and totals over date."""
        banks, read_for = (), None
        for setting in varied:
            settings = self.settings(setting)
            # The banks' histories do not depend on the terms that they are insured on.
            if (reading := replace(settings, terms={})) != read_for:
                banks, read_for = self.split(reading), reading
            yield self.results(banks, days, settings, setting)

    def results(
        self, banks: Sequence[Any], days: Days, settings: Settings, varied: Setting
    ) -> Table:
        columns = calibrate_days(banks, days, settings, find_rates(self.keywords(varied)["rate"]))
        return with_totals(columns, (self.fixed | varied).get(FLAT_PREMIUM))

    def completed(self, settings: Settings) -> Setting:
        """`fixed`, and the defaults that were taken for all else."""
        options = dict(settings.options)
        shares = {WRITE_DOWN + name: it for name, it in options.pop("write_down", {}).items()}
        defaults = DEFAULTS | {"window": get_estimator(settings.method).window}
        defaults |= {"rate": 0.0} if self.dated_rates is None else {}
        return defaults | settings.terms | shares | options | self.fixed

    def axis_attrs(self, name: str, *, is_text: bool) -> dict[str, Any]:
        if name in CHOICES or name in LENGTHS:
            return {"long_name": (CHOICES | LENGTHS)[name]} | ({} if is_text else {"units": DAYS})
        if name in _NUMBERS:
            return dict(zip(("units", "long_name"), _NUMBERS[name], strict=True))
        if name.startswith(WRITE_DOWN):
            column = name.removeprefix(WRITE_DOWN)
            return {"units": "ratio", "long_name": f"Share of {column} taken off the assets"}
        owners = (model for model in self.models.values() if name in COMMON_TERMS | terms_of(model))
        return column_attrs(name, next(owners))


def settings_of(axes: Mapping[str, Sequence[Any]]) -> Iterator[Setting]:
    """Every combination, in row-major order."""
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def in_words(setting: Setting) -> str:
    return ", ".join(
        f"{name} {value}" if isinstance(value, str) else f"{name} {value:.12g}"
        for name, value in setting.items()
    )
