"""A fitted model at some rows: what `predict` and the intervals of both laws are made from."""

import warnings
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.types import Floats
from pigcore._regression.design import read_rows
from pigcore._regression.family import BOUNDARY_TOLERANCE
from pigcore._regression.results import Results

#: What `predict` can give, besides the law's own precision or shape.
KINDS = ("mean", "linear", "variance", "quantile")


class Prediction:
    """The predictors at new rows, or at those of the fit if `X` is None."""

    def __init__(
        self,
        results: Results,
        X: Any,
        *,
        offset: Any,
        precision: Any = None,
        weights: Any = None,
        needs_precision: bool = True,
    ) -> None:
        problem, estimate = results._problem, results._estimate
        self.family, self.cov_root = problem.family, results._cov_root
        self.rows = read_rows(
            problem.design, X, precision, weights, offset, needs_precision=needs_precision
        )
        self.linear, self.tau = self.rows.predictors(estimate.coefficients)
        if estimate.on_boundary:
            largest = problem.design.predictors(estimate.coefficients)[0].max()
            self.linear[np.abs(self.linear) < BOUNDARY_TOLERANCE * largest] = 0

    def mean(self, stacklevel: int = 3) -> Floats:
        means = self.family.mean(self.linear)
        outside = np.isnan(means) & ~np.isnan(self.linear)
        if outside.any():
            warnings.warn(
                f"The {self.family.link} link gives no positive mean in {outside.sum()} of "
                f"{len(means)} rows, first row {np.argmax(outside)}, so the result is NaN there.",
                RuntimeWarning,
                stacklevel=stacklevel,
            )
        return means

    def law(self) -> tuple[Floats, Floats]:
        return self.family.parameters(self.linear, self.tau, self.rows.weights)

    def linear_error(self) -> Floats:
        """The standard error of the mean's predictor."""
        root, columns = self.cov_root[: len(self.rows.mean)].T, self.rows.mean.columns
        step = 1 + 2**20 // (1 + len(root))  # the whole product may not fit in memory
        blocks = (columns[:, i : i + step] for i in range(0, max(columns.shape[1], 1), step))
        return np.concatenate([np.linalg.norm(root @ block, axis=0) for block in blocks])

    def predicted(self, which: str, q: Any) -> Any:
        """One of `KINDS`."""
        require_q(which, q)
        if which == "linear":
            return self.rows.labelled(self.linear)
        values = self.mean(stacklevel=4)
        if which == "variance":
            values = self.family.variance(*self.law())
        elif which == "quantile":
            levels = check.probability(q, "q")
            if levels.ndim > 1:
                raise ValueError(f"q must be a number or a list, but it has shape {levels.shape}.")
            law = [value[:, None] if levels.ndim else value for value in self.law()]
            return self.rows.labelled(self.family.functions.ppf(levels, *law), levels)
        return self.rows.labelled(values)


def require_q(which: str, q: Any) -> None:
    if (which == "quantile") != (q is not None):
        raise ValueError(
            f'q and which="quantile" go together, but which is {which!r} and q is {q!r}. '
            'For the median, pass which="quantile", q=0.5.'
        )
