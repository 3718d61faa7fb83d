"""Formulas called as plain Python, which must give the bits that they give compiled."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from model_samples import anywhere, cell, typical
from numpy.testing import assert_array_equal

from guaranty.pricers import MODELS, Formula
from guaranty.pricers.engine import graph
from guaranty.pricers.numerics.primitives import fma
from guaranty.pricers.pieces import black, gaussian_rates


def test_a_piece_is_an_ordinary_function():
    assert black.put(1, 1, 0, 0.2) == pytest.approx(math.erf(0.1 / math.sqrt(2)), rel=1e-14)


def test_a_formula_divides_by_zero_as_machine_code_does():
    assert Formula(gaussian_rates.duration_integrals)(0, 3) == (4.5, 9.0)


def test_the_multiply_add_rounds_once():
    for a, b in np.random.default_rng(0).normal(size=(50, 2)):
        assert fma(a, b, -a * b) == Fraction(a) * Fraction(b) - Fraction(a * b) != 0
    assert fma(1e308, 2, -1e308) == 1e308
    assert fma(-1e308, 10, 1) == fma(1e308, 10, -math.inf) == -math.inf
    assert math.copysign(1, fma(-0.0, 1, -0.0)) == -1


@pytest.mark.parametrize("name", MODELS)
def test_every_value_of_every_model_has_the_compiled_bits(name):
    formulas = MODELS[name].formulas
    gives = [value for formula in formulas for value in formula.gives]
    slow = any(isinstance(it.work, str) or (it.work or 0) > 100 for it in formulas)
    for draw, count in [(typical, 1)] if slow else [(typical, 4), (anywhere, 25)]:
        cells = draw(MODELS[name], count, seed=3)
        # Plain Python is thousands of times slower, so its sums and paths are kept short.
        for length, most in (("jump_intensity", 0.1), ("paths", 8), ("maturity", 30)):
            if length in cells:
                cells[length] = np.minimum(cells[length], most)
        compiled = graph.evaluate(formulas, cells, gives, name)
        for index in range(count):
            plain = graph.step_through(formulas, cell(cells, index))
            for value in gives:
                assert_array_equal(plain[value], compiled[value][index], f"{value}, cell {index}")


class Loan(NamedTuple):
    face: float
    rate: float


def test_a_named_tuple_takes_the_values_that_its_fields_name():
    def interest(years: float, loan: Loan, fee: float):
        return years * loan.face * loan.rate - fee

    formula = Formula(interest)
    given = {"fee": 1.0, "rate": 0.25, "face": 100.0, "years": 2.0}
    arrays = {name: np.array(value) for name, value in given.items()}
    assert formula.takes == ("years", "face", "rate", "fee")
    assert graph.evaluate([formula], arrays, ["interest"], "a loan")["interest"] == 49
    assert graph.step_through([formula], given)["interest"] == 49
