"""The estimators of an IG regression, each with its covariance."""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pigcore._common.output.results import Deferred
from pigcore._common.types import Floats
from pigcore._common.warnings import DataWarning, warn, warn_unconverged
from pigcore._kernels.regression.elementary import log
from pigcore._regression.design.arrays import read_design
from pigcore._regression.design.basis import orthogonalise
from pigcore._regression.design.design import Design
from pigcore._regression.fitting.censoring import has_errors, review
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import Estimate, Refits
from pigcore._regression.fitting.search import MULTIMODAL
from pigcore.ig._regression.known_lam import has_known_lam
from pigcore.ig._regression.law import PositiveLaw
from pigcore.ig._regression.likelihood import IGLikelihood
from pigcore.ig._regression.starts import line_covariate

ON_BOUNDARY = (
    "The maximum is on the boundary, where some fitted means are infinite, so standard errors, "
    'intervals and F tests do not hold. Use lr_test with n_resamples, or link="log".'
)


class Fit(NamedTuple):
    """An estimator's result. `scale` estimates 1/lam with `df` degrees of freedom.

    `root` is a matrix R, perhaps deferred, such that the covariance is ``R @ R.T``. If there is
    none, `caveat` says why.
    """

    estimate: Estimate
    scale: float
    df: float
    root: Any = None
    caveat: str | None = None


def _with_residual_scale(
    estimation: Estimation, estimate: Estimate, scale: str = "deviance"
) -> Fit:
    response, law = estimation.design.response, estimation.law
    df = response.nobs - len(estimation.design.mean.names)
    squares: Any = response.nobs
    if scale == "pearson":
        residuals = law.residuals("pearson", response.y, estimation.linear(estimate), response)
        squares = response.counted(residuals**2).sum()
    return Fit(estimate, float(squares) * math.exp(-estimate.coefficients[-1]) / df, df)


def maximum_likelihood(estimation: Estimation, scale: str) -> Fit:
    estimate, (likelihood,) = estimation.maximise(), estimation.likelihoods
    is_censored = likelihood.response.bounds is not None
    if math.isnan(estimate.loglik) and not is_censored:
        raise ValueError(
            "The fit must start from a finite likelihood, but it overflows. Check that the offset "
            "is on the link's scale, and give the response more moderate units."
        )
    has_submodel = "shape" in estimation.design.given
    if has_submodel:
        mean, shape = estimation.law.parameters(estimation.linear(estimate), likelihood.response)
        likelihood.refuse_singled_out(shape > 1e26 * mean)
        fit = Fit(estimate, math.nan, math.inf)
    elif has_known_lam(estimation.design):
        fit = Fit(estimate, math.exp(-likelihood.log_lam), math.inf)
    elif is_censored:
        fit = Fit(estimate, math.exp(-estimate.coefficients[-1]), math.inf)
    else:
        fit = _with_residual_scale(estimation, estimate, scale)
    if is_censored and (
        caveat := review(estimation.design, estimation.mean_linear(estimate), estimate)
    ):
        root = Deferred(_observed_root, estimation, estimate) if has_errors(estimate) else None
        return fit._replace(root=root, caveat=caveat)
    warn_unconverged(estimate.converged, "Raise max_iter, or try another link or shape_power.")
    if estimate.on_boundary:
        warn(f"{ON_BOUNDARY} See `on_boundary`.")
        return fit._replace(caveat=ON_BOUNDARY)
    _warn_of_doubts(estimation, estimate)
    if is_censored or has_submodel:
        return fit._replace(root=Deferred(_observed_root, estimation, estimate))
    if (likelihood.shape_power, likelihood.link.power) == (0, -1):
        free = likelihood.free if has_known_lam(estimation.design) else likelihood
        return fit._replace(root=_reciprocal_root(free, fit.scale))
    return Fit(
        estimate, fit.scale, fit.df, Deferred(_expected_root, estimation, estimate, fit.scale)
    )


def refit_errors(
    estimation: Estimation, y: Floats, fits: Refits, uses_pearson: bool
) -> tuple[Floats, Floats]:
    """The standard errors and log-likelihoods that `maximum_likelihood` would give some refits."""
    design, (likelihood,) = estimation.design, estimation.likelihoods
    response, coefficients = design.response, fits.coefficients
    has_one_shape, ones = "shape" not in design.given, np.ones(y.shape[1])
    if has_one_shape and not has_known_lam(design):
        # The information is taken at lam = 1/scale.
        squares: Any = response.nobs
        if uses_pearson:
            residuals = estimation.law.residuals(
                "pearson", y, design.linear(coefficients), response
            )
            squares = residuals**2 @ response.counted(ones)
        coefficients = coefficients.copy()
        coefficients[:, -1] += np.log((response.nobs - len(design.mean.names)) / squares)
    is_reciprocal = (likelihood.shape_power, likelihood.link.power) == (0, -1)
    errors = likelihood.standard_errors(y, coefficients, has_one_shape and not is_reciprocal)
    # The kernel leaves out the terms in y alone.
    weights = ones if response.variance_weights is None else response.variance_weights
    constant = response.counted(np.log(weights / (2 * math.pi))).sum()
    return errors, fits.loglik + (constant - 3 * (log(y) @ response.counted(ones))) / 2


