"""Regression for proportions with exact zeros and ones."""

import math
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.inference import small_samples
from pigcore._common.input.sampling import draw_key
from pigcore._common.output.results import Deferred, Interval, NestedModelResult, annotate, result
from pigcore._common.types import Floats, NanPolicy, Seed
from pigcore._common.warnings import warn, warn_unconverged
from pigcore._regression import algebra, influence
from pigcore._regression.basis import CollinearError
from pigcore._regression.design import ENDS, read_design
from pigcore._regression.effects import STACK
from pigcore._regression.matrices import ones
from pigcore._regression.model import Model
from pigcore._regression.nested import parameter_names
from pigcore._regression.prediction import KINDS, require_q
from pigcore._regression.problem import DEFAULT_MAX_ITER, Problem
from pigcore._regression.results import Results
from pigcore._regression.robust import CovType, with_covariance
from pigcore.inflated._functions import ppf
from pigcore.inflated._likelihood_ratio import ADVICE
from pigcore.inflated._regression_problem import InflatedFamily, InflatedProblem
from pigcore.pig._fit import Method
from pigcore.pig._links import LINKS
from pigcore.pig._prediction import ProportionPrediction
from pigcore.pig._regression import Link, review

SEPARATED = (
    "The inflation terms separate the data: in some rows a 0, a 1 or an interior value has the "
    "probability 0. These coefficients run off to infinity: {}. The others, the predictions and "
    "lr_test hold at that limit."
)
Which = Literal["mean", "p0", "p1", "eta", "linear", "precision", "variance", "quantile"]


class InflatedPrediction(ProportionPrediction):
    def on_link_scale(self) -> tuple[Floats, Floats]:
        """By the delta method. A mean of exactly 0 or 1 has no error."""
        if self.linear.ndim == 1:
            return super().on_link_scale()
        slopes, link = self.family.mean_derivatives(self.linear)[0], LINKS[self.family.link]
        gradients = [
            matrix.columns * (slopes[STACK.index(name)] if name in STACK else 0)
            for name, matrix in self.rows.submodels.items()
        ]
        error = algebra.column_norms(self.cov_root.T, algebra.stack(gradients))
        centre = link.linearise(np.clip(self.mean(), 1e-100, 1 - 2**-53))
        return centre, np.minimum(error / link.density(centre), 1e100)

    def tail_quantiles(self, tail: Floats) -> tuple[Floats, Floats]:
        theta1, theta2, zero, one = self.law()
        return ppf(tail, theta1, theta2, zero, one), 1 - ppf(tail, theta2, theta1, one, zero)


