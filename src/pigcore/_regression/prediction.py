"""A fitted model at some rows: what `predict` and the intervals of both laws are made from."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import is_pandas
from pigcore._common.output.results import Interval, annotate
from pigcore._common.types import Floats
from pigcore._common.warnings import DataWarning, warn
from pigcore._regression.algebra import column_norms
from pigcore._regression.design import read_rows
from pigcore._regression.family import BOUNDARY_TOLERANCE, Law
from pigcore._regression.matrices import with_index

if TYPE_CHECKING:
    from pigcore._regression.results import Results

#: What `predict` can give, besides the law's own precision or shape.
KINDS = ("mean", "linear", "variance", "quantile")


class Prediction:
    """The predictors at new rows, or at those of the fit if `X` is None."""

    def __init__(
        self,
        results: "Results",
        X: Any,
        nan_policy: str | None,
        *,
        needs_precision: bool = True,
        **given: Any,
    ) -> None:
        problem, estimate = results._problem, results._estimate
        self.family, self.cov_root = problem.family, results._cov_root
        self.rows, self.y = read_rows(
            problem.design, X, given, nan_policy, needs_precision=needs_precision
        )
        self.keeps_index = X is None or is_pandas(X)
        self.fitted_weights = None if self.family.frequency_weights else problem.design.weights
        self.linear, self.tau = self.rows.predictors(estimate.coefficients)
        if estimate.on_boundary:
            largest = problem.design.predictors(estimate.coefficients)[0].max()
            self.linear[np.abs(self.linear) < BOUNDARY_TOLERANCE * largest] = 0

    def mean(self) -> Floats:
        means = self.family.mean(self.linear)
        outside = np.isnan(means) & ~np.isnan(np.atleast_2d(self.linear)).any(axis=0)
        if outside.any():
            warn(
                f"The {self.family.link} link gives no positive mean in {outside.sum()} of "
                f"{len(means)} rows, first row {np.argmax(outside)}, so the result is NaN there.",
                RuntimeWarning,
            )
        return means

    def law(self) -> Law:
        return self.family.parameters(self.linear, self.tau, self.weights())

    def weights(self) -> Floats | None:
        if self.rows.weights is None:
            warn_of_forgotten_weights(self.fitted_weights, "weights")
        return self.rows.weights

    def interval(self, low: Floats, high: Floats, level: float, method: str) -> Interval:
        """Its ends keep the index of pandas rows."""
        index = self.rows.index if self.keeps_index else None
        found = Interval(with_index(low, index), with_index(high, index), level, method)
        return annotate(found, ((index, None),))

    def linear_error(self) -> Floats:
        """The standard error of the mean's predictor."""
        return column_norms(self.cov_root[: len(self.rows.mean)].T, self.rows.mean.columns)

    def loglik(self) -> Any:
        assert self.y is not None
        measure = self.family.functions.logpdf if self.y.ndim == 1 else self._log_probability
        values = measure(self.y, *self.law())
        if self.family.frequency_weights and self.rows.weights is not None:
            values = values * self.rows.weights
        return self.rows.labelled(values)

    def _log_probability(self, bounds: Floats, *law: Floats) -> Floats:
        """An interval's, from the smaller tail. A narrow one has its density times its width."""
        functions, (low, high) = self.family.functions, bounds
        lower, upper = functions.logcdf(bounds, *law), functions.logsf(bounds, *law)
        larger, smaller = np.where(upper[0] < lower[1], upper, lower[::-1])
        with np.errstate(all="ignore"):
            narrow = functions.logpdf(low / 2 + high / 2, *law)
            narrow += np.log(np.where(low == high, 1, high - low))
            return np.where(
                larger - smaller < 1e-5, narrow, larger + np.log(-np.expm1(smaller - larger))
            )

    def predicted(self, which: str, q: Any) -> Any:
        """One of `KINDS`."""
        require_q(which, q)
        if which == "linear":
            return self.rows.labelled(np.atleast_2d(self.linear)[0])
        values = self.mean()
        if which == "variance":
            values = self.family.variance(self.law())
        elif which == "quantile":
            levels = check.probability(q, "q")
            if levels.ndim > 1:
                raise ValueError(f"q must be a number or a list, but it has shape {levels.shape}.")
            law = [value[:, None] if levels.ndim else value for value in self.law()]
            return self.rows.labelled(self.family.functions.ppf(levels, *law), levels)
        return self.rows.labelled(values)


def warn_of_forgotten_weights(fitted: Floats | None, name: str) -> None:
    if fitted is not None and np.any(fitted != 1):
        warn(
            f"The model has weights, from {fitted.min():g} to {fitted.max():g}, but the new rows "
            f"have none, so each is given the weight 1. Pass `{name}` for them.",
            DataWarning,
        )


def require_q(which: str, q: Any) -> None:
    if (which == "quantile") != (q is not None):
        raise ValueError(
            f'q and which="quantile" go together, but which is {which!r} and q is {q!r}. '
            'For the median, pass which="quantile", q=0.5.'
        )
