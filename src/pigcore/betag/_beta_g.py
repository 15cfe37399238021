"""The base class of the four beta-G families: their functions, draws and moments.

Each law is that of X = scale exp(u(T)/power), where T is the logit of a beta(a, b) variate. A
family supplies its scale, its power and the increasing function u. The compiled kernels have their
own copy of u, and its inverse. Moments are integrals over T, found by quadrature.
"""

import math
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.docstrings import parameters as parameter_table
from pigcore._common.input.sampling import draw_key, output_shape
from pigcore._common.output.results import result
from pigcore._common.threads import run_blocks
from pigcore._common.types import Floats, Seed, Size
from pigcore._kernels.lifetimes.beta_g import evaluate
from pigcore._kernels.lifetimes.families import MAX_ORDER, fill_beta_logits
from pigcore.betag._law import CHUNK, INTEGRAL_CHUNK, Law, cumulants_on_nodes, sinh_rule

PARAMETERS = parameter_table("""
    x : array_like
        The points to evaluate at. They broadcast against the law's parameters.
    p : array_like
        Probabilities, from 0 to 1. They broadcast against the law's parameters.
    log_p : array_like
        Logarithms of probabilities, at most 0. They broadcast against the law's parameters.
""")


@result
class BetaG(Law):
    a: Any
    b: Any
    alpha: Any
    lam: Any

    #: The name by which the kernels know the family.
    _name: ClassVar[str]
    #: The upper end of the support.
    _end: ClassVar[float] = math.inf
    #: The limits of u(t)/t at -inf and inf, which decide the moments that exist.
    _growth: ClassVar[tuple[int, int]]

    def _scale_and_power(self) -> tuple[Floats, Floats]:
        return self.lam, self.alpha

    def _u(self, t: Floats) -> Floats:
        raise NotImplementedError

    def _x(self, t: Floats) -> Floats:
        scale, power = self._scale_and_power()
        half = np.exp(self._u(t) / (2 * power))  # exp(u/power) may overflow where x does not
        return scale * half * half

    def _evaluate(self, function: str, x: Any) -> Any:
        """Call the kernel, which returns None if the arguments need converting or broadcasting."""
        return evaluate(self._name, function, x, self.a, self.b, self.lam, self.alpha)

    def _apply(self, function: str, x: ArrayLike, name: str = "x") -> Any:
        found = self._evaluate(function, x)
        if found is not None:
            return found
        return self._map(lambda law, x: law._evaluate(function, x), CHUNK, (), **{name: x})

    def pdf(self, x: ArrayLike) -> Any:
        """The density, which is 0 outside the support and at its ends.

        Parameters
        ----------
        x

        Returns
        -------
        float or ndarray
            The density at each point.
        """
        return self._apply("pdf", x)

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of the density, finite even where the density underflows.

        Parameters
        ----------
        x

        Returns
        -------
        float or ndarray
            The log-density at each point.
        """
        return self._apply("logpdf", x)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x), accurate far into the lower tail.

        Parameters
        ----------
        x

        Returns
        -------
        float or ndarray
            The probability at or below each point.
        """
        return self._apply("cdf", x)

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), accurate far into the upper tail.

        Parameters
        ----------
        x

        Returns
        -------
        float or ndarray
            The probability above each point.
        """
        return self._apply("sf", x)

    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of P(X <= x), for probabilities below 1e-308 too.

        Parameters
        ----------
        x

        Returns
        -------
        float or ndarray
            The log-probability at or below each point.
        """
        return self._apply("logcdf", x)

    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of P(X > x), for probabilities below 1e-308 too.

        Parameters
        ----------
        x

        Returns
        -------
        float or ndarray
            The log-probability above each point.
        """
        return self._apply("logsf", x)

    def ppf(self, p: ArrayLike) -> Any:
        """The point whose `cdf` is `p`.

        Parameters
        ----------
        p

        Returns
        -------
        float or ndarray
            The quantile for each lower-tail probability.
        """
        return self._apply("ppf", p, "p")

    def isf(self, p: ArrayLike) -> Any:
        """The point whose `sf` is `p`.

        Parameters
        ----------
        p

        Returns
        -------
        float or ndarray
            The quantile for each upper-tail probability.
        """
        return self._apply("isf", p, "p")

    def ilogcdf(self, log_p: ArrayLike) -> Any:
        """The point whose `logcdf` is `log_p`.

        Parameters
        ----------
        log_p

        Returns
        -------
        float or ndarray
            The quantile for each lower-tail log-probability.
        """
        return self._apply("ilogcdf", log_p, "log_p")

    def ilogsf(self, log_p: ArrayLike) -> Any:
        """The point whose `logsf` is `log_p`.

        Parameters
        ----------
        log_p

        Returns
        -------
        float or ndarray
            The quantile for each upper-tail log-probability.
        """
        return self._apply("ilogsf", log_p, "log_p")

    def rvs(self, size: Size = None, *, rng: Seed = None, workers: int = 1) -> Any:
        """Draw variates. One that would round to an end of the support is kept just inside.

        Parameters
        ----------
        size : int or tuple of ints, optional
            The shape of the draws. By default that of the parameters together.
        rng, workers

        Returns
        -------
        float or ndarray
            The draws: a float if `size` is None and every parameter is a single number.
        """
        parameters = {name: np.asarray(value) for name, value in self._parameters().items()}
        shape = output_shape(parameters, size)
        check.require_memory(math.prod(shape), "size")
        draws, key = np.empty(math.prod(shape)), draw_key(rng)
        inside = check.least_positive(), math.nextafter(self._end, 0)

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
        """The probability-weighted moment ``E[X**order F(X)**j (1 - F(X))**k]``.

        F is this law's own cdf. The moments of the baseline G are ``law.baseline.pwm``.

        Parameters
        ----------
        order : array_like
            The power of X, which may be any real number.
        j, k : array_like
            The powers of F and of 1 - F, which are real and above -1.

        Returns
        -------
        float or ndarray
            The moment, or inf where it diverges. The arguments broadcast against the parameters.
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
        # For j = k = 0, divide by the quadrature of the density itself, which should be 1. That
        # cancels the rounding error that the density has for a large a or b.
        total = np.where((j == 0) & (k == 0), special.logsumexp(density, axis=0), 0)
        value = q * np.log(scale) + special.logsumexp(terms, axis=0) - total
        return np.where(self._diverges(q, j, k), np.inf, value)

    def _diverges(self, q: Floats, j: Floats, k: Floats) -> Any:
        """Whether ``E[X**q F**j (1 - F)**k]`` is infinite, from the exponential tails of T."""
        rate, (left, right) = q / self._scale_and_power()[1], self._growth
        return (left * rate <= -self.a * (j + 1)) | (right * rate >= self.b * (k + 1))

    def _log_moment(self, q: Floats) -> Floats:
        return self._log_pwm(q, np.zeros_like(q), np.zeros_like(q))

    def _summary_moments(self) -> tuple[Floats, ...]:
        """The mean, variance, skewness and excess kurtosis, with no subtraction of raw moments."""
        found = self._map(lambda law: law._summarise(), INTEGRAL_CHUNK, (4,))
        return tuple(np.moveaxis(found, -1, 0))

    def _summarise(self) -> Floats:
        """A row for each law, with its mean, variance, skewness and excess kurtosis.

        `y` is log X at the nodes, centred on its own mean and then shifted to be log(X/E[X]). So
        m2, m3 and m4 are the central moments of X/E[X].
        """
        (scale, power), (t, log_weights) = self._scale_and_power(), _rule(self.a, self.b)
        log_weights = log_weights + _of_logit("logpdf", t, self.a, self.b)
        log_weights -= special.logsumexp(log_weights, axis=0)
        y = self._u(t) / power
        y -= (centre := np.sum(np.exp(log_weights) * y, axis=0))
        shift = special.logsumexp(log_weights + y, axis=0)
        gap = np.where(log_weights > -700, np.exp(log_weights) * np.expm1(np.minimum(y, 700)), 0)
        y -= (shift := np.where(shift < 0.1, np.log1p(gap.sum(axis=0)), shift))
        log_sizes = np.maximum(y, 0) + np.log(-np.expm1(-np.abs(y)))  # log |x/mean - 1|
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
    """Evaluate the named function, such as "logpdf", of T, the logit of a beta(a, b) variate.

    The last axis of `values` runs over the laws, as `a` and `b` do.
    """
    if a.strides == b.strides == (0,):
        return evaluate("logit", function, values, a[0], b[0], 1, 1)
    a, b = (np.broadcast_to(shape, values.shape).copy() for shape in (a, b))
    return evaluate("logit", function, values, a, b, 1, 1)


