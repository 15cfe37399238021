"""The inverse Gaussian law IG(mu, lam), with mean `mu` and variance ``mu**3 / lam``.

The distribution functions take ``(x, mu, lam, *, out=None)`` and broadcast. They give NaN for an
invalid parameter and the right limit outside the support; ``mu = inf`` is the Levy law.
"""

from pigcore._common.stored import publish as _publish
from pigcore.ig._compare import ComparisonResult, compare_means
from pigcore.ig._exact_regression.groups import GroupMeans, GroupMeansResults
from pigcore.ig._exact_regression.origin import OriginRegression, OriginResults
from pigcore.ig._exact_regression.pairs import Calibration
from pigcore.ig._fit import FitResult, fit
from pigcore.ig._functions import (
    cdf,
    distribution,
    hazard,
    ilogcdf,
    ilogsf,
    isf,
    logcdf,
    logcdf_grad,
    logpdf,
    logpdf_grad,
    logsf,
    logsf_grad,
    pdf,
    ppf,
    rvs,
    sf,
)
from pigcore.ig._generalized_law import generalized_rvs
from pigcore.ig._intervals import confidence_interval, prediction_interval
from pigcore.ig._mixed.model import MixedRegression
from pigcore.ig._mixed.results import MixedResults
from pigcore.ig._pivots import Pivots, pivots
from pigcore.ig._regression import AnovaResult, Regression, RegressionResults
from pigcore.ig._shifted import ShiftedFitResult
from pigcore.ig._significance import equal_lam_test, equal_means_test, mean_test
from pigcore.ig._summary import Summary

__all__ = [
    "AnovaResult",
    "Calibration",
    "ComparisonResult",
    "FitResult",
    "GroupMeans",
    "GroupMeansResults",
    "MixedRegression",
    "MixedResults",
    "OriginRegression",
    "OriginResults",
    "Pivots",
    "Regression",
    "RegressionResults",
    "ShiftedFitResult",
    "Summary",
    "cdf",
    "compare_means",
    "confidence_interval",
    "distribution",
    "equal_lam_test",
    "equal_means_test",
    "fit",
    "generalized_rvs",
    "hazard",
    "ilogcdf",
    "ilogsf",
    "isf",
    "logcdf",
    "logcdf_grad",
    "logpdf",
    "logpdf_grad",
    "logsf",
    "logsf_grad",
    "mean_test",
    "pdf",
    "pivots",
    "ppf",
    "prediction_interval",
    "rvs",
    "sf",
]
_publish(globals())
