"""Compiled code that fits a volatility to each of many windows of equity values.

Both estimators are a root in y = ln σ. Each trial inverts the whole window in vector lanes, and
exact derivatives give the next trial, its first guess at the assets, and the standard error.
"""

from math import nan, sqrt
from typing import Any

from ...pricers.toolkit import (
    TILE,
    Indices,
    Lanes,
    Routine,
    clip,
    exp,
    find_roots,
    halley_step,
    log,
    scratch,
    shifted,
    whole_vectors,
)
from .inversion import (
    JUMPS_SIZE,
    SUMS_SIZE,
    add_moments,
    add_up_jumps,
    add_up_none,
    describe_jumps,
    invert,
    responses,
    riskless_assets,
)

LOWEST, HIGHEST = -25.0, 5.0  # of y
LAST_STEP = 1e-6
LONGEST_STEP = 1.0

# Rows of the workspace, each as long as a window. Slopes and curvatures are derivatives by y.
_MOST, _U, _U_SLOPE, _U_CURVATURE, _JACOBIAN_SLOPE, _JACOBIAN_CURVATURE = range(6)
WORK_ROWS = 6
_FOUND_SIZE = 4 * TILE  # the last four, for one tile
# Places in the record of the latest trial.
_TRIED, _CURVATURE, _STEP = range(3)
# Places in each window's results.
VOLATILITY, ERROR, LOG_DRIFT, LAST_LOG_ASSETS, BROKE_DOWN = range(5)
RESULTS = 5


def _imply_assets(y: float, move: float, window: Any, jumps: Any, work: Lanes) -> None:
    """Inverts every point at y, starting from where the last trial, `move` away, points."""
    points, log_equity, shift, _, _, _, root_maturity = window
    add_up, table = jumps
    level, s, most, u = scratch(TILE), scratch(TILE), scratch(TILE), scratch(TILE)
    sums, found = scratch(SUMS_SIZE), scratch(_FOUND_SIZE)
    volatility = exp(y)
    for start in range(0, points, TILE):
        count = min(TILE, points - start)
        padded = whole_vectors(count, 16)
        rows = shifted(work, start)
        for i in range(count):
            level[i] = log_equity[start + i] + shift
            s[i] = volatility * root_maturity[start + i]
            most[i] = rows[_MOST * points + i]
            u[i] = _moved(rows, points, i, move)
        for i in range(count, padded):
            level[i], s[i], most[i], u[i] = level[0], s[0], most[0], u[0]
        invert(add_up, padded, level, s, table, most, u, sums)
        add_moments(add_up, padded, u, s, table, sums)
        for i in range(padded):
            changes = responses(sums, i, s[i])
            found[i], found[TILE + i], found[2 * TILE + i], found[3 * TILE + i] = changes
        for i in range(count):
            rows[_U * points + i] = u[i]
        for row in range(4):
            for i in range(count):
                rows[(_U_SLOPE + row) * points + i] = found[row * TILE + i]


def _moved(work: Lanes, points: int, i: int, move: float) -> float:
    """u at point i after y moves, by Taylor's series."""
    slope, curvature = work[_U_SLOPE * points + i], work[_U_CURVATURE * points + i]
    return work[_U * points + i] + move * (slope + 0.5 * move * curvature)


def _squares(window: Any, work: Lanes) -> tuple[float, float, float, float]:
    """Q = Σ (Δ ln V − μ·Δt)²/Δt at the best μ, its two derivatives by y, and that μ."""
    points, _, _, log_strike, steps, step_scale, _ = window
    u, slope = shifted(work, _U * points), shifted(work, _U_SLOPE * points)
    curvature, last = shifted(work, _U_CURVATURE * points), points - 1
    span = 0.0
    for i in range(1, points):
        span += steps[i]
    drift = (u[last] - u[0] + (log_strike[last] - log_strike[0])) / span
    drift_slope, drift_curvature = (
        (slope[last] - slope[0]) / span,
        (curvature[last] - curvature[0]) / span,
    )
    squares = squares_slope = squares_curvature = 0.0
    for i in range(1, points):
        step = steps[i]
        weight = 1.0 / step
        shock = u[i] - u[i - 1] + (log_strike[i] - log_strike[i - 1]) - drift * step
        shock_slope = slope[i] - slope[i - 1] - drift_slope * step
        shock_curvature = curvature[i] - curvature[i - 1] - drift_curvature * step
        squares += weight * shock * shock
        squares_slope += weight * shock * shock_slope
        squares_curvature += weight * (shock_slope * shock_slope + shock * shock_curvature)
    scale = 1.0 / step_scale
    return (
        scale * squares,
        2.0 * scale * squares_slope,
        2.0 * scale * squares_curvature,
        scale * drift,
    )


