"""A fitted IG regression: its residuals, tests, predictions and intervals."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.inference import small_samples
from pigcore._common.inference.bounds import QuantileInterval, SurvivalInterval
from pigcore._common.output.results import (
    Interval,
    NestedModelResult,
    Private,
    SignificanceResult,
    annotate,
    private,
    result,
)
from pigcore._common.types import Alternative, ArrayOrSeries, Floats, NanPolicy
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import Refits
from pigcore._regression.inference.estimates import read_level
from pigcore._regression.inference.lifetime_prediction import LifetimePrediction
from pigcore._regression.inference.lifetime_results import (
    INTERVAL_PARAMETERS,
    IntervalMethod,
    LifetimeResults,
)
from pigcore.ig import _exact
from pigcore.ig._exact_regression.pairs import calibration_estimate, read_replicates
from pigcore.ig._regression.anova import (
    AnovaResult,
    analysis_of_deviance,
    error_term,
    f_test,
    min_deviance,
)
from pigcore.ig._regression.estimators import refit_errors
from pigcore.ig._regression.known_lam import with_known_lam
from pigcore.ig._regression.profile import profile_intervals
from pigcore.ig._regression.starts import line_covariate

PARAMETERS = INTERVAL_PARAMETERS | parameters("""
    shape : array_like or data frame, optional
        The new rows of the shape submodel, unless `X` is a frame that holds them.
    weights : array_like, optional
        The weights of the new rows, which do not affect their means. If the model's weights were
        named as a column that `X` has too, that is used. Otherwise they are 1 by default, with a
        warning if the model has other weights.
""")


class PositivePrediction(LifetimePrediction):
    kinds = (*LifetimePrediction.kinds, "shape")

    def wald_interval(self, half_width: Floats, level: float) -> Interval:
        """The interval for the mean that has this half width on the scale of the predictor."""
        link, linear = self.law.link, np.where(np.isnan(self.mean()), np.nan, self.linear["mean"])
        low, high = linear - half_width, linear + half_width
        if link.power > 0:
            return self.interval(np.maximum(low, 0), high, level, "wald")
        if link.power < 0:
            low, high = high, np.maximum(low, 0)
        return self.interval(link.mean(low), link.mean(high), level, "wald")

    def quantity(self, which: str) -> Floats:
        """Each row's shape, which is the only quantity that the IG law adds to the shared ones."""
        mean, shape = self.parameters()
        return np.where(np.isnan(mean), np.nan, shape)


