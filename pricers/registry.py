"""The models by name: the built-in ones, those that packages offer, and those registered here."""

import pkgutil
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from typing import Any

from . import models
from .errors import InputError, unknown_name
from .model import Model

_BUILT_IN = tuple(module.name for module in pkgutil.iter_modules(models.__path__))
_registered: dict[str, Model] = {}


@cache
def _offered() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group="guaranty.models")}


class _Models(Mapping[str, Model]):
    """Imports a model only when it is looked up."""

    def __getitem__(self, name: str) -> Model:
        if name in _BUILT_IN:
            return import_module(f".{name}", models.__name__).MODEL
        return _registered[name] if name in _registered else _offered()[name].load()

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*_BUILT_IN, *_offered(), *_registered]))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"MODELS({', '.join(self)})"


MODELS: Mapping[str, Model] = _Models()


def get_model(model: str | Model) -> Model:
    """The model of this name. A `Model` is returned as it is."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str) or model not in MODELS:
        raise unknown_name("model", str(model), MODELS)
    return MODELS[model]


def register(model: Model) -> Model:
    """Makes a model known by its name in this process. Registering the name again replaces it."""
    if model.name in _BUILT_IN:
        raise InputError(f"'{model.name}' is a built-in model. Give yours another name.")
    _registered[model.name] = model
    return model
