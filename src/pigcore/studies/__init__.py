"""Simulation studies over a grid of settings, on threads or on any executor.

`run` takes a batched function of your own. The others are ready-made studies on the same engine,
and take its options. Each returns a `Table` of figures with their Monte Carlo standard errors.
"""

from pigcore._common.stored import publish as _publish
from pigcore.studies._engine import run
from pigcore.studies._goodness_of_fit import goodness_of_fit_power
from pigcore.studies._grid import grid
from pigcore.studies._ig_coverage import ig_coverage
from pigcore.studies._pig_coverage import pig_coverage
from pigcore.studies._power import pig_power
from pigcore.studies._replicates import Replicates
from pigcore.studies._sample_size import pig_sample_size
from pigcore.studies._table import Table
from pigcore.studies._two_samples import two_sample_coverage

__all__ = [
    "Replicates",
    "Table",
    "goodness_of_fit_power",
    "grid",
    "ig_coverage",
    "pig_coverage",
    "pig_power",
    "pig_sample_size",
    "run",
    "two_sample_coverage",
]
_publish(globals())
