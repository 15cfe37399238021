"""The response laws and the likelihood of `lifetimes.Regression`.

In each, ``log(y) = location + sigma * e``, where the error e has a fixed standard law. The
predictor named "mean" is the location, and that named "sigma" is log(sigma).
"""

from functools import cached_property
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.types import Floats, Ints, Key
from pigcore._kernels.distributions.variates import draw_rows
from pigcore._kernels.regression.elementary import exp, log
from pigcore._kernels.regression.screens import LeverageScreen, Screen
from pigcore._regression.design.design import Design, Layout, Linear, Predictor, Response
from pigcore._regression.design.links import POSITIVE_LINKS
from pigcore._regression.fitting.censored_law import CensoredLaw
from pigcore._regression.fitting.censoring import refuse_without_maximum
from pigcore._regression.fitting.law import LawArguments
from pigcore._regression.fitting.likelihood import Estimate, Likelihood, Peaks
from pigcore._regression.fitting.search import MeanLikelihood
from pigcore.lifetimes._families import LAWS, KernelForm, check_family

LOG = POSITIVE_LINKS["log"]
#: The starts in each turn of the search for other peaks.
SCATTERED_STARTS = 24
#: Under late entry, a rival that has not converged in this many steps is dropped unless it leads.
RIVAL_STEPS = 40
ERROR_LAWS = {name: family.error_law for name, family in LAWS.items() if family.error_law}


class LogLocationFunctions:
    """Distribution functions of ``(x, location, sigma)``. scipy.stats loads on the first call."""

    def __init__(self, name: str) -> None:
        self.name = name

    def standard(self, method: str, values: Any) -> Floats:
        from scipy import stats

        with np.errstate(all="ignore"):
            return getattr(getattr(stats, self.name), method)(values)

    def _at(self, method: str, x: Floats, location: Floats, sigma: Floats) -> Floats:
        # x = 0 or inf standardises to -inf or inf, even where the location is infinite too.
        with np.errstate(invalid="ignore"):
            t = np.where(np.isinf(logs := log(x)), logs, (logs - location) / sigma)
        return self.standard(method, t)

    def logpdf(self, x: Floats, location: Floats, sigma: Floats) -> Floats:
        return self._at("logpdf", x, location, sigma) - log(sigma) - log(x)

    def logcdf(self, x: Floats, location: Floats, sigma: Floats) -> Floats:
        return self._at("logcdf", x, location, sigma)

    def logsf(self, x: Floats, location: Floats, sigma: Floats) -> Floats:
        return self._at("logsf", x, location, sigma)

    def ppf(self, p: Any, location: Any, sigma: Any) -> Floats:
        return exp(location + sigma * self.standard("ppf", p))

    def isf(self, p: Any, location: Any, sigma: Any) -> Floats:
        return exp(location + sigma * self.standard("isf", p))


class LifetimeLaw(CensoredLaw):
    name = "lifetimes"
    mean_predictors = ("mean", "sigma")
    link = LOG
    layout = Layout(
        check.POSITIVE,
        (Predictor("mean", LOG, "X"), Predictor("sigma", LOG, "sigma")),
        "frequencies",
        takes_censored=True,
    )

    def __init__(self, family: str) -> None:
        check_family(family, choices=ERROR_LAWS)
        # The kernels take no subclass of str, such as NumPy's.
        self.family = self.row_law = str(family)
        # A summary stays in ASCII, which any console can print.
        self.title = LAWS[family].title.capitalize().replace("é", "e")
        self.signs = ERROR_LAWS[family].signs
        self.functions = LogLocationFunctions(ERROR_LAWS[family].scipy_name)

    @property
    def options(self) -> dict[str, Any]:
        return {"family": self.family}

    def likelihoods(self, design: Design) -> list[Likelihood]:
        if design.response.bounds is not None:
            refuse_without_maximum(design)
        return [LifetimeLikelihood(design, self.family)]

    def parameters(self, linear: Linear, response: Response) -> LawArguments:
        return linear["mean"], exp(linear["sigma"])

    def kernel_predictors(self, parameters: LawArguments) -> LawArguments:
        location, sigma = parameters
        return np.clip(location, -1e100, 1e100), log(sigma)

    def frozen(self, parameters: LawArguments) -> Any:
        (location, sigma), family = parameters, LAWS[self.family]
        return family.scipy_law(
            *family.from_kernel(KernelForm(1.0, 1 / sigma, exp(location), location))
        )

    def quantile_slopes(self, linear: Linear, response: Response, p: Floats) -> Linear:
        deviates = self.functions.standard("ppf", p)
        return {"mean": np.ones(len(p)), "sigma": exp(linear["sigma"]) * deviates}

    def deviates(self, linear: Linear, response: Response, t: Floats) -> tuple[Floats, Linear]:
        inverse = exp(-linear["sigma"])
        deviates = (log(t) - linear["mean"]) * inverse
        return deviates, {"mean": -inverse, "sigma": -deviates}

    def standard_survival(self, deviates: Floats) -> Floats:
        return self.functions.standard("sf", deviates)

    def log_moment(self, sigma: Floats, order: int = 0) -> Floats:
        """log E[exp(sigma e)], or its derivative by sigma of this `order`.

        Where that expectation is infinite, the value is inf and the derivatives are NaN.
        """
        from scipy.special import gammaln, polygamma

        if not self.signs:
            return (sigma**2 / 2, sigma, np.ones_like(sigma))[order]
        terms = (
            s**order * polygamma(order - 1, 1 + s * sigma) if order else gammaln(1 + s * sigma)
            for s in self.signs
        )
        return np.where(min(self.signs) * sigma <= -1, np.nan if order else np.inf, sum(terms))

    def mean(self, linear: Linear) -> Floats:
        return exp(linear["mean"] + self.log_moment(exp(linear["sigma"])))

    def log_slope(self, linear: Linear) -> Floats:
        """The derivative of the mean's logarithm by log(sigma)."""
        sigma = exp(linear["sigma"])
        return sigma * self.log_moment(sigma, 1)

    def slopes(self, linear: Linear) -> Linear:
        rate = self.log_slope(linear)
        mean = np.where(np.isnan(rate), np.nan, self.mean(linear))
        return {"mean": mean, "sigma": mean * rate}

    def curvatures(self, linear: Linear) -> dict[str, Linear]:
        slopes, rate, sigma = self.slopes(linear), self.log_slope(linear), exp(linear["sigma"])
        bend = slopes["mean"] * (rate * (1 + rate) + sigma**2 * self.log_moment(sigma, 2))
        return {"mean": slopes, "sigma": {"mean": slopes["sigma"], "sigma": bend}}

    def variance(self, parameters: LawArguments) -> Floats:
        location, sigma = parameters
        first, second = self.log_moment(sigma), self.log_moment(2 * sigma)
        with np.errstate(all="ignore"):
            found = exp(2 * location + second) * -np.expm1(2 * first - second)
        return np.where(np.isinf(second), np.inf, found)

    def draw(self, key: Key, start: int, parameters: LawArguments, out: Floats) -> None:
        draw_rows("uniform", key, start, parameters[0], parameters[1], out)
        out[:] = self.functions.ppf(out, *parameters)


