"""Attributes that say what a variable is, where its name and unit do not say enough."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

MODEL = "model"
"""The axis of a sweep of several models."""
SAMPLED, TIED = "parameter", "tied"
"""The `role` of a variable that is an input of the model."""


def by_label(
    axis: str, labels: Collection[str], units: Mapping[str, str], meanings: Mapping[str, str]
) -> dict[str, list[str]]:
    """The attributes of a variable that may differ along an axis. With no meaning, it is absent."""
    return {
        f"{axis}_units": [units.get(label, "") for label in labels],
        f"{axis}_meanings": [meanings.get(label, "") for label in labels],
    }


def at_labels(
    attrs: Mapping[str, Any], key: str, axis: str, labels: Sequence[str]
) -> dict[str, str]:
    """A variable's "units" or "meanings" at each label of an axis; nothing if it does not say."""
    texts = attrs.get(f"{axis}_{key}", ())
    texts = [texts] if isinstance(texts, str) else list(texts)
    return dict(zip(labels, texts, strict=True)) if len(texts) == len(labels) else {}


def narrowed(
    attrs: Mapping[str, Any], axis: str, labels: Sequence[str], picked: Sequence[str]
) -> dict[str, Any]:
    """A variable's attributes where only some labels are picked, in the order picked."""
    found = dict(attrs)
    for key, summary in (("units", "units"), ("meanings", "long_name")):
        if texts := at_labels(attrs, key, axis, labels):
            found[f"{axis}_{key}"] = [texts[label] for label in picked]
            if given := {label: texts[label] for label in picked if texts[label]}:
                found[summary] = joined(given)
    return found


def lacking(attrs: Mapping[str, Any], axis: str, labels: Sequence[str]) -> list[str]:
    """The labels at which a variable is absent."""
    return [label for label, text in at_labels(attrs, "meanings", axis, labels).items() if not text]


def differences(
    name: str, attrs: Mapping[str, Any], axis: str, labels: Sequence[str], picked: Collection[str]
) -> Iterator[str]:
    """How a variable is not one thing at all the labels `picked`, if it is not."""
    meanings = at_labels(attrs, "meanings", axis, labels)
    meanings = {label: text for label, text in meanings.items() if text and label in picked}
    units = at_labels(attrs, "units", axis, labels)
    units = {label: unit for label, unit in units.items() if label in meanings}
    if len(set(units.values())) > 1:
        yield f"{name} is in different units, so its values cannot be compared: {joined(units)}."
    elif len(set(meanings.values())) > 1:
        yield f"{name} is not defined alike for each {axis}: {joined(meanings)}."


def joined(texts: Mapping[str, str]) -> str:
    """The text that all labels share, or else each text with its labels."""
    groups = {text: [it for it in texts if texts[it] == text] for text in texts.values()}
    if len(groups) == 1:
        return next(iter(groups))
    return "; ".join(f"{text} ({', '.join(labels)})" for text, labels in groups.items())
