"""Accelerated failure time regression: log(y) has a location that is linear in the covariates."""

import math
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.inference import special
from pigcore._common.inference.bounds import QuantileInterval, SurvivalInterval
from pigcore._common.input.censored import Censored
from pigcore._common.output.results import Deferred, Interval, make_result, result
from pigcore._common.types import Alternative, Floats, NanPolicy
from pigcore._common.warnings import warn, warn_unconverged
from pigcore._kernels.regression.elementary import exp
from pigcore._regression.fitting.censoring import has_errors, review
from pigcore._regression.fitting.search import MULTIMODAL
from pigcore._regression.inference.lifetime_prediction import LifetimePrediction
from pigcore._regression.inference.lifetime_results import (
    INTERVAL_PARAMETERS,
    IntervalMethod,
    LifetimeResults,
)
from pigcore._regression.inference.robust import CovType
from pigcore._regression.model import Model
from pigcore.lifetimes._regression_law import LifetimeLaw

PARAMETERS = INTERVAL_PARAMETERS | parameters("""
    family : {"weibull", "lognormal", "loglogistic", "frechet"}
        The law of y. The error e of log(y) is then a smallest extreme value, normal, logistic, or a
        largest extreme value. The shape of a Weibull, log-logistic or Frechet law is ``1 / sigma``.
    sigma : array_like or data frame, optional
        The new rows of the submodel for sigma, unless `X` is a frame that holds them.
""")

LogLocationFamily = Literal["weibull", "lognormal", "loglogistic", "frechet"]


class LogLocationPrediction(LifetimePrediction):
    law: LifetimeLaw
    kinds = (*LifetimePrediction.kinds, "sigma")

    def quantity(self, which: str) -> Floats:
        """Each row's sigma."""
        return exp(self.linear["sigma"])

    def mean_interval(self, cov_root: Floats, level: float) -> Interval:
        """Wald's interval, symmetric on the log scale."""
        mean, slope = self.mean(), self.law.log_slope(self.linear)
        error = self.error(cov_root, {"mean": np.ones(len(slope)), "sigma": slope})
        factor = exp(-special.ndtri((1 - level) / 2) * error)
        return self.interval(mean / factor, mean * factor, level, "wald")


