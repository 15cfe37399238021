"""The PIG law as a SciPy distribution. Imported on first use, since scipy.stats loads slowly."""

from typing import Any

import numpy as np
from scipy import special

from pigcore._common.inference.scipy_law import KernelLaw
from pigcore._common.inference.special import scaled_expn
from pigcore._common.input.samples import read_samples
from pigcore._common.types import Floats
from pigcore._common.validation import PROPORTIONS
from pigcore._kernels.pig import proportions


class ProportionalInverseGaussian(KernelLaw):
    law = "pig"

    def _argcheck(self, theta1: Floats, theta2: Floats) -> Any:
        return (theta1 > 0) & (theta1 < np.inf) & (theta2 > 0) & (theta2 < np.inf)

    def _stats(self, theta1: Floats, theta2: Floats, moments: str = "mv") -> tuple[Any, ...]:
        phi = theta1 + theta2
        variance = (theta1 / phi) * (theta2 / phi) * scaled_expn(3, phi)
        skewness = kurtosis = None
        if "s" in moments or "k" in moments:
            standard = np.vectorize(_pig_moment, otypes=[float])
            skewness = standard(3, theta1, theta2, True, np.sqrt(variance))
            kurtosis = standard(4, theta1, theta2, True, np.sqrt(variance)) - 3
        return theta1 / phi, variance, skewness, kurtosis

    def _moment(self, order: int, first: Floats, second: Floats, *, central: bool) -> Floats:
        if order == 1 + central:
            return self._stats(first, second)[central]
        return np.vectorize(_pig_moment, otypes=[float])(order, first, second, central)

    def _estimate(self, z: Floats) -> tuple[Floats, Floats]:
        samples = read_samples(z, "data", PROPORTIONS, axis=1, nan_policy="omit", errors="coerce")
        found = proportions.fit(samples, np.nan)
        return found.theta1, found.theta2

    def _entropy(self, theta1: Floats, theta2: Floats) -> Floats:
        return np.vectorize(_pig_entropy, otypes=[float])(theta1, theta2)


class LogitRule:
    """The trapezoid rule over logit X, whose density is smooth and decays double-exponentially.

    The nodes are evenly spaced in u = (logit x - logit eta)/2. The argument of the density's Bessel
    function is then z = hypot(phi, w), with w = 2 sqrt(theta1 theta2) sinh(u). `log_density` is
    that of logit X, and `order` is the order of the moment to be integrated.
    """

    def __init__(self, theta1: float, theta2: float, order: int = 0) -> None:
        reach = 80 + 8 * order  # A power of x moves the mass into the tail.
        phi, g = theta1 + theta2, 2 * np.sqrt(theta1) * np.sqrt(theta2)
        half_range = np.arcsinh(np.sqrt(reach * (reach + 2 * phi)) / g)  # where z - phi = reach
        u = np.linspace(-half_range, half_range, (201 + 20 * int(half_range)) * (1 + order // 8))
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
    if np.isnan(theta1 + theta2):  # SciPy's random variables pass an invalid parameter as NaN.
        return np.nan
    rule = LogitRule(theta1, theta2)
    log_q = special.log_expit(rule.logit) + special.log_expit(-rule.logit)
    return rule.weights @ (log_q - rule.log_density)


def _pig_moment(order: int, theta1: float, theta2: float, central: bool, unit: float = 1) -> float:
    if np.isnan(theta1 + theta2 + unit):
        return np.nan
    rule = LogitRule(theta1, theta2, order)
    if not central:
        return rule.weights @ special.expit(rule.logit) ** order
    # With shift = logit x - logit eta, x - eta = x (1 - eta) (1 - exp(-shift)) does not cancel.
    # For a negative shift, the mirror image is -(1 - x) eta (1 - exp(shift)).
    above = special.expit(rule.logit) * theta2
    below = special.expit(-rule.logit) * theta1
    size = -np.expm1(-np.abs(rule.shift)) / unit
    return (
        rule.weights @ (np.where(rule.shift > 0, above, -below) / (theta1 + theta2) * size) ** order
    )


pig = ProportionalInverseGaussian(a=0, b=1, name="pig", shapes="theta1, theta2")
