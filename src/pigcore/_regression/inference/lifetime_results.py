"""The base of the results of the IG and the lifetime regressions: the answers that follow a fit."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.containers import is_pandas
from pigcore._common.docstrings import parameters
from pigcore._common.inference import bounds, small_samples
from pigcore._common.inference.bounds import QuantileInterval, SurvivalInterval
from pigcore._common.input.censored import Censored
from pigcore._common.input.labels import align_rows, axes_of
from pigcore._common.output.results import annotate, make_result, result, unwrap_scalar
from pigcore._common.types import ALTERNATIVES, Floats, NanPolicy
from pigcore._regression.design.design import with_index
from pigcore._regression.fitting.censoring import has_errors
from pigcore._regression.inference.lifetime_prediction import LifetimePrediction
from pigcore._regression.inference.results import Results

IntervalMethod = Literal["wald", "profile"]

#: For the `quantile_interval` and `survival_interval` of a regression.
INTERVAL_PARAMETERS = parameters("""
    p : array_like
        The probability of the quantile. 0.1 gives each row's B10 life. It broadcasts with the rows,
        so one row may have several, and a column of m values gives m results for each row.
    t : array_like
        The age. It broadcasts with the rows, as `p` does in `quantile_interval`.
    method : {"wald", "profile"}
        Wald's interval is symmetric on a transformed scale. The profile-likelihood one covers
        better, and also bounds a row whose level has no failures.
    alternative : {"two-sided", "less", "greater"}
        As in SciPy, "greater" gives a lower bound, and "less" an upper one.
    small_sample : bool
        Whether to take the ends from the modified likelihood root, which holds the level from about
        five failures. It implies ``method="profile"``.
""")
SMALL_SUBMODEL = (
    "In so small a sample, Wald tests with a {} submodel overstate the evidence. Prefer lr_test, "
    "and pass small_sample=True to quantile_interval and survival_interval."
)


@result
class LifetimeResults(Results):
    """A fitted regression whose response is a lifetime, and may be censored."""

    def _advice(self) -> str | None:
        design = self._estimation.design
        (_, submodel) = design.predictors.values()
        if len(submodel.names) <= 1:
            return None
        is_small = small_samples.is_small(design.response.failures, self._estimation.size)
        return SMALL_SUBMODEL.format(submodel.argument) if is_small else None

    @property
    def _has_errors(self) -> bool:
        if self._caveat is None:
            return True
        at_limit = self._estimate.on_boundary and has_errors(self._estimate)
        return at_limit and not np.isnan(self._cov_root).any()

    @property
    def _joint_root(self) -> Floats:
        """A root of the covariance of every coefficient, those of the second predictor too."""
        return self._cov_root

    def censored_residuals(self) -> Censored:
        """Cox and Snell's residuals: each row's fitted cumulative hazard at its bounds.

        Returns
        -------
        Censored
            A sample of the unit exponential law, if the model holds. It is censored as the response
            is, and has its counts. A unit that entered late gathers hazard only from that age.

        See Also
        --------
        pigcore.plot.probability : Draw them on probability paper.

        References
        ----------
        Cox and Snell, "A general definition of residuals".
        """
        estimation, response = self._estimation, self._estimation.design.response
        parameters = estimation.law.parameters(estimation.linear(self._estimate), response)
        ages = np.array([response.y, response.y]) if response.bounds is None else response.bounds
        hazards = 0.0 - estimation.law.functions.logsf(ages, *parameters)
        if response.entry is not None:
            hazards += estimation.law.functions.logsf(response.entry, *parameters)
        high = np.maximum(hazards[1], np.finfo(float).tiny)
        low = np.where(ages[0] == ages[1], high, np.clip(hazards[0], 0, high))
        labelled = estimation.design.labelled
        return Censored(labelled(low), labelled(high), counts=response.frequencies)

    def _distribution(self, X: Any, nan_policy: NanPolicy | None, **rows: Any) -> Any:
        at: LifetimePrediction = self._at(X, "quantile", nan_policy, **rows)
        at.explained(at.mean() if at.law.link.power else at.linear["mean"])
        return at.law.frozen(at.parameters())

    def _bounds(
        self,
        name: Literal["p", "t"],
        X: Any,
        where: ArrayLike,
        *,
        method: str,
        alternative: str,
        small_sample: bool,
        confidence_level: float,
        nan_policy: NanPolicy | None,
        **rows: Any,
    ) -> Any:
        """An interval for a quantile or for survival: `where` is the probability or the time."""
        check.choice(method, "method", ("wald", "profile"))
        check.choice(alternative, "alternative", ALTERNATIVES)
        level, is_modified = check.level(confidence_level), check.flag(small_sample, "small_sample")
        method = "modified root" if is_modified else method
        self._require_mle("An interval for a quantile or for survival")
        self._require_errors()
        if method != "wald":
            self._require_peak()
        at: LifetimePrediction = self._at(X, "quantile", nan_policy, **rows)
        index = at.rows.labels if at.keeps_index else None
        if is_pandas(where) and index is not None and np.shape(where) == (len(index),):
            where = align_rows({name: where}, index, "X")[name]
        given = np.array((check.probability if name == "p" else check.non_negative)(where, name))
        parameters = at.parameters()
        at.explained(at.mean() if at.law.link.power else parameters[0])

        n = len(parameters[0])
        shape = check.broadcast({"the rows": (n,), name: given.shape})
        check.require_memory(8 * math.prod(shape), name)
        targets = np.broadcast_to(given, shape).flatten()
        if shape != (n,):
            places = np.broadcast_to(np.arange(n, dtype=np.int64), shape).flatten()
            at, parameters = at.take_rows(places), tuple(values[places] for values in parameters)
        functions = at.law.functions
        estimates = (
            functions.ppf(targets, *parameters)
            if name == "p"
            else np.exp(functions.logsf(targets, *parameters))
        )
        roots = bounds.signed_roots(level, alternative, self._df if method == "wald" else math.inf)
        if method != "wald":
            ends = at.profile(name == "p", targets, estimates, roots, is_modified)
        elif name == "p":
            ends = at.wald_quantile(estimates, targets, self._joint_root, roots)
        else:
            ends = at.wald_survival(targets, self._joint_root, roots)
        bounds.warn_of_doubts(ends.doubts)

        # A bound leaves its other end open, whatever is known of the row.
        is_known, top = ~np.isnan(estimates), np.inf if name == "p" else 1
        ends.low[is_known & (alternative == "less")] = 0
        ends.high[is_known & (alternative == "greater")] = top
        fields = {"estimate": estimates, "low": ends.low, "high": ends.high}
        own_index = index if shape == (n,) else None
        fields = {
            key: with_index(values.reshape(shape), own_index) for key, values in fields.items()
        }
        found = make_result(
            QuantileInterval if name == "p" else SurvivalInterval,
            ((index, None),) if shape[-1] == n else axes_of(where),
            confidence_level=level,
            method=method,
            n_failed=None,
            **fields | {name: unwrap_scalar(given)},
        )
        failures = self._estimation.design.response.failures
        return annotate(
            found, note=bounds.advice(ends.doubts, failures, self._estimation.size, is_modified)
        )

    def _require_peak(self) -> None:
        self._warn_if_robust("A profile interval")
        if not self._estimate.converged:
            raise ValueError(
                "A profile interval needs the maximum of the likelihood, but the fit did not "
                "converge. Raise max_iter, or simplify the model."
            )
