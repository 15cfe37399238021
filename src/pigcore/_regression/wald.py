"""Wald's test of linear restrictions on a regression's coefficients."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.extras import require
from pigcore._common.inference import special
from pigcore._common.input.labels import align, axes_of
from pigcore._common.output.results import SignificanceResult
from pigcore._common.types import Floats
from pigcore._regression.formula_syntax import plain_errors
from pigcore._regression.matrices import require_columns
from pigcore._regression.nested import find_columns

if TYPE_CHECKING:
    from pigcore._regression.results import Results


def restriction_test(results: "Results", R: Any, q: Any) -> SignificanceResult:
    matrix, values = _read(results, R, q)
    used, count = matrix.any(axis=0), len(matrix)
    if np.isinf(results._params[used]).any():
        raise ValueError(
            "R must leave out the coefficients that separation has made infinite. Use lr_test."
        )
    roots = matrix @ results._cov_root
    errors = np.linalg.norm(roots, axis=1)
    statistic = math.nan
    if not np.isnan(errors).any():
        errors[errors == 0] = 1
        directions, sizes, _ = np.linalg.svd(roots / errors[:, None], full_matrices=False)
        if (rank := np.count_nonzero(sizes > 1e-12)) < count:
            raise ValueError(
                f"R must have independent restrictions, fewer than any clusters, but the "
                f"covariance of its {count} has rank {rank}. Drop some."
            )
        gaps = (matrix[:, used] @ results._centres()[used] - values) / errors
        statistic = float(np.sum((gaps @ directions / sizes) ** 2))
    if math.isinf(results._df):
        return SignificanceResult(statistic, count, special.chdtrc(count, statistic))
    ratio = statistic / count
    return SignificanceResult(ratio, (count, results._df), special.fdtrc(count, results._df, ratio))


def _read(results: "Results", R: Any, q: Any) -> tuple[Floats, Floats]:
    names, constants = results.param_names, 0.0
    texts = [R] if isinstance(R, str) else R if isinstance(R, list | tuple) else []
    if texts and all(isinstance(text, str) for text in texts):
        try:
            R = np.eye(len(names))[find_columns(results._problem.design, names, texts)]
        except ValueError:
            if not all("=" in text for text in texts):
                raise
            R, constants = _equations(", ".join(texts), names)
    labels = axes_of(R)[-1][0] if axes_of(R) else None
    if np.ndim(R) == 2 and axes_of(R):
        (q,), _ = align({"q": q}, axes_of(R)[:1])
    matrix = np.atleast_2d(check.finite(R, "R"))
    if labels is not None and any(isinstance(label, str) for label in labels):
        require_columns(list(labels), names, "the model")
        matrix = matrix @ np.equal.outer(np.array(labels, dtype=object), names)
    if matrix.ndim != 2 or matrix.shape[1] != len(names) or not len(matrix):
        raise ValueError(
            f"R must have a row for each restriction and a column for each of the {len(names)} "
            f"parameters ({', '.join(names):.300}), but it has shape {matrix.shape}."
        )
    values = check.finite(q, "q")
    check.broadcast({"q": values.shape}, (len(matrix),), "be one number or one for each row of R")
    return matrix, values + constants


def _equations(text: str, names: tuple[str, ...]) -> tuple[Floats, Any]:
    constraints = require("formulaic.utils.constraints", "formula").LinearConstraints
    with plain_errors("the model's parameters"):
        try:
            found = constraints.from_spec(text, variable_names=list(names))
        except (KeyError, RuntimeError) as error:
            raise ValueError(
                f"R must be linear equations in {', '.join(names):.300}, but it is {text!r}. Put "
                "backticks round a name that has a hyphen or brackets."
            ) from error
    return found.constraint_matrix, found.constraint_values