@result
class RegressionResults(LifetimeResults):
    """A fitted IG regression, with statsmodels' names.

    Values come as pandas objects if the data did (or from a formula), and otherwise as arrays.

    Attributes
    ----------
    params, param_names
        The mean's coefficients, then those of any submodel for log(lam), whose names start with
        ``"shape"``.
    lam
        The shape: a row has ``lam * weight * mu**shape_power``. It is ``nobs / deviance``, except
        that modified least squares takes it from the replicates. It and `scale` are NaN with a
        shape submodel: use ``predict(which="shape")``. A `lam` that was passed to `fit` stays.
    lam_se
        Its standard error, from the observed information.
    scale
        The estimate of 1/lam behind the standard errors; for the MLE, ``deviance / df_resid``,
        or `pearson_chi2` over the same if the fit asked for it.
    bse, tvalues, pvalues
        Standard errors, and Wald tests against Student's t, or the normal law for a known `lam`.
        They are approximate.
    llf, llnull, aic, bic, prsquared, deviance, pearson_chi2, nobs, df_resid
        The log-likelihood, that with an intercept alone, and measures of fit.
    fittedvalues, resid, resid_pearson, resid_deviance, resid_quantile
        One value for each row used. The last three have a variance near 1.
    on_boundary
        Whether some fitted means are infinite, as they can be under the inverse link or censoring.
    cov_type
        The kind of covariance behind `bse` and every Wald result.
    converged, n_iter, method, model
        Whether the estimates were found, after how many steps (0 for a closed form), by which
        estimator, and for which model.
    """

    lam: float
    scale: float
    on_boundary: bool
    _is_lam_known: Private[bool] = private(default=False)

    _prediction_type = PositivePrediction

    def _restore(self, data: dict[str, Any]) -> None:
        super()._restore(data)
        if self._is_lam_known:
            free = self._estimation
            vars(self)["_estimation"] = free.on(with_known_lam(free.design, self.lam))

    @property
    def lam_se(self) -> float:
        """The standard error of `lam`, which is 0 if that is known.

        It is NaN with a shape submodel, whose errors are in `bse`, and with a robust `cov_type`.
        For a robust error, fit a submodel that is an intercept, as in ``"y ~ x | 1"``.
        """
        if self._is_lam_known:
            return 0.0
        if self._has_submodel or self.cov_type != "nonrobust" or not self._has_errors:
            return math.nan
        if self.method == "mls":
            return self.lam * math.sqrt(2 / self._df)
        is_complete = self._estimation.design.response.bounds is None
        if self.method != "mle" or (is_complete and not self._law.shape_power):
            return self.lam * math.sqrt(2 / self.nobs)
        root = self._estimation.covariance_root(self._estimate)
        return self.lam * float(np.linalg.norm(root[-1]))

    @property
    def _law(self) -> Any:
        return self._estimation.law

    @property
    def _has_submodel(self) -> bool:
        return "shape" in self._estimation.design.given

    @property
    def _joint_root(self) -> Floats:
        """Without a submodel lam is not among `params`, so the observed information is used."""
        if self._has_submodel or self._is_lam_known:
            return self._cov_root
        if self.cov_type != "nonrobust":
            raise ValueError(
                f"Wald's interval needs the error of lam, which cov_type={self.cov_type!r} gives "
                'only with a shape submodel. Add one that is an intercept, as in "y ~ x | 1".'
            )
        return self._estimation.covariance_root(self._estimate, math.sqrt(self.scale * self.lam))

    @property
    def _uses_pearson(self) -> bool:
        """Whether `scale` is from Pearson's statistic, which is not stored as an option."""
        if self.method != "mle" or math.isinf(self._df):
            return False
        return not math.isclose(self.scale * self.lam, self.nobs / self.df_resid, rel_tol=1e-12)

    def _fit_options(self) -> dict[str, Any]:
        scale = "pearson" if self._uses_pearson else "deviance"
        return super()._fit_options() | {
            "scale": scale,
            "lam": self.lam if self._is_lam_known else None,
        }

    def _refit_errors(
        self, estimation: Estimation, y: Floats, fits: Refits
    ) -> tuple[Floats, Floats]:
        return refit_errors(estimation, y, fits, self._uses_pearson)

    def _require_one_shape(self, what: str) -> None:
        self._require_complete(what)
        if self._has_submodel:
            raise ValueError(
                f"{what} needs a common lam, but the model has a shape submodel. Use lr_test."
            )

    def _unit_deviances(self) -> Floats:
        (likelihood,), linear = (
            self._estimation.likelihoods,
            self._estimation.linear(self._estimate),
        )
        return likelihood.fitted_rows(likelihood.response.y, linear["mean"]).deviances

    @property
    def deviance(self) -> float:
        """The sum of ``weight * mu**shape_power * (y - mu)**2 / (mu**2 * y)``."""
        self._require_one_shape("deviance")
        return float(self._estimation.design.response.counted(self._unit_deviances()).sum())

    @property
    def pearson_chi2(self) -> float:
        """Pearson's statistic: the sum of ``weight * mu**shape_power * (y - mu)**2 / mu**3``."""
        self._require_one_shape("pearson_chi2")
        squares = np.asarray(self.resid_pearson) ** 2
        return float(self._estimation.design.response.counted(squares).sum()) / self.lam

    @property
    def resid_deviance(self) -> ArrayOrSeries:
        """Signed roots of the rows' deviances times `lam`: their squares are chi-square(1)."""
        signs = np.asarray(self.resid)
        lam = (
            np.exp(self._estimation.linear(self._estimate)["shape"])
            if self._has_submodel
            else self.lam
        )
        sizes = np.sqrt(lam * self._unit_deviances())
        return self._estimation.design.labelled(np.copysign(sizes, signs))

    def _test_against(self, null: Estimation, *resampling: Any) -> NestedModelResult:
        found = super()._test_against(null, *resampling)
        if self._is_lam_known:  # The chi-square law is then nearly exact.
            return found
        is_small = found.n_resamples is None and small_samples.advice(
            self.nobs, self._estimation.size
        )
        advice = (
            "In so small a sample this overstates the evidence: "
            f"{'use f_test, or ' * (not self._has_submodel)}pass n_resamples."
        )
        is_complete = self._estimation.design.response.bounds is None
        return annotate(found, note=advice if is_small and is_complete else None)

    def _displacements(self, leverage: Floats) -> Floats:
        """The numerators of Cook's distances.

        With a common lam, they have the closed form of a generalised linear model, with Pearson's
        dispersion unless lam is known.
        """
        if self._has_submodel:
            return super()._displacements(leverage)
        squares = self._estimation.design.response.counted(np.asarray(self.resid_pearson) ** 2)
        return squares * leverage * (1 if self._is_lam_known else self.df_resid / squares.sum())

    def _summary_fields(self) -> dict[str, str]:
        label = "Shape (known)" if self._is_lam_known else "Shape (lam)"
        shape = {} if self._has_submodel else {label: f"{self.lam:.5g}"}
        return shape | {"Shape power": f"{self._law.shape_power:g}"}

    def conf_int(
        self,
        alpha: float | None = None,
        *,
        confidence_level: float = 0.95,
        method: Literal["wald", "profile"] = "wald",
    ) -> Any:
        """Intervals, a row of (low, high) for each parameter.

        Parameters
        ----------
        alpha : float, optional
            The level as statsmodels takes it, which is ``1 - confidence_level``.
        confidence_level
        method : {"wald", "profile"}
            Profile intervals invert `f_test`, and cover better in small, skewed samples. With
            censoring, a shape submodel or a known `lam` they invert the chi-square test of
            `lr_test`. An end may be infinite.

        Returns
        -------
        ndarray or pandas.DataFrame
            The lower and the upper ends in two columns, in the order of `param_names`.

        See Also
        --------
        pigcore.ig.RegressionResults.f_test : The test that the profile intervals invert.
        pigcore.ig.RegressionResults.wald_test : The test that the Wald intervals invert.

        References
        ----------
        Woldie, "Inverse Gaussian regression models".
        """
        check.choice(method, "method", ("wald", "profile"))
        if method == "wald":
            return super().conf_int(alpha, confidence_level=confidence_level)
        level = read_level(alpha, confidence_level)
        self._require_mle("A profile interval")
        self._require_inference()
        self._warn_if_robust("A profile interval")
        return self._by_name(
            profile_intervals(self._estimation, self._estimate, self._errors, level)
        )

    def f_test(self, terms: Any) -> SignificanceResult:
        """Test whether some coefficients are all 0, by the F form of the likelihood ratio.

        The statistic is ``(exp(LR/n) - 1) (n - p) / d`` for d of the p coefficients, which with a
        common shape is the usual ratio of deviances. It keeps its size in small samples far better
        than the chi-square p-value of `lr_test`. With a known `lam` it is ``LR / d``, and its
        second degrees of freedom are infinite, so the two tests are one.

        Parameters
        ----------
        terms : str, int, or a list of them
            Names in `param_names`, positions in `params`, or terms of the formula, which stand for
            all their columns.

        Returns
        -------
        SignificanceResult
            The statistic, with ``df = (d, n - p)``, and its p-value.

        See Also
        --------
        pigcore.ig.RegressionResults.lr_test : The likelihood-ratio test, with a bootstrap.
        pigcore.ig.RegressionResults.anova : An F test for each term in turn.

        References
        ----------
        Fries and Bhattacharyya, "Analysis of two factor life tests under an inverse Gaussian
        model".

        Woldie, "Inverse Gaussian regression models".
        """
        self._require_deviances("f_test")
        null = self._without(terms)
        residual, df = min_deviance(self._estimation), self._estimation.size - null.size
        error = error_term(self._estimation, residual, int(self.df_resid))
        return f_test(min_deviance(null) - residual, df, error)

    def anova(self) -> AnovaResult:
        """The analysis of reciprocals (inverse link) or of deviance (other links), term by term.

        It has F tests of the terms in order, and of lack of fit where rows are replicated.

        Returns
        -------
        AnovaResult
            A table with a row for each term, then for the residual and any parts of it.

        See Also
        --------
        pigcore.ig.RegressionResults.f_test : The test of some terms, given all the others.

        References
        ----------
        Tweedie, "Statistical properties of inverse Gaussian distributions I".

        Fries and Bhattacharyya, "Analysis of two factor life tests under an inverse Gaussian
        model".
        """
        self._require_deviances("anova")
        if self._law.shape_power:
            raise ValueError(
                f"anova needs shape_power=0, but it is {self._law.shape_power:g}, and then the "
                "deviances do not add up. Use f_test for each term."
            )
        if self._estimation.design.response.frequencies is not None:
            raise ValueError("anova needs a row for each unit, but y has `counts`. Use f_test.")
        return analysis_of_deviance(self._estimation)

    def _require_deviances(self, what: str) -> None:
        self._require_one_shape(what)
        if self.method != "root":
            self._require_mle(what)
        self._warn_if_robust(what)
        self._require_inference()

    def predict(
        self,
        X: Any = None,
        *,
        which: Literal["mean", "linear", "shape", "variance", "quantile"] = "mean",
        q: ArrayLike | None = None,
        shape: Any = None,
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy | None = None,
    ) -> Any:
        """Describe the fitted law of each row. Outside the link's domain it is NaN, with a warning.

        Parameters
        ----------
        X
        which : {"mean", "linear", "shape", "variance", "quantile"}
            The mean, its linear predictor, the row's own shape, the variance, or quantiles at `q`.
        q, shape, weights, offset, nan_policy

        Returns
        -------
        ndarray, pandas.Series or pandas.DataFrame
            A value for each row, with a column for each probability if `q` is a list.
        """
        check.choice(which, "which", self._prediction_type.kinds)
        at = self._at(X, which, nan_policy, shape=shape, weights=weights, offset=offset)
        return at.predicted(which, q)

    def quantile_interval(
        self,
        X: Any = None,
        p: ArrayLike = 0.5,
        *,
        method: IntervalMethod = "wald",
        alternative: Alternative = "two-sided",
        small_sample: bool = False,
        shape: Any = None,
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> QuantileInterval:
        """An interval for the time by which the share `p` of a row's units fails.

        Parameters
        ----------
        X, p, method, alternative, small_sample
        shape, weights, offset, confidence_level, nan_policy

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
            shape=shape,
            weights=weights,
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
        shape: Any = None,
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> SurvivalInterval:
        """An interval for a row's reliability: its chance of outliving the time `t`.

        Parameters
        ----------
        X, t, method, alternative, small_sample
        shape, weights, offset, confidence_level, nan_policy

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
            shape=shape,
            weights=weights,
            offset=offset,
        )

    def distribution(
        self,
        X: Any = None,
        *,
        shape: Any = None,
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy | None = None,
    ) -> Any:
        """The rows' fitted laws, for their densities, tails, quantiles or draws.

        Parameters
        ----------
        X, shape, weights, offset, nan_policy

        Returns
        -------
        frozen scipy.stats distribution
            Its parameters are arrays with a value for each row.
        """
        return self._distribution(X, nan_policy, shape=shape, weights=weights, offset=offset)

    def calibration_estimate(self, y0: ArrayLike) -> Any:
        """For a line, the unknown x that gave the responses `y0`: where it meets their mean.

        The model must have an intercept, one other column and no offset.

        Parameters
        ----------
        y0 : array_like
            One or more positive responses at the same unknown x. Axes after the first make a batch.

        Returns
        -------
        float or ndarray
            The estimate, on the scale of that column. It is infinite or NaN if the line is flat.
        """
        design, j = self._estimation.design, line_covariate(self._estimation.design)
        if j is None or design.mean.offset is not None:
            raise ValueError(
                "calibration_estimate needs an intercept, one covariate and no offset, but the "
                f"columns are {', '.join(design.mean.names):.200}. With no intercept, see "
                "OriginRegression."
            )
        linear = self._law.link.linearise(np.atleast_1d(read_replicates(y0, ())[1]))
        intercept = self._params[1 - j] * design.mean.columns.column(1 - j)[0]
        return calibration_estimate(linear.reshape(np.shape(y0)[1:]), intercept, self._params[j])

    def mean_interval(
        self,
        X: Any = None,
        *,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> Interval:
        """An approximate interval for the mean of each row, which may be unbounded.

        Parameters
        ----------
        X, offset, confidence_level, nan_policy

        Returns
        -------
        Interval
            The ends for each row. Under the identity link they invert an IG pivot. Under the other
            links they are those of the Wald interval for the linear predictor, transformed.

        See Also
        --------
        pigcore.ig.RegressionResults.predict : The fitted means.
        pigcore.ig.RegressionResults.prediction_interval : The interval for a new response.

        References
        ----------
        Woldie, "Inverse Gaussian regression models".
        """
        level = check.level(confidence_level)
        self._require_errors()
        at, link = self._at(X, "mean", nan_policy, offset=offset), self._law.link
        half_width = self._critical(level) * at.error(self._cov_root)
        if link.power > 0:
            mean = at.mean()
            low, high = _exact.interval(mean, c2=(half_width / mean) ** 2)
            return at.interval(low, high, level, "pivot")
        return at.wald_interval(half_width, level)

    def prediction_interval(
        self,
        X: Any = None,
        *,
        shape: Any = None,
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> Interval:
        """An approximate interval for each row's next response, which may be unbounded.

        Parameters
        ----------
        X, shape, weights, offset, confidence_level, nan_policy

        Returns
        -------
        Interval
            The ends for each row. They allow for the error in the fitted mean.

        See Also
        --------
        pigcore.ig.RegressionResults.predict : Quantiles of the fitted law.
        pigcore.ig.RegressionResults.mean_interval : The interval for the mean.

        References
        ----------
        Chhikara and Guttman, "Prediction limits for the inverse Gaussian distribution".

        Woldie, "Inverse Gaussian regression models".
        """
        level = check.level(confidence_level)
        self._require_errors()
        at = self._at(X, "quantile", nan_policy, shape=shape, weights=weights, offset=offset)
        mean, critical = at.mean(), self._critical(level) ** 2
        inflation = 1 if self._has_submodel else self.scale * self.lam
        c1 = critical * inflation * mean / at.parameters()[1]
        c2 = critical * (at.error(self._cov_root) * self._law.dlog_mean(at.linear["mean"])) ** 2
        low, high = _exact.interval(mean, c1=c1, c2=c2)
        return at.interval(low, np.where(np.isnan(mean), np.nan, high), level, "pivot")
