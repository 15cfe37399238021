"""The coverage and width of the PIG confidence intervals."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore import pig
from pigcore._common import validation as check
from pigcore._common.types import Seed
from pigcore._common.warnings import simulating
from pigcore.pig._intervals import ESTIMANDS, METHODS, RESAMPLED
from pigcore.studies._coverage import interval_outcomes, read_resamples, run_coverage
from pigcore.studies._draws import replace_constant
from pigcore.studies._engine import PARAMETERS as RUN_PARAMETERS
from pigcore.studies._engine import replicates_per_block
from pigcore.studies._grid import Setting, grid, levels, one_of, positive, sample_size
from pigcore.studies._table import Table

PARAMETERS = RUN_PARAMETERS


def pig_coverage(
    *,
    eta: ArrayLike,
    phi: ArrayLike,
    n: ArrayLike,
    parameter: str | Sequence[str] = ("eta", "phi"),
    method: str | Sequence[str] = "profile",
    confidence_level: ArrayLike = 0.95,
    small_sample: bool = False,
    n_resamples: int = 2000,
    n_replicates: int = 10_000,
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Table:
    """How the intervals of `pig.confidence_interval` perform, at mean `eta` and precision `phi`.

    Each argument down to `confidence_level` is one value or several, and the study covers every
    combination. The intervals of one setting are all computed from the same samples.

    Parameters
    ----------
    eta, phi, n : array_like
        The true mean and precision, and the sample size.
    parameter : str or sequence of str
        Which intervals to study: those for "eta", for "phi" or for both.
    method : str or sequence of str
        Any of the methods of `pig.confidence_interval`.
    confidence_level : array_like
        The coverage that the intervals aim at.
    small_sample : bool
        Whether "profile" and "wald" take their small-sample corrections.
    n_resamples : int
        The resamples behind each bootstrap interval.
    n_replicates, rng, workers, executor, progress

    Returns
    -------
    Table
        Its figures are ``coverage``, ``median_width``, ``out_of_bound`` (the share of intervals
        with a negative end) and ``unbounded`` (the share with an infinite one).

    See Also
    --------
    pigcore.pig.confidence_interval : The intervals that are studied.
    pig_power : The size and power of the PIG tests.

    References
    ----------
    Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> table = pig_coverage(eta=0.3, phi=5, n=40, parameter="eta", n_replicates=1000, rng=1)
    >>> 0.91 < table["coverage"].item() < 0.98
    True
    """
    settings = grid(
        eta=levels(eta, "eta", check.level),
        phi=levels(phi, "phi", positive),
        n=levels(n, "n", sample_size),
    )
    methods = levels(method, "method", one_of(METHODS))
    chosen = levels(confidence_level, "confidence_level", check.level)
    count = read_resamples(n_resamples, chosen, used=any(name in RESAMPLED for name in methods))
    parameters = levels(parameter, "parameter", one_of(ESTIMANDS))
    intervals = grid(parameter=parameters, method=methods, confidence_level=chosen)
    if check.flag(small_sample, "small_sample"):
        intervals = [labels | {"small_sample": True} for labels in intervals]
    fits = sum(
        {"profile": 6, "mlr": 18, "wald": 1}.get(labels["method"], count) for labels in intervals
    )

    def block_size(setting: Setting) -> int:
        return replicates_per_block(2 * fits * (setting["n"] + 32))

    function = partial(_pig_block, intervals=intervals, n_resamples=count)
    options = {"rng": rng, "workers": workers, "executor": executor, "progress": progress}
    return run_coverage(
        function, settings, n_replicates=n_replicates, block_size=block_size, **options
    )


def _pig_block(
    rng: np.random.Generator,
    size: int,
    *,
    intervals: list[Setting],
    n_resamples: int,
    n: int,
    **truth: float,
) -> list[dict[str, Any]]:
    x = pig.rvs(*pig.theta(**truth), (size, n), rng=rng)
    failed = replace_constant(x)
    rows = []
    for labels in intervals:
        with simulating():
            low, high = pig.confidence_interval(
                x, **labels, n_resamples=n_resamples, rng=rng, axis=1
            )
        rows.append(labels | interval_outcomes(low, high, truth[labels["parameter"]], failed))
    return rows
