"""Tests of one IG mean, and of equal means or equal shapes in several samples."""

from functools import partial
from types import SimpleNamespace

from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.inference.resampling import resample
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import Batch, blank, name_groups, per_sample
from pigcore._common.output.results import SignificanceResult, make_result
from pigcore._common.threads import thread_count
from pigcore._common.types import ALTERNATIVES, Alternative, Batched, Errors, NanPolicy, Seed
from pigcore._kernels.ig import one_sample as kernels
from pigcore._kernels.runtime.calls import Options
from pigcore.ig._summary import Statistics, Summary, read_statistics, read_together

_OPTIONS = {side: Options(alternative=side) for side in ALTERNATIVES}
_WELCH = Options(equal_lam=False)


def mean_test(
    x: SampleLike | Summary,
    mu0: ArrayLike,
    *,
    alternative: Alternative = "two-sided",
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
) -> SignificanceResult:
    """Test exactly whether the mean of an IG sample is `mu0`.

    Parameters
    ----------
    x : array_like, Grouped or Summary
        Positive, finite values. More dimensions make a batch of samples.
    mu0 : array_like
        The mean under the null hypothesis: one, or one for each sample.
    alternative : {"two-sided", "less", "greater"}
        Where the mean lies, next to `mu0`, under the alternative. A one-sided p-value, which is
        Chhikara and Folks's, is not half the two-sided one.
    axis, nan_policy, errors

    Returns
    -------
    SignificanceResult
        The statistic has the F law with ``df = (1, n - 1)``, and is the same for any `alternative`.

    See Also
    --------
    confidence_interval : The exact interval or bound, which inverts this test.
    compare_means : A test and an interval for two means.

    References
    ----------
    Folks and Chhikara, "The inverse Gaussian distribution and its statistical application - a
    review".

    Examples
    --------
    >>> round(mean_test([2.1, 3.4, 2.8, 4.5, 1.9, 3.0], 2.0).pvalue, 4)
    0.0153
    """
    data = read_statistics(x, "x", axis=axis, nan_policy=nan_policy, errors=errors)
    null = per_sample(mu0, "mu0", check.positive, data)
    check.choice(alternative, "alternative", _OPTIONS)
    test = kernels.mean_test(data.n, data.mean, data.cv2, null, options=_OPTIONS[alternative])
    return _result(test, (1, test.df_error), data)


def equal_means_test(
    *samples: SampleLike | Summary,
    equal_lam: bool = True,
    n_resamples: int | None = None,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> SignificanceResult:
    """Test whether IG samples have the same mean.

    Parameters
    ----------
    *samples : array_like, Grouped or Summary
        Two or more samples, or batches of them, which may differ in size.
    equal_lam : bool
        True gives the analysis of reciprocals, the IG counterpart of one-way analysis of variance.
        It is exact if the samples share `lam`, and can reject far too often if they do not. False
        gives Welch's test of the reciprocals of the means, which lets each have its own.
    n_resamples : int, optional
        For Welch's test, a number asks for a parametric bootstrap with that many replicates. Use
        it for many small samples, where the F law rejects too often.
    rng, axis, nan_policy, errors, workers, progress

    Returns
    -------
    SignificanceResult
        With k samples of N values in all, the statistic is F with ``df = (k - 1, N - k)``. In
        Welch's test the second of those is estimated, and is not a whole number.

    See Also
    --------
    equal_lam_test : Check the assumption of a common `lam`.
    compare_means : An interval for two means, with no common `lam`.
    GroupMeans : The model with a common `lam`, with intervals for each group.

    References
    ----------
    Tweedie, "Statistical properties of inverse Gaussian distributions I".

    Welch, "On the comparison of several mean values: an alternative approach".

    Examples
    --------
    >>> groups = [2.1, 3.4, 2.8, 1.9], [6.1, 7.2, 5.5], [3.3, 4.0]
    >>> equal_means_test(*groups).df
    (2, 6)
    >>> round(equal_means_test(*groups, equal_lam=False).pvalue, 3)
    0.046
    """
    is_exact = equal_lam is True or check.flag(equal_lam, "equal_lam")
    if is_exact and n_resamples is not None:
        raise ValueError(
            f"n_resamples must be None for the exact test with a common lam, but it is "
            f"{n_resamples!r}. Leave it out, or pass equal_lam=False for Welch's test."
        )
    batch, numbers = _read_groups(samples, axis, nan_policy, errors, workers)
    threads = thread_count(workers)
    if is_exact:
        test = kernels.equal_means_test(*numbers, threads=threads)
    elif n_resamples is None:
        test = kernels.welch_test(*numbers, options=_WELCH, threads=threads)
    else:
        count = check.resamples(n_resamples)
        test = resample(
            partial(kernels.welch_test, *numbers, cost=1 + count * len(samples) // 32),
            Options(equal_lam=False, n_resamples=count),
            batch.shape,
            rng,
            threads=threads,
            progress=progress,
        )
    if not is_exact and batch.invalid is not None:
        blank(test, batch.invalid, "df_error")
    return _result(test, (len(samples) - 1, test.df_error), batch)


def equal_lam_test(
    *samples: SampleLike | Summary,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
) -> SignificanceResult:
    """Test whether IG samples have the same `lam`, whatever their means.

    This is Bartlett's test. Each sample's estimate of 1/lam has the law of a normal sample's
    variance, so it holds its level from five values, if the data are IG.

    Parameters
    ----------
    *samples : array_like, Grouped or Summary
        Two or more samples, or batches of them, which may differ in size.
    axis, nan_policy, errors

    Returns
    -------
    SignificanceResult
        With k samples, the statistic is chi-square with ``df = k - 1``.

    See Also
    --------
    equal_means_test : Compare the means, with a common `lam` or without.

    References
    ----------
    Bartlett, "Properties of sufficiency and statistical tests".

    Chhikara and Folks, "The Inverse Gaussian Distribution: Theory, Methodology, and Applications".

    Examples
    --------
    >>> round(equal_lam_test([2.1, 3.4, 2.8, 1.9], [6.1, 7.2, 5.5], [3.3, 4.0]).pvalue, 2)
    0.33
    """
    batch, numbers = _read_groups(samples, axis, nan_policy, errors)
    return _result(kernels.equal_lam_test(*numbers), len(samples) - 1, batch)


def _read_groups(
    samples: tuple[SampleLike | Summary, ...],
    axis: int | None,
    nan_policy: str,
    errors: str,
    workers: int = 1,
) -> tuple[Batch, list[Batched]]:
    """The batch, and the statistics of all its groups in the order that the kernels take."""
    batch, groups = read_together(
        name_groups(samples), axis=axis, nan_policy=nan_policy, errors=errors, workers=workers
    )
    return batch, [value for group in groups for value in (group.n, group.mean, group.cv2)]


def _result(test: SimpleNamespace, df: Batched, batch: Statistics | Batch) -> SignificanceResult:
    found = make_result(
        SignificanceResult, batch.axes, statistic=test.statistic, df=df, pvalue=test.pvalue
    )
    return blank(found, batch.invalid, "statistic", "pvalue")
