"""Measure how often each test rejects a true null, and each interval misses, in small samples.

``python tools/measure_sizes.py`` rewrites those tables in docs/small-samples.md, in about a quarter
of an hour. To rewrite only some, pass the first word of their headings.
"""

import re
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special, stats

from pigcore import ig, logcumulants, pig

PAGE = Path(__file__).parents[1] / "docs/small-samples.md"
SIZES = 5, 10, 30, 100
SAMPLES, SLOW_SAMPLES = 20_000, 4000
SIDES = "two-sided", "less", "greater"
CORRECTED: dict[str, Any] = {"small_sample": True}
RESAMPLES = 199

#: What is measured, what was passed, and whether each simulated sample gave an error.
Outcome = tuple[str, str, Any]
Variants = dict[str, dict[str, Any]]
DEFAULT: Variants = {"nothing": {}}


def methods(*names: str, **options: Any) -> Variants:
    return {f'`"{name}"`': {"method": name, **options} for name in names}


def rejections(name: str, test: Callable[..., Any], variants: Variants) -> Iterator[Outcome]:
    for variant, options in variants.items():
        yield name, variant, test(**options).pvalue <= 0.05


def misses(
    name: str, interval: Callable[..., Any], truth: float, variants: Variants
) -> Iterator[Outcome]:
    for variant, options in variants.items():
        low, high = interval(**options)
        yield name, variant, ~((low <= truth) & (truth <= high))


def sided(name: str, side: str) -> str:
    return name if side == "two-sided" else f'{name}, "{side}"'


def ig_outcomes(n: int, rng: np.random.Generator) -> Iterator[Outcome]:
    x, other = ig.rvs(1, 0.2, (n, SAMPLES), rng=rng), ig.rvs(1, 5, (30, SAMPLES), rng=rng)
    others = methods("profile", "wald", "studentized", n_resamples=RESAMPLES, rng=rng)
    for name, truth in {"mu": 1, "lam": 0.2}.items():
        for side in SIDES:
            interval = partial(ig.confidence_interval, x, name, alternative=side)
            variants = DEFAULT | (others if name == "mu" and side != "two-sided" else {})
            yield from misses(sided(f"interval for {name}", side), interval, truth, variants)
    fiducial = methods("fiducial", n_resamples=999, rng=rng)
    for side in SIDES:
        test = partial(ig.compare_means, x, other, alternative=side)
        variants = DEFAULT | fiducial | methods("mlr")
        yield from rejections(sided("`compare_means`", side), test, variants)

    welch: Variants = {
        "`equal_lam=False`": {"equal_lam": False},
        "that and `n_resamples`": {"equal_lam": False, "n_resamples": RESAMPLES, "rng": rng},
    }
    designs = {
        "sizes n, 2n, 6n": ((n, 1), (2 * n, 5), (6 * n, 25)),
        "six groups": ((n, 1), (n, 5), (n, 25)) * 2,
    }
    for name, design in designs.items():
        groups = [ig.rvs(1, lam, (size, SAMPLES), rng=rng) for size, lam in design]
        test = partial(ig.equal_means_test, *groups)
        yield from rejections(f"`equal_means_test`, {name}", test, DEFAULT | welch)
    groups = [ig.rvs(mu, 1, (n, SAMPLES), rng=rng) for mu in (1, 2, 5)]
    yield from rejections("`equal_lam_test`", partial(ig.equal_lam_test, *groups), DEFAULT)


def pivot_outcomes(n: int, rng: np.random.Generator) -> Iterator[Outcome]:
    """The lower and then the upper bounds of the recipes in docs/recipes.md."""
    for lam in 0.2, 5:
        x = ig.pivots(ig.rvs(1, lam, (n, SLOW_SAMPLES), rng=rng), 999, rng=rng)
        y = ig.pivots(ig.rvs(2, 4, (n, SLOW_SAMPLES), rng=rng), 999, rng=rng)
        quantiles = ig.ppf(0.1, x.mu, x.lam)
        beyond_truth = {
            "coefficient of variation": x.mu / x.lam > 1 / lam,
            "10% quantile": quantiles > ig.ppf(0.1, 1, lam),
            "P(X < Y)": chance_below(x.mu, x.lam, y.mu, y.lam) > chance_below(1, lam, 2, 4),
        }
        for name, is_above in beyond_truth.items():
            share = is_above.mean(axis=-1)
            yield f"{name}, lam/mu = {lam}", "nothing", share > 0.95
            yield f"{name}, lam/mu = {lam}", "", share < 0.05


def chance_below(mu1: Any, lam1: Any, mu2: Any, lam2: Any, nodes: int = 32) -> Any:
    """P(X < Y), by Gauss-Legendre quadrature over the probabilities of Y."""
    points, weights = special.roots_sh_legendre(nodes)
    terms = (
        w * ig.cdf(ig.ppf(u, mu2, lam2), mu1, lam1) for u, w in zip(points, weights, strict=True)
    )
    return sum(terms)


