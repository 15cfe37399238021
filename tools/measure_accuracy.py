"""Measure each function's worst error against mpmath, and SciPy's on the same points.

``python tools/measure_accuracy.py docs/accuracy.md`` rewrites that page's tables. The tests make
the same measurements on fewer points.
"""

import re
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import measure_inference
import mpmath as mp
import numpy as np
import reference
import scipy
from measure_inference import log_uniform
from scipy import special, stats

import pigcore
from pigcore._kernels import testing
from pigcore._kernels.runtime import isa

INVERSES = {"ppf": "cdf", "isf": "sf", "ilogcdf": "logcdf", "ilogsf": "logsf"}
FUNCTIONS = ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf", *INVERSES)


@dataclass(frozen=True)
class Check:
    """Arguments, a column each, with the exact results and what their errors are divided by."""

    arguments: np.ndarray
    exact: list[mp.mpf]
    scales: list[mp.mpf]

    def errors(self, function: Callable[..., np.ndarray]) -> np.ndarray:
        found = function(*self.arguments)
        pairs = zip(found, self.exact, self.scales, strict=True)
        errors = [float(abs(mp.mpf(float(value)) - exact) / scale) for value, exact, scale in pairs]
        return np.where(np.isnan(errors), np.inf, errors)


def draw_points(law: str, count: int, rng: np.random.Generator):
    """Points over the promised range: the centre, both tails to 1e-300, and on to exp(-1e6)."""
    if law == "ig":
        first = np.where(rng.random(count) < 0.5, 1, log_uniform(rng, 1e-250, 1e250, count))
        first *= rng.uniform(0.5, 2, count)
        second = first * log_uniform(rng, 1e-8, 1e8, count)
        first[::10] = np.inf
    else:
        eta = special.expit(rng.uniform(-1, 1, count) * special.logit(1 - 1e-6))
        first, second = pigcore.pig.theta(eta, log_uniform(rng, 1e-6, 1e6, count))
    depths = [
        -np.log(rng.uniform(0, 0.5, count)),
        log_uniform(rng, 1, 100, count),
        rng.uniform(100, 690, count),
        log_uniform(rng, 690, 1e6, count),
    ]
    log_p, upper = -np.choose(rng.integers(4, size=count), depths), rng.random(count) < 0.5
    module = getattr(pigcore, law)
    x = np.where(upper, module.ilogsf(log_p, first, second), module.ilogcdf(log_p, first, second))
    inside = (x > 1e-300) & (x < (1e300 if law == "ig" else 1))
    return list(zip(x[inside], first[inside], second[inside], upper[inside], strict=True))


def law_checks(law: str, count: int, seed: int = 0) -> dict[str, Check]:
    rows: dict[str, list] = {name: [] for name in FUNCTIONS}
    for x, first, second, upper in draw_points(law, count, np.random.default_rng(seed)):
        exact = reference.exact_values(law, x, first, second, upper)
        for name, value in exact.items():
            scale = max(abs(value), 1) if name == "logpdf" else abs(value)  # logpdf crosses zero
            if 1e-300 < scale < 1e300:
                rows[name].append(((x, first, second), value, scale))
        for name, forward in INVERSES.items():
            # Rounding the probability to a double moves its quantile, to first order, by this.
            rounded = float(exact[forward])
            with mp.workdps(reference.DIGITS):
                change = mp.mpf(rounded) - exact[forward]
                if forward.startswith("log"):
                    change *= exact[forward.removeprefix("log")]
                moved = mp.mpf(float(x)) + change / exact["pdf"] * (-1 if "sf" in name else 1)
            informative = abs(rounded) > 1e-300 and rounded != 1
            if informative and abs(change) < 1e-9 * min(exact["cdf"], exact["sf"]):
                rows[name].append(((rounded, first, second), moved, moved))
    return {name: as_check(found) for name, found in rows.items()}


def as_check(rows: list) -> Check:
    arguments, exact, scales = zip(*rows, strict=True)
    return Check(np.ascontiguousarray(np.transpose(arguments)), list(exact), list(scales))


