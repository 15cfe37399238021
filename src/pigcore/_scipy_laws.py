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
    """Hands SciPy's methods to the kernels whose names start with the law's."""

    law: str

    def __init_subclass__(cls) -> None:
        for method in ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf", "ppf", "isf"):
            setattr(cls, f"_{method}", staticmethod(getattr(ufuncs, f"{cls.law}_{method}")))

    def _rvs(self, *shapes: Floats, size: Any = None, random_state: Any = None) -> Any:
        if isinstance(random_state, np.random.RandomState):
            random_state = random_state.randint(2**32, size=4, dtype=np.uint32)
        values = (np.asarray(shape, dtype=float) for shape in shapes)
        parameters = dict(zip(self.shapes.split(", "), values, strict=True))
        return sample(self.law, parameters, size, random_state, None, 1)


class InverseGaussian(KernelLaw):
    law = "ig"

    def _argcheck(self, mu: Floats, lam: Floats) -> Any:
        return (mu > 0) & (lam > 0) & (lam < np.inf)

    def _stats(self, mu: Floats, lam: Floats) -> tuple[Floats, ...]:
        with np.errstate(over="ignore"):
            spread = mu / lam
            shape_spread = np.where(np.isinf(mu), np.nan, spread)  # undefined for the Levy law
            return mu, mu * spread * mu, 3 * np.sqrt(shape_spread), 15 * shape_spread

    def _munp(self, n: int, mu: Floats, lam: Floats) -> Floats:
        previous, moment = np.ones_like(mu, dtype=float), mu * 1.0
        with np.errstate(over="ignore"):
            for k in range(1, int(n)):
                previous, moment = moment, mu * mu * (previous + (2 * k - 1) / lam * moment)
        return moment

    def _entropy(self, mu: Floats, lam: Floats) -> Floats:
        shape = np.maximum(lam / mu, 1e-100)  # the Levy law's entropy, to rounding, from there down
        per_lam = np.log(2 * np.pi * np.e) / 2 - 1.5 * (np.log(shape) + scaled_expn(1, 2 * shape))
        return np.log(lam) + per_lam


class ProportionalInverseGaussian(KernelLaw):
    law = "pig"

    def _argcheck(self, theta1: Floats, theta2: Floats) -> Any:
        return (theta1 > 0) & (theta1 < np.inf) & (theta2 > 0) & (theta2 < np.inf)

    def _stats(self, theta1: Floats, theta2: Floats, moments: str) -> tuple[Any, ...]:
        phi = theta1 + theta2
        variance = (theta1 / phi) * (theta2 / phi) * scaled_expn(3, phi)
        skewness = kurtosis = None
        if "s" in moments or "k" in moments:
            skewness, kurtosis = np.vectorize(_shape_moments)(theta1, theta2, np.sqrt(variance))
        return theta1 / phi, variance, skewness, kurtosis

    def _munp(self, n: int, theta1: Floats, theta2: Floats) -> Floats:
        def moment(first: float, second: float) -> float:
            rule = LogitRule(first, second)
            return rule.weights @ special.expit(rule.logit) ** n

        return np.vectorize(moment)(theta1, theta2)

    def _entropy(self, theta1: float, theta2: float) -> float:
        rule = LogitRule(theta1, theta2)
        log_q = special.log_expit(rule.logit) + special.log_expit(-rule.logit)
        return rule.weights @ (log_q - rule.log_density)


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


def _shape_moments(theta1: float, theta2: float, deviation: float) -> tuple[float, float]:
    rule = LogitRule(theta1, theta2)
    # x - eta = x (1 - eta) (1 - exp(-shift)), and by symmetry for a negative shift
    above = special.expit(rule.logit) * theta2
    below = special.expit(-rule.logit) * theta1
    size = -np.expm1(-np.abs(rule.shift)) / (theta1 + theta2)
    standard = np.where(rule.shift > 0, above, -below) * size / deviation
    return rule.weights @ standard**3, rule.weights @ standard**4 - 3


ig = InverseGaussian(a=0, name="ig", shapes="mu, lam")
pig = ProportionalInverseGaussian(a=0, b=1, name="pig", shapes="theta1, theta2")
