"""The coverage and width of the intervals that compare two IG means."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore import ig
from pigcore._common import validation as check
from pigcore._common.types import FilePath, Seed
from pigcore.ig._compare import BY_PIVOTS
from pigcore.studies._blocks import replicates_per_block
from pigcore.studies._coverage import coverage_table, interval_outcomes, shown
from pigcore.studies._draws import replace_constant
from pigcore.studies._engine import Study
from pigcore.studies._grid import (
    Setting,
    grid,
    levels,
    one_of,
    optional_levels,
    positive,
    sample_size,
    with_second_group,
)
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

#: The cost of one interval by each method, in the units of `replicates_per_block`.
COSTS = {"gpq": 8000, "fiducial": 10_000, "mlr": 1000, "common-shape": 50}


def two_sample_coverage(
    *,
    mu: ArrayLike,
    lam: ArrayLike,
    n: ArrayLike,
    mu2: ArrayLike | None = None,
    lam2: ArrayLike | None = None,
    n2: ArrayLike | None = None,
    contrast: str | Sequence[str] = "ratio",
    method: Methods = "gpq",
    confidence_level: ArrayLike = 0.95,
    n_resamples: int | Sequence[int | None] | None = None,
    n_replicates: int = 10_000,
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
    store: FilePath | None = None,
    keep: bool = False,
) -> Table:
    """How the two-sided intervals of `ig.compare_means` perform.

    Each argument down to `confidence_level` is one value or several, and the study covers every
    combination. The intervals of one setting are all computed from the same samples.

    Parameters
    ----------
    mu, lam, n : array_like
        The first sample's true mean and shape, and its size.
    mu2, lam2, n2 : array_like, optional
        The same for the second sample. Each equals the first sample's unless it is given.
    contrast : str or sequence of str
        The "ratio" of the means or their "difference". Only "gpq" and "fiducial" give that.
    method : str, callable, or a sequence or dict of them
        Any of the methods of `ig.compare_means`, or your own. ``method(x, y)`` gets a sample in
        each column of both, and returns the arrays of the lower and the upper ends. It also gets
        whichever of `contrast`, `confidence_level`, `n_resamples` and `rng` it has arguments for. A
        dictionary names such functions. With one, whole samples are drawn and not only their
        sufficient statistics, so a seed gives other samples.
    confidence_level : array_like
        The coverage that the intervals aim at.
    n_resamples : int or sequence of int, optional
        The Monte Carlo draws behind each "gpq" or "fiducial" interval. By default the first uses
        quadrature, and the second 10,000. A sequence gives a row for each number.
    n_replicates, rng, workers, executor, progress, store, keep

    Returns
    -------
    Table
        Its figures are ``coverage``, ``median_width``, ``unbounded`` (the share of intervals with
        an infinite end), and the shares that lie ``below`` and ``above`` the truth. Kept replicates
        have their ``low`` and ``high`` too.

    See Also
    --------
    pigcore.ig.compare_means : The intervals that are studied.
    ig_coverage : The same study for one sample.

    References
    ----------
    Krishnamoorthy and Tian, "Inferences on the difference and ratio of the means of two inverse
    Gaussian distributions".

    Examples
    --------
    >>> table = two_sample_coverage(mu=1, mu2=2, lam=5, n=20, n_replicates=1000, rng=1)
    >>> 0.92 < table["coverage"].item() < 0.98
    True
    """
    first = {
        "mu": levels(mu, "mu", positive),
        "lam": levels(lam, "lam", positive),
        "n": levels(n, "n", sample_size),
    }
    second = {
        "mu2": optional_levels(mu2, "mu2", positive),
        "lam2": optional_levels(lam2, "lam2", positive),
        "n2": optional_levels(n2, "n2", sample_size),
    }
    contrasts = levels(contrast, "contrast", one_of(("ratio", "difference")))
    chosen = levels(confidence_level, "confidence_level", check.level)
    methods, own = read_methods(method, COSTS, contrast=contrasts, confidence_level=chosen)
    general = [name for name in methods if name in BY_PIVOTS or name in own]
    if not general and ("difference" in contrasts or n_resamples is not None):
        raise ValueError(
            f'method must include "gpq" or "fiducial" for a difference or for n_resamples, but it '
            f"is {method!r}."
        )
    if "ratio" not in contrasts and len(general) < len(methods):
        raise ValueError(
            f'contrast must include "ratio" for "mlr" and "common-shape", but it is {contrast!r}.'
        )
    intervals = [
        labels
        for labels in grid(contrast=contrasts, method=methods, confidence_level=chosen)
        if labels["contrast"] == "ratio" or labels["method"] in general
    ]
    counts = [
        None if count is None else resample_counts(count, chosen, used=True)[0]
        for count in levels(n_resamples, "n_resamples")
    ]
    arguments = {"contrast": contrasts, "method": identities(methods, own)}
    study = Study(
        "two_sample_coverage",
        arguments | {"confidence_level": chosen, "n_resamples": n_resamples},
        n_replicates=n_replicates,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
        store=store,
        keep=keep,
    )
    intervals = with_resamples(intervals, counts, resampling(BY_PIVOTS, own))
    settings = with_second_group(first, second)
    return estimate_coverage(study, settings, intervals, own, np.iterable(n_resamples))


def estimate_coverage(
    study: Study,
    settings: list[Setting],
    intervals: list[Setting],
    own: dict[str, OwnMethod],
    shows_resamples: bool,
) -> Table:
    ours = [labels for labels in intervals if labels["method"] not in own]
    cost = sum(labels["n_resamples"] or COSTS[labels["method"]] for labels in ours)

    def block_size(setting: Setting) -> int:
        return replicates_per_block(cost + bool(own) * (setting["n"] + setting["n2"]))

    function = partial(_block, intervals=intervals, own=own, shows_resamples=shows_resamples)
    return coverage_table(study, function, settings, block_size)


def draw_summaries(
    rng: np.random.Generator, size: int, mu: float, lam: float, n: int
) -> ig.Summary:
    """The sufficient statistics of `size` samples, from their exact and independent laws."""
    mean = ig.rvs(mu, n * lam, size, rng=rng)
    return ig.Summary(n, mean, rng.chisquare(n - 1, size) / (n * lam))


def _block(
    rng: np.random.Generator,
    size: int,
    *,
    intervals: list[Setting],
    own: dict[str, OwnMethod],
    shows_resamples: bool,
    **law: Any,
) -> list[dict[str, Any]]:
    groups = [(law[f"mu{k}"], law[f"lam{k}"], law[f"n{k}"]) for k in ("", "2")]
    failed: Any = False
    if own:
        samples = [ig.rvs(mu, lam, (size, n), rng=rng) for mu, lam, n in groups]
        failed = replace_constant(*samples)
        x, y = (ig.Summary.from_sample(values, axis=1) for values in samples)
    else:
        x, y = (draw_summaries(rng, size, *group) for group in groups)
    truth = {"ratio": law["mu"] / law["mu2"], "difference": law["mu"] - law["mu2"]}
    rows = []
    for labels in intervals:
        if method := own.get(labels["method"]):
            low, high = method(samples, labels, rng)
        else:
            found = ig.compare_means(x, y, **labels, rng=rng)
            low, high = found.low, found.high
        outcomes = interval_outcomes(low, high, truth[labels["contrast"]], failed)
        del outcomes["out_of_bound"]  # a ratio's ends are never negative, and a difference's may be
        rows.append(shown(labels, shows_resamples) | outcomes)
    return rows