def _rule(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Quadrature nodes and log weights for the logit of a beta(a, b) variate.

    Each law has a column. Its nodes are centred on the mode, log(a/b).
    """
    width = np.minimum(1, np.sqrt(1 / a + 1 / b))
    nodes, log_weights = sinh_rule(min(a.min(), b.min()))
    t = np.log(a) - np.log(b) + width * nodes[:, None]
    return t, log_weights[:, None] + np.log(width)


def _weighted_rule(a: Floats, b: Floats, j: Floats, k: Floats) -> tuple[Floats, Floats]:
    """The quadrature of `_rule`, shifted and narrowed towards the peak of F**j (1 - F)**k."""
    t, log_weights = _rule(a, b)
    if not (j.any() or k.any()):
        return t, log_weights
    centre, logit_mode = np.log(a) - np.log(b), np.log1p(j) - np.log1p(k)
    mode = _of_logit("ilogcdf", special.log_expit(logit_mode), a, b)
    # A small a or b puts the peak far out. The shift is limited, since the nodes must still resolve
    # the curvature of the integrand near t = 0.
    shift = np.clip(mode - centre, np.minimum(logit_mode, 0), np.maximum(logit_mode, 0))
    narrowing = np.minimum(1, np.sqrt(1 / (j + 1) + 1 / (k + 1)))
    return centre + shift + narrowing * (t - centre), log_weights + np.log(narrowing)
