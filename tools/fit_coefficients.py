"""Writes pricers/numerics/coefficients.py from 60-digit arithmetic. Run it from the repo's top."""

from collections.abc import Iterable
from pathlib import Path

import mpmath as mp

mp.mp.dps = 60
TAIL_DEGREE = 10
LOBATTO_POINTS, GAUSS_POINTS = 32, 8


def exp_remainder() -> list[mp.mpf]:
    """p, with exp(r) = 1 + r + r²·p(r) for |r| ≤ ln(2)/2."""
    reach = mp.log(2) / 2
    return mp.chebyfit(lambda r: mp.hyp1f1(1, 3, r) / 2, [-reach, reach], 11)[::-1]


def log_remainder() -> list[mp.mpf]:
    """p, with ln((1 + s)/(1 − s)) = 2s + s³·p(s²) for ratios between 2/3 and 3/2."""
    reach = mp.mpf(1) / 25
    return mp.chebyfit(lambda z: 2 * mp.hyp2f1(1, 1.5, 2.5, z) / 3, [0, reach], 8)[::-1]


def scaled_tail() -> tuple[list[mp.mpf], list[mp.mpf]]:
    """P and Q, with N(−x)·exp(x²/2) = P(x)/Q(x) for x ≥ 0, by Lawson's reweighted least squares."""
    count = 160
    unit = [(1 - mp.cospi((k + mp.mpf(0.5)) / count)) / 2 for k in range(count)]
    points = [4 * t / (1 - t) for t in unit]
    truth = [mp.ncdf(-x) * mp.exp(x * x / 2) for x in points]
    emphasis = [mp.mpf(1)] * count
    top, bottom = [], mp.taylor(lambda x: (1 + x / 4) ** (TAIL_DEGREE + 1), 0, TAIL_DEGREE + 1)
    for sweep in range(16):
        rows, right = [], []
        for x, y, stress in zip(points, truth, emphasis, strict=True):
            weight = mp.sqrt(stress) / (y * mp.polyval(bottom[::-1], x))
            powers = [weight * x**k for k in range(1, TAIL_DEGREE + 2)]
            rows.append(powers[:-1] + [-y * power for power in powers])
            right.append(weight * (y - mp.mpf(0.5)))
        system = mp.matrix(rows)
        found = list(mp.lu_solve(system.T * system, system.T * mp.matrix(right)))
        top, bottom = [mp.mpf(0.5), *found[:TAIL_DEGREE]], [mp.mpf(1), *found[TAIL_DEGREE:]]
        errors = [
            abs(mp.polyval(top[::-1], x) / mp.polyval(bottom[::-1], x) / y - 1)
            for x, y in zip(points, truth, strict=True)
        ]
        if sweep > 3:
            emphasis = [old * new / max(errors) for old, new in zip(emphasis, errors, strict=True)]
    return top, bottom


def stirling_errors() -> list[mp.mpf]:
    """ln n! less Stirling's formula, for n below 16. The entry for 0 is unused."""
    exact = (mp.loggamma(n + 1) - (n + 0.5) * mp.log(n) + n for n in range(1, 16))
    return [mp.mpf(0), *(value - mp.log(2 * mp.pi) / 2 for value in exact)]


def lobatto() -> dict[str, list[mp.mpf]]:
    degree = LOBATTO_POINTS - 1
    inner = [
        mp.findroot(
            lambda x: mp.legendre(degree - 1, x) - x * mp.legendre(degree, x),
            (-mp.cospi((k + 0.2) / (degree + 0.5)), -mp.cospi((k + 0.3) / (degree + 0.5))),
        )
        for k in range(1, degree)
    ]
    nodes = [mp.mpf(-1), *inner, mp.mpf(1)]
    weights = [1 / (LOBATTO_POINTS * degree * mp.legendre(degree, x) ** 2) for x in nodes]
    return rule("LOBATTO", nodes, weights)


def gauss() -> dict[str, list[mp.mpf]]:
    count = GAUSS_POINTS
    guesses = (-mp.cospi((k + 0.75) / (count + 0.5)) for k in range(count))
    nodes = [mp.findroot(lambda x: mp.legendre(count, x), (it, it + 1e-3)) for it in guesses]
    weights = [(1 - x * x) / (count * mp.legendre(count - 1, x)) ** 2 for x in nodes]
    return rule("GAUSS", nodes, weights)


def rule(name: str, nodes: list[mp.mpf], weights: list[mp.mpf]) -> dict[str, list[mp.mpf]]:
    """A rule moved to [0, 1], and weights that give its two highest Legendre terms."""

    def projection(order: int) -> list[mp.mpf]:
        scale = mp.sqrt(2 * order + 1)
        return [scale * w * mp.legendre(order, x) for x, w in zip(nodes, weights, strict=True)]

    return {
        f"{name}_NODES": [(x + 1) / 2 for x in nodes],
        f"{name}_WEIGHTS": weights,
        f"{name}_EVEN_REST": projection(len(nodes) - 2),
        f"{name}_ODD_REST": projection(len(nodes) - 1),
    }


def constant(name: str, values: Iterable[mp.mpf]) -> str:
    return f"{name} = (\n" + "".join(f"    {float(value)!r},\n" for value in values) + ")\n"


def main() -> None:
    top, bottom = scaled_tail()
    tables = {
        "EXP_REMAINDER": exp_remainder(),
        "LOG_REMAINDER": log_remainder(),
        "TAIL_NUMERATOR": top,
        "TAIL_DENOMINATOR": bottom,
        "STIRLING_ERRORS": stirling_errors(),
        **lobatto(),
        **gauss(),
    }
    heading = '"""Written by tools/fit_coefficients.py, which defines each table."""\n\n'
    body = "\n".join(constant(name, values) for name, values in tables.items())
    Path("pricers/numerics/coefficients.py").write_text(heading + body)


if __name__ == "__main__":
    main()
