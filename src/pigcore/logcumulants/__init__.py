"""Which law fits positive data? Fits, tests and comparisons built on the cumulants of log x.

`FAMILIES` and `fit` are those of `lifetimes`. No result depends on the data's units.
"""

from pigcore._common.stored import publish as _publish
from pigcore.lifetimes import FAMILIES, FitResult, Parameters, fit
from pigcore.logcumulants._compare import Comparison, compare
from pigcore.logcumulants._goodness_of_fit import GoodnessOfFitResult, goodness_of_fit
from pigcore.logcumulants._sample import confidence_interval, sample

__all__ = [
    "FAMILIES",
    "Comparison",
    "FitResult",
    "GoodnessOfFitResult",
    "Parameters",
    "compare",
    "confidence_interval",
    "fit",
    "goodness_of_fit",
    "sample",
]
_publish(globals())
