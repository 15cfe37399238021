"""Turning a plot's `fit` argument into a frozen SciPy distribution and a label for the legend."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pigcore import ig, inflated, lifetimes, logcumulants, pig
from pigcore._common import validation as check
from pigcore._common.stored import public_name
from pigcore._common.types import Floats
from pigcore._regression.inference.results import Results
from pigcore.lifetimes._families import LAWS

FITS = ig.FitResult | ig.ShiftedFitResult | pig.FitResult | inflated.FitResult | lifetimes.FitResult
#: What to draw instead, for the results that hold no one law of a number.
INSTEAD = {
    "RegressionResults": "For a regression, use residual_envelope or prediction_bands.",
    "MixedResults": (
        "The plots take no mixed model: draw its resid_quantile with scipy.stats.probplot, or its "
        "predict and mean_interval."
    ),
    "GroupFitResult": "Fit one group's sample, and draw that.",
    "Comparison": "Pass one of its fits.",
}


@dataclass(frozen=True)
class InflatedLaw:
    """What the plots use of a SciPy distribution. The density is that between 0 and 1."""

    theta1: float
    theta2: float
    p0: float
    p1: float

    def support(self) -> tuple[float, float]:
        return 0, 1

    def pdf(self, x: Floats) -> Floats:
        return (1 - self.p0 - self.p1) * pig.pdf(x, self.theta1, self.theta2)

    def sf(self, x: Floats) -> Floats:
        return 1 - inflated.cdf(x, self.theta1, self.theta2, self.p0, self.p1)

    def ppf(self, p: Floats) -> Floats:
        return inflated.ppf(p, self.theta1, self.theta2, self.p0, self.p1)


def read_fit(fit: Any) -> Any:
    """Check that `fit` is a law's name or a fit's result. A goodness-of-fit test gives its fit."""
    fit = fit.fit if isinstance(fit, logcumulants.GoodnessOfFitResult) else fit
    if isinstance(fit, str):
        check.choice(fit, "fit", ("pig", *lifetimes.FAMILIES))
    elif not isinstance(fit, FITS):
        raise TypeError(
            'fit must be a name such as "ig" or "pig", or what the `fit` of ig, pig, inflated or '
            f"lifetimes returns, but its type is {public_name(fit)}. {_instead_of(fit)}"
        )
    return fit


def _instead_of(fit: Any) -> str:
    if public_name(fit).startswith("multivariate."):
        return "For one part of a composition, draw the pig.fit of its column."
    return INSTEAD.get(type(fit).__name__, "The sample comes first, and the fit second.")


def require_results(results: Any) -> None:
    if not isinstance(results, Results):
        is_mixed = isinstance(results, ig.MixedResults)
        advice = (
            INSTEAD["MixedResults"] if is_mixed else "Pass what the fit() of such a model returns."
        )
        raise TypeError(
            f"results must be a fitted Regression of ig, pig, inflated or lifetimes, but its type "
            f"is {public_name(results)}. {advice}"
        )


def require_one_sample(shape: tuple[int, ...]) -> None:
    if math.prod(shape[1:]) != 1:
        raise ValueError(
            f"x must be one sample, but it has shape {shape}. Draw one column at a time."
        )


def domain_of(fit: Any) -> check.Domain:
    if isinstance(fit, inflated.FitResult):
        return check.closed_proportions()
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
    elif isinstance(fit, inflated.FitResult):
        name, values = (
            "inflated PIG",
            [only(getattr(fit, key), key) for key in ("theta1", "theta2", "p0", "p1")],
        )
        law = InflatedLaw(*values)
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
