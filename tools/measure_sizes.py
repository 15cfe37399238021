"""Measure the size of each test and the coverage of each interval in small samples.

``python tools/measure_sizes.py`` rewrites the table in docs/small-samples.md, in about half an
hour.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from pigcore import ig, logcumulants, pig

PAGE = Path(__file__).parents[1] / "docs/small-samples.md"
SIZES = 5, 10, 30
SAMPLES, SLOW_SAMPLES = 20_000, 4000
CORRECTED: dict[str, Any] = {"small_sample": True}
RESAMPLED: dict[str, Any] = {"n_resamples": 199, "workers": -1}

#: What is measured, its variant, and whether each simulated sample was rejected or covered.
Outcome = tuple[str, str, Any]


def pig_outcomes(n: int, rng: np.random.Generator, eta: float, phi: float) -> Iterator[Outcome]:
    x, other = pig.rvs(*pig.theta(eta, phi), (2, n, SAMPLES), rng=rng)
    law = f" at ({eta}, {phi})"
    tests: dict[str, Callable[..., Any]] = {
        "mean_test": partial(pig.mean_test, x, eta),
        "equal_means_test": partial(pig.equal_means_test, x, other),
        "equal_precision_test": partial(pig.equal_precision_test, x, other),
    }
    for name, test in tests.items():
        yield f"`pig.{name}`{law}", "default", test().pvalue <= 0.05
        yield f"`pig.{name}`{law}", "`small_sample`", test(**CORRECTED).pvalue <= 0.05
    for name, truth in {"eta": eta, "phi": phi}.items():
        variants = {
            "default": pig.confidence_interval(x, name),
            "`small_sample`": pig.confidence_interval(x, name, **CORRECTED),
        }
        for method in ("bootstrap", "studentized"):
            options = {"method": method, "rng": rng, **RESAMPLED}
            variants[f'`"{method}"`'] = pig.confidence_interval(
                x[:, :SLOW_SAMPLES], name, **options
            )
        for variant, (low, high) in variants.items():
            yield f"PIG interval for {name}{law}", variant, (low <= truth) & (truth <= high)


def pig_regression_outcomes(n: int, rng: np.random.Generator) -> Iterator[Outcome]:
    x = np.linspace(-1, 1, n)
    X, groups = np.column_stack([np.ones(n), x]), np.column_stack([np.ones(n), x > 0])
    responses = pig.rvs(*pig.theta(special.expit(-0.8), 10), (SLOW_SAMPLES, n), rng=rng)
    for variant, options in {"default": {}, "`small_sample`": CORRECTED}.items():
        fits = [pig.Regression(y, X).fit(**options) for y in responses]
        yield "PIG regression, Wald test of a slope", variant, [f.pvalues[1] <= 0.05 for f in fits]
        yield "its `lr_test`", variant, [f.lr_test(1).pvalue <= 0.05 for f in fits]
        ends = np.array([f.conf_int()[2] for f in fits]) - np.log(10)
        yield "its interval for log phi", variant, ends.prod(axis=1) < 0
        models = (pig.Regression(y, X[:, :1], precision=groups) for y in responses)
        fits = [model.fit(**options) for model in models]
        yield (
            "its `lr_test` of two precisions",
            variant,
            [f.lr_test(2).pvalue <= 0.05 for f in fits],
        )


def ig_outcomes(n: int, rng: np.random.Generator) -> Iterator[Outcome]:
    x, other = ig.rvs(1, 0.2, (n, SAMPLES), rng=rng), ig.rvs(1, 5, (30, SAMPLES), rng=rng)
    yield '`ig.mean_test`, "less"', "default", ig.mean_test(x, 1, alternative="less").pvalue <= 0.05
    for name, truth in {"mu": 1, "lam": 0.2}.items():
        low, high = ig.confidence_interval(x, name)
        yield f"IG interval for {name}", "default", (low <= truth) & (truth <= high)
    for side in ("two-sided", "less", "greater"):
        for variant, method in {"default": "gpq", '`"mlr"`': "mlr"}.items():
            found = ig.compare_means(x, other, alternative=side, method=method, workers=-1)
            yield f'`ig.compare_means`, "{side}"', variant, found.pvalue <= 0.05

    X = np.column_stack([np.ones(n), np.linspace(-1, 1, n)])
    fits = [ig.Regression(y, X).fit() for y in ig.rvs(1, 3, (SLOW_SAMPLES, n), rng=rng)]
    yield "IG regression, Wald test of a slope", "default", [f.pvalues[1] <= 0.05 for f in fits]
    yield "its likelihood-ratio test", "default", [f.lr_test(1).pvalue <= 0.05 for f in fits]
    yield "its likelihood-ratio test", "`f_test`", [f.f_test(1).pvalue <= 0.05 for f in fits]


def outcomes(n: int) -> Iterator[Outcome]:
    rng = np.random.default_rng(n)
    yield from pig_outcomes(n, rng, 0.3, 10)
    yield from pig_outcomes(n, rng, 0.01, 1)
    yield from pig_regression_outcomes(n, rng)
    yield from ig_outcomes(n, rng)
    x = rng.weibull(2, (n, SLOW_SAMPLES))
    found = logcumulants.goodness_of_fit(x, "weibull", rng=rng, **RESAMPLED)
    yield "`goodness_of_fit`, Weibull", "default", found.pvalue <= 0.05


def table() -> str:
    cells: dict[str, dict[str, list[str]]] = {}
    for n in SIZES:
        for name, variant, hits in outcomes(n):
            cells.setdefault(name, {}).setdefault(variant, []).append(f"{100 * np.mean(hits):.1f}")
    lines = ["| Procedure | Default | Remedies and alternatives |", "|---|---|---|"]
    for name, variants in cells.items():
        default = " / ".join(variants.pop("default"))
        others = "; ".join(f"{variant} {' / '.join(rates)}" for variant, rates in variants.items())
        lines.append(f"| {name} | {default} | {others} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    text, measured = PAGE.read_text(encoding="utf-8"), table()
    PAGE.write_text(
        re.sub(r"\| Procedure .*\n(\|.*\n)*", lambda _: measured, text), encoding="utf-8"
    )
