"""The likelihood of an IG regression, and the search for its highest maximum.

With the shape power q, the deviance Q is the sum of ``weight * mu**q * (y/mu - 1)**2 / y``. For
complete data the best `lam` is n/Q, whatever the means, and a fit is finished by that closed form.
With censoring, counts or a shape submodel, the solver's own estimate of the shape is kept instead.
For a censored response, the starts and the search for peaks treat each row as if it had one value
within its bounds.
"""

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np

from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.ig_rows import DevianceSums, FittedRows
from pigcore._kernels.regression.screens import DevianceScreen, Screen
from pigcore._kernels.regression.selection import largest
from pigcore._kernels.regression.solver import FirstPeak
from pigcore._regression.design.basis import Basis, orthogonalise
from pigcore._regression.design.design import Design, Predictor
from pigcore._regression.fitting.censoring import at_edge
from pigcore._regression.fitting.condensing import sample_size
from pigcore._regression.fitting.likelihood import Estimate, NoValidMeansError, Peaks
from pigcore._regression.fitting.search import GRAVE, MeanLikelihood
from pigcore.ig._regression import condensed, peaks, starts

#: A row is outlying if its deviance is `OUTLYING` times the mean of the other rows', which almost
#: never happens by chance. Up to `FEW` such rows decide a fit if they hold `DECISIVE_SHARE` of the
#: total deviance.
OUTLYING, FEW, DECISIVE_SHARE = 80, 10, 0.2