def special_points(name: str, count: int, rng: np.random.Generator) -> np.ndarray:
    def spread(low, high):
        return log_uniform(rng, low, high, count // 2)

    def even(low, high):
        return rng.uniform(low, high, count // 2)

    if name in ("exp", "expm1"):
        parts = even(-708, 709), spread(1e-20, 2) * rng.choice([-1, 1], count // 2)
    elif name in ("k0e", "k1e", "b_integral"):
        parts = spread(1e-150, 1e150), spread(0.01, 100)
    elif name == "mills":
        parts = even(-0.75, 10), spread(1, 1e12)
    else:
        parts = spread(1e-307, 1e307), even(-0.99 if name == "log1p" else 0, 3)
    return np.concatenate(parts)


def special_check(name: str, count: int, seed: int = 0) -> Check:
    """Errors of a building block, in units of the last place."""
    rng = np.random.default_rng(seed)
    points = special_points(name, count, rng)[:, None]
    function = reference.SPECIAL.get(name, reference.pig_b_integral)
    if name == "b_integral":
        x, eta = rng.random((2, len(points)))
        points = np.column_stack([x, *pigcore.pig.theta(eta, points[:, 0])])
    rows = []
    for point in points:
        with mp.workdps(25 + 2 * int(np.log10(abs(point).max() + 1)) * (name == "mills")):
            value = function(*(mp.mpf(float(item)) for item in point))
        rows.append((point, value, np.spacing(abs(float(value)))))
    return as_check(rows)


def our_special(name: str) -> Callable[..., np.ndarray]:
    return pigcore.pig.b_integral if name == "b_integral" else lambda x: testing.special(name, x)


def worst_on_any_isa(check: Check, function: Callable[..., np.ndarray]) -> float:
    worst = 0.0
    for name in isa.supported():
        isa.select(name)
        worst = max(worst, check.errors(function).max())
    return worst


def scipy_ig(name: str) -> Callable[..., np.ndarray]:
    def evaluate(x, mu, lam):
        try:
            if np.isinf(mu):
                return getattr(stats.levy, name)(x, scale=lam)
            return getattr(stats.invgauss, name)(x, mu / lam, scale=lam)
        except ArithmeticError:
            return np.nan

    return np.vectorize(evaluate)


def law_table(law: str, count: int) -> list[str]:
    lines = ["| Function | Points | Worst error |", "|---|---|---|"]
    if law == "ig":
        lines[0] += " SciPy: worst | SciPy: above 1e-12 | SciPy: NaN or infinite |"
        lines[1] += "---|---|---|"
    for name, check in law_checks(law, count, seed=1).items():
        worst = worst_on_any_isa(check, getattr(getattr(pigcore, law), name))
        line = f"| `{law}.{name}` | {len(check.exact):,} | {worst:.1e} |"
        if law == "ig" and hasattr(stats.invgauss, name):
            with warnings.catch_warnings(action="ignore"):
                errors = check.errors(scipy_ig(name))
            lost = np.isinf(errors)
            line += f" {errors[~lost].max():.1e} | {np.mean(errors > 1e-12):.1%} | {lost.sum()} |"
        elif law == "ig":
            line += " not offered | | |"
        lines.append(line)
    return lines


def special_table(count: int) -> list[str]:
    lines = ["| Function | Points | Worst error (ULP) |", "|---|---|---|"]
    for name in (*testing.SPECIAL, "b_integral"):
        check = special_check(name, count, seed=1)
        lines.append(f"| {name} | {count:,} | {worst_on_any_isa(check, our_special(name)):.1f} |")
    return lines


def main(page: Path) -> None:
    versions = f"mpmath {mp.__version__} and SciPy {scipy.__version__}"
    tables = {
        "versions": [f"Measured with {versions}, on {', '.join(isa.supported())}."],
        "ig": law_table("ig", 20_000),
        "pig": law_table("pig", 1_500),
        "special": special_table(2_000),
        "inference": measure_inference.table(200),
    }
    text = page.read_text()
    for name, lines in tables.items():
        body = "\n".join([f"<!-- {name} -->", *lines, "<!-- end -->"])
        text = re.sub(rf"<!-- {name} -->.*?<!-- end -->", body, text, flags=re.DOTALL)
    page.write_text(text)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
