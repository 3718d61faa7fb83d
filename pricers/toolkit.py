"""All that `calibrate` may use of this package, beyond its public names and its errors.

It is a model's values on plain arrays, the terms that banks share, and what compiled code is
written with.
"""

from .bank import EuropeanCall
from .engine.fingerprint import fingerprint
from .engine.formula import BatchFormula
from .engine.graph import evaluate as run_formulas
from .engine.native import Routine, load
from .model import as_floats, routines_for
from .models.ronn_verma import FORBEARANCE, HORIZON
from .numerics.elementary import at_least, clip, decay, exp, log, log1p, log_ratio
from .numerics.normal import bell, normal_cdf, normal_cdf_and_pdf
from .numerics.primitives import TILE, Indices, Lanes, scratch, shifted
from .numerics.roots import find_roots, halley_step
from .numerics.sorting import whole_vectors
from .pieces.parameters import RATE, money
from .pieces.poisson import poisson_sums
from .pricing import broken_conditions, common_shape, evaluate

__all__ = [
    "FORBEARANCE",
    "HORIZON",
    "RATE",
    "TILE",
    "BatchFormula",
    "EuropeanCall",
    "Indices",
    "Lanes",
    "Routine",
    "as_floats",
    "at_least",
    "bell",
    "broken_conditions",
    "clip",
    "common_shape",
    "decay",
    "evaluate",
    "exp",
    "find_roots",
    "fingerprint",
    "halley_step",
    "load",
    "log",
    "log1p",
    "log_ratio",
    "money",
    "normal_cdf",
    "normal_cdf_and_pdf",
    "poisson_sums",
    "routines_for",
    "run_formulas",
    "scratch",
    "shifted",
    "whole_vectors",
]
