"""Where banks stand against the critical border, from whatever the cube holds that tells."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...pricers import Model, price
from ..cubes.meanings import MODEL, SAMPLED, TIED
from .regions import Region

BORDER = "critical_solvency"
UNSOLVED = ("no_solution", "not_converged")


@dataclass(frozen=True)
class Standing:
    """Each figure broadcasts over the region, or is None if the cube cannot tell."""

    region: Region
    read: Callable[[str], np.ndarray]

    def stored(self, name: str) -> np.ndarray | None:
        source = self.region.source
        is_there = name in source.outputs and set(source.dims(name)) <= self.region.picks.keys()
        return self.read(name) if is_there else None

    @cached_property
    def border(self) -> np.ndarray | None:
        """A sweep that did not store its model's border can still work it out."""
        border = self.stored(BORDER)
        models = self.region.source.models.values() if border is None else ()
        for model in (model for model in models if BORDER in model.outputs):
            own = price(model, [BORDER], **self._arguments(model))[BORDER]
            is_its = self._inputs.get(MODEL, model.name) == model.name
            border = np.where(is_its, own, np.nan if border is None else border)
        return border

    @cached_property
    def margin(self) -> np.ndarray | None:
        """Solvency less the border."""
        solvency = self._inputs.get("solvency")
        solvency = self.stored("solvency") if solvency is None else solvency
        if solvency is None and "leverage" in self._inputs:
            solvency = 1 / self._inputs["leverage"]
        return None if solvency is None or self.border is None else solvency - self.border

    @cached_property
    def insurable(self) -> np.ndarray | None:
        """1 above the border, 0 at or below it, and NaN where that is not known."""
        stored = self.stored("insurable")
        if stored is not None or self.margin is None:
            return stored
        return np.where(np.isnan(self.margin), np.nan, self.margin > 0)

    @cached_property
    def has_result(self) -> np.ndarray | None:
        if self.region.source.words("status").get(0) == "ok":
            status = self.stored("status")
            return None if status is None else status == 0
        known = self.insurable if self.margin is None else self.margin
        return None if known is None else ~np.isnan(known)

    @cached_property
    def is_unsolved(self) -> np.ndarray:
        """Banks that are alive and have data, but that the model could not fit."""
        words = self.region.source.words("status")
        codes = [code for code, word in words.items() if word in UNSOLVED]
        status = self.stored("status") if codes else None
        return np.array(False) if status is None else np.isin(status, codes)

    @cached_property
    def depth(self) -> np.ndarray:
        """Orders those that have no premium: by how far below they are, or else by their cost."""
        depth = self.stored("guarantee") if self.margin is None else -self.margin
        return np.zeros(()) if depth is None else np.fmax(depth, 0)

    @cached_property
    def _inputs(self) -> dict[str, np.ndarray | float]:
        source, picks = self.region.source, self.region.picks
        inputs = {name: self.region.along(name, pick.values) for name, pick in picks.items()}
        for name in filter(None, [source.solved, *source.in_role(SAMPLED, TIED)]):
            inputs[name] = self.read(name)
        return {**source.fixed, **inputs}

    def _arguments(self, model: Model) -> dict[str, np.ndarray]:
        """What the model takes of the inputs. A tie may have left its parameter's domain."""
        names = [name for name in self._inputs if name in model.parameters]
        if model.leverage and model.leverage.replaces not in names:
            names.append("leverage")
        return {name: model.parameter(name).domain.kept(self._inputs[name]) for name in names}
