"""What the four beta-G families share.

Each is X = scale exp(u(T)/power), where T is the logit of a beta(a, b) variate. A family supplies
its scale and power, and the rising map u. The kernels have that map and its inverse too.
"""

import math
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.input.sampling import draw_key, output_shape
from pigcore._common.output.results import result
from pigcore._common.threads import run_blocks
from pigcore._common.types import Floats, Seed, Size
from pigcore._kernels.lifetimes.beta_g import evaluate
from pigcore._kernels.lifetimes.families import MAX_ORDER, fill_beta_logits
from pigcore.betag._law import CHUNK, INTEGRAL_CHUNK, Law, cumulants_on_nodes, sinh_rule


@result
class BetaG(Law):
    a: Any
    b: Any
    alpha: Any
    lam: Any

    #: The name by which the kernels know the family.
    _name: ClassVar[str]
    _end: ClassVar[float] = math.inf
    #: The limits of u(t)/t at -inf and inf, which decide the moments that exist.
    _growth: ClassVar[tuple[int, int]]

    def _scale_and_power(self) -> tuple[Floats, Floats]:
        return self.lam, self.alpha

    def _u(self, t: Floats) -> Floats:
        raise NotImplementedError

    def _x(self, t: Floats) -> Floats:
        scale, power = self._scale_and_power()
        half = np.exp(self._u(t) / (2 * power))  # the whole may overflow where x does not
        return scale * half * half

    def _evaluate(self, function: str, x: Any) -> Any:
        """None unless the kernel can read the argument and the parameters as they are."""
        return evaluate(self._name, function, x, self.a, self.b, self.lam, self.alpha)

    def _apply(self, function: str, x: ArrayLike, name: str = "x") -> Any:
        found = self._evaluate(function, x)
        if found is not None:
            return found
        return self._map(lambda law, x: law._evaluate(function, x), CHUNK, (), **{name: x})

    def pdf(self, x: ArrayLike) -> Any:
        """The density, which is 0 outside the support and at its ends."""
        return self._apply("pdf", x)

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of the density, finite even where the density underflows."""
        return self._apply("logpdf", x)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x), accurate far into the lower tail."""
        return self._apply("cdf", x)

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), accurate far into the upper tail."""
        return self._apply("sf", x)

    def logcdf(self, x: ArrayLike) -> Any:
        """log P(X <= x), for probabilities below 1e-308 too."""
        return self._apply("logcdf", x)

    def logsf(self, x: ArrayLike) -> Any:
        """log P(X > x), for probabilities below 1e-308 too."""
        return self._apply("logsf", x)

    def ppf(self, p: ArrayLike) -> Any:
        """The point whose `cdf` is `p`."""
        return self._apply("ppf", p, "p")

    def isf(self, p: ArrayLike) -> Any:
        """The point whose `sf` is `p`."""
        return self._apply("isf", p, "p")

    def ilogcdf(self, log_p: ArrayLike) -> Any:
        """The point whose `logcdf` is `log_p`."""
        return self._apply("ilogcdf", log_p, "log_p")

    def ilogsf(self, log_p: ArrayLike) -> Any:
        """The point whose `logsf` is `log_p`."""
        return self._apply("ilogsf", log_p, "log_p")

    def rvs(self, size: Size = None, *, rng: Seed = None, workers: int = 1) -> Any:
        """Draw variates. One that would round to an end of the support is kept just inside.

        Parameters
        ----------
        size : int or tuple of ints, optional
            The shape of the result. By default that of the parameters.
        rng : int or numpy.random.Generator, optional
            Anything that `numpy.random.default_rng` takes.
        workers : int
            Threads, or -1 for all cores. The draws do not depend on it.
        """
        parameters = {name: np.asarray(value) for name, value in self._parameters().items()}
        shape = output_shape(parameters, size)
        check.require_memory(math.prod(shape), "size")
        draws, key = np.empty(math.prod(shape)), draw_key(rng)
        inside = math.ulp(0), math.nextafter(self._end, 0)

        def task(block: slice) -> None:
            law = self._chunk(shape, block)[0]
            fill_beta_logits(key, block.start // CHUNK, law.a, law.b, draws[block])
            with np.errstate(all="ignore"):
                np.clip(law._x(draws[block]), *inside, out=draws[block])

        run_blocks(task, len(draws), CHUNK, workers)
        return float(draws[0]) if size is None and not shape else draws.reshape(shape)

    @property
    def baseline(self) -> Self:
        """The law G, which is this family with ``a = b = 1``."""
        return replace(self, a=1, b=1)

    def pwm(self, order: ArrayLike, j: ArrayLike = 0, k: ArrayLike = 0) -> Any:
        """The probability-weighted moment E[X**order F(X)**j (1 - F(X))**k], or inf if it diverges.

        F is this law's own cdf. All three powers are real, with `j` and `k` above -1. The moments
        of the baseline G are ``law.baseline.pwm``.
        """
        powers: dict[str, Any] = {"j": j, "k": k}
        for name, values in powers.items():
            _POWERS.check(as_floats(values, name), name)
        return self._map(
            lambda law, *arguments: np.exp(law._log_pwm(*arguments)),
            INTEGRAL_CHUNK,
            order=order,
            **powers,
        )

    def _log_pwm(self, q: Floats, j: Floats, k: Floats) -> Floats:
        scale, power = self._scale_and_power()
        t, log_weights = _weighted_rule(self.a, self.b, j, k)
        density = _of_logit("logpdf", t, self.a, self.b) + log_weights
        terms = density + q / power * self._u(t)
        for exponent, tail in (j, "logcdf"), (k, "logsf"):
            if exponent.any():
                terms += exponent * _of_logit(tail, t, self.a, self.b)
        # Without weights, the rule's own total cancels the rounding of a large a or b.
        total = np.where((j == 0) & (k == 0), special.logsumexp(density, axis=0), 0)
        value = q * np.log(scale) + special.logsumexp(terms, axis=0) - total
        return np.where(self._diverges(q, j, k), np.inf, value)

    def _diverges(self, q: Floats, j: Floats, k: Floats) -> Any:
        rate, (left, right) = q / self._scale_and_power()[1], self._growth
        return (left * rate <= -self.a * (j + 1)) | (right * rate >= self.b * (k + 1))

    def _log_moment(self, q: Floats) -> Floats:
        return self._log_pwm(q, np.zeros_like(q), np.zeros_like(q))

    def _summary_moments(self) -> tuple[Floats, ...]:
        """The mean, variance, skewness and excess kurtosis, with no subtraction of raw moments."""
        found = self._map(lambda law: law._summarise(), INTEGRAL_CHUNK, (4,))
        return tuple(np.moveaxis(found, -1, 0))

    def _summarise(self) -> Floats:
        (scale, power), (t, log_weights) = self._scale_and_power(), _rule(self.a, self.b)
        log_weights = log_weights + _of_logit("logpdf", t, self.a, self.b)
        log_weights -= special.logsumexp(log_weights, axis=0)
        y = self._u(t) / power
        y -= (centre := np.sum(np.exp(log_weights) * y, axis=0))
        shift = special.logsumexp(log_weights + y, axis=0)
        gap = np.where(log_weights > -700, np.exp(log_weights) * np.expm1(np.minimum(y, 700)), 0)
        y -= (shift := np.where(shift < 0.1, np.log1p(gap.sum(axis=0)), shift))
        log_sizes = np.maximum(y, 0) + np.log(-np.expm1(-np.abs(y)))  # of x/mean - 1
        zeros = np.zeros(len(power))
        m2, m3, m4 = (
            np.where(
                self._diverges(zeros + k, zeros, zeros),
                np.inf if k == 2 else np.nan,
                np.sum(np.sign(y) ** k * np.exp(log_weights + k * log_sizes), axis=0),
            )
            for k in (2, 3, 4)
        )
        mean = np.where(
            self._diverges(zeros + 1, zeros, zeros), np.inf, scale * np.exp(centre + shift)
        )
        return np.column_stack([mean, mean * m2 * mean, m3 / m2**1.5, m4 / m2**2 - 3])

    def _cumulants_of_u(self) -> Floats:
        t, log_weights = _rule(self.a, self.b)
        log_weights = log_weights + _of_logit("logpdf", t, self.a, self.b)
        return cumulants_on_nodes(self._u(t).T, log_weights.T)

    def _log_cumulants(self) -> Floats:
        scale, power = self._scale_and_power()
        cumulants = self._cumulants_of_u() / power[:, None] ** np.arange(1, MAX_ORDER + 1)
        cumulants[:, 0] += np.log(scale)
        return cumulants


_POWERS = check.Domain(-1, math.inf, "finite and above -1", lambda bad: "Pass a larger power.")


def _of_logit(function: str, values: Floats, a: Floats, b: Floats) -> Floats:
    """A function of the law of T. The last axis of `values` has a place for each law."""
    if a.strides == b.strides == (0,):
        return evaluate("logit", function, values, a[0], b[0], 1, 1)
    a, b = (np.broadcast_to(shape, values.shape).copy() for shape in (a, b))
    return evaluate("logit", function, values, a, b, 1, 1)


def _rule(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Nodes that suit the logit of a beta(a, b) variate, a column to a law, and log weights."""
    width = np.minimum(1, np.sqrt(1 / a + 1 / b))
    nodes, log_weights = sinh_rule(min(a.min(), b.min()))
    t = np.log(a) - np.log(b) + width * nodes[:, None]
    return t, log_weights[:, None] + np.log(width)


def _weighted_rule(a: Floats, b: Floats, j: Floats, k: Floats) -> tuple[Floats, Floats]:
    """The same nodes, drawn in around the peak of F**j (1 - F)**k."""
    t, log_weights = _rule(a, b)
    if not (j.any() or k.any()):
        return t, log_weights
    centre, logit_mode = np.log(a) - np.log(b), np.log1p(j) - np.log1p(k)
    mode = _of_logit("ilogcdf", special.log_expit(logit_mode), a, b)
    # A small shape puts the peak far out, and the nodes must still resolve the bend near t = 0.
    shift = np.clip(mode - centre, np.minimum(logit_mode, 0), np.maximum(logit_mode, 0))
    narrowing = np.minimum(1, np.sqrt(1 / (j + 1) + 1 / (k + 1)))
    return centre + shift + narrowing * (t - centre), log_weights + np.log(narrowing)
