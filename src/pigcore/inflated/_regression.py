"""Regression for proportions with exact zeros and ones."""

import math
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.inference import small_samples
from pigcore._common.input.sampling import draw_key
from pigcore._common.output.results import Deferred, Interval, NestedModelResult, annotate, result
from pigcore._common.types import Floats, NanPolicy, Seed
from pigcore._common.warnings import warn, warn_unconverged
from pigcore._regression.fitting.estimation import Estimation, joined
from pigcore._regression.fitting.likelihood import DEFAULT_MAX_ITER
from pigcore._regression.inference.prediction import KINDS
from pigcore._regression.inference.results import Results
from pigcore._regression.inference.robust import CovType
from pigcore._regression.model import Model
from pigcore.inflated._functions import ppf
from pigcore.inflated._likelihood_ratio import ADVICE
from pigcore.inflated._regression_law import InflatedLaw, masses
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


class InflatedPrediction(ProportionPrediction):
    def quantity(self, which: str) -> Floats:
        if which in ("p0", "p1"):
            return masses(self.linear)[int(which[1])]
        return (
            self.law.link.mean(self.linear["mean"]) if which == "eta" else super().quantity(which)
        )

    def on_link_scale(self, cov_root: Floats) -> tuple[Floats, Floats]:
        """By the delta method. A mean of exactly 0 or 1 has no error."""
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
        against an interior value. An end that never occurs has none. Those that rest on a level
        with no interior value are NaN.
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
        """An interval for each row's overall mean: Wald's, on the link's scale. See `predict`."""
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
        """An approximate interval for a new response, as in `pig`. An end may be 0 or 1."""
        level = check.level(confidence_level)
        given = {"precision": precision, "inflation": inflation, "offset": offset}
        at = self._at(X, "quantile", nan_policy, **given)
        return at.prediction_interval(self._cov_root, level, False)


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
        """Make a model from ``"y ~ mean | precision | inflation"``, of which the last two may go.

        For inflation terms with a constant precision, write ``"y ~ a | 1 | b"``. The rest is as in
        `pig.Regression.from_formula`.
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
        """Find the maximum-likelihood estimates. The options are those of `pig.Regression.fit`.

        Under separation the fit is its limit, with `separated` set and a `ConvergenceWarning`.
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
