"""Turning a plot's `fit` argument into a frozen SciPy distribution and a label for the legend."""

import math
from typing import Any

import numpy as np

from pigcore import ig, lifetimes, logcumulants, pig
from pigcore._common import validation as check
from pigcore._regression.inference.results import Results
from pigcore.lifetimes._families import LAWS

FITS = ig.FitResult | ig.ShiftedFitResult | pig.FitResult | lifetimes.FitResult


def read_fit(fit: Any) -> Any:
    """Check that `fit` is a law's name or a fit's result. A goodness-of-fit test gives its fit."""
    fit = fit.fit if isinstance(fit, logcumulants.GoodnessOfFitResult) else fit
    if isinstance(fit, str):
        check.choice(fit, "fit", ("pig", *lifetimes.FAMILIES))
    elif not isinstance(fit, FITS):
        raise TypeError(
            'fit must be a name such as "ig" or "pig", or the result of a fit, but it is a '
            f"{type(fit).__name__}. The sample comes first, and the fit second."
        )
    return fit


def require_results(results: Any, sources: str) -> None:
    if not isinstance(results, Results):
        raise TypeError(
            f"results must be a fitted {sources}, but it is a {type(results).__name__}. "
            "Pass what the fit() of such a model returns."
        )


def require_one_sample(shape: tuple[int, ...]) -> None:
    if math.prod(shape[1:]) != 1:
        raise ValueError(
            f"x must be one sample, but it has shape {shape}. Draw one column at a time."
        )


def domain_of(fit: Any) -> check.Domain:
    if isinstance(fit, pig.FitResult) or fit == "pig":
        return check.PROPORTIONS
    return check.REALS if isinstance(fit, ig.ShiftedFitResult) else check.POSITIVE


def fitted_to(x: Any, fit: Any) -> Any:
    if not isinstance(fit, str):
        return fit
    return {"ig": ig, "pig": pig}[fit].fit(x) if fit in ("ig", "pig") else lifetimes.fit(x, fit)


def law_and_label(fit: Any, place: int | None = None) -> tuple[Any, str]:
    """The frozen distribution of one sample's fit, and its name in a legend.

    `place` chooses the sample, if the fit is of a batch.
    """

    def own(values: Any) -> Any:
        return (
            np.squeeze(values) if place is None or not np.ndim(values) else np.ravel(values)[place]
        )

    def only(values: Any, name: str) -> float:
        """Refuse a batch of several fits, and NaN. A limit may be infinite."""
        check.finite(np.where(np.isinf(own(values)), 0, own(values)), f"fit.{name}")
        return check.scalar(np.asarray(own(values)), f"fit.{name}")

    if isinstance(fit, lifetimes.FitResult):
        only(fit.loglik, "loglik")
        name = str(own(fit.law))
        values = [only(fit.params[key], key) for key in LAWS[name].names]
        law = LAWS[name].scipy_law(*values, *[own(fit.upper)] * LAWS[name].takes_upper)
    elif isinstance(fit, pig.FitResult):
        name, values = "PIG", [only(fit.theta1, "theta1"), only(fit.theta2, "theta2")]
        law = pig.distribution(*values)
    else:
        name, values = "IG", [only(fit.mu, "mu"), only(fit.lam, "lam")]
        if not isinstance(fit, ig.ShiftedFitResult):
            law = ig.distribution(*values)
        elif own(fit.boundary):
            from scipy import stats

            name, values = "normal", [only(fit.mean, "mean"), only(fit.sd, "sd")]
            law = stats.norm(*values)
        else:
            name = f"{only(fit.shift, 'shift'):.4g} + IG"
            law = ig.distribution(*values).dist(*values, loc=only(fit.shift, "shift"))
    return law, f"{name}({', '.join(f'{value:.4g}' for value in values)})"
