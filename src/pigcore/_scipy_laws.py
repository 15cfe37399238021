"""The two laws as SciPy distributions. Imported on first use, since scipy.stats loads slowly."""

from typing import Any

import numpy as np
from scipy import special, stats

from pigcore._kernels import ufuncs
from pigcore._sampling import sample
from pigcore._types import Floats


def scaled_expn(order: int, z: Floats) -> Floats:
    """exp(z) E_order(z), by its asymptotic series where exp(z) would overflow."""
    low, high = np.minimum(z, 500), np.maximum(z, 500)
    series = np.ones_like(high)
    for k in range(order + 9, order - 1, -1):
        series = 1 - k / high * series
    return np.where(z < 500, np.exp(low) * special.expn(order, low), series / high)


class KernelLaw(stats.rv_continuous):
    """Hands SciPy's methods to the kernels whose names start with the law's.

    `stats.make_distribution` passes the parameters by name, and `rv_continuous` by position. Raw
    moments are `_mom1_sc`: given `_munp`, the former would find the variance by subtracting them.
    """

    law: str
    may_be_infinite: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        for name in ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf", "ppf", "isf"):
            setattr(cls, f"_{name}", _method(getattr(ufuncs, f"{cls.law}_{name}")))

    def _parameters(self, shapes: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Floats]:
        names = self.shapes.split(", ")
        values = shapes or [named[name] for name in names]
        return {name: np.asarray(v, dtype=float) for name, v in zip(names, values, strict=True)}

    def _shape_info(self) -> list[Any]:
        from scipy.stats._distn_infrastructure import _ShapeInfo

        return [
            _ShapeInfo(name, False, (0, np.inf), (False, name in self.may_be_infinite))
            for name in self.shapes.split(", ")
        ]

    def _rvs(
        self, *shapes: Floats, size: Any = None, random_state: Any = None, **named: Any
    ) -> Any:
        if isinstance(random_state, np.random.RandomState):
            random_state = random_state.randint(2**32, size=4, dtype=np.uint32)
        return sample(self.law, self._parameters(shapes, named), size, random_state, None, 1)


def _method(ufunc: np.ufunc) -> Any:
    def method(self: KernelLaw, x: Floats, *shapes: Floats, **named: Floats) -> Floats:
        return ufunc(np.asarray(x, dtype=float), *self._parameters(shapes, named).values())

    return method


class InverseGaussian(KernelLaw):
    law = "ig"
    may_be_infinite = ("mu",)

    def _argcheck(self, mu: Floats, lam: Floats) -> Any:
        return (mu > 0) & (lam > 0) & (lam < np.inf)

    def _stats(self, mu: Floats, lam: Floats) -> tuple[Floats, ...]:
        with np.errstate(over="ignore"):
            spread = mu / lam
            shape_spread = np.where(np.isinf(mu), np.nan, spread)  # undefined for the Levy law
            return mu, mu * spread * mu, 3 * np.sqrt(shape_spread), 15 * shape_spread

    def _mom1_sc(self, n: int, mu: float, lam: float) -> float:
        previous, moment = 1.0, mu * 1.0
        with np.errstate(over="ignore"):
            for k in range(1, int(n)):
                previous, moment = moment, mu * mu * (previous + (2 * k - 1) / lam * moment)
        return moment

    def _entropy(self, mu: Floats, lam: Floats) -> Floats:
        log_shape = np.maximum(np.log(lam) - np.log(mu), -200)  # below that, the Levy law's
        skew_term = log_shape + scaled_expn(1, 2 * np.exp(np.minimum(log_shape, 700)))
        return np.log(lam) + np.log(2 * np.pi * np.e) / 2 - 1.5 * skew_term


class ProportionalInverseGaussian(KernelLaw):
    law = "pig"

    def _argcheck(self, theta1: Floats, theta2: Floats) -> Any:
        return (theta1 > 0) & (theta1 < np.inf) & (theta2 > 0) & (theta2 < np.inf)

    def _stats(self, theta1: Floats, theta2: Floats, moments: str = "mv") -> tuple[Any, ...]:
        phi = theta1 + theta2
        variance = (theta1 / phi) * (theta2 / phi) * scaled_expn(3, phi)
        skewness = kurtosis = None
        if "s" in moments or "k" in moments:
            skewness, kurtosis = np.vectorize(_shape_moments)(theta1, theta2, np.sqrt(variance))
        return theta1 / phi, variance, skewness, kurtosis

    def _mom1_sc(self, n: int, theta1: float, theta2: float) -> float:
        rule = LogitRule(theta1, theta2)
        return rule.weights @ special.expit(rule.logit) ** n

    def _entropy(self, theta1: Floats, theta2: Floats) -> Floats:
        return np.vectorize(_pig_entropy, otypes=[float])(theta1, theta2)


class LogitRule:
    """The trapezoid rule for a mean over logit X, whose density is smooth and falls doubly fast."""

    def __init__(self, theta1: float, theta2: float) -> None:
        phi, g = theta1 + theta2, 2 * np.sqrt(theta1) * np.sqrt(theta2)
        reach = np.arcsinh(np.sqrt(80 * (80 + 2 * phi)) / g)  # where z - phi = 80
        u = np.linspace(-reach, reach, 201 + 20 * int(reach))
        w = g * np.sinh(u)
        z = np.hypot(phi, w)
        self.shift = 2 * u
        self.logit = np.log(theta1) - np.log(theta2) + self.shift
        self.log_density = (
            np.log(g / (2 * np.pi) / z * special.k1e(z))
            + np.logaddexp(np.log(theta1) + u, np.log(theta2) - u)
            - w * (w / (z + phi))
        )
        self.weights = special.softmax(self.log_density)


def _pig_entropy(theta1: float, theta2: float) -> float:
    if np.isnan(theta1 + theta2):  # how SciPy's random variables pass an invalid parameter
        return np.nan
    rule = LogitRule(theta1, theta2)
    log_q = special.log_expit(rule.logit) + special.log_expit(-rule.logit)
    return rule.weights @ (log_q - rule.log_density)


def _shape_moments(theta1: float, theta2: float, deviation: float) -> tuple[float, float]:
    if np.isnan(deviation):
        return np.nan, np.nan
    rule = LogitRule(theta1, theta2)
    # x - eta = x (1 - eta) (1 - exp(-shift)), and by symmetry for a negative shift
    above = special.expit(rule.logit) * theta2
    below = special.expit(-rule.logit) * theta1
    size = -np.expm1(-np.abs(rule.shift)) / deviation
    standard = np.where(rule.shift > 0, above, -below) / (theta1 + theta2) * size
    return rule.weights @ standard**3, rule.weights @ standard**4 - 3


ig = InverseGaussian(a=0, name="ig", shapes="mu, lam")
pig = ProportionalInverseGaussian(a=0, b=1, name="pig", shapes="theta1, theta2")
