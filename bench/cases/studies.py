"""Whole studies, per replicate: what the engine adds to the kernels, and what threads give."""

import math
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
from case import Case, Peer, Subject, Yardstick, ladder
from scipy import special

from pigcore import ig, pig, studies
from pigcore._reproduce.guo import METHODS

ROWS, COLUMNS = 50, 3


def power(size, workers=1):
    options = {"n_replicates": size, "rng": 1, "workers": workers, "progress": False}
    return lambda: studies.pig_power("symmetry", eta=0.45, phi=10, n=50, **options)


def power_by_loop(size):
    rng = np.random.default_rng(1)
    return lambda: np.mean(
        [pig.symmetry_test(pig.rvs(4.5, 5.5, 50, rng=rng)).pvalue <= 0.05 for _ in range(size)]
    )


def coverage(size, workers=1):
    options = {"n_replicates": size, "rng": 1, "workers": workers, "progress": False}
    return lambda: studies.ig_coverage(mu=5, lam=4, n=100, method=METHODS, **options)


def exact_coverage(n, size):
    options = {"parameter": "mu", "n_replicates": size, "rng": 1, "progress": False}
    return lambda: studies.ig_coverage(mu=5, lam=4, n=n, **options)["coverage"]


def numba_coverage(n, size):
    """It draws only the mean and v, and finds the same figures."""
    import numba

    @numba.njit
    def loop(rng, factor):
        widths, below, above = np.empty(size), 0, 0
        for i in range(size):
            mean = rng.wald(5.0, 4.0 * n)
            d = math.sqrt(factor * mean * rng.chisquare(n - 1.0) / (4.0 * n))
            low, high = mean / (1 + d), mean / (1 - d) if d < 1 else np.inf
            widths[i], below, above = high - low, below + (high < 5), above + (low > 5)
        return widths, below, above

    rng = np.random.default_rng(1)

    def call():
        widths, below, above = loop(rng, special.stdtrit(n - 1, 0.975) ** 2 / (n - 1))
        return 1 - (below + above) / size, np.median(widths), np.isinf(widths).mean()

    return call


def slow_blocks(is_stored, size):
    """Each block takes about 50 ms, and has a median and two means."""

    def outcomes(rng, size):
        fits = pig.fit(pig.rvs(3, 7, (1500, size), rng=rng))
        return {"eta": fits.eta, "phi": fits.phi, "high": fits.eta > 0.3}

    def call():
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder) / "study.sqlite" if is_stored else None
            studies.run(outcomes, n_replicates=1000 * size, median="phi", rng=1, store=store)

    return call


def fit_and_responses(size):
    rng = np.random.default_rng(1)
    X = np.column_stack([np.ones(ROWS), rng.normal(size=(ROWS, COLUMNS - 1))])
    fit = ig.Regression(ig.rvs(np.exp(X @ [0.5, 0.3, -0.2]), 30, rng=rng), X).fit()
    return fit, X, fit.simulate(size, rng=rng)


def refit(size):
    fit, _, responses = fit_and_responses(size)

    def call():
        found = fit.refit(responses)
        return found.params, found.bse

    return call


@cache
def scoring_loop():
    """Fisher's scoring from the fit's estimates, with the small system solved in place."""
    import numba

    @numba.njit(fastmath=True)
    def loop(X, responses, start):
        params, bse = np.empty((2, len(responses), COLUMNS))
        system, b = np.empty((COLUMNS, COLUMNS + 1)), np.empty(COLUMNS)
        for k, y in enumerate(responses):
            b[:] = start
            for _ in range(50):
                system[:], deviance = 0, 0.0
                for i in range(ROWS):
                    linear = 0.0
                    for j in range(COLUMNS):
                        linear += X[i, j] * b[j]
                    weight = math.exp(-linear)
                    error = y[i] * weight - 1
                    deviance += error * error / y[i]
                    for j in range(COLUMNS):
                        system[j, COLUMNS] += weight * X[i, j] * error
                        for m in range(COLUMNS):
                            system[j, m] += weight * X[i, j] * X[i, m]
                for j in range(COLUMNS):  # Gauss-Jordan leaves the inverse and the step.
                    inverse, system[j, j] = 1 / system[j, j], 1
                    for m in range(COLUMNS + 1):
                        system[j, m] *= inverse
                    for i in range(COLUMNS):
                        if i != j:
                            factor, system[i, j] = system[i, j], 0
                            for m in range(COLUMNS + 1):
                                system[i, m] -= factor * system[j, m]
                longest = 0.0
                for j in range(COLUMNS):
                    b[j] += system[j, COLUMNS]
                    longest = max(longest, abs(system[j, COLUMNS]))
                if longest < 1e-7:
                    break
            for j in range(COLUMNS):
                params[k, j] = b[j]
                bse[k, j] = math.sqrt(system[j, j] * deviance / (ROWS - COLUMNS))
        return params, bse

    return loop


def numba_refit(size):
    fit, X, responses = fit_and_responses(size)
    return partial(scoring_loop(), X, responses, fit.params.copy())


SUBJECT = Subject("Studies and refits", "`studies.ig_coverage`, `store`, `refit`")
CASES = [
    *(
        case
        for n in (10, 100)
        for case in ladder(
            f"Coverage study of the exact interval, n = {n}",
            "replicate",
            partial(exact_coverage, n),
            Peer("Numba drawing the mean and v", partial(numba_coverage, n), 1, needs="numba"),
            sizes=[10**5],
        )
    ),
    *ladder(
        "A study with a store, in blocks of 50 ms",
        "block",
        partial(slow_blocks, True),
        Yardstick("our study without one", partial(slow_blocks, False), target=1 / 1.05),
        sizes=[10],
    ),
    *ladder(
        f"Refits of an IG regression of {ROWS} rows",
        "response",
        refit,
        Peer("Numba scoring steps", numba_refit, {10**4: 1}, needs="numba", checked=2),
        sizes=[100, 10**4],
    ),
    Case(
        "study of the PIG symmetry test's power, n = 50",
        "replicate",
        10_000,
        power,
        (Yardstick("our test in a Python loop", power_by_loop, size=500),),
        threaded=True,
    ),
    Case(
        "study of Guo's six intervals for mu and lam, n = 100",
        "replicate",
        1000,
        coverage,
        threaded=True,
        grows=False,
    ),
]
