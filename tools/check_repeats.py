"""Count the regressions whose fit depends on whether equal rows are counted or repeated.

``python tools/check_repeats.py [FITS]`` fits that many random data sets of each kind both ways, by
default 2,000, which takes a few minutes. It exits with 1 if any differ. The data are small and
noisy, so that many of their likelihoods have several peaks.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from pigcore import Censored, ig, lifetimes, pig

#: Makes a model of some of the rows, with the counts given or with None.
Builder = Callable[[np.ndarray, Any], Any]
#: The most by which two log-likelihoods of one peak may differ.
TOLERANCE = 1e-4


def ig_data(rng: np.random.Generator, n: int, has_submodel: bool) -> Builder:
    x, level = rng.normal(size=n), rng.integers(0, 3, n)
    X, mean = np.c_[np.ones(n), x, level == 1, level == 2], np.exp(1 + 0.5 * x)
    y = mean * rng.weibull(2, n) if rng.random() < 0.5 else rng.wald(mean, 2)

    def build(rows: np.ndarray, counts: Any) -> ig.Regression:
        response = y[rows] if counts is None else Censored(y[rows], y[rows], counts=counts)
        return ig.Regression(response, X[rows], shape=X[rows, :2] if has_submodel else None)

    return build


def lifetime_data(rng: np.random.Generator, n: int) -> Builder:
    """Weibull units that enter at ages from 1 to 10, and are watched for a while."""
    x = rng.normal(size=20 * n)
    life, entry = np.exp(2 + 0.3 * x) * rng.weibull(2, 20 * n), rng.uniform(1, 10, 20 * n)
    kept = np.flatnonzero(life > entry)[:n]
    life, entry, X = life[kept], entry[kept], np.c_[np.ones(n), x[kept]]
    end = entry + rng.choice([2, 5, 20])
    family = str(rng.choice(["weibull", "lognormal", "loglogistic"]))

    def build(rows: np.ndarray, counts: Any) -> lifetimes.Regression:
        time, is_running = np.minimum(life, end)[rows], (life > end)[rows]
        response = Censored.right(time, is_running, entry=entry[rows], counts=counts)
        return lifetimes.Regression(response, X[rows], sigma=X[rows], family=family)

    return build


def pig_data(rng: np.random.Generator, n: int, has_submodel: bool) -> Builder:
    X = np.c_[np.ones(n), rng.normal(size=n)]
    mean = special.expit(X[:, 1] - (0 if has_submodel else rng.uniform(0, 6)))
    y = pig.rvs(*pig.theta(mean, rng.choice([0.3, 2, 10])), rng=rng)

    def build(rows: np.ndarray, counts: Any) -> pig.Regression:
        precision = X[rows] if has_submodel else None
        return pig.Regression(y[rows], X[rows], precision=precision, weights=counts)

    return build


KINDS: dict[str, Callable[[np.random.Generator, int], Builder]] = {
    "IG": lambda rng, n: ig_data(rng, n, False),
    "IG with a shape submodel": lambda rng, n: ig_data(rng, n, True),
    "lifetimes with late entry and a sigma submodel": lifetime_data,
    "PIG": lambda rng, n: pig_data(rng, n, False),
    "PIG with a precision submodel": lambda rng, n: pig_data(rng, n, True),
}


def fit_or_none(build: Builder, rows: np.ndarray, counts: Any) -> Any:
    """The fit, without its warnings, or None if it is refused."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return build(rows, counts).fit()
        except ValueError:
            return None


def both_fits(kind: str, seed: int) -> tuple[Any, Any]:
    """One data set's fit with counts, and its fit with repeated rows."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([20, 30, 50]))
    build, rows = KINDS[kind](rng, n), np.arange(n)
    counts = np.full(n, 4) if seed % 2 else rng.integers(1, 6, n)
    return fit_or_none(build, rows, counts), fit_or_none(build, rows.repeat(counts), None)


def agree(first: Any, second: Any) -> bool:
    """Whether two fits are at one peak, or else are both refused or both say that they failed."""
    if first is None or second is None:
        return first is second
    if not (first.converged and second.converged):
        return first.converged == second.converged
    return abs(first.llf - second.llf) < TOLERANCE


def main(count: int) -> bool:
    any_differ = False
    for kind in KINDS:
        seeds = [seed for seed in range(count) if not agree(*both_fits(kind, seed))]
        print(f"{kind}: {len(seeds)} of {count} differ", *seeds[:10], flush=True)
        any_differ |= bool(seeds)
    return any_differ


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 2000))
