"""Which law fits positive data? Fits, tests and comparisons built on the cumulants of log x.

`FAMILIES` names the laws. None has a location parameter, and no result depends on the data's units.
"""

from pigcore.logcumulants._compare import Comparison, compare
from pigcore.logcumulants._families import FAMILIES, Parameters
from pigcore.logcumulants._fit import FitResult, fit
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
