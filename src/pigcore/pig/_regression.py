"""Regression for proportions: the mean and the precision of a PIG law depend on covariates."""

import math
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.inference import small_samples
from pigcore._common.output.results import (
    Deferred,
    Interval,
    NestedModelResult,
    annotate,
    make_result,
    result,
    unwrap_scalar,
)
from pigcore._common.types import Floats, NanPolicy
from pigcore._common.warnings import DataWarning, warn, warn_unconverged
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import DEFAULT_MAX_ITER, Estimate, Refits
from pigcore._regression.fitting.search import MULTIMODAL
from pigcore._regression.inference.results import Results
from pigcore._regression.inference.robust import CovType
from pigcore._regression.model import Model
from pigcore.pig._bartlett import corrected_pvalue
from pigcore.pig._fit import DRAGGED, Method
from pigcore.pig._prediction import ProportionPrediction
from pigcore.pig._regression_law import PIGLikelihood, ProportionLaw

Link = Literal["logit", "probit", "cloglog", "loglog", "cauchit"]
PARAMETERS = parameters("""
    link : {"logit", "probit", "cloglog", "loglog", "cauchit"}
        The link function of the PIG mean eta.
    weights : array_like, shape (n,), optional
        Frequencies: how many observations each row stands for. A row with weight 0 is left out.
        With a formula it may be the name of a column.
    precision : array_like or data frame, optional
        The new rows of the precision submodel, unless `X` is a frame that holds them.
""")


