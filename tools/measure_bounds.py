"""Measure how often a one-sided 95% bound on a lifetime quantile holds, with few failures.

``python tools/measure_bounds.py`` rewrites the tables in docs/small-samples.md, in about five
minutes.
"""

import re
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from pigcore import Censored, ig, lifetimes

PAGE = Path(__file__).parents[1] / "docs/small-samples.md"
SAMPLES, SLOW_SAMPLES = 20_000, 10_000
#: The ends of a 90% interval are the two one-sided 95% bounds.
LEVEL, P = 0.9, 0.1
LAWS = {
    "weibull": stats.weibull_min(2),
    "lognormal": stats.lognorm(0.8),
    "loglogistic": stats.fisk(2.5),
    "frechet": stats.invweibull(2),
    "gamma": stats.gamma(2),
    "ig": ig.distribution(1, 2),
    "kumaraswamy": None,
    "dagum": stats.burr(3, 0.7),
}

#: Turns draws of a quantile function into a sample on the first axis, with about five failures.
Design = Callable[[Callable[..., Any], np.random.Generator, tuple[int, ...]], Censored]


def stopped(lives: Any, limits: Any, entry: Any = None) -> Censored:
    return Censored.right(np.minimum(lives, limits), lives > limits, entry=entry)


def complete(ppf: Any, rng: np.random.Generator, size: tuple[int, ...]) -> Censored:
    return stopped(ppf(rng.random((5, *size))), np.inf)


def by_failures(ppf: Any, rng: np.random.Generator, size: tuple[int, ...]) -> Censored:
    lives = ppf(rng.random((10, *size)))
    return stopped(lives, np.sort(lives, axis=0)[4])


def by_time(ppf: Any, rng: np.random.Generator, size: tuple[int, ...]) -> Censored:
    return stopped(ppf(rng.random((20, *size))), ppf(0.3))


def at_random(ppf: Any, rng: np.random.Generator, size: tuple[int, ...]) -> Censored:
    return stopped(*ppf(rng.random((2, 12, *size))))


def inspected(ppf: Any, rng: np.random.Generator, size: tuple[int, ...]) -> Censored:
    shares, places = np.linspace(0, 1, 11), rng.integers(10, size=(8, *size))
    return Censored(ppf(shares[places]), np.where(places == 9, np.inf, ppf(shares[places + 1])))


def entering_late(ppf: Any, rng: np.random.Generator, size: tuple[int, ...]) -> Censored:
    gone = 0.3 * rng.random((8, *size))
    return stopped(ppf(gone + (1 - gone) * rng.random(gone.shape)), np.inf, ppf(gone))


DESIGNS: dict[str, Design] = {
    "Complete": complete,
    "Stopped at a failure": by_failures,
    "Stopped at a time": by_time,
    "Censored at random": at_random,
    "Inspected": inspected,
    "Late entry": entering_late,
}


def cell(ends: dict[bool, Any], truth: float) -> str:
    """The coverage of the plain lower bound, and then of both modified bounds."""
    (plain, _), (low, high) = ends[False], ends[True]
    hits = plain <= truth, low <= truth, high >= truth
    return "{:.1f} → {:.1f} / {:.1f}".format(*(100 * np.mean(own) for own in hits))


def sample_cell(family: str, design: str) -> str:
    warnings.simplefilter("ignore")
    law, rng = LAWS[family], np.random.default_rng(1)
    ppf = law.ppf if law else lambda p: (1 - (1 - p) ** (1 / 5)) ** (1 / 2)
    x = DESIGNS[design](ppf, rng, (SLOW_SAMPLES if family == "dagum" else SAMPLES,))
    x = x[:, np.count_nonzero(x.high < np.inf, axis=0) >= 3]
    options = {"confidence_level": LEVEL, "errors": "coerce"}
    found = {
        is_modified: lifetimes.quantile_interval(x, family, P, small_sample=is_modified, **options)
        for is_modified in (False, True)
    }
    is_fitted = ~np.isnan(found[False].estimate)
    return cell({k: (v.low[is_fitted], v.high[is_fitted]) for k, v in found.items()}, ppf(P))


REGRESSIONS = {
    "6 units, complete": (6, lambda lives, others: np.inf),
    "12, stopped at the sixth failure": (12, lambda lives, others: np.sort(lives)[5]),
    "18, stopped at a time": (18, lambda lives, others: np.exp(-1.3)),
    "12, censored at random": (12, lambda lives, others: 1.3 * others),
}


def regression_cell(family: str, design: str) -> str:
    """Life falls by the factor exp(-0.5) at each of three stresses. The use is at the stress 0."""
    warnings.simplefilter("ignore")
    (n, limit_of), law, rng = REGRESSIONS[design], LAWS[family], np.random.default_rng(1)
    X = np.column_stack([np.ones(n), np.repeat([1, 2, 3], n // 3)])
    ends: dict[bool, Any] = {False: [], True: []}
    for lives, others in law.rvs((SLOW_SAMPLES, 2, n), random_state=rng) * np.exp(-X[:, 1] / 2):
        y = stopped(lives, limit_of(lives, others))
        if np.count_nonzero(y.high < np.inf) < 5:
            continue
        model = (
            ig.Regression(y, X, shape_power=1)
            if family == "ig"
            else lifetimes.Regression(y, X, family=family)
        )
        if not (fit := model.fit()).converged or fit.on_boundary:
            continue
        for is_modified, found in ends.items():
            options = {"method": "profile", "small_sample": is_modified, "confidence_level": LEVEL}
            low, high = fit.quantile_interval([1, 0], P, **options)
            found.append((low[0], high[0]))
    return cell({key: np.transpose(found) for key, found in ends.items()}, law.ppf(P))


def table(title: str, families: list[str], designs: Any, measure: Any) -> str:
    with ProcessPoolExecutor() as pool:
        cells = iter(pool.map(measure, *zip(*product(families, designs), strict=True)))
    rows = [[title, *designs], *([name, *(next(cells) for _ in designs)] for name in families)]
    lines = [f"| {' | '.join(row)} |\n" for row in rows]
    return "".join([lines[0], "|---" * len(rows[0]) + "|\n", *lines[1:]])


if __name__ == "__main__":
    text = PAGE.read_text(encoding="utf-8")
    for title, families, designs, measure in (
        ("One sample", list(LAWS), DESIGNS, sample_cell),
        ("Regression", [*list(LAWS)[:4], "ig"], REGRESSIONS, regression_cell),
    ):
        print(measured := table(title, families, designs, measure))
        text = re.sub(rf"\| {title} \|.*\n(\|.*\n)*", measured, text)
    PAGE.write_text(text, encoding="utf-8")
