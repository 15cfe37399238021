"""Fit the kernels' polynomial and rational approximations, and write coefficients.h.

Run ``python tools/fit_coefficients.py`` from the repository root. It takes about a minute.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import mpmath as mp

HEADER = Path(__file__).parents[1] / "src/pigcore/_kernels/c/simd/coefficients.h"
NODES = 90
ROUNDS = 14

Function = Callable[[mp.mpf], mp.mpf]


@dataclass(frozen=True)
class Target:
    """A function to approximate in relative error, on `low` to `high` (which may be infinite)."""

    name: str
    meaning: str
    function: Function
    low: float
    high: float
    degree: int
    denominator_degree: int = 0


def of_root(function: Function) -> Function:
    """Turn an even function of x into a function of x^2."""
    return lambda square: function(mp.sqrt(square))


def k1_large(t: mp.mpf) -> mp.mpf:
    return mp.besselk(1, 1 / t) * mp.exp(1 / t) / mp.sqrt(t)


def ratio_large(t: mp.mpf) -> mp.mpf:
    return (mp.besselk(0, 1 / t) / mp.besselk(1, 1 / t) - 1 + t / 2) / t**2


def hazard_excess(t: mp.mpf) -> mp.mpf:
    return mp.npdf(t) / mp.ncdf(-t) - t


def normal_quantile_gap(root: mp.mpf) -> mp.mpf:
    return root - mp.findroot(lambda z: mp.log(mp.ncdf(-z)) + root**2 / 2, root - 1 / root)


TARGETS = [
    Target("EXP", "(exp(r) - 1 - r)/r^2", lambda r: (mp.expm1(r) - r) / r**2, -0.35, 0.35, 10),
    Target("LOG", "(2 atanh(s) - 2 s)/s^3, in s^2",
           of_root(lambda s: 2 * (mp.atanh(s) - s) / s**3), 0, 0.04, 6),
    Target("SINE", "sin(pi u/4)/u, in u^2", of_root(lambda u: mp.sin(mp.pi * u / 4) / u), 0, 1, 6),
    Target("ATAN", "(atan(x) - x)/x^3, in x^2",
           of_root(lambda x: (mp.atan(x) - x) / x**3), 0, 0.1716, 10),
    Target("I0", "I0(z), in z^2", of_root(lambda z: mp.besseli(0, z)), 0, 1, 7),
    Target("I1", "I1(z)/z, in z^2", of_root(lambda z: mp.besseli(1, z) / z), 0, 1, 6),
    Target("K0_SMALL", "K0(z) + log(z) I0(z), in z^2",
           of_root(lambda z: mp.besselk(0, z) + mp.log(z) * mp.besseli(0, z)), 0, 1, 7),
    Target("K1_SMALL", "(K1(z) - log(z) I1(z) - 1/z)/z, in z^2",
           of_root(lambda z: (mp.besselk(1, z) - mp.log(z) * mp.besseli(1, z) - 1 / z) / z),
           0, 1, 7),
    Target("K1_LARGE", "sqrt(z) exp(z) K1(z), in t = 1/z", k1_large, 0, 1, 8, 8),
    Target("RATIO_LARGE", "(K0(z)/K1(z) - 1 + t/2)/t^2, in t = 1/z", ratio_large, 0, 1, 8, 9),
    Target("HAZARD", "phi(t)/Phi(-t) - t", hazard_excess, -0.75, mp.inf, 10, 11),
    Target("QUANTILE", "v - z, where Phi(-z) = exp(-v^2/2)", normal_quantile_gap, 1.1, 40, 2, 3),
]  # fmt: skip


def nodes(target: Target, count: int) -> list[mp.mpf]:
    """Chebyshev points, stretched over the half line when the range is infinite."""
    unit = [mp.sin(mp.pi * (i + 0.5) / (2 * count)) ** 2 for i in range(count)]
    if target.high == mp.inf:
        return [target.low + 4 * u / (1 - u) for u in unit]
    return [target.low + (target.high - target.low) * u for u in unit]


def evaluate(coefficients: list[mp.mpf], x: mp.mpf) -> mp.mpf:
    return mp.fsum(c * x**k for k, c in enumerate(coefficients))


def fit(target: Target) -> tuple[list[mp.mpf], list[mp.mpf]]:
    """Near-minimax numerator and denominator, by reweighted linear least squares.

    Dividing by the last denominator (Sanathanan and Koerner) makes the linear residual the true
    one; weighting by past errors (Lawson) levels it.
    """
    xs = nodes(target, NODES)
    values = [target.function(x) for x in xs]
    weights = [mp.mpf(1)] * NODES
    denominators = [(2 + x) ** target.denominator_degree for x in xs]
    for round_number in range(ROUNDS):
        rows, right = [], []
        for x, value, weight, last in zip(xs, values, weights, denominators, strict=True):
            scale = mp.sqrt(weight) / (value * last)
            above = [scale * x**k for k in range(target.degree + 1)]
            below = [-scale * value * x**k for k in range(1, target.denominator_degree + 1)]
            rows.append(above + below)
            right.append(scale * value)
        with mp.workdps(200):  # the normal equations square the condition number
            matrix = mp.matrix(rows)
            solution = list(mp.lu_solve(matrix.T * matrix, matrix.T * mp.matrix(right)))
        numerator = solution[: target.degree + 1]
        denominator = [mp.mpf(1), *solution[target.degree + 1 :]]
        denominators = [evaluate(denominator, x) for x in xs]
        if round_number >= 3:
            for i, x in enumerate(xs):
                weights[i] *= abs(evaluate(numerator, x) / (denominators[i] * values[i]) - 1)
            weights = [weight / max(weights) for weight in weights]
    return numerator, denominator


def c_array(name: str, coefficients: list[mp.mpf]) -> str:
    numbers = [float(c).hex() for c in coefficients]
    lines = ["    " + ", ".join(numbers[i : i + 4]) + "," for i in range(0, len(numbers), 4)]
    return "\n".join([f"static const double {name}[] = {{", *lines, "};"])


def describe(target: Target) -> str:
    numerator, denominator = fit(target)
    error = max(
        abs(evaluate(numerator, x) / (evaluate(denominator, x) * target.function(x)) - 1)
        for x in nodes(target, NODES + 40)
    )
    parts = [
        f"/* {target.meaning}, from {target.low} to {float(target.high):g}."
        f" Relative error {float(error):.1e}. */",
        c_array(f"{target.name}_P", numerator),
    ]
    if target.denominator_degree:
        parts.append(c_array(f"{target.name}_Q", denominator))
    return "\n".join(parts)


def main() -> None:
    mp.mp.dps = 60
    sections = [
        "/* Written by tools/fit_coefficients.py. Constant terms come first; NAME_P/NAME_Q is a\n"
        " * rational function. Errors are those of the fit, before rounding to doubles. */\n"
        "#pragma once",
        *map(describe, TARGETS),
    ]
    HEADER.write_text("\n\n".join(sections) + "\n")


if __name__ == "__main__":
    main()
