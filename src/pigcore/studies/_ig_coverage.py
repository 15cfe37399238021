"""The coverage, width and out-of-bound rate of the IG confidence intervals."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore import ig
from pigcore._common import validation as check
from pigcore._common.types import FilePath, Seed
from pigcore.ig._intervals import BOOTSTRAPS, ESTIMANDS, METHODS, intervals
from pigcore.ig._summary import read_statistics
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


def ig_coverage(
    *,
    mu: ArrayLike,
    lam: ArrayLike,
    n: ArrayLike,
    parameter: str | Sequence[str] = ("mu", "lam"),
    method: Methods = "exact",
    confidence_level: ArrayLike = 0.95,
    n_resamples: int | Sequence[int] = 2000,
    n_replicates: int = 10_000,
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
    store: FilePath | None = None,
    keep: bool = False,
) -> Table:
    """How the intervals of `ig.confidence_interval` perform.

    Each argument down to `confidence_level` is one value or several, and the study covers every
    combination. The intervals of one setting are all computed from the same samples.

    Parameters
    ----------
    mu, lam, n : array_like
        The true mean and shape, and the sample size.
    parameter : str or sequence of str
        Which intervals to study: those for "mu", for "lam" or for both.
    method : str, callable, or a sequence or dict of them
        Any of the methods of `ig.confidence_interval`, or your own. ``method(x)`` gets a sample in
        each column, and returns the arrays of the lower and the upper ends. It also gets whichever
        of `parameter`, `confidence_level`, `n_resamples` and `rng` it has arguments for. A
        dictionary names such functions.
    confidence_level : array_like
        The coverage that the intervals aim at.
    n_resamples, n_replicates, rng, workers, executor, progress, store, keep

    Returns
    -------
    Table
        Its figures are ``coverage``, ``median_width``, ``out_of_bound`` (the share of intervals
        with a negative end), ``unbounded`` (the share with an infinite one), and the shares that
        lie ``below`` and ``above`` the truth. Kept replicates have their ``low`` and ``high`` too.

    See Also
    --------
    pigcore.ig.confidence_interval : The intervals that are studied.
    two_sample_coverage : The same study for intervals that compare two means.

    References
    ----------
    Guo, "Take Home Exam II".

    Examples
    --------
    >>> table = ig_coverage(mu=5, lam=2, n=10, parameter="mu", method=["exact", "wald"], rng=1)
    >>> exact, wald = table["coverage"]
    >>> bool(wald < 0.82 < 0.94 < exact)
    True
    """
    settings = grid(
        mu=levels(mu, "mu", positive),
        lam=levels(lam, "lam", positive),
        n=levels(n, "n", sample_size),
    )
    parameters = levels(parameter, "parameter", one_of(ESTIMANDS))
    chosen = levels(confidence_level, "confidence_level", check.level)
    methods, own = read_methods(method, METHODS, parameter=parameters, confidence_level=chosen)
    ours = [name for name in methods if name not in own]
    counts = resample_counts(n_resamples, chosen, used=any(name in BOOTSTRAPS for name in ours))
    variants = grid(method=methods, confidence_level=chosen)
    function = partial(
        _ig_block,
        parameters=parameters,
        variants=with_resamples(variants, counts, resampling(BOOTSTRAPS, own)),
        own=own,
        shows_resamples=np.iterable(n_resamples),
    )

    def block_size(setting: Setting) -> int:
        # A "moments" resample for lam draws n values but stores none, so each costs a fraction of
        # an observation. The other bootstraps draw only the sufficient statistics.
        resample = sum(setting["n"] / 8 if m == "moments" else m in BOOTSTRAPS for m in ours)
        return replicates_per_block(setting["n"] + len(chosen) * sum(counts) * resample / 2)

    arguments = {"parameter": parameters, "method": identities(methods, own)}
    study = Study(
        "ig_coverage",
        arguments | {"confidence_level": chosen, "n_resamples": n_resamples},
        n_replicates=n_replicates,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
        store=store,
        keep=keep,
    )
    return coverage_table(study, function, settings, block_size)


def _ig_block(
    rng: np.random.Generator,
    size: int,
    *,
    parameters: list[Any],
    variants: list[Setting],
    own: dict[str, OwnMethod],
    shows_resamples: bool,
    n: int,
    **truth: float,
) -> list[dict[str, Any]]:
    x = ig.rvs(truth["mu"], truth["lam"], (size, n), rng=rng)
    failed = replace_constant(x)
    data = read_statistics(x, "x", axis=1, nan_policy="raise", errors="raise")
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in parameters}
    for labels in variants:
        found: dict[str, Any]
        if method := own.get(labels["method"]):
            found = {name: method([x], labels | {"parameter": name}, rng) for name in rows}
        else:
            found = intervals(data, list(rows), **labels, rng=rng, workers=1)
        for name, (low, high) in found.items():
            outcomes = interval_outcomes(low, high, truth[name], failed)
            rows[name].append({"parameter": name} | shown(labels, shows_resamples) | outcomes)
    return [row for part in rows.values() for row in part]
