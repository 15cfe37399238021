"""Whole studies, per replicate: what the engine adds to the kernels, and what threads give."""

import numpy as np
from case import Case, Yardstick

from pigcore import pig, studies
from pigcore._reproduce.guo import METHODS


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


CASES = [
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
