"""Eight families of laws for lifetimes and other positive data, complete or censored.

`FAMILIES` names them. None has a location parameter, and no fit depends on the data's units.
"""

from pigcore._common.inference.bounds import QuantileInterval, SurvivalInterval
from pigcore._common.stored import publish as _publish
from pigcore.lifetimes._compare import Comparison, compare
from pigcore.lifetimes._families import FAMILIES
from pigcore.lifetimes._fit import fit
from pigcore.lifetimes._intervals import quantile_interval, survival_interval
from pigcore.lifetimes._parameters import Parameters
from pigcore.lifetimes._regression import Regression, RegressionResults
from pigcore.lifetimes._result import FitResult

__all__ = [
    "FAMILIES",
    "Comparison",
    "FitResult",
    "Parameters",
    "QuantileInterval",
    "Regression",
    "RegressionResults",
    "SurvivalInterval",
    "compare",
    "fit",
    "quantile_interval",
    "survival_interval",
]
_publish(globals())