@result
class RegressionResults(Results):
    """A fitted PIG regression, with statsmodels' names.

    Values come as pandas objects if the data did (or from a formula), and otherwise as arrays.

    Attributes
    ----------
    params, param_names
        The mean's coefficients, then those of log(phi), whose names start with ``"precision"``.
    bse, tvalues, pvalues
        Standard errors from the observed information, and Wald tests against the normal law.
    llf, llnull, aic, bic, prsquared, nobs, df_resid
        The log-likelihoods of the fit and of a model with intercepts alone, and measures of fit.
    fittedvalues, resid, resid_pearson, resid_quantile
        One value for each row used.
    converged, n_iter, method, model
        Whether the score vanished, the number of steps, the algorithm, and the `Regression` fitted.
    cov_type
        The kind of covariance behind `bse` and every Wald result.
    small_sample
        Whether the standard errors, intervals and tests have the small-sample corrections.
    """

    small_sample: bool = False
    _prediction_type = ProportionPrediction

    def _advice(self) -> str | None:
        return (
            None
            if self.small_sample
            else small_samples.advice(self.nobs, len(self._params), " to fit")
        )

    def _fit_options(self) -> dict[str, Any]:
        return super()._fit_options() | {"small_sample": self.small_sample}

    def _refit_errors(
        self, estimation: Estimation, y: Floats, fits: Refits
    ) -> tuple[Floats, Floats]:
        errors, llf = super()._refit_errors(estimation, y, fits)
        return errors * (math.sqrt(self.nobs / self._df) if self.small_sample else 1), llf

    def _centres(self) -> Floats:
        """The estimates on which Wald intervals and tests are centred.

        With p coefficients for the mean, the estimate of phi is too large by a factor of about
        nobs/(nobs - p). Under `small_sample` that bias is removed from log(phi).
        """
        if not self.small_sample:
            return self._params
        p, precision = (
            len(self._estimation.design.mean.names),
            self._estimation.likelihoods[0].bases[1],
        )
        bias = (
            math.log(self.nobs / (self.nobs - p)) * precision.to_params @ precision.constant_point
        )
        return np.concatenate([self._params[:p], self._params[p:] - bias])

    def _test_against(self, null: Estimation, *resampling: Any) -> NestedModelResult:
        found = super()._test_against(null, *resampling)
        if found.n_resamples is not None:
            return found
        if not self.small_sample:
            return annotate(found, note=self._advice())
        pvalue = unwrap_scalar(corrected_pvalue(found, self._estimation, null))
        return replace(found, pvalue=pvalue)

    def _summary_fields(self) -> dict[str, str]:
        facts = {"LL-Null": f"{self.llnull:.3f}"}
        if "precision" not in self._estimation.design.given:
            facts["Precision (phi)"] = f"{math.exp(self._params[-1]):.5g}"
        return facts

    def predict(
        self,
        X: Any = None,
        *,
        which: Literal["mean", "linear", "precision", "variance", "quantile"] = "mean",
        q: ArrayLike | None = None,
        precision: Any = None,
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy | None = None,
    ) -> Any:
        """Describe the fitted law of each row.

        Parameters
        ----------
        X
        which : {"mean", "linear", "precision", "variance", "quantile"}
            The mean eta, its linear predictor, phi, the variance, or the quantiles at `q`.
        q, precision, offset, nan_policy

        Returns
        -------
        ndarray, Series or DataFrame
            A value for each row, or for a list `q` a row of quantiles.
        """
        check.choice(which, "which", self._prediction_type.kinds)
        at = self._at(X, which, nan_policy, precision=precision, offset=offset)
        return at.predicted(which, q)

    def mean_interval(
        self,
        X: Any = None,
        *,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> Interval:
        """A Wald confidence interval for the mean of each row, formed on the link's scale.

        Parameters
        ----------
        X, offset, confidence_level, nan_policy

        Returns
        -------
        Interval
            Its `low` and `high` have a value for each row.

        See Also
        --------
        predict : The fitted means.
        prediction_interval : An interval for a new response.

        References
        ----------
        Ferrari and Cribari-Neto, "Beta regression for modelling rates and proportions".
        """
        level = check.level(confidence_level)
        at = self._at(X, "mean", nan_policy, offset=offset)
        found = at.mean_interval(self._cov_root, self._critical(level), level)
        return annotate(found, note=self._advice())

    def prediction_interval(
        self,
        X: Any = None,
        *,
        precision: Any = None,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> Interval:
        """An approximate interval for a new response at each row.

        Its ends are quantiles of the fitted law, moved outward to allow for the error of the
        estimates by the amount that is exact for a normal linear model.

        Parameters
        ----------
        X, precision, offset, confidence_level, nan_policy

        Returns
        -------
        Interval
            Its `low` and `high` have a value for each row.

        See Also
        --------
        predict : Quantiles of the fitted law, with no such allowance.
        mean_interval : An interval for the mean.

        References
        ----------
        Seber and Lee, "Linear Regression Analysis".
        """
        level = check.level(confidence_level)
        at = self._at(X, "quantile", nan_policy, precision=precision, offset=offset)
        return at.prediction_interval(self._cov_root, level, self.small_sample)


class Regression(Model):
    """A PIG regression: ``link(eta) = X @ b + offset`` and ``log(phi) = precision @ g``.

    Parameters
    ----------
    y : array_like, shape (n,)
        Proportions, strictly between 0 and 1.
    X : array_like, sparse matrix or data frame, shape (n, p)
        The mean's covariates, in any units. It holds its own intercept column.
    precision : array_like, sparse matrix or data frame, shape (n, m), optional
        The covariates of log(phi), with their own intercept column. By default phi is constant.
    link, weights
    offset : array_like, shape (n,), optional
        A known part of the mean's linear predictor.
    nan_policy

    See Also
    --------
    Regression.from_formula : Make the model from a formula and a table.
    pigcore.inflated.Regression : The model for responses with exact zeros or ones.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> y = [0.12, 0.21, 0.24, 0.41, 0.45, 0.66]
    >>> X = [[1, 0], [1, 1], [1, 2], [1, 3], [1, 4], [1, 5]]
    >>> Regression(y, X).fit().params.round(2)
    array([-1.97,  0.5 ,  5.3 ])
    """

    _law_type = ProportionLaw

    def __init__(
        self,
        y: ArrayLike,
        X: Any,
        *,
        precision: Any = None,
        link: Link = "logit",
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        law, matrices = ProportionLaw(link), {"X": X, "precision": precision}
        super().__init__(law, y, matrices, weights=weights, offset=offset, nan_policy=nan_policy)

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
        """Make a model from ``"y ~ a + b"``, or ``"y ~ a + b | c"`` with a precision submodel.

        Parameters
        ----------
        formula, data, link, weights, offset, nan_policy

        Returns
        -------
        Regression
            The model, ready to fit.
        """
        options = {"weights": weights, "offset": offset}
        return cls._from_formula(formula, data, {"link": link}, nan_policy, **options)

    def fit(
        self,
        method: Method = "newton",
        *,
        small_sample: bool = False,
        cov_type: CovType = "nonrobust",
        groups: Any = None,
        max_iter: int | None = None,
    ) -> RegressionResults:
        """Find the maximum-likelihood estimates. No starting values are needed.

        Parameters
        ----------
        method : {"newton", "mm"}
            Safeguarded Newton, or MM with Barzilai-Borwein gradient steps, which is slower.
        small_sample : bool
            Whether to correct the standard errors, intervals and tests as in a normal linear
            model. With few rows for each coefficient, the default ones overstate the evidence.
        cov_type, groups, max_iter

        Returns
        -------
        RegressionResults
            The estimates, with methods for tests, intervals and predictions.

        See Also
        --------
        pigcore.pig.RegressionResults.lr_test : Compare the fit with a smaller model.
        pigcore.pig.fit : Fit a sample with no covariates.

        References
        ----------
        Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".
        """
        check.choice(method, "method", DEFAULT_MAX_ITER)
        estimation = self._estimation.using(method, max_iter)
        corrected, design = check.flag(small_sample, "small_sample"), estimation.design
        review(estimation.likelihoods[0], estimate := estimation.maximise())
        df = estimation.nobs - len(design.mean.names) if corrected else math.inf
        inflation = math.sqrt(estimation.nobs / df) if corrected else 1.0
        found = make_result(
            RegressionResults,
            (),
            cov_type="nonrobust",
            small_sample=corrected,
            model=self,
            method=method,
            param_names=design.parameter_names(),
            llf=estimate.loglik,
            converged=estimate.converged,
            n_iter=estimate.n_iter,
            _params=estimate.coefficients,
            _cov_root=Deferred(estimation.covariance_root, estimate, inflation),
            _df=df,
            _caveat=None,
            _estimate=estimate,
            _estimation=estimation,
        )
        return found._with_covariance(cov_type, groups, inflation)


def review(likelihood: PIGLikelihood, estimate: Estimate) -> None:
    """Refuse a fit that has no maximum, and warn of one that is in doubt."""
    design = likelihood.design
    if math.isnan(estimate.loglik):
        raise ValueError(
            "The fit must start from means strictly between 0 and 1, but they round to 0 or 1. "
            "Check that the offset is on the link's scale."
        )
    if "precision" in design.given:
        likelihood.refuse_singled_out(design.linear(estimate.coefficients)["precision"] > 60)
    warn_unconverged(
        estimate.converged,
        "Raise max_iter, simplify the precision submodel, or look for values of the response "
        "extremely close to 0 or 1.",
    )
    if estimate.multimodal:
        warn(f"{MULTIMODAL} Prefer lr_test.")
    if estimate.converged and likelihood.is_dragged(estimate.coefficients):
        warn(DRAGGED.format(""), DataWarning)
