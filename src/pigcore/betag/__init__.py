"""Beta-G laws, whose cdf is the incomplete beta function I_G(a, b) of a baseline cdf G.

Each has a density, tails, quantiles, variates, probability-weighted moments, a Mellin transform and
log-cumulants. `InverseGaussian`, `Gamma` and `Lognormal` have the last two.
"""

from pigcore._common.stored import publish as _publish
from pigcore.betag._classical import Gamma, InverseGaussian, Lognormal
from pigcore.betag._families import BetaFrechet, BetaKumaraswamy, BetaLogLogistic, BetaWeibull

__all__ = [
    "BetaFrechet",
    "BetaKumaraswamy",
    "BetaLogLogistic",
    "BetaWeibull",
    "Gamma",
    "InverseGaussian",
    "Lognormal",
]
_publish(globals())