@result
class RegressionResults(LifetimeResults):
    """A fitted lifetime regression, with statsmodels' names.

    Values come as pandas objects if the data did (or from a formula), and otherwise as arrays.

    Attributes
    ----------
    params, param_names
        The location's coefficients, then those of log(sigma), whose names start with ``"sigma"``.
    bse, tvalues, pvalues
        Standard errors from the observed information, and Wald tests against the normal law.
    llf, llnull, aic, bic, prsquared, nobs, df_resid
        The log-likelihood of y itself, that with intercepts alone, and measures of fit. They
        compare across the families, and with those of `ig.Regression`.
    fittedvalues, resid, resid_pearson, resid_quantile
        One value for each row used. The residuals need complete data: otherwise see
        `censored_residuals`.
    on_boundary
        Whether the fit is at a limit, as when a group has no failures, or ran to an edge.
    multimodal
        Whether the likelihood has another peak that is nearly as high.
    converged, n_iter, method, model, cov_type
        As in `pig.RegressionResults`.
    """

    on_boundary: bool
    _prediction_type = LogLocationPrediction

    def _fit_options(self) -> dict[str, Any]:
        return {name: value for name, value in super()._fit_options().items() if name != "method"}

    def _summary_fields(self) -> dict[str, str]:
        if "sigma" in self._estimation.design.given:
            return {}
        return {"Scale (sigma)": f"{math.exp(self._params[-1]):.5g}"}

    def predict(
        self,
        X: Any = None,
        *,
        which: Literal["mean", "linear", "sigma", "variance", "quantile"] = "mean",
        q: ArrayLike | None = None,
        sigma: Any = None,
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy | None = None,
    ) -> Any:
        """Describe the fitted law of each row.

        Parameters
        ----------
        X
        which : {"mean", "linear", "sigma", "variance", "quantile"}
            The mean lifetime, the location of its logarithm, sigma, the variance, or the quantiles
            at `q`. From ``sigma = 1`` up, a log-logistic or Frechet mean is infinite.
        q, sigma, offset, nan_policy

        Returns
        -------
        ndarray, Series or data frame
            A value for each row, or a column of them for each of several `q`.
        """
        check.choice(which, "which", self._prediction_type.kinds)
        return self._at(X, which, nan_policy, sigma=sigma, offset=offset).predicted(which, q)

    def quantile_interval(
        self,
        X: Any = None,
        p: ArrayLike = 0.5,
        *,
        method: IntervalMethod = "wald",
        alternative: Alternative = "two-sided",
        small_sample: bool = False,
        sigma: Any = None,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> QuantileInterval:
        """An interval for the time by which the share `p` of a row's units fails.

        Parameters
        ----------
        X, p, method, alternative, small_sample
        sigma, offset, confidence_level, nan_policy

        Returns
        -------
        QuantileInterval
            Each row's ends `low` and `high`, and its `estimate` of the quantile.

        See Also
        --------
        prediction_interval : An interval for the lifetime of a new unit.
        pigcore.lifetimes.quantile_interval : The same without covariates.

        References
        ----------
        Meeker and Escobar, "Statistical Methods for Reliability Data".
        """
        return self._bounds(
            "p",
            X,
            p,
            method=method,
            alternative=alternative,
            small_sample=small_sample,
            confidence_level=confidence_level,
            nan_policy=nan_policy,
            sigma=sigma,
            offset=offset,
        )

    def survival_interval(
        self,
        X: Any,
        t: ArrayLike,
        *,
        method: IntervalMethod = "wald",
        alternative: Alternative = "two-sided",
        small_sample: bool = False,
        sigma: Any = None,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> SurvivalInterval:
        """An interval for a row's reliability: its chance of outliving the time `t`.

        Parameters
        ----------
        X, t, method, alternative, small_sample
        sigma, offset, confidence_level, nan_policy

        Returns
        -------
        SurvivalInterval
            Each row's ends `low` and `high`, and its `estimate` of the probability.

        See Also
        --------
        quantile_interval : By the profile, it holds `t` exactly when this holds ``1 - p``.
        pigcore.lifetimes.survival_interval : The same without covariates.

        References
        ----------
        Meeker and Escobar, "Statistical Methods for Reliability Data".
        """
        return self._bounds(
            "t",
            X,
            t,
            method=method,
            alternative=alternative,
            small_sample=small_sample,
            confidence_level=confidence_level,
            nan_policy=nan_policy,
            sigma=sigma,
            offset=offset,
        )

    def distribution(
        self,
        X: Any = None,
        *,
        sigma: Any = None,
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy | None = None,
    ) -> Any:
        """The rows' fitted laws, for their densities, tails, quantiles or draws.

        Parameters
        ----------
        X, sigma, offset, nan_policy

        Returns
        -------
        frozen scipy.stats distribution
            Its parameters are arrays with a value for each row.
        """
        return self._distribution(X, nan_policy, sigma=sigma, offset=offset)

    def mean_interval(
        self,
        X: Any = None,
        *,
        sigma: Any = None,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> Interval:
        """Wald's interval, on the log scale, for each row's mean. It is NaN if that is infinite.

        Parameters
        ----------
        X, sigma, offset, confidence_level, nan_policy

        Returns
        -------
        Interval
            Each row's ends, `low` and `high`.

        See Also
        --------
        quantile_interval : An interval for a quantile, such as the median.
        prediction_interval : An interval for the lifetime of a new unit.

        References
        ----------
        Lawless, "Statistical Models and Methods for Lifetime Data".
        """
        level = check.level(confidence_level)
        self._require_errors()
        at = self._at(X, "mean", nan_policy, sigma=sigma, offset=offset)
        return at.mean_interval(self._cov_root, level)

    def prediction_interval(
        self,
        X: Any = None,
        *,
        sigma: Any = None,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> Interval:
        """An approximate interval for the lifetime of a new unit at each row.

        Its ends are quantiles of the fitted law, moved outward to allow for the error of the
        estimates by the amount that is exact for complete lognormal data.

        Parameters
        ----------
        X, sigma, offset, confidence_level, nan_policy

        Returns
        -------
        Interval
            Each row's ends, `low` and `high`.

        See Also
        --------
        mean_interval : An interval for the mean lifetime.
        quantile_interval : An interval for a quantile of the lifetimes.

        References
        ----------
        Meeker and Escobar, "Statistical Methods for Reliability Data".
        """
        level = check.level(confidence_level)
        self._require_errors()
        at = self._at(X, "quantile", nan_policy, sigma=sigma, offset=offset)
        (location, scale), ones = at.parameters(), np.ones(len(at.linear["mean"]))
        # The effective sample size: a complete normal sample of size n estimates log(sigma) with
        # the variance 1/(2 n).
        size = 0.5 / at.error(self._cov_root, {"sigma": ones}) ** 2
        df = np.maximum(size - len(self._estimation.design.mean.names), 1)
        widening = np.hypot(1, at.error(self._cov_root) / scale) * np.sqrt(np.maximum(size / df, 1))
        tail = special.ndtr(special.stdtrit(df, (1 - level) / 2) * widening)
        low, high = (
            at.law.functions.ppf(tail, location, scale),
            at.law.functions.isf(tail, location, scale),
        )
        return at.interval(low, high, level, "adjusted quantiles")


class Regression(Model):
    """A lifetime regression: ``log(y) = X @ b + offset + sigma * e``.

    Parameters
    ----------
    y : array_like or Censored, shape (n,)
        Positive values. They may be censored in any way, and have `counts` and `entry` times.
    X, family
    sigma : array_like, sparse matrix or data frame, shape (n, m), optional
        The covariates of log(sigma), with their own intercept column. By default it is constant.
    offset : array_like, shape (n,), optional
        A known part of the location.
    nan_policy

    See Also
    --------
    pigcore.lifetimes.fit : Fit a family without covariates.
    pigcore.ig.Regression : Regression for inverse Gaussian lifetimes.

    References
    ----------
    Lawless, "Statistical Models and Methods for Lifetime Data".

    Meeker and Escobar, "Statistical Methods for Reliability Data".

    Examples
    --------
    >>> hours = Censored.right([900, 700, 900, 310, 520, 150, 230], [1, 0, 1, 0, 0, 0, 0])
    >>> X = [[1, 1], [1, 1], [1, 1], [1, 2], [1, 2], [1, 3], [1, 3]]
    >>> Regression(hours, X).fit().params.round(2)
    array([ 7.78, -0.82, -1.62])
    """

    _law_type = LifetimeLaw

    def __init__(
        self,
        y: ArrayLike | Censored,
        X: Any,
        *,
        family: LogLocationFamily = "weibull",
        sigma: Any = None,
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        law, matrices = LifetimeLaw(family), {"X": X, "sigma": sigma}
        super().__init__(law, y, matrices, weights=None, offset=offset, nan_policy=nan_policy)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        family: LogLocationFamily = "weibull",
        censored: ArrayLike | str | None = None,
        high: ArrayLike | str | None = None,
        entry: ArrayLike | str | None = None,
        counts: ArrayLike | str | None = None,
        offset: ArrayLike | str | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> Self:
        """Make a model from ``"t ~ a + b"``, or ``"t ~ a + b | c"`` with a submodel for sigma.

        Parameters
        ----------
        formula, data, family, censored, high, entry, counts, offset, nan_policy

        Returns
        -------
        Regression
            The model, ready to `fit`.
        """
        options = {"censored": censored, "high": high, "entry": entry, "counts": counts}
        return cls._from_formula(
            formula, data, {"family": family}, nan_policy, offset=offset, **options
        )

    @property
    def family(self) -> str:
        """The name of the law."""
        return self._estimation.law.options["family"]

    def fit(
        self, *, cov_type: CovType = "nonrobust", groups: Any = None, max_iter: int | None = None
    ) -> RegressionResults:
        """Find the maximum-likelihood estimates. No starting values are needed.

        Parameters
        ----------
        cov_type, groups, max_iter

        Returns
        -------
        RegressionResults
            The estimates, with their tests, predictions and intervals.

        See Also
        --------
        pigcore.lifetimes.RegressionResults.predict : Describe the fitted law at new rows.

        References
        ----------
        Lawless, "Statistical Models and Methods for Lifetime Data".
        """
        estimation = self._estimation.using("newton", max_iter)
        estimate, design = estimation.maximise(), estimation.design
        if "sigma" in design.given:
            # A row whose log(sigma) is below `least` counts as fitted exactly. The threshold is
            # higher without convergence, since rounding stalls the solver long before sigma is 0.
            least = -30 if estimate.converged else -15
            log_sigma = estimation.linear(estimate)["sigma"]
            estimation.likelihoods[0].refuse_singled_out(log_sigma < least)
        if (caveat := review(design, estimation.mean_linear(estimate), estimate)) is None:
            warn_unconverged(estimate.converged, "Raise max_iter, or simplify the model.")
        if estimate.multimodal:
            warn(f"{MULTIMODAL} Simplify the model, or add rows.")
        found = make_result(
            RegressionResults,
            (),
            cov_type="nonrobust",
            model=self,
            method="newton",
            param_names=design.parameter_names(),
            llf=estimate.loglik,
            converged=estimate.converged and estimate.limit is None,
            n_iter=estimate.n_iter,
            on_boundary=estimate.on_boundary,
            _params=estimate.params,
            _cov_root=Deferred(estimation.covariance_root, estimate)
            if has_errors(estimate)
            else np.full((len(estimate.coefficients),) * 2, np.nan),
            _df=math.inf,
            _caveat=caveat,
            _estimate=estimate,
            _estimation=estimation,
        )
        return found._with_covariance(cov_type, groups)
