"""The estimators of an IG regression, each with its covariance."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pigcore._common.output.results import Deferred
from pigcore._common.types import Floats
from pigcore._common.warnings import warn, warn_unconverged
from pigcore._regression.algebra import as_dense
from pigcore._regression.basis import orthogonalise
from pigcore._regression.design import Design, read_design
from pigcore._regression.family import MULTIMODAL, Estimate, Starts
from pigcore._regression.problem import Problem
from pigcore.ig._regression.family import PositiveFamily, reciprocal_root
from pigcore.ig._regression.starts import line_covariate

ON_BOUNDARY = (
    "The maximum is on the boundary, where some fitted means are infinite, so standard errors, "
    'intervals and F tests do not hold. Use lr_test with n_resamples, or link="log".'
)


@dataclass(frozen=True)
class Fit:
    """`scale` estimates 1/lam with `df` degrees of freedom. Without a `root`, `caveat` says why."""

    estimate: Estimate
    scale: float
    df: float
    root: Any = None
    caveat: str | None = None


def _with_residual_scale(problem: Problem, estimate: Estimate) -> Fit:
    n, p = len(problem.design.y), len(problem.design.mean)
    return Fit(estimate, n * math.exp(-estimate.coefficients[-1]) / (n - p), n - p)


def maximum_likelihood(problem: Problem, family: PositiveFamily) -> Fit:
    estimate = family.maximise(problem)
    if math.isnan(estimate.loglik):
        raise ValueError(
            "The fit must start from a finite likelihood, but it overflows. Check that the offset "
            "is on the link's scale, and give the response more moderate units."
        )
    fit = _with_residual_scale(problem, estimate)
    if estimate.on_boundary:
        warn(f"{ON_BOUNDARY} See `on_boundary`.")
        return replace(fit, caveat=ON_BOUNDARY)
    warn_unconverged(estimate.converged, "Raise max_iter, or try another link or shape_power.")
    if estimate.multimodal:
        warn(f"{MULTIMODAL} Check the rows with the smallest responses, or try shape_power=1.")
    if family.is_reciprocal:
        return replace(fit, root=_reciprocal_covariance_root(problem, fit.scale))
    root = Deferred(_covariance_root, problem, family, estimate, fit.scale)
    return Fit(estimate, fit.scale, fit.df, root)


def _covariance_root(
    problem: Problem, family: PositiveFamily, estimate: Estimate, scale: float
) -> Floats:
    """From the expected information, X' diag(weights) X, by orthogonalising X under those."""
    design = problem.design
    linear = problem.linear(problem.mean.from_params @ estimate.coefficients[:-1])
    mean, slope = family.mean(linear), family.dlog_mean(linear)
    with np.errstate(all="ignore"):
        curvatures = family.relative_shape(mean, design.weights) / scale / mean
        curvatures *= slope * slope
        shape_slope = family.shape_power * slope  # the log shape has the information 1/2
        weights = curvatures + shape_slope**2 / 2 if family.shape_power else curvatures
        total = weights.sum()
    if not 0 < total < math.inf:
        return np.full(problem.mean.to_params.shape, np.nan)
    basis = orthogonalise(design.mean, "X", weights)
    root = basis.to_params / math.sqrt(total)
    if not family.shape_power:
        return root
    # The shape tells about the means too, but lam takes back its share. What is left of lam's own
    # information is a sum of squares, where the usual difference would cancel.
    shift = basis.products(np.broadcast_to(shape_slope / 2, linear.shape)) / total
    fitted = basis.combine(shift)
    left = curvatures @ fitted**2 + np.sum((1 - shape_slope * fitted) ** 2) / 2
    return np.column_stack([root, basis.to_params @ shift / math.sqrt(left)])


def _reciprocal_covariance_root(problem: Problem, scale: float) -> Floats:
    """Of ``scale / M``, with M = Z' diag(w y) Z: in the basis, sum(w y) times the identity."""
    design = problem.design
    total = design.y.sum() if design.weights is None else design.y @ design.weights
    return problem.mean.to_params * math.sqrt(scale / total)


def root_deviance(problem: Problem) -> float:
    """Q at the reciprocal model's root, which is defined even where that has a negative mean."""
    design = problem.design
    parts = (design.y * problem.linear(reciprocal_root(problem)) - 1) ** 2 / design.y
    return float(parts.sum() if design.weights is None else parts @ design.weights)


