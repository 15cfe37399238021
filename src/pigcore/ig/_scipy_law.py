"""The IG law as a SciPy distribution. Imported on first use, since scipy.stats loads slowly."""

from typing import Any

import numpy as np

from pigcore._common.scipy_law import KernelLaw, scaled_expn
from pigcore._common.types import Floats


class InverseGaussian(KernelLaw):
    law = "ig"
    may_be_infinite = ("mu",)

    def _argcheck(self, mu: Floats, lam: Floats) -> Any:
        return (mu > 0) & (lam > 0) & (lam < np.inf)

    def _stats(self, mu: Floats, lam: Floats) -> tuple[Floats, ...]:
        with np.errstate(over="ignore"):
            cv2 = mu / lam
            finite_cv2 = np.where(np.isinf(mu), np.nan, cv2)  # undefined for the Levy law
            return mu, mu * cv2 * mu, 3 * np.sqrt(finite_cv2), 15 * finite_cv2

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


ig = InverseGaussian(a=0, name="ig", shapes="mu, lam")
