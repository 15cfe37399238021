"""Confidence intervals for the PIG mean and precision."""

from functools import partial
from typing import Literal, get_args

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference import small_samples
from pigcore._common.inference.resampling import resample
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import Samples, read_samples
from pigcore._common.output.results import Interval, annotate, make_interval
from pigcore._common.threads import thread_count
from pigcore._common.types import ALTERNATIVES, Alternative, Batched, Errors, NanPolicy, Seed
from pigcore._common.warnings import warn, warn_failed_resamples
from pigcore._kernels.pig.proportions import interval
from pigcore._kernels.runtime.calls import Options
from pigcore.pig._fit import warn_of_doubts

Method = Literal["profile", "mlr", "wald", "bootstrap", "studentized"]
METHODS = get_args(Method)
RESAMPLED = ("bootstrap", "studentized")
ESTIMANDS = ("eta", "phi")


def confidence_interval(
    x: SampleLike,
    parameter: Literal["eta", "phi"],
    *,
    method: Method = "profile",
    alternative: Alternative = "two-sided",
    confidence_level: float = 0.95,
    small_sample: bool = False,
    n_resamples: int = 2000,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> Interval:
    """A confidence interval or a bound for the mean or the precision of a PIG sample.

    Parameters
    ----------
    x : array_like or Grouped
        Values strictly between 0 and 1. More dimensions make a batch of samples.
    parameter : {"eta", "phi"}
        The mean or the precision.
    method : {"profile", "mlr", "wald", "bootstrap", "studentized"}
        "profile" spans all the values that the likelihood-ratio test accepts; its lower end for
        `phi` can be 0. "mlr" takes each end from the modified likelihood root, which holds the
        level in each tail of a small or skewed sample. "wald" is symmetric in logit(eta) or
        log(phi). "bootstrap" is the profile with its cutoff taken from a parametric bootstrap.
        "studentized" is the bootstrap of Wald's statistic, which covers too little when the data
        are skewed.
    alternative : {"two-sided", "less", "greater"}
        "less" gives an upper bound, from 0, and "greater" a lower one, up to 1 or inf.
    confidence_level : float
        The coverage aimed at.
    small_sample : bool
        Whether to correct "profile" or "wald", which cover too little below about 30 observations.
        The profile for `eta` then inverts `mean_test` with the same option. For a bound, the
        profile becomes "mlr", and "wald" has no such correction.
    n_resamples : int
        The number of replicates, for "bootstrap" and "studentized".
    rng, axis, nan_policy, errors, workers
    progress : bool or None
        Whether a bootstrap shows a bar (the ``progress`` extra). With None a long one does, on a
        terminal.

    Returns
    -------
    Interval
        Its ends are NaN, with a `ConvergenceWarning`, for a sample whose fit fails.

    See Also
    --------
    fit : The estimates and their standard errors.
    mean_test : The test that the profile interval for `eta` inverts.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Venzon and Moolgavkar, "A method for computing profile-likelihood-based confidence intervals".

    Examples
    --------
    >>> low, high = confidence_interval([0.21, 0.34, 0.28, 0.45, 0.19, 0.30], "eta")
    >>> low < 0.295 < high
    True
    """
    check.choice(parameter, "parameter", ESTIMANDS)
    check.choice(method, "method", METHODS)
    check.choice(alternative, "alternative", ALTERNATIVES)
    level = check.level(confidence_level)
    samples = read_samples(
        x, "x", check.PROPORTIONS, axis=axis, nan_policy=nan_policy, errors=errors
    )
    threads, n_failed, note = thread_count(workers), None, None
    corrected = small_sample is not False and check.flag(small_sample, "small_sample")
    if corrected and method == "wald" and alternative != "two-sided":
        raise ValueError(
            "alternative must be \"two-sided\" for method='wald' with small_sample, whose tails "
            f'are unequal, but it is {alternative!r}. Use method="mlr" for one side.'
        )
    count = 0
    if method in RESAMPLED:
        count = check.resamples(n_resamples, confidence_level=level, alternative=alternative)
    options = Options(
        method,
        parameter=parameter,
        alternative=alternative,
        confidence_level=level,
        small_sample=corrected,
        n_resamples=count,
    )
    if count:
        found = resample(
            partial(interval, samples, cost=count),
            options,
            samples.shape,
            rng,
            threads=threads,
            progress=progress,
            can_share_replicates=True,
        )
        warn_failed_resamples(n_failed := found.n_failed, count)
    else:
        found = interval(samples, options=options, threads=threads)
        if corrected or method == "mlr":
            note = small_samples.unmodified_advice(found.is_unmodified)
        elif method == "profile" or alternative == "two-sided":
            note = small_samples.advice(samples.sizes, 2)
        else:
            note = small_samples.advice(samples.sizes, 2, ' and method="profile"')
    if found.converged is not True:
        _warn_of_failures(found.converged, samples)
    warn_of_doubts(found.multimodal, found.dragged, samples.axes)
    ends = make_interval(samples.axes, found.low, found.high, level, method, n_failed)
    return annotate(ends, (), note)


def _warn_of_failures(converged: Batched, samples: Samples) -> None:
    if failures := np.count_nonzero(np.logical_not(converged) & (samples.sizes > 0)):
        count = f"{failures} of {np.size(converged)}"
        warn(f"The fit did not converge for {count} samples, whose ends are NaN.")
