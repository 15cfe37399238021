"""A fitted IG mixed model: its variance components, conditional modes, tests and predictions."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.output.results import Interval, NestedModelResult, annotate, result
from pigcore._common.output.summary import number
from pigcore._common.types import ArrayOrSeries, Floats, NanPolicy, Seed
from pigcore._regression.design.design import with_index
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.inference import nested
from pigcore._regression.inference.reports import Reports
from pigcore._regression.inference.responses import Responses
from pigcore.ig._mixed.reading import as_one_table, random_part
from pigcore.ig._mixed.terms import RandomTerm, without_effects
from pigcore.ig._regression.results import PositivePrediction


@result
class MixedResults(Reports, Responses):
    """A fitted IG mixed model, with statsmodels' names.

    Values come as pandas objects if the data did (or from a formula), and otherwise as arrays.

    Attributes
    ----------
    params, param_names, bse, tvalues, pvalues
        The fixed coefficients, with Wald tests against the normal law. The errors come from the
        observed information in all the parameters.
    lam, lam_se
        The shape of a row's law, given the random effects, and its standard error.
    random_sd, random_cov
        For each term, the standard deviations of its effects and their covariance matrix. A term is
        named after its groups, as "subject", and a second with the same groups is "subject.1".
    random_effects, random_effects_se
        For each term, the conditional modes and their errors, with a row for each level in sorted
        order. The errors take the parameters as known.
    llf, llnull, aic, bic, prsquared, nobs, df_resid
        The marginal log-likelihood, that with an intercept and the same random terms, and measures
        of fit. They compare with those of `Regression`.
    fittedvalues, resid, resid_pearson, resid_deviance, resid_quantile
        One value for each row used, given the conditional modes.
    on_boundary
        Whether some SD is 0, or some effects are perfectly correlated. `bse` is then still valid.
    multimodal
        Whether another peak of the likelihood was found that is nearly as high.
    converged, n_iter, n_nodes, method, model
        Whether the maximum was found, after how many steps, and how.
    """

    lam: float
    n_nodes: int
    on_boundary: bool

    _prediction_type = PositivePrediction

    def _restore(self, data: dict[str, Any]) -> None:
        super()._restore(data)
        vars(self)["_estimation"] = self._mixed.with_nodes(self.n_nodes)

    @property
    def _mixed(self) -> Any:
        return self._estimation

    @property
    def _terms(self) -> list[tuple[RandomTerm, dict[str, Any]]]:
        return list(zip(self._mixed.terms, self._estimate.random["terms"], strict=True))

    @property
    def lam_se(self) -> float:
        """The standard error of `lam`."""
        return self.lam * float(np.linalg.norm(self._estimate.random["cov_root"][-1]))

    def _by_column(self, term: RandomTerm, values: Floats) -> Any:
        return with_index(values, term.names if self._has_labels else None, term.names)

    def _by_level(self, part: str) -> dict[str, Any]:
        return {
            term.name: with_index(
                fit[part].copy(), term.grouping.labels() if self._has_labels else None, term.names
            )
            for term, fit in self._terms
        }

    @property
    def random_sd(self) -> dict[str, ArrayOrSeries]:
        """For each term, the standard deviation of each column's effects."""
        return {
            term.name: self._by_column(term, np.linalg.norm(fit["root"], axis=1))
            for term, fit in self._terms
        }

    @property
    def random_cov(self) -> dict[str, Any]:
        """For each term, the covariance matrix of a level's effects."""
        return {
            term.name: self._by_column(term, fit["root"] @ fit["root"].T)
            for term, fit in self._terms
        }

    @property
    def random_effects(self) -> dict[str, Any]:
        """For each term, the conditional modes, with a row for each level."""
        return self._by_level("modes")

    @property
    def random_effects_se(self) -> dict[str, Any]:
        """The conditional standard deviations of `random_effects`."""
        return self._by_level("errors")

    @property
    def resid_deviance(self) -> ArrayOrSeries:
        """Signed roots of the rows' deviances times `lam`."""
        y = self._estimation.design.response.y
        return self._estimation.design.labelled(
            (y / self._fitted_means() - 1) * np.sqrt(self.lam / y)
        )

    def lr_test(
        self,
        terms: Any,
        *,
        n_resamples: int | None = None,
        rng: Seed = None,
        workers: int = 1,
        progress: bool | None = False,
    ) -> NestedModelResult:
        """Test by likelihood ratio whether some coefficients or random effects are all 0.

        Parameters
        ----------
        terms : str, int, or a list of them
            Fixed terms or coefficients, as in `RegressionResults.lr_test`. Or random effects:
            ``"x | subject"`` is that slope alone, with its correlations, and ``"1 | item"`` is that
            intercept. In brackets it is read as in a formula, so ``"(x | subject)"`` has the
            intercept too. A key of `random_sd` stands for its whole term.
        n_resamples : int, optional
            By default the p-value comes from the chi-square law. In a test of a variance, that
            p-value is about twice too large. A number asks for a parametric bootstrap with that
            many replicates.
        rng, workers, progress

        Returns
        -------
        NestedModelResult
            The `statistic`, `df` and `pvalue`, and the maximised log-likelihoods of both models.

        See Also
        --------
        wald_test : A test of any linear restrictions on the coefficients.

        References
        ----------
        Stram and Lee, "Variance components testing in the longitudinal mixed effects model".
        """
        design, random, fixed = self._estimation.design, self._mixed.terms, []
        owners = design.parameter_names(as_terms=True)
        for name in [terms] if isinstance(terms, str) or not np.iterable(terms) else terms:
            is_named = isinstance(name, str) and name not in (*owners, *self.param_names)
            if is_named and ("|" in name or name in self.random_sd):
                random = without_effects(random, name)
            else:
                fixed.append(name)
        is_reduced = random is not self._mixed.terms
        if fixed or not is_reduced:
            design = nested.without_columns(
                design, nested.find_columns(design, self.param_names, fixed)
            )
        null = self._mixed.on(design, random if is_reduced else None)
        found = self._test_against(null, n_resamples, rng, workers, progress)
        advice = "For a variance the chi-square p-value is too large: pass n_resamples."
        return annotate(found, note=advice if is_reduced and n_resamples is None else None)

    def predict(
        self,
        X: Any = None,
        *,
        which: Literal["mean", "linear", "shape", "variance", "quantile"] = "mean",
        q: ArrayLike | None = None,
        random: Any = True,
        allow_new_levels: bool = False,
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy | None = None,
    ) -> Any:
        """Describe the fitted law of each row, given its groups' conditional modes or effects of 0.

        Parameters
        ----------
        X
        which : {"mean", "linear", "shape", "variance", "quantile"}
            The mean, its linear predictor, the shape, the variance, or quantiles at `q`.
        q
        random : bool or list of pairs
            Whether to add the conditional modes. False describes a typical group, and needs no
            column of groups. A model made from arrays takes the new rows' pairs (columns, groups).
        allow_new_levels : bool
            Whether a level that the fit did not see gets effects of 0. By default it is refused.
        offset, nan_policy

        Returns
        -------
        ndarray, pandas.Series or pandas.DataFrame
            A value for each row, with a column for each probability if `q` is a list.
        """
        check.choice(which, "which", self._prediction_type.kinds)
        check.flag(allow_new_levels, "allow_new_levels")
        random = random if isinstance(random, list | tuple) else check.flag(random, "random")
        if random is True:
            X = as_one_table(X, self._estimation.design, self._mixed.terms)
        at = self._at(X, which, nan_policy, offset=offset)
        if X is None and random is True:
            at.linear = self._estimation.linear(self._estimate)
        elif X is None and random is not False:
            raise ValueError("A list as random can only describe new rows: pass X as well.")
        elif random is not False:
            at.linear["mean"] += random_part(
                self._mixed.terms,
                [fit["modes"] for _, fit in self._terms],
                at.rows,
                X,
                random,
                allow_new_levels=allow_new_levels,
                nan_policy=nan_policy or self._estimation.design.nan_policy,
            )
        return at.predicted(which, q)

    def mean_interval(
        self,
        X: Any = None,
        *,
        offset: ArrayLike | None = None,
        confidence_level: float = 0.95,
        nan_policy: NanPolicy | None = None,
    ) -> Interval:
        """A Wald interval for each row's mean in a typical group, whose random effects are 0.

        Parameters
        ----------
        X, offset, confidence_level, nan_policy

        Returns
        -------
        Interval
            The ends for each row: those of the linear predictor, transformed.

        See Also
        --------
        predict : With ``random=False``, the means themselves.

        References
        ----------
        Bolker and others, "Generalized linear mixed models: a practical guide for ecology and
        evolution".
        """
        level = check.level(confidence_level)
        self._require_errors()
        at = self._at(X, "mean", nan_policy, offset=offset)
        return at.wald_interval(self._critical(level) * at.error(self._cov_root), level)

    def _fit_options(self) -> dict[str, Any]:
        return {"n_nodes": self.n_nodes, "max_iter": self._estimation.max_iter}

    def _refit_errors(self, estimation: Estimation, y: Floats, fits: Any) -> tuple[Floats, Floats]:
        return fits.errors, fits.loglik

    @property
    def _title(self) -> str:
        return "IG Mixed"

    def _summary_fields(self) -> dict[str, str]:
        integration = "Laplace" if self.n_nodes == 1 else f"{self.n_nodes} nodes"
        return {"Shape (lam)": f"{self.lam:.5g}", "Integration": integration}

    def _components(self) -> list[tuple[str, ...]]:
        width = max(len(term.places) for term, _ in self._terms) - 1
        rows = [("Random effects", "levels", "std dev", *["corr"] * width)]
        for term, fit in self._terms:
            sizes = np.linalg.norm(fit["root"], axis=1)
            with np.errstate(invalid="ignore"):
                directions = fit["root"] / sizes[:, None]
            for j, name in enumerate(term.names):
                correlations = [f"{value:.3f}" for value in directions[:j] @ directions[j]]
                cells = (
                    f"{name} | {term.grouping.name}",
                    str(term.grouping.n_levels),
                    number(sizes[j]),
                )
                rows.append((*cells, *correlations, *[""] * (width - j)))
        return rows

    def _advice(self) -> str | None:
        singular = " and ".join(str(term) for term, fit in self._terms if fit["is_singular"])
        if not singular:
            return None
        return (
            f"The fit is on the boundary: {singular} has an SD of 0, or perfectly correlated "
            "effects. The errors of the coefficients are still valid."
        )

    def _layout(self) -> tuple[str, list[tuple[str, str, str]], list[str | None]]:
        title, rows, notes = super()._layout()
        for term, fit in self._terms:
            sizes = zip(term.names, np.linalg.norm(fit["root"], axis=1), strict=True)
            rows += [
                (f"sd({name} | {term.grouping.name})", f"{size:.6g}", "") for name, size in sizes
            ]
        return title, [*rows, ("lam", f"{self.lam:.6g}", f"{self.lam_se:.6g}")], notes