class IGLikelihood(MeanLikelihood):
    names = "mean", "shape"
    row_law = "ig"

    def __init__(self, design: Design, shape_power: float) -> None:
        self.shape_power, power = shape_power, design.mean.link.power
        response, has_one_shape = design.response, "shape" not in design.given
        self.may_give_up_rows = response.bounds is None
        #: Whether the fit is finished by the closed form lam = n/Q.
        self.is_plain = (
            has_one_shape and response.bounds is None and response.frequencies is None
        ) and bool(design.predictors["shape"].names)
        self.allows_infinite_means = shape_power == 0
        #: Whether this is the reciprocal model: the inverse link with a common shape. Its fit is
        #: weighted least squares in 1/y, and its maximum may be on the boundary.
        self.is_reciprocal = (shape_power, power) == (0, -1) and self.is_plain
        self.is_unimodal = (shape_power, power) in ((0, -1), (0, -2), (2, 1)) and has_one_shape
        #: Whether a row's deviance is a quadratic in exp(-predictor), as the test of depth needs.
        self.has_simple_deviance = (
            (shape_power, power) == (0, 0) and has_one_shape and response.bounds is None
        )
        super().__init__(design)

    def use_bases(self, bases: list[Basis]) -> None:
        super().use_bases(bases)
        self.rays = (
            starts.line_rays(self) if self.link.power == 1 and not self.is_unimodal else None
        )
        self.multistart = self.rays is not None

    def on(self, design: Design) -> "IGLikelihood":
        other = type(self)(design, self.shape_power)
        other.max_iter = self.max_iter
        return other

    def find_bases(self, first: Predictor, second: Predictor) -> list[Basis]:
        """The predictors' orthogonal bases. Under a power link the mean's basis is weighted.

        The weights approximate the rows' curvatures, which then differ too much to be ignored.
        """
        bases, y, power = super().find_bases(first, second), self.response.y, first.link.power
        if power == 0:
            return bases
        # The information is of the order of 1/predictor**2, which must stay in a double's range.
        if y.min() < 1 / (limit := 10.0 ** (120 / abs(power))) or y.max() > limit:
            raise ValueError(
                f"{self.response.name} must lie between {1 / limit:.0e} and {limit:.0e} for the "
                f"{first.link.name} link, but it spans {y.min():.3g} to {y.max():.3g}. "
                "Change its units."
            )
        weights = np.maximum(y / y.max(), 1e-60) ** (self.shape_power - 1 - 2 * power)
        if self.response.variance_weights is not None:
            weights *= self.response.variance_weights
        weights = self.response.counted(weights)
        # The reciprocal model's closed form needs the exact weights. Other models put a floor under
        # them, so that the heaviest rows do not swamp the rest.
        weights = weights if self.is_reciprocal else np.maximum(weights, 1e-22 * weights.max())
        return [orthogonalise(first, weights), bases[1]]

    def start_on_other_ridge(self, estimate: Estimate) -> Floats | None:
        """Back among finite means from a limit, or else toward the edge that late entry opens.

        Toward that edge the mean and the shape fall to 0, while shape/mean**2 stays the same.
        """
        if estimate.limit is not None and self.allows_infinite_means:
            y = self.response.y[None]
            return self.solver(max_iter=1).fit(y, self.starts(y), Screen(), False)["point"][0]
        if self.response.entry is None:
            return None
        location, shape = np.split(self.point(estimate.coefficients), [self.split])
        fall = 4  # of the log mean
        if self.link.power:
            location = location * np.exp(-fall * self.link.power)
        else:
            location = location - fall * self.bases[0].constant_point
        shape = shape - (2 - self.shape_power) * fall * self.bases[1].constant_point
        return np.append(location, shape)

    def rounding(self, y: Floats, linear: Floats) -> Floats:
        return np.abs(linear) + (self.link.power == 0)

    def starts(self, responses: Floats) -> Floats:
        """Least squares on the link's scale, then a constant mean in case that climb fails.

        For a straight line that may have several peaks, the best lines of a grid come first.
        """
        if self.rays is None:
            return self.plain_starts
        plain = np.broadcast_to(self.plain_starts, (len(responses), 2, 2))
        return np.concatenate([starts.best_rays(self, responses, self.rays), plain], axis=1)

    @cached_property
    def plain_starts(self) -> Floats:
        constant = self.project(self.link.linearise(self.response.average(self.response.y)))
        return starts.inside_domain(self, np.array([self.linearised_point, constant]))[None]

    def fitted_rows(self, y: Floats, linear: Floats) -> FittedRows:
        """The deviances of the response `y`, at the predictor `linear`."""
        weights, frequencies = self.response.variance_weights, self.response.frequencies
        return FittedRows(self.link.name, self.shape_power, y, weights, frequencies, linear)

    @cached_property
    def _screened_leverages(self) -> tuple[Floats, int]:
        return peaks.screened_leverages(self)

    def screen(self, has_depth: bool = False) -> Screen:
        if self.is_unimodal:
            return Screen()
        return DevianceScreen(*self._screened_leverages, self.link.power != 0, has_depth)

    def row_suspicions(self, responses: Floats, points: Floats) -> Floats:
        screen: Any = self.screen()
        return screen.row_suspicions(self.solver(), responses, np.ascontiguousarray(points))

    def rival_starts(
        self, responses: Floats, points: Floats, turn: int
    ) -> tuple[Floats, Ints] | None:
        if self.is_unimodal:
            return None
        return peaks.rival_starts(self, responses, points, turn, self.condenses)

    @cached_property
    def condenses(self) -> bool:
        return sample_size(self) is not None

    @property
    def first_turn(self) -> int:
        """Long data skip the few pins of turn 0, which would cost as much as their full search."""
        return int(sample_size(self) is not None)

    def passes_probe(self, responses: Floats, first: Peaks) -> Any:
        if self.is_unimodal:
            return super().passes_probe(responses, first)
        point = self.bases[0].constant_point  # It has length 1 if the columns span a constant.
        has_depth = self.has_simple_deviance and abs(point.dot(point) - 1) < 1e-9
        # The probe pins the rows of the search's turn 0, if it has that turn.
        count, grave = peaks.pin_count(self, peaks.BREADTHS[0][0]), 0 if self.first_turn else GRAVE
        return self.solver().probe(responses, first, self.screen(has_depth), count, grave)

    def search(self, responses: Floats, first: Peaks) -> tuple[Peaks, list[Peaks]]:
        """Search for peaks. If a condensed copy finds a second one, search the whole data too.

        Where there are two peaks there are often more, which the copy ranks badly. The second
        search is left out above `MAX_THOROUGH_ROWS` rows.
        """
        highest, turns = super().search(responses, first)
        if not (self.condenses and turns) or responses.shape[1] > condensed.MAX_THOROUGH_ROWS:
            return highest, turns
        rows = [
            k
            for k, climbs in enumerate(turns[0])
            if np.any(self.differ(climbs, first[k]) & climbs["converged"])
        ]
        if rows:
            thorough = copy.copy(self)
            thorough.condenses = False
            highest[rows], more = thorough.search(responses[rows], highest[rows])
            turns += more
        return highest, turns

    def explore(self, responses: Floats, points: Floats, turn: int) -> Peaks | None:
        if self.is_unimodal or not self.condenses:
            return super().explore(responses, points, turn)
        each = zip(
            responses, points, *peaks.rival_starts(self, responses, points, turn, True), strict=True
        )
        chosen = (
            condensed.finalists(self, y, self.fitted_rows(y, self.linear(point)), point, *own)
            for y, point, *own in each
        )
        found, pins = map(np.array, zip(*chosen, strict=True))
        return self.climb(responses, starts.inside_domain(self, found), pins)

    def maximise(self, first: FirstPeak | None = None) -> Estimate:
        """Find the highest maximum.

        In the plain case the screen's deviances at the first peak also give lam and the
        log-likelihood.
        """
        if self.response.bounds is not None:
            return super().maximise(first)
        if not self.is_plain:
            found = self.with_terms_in_y(super().maximise())
            is_beyond = np.zeros(len(self.response.y), bool)
            return at_edge(self, found, is_beyond) if self.link.power < 0 else found
        if self.is_reciprocal:
            return self._reciprocal_maximum()
        first = self.ordinary_peak() or self.first_peak()
        found = super().maximise(first)
        if found.loglik != first.loglik or not found.converged:
            return self.at(found.coefficients[:-1], found)
        if self.is_unimodal:
            return self._completed(
                found, self.fitted_rows(self.response.y, self.linear(first.point))
            )
        return self._completed(found, first.screen.sums)

    def with_terms_in_y(self, found: Estimate) -> Estimate:
        """For complete data, the kernel's log-likelihood leaves out the terms in y alone."""
        y, weights = self.response.y, self.response.variance_weights
        logs = np.log((1 if weights is None else weights) / (2 * math.pi)) - 3 * np.log(y)
        return found._replace(loglik=found.loglik + self.response.counted(logs).sum() / 2)

    def at(self, params: Floats, climb: Estimate | None = None) -> Estimate:
        """Complete the mean's coefficients with the best shape for them, and the log-likelihood.

        `converged` and the other flags are copied from the `climb` that found `params`, if any.
        """
        climb = climb or Estimate(np.append(params, 0), math.nan)
        linear = self.linear(self.bases[0].from_params @ params)
        return self._completed(climb, self.fitted_rows(self.response.y, linear))

    def decisive_rows(self, estimate: Estimate) -> Ints:
        """The few outlying rows that decide the fit, if there are any, largest deviance first.

        The highest of several peaks may fit those rows exactly. So for a multimodal likelihood the
        deviances are taken at the least-squares start.
        """
        y, bounds, count = (
            self.response.y,
            self.response.bounds,
            min(FEW, len(self.response.y) // 10),
        )
        if estimate.is_ordinary or count == 0 or self.has_submodel:
            return np.arange(0)
        point = (
            self.plain_starts[0, 0] if estimate.multimodal else self.point(estimate.coefficients)
        )
        deviances = self.fitted_rows(y, self.linear(point)).deviances
        total, deviances = deviances.sum(), deviances * (bounds is None or bounds[0] == bounds[1])
        rows = largest(deviances[None], count)[0]
        rows = rows[deviances[rows] > OUTLYING * (total - deviances[rows].sum()) / len(y)]
        is_decisive = deviances[rows].sum() >= DECISIVE_SHARE * total
        return rows if is_decisive else rows[:0]

    def reciprocal_root(self) -> Floats:
        """The root of the reciprocal model's score, in its basis, which has the weights w y."""
        point = self.project(target := 1 / self.response.y)
        return point + self.bases[0].project(target - self.linear(point))

    def _reciprocal_maximum(self) -> Estimate:
        point, to_params = self.reciprocal_root(), self.bases[0].to_params
        if (linear := self.linear(point)).min() > 0:
            return self.at(to_params @ point)
        point += _least_distance_step(self.bases[0].written_out(), linear)
        linear = np.maximum(self.linear(point), 0)
        edge = 1e-11 * linear.max()  # A predictor below this is 0 but for rounding.
        found = Estimate(np.append(to_params @ point, 0), math.nan, on_boundary=True, edge=edge)
        return self._completed(found, self.fitted_rows(self.response.y, linear))

    def _completed(self, climb: Estimate, sums: DevianceSums) -> Estimate:
        n, deviance, coefficients = self.nobs, sums.deviance, climb.coefficients.copy()
        coefficients[-1] = log_lam = math.log(n) - math.log(deviance) if deviance else math.inf
        loglik = (n * (log_lam - 1 - math.log(2 * math.pi)) + sums.log_terms) / 2
        is_ordinary = not climb.multimodal and sums.largest < OUTLYING / 2 * deviance / n
        converged = climb.converged and math.isfinite(loglik)
        return climb._replace(
            coefficients=coefficients, loglik=loglik, converged=converged, is_ordinary=is_ordinary
        )


def _least_distance_step(columns: Floats, linear: Floats) -> Floats:
    """The shortest step after which no predictor is negative.

    In this basis the deviance grows with the squared distance from the root, so that step leads to
    the constrained maximum. Lawson and Hanson's "Solving Least Squares Problems" turns such a
    least-distance problem into non-negative least squares.
    """
    from scipy.optimize import nnls

    lengths = np.linalg.norm(columns, axis=0)
    movable = lengths > 0
    if np.any(linear[~movable] < 0):
        raise NoValidMeansError(starts.NO_VALID_MEANS.format("inverse"))
    needed = -linear[movable] / lengths[movable]
    unit = needed.max(initial=0)
    if unit == 0:
        return np.zeros(len(columns))
    system = np.vstack([columns[:, movable] / lengths[movable], needed / unit])
    target = np.eye(len(system))[-1]
    residual = system @ nnls(system, target)[0] - target
    if residual[-1] > -1e-12:
        raise NoValidMeansError(starts.NO_VALID_MEANS.format("inverse"))
    return residual[:-1] * (-unit / residual[-1])
