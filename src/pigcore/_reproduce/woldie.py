"""Woldie: four estimators of the reciprocal model, 1/mu = alpha + beta x.

Mammo Woldie (1984) compares them in the thesis's Tables I to X. Those cannot be matched: they give
no design, and their figures do not fit inverse Gaussian sampling. Here x is (3, 4, 6, 8, 12),
repeated to make n rows, alpha = 0.02 and beta = 0.06. All four see the same samples.

root  the closed-form root of the score, which can give a negative mean
mle   the root, or the maximum on the boundary when the root is outside
mls   modified least squares, which is unbiased
nls   nonlinear least squares
"""

import math
from typing import Any

import numpy as np

from pigcore import ig, studies
from pigcore._reproduce._comparison import Cell, Comparison, Options, cell_from
from pigcore.ig._regression.estimators import reciprocal_estimates

LEVELS = (3.0, 4.0, 6.0, 8.0, 12.0)
TRUTH = {"alpha": 0.02, "beta": 0.06}
SETTINGS = {"n": [10, 50, 200], "lam": [1, 10]}


def _simulate(rng: np.random.Generator, size: int, n: int, lam: float) -> list[dict[str, Any]]:
    X, truth = np.column_stack([np.ones(n), np.resize(LEVELS, n)]), np.array([*TRUTH.values()])
    rows = []
    y = ig.rvs(1 / (X @ truth), lam, (size, n), rng=rng)
    for method, params in reciprocal_estimates(y, X).items():
        errors = dict(zip(TRUTH, (params - truth).T, strict=True))
        squares = {f"{name}_squared": error**2 for name, error in errors.items()}
        outside = (params @ X.T).min(axis=1) < 0
        rows.append({"method": method, **errors, **squares, "outside": outside})
    return rows


def reproduce(options: Options) -> list[Comparison]:
    engine = options.engine(full=20_000, quick=1000)
    count = engine["n_replicates"]
    errors, outside = [], []
    for found in studies.run(_simulate, SETTINGS, **engine):
        row = {name: found[name] for name in (*SETTINGS, "method")}
        for name in TRUTH:
            errors.append(cell_from(found, name, count, row=row, column=f"{name}: bias"))
            rmse = math.sqrt(found[f"{name}_squared"])
            se = found[f"{name}_squared_se"] / (2 * rmse)
            errors.append(Cell(row, f"{name}: RMSE", rmse, se, count))
        if found["method"] in ("root", "mls"):
            details = {"row": list(SETTINGS), "column": found["method"], "is_rate": True}
            outside.append(cell_from(found, "outside", count, **details))
    return [
        Comparison("Errors of the estimates", errors),
        Comparison("Share of fits with a negative mean", outside, "mle and nls never have one."),
    ]