@result
class RegressionResults(Results):
    """A fitted inflated regression, with the names of `pig.RegressionResults`.

    Attributes
    ----------
    params, param_names
        The coefficients of the interior mean, of log(phi), and of the log odds of a 0 and of a 1
        against an interior value. An end that never occurs has none.
    fittedvalues, resid, resid_pearson
        These refer to the overall mean and variance.
    resid_quantile
        Randomized quantile residuals, always with the same draws. See `quantile_residuals`.
    separated
        Whether some inflation coefficients are infinite. If so, `converged` is False.
    """

    separated: bool

    @property
    def _joint(self) -> Any:
        return self._problem

    def _advice(self) -> str | None:
        names = [
            name for name, v in zip(self.param_names, self._params, strict=True) if np.isinf(v)
        ]
        return SEPARATED.format(f"{', '.join(names):.300}") if names else None

    def _summary_fields(self) -> dict[str, str]:
        design = self._problem.design
        counts = (
            np.sum((design.y == end) * (1 if design.weights is None else design.weights))
            for end in (0, 1)
        )
        return {"LL-Null": f"{self.llnull:.3f}", "Zeros, ones": "{:.12g}, {:.12g}".format(*counts)}

    def _test_against(self, null: Problem, *resampling: Any) -> NestedModelResult:
        found = super()._test_against(null, *resampling)
        is_small = found.n_resamples is None and small_samples.advice(self.nobs, self._problem.size)
        return annotate(found, note=ADVICE if is_small else None)

    def _is_estimable(self, gradients: Floats) -> Any:
        if not self.separated:
            return super()._is_estimable(gradients)
        outer = slice(self._joint.interior.size, None)
        free = self._joint.masses.divergence(self._estimate.coefficients[outer])
        drift, sizes = gradients[:, outer] @ free, np.abs(gradients[:, outer]) @ np.abs(free)
        return np.all(np.abs(drift) <= 1e-6 * sizes + 1e-9, axis=1)

    def _leverages(self) -> Floats:
        """Those of the interior regression, and 0 for a zero or a one."""
        interior = self._joint.interior
        estimate = replace(self._estimate, coefficients=self._params[: interior.size])
        return self._joint.spread(influence.leverages(interior, estimate))

    def quantile_residuals(self, *, rng: Seed = None) -> Any:
        """Normal scores of the fitted cdf, where a 0 or a 1 takes a random place in its jump.

        They are standard normal if the model is right. See Dunn and Smyth, "Randomized quantile
        residuals".
        """
        return self._residuals("quantile", (draw_key(rng), 0))

    def predict(
        self,
        X: Any = None,
        *,
        which: Which = "mean",
        q: ArrayLike | None = None,
        precision: Any = None,
        inflation: Any = None,
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy | None = None,
    ) -> Any:
        """Describe the fitted law of each row.

        Parameters
        ----------
        which : {"mean", "p0", "p1", "eta", "linear", "precision", "variance", "quantile"}
            The overall mean; the mass at 0 or at 1; the interior mean, its linear predictor or
            phi; or the overall variance or quantiles.
        inflation : array_like or data frame, optional
            The new rows of the inflation submodel, unless `X` is a frame that holds them.
        X, q, precision, offset, nan_policy
            As in `pig.RegressionResults.predict`.
        """
        check.choice(which, "which", (*KINDS, "p0", "p1", "eta", "precision"))
        needed = which in ("precision", "variance", "quantile")
        given = {"precision": precision, "inflation": inflation, "offset": offset}
        at = InflatedPrediction(self, X, nan_policy, needs_precision=needed, **given)
        if which in KINDS:
            return at.predicted(which, q)
        require_q(which, q)
        family = self._joint.family
        inner, (zero, one, _) = family.split(at.linear)
        values = {"p0": zero, "p1": one, "eta": family.interior.mean(inner)}
        return at.rows.labelled(np.exp(at.tau) if which == "precision" else values[which])

    def mean_interval(
        self,
        X: Any = None,
        *,
        inflation: Any = None,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> Interval:
        """An interval for each row's overall mean: Wald's, on the link's scale. See `predict`."""
        level, given = check.level(confidence_level), {"inflation": inflation, "offset": offset}
        at = InflatedPrediction(self, X, nan_policy, needs_precision=False, **given)
        return at.mean_interval(self._critical(level), level)

    def prediction_interval(
        self,
        X: Any = None,
        *,
        precision: Any = None,
        inflation: Any = None,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> Interval:
        """An approximate interval for a new response, as in `pig`. An end may be 0 or 1."""
        level = check.level(confidence_level)
        given = {"precision": precision, "inflation": inflation, "offset": offset}
        at = InflatedPrediction(self, X, nan_policy, **given)
        return at.prediction_interval(self.nobs, level, False)


class Regression(Model):
    """A PIG regression of the interior values, beside a multinomial logit of the zeros and ones.

    The log odds of a 0 against an interior value are ``inflation @ g0``, and likewise for a 1.

    Parameters
    ----------
    y : array_like, shape (n,)
        Proportions from 0 to 1.
    inflation : array_like, sparse matrix or data frame, shape (n, r), optional
        The covariates of both log odds, with their own intercept column. By default the masses
        are constant.
    X, precision, link, weights, offset, nan_policy
        As in `pig.Regression`. `X`, `link` and `offset` describe the interior mean.

    Examples
    --------
    >>> y = [0, 0.12, 0.21, 0.24, 0.41, 0.45, 0.66, 1]
    >>> X = [[1, x] for x in range(8)]
    >>> Regression(y, X).fit().params.round(2)
    array([-2.46,  0.5 ,  5.3 , -1.79, -1.79])
    """

    def __init__(
        self,
        y: ArrayLike,
        X: Any,
        *,
        precision: Any = None,
        inflation: Any = None,
        link: Link = "logit",
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        family = InflatedFamily(link)
        design = read_design(y, X, precision, weights, offset, family.domain, nan_policy, inflation)
        family.has_mass = bool((design.y == 0).any()), bool((design.y == 1).any())
        columns = ones(len(design.y)) if design.inflation is None else design.inflation
        ends: Any = {end: columns for end, seen in zip(ENDS, family.has_mass, strict=True) if seen}
        try:
            problem: Any = InflatedProblem(replace(design, **ends), family)
        except CollinearError as error:
            if not ends or str(error).startswith("inflation"):
                raise
            raise ValueError(f"Among the rows strictly between 0 and 1, {error}") from None
        problem.interior.refuse_perfect_fit()
        self._problem = problem

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        link: Link = "logit",
        weights: ArrayLike | str | None = None,
        offset: ArrayLike | str | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> Self:
        """Make a model from ``"y ~ mean | precision | inflation"``, of which the last two may go.

        For inflation terms with a constant precision, write ``"y ~ a | 1 | b"``. The rest is as in
        `pig.Regression.from_formula`.
        """
        options = {"link": link, "weights": weights, "offset": offset, "nan_policy": nan_policy}
        return cls._from_formula(formula, data, options, "precision", "inflation")

    def fit(
        self,
        method: Method = "newton",
        *,
        cov_type: CovType = "nonrobust",
        groups: Any = None,
        max_iter: int | None = None,
    ) -> RegressionResults:
        """Find the maximum-likelihood estimates. The options are those of `pig.Regression.fit`.

        Under separation the fit is its limit, with `separated` set and a `ConvergenceWarning`.
        """
        check.choice(method, "method", DEFAULT_MAX_ITER)
        problem: Any = self._problem.using(method, max_iter)
        interior, masses = problem.maximise_each()
        review(problem.interior, interior, problem.inside)
        warn_unconverged(masses.converged, "Simplify the inflation submodel.")
        estimate = problem.joined(interior, masses)
        limits = (
            problem.masses.limits(masses.coefficients)
            if masses.on_boundary
            else masses.coefficients
        )
        found = RegressionResults(
            separated=masses.on_boundary,
            model=self,
            method=method,
            param_names=parameter_names(problem.design),
            llf=estimate.loglik,
            converged=estimate.converged and not masses.on_boundary,
            n_iter=estimate.n_iter,
            _params=np.concatenate([interior.coefficients, limits]),
            _cov_root=Deferred(problem.covariance_root, estimate.coefficients),
            _df=math.inf,
            _caveat=None,
            _estimate=estimate,
            _problem=problem,
        )
        if found.separated:
            warn(f"{found._advice()} See `separated`.")
        return with_covariance(found, cov_type, groups)
