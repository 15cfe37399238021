"""The small-sample p-value of a PIG regression's likelihood-ratio test."""

from functools import lru_cache

import numpy as np

from pigcore._common.inference import small_samples
from pigcore._common.output.results import NestedModelResult
from pigcore._regression.algebra import as_dense
from pigcore._regression.design import read_design
from pigcore._regression.matrices import Matrix
from pigcore._regression.nested import null_mean
from pigcore._regression.problem import Problem
from pigcore._regression.simulation import as_observations
from pigcore.pig._regression_family import ProportionFamily

#: At this log(phi) the law is as good as normal.
NORMAL_TAU = 14


def corrected_pvalue(test: NestedModelResult, full: Problem, null: Problem) -> float:
    (p, m), (p0, m0) = ((len(d.mean), len(d.precision)) for d in (full.design, null.design))
    if m == m0 == 1:
        return small_samples.means_pvalue(test.statistic, full.nobs, p, test.df)
    weights = full.design.weights
    is_whole = weights is None or not np.any(weights % 1)
    if m > 1 and is_whole and small_samples.advice(full.nobs, full.size):
        mean = _normal_mean(*_canonical(as_observations(full), as_observations(null)))
    else:
        gains = [small_samples.expected_gain(full.nobs, *sizes) for sizes in ((p, m), (p0, m0))]
        mean = gains[0] - gains[1]
    return small_samples.scaled_pvalue(test.statistic, test.df, mean)


def _canonical(full: Problem, null: Problem) -> tuple[int, tuple[bytes, ...]]:
    """The four matrices, with their rows in an order that the user's order does not change."""
    parts = [as_dense(m.columns) for d in (full.design, null.design) for m in (d.mean, d.precision)]
    rows = np.lexsort(np.vstack(parts[:2]))
    return len(rows), tuple(part[:, rows].tobytes() for part in parts)


@lru_cache(16)
def _normal_mean(n: int, matrices: tuple[bytes, ...]) -> float:
    """The statistic's mean in the normal linear model. A simulation study repeats its design."""
    columns = (np.frombuffer(data).reshape(-1, n).copy() for data in matrices)
    X, Z, X0, Z0 = (Matrix(part, tuple(map(str, range(len(part))))) for part in columns)
    y = 0.5 + 1e-3 * np.sin(np.arange(n) ** 2)  # Any response would do that is no perfect fit.
    full, null = (
        Problem(
            read_design(y, mean, precision, None, None, ProportionFamily.domain, "raise"),
            ProportionFamily("logit"),
        )
        for mean, precision in ((X, Z), (X0, Z0))
    )
    log_phi = NORMAL_TAU * null.precision.to_params @ null.unit_tau
    return null_mean(full, null, np.concatenate([np.zeros(len(X0)), log_phi]))
