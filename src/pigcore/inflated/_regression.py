"""Regression for proportions with exact zeros and ones.

An *interior* value is one strictly between 0 and 1.
"""

import math
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.inference import small_samples
from pigcore._common.input.sampling import draw_key
from pigcore._common.output.results import Deferred, Interval, NestedModelResult, annotate, result
from pigcore._common.types import Floats, NanPolicy, Seed
from pigcore._common.warnings import warn, warn_unconverged
from pigcore._regression.fitting.estimation import Estimation, joined
from pigcore._regression.fitting.likelihood import DEFAULT_MAX_ITER
from pigcore._regression.inference.results import Results
from pigcore._regression.inference.robust import CovType
from pigcore._regression.model import Model
from pigcore.inflated._functions import ppf
from pigcore.inflated._likelihood_ratio import ADVICE
from pigcore.inflated._regression_law import InflatedLaw, masses
from pigcore.pig import _regression as pig
from pigcore.pig._fit import Method
from pigcore.pig._prediction import ProportionPrediction
from pigcore.pig._regression import Link, review

UNDETERMINED = (
    "Some levels have no value strictly between 0 and 1, so the data do not determine these "
    "coefficients, which are NaN: {}. Tests count only the combinations that they do determine."
)
SEPARATED = (
    "The inflation terms separate the data: in some rows a 0, a 1 or an interior value has the "
    "probability 0. These coefficients run off to infinity: {}. The others, the predictions and "
    "lr_test hold at that limit."
)
Which = Literal["mean", "p0", "p1", "eta", "linear", "precision", "variance", "quantile"]
PARAMETERS = pig.PARAMETERS | parameters("""
    inflation : array_like or data frame, optional
        The new rows of the inflation submodel, unless `X` is a frame that holds them.
""")


class InflatedPrediction(ProportionPrediction):
    kinds = (*ProportionPrediction.kinds, "p0", "p1", "eta")
    from_one_predictor = "linear", "eta"
    from_mean_predictors = "mean", "p0", "p1"

    def quantity(self, which: str) -> Floats:
        if which in ("p0", "p1"):
            return masses(self.linear)[int(which[1])]
        return (
            self.law.link.mean(self.linear["mean"]) if which == "eta" else super().quantity(which)
        )

    def on_link_scale(self, cov_root: Floats) -> tuple[Floats, Floats]:
        """The link of the overall mean, and its standard error by the delta method.

        A mean of exactly 0 or 1 has the standard error 0.
        """
        error, link = self.error(cov_root, self.law.slopes(self.linear)), self.law.link
        centre = link.linearise(np.clip(self.mean(), 1e-100, 1 - 2**-53))
        return centre, np.minimum(error / link.slope(centre), 1e100)

    def tail_quantiles(self, tail: Floats) -> tuple[Floats, Floats]:
        theta1, theta2, zero, one = self.parameters()
        return ppf(tail, theta1, theta2, zero, one), 1 - ppf(tail, theta2, theta1, one, zero)


