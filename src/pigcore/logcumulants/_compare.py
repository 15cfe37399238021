"""Fitting and testing several families at once."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.inference.goodness_of_fit import MIN_SIZE
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import read_samples
from pigcore._common.input.sampling import draw_key
from pigcore._common.output.progress import progress_bar
from pigcore._common.output.results import result
from pigcore._common.types import Batched, Errors, Floats, NanPolicy, Seed
from pigcore.lifetimes import _compare as ranking
from pigcore.lifetimes._fit import read_upper
from pigcore.lifetimes._result import FitResult
from pigcore.logcumulants._goodness_of_fit import PARAMETERS as TEST_PARAMETERS
from pigcore.logcumulants._goodness_of_fit import (
    GoodnessOfFitResult,
    Statistic,
    fit_and_test,
    read_method,
    read_resolution,
)

PARAMETERS = ranking.PARAMETERS | TEST_PARAMETERS


@result
class Comparison(ranking.Comparison):
    """A `lifetimes.Comparison` with a test of each family.

    ``table["gamma"]`` and ``table[0]`` are a family's `GoodnessOfFitResult`, and iterating gives
    them in order. `aic`, `delta_aic` and `pvalue` have the families on their last axis.
    """

    results: tuple[GoodnessOfFitResult, ...]

    @property
    def _fits(self) -> list[FitResult]:
        return [tested.fit for tested in self.results]

    def _tests(self, k: int) -> dict[str, Batched]:
        return {"statistic": self.results[k].statistic, "pvalue": self.results[k].pvalue}

    @property
    def pvalue(self) -> Floats:
        return np.stack([tested.pvalue for tested in self.results], axis=-1)

    def _notes(self) -> list[str]:
        first = self.results[0]
        source = f"{first.n_resamples:,} resamples" if first.n_resamples else "asymptotic"
        return [f"p-values: {first.method} statistic, {source}.", *super()._notes()]


def compare(
    x: SampleLike,
    families: str | Iterable[str] | None = None,
    *,
    statistic: Statistic = "logcumulant",
    n_resamples: int | None = 999,
    resolution: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> Comparison:
    """Which law fits the data? Fit and test several families, and rank them by AIC.

    AIC says which family is best, and the p-value whether even that one fits. A fit at a limit of
    its family is marked in the table, without a warning.

    Parameters
    ----------
    x, families
    statistic, n_resamples, resolution, upper, rng, axis, nan_policy, errors, workers, progress

    Returns
    -------
    Comparison
        Each family's `GoodnessOfFitResult`, best first.

    See Also
    --------
    goodness_of_fit : Test one family. For the same seed it gives the same result.
    pigcore.lifetimes.compare : Rank the families without tests, for censored data too.

    References
    ----------
    Nicolas, "Application de la transformée de Mellin: étude des lois statistiques de l'imagerie
    cohérente".

    Burnham and Anderson, "Model Selection and Multimodel Inference".

    Examples
    --------
    >>> x = np.random.default_rng(1).weibull(3, size=300)
    >>> table = compare(x, ["gamma", "weibull", "lognormal"], rng=1)
    >>> table.families
    ('weibull', 'gamma', 'lognormal')
    >>> table["lognormal"].pvalue
    0.001
    """
    count = read_method(statistic, n_resamples)
    samples = read_samples(
        x, "x", check.POSITIVE, axis=axis, nan_policy=nan_policy, errors=errors, least=MIN_SIZE
    )
    chosen, left_out = ranking.choose_families(families, samples, upper)
    samples, bounds = read_upper(samples, upper, chosen, errors)
    step = read_resolution(samples, resolution, count)
    key = None if count is None else draw_key(rng)
    total = len(chosen) * math.prod(samples.shape) * (count or 0)
    with progress_bar(total, progress if count else False) as advance:
        options = statistic, bounds, count, key, workers, step, advance
        results = [fit_and_test(samples, name, *options, name == chosen[0]) for name in chosen]
    results.sort(key=lambda tested: ranking.ranking_key(tested.fit))
    return Comparison(tuple(results), left_out)