class LifetimeLikelihood(MeanLikelihood):
    """The likelihood of a lifetime regression.

    With a constant sigma and no late entry, the log-likelihood is concave in b/sigma and 1/sigma,
    where b holds the location's coefficients. It then has only one peak. Otherwise it may have
    several where a few rows carry much weight, and the search then climbs from scattered starts.

    Under late entry it levels off where the location is far below every entry, since each family's
    upper tail then tends to Pareto's law.
    """

    names = "mean", "sigma"
    may_reach_edge = False

    def __init__(self, design: Design, family: str) -> None:
        self.row_law = family
        has_one_sigma = len(design.predictors["sigma"].names) <= 1
        self.has_plateau = design.response.entry is not None
        self.is_unimodal = has_one_sigma and not self.has_plateau
        super().__init__(design)

    def on(self, design: Design) -> "LifetimeLikelihood":
        other = LifetimeLikelihood(design, self.row_law)
        other.max_iter = self.max_iter
        return other

    def start_on_other_ridge(self, estimate: Estimate) -> Floats | None:
        """Toward the plateau: a wider law, whose location lies below the entries."""
        if not self.has_plateau:
            return None
        location, log_sigma = np.split(self.point(estimate.coefficients), [self.split])
        log_sigma = log_sigma + 1.5 * self.bases[1].constant_point
        sigma = np.exp(log_sigma @ self.bases[1].constant_point)
        return np.append(location - 3 * sigma * self.bases[0].constant_point, log_sigma)

    def rounding(self, y: Floats, linear: Floats) -> Floats:
        return np.abs(linear) + 1

    def starts(self, responses: Floats) -> Floats:
        """Least squares on log(y). The solver takes the starting sigma from its residuals."""
        return self.project(log(responses))[:, None]

    @cached_property
    def leverages(self) -> Floats:
        return np.maximum(self.bases[0].leverages(), self.bases[1].leverages())

    def screen(self) -> Screen:
        return Screen() if self.is_unimodal else LeverageScreen(self.leverages)

    def rival_starts(
        self, responses: Floats, points: Floats, turn: int
    ) -> tuple[Floats, Ints] | None:
        """A fixed scatter about each point, in which the location moves by multiples of sigma."""
        scatter = np.random.default_rng(turn).normal(size=(SCATTERED_STARTS, self.size))
        moves = np.tile(scatter, (len(points), 1, 1))
        log_sigma = points[:, self.split :] @ self.bases[1].constant_point
        moves[..., : self.split] *= exp(log_sigma)[:, None, None]
        starts = points[:, None] + moves
        if self.has_plateau and turn == 0:
            off_plateau = [self._starts_off_plateau(point) for point in points]
            starts = np.concatenate([starts, off_plateau], axis=1)
        return starts, np.full(starts.shape[:2], -1)

    def _starts_off_plateau(self, point: Floats) -> Floats:
        """Starts whose location lies among the lowest residuals, or else at their median.

        Their slopes are those of `point` or of least squares. Their sigma is that of `point`, or
        NaN for the solver to take from the residuals.
        """
        starts, logs, own_sigma = [], log(self.response.y), point[self.split :]
        for location in point[: self.split], self.linearised_point:
            residuals = np.unique(logs - self.linear(location))
            lowest = residuals.take(range(3), mode="clip")
            for shift in *lowest, *np.quantile(residuals, [0.1, 0.5]):
                moved = location + shift * self.bases[0].constant_point
                starts += [np.append(moved, own_sigma), np.append(moved, np.nan * own_sigma)]
        return np.array(starts)

    def climb(self, responses: Floats, starts: Floats, pins: Ints) -> Peaks:
        """Cut short the many climbs that would creep along a plateau, and finish only the best."""
        if not self.has_plateau:
            return super().climb(responses, starts, pins)
        solver = self.solver(min(RIVAL_STEPS, self.max_iter))
        found = solver.climb_from_each(responses, starts, pins)
        for y, peaks in zip(responses, found, strict=True):
            if not peaks["converged"][best := self.heights(peaks).argmax()]:
                peaks[best] = self.solve(y[None], peaks["point"][best][None, None])[0]
        return found
