"""Exact tests for IG means."""

from types import SimpleNamespace

from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import Batch, blank, name_groups, per_sample
from pigcore._common.output.results import SignificanceResult, make_result
from pigcore._common.types import ALTERNATIVES, Alternative, Errors, NanPolicy
from pigcore._kernels.ig import one_sample as kernels
from pigcore._kernels.runtime.calls import Options
from pigcore.ig._summary import Statistics, Summary, read_statistics, read_together

_OPTIONS = {side: Options(alternative=side) for side in ALTERNATIVES}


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
    confidence_interval : The exact interval, which inverts the two-sided test.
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
    return _result(test, 1, data)


def equal_means_test(
    *samples: SampleLike | Summary,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
) -> SignificanceResult:
    """Test exactly whether IG samples with a common `lam` have the same mean.

    This is the analysis of reciprocals, the IG counterpart of one-way analysis of variance. For
    two samples whose `lam` may differ, see `compare_means`.

    Parameters
    ----------
    *samples : array_like, Grouped or Summary
        Two or more samples, or batches of them, which may differ in size.
    axis, nan_policy, errors

    Returns
    -------
    SignificanceResult
        With k samples of N values in all, the statistic is F with ``df = (k - 1, N - k)``.

    See Also
    --------
    compare_means : Two means, with no common `lam`.
    GroupMeans : The same model, with intervals for each group.

    References
    ----------
    Tweedie, "Statistical properties of inverse Gaussian distributions I".

    Folks and Chhikara, "The inverse Gaussian distribution and its statistical application - a
    review".

    Examples
    --------
    >>> equal_means_test([2.1, 3.4, 2.8, 1.9], [6.1, 7.2, 5.5], [3.3, 4.0]).df
    (2, 6)
    """
    batch, groups = read_together(
        name_groups(samples), axis=axis, nan_policy=nan_policy, errors=errors
    )
    numbers = [value for group in groups for value in (group.n, group.mean, group.cv2)]
    return _result(kernels.equal_means_test(*numbers), len(groups) - 1, batch)


def _result(test: SimpleNamespace, df: int, batch: Statistics | Batch) -> SignificanceResult:
    found = make_result(
        SignificanceResult,
        batch.axes,
        statistic=test.statistic,
        df=(df, test.df_error),
        pvalue=test.pvalue,
    )
    return blank(found, batch.invalid, "statistic", "pvalue")