def _warn_of_doubts(estimation: Estimation, estimate: Estimate) -> None:
    design, (likelihood,) = estimation.design, estimation.likelihoods
    advice = "Check the rows with the smallest responses, or try shape_power=1."
    if len(rows := likelihood.decisive_rows(estimate)):
        places = np.flatnonzero(design.used)[rows].tolist()
        labels = places if design.labels is None else design.labels[rows].tolist()
        listed = ", ".join(
            f"row {place} ({f'labelled {label!r}, ' * (label != place)}value {y:.3g})"
            for place, label, y in zip(places, labels, design.response.y[rows], strict=True)
        )
        advice = (
            f"A few rows decide the fit, and lie far outside the IG law of the others: {listed}. "
            "Check them. If they are right, the data are not IG."
        )
    if estimate.multimodal:
        warn(f"{MULTIMODAL} {advice}")
    elif len(rows):
        warn(advice, DataWarning)


def _observed_root(estimation: Estimation, estimate: Estimate) -> Floats:
    root = estimation.covariance_root(estimate)
    return root if "shape" in estimation.design.given else root[: len(estimation.design.mean.names)]


def _expected_root(estimation: Any, estimate: Estimate, scale: float) -> Floats:
    """A square root of the covariance, from the expected information X' diag(weights) X.

    The information is never formed: X is orthogonalised under those weights instead.
    """
    design, law, (likelihood,) = estimation.design, estimation.law, estimation.likelihoods
    params = estimate.coefficients[: likelihood.split]
    linear = likelihood.linear(likelihood.bases[0].from_params.dot(params))
    counted = design.response.counted
    # These curvatures are by log(mu), and lack the factor 1/scale.
    curvatures = weights = counted(likelihood.fitted_rows(design.response.y, linear).curvatures)
    if law.link.power or law.shape_power:
        with np.errstate(all="ignore"):
            slope = law.dlog_mean(linear)
            curvatures, scale = curvatures / scale * slope * slope, 1
            # A row's log shape has the information 1/2, and this derivative by the predictor.
            shape_slope = law.shape_power * slope
            weights = curvatures + counted(shape_slope**2 / 2) if law.shape_power else curvatures
    total = float(weights.sum()) / scale
    if not 0 < total < math.inf:
        return np.full((likelihood.split,) * 2, np.nan)
    basis = orthogonalise(design.mean, weights, will_fit=False)
    root = basis.to_params / math.sqrt(total)
    if not law.shape_power or has_known_lam(design):
        return root
    # With a shape power, the rows' shapes carry information on the means, but estimating lam uses
    # up some of it, which adds a column to the root. `left` is the information on log(lam) once the
    # coefficients are estimated. It is found as a sum of squares, since the usual difference
    # cancels.
    shift = basis.products(counted(np.broadcast_to(shape_slope / 2, linear.shape))) / total
    fitted = basis.combine(shift)
    left = curvatures @ fitted**2 + counted((1 - shape_slope * fitted) ** 2).sum() / 2
    return np.column_stack([root, basis.to_params @ shift / math.sqrt(left)])


def _reciprocal_root(likelihood: IGLikelihood, scale: float) -> Floats:
    """A square root of the reciprocal model's covariance, from the observed information.

    That is X' diag(w y) X / scale, for the weights w. In the orthogonal basis, X' diag(w y) X is
    sum(w y) times the identity.
    """
    response = likelihood.response
    y, weights = response.counted(response.y), response.variance_weights
    total = y.sum() if weights is None else y @ weights
    return likelihood.bases[0].to_params * math.sqrt(scale / total)


def root_deviance(likelihood: IGLikelihood) -> float:
    """The reciprocal model's deviance at the root of its score, even with a negative mean."""
    y, weights = likelihood.response.y, likelihood.response.variance_weights
    parts = (y * likelihood.linear(likelihood.reciprocal_root()) - 1) ** 2 / y
    return float(parts.sum() if weights is None else parts @ weights)


def _closed_form(estimation: Estimation, params: Floats) -> Estimate:
    """An estimate that needs no search, and may leave the parameter space."""
    estimate = estimation.likelihoods[0].at(params)._replace(converged=True)
    if (invalid := np.isnan(estimation.law.mean(estimation.linear(estimate)))).any():
        warn(
            f"The estimates give no positive mean in {invalid.sum()} of {len(invalid)} rows, so "
            'there is no likelihood. The default method="mle" keeps every mean positive.'
        )
    return estimate


