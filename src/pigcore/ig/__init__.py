"""The inverse Gaussian law IG(mu, lam), with mean `mu` and variance ``mu**3 / lam``.

The distribution functions take ``(x, mu, lam, *, out=None)`` and broadcast. They give NaN for an
invalid parameter and the right limit outside the support; ``mu = inf`` is the Levy law.
"""

from pigcore._lazy import exports
from pigcore.ig._functions import (
    cdf,
    distribution,
    ilogcdf,
    ilogsf,
    isf,
    logcdf,
    logpdf,
    logsf,
    pdf,
    ppf,
    rvs,
    sf,
)

__all__ = [
    "cdf",
    "distribution",
    "ilogcdf",
    "ilogsf",
    "isf",
    "logcdf",
    "logpdf",
    "logsf",
    "pdf",
    "ppf",
    "rvs",
    "sf",
]

__getattr__ = exports(__name__, {"Regression": "_regression", "RegressionResults": "_regression"})
