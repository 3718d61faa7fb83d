"""Cells a second for each output of each model, on one core, with every parameter varying."""

from harness import Row, best_times, test_support

from guaranty.pricers import MODELS, Model, price
from guaranty.pricers.engine.fingerprint import reachable
from guaranty.pricers.engine.graph import needed
from guaranty.pricers.numerics.counting import log_binomial
from guaranty.pricers.numerics.quadrature import integrate_with_cuts
from guaranty.pricers.numerics.roots import find_roots
from guaranty.pricers.pieces.cir_paths import rate_integrals
from guaranty.pricers.pieces.forward_distance import passage_window
from guaranty.pricers.pieces.poisson import poisson_sums

ITERATIVE = {
    find_roots,
    integrate_with_cuts,
    rate_integrals,
    poisson_sums,
    log_binomial,
    passage_window,
}
AT_THEIR_DEFAULTS = ("paths", "steps_per_year", "cohorts")
MOST_CELLS = 200_000
SAMPLES = test_support("model_samples")


def seconds_a_cell(model: Model, output: str) -> float:
    count = 8
    while True:
        drawn = SAMPLES["typical"](model, count)
        given = {name: it for name, it in drawn.items() if name not in AT_THEIR_DEFAULTS}
        (taken,) = best_times(lambda given=given: price(model, output, **given), rounds=4)
        if taken > 0.02 or count == MOST_CELLS:
            return taken / count
        count = min(8 * count, MOST_CELLS)


def is_closed_form(model: Model, output: str) -> bool:
    functions = (
        formula.function for formula in needed(model.formulas, model.with_conditions([output]))
    )
    return ITERATIVE.isdisjoint(reachable(*functions))


def rate(seconds: float) -> str:
    cells = 1 / seconds
    return f"{cells / 1e6:,.1f} million/s" if cells >= 1e6 else f"{cells:,.0f}/s"


def rows() -> list[Row]:
    """For each model, its slowest closed-form output, and its slowest other one."""
    for model in MODELS.values():
        model.prepare()
    merton = seconds_a_cell(MODELS["merton"], "guarantee")
    found = []
    for name, model in MODELS.items():
        for closed, target in ((True, 0.1), (False, None)):
            outputs = [it for it in model.outputs if is_closed_form(model, it) == closed]
            times = {it: seconds_a_cell(model, it) for it in outputs if not it.endswith("_error")}
            if times:
                output = max(times, key=times.__getitem__)
                slowest = times[output]
                work = f"`{name}` {output}"
                found.append(
                    Row(
                        work,
                        "`merton` guarantee",
                        rate(slowest),
                        rate(merton),
                        merton / slowest,
                        target,
                    )
                )
    return found
