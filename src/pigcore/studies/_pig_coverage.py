"""The coverage and width of the PIG confidence intervals."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore import pig
from pigcore._common import validation as check
from pigcore._common.types import FilePath, Seed
from pigcore._common.warnings import simulating
from pigcore.pig._intervals import ESTIMANDS, METHODS, RESAMPLED
from pigcore.studies._blocks import replicates_per_block
from pigcore.studies._coverage import coverage_table, interval_outcomes, shown
from pigcore.studies._draws import replace_constant
from pigcore.studies._engine import Study
from pigcore.studies._grid import Setting, grid, levels, one_of, positive, sample_size
from pigcore.studies._methods import PARAMETERS as METHOD_PARAMETERS
from pigcore.studies._methods import (
    Methods,
    OwnMethod,
    identities,
    read_methods,
    resample_counts,
    resampling,
    with_resamples,
)
from pigcore.studies._table import Table

PARAMETERS = METHOD_PARAMETERS

#: The cost of one interval by each method that does not resample, in fits.
COSTS = {"profile": 6, "mlr": 18, "wald": 1}


def pig_coverage(
    *,
    eta: ArrayLike,
    phi: ArrayLike,
    n: ArrayLike,
    parameter: str | Sequence[str] = ("eta", "phi"),
    method: Methods = "profile",
    confidence_level: ArrayLike = 0.95,
    small_sample: bool = False,
    n_resamples: int | Sequence[int] = 2000,
    n_replicates: int = 10_000,
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
    store: FilePath | None = None,
    keep: bool = False,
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
    method : str, callable, or a sequence or dict of them
        Any of the methods of `pig.confidence_interval`, or your own. ``method(x)`` gets a sample in
        each column, and returns the arrays of the lower and the upper ends. It also gets whichever
        of `parameter`, `confidence_level`, `n_resamples` and `rng` it has arguments for. A
        dictionary names such functions.
    confidence_level : array_like
        The coverage that the intervals aim at.
    small_sample : bool
        Whether "profile" and "wald" take their small-sample corrections.
    n_resamples, n_replicates, rng, workers, executor, progress, store, keep

    Returns
    -------
    Table
        Its figures are ``coverage``, ``median_width``, ``out_of_bound`` (the share of intervals
        with a negative end), ``unbounded`` (the share with an infinite one), and the shares that
        lie ``below`` and ``above`` the truth. Kept replicates have their ``low`` and ``high`` too.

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
    parameters = levels(parameter, "parameter", one_of(ESTIMANDS))
    chosen = levels(confidence_level, "confidence_level", check.level)
    methods, own = read_methods(method, METHODS, parameter=parameters, confidence_level=chosen)
    ours = [name for name in methods if name not in own]
    counts = resample_counts(n_resamples, chosen, used=any(name in RESAMPLED for name in ours))
    intervals = grid(parameter=parameters, method=methods, confidence_level=chosen)
    if check.flag(small_sample, "small_sample"):
        intervals = [labels | {"small_sample": True} for labels in intervals]
    intervals = with_resamples(intervals, counts, resampling(RESAMPLED, own))
    fits = sum(
        COSTS[labels["method"]] if labels["method"] in COSTS else labels["n_resamples"]
        for labels in intervals
        if labels["method"] in ours
    )

    def block_size(setting: Setting) -> int:
        return replicates_per_block(2 * max(fits, 1) * (setting["n"] + 32))

    arguments: dict[str, Any] = {"parameter": parameters, "method": identities(methods, own)}
    arguments |= {"confidence_level": chosen, "small_sample": bool(small_sample)}
    study = Study(
        "pig_coverage",
        arguments | {"n_resamples": n_resamples},
        n_replicates=n_replicates,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
        store=store,
        keep=keep,
    )
    function = partial(
        _pig_block, intervals=intervals, own=own, shows_resamples=np.iterable(n_resamples)
    )
    return coverage_table(study, function, settings, block_size)


def _pig_block(
    rng: np.random.Generator,
    size: int,
    *,
    intervals: list[Setting],
    own: dict[str, OwnMethod],
    shows_resamples: bool,
    n: int,
    **truth: float,
) -> list[dict[str, Any]]:
    x = pig.rvs(*pig.theta(**truth), (size, n), rng=rng)
    failed = replace_constant(x)
    rows = []
    for labels in intervals:
        if method := own.get(labels["method"]):
            low, high = method([x], labels, rng)
        else:
            with simulating():
                low, high = pig.confidence_interval(x, **labels, rng=rng, axis=1)
        outcomes = interval_outcomes(low, high, truth[labels["parameter"]], failed)
        rows.append(shown(labels, shows_resamples) | outcomes)
    return rows
