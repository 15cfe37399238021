"""The part of a regression's results that predicts, simulates and refits responses."""

from typing import Any, ClassVar

import numpy as np

from pigcore._common import validation as check
from pigcore._common.output.results import (
    RefitResults,
)
from pigcore._common.threads import block_size, run_blocks
from pigcore._common.types import ArrayOrSeries, Errors, Floats, Key, Seed
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import Refits
from pigcore._regression.fitting.simulation import Simulator
from pigcore._regression.inference import refits
from pigcore._regression.inference.estimates import Estimates
from pigcore._regression.inference.prediction import Prediction


class Responses(Estimates):
    _prediction_type: ClassVar[type[Prediction]]

    def _at(self, X: Any, which: str, nan_policy: str | None, **given: Any) -> Any:
        return self._prediction_type(self._estimation, self._estimate, X, which, nan_policy, given)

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
