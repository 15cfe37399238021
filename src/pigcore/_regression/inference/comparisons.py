"""The part of a regression's results that compares its likelihood with other models'."""

import math
from functools import cached_property
from typing import Any

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.output.results import (
    NestedModelResult,
)
from pigcore._common.types import Seed
from pigcore._common.warnings import DataWarning, warn
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import NoValidMeansError
from pigcore._regression.inference import nested
from pigcore._regression.inference.estimates import Estimates

PARAMETERS = parameters("""
    n_resamples : int, optional
        By default the p-value comes from the chi-square law, which rejects too often in small
        samples. A number asks for a parametric bootstrap with that many replicates, which needs
        a response with no censoring or late entry.
""")


class Comparisons(Estimates):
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

    def _without(self, terms: Any) -> Estimation:
        design = self._estimation.design
        columns = nested.find_columns(design, self.param_names, terms)
        return self._estimation.on(nested.without_columns(design, columns))

    def _test_against(self, null: Estimation, *resampling: Any) -> NestedModelResult:
        self._warn_if_robust("A likelihood-ratio test")
        if resampling[0] is not None:
            self._require_complete("A bootstrap")
        return nested.likelihood_ratio_test(self._estimation, self._estimate, null, *resampling)

    def _warn_if_robust(self, what: str) -> None:
        if self.cov_type != "nonrobust":
            warn(
                f"{what} takes the rows to be independent and the law to be right, and ignores "
                f"cov_type={self.cov_type!r}. Use wald_test or conf_int().",
                DataWarning,
            )
