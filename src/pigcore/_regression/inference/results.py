"""The base of the `RegressionResults` classes: estimates, tests, residuals and the summary."""

import math
from dataclasses import field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.output.frames import tidy_frame
from pigcore._common.output.results import (
    Influence,
    MarginalEffects,
    NestedModelResult,
    Private,
    RefitResults,
    Result,
    SignificanceResult,
    annotate,
    deferrable,
    private,
    result,
)
from pigcore._common.output.summary import RegressionSummary, number, summarise
from pigcore._common.output.tables import html_table, text_table
from pigcore._common.threads import block_size, run_blocks
from pigcore._common.types import ArrayOrSeries, Errors, Floats, Ints, Key, NanPolicy, Seed
from pigcore._common.warnings import DataWarning, warn
from pigcore._kernels.regression.elementary import standard_errors
from pigcore._regression import docstrings
from pigcore._regression.design.design import with_index
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.law import ResponseLaw
from pigcore._regression.fitting.likelihood import Estimate, NoValidMeansError, Refits
from pigcore._regression.fitting.limits import Limit
from pigcore._regression.fitting.search import MULTIMODAL
from pigcore._regression.fitting.simulation import Simulator
from pigcore._regression.inference import effects, influence, nested, refits, robust, wald
from pigcore._regression.inference.prediction import Prediction

PARAMETERS = parameters("""
    alpha : float, optional
        The level as statsmodels takes it, ``1 - confidence_level``. Give only one of the two.
    n_resamples : int, optional
        By default the p-value comes from the chi-square law, which rejects too often in small
        samples. A number asks for a parametric bootstrap with that many replicates, which needs
        a response with no censoring or late entry.
""")


