"""Seeded random arguments for any model, drawn from its declaration, and one paper's own."""

import numpy as np

# Whole numbers set the amount of work, so they are kept small here.
COUNTS = {
    "steps": (1, 400),
    "paths": (64, 200),
    "steps_per_year": (1, 3),
    "seed": (0, 9),
    "cohorts": (1, 12),
}

# Lai and Gendron's baseline.
FIRM = dict(assets=1100, face=1000, volatility=0.3, maturity=3, rate=0.067)
GUARANTOR = dict(guarantor_assets=1500, guarantor_volatility=0.3, correlation=0.3)
BASELINE = FIRM | GUARANTOR | dict(asset_rate_correlation=0.3, guarantor_rate_correlation=0.3)
GAUSSIAN = BASELINE | dict(rate_drift=0.0055, rate_volatility=0.02)
CIR = BASELINE | dict(mean_reversion=0.2339, long_rate=0.0189 / 0.2339, rate_volatility=0.08544)


def typical(model, count, seed=0):
    """Everyday values, arranged to meet the models' conditions."""
    random = np.random.default_rng(seed)
    values = {
        name: random.integers(*COUNTS[name], count, endpoint=True).astype(float)
        if parameter.domain.whole
        else random.uniform(*parameter.typical, count)
        for name, parameter in model.parameters.items()
    }
    if "audit_time" in values:
        values["maturity"] += values["audit_time"]
    if "bond_maturity" in values:
        values["bond_maturity"] += values["audit_time"]
    if "consumption_time" in values:
        values["consumption_time"] *= values["maturity"]
    if "paths" in values and "risk_price" in values:
        values["risk_price"] *= values["mean_reversion"]
    if "asset_rate_correlation" in values:
        for name in ("correlation", "asset_rate_correlation", "guarantor_rate_correlation"):
            values[name] *= 0.49
    if "barrier" in values:
        terms = values["assets"], values.get("strike", values.get("face"))
        above = model.name.endswith("capped_call")
        values["barrier"] *= (np.maximum(*terms) if above else np.minimum(*terms)) / 100
    if model.name == "audit_insurance":
        values["solvency"] += 0.06
    if "steps" in values:
        values["volatility"] += 0.6
    return values


def anywhere(model, count, seed=0):
    """Each value is everyday, or an end of its domain, or any size within it, or a tie."""
    random = np.random.default_rng(seed)
    values = typical(model, count, seed)
    money = next((it.name for it in model.parameters.values() if it.unit == "money"), None)
    for name, parameter in model.parameters.items():
        domain = parameter.domain
        if domain.whole:
            continue
        low = domain.ends[0]
        largest = max(abs(low), abs(domain.high))
        smallest = low if low > 0 else 1e-18
        size = np.exp(random.uniform(np.log(smallest), np.log(largest), count))
        choices = [
            np.full(count, low),
            np.full(count, domain.high),
            size * (random.choice([-1, 1], count) if low < 0 else 1),
            random.uniform(low, domain.high, count),
            random.choice([0, 1, 1e-300], count),
            values[money if parameter.unit == "money" else name],
        ]
        odd = random.random(count) < random.choice([0.1, 0.3, 0.9], count)
        chosen = np.choose(random.integers(len(choices), size=count), choices)
        values[name] = np.where(odd, np.clip(chosen, low, domain.high), values[name])
    return values


def cell(values, index):
    return {name: float(array[index]) for name, array in values.items()}