def _estimating_equation(
    begin: int, end: int, trial: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, arguments: Any
) -> None:
    """The one lane holds y. Its root is the fixed point, or where the likelihood peaks."""
    by_likelihood, window, jumps, work, record = arguments
    y, points = trial[0], window[0]
    _imply_assets(y, clip(y - record[_TRIED], -LONGEST_STEP, LONGEST_STEP), window, jumps, work)
    squares, squares_slope, squares_curvature, _ = _squares(window, work)
    returns, first, second = points - 1.0, squares_slope / squares, squares_curvature / squares
    if by_likelihood:
        # The negative log likelihood is n·y + Q/(2σ²) + Σ ln(V·∂E/∂V).
        misfit = squares * exp(-2.0 * y)
        residual = returns + misfit * (0.5 * first - 1.0)
        slope = misfit * (2.0 - 2.0 * first + 0.5 * second)
        for i in range(1, points):
            residual += work[_JACOBIAN_SLOPE * points + i]
            slope += work[_JACOBIAN_CURVATURE * points + i]
        curvature = -2.0 * slope  # exact for a safe bank, whose assets do not move with y
    else:
        residual = y - 0.5 * log(squares / returns)
        slope, curvature = 1.0 - 0.5 * first, 0.5 * (first * first - second)
    downhill = LONGEST_STEP if residual > 0.0 else -LONGEST_STEP
    proposal = halley_step(residual, slope, curvature) if slope > 0.0 else downhill
    value[0], tolerance[0] = residual, LAST_STEP
    step[0] = clip(proposal, -LONGEST_STEP, LONGEST_STEP)
    record[_TRIED], record[_CURVATURE], record[_STEP] = y, slope, step[0]


def _fit(by_likelihood: int, window: Any, jumps: Any, work: Lanes, results: Lanes) -> None:
    """Fits one window, and leaves its path of u in the workspace."""
    points, log_equity, shift = window[0], window[1], window[2]
    for i in range(points):
        work[_MOST * points + i] = riskless_assets(log_equity[i] + shift)
    for i in range(points):
        work[_U * points + i] = work[_MOST * points + i]
    for i in range(_U_SLOPE * points, _JACOBIAN_SLOPE * points):
        work[i] = 0.0

    # The volatility of equity plus riskless debt is the answer for a safe bank, and low otherwise.
    y, low, high, record = scratch(1), scratch(1), scratch(1), scratch(3)
    start = 0.5 * log(_squares(window, work)[0] / (points - 1.0))
    y[0] = record[_TRIED] = start if LOWEST < start < HIGHEST else nan
    low[0], high[0], record[_STEP], record[_CURVATURE] = LOWEST, HIGHEST, nan, nan
    find_roots(_estimating_equation, 1, y, low, high, (by_likelihood, window, jumps, work, record))

    root = y[0] if abs(record[_STEP]) <= LAST_STEP else nan  # or else it ran into a bracket's end
    move = root - record[_TRIED]
    for i in range(points):
        work[_U * points + i] = _moved(work, points, i, move)
    results[BROKE_DOWN] = 1.0 if (LOWEST < start < HIGHEST) & (y[0] != y[0]) else 0.0
    results[VOLATILITY] = exp(root)
    results[ERROR] = exp(root) / sqrt(record[_CURVATURE])
    results[LOG_DRIFT] = _squares(window, work)[3]
    results[LAST_LOG_ASSETS] = work[_U * points + points - 1]


def _routine(add_up: Any) -> Routine:
    """Window w covers `lengths[w]` points from `firsts[w]`, of the arrays from `log_equity` on.

    Point i has ln(E/K) = log_equity[i] + shifts[w], and comes steps[i]·step_scales[w] years after
    the one before. `paths` gets each point's ln(V/K), from the last window that covers it.
    """

    def fit_windows(
        by_likelihood: int,
        count: int,
        firsts: Indices,
        lengths: Indices,
        shifts: Lanes,
        step_scales: Lanes,
        log_equity: Lanes,
        log_strike: Lanes,
        steps: Lanes,
        root_maturity: Lanes,
        jump_mean: float,
        jump_size: float,
        work: Lanes,
        results: Lanes,
        paths: Lanes,
    ) -> None:
        jumps = scratch(JUMPS_SIZE)
        for lane in range(TILE):
            describe_jumps(jumps, lane, jump_mean, jump_size)
        for w in range(count):
            first, points = firsts[w], lengths[w]
            window = (
                points,
                shifted(log_equity, first),
                shifts[w],
                shifted(log_strike, first),
                shifted(steps, first),
                step_scales[w],
                shifted(root_maturity, first),
            )
            _fit(by_likelihood, window, (add_up, jumps), work, shifted(results, RESULTS * w))
            for i in range(points):
                paths[first + i] = work[_U * points + i]

    return Routine(fit_windows, "the series estimators")


FIT_WINDOWS, FIT_JUMPING_WINDOWS = _routine(add_up_none), _routine(add_up_jumps)
