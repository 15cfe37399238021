"""The part of a regression's results that holds the fit, and gives Wald inference."""

from dataclasses import field
from typing import Any, ClassVar

import numpy as np

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.output.frames import tidy_frame
from pigcore._common.output.results import (
    Private,
    Result,
    SignificanceResult,
    annotate,
    deferrable,
    private,
    result,
)
from pigcore._common.types import ArrayOrSeries, Floats, Ints
from pigcore._kernels.regression.elementary import standard_errors
from pigcore._regression import docstrings
from pigcore._regression.design.design import with_index
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import Estimate
from pigcore._regression.fitting.limits import Limit
from pigcore._regression.inference import wald

PARAMETERS = parameters("""
    alpha : float, optional
        The level as statsmodels takes it, ``1 - confidence_level``. Give only one of the two.
""")


@deferrable("_cov_root")
@result
class Estimates(Result):
    """A fitted regression. Values come as pandas objects if the data did, and else as arrays.

    `_cov_root` times its transpose is the covariance. `_df` is the degrees of freedom of the t law
    behind Wald inference, and is infinite for the normal law. If Wald inference fails for
    some or all of the fit, `_caveat` says why.
    """

    model: Any = field(compare=False)
    method: str
    param_names: tuple[str, ...]
    llf: float
    converged: bool
    n_iter: int
    cov_type: str = field(default="nonrobust", kw_only=True)
    _params: Private[Floats] = private()
    _cov_root: Private[Any] = private()
    _df: Private[float] = private()
    _caveat: Private[str | None] = private()
    _estimate: Private[Estimate] = private(compare=False)
    _estimation: Private[Estimation] = private(compare=False)
    #: The number of each row's cluster, under cov_type="cluster". Older pickles lack it.
    _clusters: ClassVar[Ints | None] = None
    _PARAMETERS = docstrings.RESULTS

    def _as_data(self) -> dict[str, Any]:
        estimate, estimation = self._estimate, self._estimation
        limit = estimate.limit and estimate.limit._asdict()
        return super()._as_data() | {
            "_estimate": estimate._asdict() | {"limit": limit},
            "_estimation": {"method": estimation.method, "max_iter": estimation.max_iter},
        }

    def _restore(self, data: dict[str, Any]) -> None:
        estimate, estimation = (
            data["_estimate"],
            data["model"]._estimation.using(**data["_estimation"]),
        )
        limit = estimate["limit"] and Limit(**estimate["limit"])
        estimate = Estimate(**estimate | {"limit": limit})
        super()._restore(data | {"_estimate": estimate, "_estimation": estimation})

    @property
    def multimodal(self) -> bool:
        """Whether the fit warned that the likelihood has a rival peak."""
        return self._estimate.multimodal

    @property
    def nobs(self) -> float:
        """The observations used: the rows, or the sum of the frequency weights."""
        return self._estimation.nobs

    @property
    def df_resid(self) -> float:
        """The observations less the entries of `params`."""
        return self.nobs - len(self._params)

    @property
    def _has_labels(self) -> bool:
        return self._estimation.design.labels is not None

    def _by_name(self, values: Floats, columns: Any = None) -> Any:
        return with_index(values, self.param_names if self._has_labels else None, columns)

    @property
    def _errors(self) -> Floats:
        return standard_errors(self._cov_root, self._params)

    @property
    def params(self) -> ArrayOrSeries:
        """The estimates, in the order of `param_names`."""
        return self._by_name(self._params)

    @property
    def bse(self) -> ArrayOrSeries:
        """The standard errors of the estimates."""
        return self._by_name(self._errors)

    @property
    def tvalues(self) -> ArrayOrSeries:
        """Each estimate, less any small-sample bias, over its standard error."""
        return self._by_name(self._centres() / self._errors)

    @property
    def pvalues(self) -> ArrayOrSeries:
        """Two-sided Wald p-values. In a small sample, prefer `lr_test`."""
        from scipy.special import stdtr

        return self._by_name(2 * stdtr(self._df, -np.abs(self._centres() / self._errors)))

    def cov_params(self) -> Any:
        """The covariance matrix of the estimates.

        Returns
        -------
        ndarray or DataFrame
            The covariance that `cov_type` names, in the order of `param_names`. The row and the
            column of an estimate that is not finite are NaN.
        """
        root = np.where(np.isfinite(self._params)[:, None], self._cov_root, np.nan)
        return self._by_name(root @ root.T, self.param_names)

    def conf_int(self, alpha: float | None = None, *, confidence_level: float = 0.95) -> Any:
        """Wald intervals, a row of (low, high) for each parameter.

        Parameters
        ----------
        alpha, confidence_level

        Returns
        -------
        ndarray or DataFrame
            The lower and upper ends, as two columns, in the order of `param_names`.

        See Also
        --------
        wald_test : The test that these intervals invert.
        cov_params : The covariance that they rest on.

        References
        ----------
        Wald, "Tests of statistical hypotheses concerning several parameters when the number of
        observations is large".
        """
        self._require_errors()
        return self._by_name(self._wald(read_level(alpha, confidence_level)))

    def _wald(self, level: float) -> Floats:
        centre, half_width = self._centres(), self._critical(level) * self._errors
        return np.column_stack([centre - half_width, centre + half_width])

    def _centres(self) -> Floats:
        """What Wald's intervals and tests are centred on."""
        return self._params

    def _critical(self, level: float) -> float:
        from scipy.special import stdtrit

        return -float(stdtrit(self._df, (1 - level) / 2))

    def wald_test(self, R: Any, q: Any = 0) -> SignificanceResult:
        """Test whether ``R @ params == q``, with the covariance of `cov_type`.

        Parameters
        ----------
        R : array_like, data frame, str or list of str
            A row for each restriction, and a column for each of `params`. It may also name
            coefficients or terms, as in `lr_test`, or be equations such as ``"a = b, c = 1"``.
        q : array_like
            One number, or one for each restriction in the order of `R`.

        Returns
        -------
        SignificanceResult
            A chi-square test where `pvalues` use the normal law, and an F test where they use t.

        See Also
        --------
        lr_test : The likelihood-ratio test that some coefficients are 0.
        conf_int : An interval for each coefficient.

        References
        ----------
        Wald, "Tests of statistical hypotheses concerning several parameters when the number of
        observations is large".
        """
        self._require_errors()
        matrix, values = wald.read_restrictions(self._estimation.design, self.param_names, R, q)
        centres, limit = self._centres(), self._estimate.limit
        if limit is not None:
            if limit.leaves_open(matrix).any():
                raise ValueError(
                    "R must leave out the coefficients that separation has made infinite, or that "
                    "the data do not determine. Use lr_test."
                )
            centres = self._estimate.coefficients
        found = wald.restriction_test(matrix @ centres - values, matrix @ self._cov_root, self._df)
        return annotate(found, note=self._advice())

    def to_pandas(self) -> Any:
        """A data frame with a row for each coefficient, and its 95% interval.

        Returns
        -------
        DataFrame
            The columns `params`, `bse`, `tvalues` and `pvalues`, and the ends `low` and `high` of
            the Wald interval.
        """
        low, high = self._wald(0.95).T
        columns = {"params": self._params, "bse": self._errors, "tvalues": self.tvalues}
        columns |= {"pvalues": self.pvalues, "low": low, "high": high}
        return tidy_frame(columns, ((list(self.param_names), None),))

    def _require_inference(self) -> None:
        if self._caveat is not None:
            raise ValueError(self._caveat)

    @property
    def _has_errors(self) -> bool:
        """Whether Wald inference holds, at least for whatever a fit at a limit determines."""
        return self._caveat is None

    def _require_errors(self) -> None:
        if not self._has_errors:
            raise ValueError(self._caveat)

    @property
    def _is_mle(self) -> bool:
        return self.method in ("newton", "mm", "mle")

    def _require_mle(self, what: str) -> None:
        if not self._is_mle:
            raise ValueError(
                f"{what} needs a maximum-likelihood fit, but method is {self.method!r}. "
                "Call fit() with its default method."
            )

    def _require_complete(self, what: str) -> None:
        if self._estimation.design.response.bounds is not None:
            raise ValueError(
                f"{what} needs complete data, but the response is censored or has `entry` times. "
                "Use lr_test with its chi-square p-value, wald_test, conf_int or loglik_obs."
            )


def read_level(alpha: float | None, confidence_level: float) -> float:
    level = check.level(confidence_level)
    if alpha is None:
        return level
    if level != 0.95:
        raise ValueError("alpha and confidence_level say the same thing: pass only one of them.")
    return 1 - check.level(alpha, "alpha")
