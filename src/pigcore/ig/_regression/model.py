"""Regression for positive data: the mean of an IG law depends on covariates."""

import math
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.input.censored import Censored
from pigcore._common.output.results import make_result
from pigcore._common.types import NanPolicy
from pigcore._kernels.regression.elementary import exp
from pigcore._regression.design.design import Design
from pigcore._regression.inference.robust import CovType
from pigcore._regression.model import Model
from pigcore.ig._regression.estimators import ESTIMATORS, estimate_at_known_lam, maximum_likelihood
from pigcore.ig._regression.known_lam import with_known_lam
from pigcore.ig._regression.law import PositiveLaw
from pigcore.ig._regression.results import RegressionResults

PARAMETERS = parameters("""
    link : {"log", "identity", "inverse", "inverse_squared"}
        The linear predictor is log(mu), mu, 1/mu or 1/mu**2.
    shape_power : float
        The power q, from 0 to 3, which makes the variance ``mu**(3 - q) / (lam * weight)``. 0 is
        the usual generalised linear model, and 1 gives a constant coefficient of variation.
""")

Link = Literal["log", "identity", "inverse", "inverse_squared"]
Method = Literal["mle", "root", "mls", "nls", "davis1", "davis2", "ols"]


class Regression(Model):
    """An IG regression: ``link(mu) = X @ b + offset``, with shape ``lam * weight * mu**q``.

    Parameters
    ----------
    y : array_like or Censored, shape (n,)
        Positive values. If some are censored, the errors come from the observed information and
        the normal law, and what rests on residuals or deviances is refused. It may have `counts`
        and `entry` times.
    X
    shape : array_like, sparse matrix or data frame, shape (n, m), optional
        The covariates of log(lam), with their own intercept column. By default lam is constant.
        With a submodel, the errors come from the observed information and the normal law.
    link, shape_power
    weights : array_like, shape (n,), optional
        Known multiples of the shape, as for a mean of that many observations (``var_weights`` in
        statsmodels). A row with weight 0 is left out.
    offset, nan_policy

    See Also
    --------
    OriginRegression : A line through the origin, with exact inference.
    GroupMeans : A mean for each group, with exact inference.
    pigcore.lifetimes.Regression : Regression for other lifetime families.

    References
    ----------
    Woldie, "Inverse Gaussian regression models".

    Fries and Bhattacharyya, "Analysis of two factor life tests under an inverse Gaussian model".

    Examples
    --------
    >>> X = [[1, 1], [1, 2], [1, 3], [1, 4], [1, 5]]
    >>> Regression([1, 2, 3, 10, 4], X, link="inverse_squared").fit().params.round(6)
    array([ 0.262418, -0.049667])
    """

    _law_type = PositiveLaw

    def __init__(
        self,
        y: ArrayLike | Censored,
        X: Any,
        *,
        shape: Any = None,
        link: Link = "log",
        shape_power: float = 0,
        weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        law, matrices = PositiveLaw(link, shape_power), {"X": X, "shape": shape}
        super().__init__(law, y, matrices, weights=weights, offset=offset, nan_policy=nan_policy)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        link: Link = "log",
        shape_power: float = 0,
        weights: ArrayLike | str | None = None,
        offset: ArrayLike | str | None = None,
        censored: ArrayLike | str | None = None,
        high: ArrayLike | str | None = None,
        entry: ArrayLike | str | None = None,
        counts: ArrayLike | str | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> Self:
        """Make a model from ``"time ~ poison + treat"``, or ``"y ~ a | b"`` with a shape submodel.

        Parameters
        ----------
        formula, data, link, shape_power
        weights : array_like or str, optional
            Known multiples of the shape, or the name of that column. A row with weight 0 is left
            out.
        offset, censored, high, entry, counts, nan_policy

        Returns
        -------
        Regression
            The model, ready for `fit`.
        """
        options = {"weights": weights, "offset": offset, "censored": censored}
        options |= {"high": high, "entry": entry, "counts": counts}
        law = {"link": link, "shape_power": shape_power}
        return cls._from_formula(formula, data, law, nan_policy, **options)

    def fit(
        self,
        method: Method = "mle",
        *,
        lam: float | None = None,
        cov_type: CovType = "nonrobust",
        groups: Any = None,
        scale: Literal["deviance", "pearson"] = "deviance",
        max_iter: int | None = None,
    ) -> RegressionResults:
        """Estimate the coefficients and the shape. No starting values are needed.

        Parameters
        ----------
        method : str
            ``"mle"`` maximises the likelihood, and never leaves the link's domain. For the inverse
            link with ``shape_power=0`` there are also ``"root"``, the closed-form root of the
            score even where it gives a negative mean; ``"mls"``, modified least squares, which is
            unbiased and needs replicates; and ``"nls"``, nonlinear least squares. For a straight
            line there are the unbiased ``"davis1"``, ``"davis2"`` and ``"ols"``.
        lam : float, optional
            The shape, if it is known. Tests and intervals then use the normal and chi-square laws,
            and ``"mls"`` needs no replicates. Woldie's known k is ``1 / lam``, with
            ``shape_power=2``.
        cov_type, groups
        scale : {"deviance", "pearson"}
            The dispersion behind the standard errors is this statistic over `df_resid`. R and Stata
            use Pearson's, which needs only the variance to be right.
        max_iter : int, optional
            By default 500. A fit that runs out of steps has ``converged=False`` and gives a
            `ConvergenceWarning`.

        Returns
        -------
        RegressionResults
            The estimates, with methods for tests, intervals and predictions.

        See Also
        --------
        pigcore.ig.fit : The fit of one sample, with no covariates.

        References
        ----------
        Woldie, "Inverse Gaussian regression models".

        Davis, "Linear statistical inference as related to the inverse Gaussian distribution".
        """
        check.choice(method, "method", ("mle", *ESTIMATORS))
        check.choice(scale, "scale", ("deviance", "pearson"))
        estimation = self._estimation.using("newton", max_iter)
        has_submodel = "shape" in estimation.design.given
        if (method, scale) != ("mle", "deviance"):
            _require_plain_data(estimation.design, method, scale)
        free = estimation
        if lam is not None:
            lam = _read_lam(lam, has_submodel, scale)
            estimation = free.on(with_known_lam(free.design, lam))
        if method == "mle":
            fit = maximum_likelihood(estimation, scale)
        elif lam is None:
            fit = ESTIMATORS[method](estimation)
        else:
            fit = estimate_at_known_lam(method, free, estimation)
        estimate = fit.estimate
        names = free.design.parameter_names()[: None if has_submodel else -1]
        found = make_result(
            RegressionResults,
            (),
            cov_type="nonrobust",
            model=self,
            method=method,
            param_names=names,
            llf=estimate.loglik,
            converged=estimate.converged and estimate.limit is None,
            n_iter=estimate.n_iter,
            lam=math.nan if has_submodel else lam or float(exp(estimate.coefficients[-1])),
            scale=fit.scale,
            on_boundary=estimate.on_boundary,
            _is_lam_known=lam is not None,
            _params=estimate.params[: len(names)],
            _cov_root=np.full((len(names),) * 2, np.nan) if fit.root is None else fit.root,
            _df=fit.df,
            _caveat=fit.caveat,
            _estimate=estimate,
            _estimation=estimation,
        )
        return found._with_covariance(cov_type, groups)


def _read_lam(lam: Any, has_submodel: bool, scale: str) -> float:
    if has_submodel:
        raise ValueError(
            f"lam must be None for a model with a shape submodel, but it is {lam!r:.60}. If the "
            "rows' shapes are known, make the model with them as `weights`, and pass lam=1."
        )
    if scale != "deviance":
        raise ValueError(f"scale={scale!r} estimates 1/lam, but lam is given. Pass only one.")
    return check.scalar(check.positive(lam, "lam"), "lam")


def _require_plain_data(design: Design, method: str, scale: str) -> None:
    """Refuse the data for which only the default method and scale are defined."""
    response, option = design.response, f"{method=}" if method != "mle" else f"{scale=}"
    for applies, reason in (
        (
            response.bounds is not None,
            "complete data, but the response is censored or has `entry` times",
        ),
        ("shape" in design.given, "a common lam, but the model has a shape submodel"),
        (
            response.frequencies is not None and method != "mle",
            "a row for each unit, but y has `counts`",
        ),
    ):
        if applies:
            raise ValueError(f"{option} needs {reason}. Call fit() without it.")
    if method != "mle" and scale != "deviance":
        raise ValueError(f'scale={scale!r} needs method="mle", but it is {method!r}.')