def _with_lam(estimate: Estimate, lam: float) -> Estimate:
    return estimate._replace(coefficients=np.append(estimate.coefficients[:-1], math.log(lam)))


def _reciprocal(estimation: Estimation, method: str) -> IGLikelihood:
    if not (likelihood := estimation.likelihoods[0]).is_reciprocal:
        raise ValueError(
            f'method={method!r} needs link="inverse" and shape_power=0, but they are '
            f'{likelihood.link.name!r} and {likelihood.shape_power:g}. Use method="mle".'
        )
    return likelihood


def root(estimation: Estimation) -> Fit:
    likelihood = _reciprocal(estimation, "root")
    estimate = _closed_form(
        estimation, likelihood.bases[0].to_params @ likelihood.reciprocal_root()
    )
    fit = _with_residual_scale(
        estimation, _with_lam(estimate, likelihood.nobs / root_deviance(likelihood))
    )
    return fit._replace(root=_reciprocal_root(likelihood, fit.scale))


def _from_every_start(likelihood: IGLikelihood, row_law: str) -> IGLikelihood:
    other = copy.copy(likelihood)
    other.row_law, other.multistart = row_law, True
    return other


def nonlinear_least_squares(estimation: Estimation) -> Fit:
    squares = _from_every_start(_reciprocal(estimation, "nls"), "least squares")
    found = squares.estimate(squares.solve(squares.response.y[None], squares.plain_starts)[0])
    warn_unconverged(found.converged, 'Raise max_iter, or use method="mle".')
    caveat = 'Nonlinear least squares is a point estimate only. For inference use method="mle".'
    fit = _with_residual_scale(estimation, squares.at(found.coefficients[:-1], found))
    return fit._replace(caveat=caveat)


class Replicates:
    """The groups of rows that have the same covariates and offset."""

    def __init__(self, design: Design) -> None:
        self.design, basis, n = design, orthogonalise(design.mean), len(design.response.y)
        offset = np.zeros(n) if design.mean.offset is None else design.mean.offset
        # The rows are compared by their projections on two irrational directions. Rows that differ
        # are all but sure to differ in one of them.
        directions = np.sin(np.outer([1, 2], np.arange(1, basis.columns.width + 1) ** 2))
        keys = np.vstack([basis.combine(directions), offset])
        self.order = np.lexsort(keys)
        keys = keys[:, self.order]
        self.firsts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
        self.sizes = np.diff(self.firsts, append=n)
        self.rows, self.offset = self.order[self.firsts], keys[-1, self.firsts]
        self.df = n - len(self.firsts)

    def summarise(self, y: Floats) -> tuple[Floats, Floats]:
        """The groups' means and the pure-error deviance V, for a response or a batch of them."""
        y, weights = y[..., self.order], self.design.response.variance_weights
        weights = np.ones(y.shape[-1]) if weights is None else weights[self.order]
        means = np.add.reduceat(weights * y, self.firsts, axis=-1)
        means /= np.add.reduceat(weights, self.firsts)
        return means, ((y / np.repeat(means, self.sizes, axis=-1) - 1) ** 2 / y) @ weights

    def least_squares(self) -> Floats:
        """The matrix that takes a value for each group to its least-squares coefficients."""
        q, r = np.linalg.qr(self.design.mean.columns.take_rows(self.rows).filled().T)
        return np.linalg.solve(r, q.T)

    def unbiased_params(self, y: Floats, scale: Any = None) -> tuple[Floats, Floats]:
        """The coefficients by modified least squares, and the `scale` 1/lam that they rest on.

        The reciprocal of a group's mean has the bias 1/(size lam), which is subtracted. By default
        1/lam is estimated from the pure error, as V/df.
        """
        means, deviance = self.summarise(y)
        scale = deviance / self.df if scale is None else scale
        unbiased = 1 / means - np.divide.outer(scale, self.sizes) - self.offset
        return unbiased @ self.least_squares().T, scale


def _mls_groups(estimation: Estimation) -> Replicates:
    weights = _reciprocal(estimation, "mls").response.variance_weights
    if weights is not None and np.any(weights != 1):
        raise ValueError('method="mls" needs equal weights of 1. With others, use method="mle".')
    return Replicates(estimation.design)


def _mls_fit(estimation: Estimation, groups: Replicates, scale: float | None, df: float) -> Fit:
    """The fit, with the best lam for its means. `scale` is 1/lam if that is known."""
    params, used = groups.unbiased_params(estimation.design.response.y, scale)
    estimate = _closed_form(estimation, params)
    linear = np.maximum(estimation.linear(estimate)["mean"][groups.rows], 0)
    solver, bias = groups.least_squares(), used / groups.sizes
    parts = solver * np.sqrt(bias * (linear + 2 * bias)), solver @ bias * math.sqrt(2 / df)
    return Fit(estimate, float(used), df, _square(np.column_stack(parts)))