@deferrable("_cov_root")
@result
class Results(Result):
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
    _prediction_type: ClassVar[type[Prediction]]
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

    def _with_covariance(self, cov_type: str, groups: Any, correction: float = 1.0) -> Self:
        """These results with the covariance that `cov_type` names.

        `correction` multiplies the standard errors of "HC0". For G clusters it is replaced by
        statsmodels' factor, ``sqrt(G / (G - 1) * (nobs - 1) / df_resid)``.
        """
        check.choice(cov_type, "cov_type", robust.COV_TYPES)
        if (cov_type == "cluster") != (groups is not None):
            raise ValueError(
                f'groups and cov_type="cluster" go together, but cov_type is {cov_type!r} and '
                f"groups is {'missing' if groups is None else 'given'}. Pass both, or neither."
            )
        if cov_type == "nonrobust":
            return self
        self._require_mle(f"cov_type={cov_type!r}")
        df, clusters = self._df, None
        if groups is not None:
            clusters = robust.cluster_codes(self.model._column(groups), self._estimation.design)
            count = int(clusters.max()) + 1
            ratio = (self.nobs - 1) / self.df_resid if self.df_resid else math.nan
            correction = math.sqrt(count / (count - 1) * ratio)
            df = df if math.isinf(df) else min(df, count - 1)
        changes: dict[str, Any] = {}
        if self._has_errors:
            root = robust.sandwich_root(
                self._estimation, self._estimate, clusters, self.param_names
            )
            changes = {"_cov_root": correction * root, "_df": df}
        found = replace(self, cov_type=cov_type, **changes)
        vars(found)["_clusters"] = clusters
        return found

    def _at(self, X: Any, which: str, nan_policy: str | None, **given: Any) -> Any:
        return self._prediction_type(self._estimation, self._estimate, X, which, nan_policy, given)

    @property
    def multimodal(self) -> bool:
        """Whether the fit warned that the likelihood has a rival peak."""
        return self._estimate.multimodal

    def _by_name(self, values: Floats, columns: Any = None) -> Any:
        has_labels = self._estimation.design.labels is not None
        return with_index(values, self.param_names if has_labels else None, columns)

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

    def _critical(self, level: float) -> float:
        from scipy.special import stdtrit

        return -float(stdtrit(self._df, (1 - level) / 2))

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

    def _warn_if_robust(self, what: str) -> None:
        if self.cov_type != "nonrobust":
            warn(
                f"{what} takes the rows to be independent and the law to be right, and ignores "
                f"cov_type={self.cov_type!r}. Use wald_test or conf_int().",
                DataWarning,
            )

    @property
    def nobs(self) -> float:
        """The observations used: the rows, or the sum of the frequency weights."""
        return self._estimation.nobs

    @property
    def df_resid(self) -> float:
        """The observations less the entries of `params`."""
        return self.nobs - len(self._params)

    @property
    def aic(self) -> float:
        """Akaike's criterion. It counts every parameter, the precision or the shape included."""
        return 2 * self._estimation.size - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, which counts the same parameters."""
        return math.log(self.nobs) * self._estimation.size - 2 * self.llf

    @cached_property
    def llnull(self) -> float:
        """The maximised log-likelihood with only intercepts and the offset, or NaN on failure."""
        null = self._estimation.on(nested.intercept_only(self._estimation.design))
        try:
            found = null.maximise()
        except NoValidMeansError:
            return math.nan
        return found.loglik if found.converged else math.nan

    def pseudo_rsquared(self, kind: str = "cox-snell") -> float:
        """How much better the model fits than the intercepts alone.

        Parameters
        ----------
        kind : {"cox-snell", "zhang"}
            "cox-snell" is ``1 - exp(-2 (llf - llnull) / nobs)``, between 0 and 1. "zhang" is
            ``(llf - llnull) / llnull``; a log-density has no natural zero, so this one has the sign
            of `llnull` and no bound.

        Returns
        -------
        float
            The pseudo R-squared. It is NaN if `llnull` is.
        """
        check.choice(kind, "kind", ("cox-snell", "zhang"))
        improvement = self.llf - self.llnull
        return (
            improvement / self.llnull
            if kind == "zhang"
            else -math.expm1(-2 * improvement / self.nobs)
        )

    @property
    def prsquared(self) -> float:
        """Cox and Snell's pseudo R-squared."""
        return self.pseudo_rsquared()

    def lr_test(
        self,
        terms: Any,
        *,
        n_resamples: int | None = None,
        rng: Seed = None,
        workers: int = 1,
        progress: bool | None = False,
    ) -> NestedModelResult:
        """Test by likelihood ratio whether some coefficients are all 0.

        Parameters
        ----------
        terms : str, int, or a list of them
            Names in `param_names`, positions in `params`, or terms of the formula, which stand for
            all their columns. A submodel's term has that submodel's name in front, as in
            ``"precision-<term>"``.
        n_resamples, rng, workers, progress

        Returns
        -------
        NestedModelResult
            The `statistic`, `df` and `pvalue`, and the maximised log-likelihoods of both models.

        See Also
        --------
        overall_test : The same test of every coefficient but the intercepts.
        wald_test : A test of any linear restrictions, which can use a robust covariance.

        Notes
        -----
        The test needs a maximum-likelihood fit. It ignores a robust `cov_type`, and warns of that.

        References
        ----------
        Wilks, "The large-sample distribution of the likelihood ratio for testing composite
        hypotheses".
        """
        self._require_mle("lr_test")
        return self._test_against(self._without(terms), n_resamples, rng, workers, progress)

    def _test_against(self, null: Estimation, *resampling: Any) -> NestedModelResult:
        self._warn_if_robust("A likelihood-ratio test")
        if resampling[0] is not None:
            self._require_complete("A bootstrap")
        return nested.likelihood_ratio_test(self._estimation, self._estimate, null, *resampling)

    def _without(self, terms: Any) -> Estimation:
        design = self._estimation.design
        columns = nested.find_columns(design, self.param_names, terms)
        return self._estimation.on(nested.without_columns(design, columns))

    def overall_test(
        self,
        *,
        n_resamples: int | None = None,
        rng: Seed = None,
        workers: int = 1,
        progress: bool | None = False,
    ) -> NestedModelResult:
        """Test by likelihood ratio whether all coefficients but the intercepts are 0.

        Parameters
        ----------
        n_resamples, rng, workers, progress

        Returns
        -------
        NestedModelResult
            The `statistic`, `df` and `pvalue`, and the maximised log-likelihoods of both models.

        See Also
        --------
        lr_test : The same test of chosen terms.
        pseudo_rsquared : A measure of the gain over the same null model.

        Notes
        -----
        The null model keeps the offset, and drops the covariates of every submodel too.

        References
        ----------
        Wilks, "The large-sample distribution of the likelihood ratio for testing composite
        hypotheses".
        """
        self._require_mle("overall_test")
        null = self._estimation.on(nested.intercept_only(self._estimation.design))
        if null.size == self._estimation.size:
            raise ValueError(
                "overall_test needs a covariate to test, but the model has only intercepts. "
                "Use lr_test to test one of those."
            )
        return self._test_against(null, n_resamples, rng, workers, progress)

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

    def marginal_effects(self, *, confidence_level: float = 0.95) -> MarginalEffects:
        """Each variable's effect on the mean, averaged over the fitted rows.

        For a numeric variable the effect is the derivative, through every term that holds the
        variable. For a category it is the change from the reference level, and so it is for a
        number that enters only by steps, as through bins or a comparison. Without a formula, each
        column that varies counts as a numeric variable.

        Parameters
        ----------
        confidence_level

        Returns
        -------
        MarginalEffects
            For each of `names`, the `effect`, its standard error `se` by the delta method, and the
            ends `low` and `high` of its Wald interval. An effect that the fit does not determine is
            NaN, with a warning.

        See Also
        --------
        predict : The mean at rows of your choice.

        References
        ----------
        Wooldridge, "Econometric Analysis of Cross Section and Panel Data".
        """
        level = check.level(confidence_level)
        self._require_inference()
        names, effect, gradients = effects.average_effects(self._estimation, self._estimate)
        error = np.linalg.norm(gradients[:, : len(self._params)] @ self._cov_root, axis=1)
        error[np.isnan(effect)] = np.nan
        low, high = (effect + sign * self._critical(level) * error for sign in (-1, 1))
        return annotate(MarginalEffects(names, effect, error, low, high, level), ((names, None),))

    def influence(self) -> Influence:
        """Each row's leverage, and the one-step approximation to its Cook's distance.

        Returns
        -------
        Influence
            The `leverage` and `cooks_distance` of each row used. The distance is NaN for a row
            whose leverage is 1.

        See Also
        --------
        loglik_obs : Each row's log-likelihood.

        Notes
        -----
        The leverages are those of weighted least squares on the mean's columns, with the working
        weights of a generalised linear model. The method needs a maximum-likelihood fit, and a
        response with no censoring or late entry.

        References
        ----------
        Cook and Weisberg, "Residuals and Influence in Regression".
        """
        self._require_mle("influence")
        self._require_complete("influence")
        self._require_inference()
        design = self._estimation.design
        leverage = influence.leverages(self._estimation, self._estimate, self._mean_law)
        with np.errstate(all="ignore"):
            distance = self._displacements(leverage) / (len(self._params) * (1 - leverage) ** 2)
        # Deleting a row of leverage 1 leaves a coefficient unidentified, so it has no distance.
        distance[leverage > 1 - 1e-10] = np.nan
        found = Influence(design.labelled(leverage), design.labelled(distance))
        return annotate(found, ((design.labels, None),))

    @property
    def _mean_law(self) -> ResponseLaw:
        """The law of the rows that inform the mean's predictor."""
        return self._estimation.law

    def _displacements(self, leverage: Floats) -> Floats:
        return influence.squared_scores(self._estimation, self._estimate)

    def loglik_obs(
        self, X: Any = None, y: Any = None, *, nan_policy: NanPolicy | None = None, **rows: Any
    ) -> Any:
        """Each row's log-likelihood. For the rows of the fit, they add up to `llf`.

        Parameters
        ----------
        X
        y : array_like, optional
            The responses of the new rows. They are needed with `X`, unless the model has a formula
            and `X` holds them. A model that allows censoring also takes `pigcore.Censored`.
        nan_policy
        **rows : array_like
            Whichever of ``offset``, ``weights`` and the submodels' arguments the new rows need.

        Returns
        -------
        ndarray or Series
            The log-likelihood of each row, times its frequency if it has one.
        """
        if unknown := rows.keys() - {
            "offset",
            "weights",
            "precision",
            "inflation",
            "shape",
            "sigma",
        }:
            raise TypeError(f"loglik_obs() got an unexpected keyword argument {min(unknown)!r}")
        return self._at(X, "loglik", nan_policy, y=y, **rows).loglik()

    def _residuals(self, kind: str, stream: tuple[Key, int] | None = None) -> Any:
        self._require_complete("A residual")
        estimation, response = self._estimation, self._estimation.design.response
        # A quantile residual depends only on what the row's own response identifies, so it needs no
        # check for undetermined predictors.
        is_own = kind == "quantile"
        linear = (
            estimation.linear(self._estimate)
            if is_own
            else estimation.determined(self._estimate)[0]
        )
        residuals = estimation.law.residuals(kind, response.y, linear, response, stream)
        return estimation.design.labelled(residuals)

    def _fitted_means(self) -> Floats:
        return self._estimation.law.mean(self._estimation.determined(self._estimate)[0])

    @property
    def fittedvalues(self) -> ArrayOrSeries:
        """The fitted mean of each row used."""
        return self._estimation.design.labelled(self._fitted_means())

    @property
    def resid(self) -> ArrayOrSeries:
        """The response less its fitted mean."""
        self._require_complete("A residual")
        design = self._estimation.design
        return design.labelled(design.response.y - self._fitted_means())

    @property
    def resid_pearson(self) -> ArrayOrSeries:
        """`resid` over the fitted standard deviation. It is 0, the limit, for an infinite mean."""
        return self._residuals("pearson")

    @property
    def resid_quantile(self) -> ArrayOrSeries:
        """The normal scores of the fitted cdf: standard normal if the model is right."""
        return self._residuals("quantile")

    def simulate(self, size: int | None = None, *, rng: Seed = None, workers: int = 1) -> Floats:
        """Draw a new response for each row used, from its fitted law.

        Parameters
        ----------
        size : int, optional
            How many sets of responses to draw. By default one, with no axis for the sets.
        rng, workers

        Returns
        -------
        ndarray
            The draws, of shape (rows,) or (size, rows). Each row gets one draw in a set, whatever
            its frequency. Neither censoring nor late entry is applied.
        """
        count = 1 if size is None else check.integer(size, "size", least=0)
        n = len(self._estimation.design.response.y)
        check.require_memory(count * n, "size")
        simulator = Simulator(self._estimation, self._estimate, rng)
        if np.isnan(simulator.parameters).any() or np.isnan(self._fitted_means()).any():
            raise ValueError("simulate needs a valid mean in every row, and this fit has not.")
        draws = np.empty((count, n))

        def task(rows: slice) -> None:
            simulator.draw(rows.start, draws[rows])

        run_blocks(task, count, block_size(n + 32), workers)
        return draws[0] if size is None else draws

    def refit(self, Y: Any, *, errors: Errors = "raise", workers: int = 1) -> RefitResults:
        """Fit many responses on this design, with the options of this fit.

        Parameters
        ----------
        Y : array_like, shape (size, rows) or (rows,)
            The responses, as `simulate` returns them: a complete value for each row used. The
            weights, the counts and the offset stay, but any censoring or late entry does not.
        errors : {"raise", "coerce"}
            With "coerce", a response with a missing or invalid value gives NaN, and spoils no
            other.
        workers

        Returns
        -------
        RefitResults
            The `params`, `bse` and `llf` that a lone fit of each response has. A fit that fails has
            NaN there and False in `converged`, and brings a warning.

        See Also
        --------
        simulate : Draw responses from this fit.

        Notes
        -----
        With a robust `cov_type`, or an estimator other than maximum likelihood, each response takes
        as long as a lone fit.

        References
        ----------
        Davison and Hinkley, "Bootstrap Methods and their Application".
        """
        return refits.refit(self, Y, errors, workers)

    def _fit_options(self) -> dict[str, Any]:
        """The arguments of `fit` that gave these results."""
        if self.cov_type == "cluster" and self._clusters is None:
            raise ValueError("This fit was stored without its groups. Fit the model again.")
        options = {"cov_type": self.cov_type, "groups": self._clusters}
        return options | {"method": self.method, "max_iter": self._estimation.max_iter}

    def _refit_errors(
        self, estimation: Estimation, y: Floats, fits: Refits
    ) -> tuple[Floats, Floats]:
        """The standard errors and the log-likelihoods of `fits` to the responses `y`."""
        return estimation.standard_errors(y, fits.coefficients), fits.loglik

    @property
    def _title(self) -> str:
        is_censored = self._estimation.design.response.bounds is not None
        return "Censored " * is_censored + self._estimation.law.title

    def _summary_fields(self) -> dict[str, str]:
        """The summary's entries that are particular to the law, by their labels."""
        raise NotImplementedError

    def summary(
        self, alpha: float | None = None, *, confidence_level: float = 0.95
    ) -> RegressionSummary:
        """A table of the fit, as text or in a notebook as HTML.

        Parameters
        ----------
        alpha, confidence_level

        Returns
        -------
        RegressionSummary
            The measures of fit, each coefficient with its Wald test and interval, and any notes on
            the fit.
        """
        level = read_level(alpha, confidence_level)
        design, tail = self._estimation.design, (1 - level) / 2
        law = "z" if math.isinf(self._df) else "t"
        rows: list[tuple[str, ...]] = [
            ("", "coef", "std err", law, f"P>|{law}|", f"[{tail:.6g}", f"{1 - tail:.6g}]")
        ]
        columns = self._params, self._errors, self.tvalues, self.pvalues, self._wald(level)
        for name, value, error, ratio, pvalue, ends in zip(self.param_names, *columns, strict=True):
            cells = number(value), number(error), f"{ratio:.3f}", f"{pvalue:.3f}"
            rows.append((name, *cells, *map(number, ends)))
        left = {
            "Dep. Variable": design.response.name,
            "Link": self._estimation.law.link.name,
            "Method": self.method,
            "No. Observations": f"{self.nobs:.12g}",
            "Df Residuals": f"{self.df_resid:.12g}",
            "Converged": str(self.converged),
        }
        if self.cov_type != "nonrobust":
            left["Covariance Type"] = self.cov_type
        right = {
            "Log-Likelihood": f"{self.llf:.3f}",
            "AIC": f"{self.aic:.3f}",
            "BIC": f"{self.bic:.3f}",
            "Pseudo R-squ. (CS)": f"{self.prsquared:.4f}",
        }
        if (bounds := design.response.bounds) is not None:
            right["Censored"] = f"{design.response.counted(bounds[0] < bounds[1]).sum():.12g}"
        notes = [self._caveat] if self._caveat else []
        if not design.used.all():
            left_out = f"{np.count_nonzero(~design.used)} of {len(design.used)}"
            notes.append(
                f"Rows left out, for a missing value, a weight of 0 or censoring at 0: {left_out}."
            )
        if dropped := [
            name if submodel == "mean" else f"{submodel}-{name}"
            for submodel, predictor in design.predictors.items()
            for name in (predictor.formula.dropped if predictor.formula else ())
        ]:
            notes.append(
                f"Columns dropped, for cells with too few data: {', '.join(dropped):.600}."
            )
        notes += filter(None, [MULTIMODAL * self.multimodal, self._advice()])
        title = f"{self._title} Regression Results"
        return summarise(title, left, right | self._summary_fields(), rows, notes)

    def _layout(self) -> tuple[str, list[tuple[str, str, str]], list[str | None]]:
        """The heading, the rows and the notes."""
        cells = zip(self.param_names, self._params, self._errors, strict=True)
        rows = [("", "params", "bse"), *((n, f"{v:.6g}", f"{e:.6g}") for n, v, e in cells)]
        facts = f"llf {self.llf:.6g}, nobs {self.nobs:.12g}, converged {self.converged}"
        title = f"{type(self).__name__} ({self._title}, {self.model.link} link)"
        return title, rows, [facts, self._advice()]

    def __repr__(self) -> str:
        title, rows, notes = self._layout()
        return "\n  ".join(filter(None, [title, *text_table(rows), *notes]))

    def _repr_html_(self) -> str:
        title, rows, notes = self._layout()
        return html_table(rows, caption=title, notes=notes)


def read_level(alpha: float | None, confidence_level: float) -> float:
    level = check.level(confidence_level)
    if alpha is None:
        return level
    if level != 0.95:
        raise ValueError("alpha and confidence_level say the same thing: pass only one of them.")
    return 1 - check.level(alpha, "alpha")
