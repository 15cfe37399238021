"""The base of the results of every regression whose rows are independent."""

import math
from dataclasses import replace
from typing import Any, Self

import numpy as np

from pigcore._common import validation as check
from pigcore._common.output.results import (
    Influence,
    MarginalEffects,
    annotate,
    result,
)
from pigcore._common.types import Floats, NanPolicy
from pigcore._regression.fitting.law import ResponseLaw
from pigcore._regression.inference import effects, influence, robust
from pigcore._regression.inference.reports import Reports
from pigcore._regression.inference.responses import Responses


@result
class Results(Reports, Responses):
    """Results, with the methods that rest on each row's own score or likelihood."""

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
        submodels = {predictor.argument for predictor in self._estimation.law.layout.predictors[1:]}
        given = {name for name, value in rows.items() if value is not None}
        if unknown := given - {"offset", "weights", *submodels}:
            raise TypeError(f"loglik_obs() got an unexpected keyword argument {min(unknown)!r}")
        return self._at(X, "loglik", nan_policy, y=y, **rows).loglik()
