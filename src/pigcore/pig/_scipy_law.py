"""The PIG law as a SciPy distribution. Imported on first use, since scipy.stats loads slowly."""

from typing import Any

import numpy as np
from scipy import special

from pigcore._common.scipy_law import KernelLaw, scaled_expn
from pigcore._common.types import Floats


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
    """The trapezoid rule over logit X, whose density is smooth and decays double-exponentially."""

    def __init__(self, theta1: float, theta2: float) -> None:
        phi, g = theta1 + theta2, 2 * np.sqrt(theta1) * np.sqrt(theta2)
        half_range = np.arcsinh(np.sqrt(80 * (80 + 2 * phi)) / g)  # where z - phi = 80
        u = np.linspace(-half_range, half_range, 201 + 20 * int(half_range))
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


pig = ProportionalInverseGaussian(a=0, b=1, name="pig", shapes="theta1, theta2")