def pig_outcomes(n: int, rng: np.random.Generator, eta: float, phi: float) -> Iterator[Outcome]:
    x, other = pig.rvs(*pig.theta(eta, phi), (2, n, SAMPLES), rng=rng)
    few, resampled = x[:, :SLOW_SAMPLES], {"n_resamples": RESAMPLES, "rng": rng}
    corrected = DEFAULT | {"`small_sample`": CORRECTED}
    for side in SIDES:
        name, options = sided("`mean_test`", side), {"eta0": eta, "alternative": side}
        yield from rejections(name, partial(pig.mean_test, x, **options), corrected)
        yield from rejections(
            name, partial(pig.mean_test, few, **options), {"`n_resamples`": resampled}
        )
    for test in pig.equal_means_test, pig.equal_precision_test:
        yield from rejections(f"`{test.__name__}`", partial(test, x, other), corrected)
    for parameter, truth in {"eta": eta, "phi": phi}.items():
        for side in SIDES:
            name = sided(f"interval for {parameter}", side)
            interval = partial(pig.confidence_interval, parameter=parameter, alternative=side)
            variants = corrected | (methods("mlr") if side == "two-sided" else {})
            yield from misses(name, partial(interval, x), truth, variants)
            bootstraps = methods("bootstrap", "studentized", **resampled)
            yield from misses(name, partial(interval, few), truth, bootstraps)


def regression_outcomes(n: int, rng: np.random.Generator) -> Iterator[Outcome]:
    x = np.linspace(-1, 1, n)
    X, groups = np.column_stack([np.ones(n), x]), np.column_stack([np.ones(n), x > 0])
    responses = pig.rvs(*pig.theta(special.expit(-0.8), 10), (SLOW_SAMPLES, n), rng=rng)
    for variant, options in (DEFAULT | {"`small_sample`": CORRECTED}).items():
        fits = [pig.Regression(y, X).fit(**options) for y in responses]
        yield "PIG, Wald test of a slope", variant, [f.pvalues[1] <= 0.05 for f in fits]
        yield "PIG, its `lr_test`", variant, [f.lr_test(1).pvalue <= 0.05 for f in fits]
        ends = np.array([f.conf_int()[2] for f in fits]) - np.log(10)
        yield "PIG, interval for log phi", variant, ~(ends.prod(axis=1) < 0)
        fits = [pig.Regression(y, X[:, :1], precision=groups).fit(**options) for y in responses]
        yield (
            "PIG, `lr_test` of two precisions",
            variant,
            [f.lr_test(2).pvalue <= 0.05 for f in fits],
        )
    models = [ig.Regression(y, X) for y in ig.rvs(1, 3, (SLOW_SAMPLES, n), rng=rng)]
    for variant, options in (DEFAULT | {"a known `lam`": {"lam": 3}}).items():
        fits = [model.fit(**options) for model in models]
        yield "IG, Wald test of a slope", variant, [f.pvalues[1] <= 0.05 for f in fits]
        yield "IG, its `lr_test`", variant, [f.lr_test(1).pvalue <= 0.05 for f in fits]
        yield "IG, its `f_test`", variant, [f.f_test(1).pvalue <= 0.05 for f in fits]


def fit_outcomes(n: int, rng: np.random.Generator) -> Iterator[Outcome]:
    resampled = {"n_resamples": 99, "rng": rng}
    statistics = DEFAULT | {f'`"{name}"`': {"statistic": name} for name in ("cvm", "ks")}
    for eta, phi in (0.3, 10), (0.5, 0.5), (0.01, 1):
        x = pig.rvs(*pig.theta(eta, phi), (n, SAMPLES), rng=rng)
        test = partial(pig.goodness_of_fit, x, **resampled)
        yield from rejections(f"PIG at ({eta}, {phi})", test, statistics)
    x = stats.weibull_min(2).rvs((n, SAMPLES), random_state=rng)
    test = partial(logcumulants.goodness_of_fit, x, "weibull", **resampled)
    variants = DEFAULT | {"`n_resamples=None`": {"n_resamples": None}}
    yield from rejections("Weibull", test, variants)
    variants |= {'`"ad"`': {"statistic": "ad"}}
    yield from rejections("Weibull with `params`", partial(test, params=(2, 1)), variants)


TABLES: dict[str, Callable[..., Iterator[Outcome]]] = {
    "IG samples": ig_outcomes,
    "Pivots": pivot_outcomes,
    "PIG at (0.3, 10)": partial(pig_outcomes, eta=0.3, phi=10),
    "PIG at (0.01, 1)": partial(pig_outcomes, eta=0.01, phi=1),
    "Regressions": regression_outcomes,
    "Tests of fit": fit_outcomes,
}


def percentages(title: str, n: int) -> dict[tuple[str, str], str]:
    with warnings.catch_warnings(action="ignore"):
        outcomes = TABLES[title](n, np.random.default_rng(n))
        return {(name, variant): f"{100 * np.mean(hits):.1f}" for name, variant, hits in outcomes}


def table(title: str, pool: ProcessPoolExecutor) -> str:
    columns = list(pool.map(partial(percentages, title), SIZES[::-1]))[::-1]
    cells: dict[str, list[str]] = {}
    for name, variant in columns[0]:
        rates = " / ".join(column[name, variant] for column in columns)
        cells.setdefault(name, []).append(
            rates if variant == "nothing" else f"{variant} {rates}".strip()
        )
    heads = "Lower bound | Upper bound" if title == "Pivots" else "By default | With an option"
    lines = [f"| {title} | {heads} |", "|---|---|---|"]
    lines += [
        f"| {name} | {first} | {'<br>'.join(rest)} |" for name, (first, *rest) in cells.items()
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for title in TABLES:
            if sys.argv[1:] and title.split()[0] not in sys.argv[1:]:
                continue
            print(measured := table(title, pool), flush=True)
            pattern = rf"\| {re.escape(title)} \|.*\n(\|.*\n)*"
            text = re.sub(pattern, measured, PAGE.read_text(encoding="utf-8"))
            PAGE.write_text(text, encoding="utf-8")
