"""The inflated response law, for the shared regression code in `_regression`.

The values 0 and 1 are the *ends*, and those between are *interior*. There are four predictors: the
mean and the precision of the interior values, and the log odds of each end against the interior.
"""

from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference import special
from pigcore._common.types import Floats, Key
from pigcore._kernels.distributions.variates import draw_rows
from pigcore._regression.design.columns import Columns, side_by_side
from pigcore._regression.design.design import Design, Layout, Linear, Predictor, Response
from pigcore._regression.design.links import UNIT_LINKS
from pigcore._regression.fitting.law import LawArguments, ResponseLaw
from pigcore._regression.fitting.likelihood import Estimate, Likelihood
from pigcore._regression.fitting.limits import not_forced
from pigcore.inflated import _functions
from pigcore.inflated._regression_likelihoods import (
    InteriorLikelihood,
    MassLikelihood,
    probabilities,
)
from pigcore.pig import _functions as pig
from pigcore.pig._regression_law import ProportionLaw

#: The log odds of a 0 and of a 1, each against an interior value.
ENDS = tuple(Predictor(name, UNIT_LINKS["logit"], "inflation") for name in ("zero", "one"))
#: XOR with one of these gives a random key separate streams, for choosing the zeros and ones and
#: for randomising the quantile residuals.
FOR_ENDS, FOR_RESIDUALS = np.uint64(1), np.uint64(2)


def _uniforms(key: Key, start: int, shape: tuple[int, ...]) -> Floats:
    out, unused = np.empty(shape), np.empty(shape[-1])
    draw_rows("uniform", key, start, unused, unused, out.reshape(-1, shape[-1]))
    return out


def masses(linear: Linear) -> Floats:
    """The probabilities of a 0, a 1 and an interior value, stacked on the first axis."""
    return probabilities(linear["zero"], linear["one"])


class InflatedLaw(ResponseLaw):
    name = "inflated"
    title = "Inflated PIG"
    functions = _functions
    mean_predictors = "mean", "zero", "one"

    def __init__(self, link: str) -> None:
        self.interior = ProportionLaw(link)
        self.link, predictors = self.interior.link, (*self.interior.layout.predictors, *ENDS)
        self.layout = Layout(check.closed_proportions(), predictors, "frequencies")

    def scale_of(self, name: str) -> str:
        is_end = name in (end.name for end in ENDS)
        return f"log odds({name})" if is_end else super().scale_of(name)

    def completed(self, design: Design) -> Design:
        """Drop the coefficients of an end that never occurs, so that its mass is 0."""
        y = design.response.y
        return design.replacing(*(end.absent(len(y)) for k, end in enumerate(ENDS) if k not in y))

    def likelihoods(self, design: Design) -> list[Likelihood]:
        return [InteriorLikelihood(design), MassLikelihood(design)]

    def _split(self, linear: Linear) -> tuple[Linear, Floats, Floats, Floats]:
        """The interior's linear predictors, and the probabilities of a 0, a 1 and the interior.

        Where the interior has no mass, its predictors do not matter. One that is undetermined (NaN)
        is set to 0 there, so that the NaN does not spread to the results.
        """
        zero, one, inside = masses(linear)
        names = linear.keys() & {"mean", "precision"}
        interior = {
            k: np.where(np.isnan(linear[k]) & (inside < 1e-16), 0, linear[k]) for k in names
        }
        return interior, zero, one, inside

    def mean(self, linear: Linear) -> Floats:
        interior, _, one, inside = self._split(linear)
        return one + inside * self.interior.mean(interior)

    def slopes(self, linear: Linear) -> Linear:
        interior, zero, one, inside = self._split(linear)
        eta, eta_c = self.link.mean(interior["mean"]), self.link.complement(interior["mean"])
        return {
            "mean": inside * self.link.slope(interior["mean"]),
            "zero": -zero * (one + inside * eta),
            "one": one * (zero + inside * eta_c),
        }

    def curvatures(self, linear: Linear) -> dict[str, Linear]:
        (zero, one, _), (slope, by_zero, by_one) = masses(linear), self.slopes(linear).values()
        mixed = -zero * by_one - one * by_zero
        rows = [
            [slope * self.link.bend(linear["mean"]), -zero * slope, -one * slope],
            [-zero * slope, (1 - 2 * zero) * by_zero, mixed],
            [-one * slope, mixed, (1 - 2 * one) * by_one],
        ]
        names = self.mean_predictors
        return {a: dict(zip(names, row, strict=True)) for a, row in zip(names, rows, strict=True)}

    def parameters(self, linear: Linear, response: Response) -> LawArguments:
        interior, zero, one, _ = self._split(linear)
        return *self.interior.parameters(interior, response), zero, np.minimum(one, 1 - zero)

    def variance(self, parameters: LawArguments) -> Floats:
        theta1, theta2, zero, one = parameters
        eta, eta_c = theta1 / (theta1 + theta2), theta2 / (theta1 + theta2)
        inner = self.interior.variance(parameters[:2]) + zero * eta**2 + one * eta_c**2
        return zero * one + (1 - zero - one) * inner

    def undetermined(
        self, linear: Linear, rows: Design, fitted: tuple[Design, Linear], estimate: Estimate
    ) -> dict[str, Any]:
        assert estimate.limit is not None
        free, places = estimate.limit.free, fitted[0].places
        names = linear.keys() & {"mean", "precision"}
        marks = {k: rows.predictors[k].columns.moved_by(free[places[k]]) for k in names}
        if "zero" in linear and estimate.on_boundary and rows is not fitted[0]:
            ends = free[places["zero"].start :]
            marks["zero"] = not_forced(_margins(*fitted), _margins(rows, linear), ends)
        return marks

    def draw(self, key: Key, start: int, parameters: LawArguments, out: Floats) -> None:
        self.interior.draw(key, start, parameters, out)
        u = _uniforms(key ^ FOR_ENDS, start, out.shape)
        np.maximum(out * (u > parameters[2]), u > 1 - parameters[3], out=out)

    def normal_scores(
        self, y: Floats, parameters: LawArguments, stream: tuple[Key, int] | None
    ) -> Floats:
        key, start = stream or (np.zeros(2, np.uint64), 0)
        theta1, theta2, zero, one = parameters
        with np.errstate(divide="ignore"):
            log_inside = np.log(np.maximum(1 - zero - one, 0))
            log_u = np.log(_uniforms(key ^ FOR_RESIDUALS, start, y.shape))
            lower = np.logaddexp(np.log(zero), log_inside + pig.logcdf(y, theta1, theta2))
            scores = special.ndtri_exp(np.minimum(lower + (y == 0) * log_u, 0))
            far = (scores > 3) & (y > 0) | (y == 1)
            upper = log_inside[far] + pig.logsf(y[far], theta1[far], theta2[far])
            upper = np.logaddexp(np.log(one[far]), upper) + (y[far] == 1) * log_u[far]
        scores[far] = -special.ndtri_exp(upper)
        return scores


def _margins(design: Design, linear: Linear) -> list[Columns]:
    """The log odds of each row's likeliest outcome against each other one that can occur."""
    ends = [design.predictors[end.name] for end in ENDS]
    leader, can_occur = (
        masses(linear).argmax(axis=0),
        np.array([not p.is_absent for p in ends] + [True]),
    )
    return [
        side_by_side(
            [
                p.columns.scaled(can_occur[other] * ((leader == k) - 1.0 * (other == k)))
                for k, p in enumerate(ends)
            ]
        )
        for other in ((leader + 1) % 3, (leader + 2) % 3)
    ]
