"""A fitted model at some rows: what `predict` and the intervals of every law are made from."""

from typing import Any, ClassVar

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import is_pandas
from pigcore._common.output.results import Interval, annotate
from pigcore._common.types import Floats
from pigcore._common.warnings import DataWarning, warn
from pigcore._regression.design.columns import side_by_side
from pigcore._regression.design.design import Linear, with_index
from pigcore._regression.design.new_rows import read_rows
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.law import LawArguments
from pigcore._regression.fitting.likelihood import Estimate


class Prediction:
    """The linear predictors at new rows, or at those of the fit if `X` is None.

    Only the inputs that the quantity `which` depends on are read.
    """

    #: The values of `which` that `predict` takes. A law adds its own, which `quantity` gives.
    kinds: ClassVar[tuple[str, ...]] = ("mean", "linear", "variance", "quantile")
    #: Those that need only the predictor named "mean", and those that need the law's
    #: `mean_predictors`. The rest need every predictor.
    from_one_predictor: ClassVar[tuple[str, ...]] = ("linear",)
    from_mean_predictors: ClassVar[tuple[str, ...]] = ("mean",)

    def __init__(
        self,
        estimation: Estimation,
        estimate: Estimate,
        X: Any,
        which: str,
        nan_policy: str | None,
        given: dict[str, Any],
    ) -> None:
        self.law, self.fitted = law, design = estimation.law, estimation.design
        self.estimation, self.estimate = estimation, estimate
        needs = [*design.predictors]
        if which in self.from_one_predictor:
            needs = ["mean"]
        elif which in self.from_mean_predictors:
            needs = [*law.mean_predictors]
        elif which == "loglik" or law.layout.weights == "variance_weights":
            needs += ["weights", "y"] if which == "loglik" else ["weights"]
        self.rows = read_rows(design, law.layout, X, given, nan_policy, needs)
        self.keeps_index = X is None or is_pandas(X)
        # A fitted row's log-likelihood is identified even where one of its predictors is not.
        if X is None and which == "loglik":
            self.linear, self.is_open = estimation.linear(estimate), np.False_
        else:
            self.linear, self.is_open = estimation.determined(estimate, self.rows)

    def mean(self) -> Floats:
        linear, means = self.linear["mean"], self.law.mean(self.linear)
        if self.law.link.power and (outside := np.isnan(means) & ~np.isnan(linear)).any():
            warn(
                f"The {self.law.link.name} link gives no positive mean in {outside.sum()} of "
                f"{len(means)} rows, first row {np.argmax(outside)}, so the result is NaN there.",
                RuntimeWarning,
            )
        return means

    def parameters(self) -> LawArguments:
        if self.rows.response.variance_weights is None:
            warn_of_forgotten_weights(self.fitted.response.variance_weights, "weights")
        return self.law.parameters(self.linear, self.rows.response)

    def error(self, cov_root: Floats, slopes: Linear | None = None) -> Floats:
        """The standard error of the mean's predictor, or of a function with these `slopes`."""
        places, predictors = self.fitted.places, self.rows.predictors
        if slopes is None:
            return np.sqrt(self.rows.mean.columns.squared_norms(cov_root[places["mean"]]))
        gradients = side_by_side([predictors[k].columns.scaled(v) for k, v in slopes.items()])
        return np.sqrt(gradients.squared_norms(np.vstack([cov_root[places[k]] for k in slopes])))

    def explained(self, values: Floats) -> Floats:
        """Return `values`, with a warning if any is NaN because the fit does not determine it."""
        if not self.is_open.any():
            return values
        if (lost := self.is_open & np.isnan(values.T).reshape(-1, len(values)).any(axis=0)).any():
            warn(
                f"The data do not determine the result in {lost.sum()} of {lost.size} rows, first "
                f"row {np.argmax(lost)}, so it is NaN there. The fit is at a limit, or has a level "
                "with no value between 0 and 1, and many values there suit the data equally well.",
                DataWarning,
            )
        return values

    def labelled(self, values: Floats, columns: Any = None) -> Any:
        return self.rows.labelled(self.explained(values), columns)

    def interval(self, low: Floats, high: Floats, level: float, method: str) -> Interval:
        """Make an `Interval`, whose ends keep the index of pandas rows."""
        index = self.rows.labels if self.keeps_index else None
        ends = with_index(self.explained(low), index), with_index(high, index)
        return annotate(Interval(*ends, level, method), ((index, None),))

    def loglik(self) -> Any:
        response = self.rows.response
        return self.labelled(response.counted(self.law.logliks(self.parameters(), response)))

    def predicted(self, which: str, q: Any) -> Any:
        """The prediction `which`, one of `kinds`."""
        if (which == "quantile") != (q is not None):
            raise ValueError(
                f'q and which="quantile" go together, but which is {which!r} and q is {q!r}. '
                'For the median, pass which="quantile", q=0.5.'
            )
        if which == "linear":
            return self.labelled(self.linear["mean"])
        if which == "mean":
            return self.labelled(self.mean())
        if self.law.link.power:
            self.mean()  # It warns of rows outside the link's domain.
        if which == "variance":
            return self.labelled(self.law.variance(self.parameters()))
        if which != "quantile":
            return self.labelled(self.quantity(which))
        levels = check.probability(q, "q")
        if levels.ndim > 1:
            raise ValueError(f"q must be a number or a list, but it has shape {levels.shape}.")
        parameters = [values[:, None] if levels.ndim else values for values in self.parameters()]
        return self.labelled(self.law.functions.ppf(levels, *parameters), levels)

    def quantity(self, which: str) -> Floats:
        """A value that `predict` offers for this law alone."""
        raise NotImplementedError


def warn_of_forgotten_weights(fitted: Floats | None, name: str) -> None:
    if fitted is not None and np.any(fitted != 1):
        warn(
            f"The model has weights, from {fitted.min():g} to {fitted.max():g}, but the new rows "
            f"have none, so each is given the weight 1. Pass `{name}` for them.",
            DataWarning,
        )
