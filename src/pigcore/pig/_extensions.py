"""What the fits and tests of the inflated and multivariate laws share.

Those laws are fitted by the PIG solver, but have no procedures of their own in C. So this module
puts their likelihood-ratio tests together from two fits.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from pigcore._common.inference import special
from pigcore._common.inference.resampling import bootstrap_pvalues
from pigcore._common.input.samples import Samples
from pigcore._common.input.sampling import draw_key
from pigcore._common.output.results import Deferred, Result, make_result
from pigcore._common.threads import thread_count
from pigcore._common.types import Axes, Batched, Floats, Seed
from pigcore._kernels.distributions.significance import likelihood_ratio
from pigcore._kernels.pig.proportions import STRUCTURES
from pigcore._kernels.pig.replicates import Resampler
from pigcore._kernels.runtime.calls import Options
from pigcore.pig._fit import COSTS, read_solver, warn_of_fit
from pigcore.pig._likelihood_ratio import LikelihoodRatioResult, read_reference, warn_of_test

#: The structures (see `Problem`) in which each group has a law of its own.
GROUPED = ("common phi", "separate")


class Problem(ABC):
    """A batch of samples, each of one or more groups, and the solver to fit them with.

    A *structure* names the constraint under which the groups are fitted: "pooled" (one law for
    all), "fixed mean" (one law with a given mean), "common phi" (a mean for each group, and one
    precision) or "separate" (a law for each group). The inflated law adds "symmetric".
    """

    kernels: Any
    resampler_type: type[Resampler]
    #: The results of a pooled fit and of a fit by groups.
    fit_types: tuple[type[Result], type[Result]]

    def __init__(
        self, groups: Sequence[Samples], method: str, max_iter: int | None, workers: int
    ) -> None:
        limit = read_solver(method, max_iter)
        self.groups, self.threads, self.method = groups, thread_count(workers), method
        self.options, self.cost = Options(method, max_iter=limit), COSTS[method]

    @abstractmethod
    def df(self, null: str, restricted: SimpleNamespace) -> Batched:
        """The degrees of freedom of a test of the structure `null`, whose fit is `restricted`."""

    @abstractmethod
    def laws(self, truth: SimpleNamespace) -> Floats:
        """The parameters of the fit `truth`, stacked on the first axis for the `Resampler`."""

    def corrected_pvalue(self, statistic: Batched, df: int, alternative: str) -> Batched:
        """The p-value for ``small_sample=True``, if the law offers that."""
        raise NotImplementedError

    def solve(
        self, structure: str, eta: Batched = math.nan, is_null: bool = False
    ) -> SimpleNamespace:
        """Fit the groups under `structure`, and return the fields of one of the `fit_types`.

        `eta` is the mean for "fixed mean". `is_null` skips the check that extreme values have
        dragged the fit, since a fit under a false null hypothesis is far from the data too.
        """
        kernel = self.kernels.fit_groups if structure in GROUPED else self.kernels.fit_pooled
        arguments = *self.groups, STRUCTURES[structure], eta, is_null
        return kernel(*arguments, options=self.options, threads=self.threads, cost=self.cost)

    def recipe(self, structure: str, axes: Axes) -> tuple[Any, Axes]:
        """The result class and the axis labels that `make_result` needs for such a fit."""
        return self.fit_types[structure in GROUPED], axes

    def fit(self, batch: Any, eta: Batched = None) -> Any:
        """Fit a single group, with the mean fixed at `eta` if given, and warn of any doubts."""
        fields = self.solve("pooled") if eta is None else self.solve("fixed mean", eta, True)
        found = make_result(*self.recipe("pooled", batch.axes), fields)
        warn_of_fit(found, self.method, batch)
        return found

    def resampler(
        self, truth: SimpleNamespace, count: int, rng: Seed, *, grouped: bool = False
    ) -> tuple[Callable[[], Resampler], int]:
        """Prepare a parametric bootstrap of `count` replicates from `truth`, a fit from `solve`.

        Return a function that makes a `Resampler`, of which each thread needs its own, and the
        approximate cost of one refit. `grouped` says that `truth` has a law for each group.
        """
        laws = self.laws(truth)
        shape = laws.shape[1 : laws.ndim - grouped]
        sizes = np.empty((len(self.groups), *shape), np.int64)
        for k, group in enumerate(self.groups):
            sizes[k] = group.sizes
        laws = laws.reshape(len(laws), math.prod(shape), len(self.groups) if grouped else 1)
        length = sum([group.length for group in self.groups])
        arguments = self.options, laws, sizes, length, draw_key(rng), count
        return partial(self.resampler_type, *arguments), (length + 32) * 2 * self.cost


def compare(
    batch: Any,
    problem: Problem,
    null: str,
    alternative: str,
    small_sample: bool,
    n_resamples: int | None,
    rng: Seed,
    progress: bool | None,
    eta0: Batched = math.nan,
    result_type: type[LikelihoodRatioResult] = LikelihoodRatioResult,
) -> Any:
    """The likelihood-ratio test of the structure `null` against `alternative`.

    `batch` supplies the labels of the samples, and marks the invalid ones.
    """
    corrected, count = read_reference(small_sample, n_resamples)
    restricted, free = problem.solve(null, eta0, True), problem.solve(alternative)
    df, nobs = problem.df(null, restricted), free.nobs
    if alternative in GROUPED:
        nobs = sum([group.sizes for group in problem.groups])
    ratio = likelihood_ratio(
        free.loglik, restricted.loglik, free.converged & restricted.converged, nobs
    )
    statistic = ratio.statistic
    warn_of_test(ratio.converged, free.dragged, problem.method, batch)

    n_failed = None
    if count is not None:
        resampler, cost = problem.resampler(restricted, count, rng, grouped=null in GROUPED)

        def draw(start: int, out: Floats) -> None:
            resampler().statistics(STRUCTURES[null], STRUCTURES[alternative], start, out)

        pvalue, n_failed = bootstrap_pvalues(
            draw, statistic, count, cost=2 * cost, workers=problem.threads, progress=progress
        )
    elif corrected:
        pvalue = problem.corrected_pvalue(statistic, df, alternative)
    else:
        pvalue = special.chdtrc(df, statistic)
    return make_result(
        result_type,
        batch.axes,
        ratio,
        df=df,
        pvalue=pvalue,
        null_fit=Deferred(make_result, *problem.recipe(null, batch.axes), restricted),
        alternative_fit=Deferred(make_result, *problem.recipe(alternative, batch.axes), free),
        n_resamples=count,
        n_failed=n_failed,
        small_sample=corrected,
        alternative="two-sided",
    )