def modified_least_squares(estimation: Estimation) -> Fit:
    groups = _mls_groups(estimation)
    if groups.df == 0 or groups.summarise(estimation.design.response.y)[1] == 0:
        raise ValueError(
            'method="mls" needs replicates, rows with the same covariates and different responses, '
            'but there are none. Use method="mle", or pass a known lam.'
        )
    fit = _mls_fit(estimation, groups, None, groups.df)
    return fit._replace(estimate=_with_lam(fit.estimate, 1 / fit.scale))


def reciprocal_estimates(y: Floats, X: Floats) -> dict[str, Floats]:
    """Each reciprocal estimator's coefficients for each row of `y`; NaN where a search failed."""
    design = read_design(PositiveLaw("inverse", 0).layout, y[0], {"X": X}, None, None, "raise")
    likelihood = IGLikelihood(design, 0)
    q, r = np.linalg.qr(np.sqrt(y)[..., None] * X)
    roots = np.linalg.solve(r, q.mT @ (1 / np.sqrt(y))[..., None])[..., 0]
    # Constant means, above and below the data's, suit any sample and do not hint at the truth.
    starts = np.outer(np.array([0.5, 4]), likelihood.project(1 / float(np.median(y))))[None]

    def search(samples: Floats, row_law: str) -> Floats:
        fits = likelihood.refits(_from_every_start(likelihood, row_law).solve(samples, starts))
        return np.where(fits.converged[:, None], fits.coefficients[:, :-1], np.nan)

    mle, outside = roots.copy(), (roots @ X.T).min(axis=1) <= 0
    mle[outside] = search(y[outside], "ig")
    mls = Replicates(design).unbiased_params(y)[0]
    return {"root": roots, "mle": mle, "mls": mls, "nls": search(y, "least squares")}


def _square(wide: Floats) -> Floats:
    """A square matrix R such that ``R @ R.T`` equals ``wide @ wide.T``."""
    return np.transpose(np.linalg.qr(wide.T, mode="r"))


def line_multipliers(design: Design, method: str) -> Floats:
    """The matrix that takes the responses to Davis's unbiased intercept and slope."""
    j = line_covariate(design)
    if j is None:
        raise ValueError(
            f"method={method!r} needs an intercept and one covariate, but X has the columns "
            f'{", ".join(design.mean.names)}. Use method="mle".'
        )
    x = design.mean.columns.column(j)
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
    intercept = (1 / len(x) - x.mean() * slope) / design.mean.columns.column(1 - j)[0]
    return np.array([intercept, slope] if j else [slope, intercept])


def _unbiased_line(method: str) -> Callable[[Estimation], Fit]:
    def estimator(estimation: Estimation) -> Fit:
        design, law, link = estimation.design, estimation.law, estimation.law.link.name
        if link != "identity":
            raise ValueError(f'method={method!r} needs link="identity", but it is {link!r}.')
        multipliers = line_multipliers(design, method)
        y = design.response.y - (0 if design.mean.offset is None else design.mean.offset)
        estimate = _closed_form(estimation, multipliers @ y)
        fit = Fit(estimate, math.exp(-estimate.coefficients[-1]), math.inf)
        if math.isnan(estimate.loglik):
            caveat = 'The line has a mean of 0 or less, so it has no variance. Use method="mle".'
            return fit._replace(caveat=caveat)
        variances = law.variance(law.parameters(estimation.linear(estimate), design.response))
        return fit._replace(root=_square(multipliers * np.sqrt(variances)))

    return estimator


#: The estimators other than maximum likelihood, by the name of the method.
ESTIMATORS = {
    "root": root,
    "mls": modified_least_squares,
    "nls": nonlinear_least_squares,
    **{method: _unbiased_line(method) for method in ("davis1", "davis2", "ols")},
}


def estimate_at_known_lam(method: str, free: Estimation, known: Estimation) -> Fit:
    """One of `ESTIMATORS`, given the estimations in which lam is `free` and `known`.

    Only modified least squares uses lam for its estimates. The others use it for their errors.
    """
    (likelihood,) = known.likelihoods
    scale = math.exp(-likelihood.log_lam)
    if method == "mls":
        fit = _mls_fit(free, _mls_groups(free), scale, math.inf)
    else:
        fit = ESTIMATORS[method](free)
    root = None if fit.root is None else fit.root * math.sqrt(scale / fit.scale)
    return Fit(likelihood.from_free(fit.estimate), scale, math.inf, root, fit.caveat)