def _closed_form(problem: Problem, family: PositiveFamily, params: Floats) -> Estimate:
    """An estimate that needs no search, and may leave the parameter space."""
    estimate = replace(family.at(problem, params), converged=True)
    invalid = np.isnan(family.mean(problem.design.predictors(estimate.coefficients)[0]))
    if invalid.any():
        warn(
            f"The estimates give no positive mean in {invalid.sum()} of {len(invalid)} rows, so "
            'there is no likelihood. The default method="mle" keeps every mean positive.'
        )
    return estimate


def _with_lam(estimate: Estimate, lam: float) -> Estimate:
    return replace(estimate, coefficients=np.append(estimate.coefficients[:-1], math.log(lam)))


def _require_reciprocal(family: PositiveFamily, method: str) -> None:
    if not family.is_reciprocal:
        raise ValueError(
            f'method={method!r} needs link="inverse" and shape_power=0, but they are '
            f'{family.link!r} and {family.shape_power:g}. Use method="mle".'
        )


def root(problem: Problem, family: PositiveFamily) -> Fit:
    _require_reciprocal(family, "root")
    estimate = _closed_form(problem, family, problem.mean.to_params @ reciprocal_root(problem))
    estimate = _with_lam(estimate, len(problem.design.y) / root_deviance(problem))
    fit = _with_residual_scale(problem, estimate)
    return replace(fit, root=_reciprocal_covariance_root(problem, fit.scale))


def nonlinear_least_squares(problem: Problem, family: PositiveFamily) -> Fit:
    _require_reciprocal(family, "nls")
    found = problem.maximise_from(replace(problem.starts, multistart=True), least_squares=True)
    warn_unconverged(found.converged, 'Raise max_iter, or use method="mle".')
    estimate = family.at(problem, found.coefficients[:-1], found)
    caveat = 'Nonlinear least squares is a point estimate only. For inference use method="mle".'
    return replace(_with_residual_scale(problem, estimate), caveat=caveat)


class Replicates:
    """The groups of rows that have the same covariates and offset."""

    def __init__(self, design: Design) -> None:
        self.design = design
        offset = np.zeros(len(design.y)) if design.offset is None else design.offset
        keys = np.vstack([as_dense(design.mean.columns), offset])
        self.order = np.lexsort(keys)
        keys = keys[:, self.order]
        self.firsts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
        self.sizes = np.diff(self.firsts, append=len(offset))
        self.rows, self.offset = self.order[self.firsts], keys[-1, self.firsts]
        self.df = len(offset) - len(self.firsts)

    def summarise(self, y: Floats) -> tuple[Floats, Floats]:
        """The groups' means and the pure-error deviance V, for a response or a batch of them."""
        y, weights = y[..., self.order], self.design.weights
        weights = np.ones(y.shape[-1]) if weights is None else weights[self.order]
        means = np.add.reduceat(weights * y, self.firsts, axis=-1)
        means /= np.add.reduceat(weights, self.firsts)
        return means, ((y / np.repeat(means, self.sizes, axis=-1) - 1) ** 2 / y) @ weights

    def least_squares(self) -> Floats:
        """The matrix that takes a value for each group to its least-squares coefficients."""
        q, r = np.linalg.qr(as_dense(self.design.mean.columns[:, self.rows]).T)
        return np.linalg.solve(r, q.T)

    def unbiased_params(self, y: Floats) -> tuple[Floats, Floats]:
        """Modified least squares: 1/mean is too large by 1/(size lam), which V estimates."""
        means, deviance = self.summarise(y)
        scale = deviance / self.df
        unbiased = 1 / means - np.divide.outer(scale, self.sizes) - self.offset
        return unbiased @ self.least_squares().T, scale


def modified_least_squares(problem: Problem, family: PositiveFamily) -> Fit:
    _require_reciprocal(family, "mls")
    design, groups = problem.design, Replicates(problem.design)
    if design.weights is not None and np.any(design.weights != 1):
        raise ValueError('method="mls" needs equal weights of 1. With others, use method="mle".')
    if groups.df == 0 or groups.summarise(design.y)[1] == 0:
        raise ValueError(
            'method="mls" needs replicates, rows with the same covariates and different responses, '
            'but there are none. Use method="mle".'
        )
    params, scale = groups.unbiased_params(design.y)
    estimate = _with_lam(_closed_form(problem, family, params), 1 / float(scale))
    linear = np.maximum(design.predictors(estimate.coefficients)[0][groups.rows], 0)
    solver, bias = groups.least_squares(), scale / groups.sizes
    parts = solver * np.sqrt(bias * (linear + 2 * bias)), solver @ bias * math.sqrt(2 / groups.df)
    return Fit(estimate, float(scale), groups.df, _square(np.column_stack(parts)))


