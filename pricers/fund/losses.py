"""The distribution of a fund's losses, and each bank's part in its tail."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..engine.work import Work
from . import estimates
from .aiming import aim
from .batches import ACTIVITY, Batch
from .estimates import BATCHES
from .inputs import TooFewPaths, one_number, path_count, tail_probability
from .kernel import MOST_LOSS
from .portfolio import Portfolio, default_portfolio
from .sample import Sample, Tail

Runner = Callable[[Callable[[int], Any], Sequence[int]], Iterable[Any]]
"""Like `map`: runs a task on each batch's number, anywhere, and gives the results in order."""

_LEAST_EFFECTIVE_PATHS, _SOUND_EFFECTIVE_PATHS = 20, 100


def fund_losses(
    exposure: Any,
    default_probability: Any,
    severity: Any = 1,
    correlation: Any = None,
    loadings: Any = None,
    degrees_of_freedom: float | None = None,
    severity_deviation: Any = 0,
    confidence: float = 0.999,
    fund: float | None = None,
    paths: int | None = None,
    seed: int = 0,
) -> dict[str, Any]:
    """Simulate what the failures of correlated banks cost their insurer over one period.

    Bank i fails if (aᵢ·Z + √(1 − |aᵢ|²)·εᵢ)/W is below the quantile of its probability, and then
    costs exposure·severity. Z and ε are independent standard normals.

    Args:
        exposure, default_probability: one for each bank, or one for all. They are paired by
            place, and pandas objects must have the same index.
        severity, severity_deviation: likewise. With a deviation the severity is beta-distributed.
        correlation: with one factor, aᵢ = √correlation. One for all banks, or one for each.
        loadings: aᵢ as a row for each bank, in place of `correlation`. Given neither, aᵢ = 0.
        degrees_of_freedom: ν of W = √(χ²/ν), which fattens the joint tail. By default W = 1.
        confidence: the chance that the target fund suffices.
        fund: a fund whose chance of being exhausted is wanted.
        paths: by default 100,000, falling to 10,000 between 4,000 and 40,000 banks.
        seed: the same seed gives the same figures.

    Returns:
        `expected_loss` and `bank_expected_loss`, which are exact; `target_fund`,
        `expected_shortfall` and each bank's `tail_contribution`, which sum to it; with `fund`,
        `exhaustion_probability` and `distress_premium`; and the `curve_probability` of losing more
        than each `curve_loss`. A simulated figure has its standard error beside it as NAME_error,
        and `effective_paths` says how many paths of equal weight the tail rests on.
    """
    portfolio = default_portfolio(
        exposure,
        default_probability,
        severity,
        correlation,
        loadings,
        degrees_of_freedom,
        severity_deviation,
    )
    figures = simulate(portfolio, confidence, fund, paths, seed)
    for doubt in doubts(figures):
        warnings.warn(doubt, stacklevel=2)
    return figures


def doubts(figures: dict[str, Any]) -> list[str]:
    """What the standard errors themselves do not say."""
    if figures["effective_paths"] >= _SOUND_EFFECTIVE_PATHS:
        return []
    return [
        f"The paths that reached the tail are worth only {figures['effective_paths']:.0f} of equal "
        "weight, so the standard errors may be too small. Raise `paths`."
    ]


def simulate(
    portfolio: Portfolio,
    confidence: float,
    fund: float | None,
    paths: int | None,
    seed: int,
    *,
    by_bank: bool = True,
    run: Runner = map,
) -> dict[str, Any]:
    """The figures of `fund_losses`. Leaving out those `by_bank` more than halves the work."""
    paths, seed = path_count(paths, len(portfolio.expected_loss)), int(one_number("seed", seed))
    tail = tail_probability(confidence, paths)
    fund = None if fund is None else one_number("fund", fund)
    aiming = 20_000 * BATCHES / paths  # in batches

    with Work(ACTIVITY, aiming + BATCHES * (2.5 if by_bank else 1)) as work:
        with work.step(aiming):
            mixture = aim(portfolio, tail, fund, -(-paths // BATCHES), seed)
        batch = partial(Batch, portfolio, mixture, seed)
        samples = list(_counted(run(partial(_sample, batch), range(BATCHES)), work, 1))
        whole = Sample.joined(samples)
        figures = _totals(portfolio, samples, whole, tail, fund)
        if not by_bank:
            return figures

        parts, errors = portfolio.expected_loss / tail, np.zeros(len(portfolio.expected_loss))
        if not _tail_has_every_loss(figures):
            tails = [(whole.tail(tail), sample.tail(tail)) for sample in samples]
            shortfalls = [it.shortfall(tail, it.quantile(tail)) for it in samples]
            sums = _counted(run(partial(_attribute, batch, tails), range(BATCHES)), work, 1.5)
            most = portfolio.table[MOST_LOSS]
            found = estimates.contributions(sums, shortfalls, figures["expected_shortfall"], most)
            parts, errors = map(portfolio.by_bank, found)
    return figures | {
        "bank_expected_loss": portfolio.expected_loss,
        "tail_contribution": parts,
        "tail_contribution_error": errors,
    }


def _sample(batch: Callable[[int], Batch], number: int) -> Sample:
    return batch(number).sample()


def _attribute(batch: Callable[[int], Batch], tails: list[Any], number: int) -> np.ndarray:
    return batch(number).attribute(*tails[number])


def _counted(results: Iterable[Any], work: Work, units: float) -> Iterator[Any]:
    coming = iter(results)
    for _ in range(BATCHES):
        with work.step(units):
            result = next(coming)
        yield result


def _totals(
    portfolio: Portfolio, samples: list[Sample], whole: Sample, tail: float, fund: float | None
) -> dict[str, Any]:
    effective = whole.effective_paths(whole.tail(tail).edges[0])
    if effective < _LEAST_EFFECTIVE_PATHS:
        raise TooFewPaths(
            f"A confidence of {1 - tail:.12g} is too high for this many paths with "
            "these banks: too few reached the tail. Lower it, or raise `paths`."
        )
    figures: dict[str, Any] = {"expected_loss": float(portfolio.expected_loss.sum())}
    figures |= estimates.tail_figures(samples, whole, tail)
    if _tail_has_every_loss(figures):
        figures["expected_shortfall"] = figures["expected_loss"] / tail
        figures["expected_shortfall_error"] = 0.0
    if fund is not None:
        figures |= estimates.fund_figures(samples, whole, fund, portfolio.most_loss)
        # It is a part of the expected loss, which is exact.
        figures["distress_premium"] = min(figures["distress_premium"], figures["expected_loss"])
        if figures["exhaustion_probability"] > 0:
            effective = min(effective, whole.effective_paths(Tail(fund).edges[1] + 1e-300))
    figures["effective_paths"] = effective
    end = max(whole.quantile(tail / 10), figures["expected_shortfall"], fund or 0.0)
    return figures | estimates.loss_curve(samples, whole, min(1.1 * end, 1.1 * whole.quantile(0)))


def _tail_has_every_loss(figures: dict[str, Any]) -> bool:
    """Whether any loss at all is rarer than the tail, which makes its figures exact."""
    return figures["target_fund"] == figures["target_fund_error"] == 0
