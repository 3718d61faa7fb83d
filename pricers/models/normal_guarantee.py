"""A one-period guarantee from a guarantor that can fail, when values are normal."""

from dataclasses import replace
from math import factorial, sqrt

import numpy as np

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, at_most, clip
from ..numerics.normal import FAR, PEAK_DENSITY, bell, scaled_tail_fall
from ..pieces import guarantor
from ..pieces.parameters import ASSETS, FACE, RATE, money

_TERMS = 16
_SERIES = np.array([1 / factorial(n + 2) for n in range(_TERMS)])


def present_face(face: float, rate: float) -> float:
    return face / (1.0 + rate)


def _tail_and_excess(distance: float) -> tuple[float, float]:
    """N(−x) and E max(Z − x, 0), for x ≥ 0."""
    tail, fall = scaled_tail_fall(distance, 0.0)
    return bell(distance) * tail, bell(distance) * fall


def loss_and_debt(assets: float, deviation: float, face: float, rate: float) -> tuple[float, float]:
    """L, and the face's value less L, on assets whose distribution is cut off at zero."""
    mean, unit = assets * (1.0 + rate), at_least(deviation, 1e-200)
    above_zero, width = at_most(mean / unit, FAR), face / unit
    below_zero, excess_at_zero = _tail_and_excess(above_zero)
    _, excess = _tail_and_excess(at_most(abs(face - mean) / unit, FAR))
    total = at_least(face - mean, 0.0) + unit * (excess - excess_at_zero) - face * below_zero

    # That cancels for a face far below the deviation. There, expand the density in Hermite terms.
    tilt, square = at_most(width * above_zero, 1.0), at_most(width * width, 1.0)
    series, term, before = 0.0, 1.0, 0.0
    for n in range(_TERMS):
        series += _SERIES[n] * term
        term, before = tilt * term - n * square * before, term
    narrow = width * at_least(above_zero, 1.0) < 0.25
    total = face * width * PEAK_DENSITY * bell(above_zero) * series if narrow else total
    loss = clip(total / (1.0 - below_zero), 0.0, face)
    paid = (at_most(mean, face) + unit * (excess_at_zero - excess)) / (1.0 - below_zero)
    return loss / (1.0 + rate), (face - loss if loss < 0.5 * face else paid) / (1.0 + rate)


def pooled(
    assets: float,
    asset_deviation: float,
    guarantor_assets: float,
    guarantor_deviation: float,
    correlation: float,
) -> tuple[float, float]:
    gap, product = asset_deviation - guarantor_deviation, asset_deviation * guarantor_deviation
    return assets + guarantor_assets, sqrt(gap * gap + 2.0 * (1.0 + correlation) * product)


def guarantee(
    public_guarantee: float, credit_premium: float, debt: float, guaranteed_debt: float
) -> float:
    """Of two equal differences, the one between the smaller values."""
    return public_guarantee - credit_premium if public_guarantee < debt else guaranteed_debt - debt


MODEL = Model(
    "normal_guarantee",
    summary="A guarantor that can fail, on normal values",
    source="Kim, A Valuation of Bond Guarantees by the Risky Guarantor",
    description="""
        Over one period at a simple rate r, assets x end normal, with mean μ = x(1 + r) and a
        deviation s in money, cut off at zero. The lender's expected loss is worth

            L(x, s) = ∫ (face − y)·n(y; μ, s) dy / (N(μ/s)·(1 + r)), from 0 to face

        Then `public_guarantee` = L(assets, asset_deviation), and `debt` = face/(1 + r) less that.
        `credit_premium` is L of the firm and the guarantor together, and `guarantee` is
        public_guarantee − credit_premium.
        """,
    limits=[
        "The cut-off can make `guarantee` negative for a very volatile guarantor.",
        "The heading of the paper's table 5 gives a deviation of 3000; its figures use 2000.",
    ],
    parameters=[
        ASSETS,
        FACE,
        money("asset_deviation", "deviation of the firm's final value", 5, 200, zero=True),
        replace(RATE, unit="ratio", meaning="riskless rate for the period, simple"),
        guarantor.GUARANTOR_ASSETS,
        money("guarantor_deviation", "deviation of the guarantor's final value", 5, 200, zero=True),
        guarantor.CORRELATION,
    ],
    outputs=[*guarantor.GUARANTOR_OUTPUTS, guarantor.CREDIT_PREMIUM],
    formulas=[
        Formula(present_face),
        Formula(loss_and_debt, "public_guarantee debt", "assets asset_deviation face rate"),
        Formula(pooled, "pooled_assets pooled_deviation"),
        Formula(
            loss_and_debt,
            "credit_premium guaranteed_debt",
            "pooled_assets pooled_deviation face rate",
        ),
        Formula(guarantee),
    ],
    parities={
        "debt": [{"present_face": 1, "public_guarantee": -1}],
        "guarantee": [{"public_guarantee": 1, "credit_premium": -1}],
        "guaranteed_debt": [{"present_face": 1, "credit_premium": -1}],
    },
)