def reciprocal_estimates(y: Floats, X: Floats) -> dict[str, Floats]:
    """Each reciprocal estimator's coefficients for each row of `y`; NaN where a search failed."""
    family = PositiveFamily("inverse", 0)
    problem = Problem(read_design(y[0], X, None, None, None, family.domain, "raise"), family)
    q, r = np.linalg.qr(np.sqrt(y)[..., None] * X)
    roots = np.linalg.solve(r, q.mT @ (1 / np.sqrt(y))[..., None])[..., 0]
    # Constant means, above and below the data's, suit any sample and do not hint at the truth.
    starts = Starts(np.outer([0.5, 4], problem.project(1 / np.median(y))), multistart=True)

    def search(samples: Floats, least_squares: bool) -> Floats:
        fits = problem.fit_rows(samples, starts, least_squares=least_squares)
        return np.where(fits.converged[:, None], fits.coefficients[:, :-1], np.nan)

    mle, outside = roots.copy(), (roots @ X.T).min(axis=1) <= 0
    mle[outside] = search(y[outside], False)
    mls = Replicates(problem.design).unbiased_params(y)[0]
    return {"root": roots, "mle": mle, "mls": mls, "nls": search(y, True)}


def _square(wide: Floats) -> Floats:
    """A square matrix with the same product with its transpose."""
    return np.transpose(np.linalg.qr(wide.T, mode="r"))


def line_multipliers(design: Design, method: str) -> Floats:
    """The matrix that takes the responses to Davis's unbiased intercept and slope."""
    j = line_covariate(design)
    if j is None:
        raise ValueError(
            f"method={method!r} needs an intercept and one covariate, but X has the columns "
            f'{", ".join(design.mean.names)}. Use method="mle".'
        )
    x = design.mean.columns[j]
    centred = x - x.mean()
    poles = {"davis1": x, "davis2": centred}.get(method)
    if poles is not None and np.abs(poles).min() <= 1e-15 * np.abs(x).max():
        row = np.flatnonzero(design.used)[np.argmin(np.abs(poles))]
        raise ValueError(
            f"method={method!r} divides by {'x' if method == 'davis1' else 'x - mean(x)'}, which "
            f'is 0 in row {row}. Use method="mle".'
        )
    scores = centred if poles is None else poles ** (-2.0 if method == "davis1" else -1.0)
    scores = scores - scores.mean()
    if abs(scores @ centred) <= 1e-12 * (np.abs(scores) @ np.abs(centred)):
        raise ValueError(f'method={method!r} fails when x is symmetric about 0. Use method="mle".')
    slope = scores / (scores @ centred)
    intercept = (1 / len(x) - x.mean() * slope) / design.mean.columns[1 - j, 0]
    return np.array([intercept, slope] if j else [slope, intercept])


def _unbiased_line(method: str) -> Callable[[Problem, PositiveFamily], Fit]:
    def estimator(problem: Problem, family: PositiveFamily) -> Fit:
        design = problem.design
        if family.link != "identity":
            raise ValueError(f'method={method!r} needs link="identity", but it is {family.link!r}.')
        multipliers = line_multipliers(design, method)
        y = design.y if design.offset is None else design.y - design.offset
        estimate = _closed_form(problem, family, multipliers @ y)
        fit = Fit(estimate, math.exp(-estimate.coefficients[-1]), math.inf)
        if math.isnan(estimate.loglik):
            caveat = 'The line has a mean of 0 or less, so it has no variance. Use method="mle".'
            return replace(fit, caveat=caveat)
        law = family.parameters(*design.predictors(estimate.coefficients), design.weights)
        return replace(fit, root=_square(multipliers * np.sqrt(family.variance(law))))

    return estimator


ESTIMATORS = {
    "mle": maximum_likelihood,
    "root": root,
    "mls": modified_least_squares,
    "nls": nonlinear_least_squares,
    **{method: _unbiased_line(method) for method in ("davis1", "davis2", "ols")},
}