@result
class RegressionResults(Results):
    """A fitted inflated regression, with the names of `pig.RegressionResults`.

    Attributes
    ----------
    params, param_names
        The coefficients of the interior mean, of log(phi), and of the log odds of a 0 and of a 1
        against an interior value. If 0 or 1 never occurs, its log odds have no coefficients. Those
        that rest on a factor level with no interior value are NaN.
    fittedvalues, resid, resid_pearson
        These refer to the overall mean and variance.
    resid_quantile
        Randomized quantile residuals, always with the same draws. See `quantile_residuals`.
    separated
        Whether some inflation coefficients are infinite. If so, `converged` is False.
    """

    separated: bool

    _prediction_type = InflatedPrediction

    @property
    def _mean_law(self) -> Any:
        return InflatedLaw(self.model.link).interior

    def _advice(self) -> str | None:
        notes = [
            note.format(f"{', '.join(np.array(self.param_names)[marks]):.300}")
            for note, marks in (
                (SEPARATED, np.isinf(self._params)),
                (UNDETERMINED, np.isnan(self._params)),
            )
            if marks.any()
        ]
        return " ".join(notes) or None

    def _summary_fields(self) -> dict[str, str]:
        response = self._estimation.design.response
        counts = (response.counted(response.y == end).sum() for end in (0, 1))
        return {"LL-Null": f"{self.llnull:.3f}", "Zeros, ones": "{:.12g}, {:.12g}".format(*counts)}

    def _test_against(self, null: Estimation, *resampling: Any) -> NestedModelResult:
        found = super()._test_against(null, *resampling)
        is_small = found.n_resamples is None and small_samples.advice(
            self.nobs, self._estimation.size
        )
        return annotate(found, note=ADVICE if is_small else None)

    def quantile_residuals(self, *, rng: Seed = None) -> Any:
        """Normal scores of the fitted cdf, where a 0 or a 1 takes a random place in its jump.

        They are standard normal if the model is right.

        Parameters
        ----------
        rng

        Returns
        -------
        ndarray or Series
            A residual for each row used.

        References
        ----------
        Dunn and Smyth, "Randomized quantile residuals".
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
        X
        which : {"mean", "p0", "p1", "eta", "linear", "precision", "variance", "quantile"}
            The overall mean; the mass at 0 or at 1; the interior mean, its linear predictor or
            phi; or the overall variance or quantiles.
        q, precision, inflation, offset, nan_policy

        Returns
        -------
        ndarray, Series or DataFrame
            A value for each row, or for a list `q` a row of quantiles.
        """
        check.choice(which, "which", self._prediction_type.kinds)
        given = {"precision": precision, "inflation": inflation, "offset": offset}
        return self._at(X, which, nan_policy, **given).predicted(which, q)

    def mean_interval(
        self,
        X: Any = None,
        *,
        inflation: Any = None,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> Interval:
        """A Wald confidence interval for each row's overall mean, formed on the link's scale.

        Parameters
        ----------
        X, inflation, offset, confidence_level, nan_policy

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
        Ospina and Ferrari, "A general class of zero-or-one inflated beta regression models".
        """
        level, given = check.level(confidence_level), {"inflation": inflation, "offset": offset}
        at = self._at(X, "mean", nan_policy, **given)
        return at.mean_interval(self._cov_root, self._critical(level), level)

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
        """An approximate interval for a new response at each row. An end may be 0 or 1.

        Its ends are quantiles of the fitted law, moved outward to allow for the error of the
        estimates by the amount that is exact for a normal linear model.

        Parameters
        ----------
        X, precision, inflation, offset, confidence_level, nan_policy

        Returns
        -------
        Interval
            Its `low` and `high` have a value for each row.

        See Also
        --------
        predict : Quantiles of the fitted law, with no such allowance.
        mean_interval : An interval for the overall mean.

        References
        ----------
        Seber and Lee, "Linear Regression Analysis".
        """
        level = check.level(confidence_level)
        given = {"precision": precision, "inflation": inflation, "offset": offset}
        at = self._at(X, "quantile", nan_policy, **given)
        return at.prediction_interval(self._cov_root, level, False)


class Regression(Model):
    """A PIG regression of the interior values, beside a multinomial logit of the zeros and ones.

    Interior values lie strictly between 0 and 1. The log odds of a 0 against an interior value are
    ``inflation @ g0``, and likewise for a 1.

    Parameters
    ----------
    y : array_like, shape (n,)
        Proportions from 0 to 1.
    X : array_like, sparse matrix or data frame, shape (n, p)
        The covariates of the interior mean eta, in any units. It holds its own intercept column.
    precision : array_like, sparse matrix or data frame, shape (n, m), optional
        The covariates of log(phi), with their own intercept column. By default phi is constant.
    inflation : array_like, sparse matrix or data frame, shape (n, r), optional
        The covariates of both log odds, with their own intercept column. By default the masses
        are constant.
    link, weights
    offset : array_like, shape (n,), optional
        A known part of the interior mean's linear predictor.
    nan_policy

    See Also
    --------
    Regression.from_formula : Make the model from a formula and a table.
    pigcore.pig.Regression : The model for responses with no zeros or ones.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Ospina and Ferrari, "A general class of zero-or-one inflated beta regression models".

    Examples
    --------
    >>> y = [0, 0.12, 0.21, 0.24, 0.41, 0.45, 0.66, 1]
    >>> X = [[1, x] for x in range(8)]
    >>> Regression(y, X).fit().params.round(2)
    array([-2.46,  0.5 ,  5.3 , -1.79, -1.79])
    """

    _law_type = InflatedLaw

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
        law, matrices = InflatedLaw(link), {"X": X, "precision": precision, "inflation": inflation}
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
        """Make a model from ``"y ~ mean | precision | inflation"``.

        The last two parts are optional. For inflation terms with a constant precision, write
        ``"y ~ a | 1 | b"``.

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
        cov_type: CovType = "nonrobust",
        groups: Any = None,
        max_iter: int | None = None,
    ) -> RegressionResults:
        """Find the maximum-likelihood estimates. No starting values are needed.

        If the inflation terms separate the data, some coefficients are infinite. The fit is then
        that limit, with `separated` set and a `pigcore.ConvergenceWarning`.

        Parameters
        ----------
        method : {"newton", "mm"}
            The algorithm for the interior values: safeguarded Newton, or MM with Barzilai-Borwein
            gradient steps, which is slower. The multinomial logit always uses Newton's method.
        cov_type, groups
        max_iter : int, optional
            The most steps for the interior values: by default 500 for Newton and 20,000 for MM. A
            fit that runs out of steps has ``converged=False`` and gives a
            `pigcore.ConvergenceWarning`.

        Returns
        -------
        RegressionResults
            The estimates, with methods for tests, intervals and predictions.

        See Also
        --------
        pigcore.inflated.RegressionResults.lr_test : Compare the fit with a smaller model.
        pigcore.inflated.fit : Fit a sample with no covariates.

        References
        ----------
        Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

        Ospina and Ferrari, "A general class of zero-or-one inflated beta regression models".
        """
        check.choice(method, "method", DEFAULT_MAX_ITER)
        estimation = self._estimation.using(method, max_iter)
        interior, ends = (likelihood.maximise() for likelihood in estimation.likelihoods)
        review(estimation.likelihoods[0], interior)
        warn_unconverged(ends.converged, "Simplify the inflation submodel.")
        estimate = joined([interior, ends])
        found = RegressionResults(
            separated=ends.on_boundary,
            model=self,
            method=method,
            param_names=estimation.design.parameter_names(),
            llf=estimate.loglik,
            converged=estimate.converged and not ends.on_boundary,
            n_iter=estimate.n_iter,
            _params=estimate.params,
            _cov_root=Deferred(estimation.covariance_root, estimate),
            _df=math.inf,
            _caveat=None,
            _estimate=estimate,
            _estimation=estimation,
        )
        if estimate.limit is not None:
            warn(f"{found._advice()}{' See `separated`.' * found.separated}")
        return found._with_covariance(cov_type, groups)
