"""Intervals and tests for the ratio or the difference of two IG means."""

from functools import partial
from typing import Literal

from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.inference.resampling import resample
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import Batch, blank, per_sample
from pigcore._common.output.results import Result, make_result, result
from pigcore._common.threads import thread_count
from pigcore._common.types import (
    ALTERNATIVES,
    Alternative,
    Batched,
    Errors,
    FloatOrArray,
    NanPolicy,
    Seed,
)
from pigcore._kernels.ig import two_samples as kernels
from pigcore._kernels.ig.pivots import DEFAULT_PIVOTS
from pigcore._kernels.runtime.calls import Options
from pigcore.ig._summary import Summary, read_together

#: The work of one comparison by each method, in units of the cheapest.
_COSTS = {"gpq": 128, "fiducial": 128, "mlr": 32, "common-shape": 1}
BY_PIVOTS = "gpq", "fiducial"


@result
class ComparisonResult(Result):
    """A comparison of two means. For a batch, the numbers are arrays with the batch's shape.

    Attributes
    ----------
    estimate, low, high
        The contrast of the sample means, and its interval. An end may be 0 or infinite.
    pvalue, null, alternative
        The test that the interval inverts.
    both_infinite
        The chance that both pivots are infinite, which is counted in both tails. None for the
        methods that have no pivots.
    contrast, method, confidence_level, n_resamples
        The options of the call.
    """

    estimate: FloatOrArray
    low: FloatOrArray
    high: FloatOrArray
    pvalue: FloatOrArray
    both_infinite: FloatOrArray
    contrast: str
    null: FloatOrArray
    alternative: str
    confidence_level: float
    method: str
    n_resamples: int | None


def compare_means(
    x: SampleLike | Summary,
    y: SampleLike | Summary,
    *,
    contrast: Literal["ratio", "difference"] = "ratio",
    null: ArrayLike | None = None,
    alternative: Alternative = "two-sided",
    method: Literal["gpq", "fiducial", "mlr", "common-shape"] = "gpq",
    confidence_level: float = 0.95,
    n_resamples: int | None = None,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> ComparisonResult:
    """Compare the means of two independent IG samples, by an interval and a test.

    Parameters
    ----------
    x, y : array_like, Grouped or Summary
        Positive, finite values. More dimensions make batches, which broadcast together.
    contrast : {"ratio", "difference"}
        ``mu_x / mu_y`` or ``mu_x - mu_y``.
    null : array_like, optional
        The contrast under the null hypothesis, one or one for each pair. By default, equal means.
    alternative : {"two-sided", "less", "greater"}
        Where the contrast lies, next to `null`, under the alternative. The interval is one-sided
        if the test is. With small or unequal samples the two tails of "gpq" are unequal, so one
        side rejects too often: use "fiducial" for a one-sided test, or "mlr" for the ratio.
    method : {"gpq", "fiducial", "mlr", "common-shape"}
        "gpq" is the generalized pivotal method of Krishnamoorthy and Tian. "fiducial" draws the
        pivots of `pivots`, whose two tails are nearly equal. The others are for the ratio alone.
        "mlr" is the modified likelihood ratio of Tian and Wilding. "common-shape" is exact if both
        laws have the same ``lam / mu``, and is two-sided only.
    confidence_level
    n_resamples : int, optional
        By default "gpq" uses quadrature, which has no noise and is good to 1e-8. A number asks for
        the published Monte Carlo algorithm with that many draws. "fiducial" always draws, by
        default 10,000 times.
    rng, axis, nan_policy, errors, workers

    Returns
    -------
    ComparisonResult
        The estimate of the contrast, its interval, and the p-value of the test.

    See Also
    --------
    equal_means_test : An exact test for two or more samples with a common `lam`.
    mean_test : An exact test for the mean of one sample.

    References
    ----------
    Krishnamoorthy and Tian, "Inferences on the difference and ratio of the means of two inverse
    Gaussian distributions".

    Tian and Wilding, "Confidence intervals of the ratio of means of two independent inverse
    Gaussian distributions".

    Examples
    --------
    >>> from pigcore import datasets
    >>> days = datasets.shelf_life()
    >>> found = compare_means(days["M"], days["K"])
    >>> round(found.low, 4), round(found.high, 4), round(found.pvalue, 4)
    (0.5596, 1.0153, 0.0643)
    """
    _check_options(contrast, alternative, method, n_resamples)
    level = check.level(confidence_level)
    batch, (first, second) = read_together(
        {"x": x, "y": y}, axis=axis, nan_policy=nan_policy, errors=errors, workers=workers
    )
    given = _read_null(null, contrast == "difference", batch)
    count = None
    if n_resamples is not None or method == "fiducial":
        draws = DEFAULT_PIVOTS if n_resamples is None else n_resamples
        count = check.resamples(draws, confidence_level=level, alternative=alternative)
    options = Options(
        method,
        contrast=contrast,
        alternative=alternative,
        confidence_level=level,
        n_resamples=count or 0,
    )
    numbers = first.n, first.mean, first.cv2, second.n, second.mean, second.cv2, given
    threads = thread_count(workers)
    if count is None:
        found = kernels.compare_means(
            *numbers, options=options, threads=threads, cost=_COSTS[method]
        )
    else:
        kernel = partial(kernels.compare_means, *numbers, cost=1 + count // 8)
        found = resample(kernel, options, batch.shape, rng, threads=threads)
    compared = make_result(
        ComparisonResult,
        batch.axes,
        found,
        both_infinite=found.both_infinite if method in BY_PIVOTS else None,
        contrast=contrast,
        null=given,
        alternative=alternative,
        confidence_level=level,
        method=method,
        n_resamples=count,
    )
    return blank(compared, batch.invalid, "estimate", "low", "high", "pvalue", "both_infinite")


def _check_options(contrast: str, alternative: str, method: str, n_resamples: int | None) -> None:
    check.choice(contrast, "contrast", ("ratio", "difference"))
    check.choice(alternative, "alternative", ALTERNATIVES)
    check.choice(method, "method", _COSTS)
    if method not in BY_PIVOTS and contrast != "ratio":
        raise ValueError(
            f'contrast must be "ratio" for method={method!r}, but it is {contrast!r}. '
            'Use method="gpq" or "fiducial" for a difference.'
        )
    if method not in BY_PIVOTS and n_resamples is not None:
        raise ValueError(
            f"n_resamples must be None for method={method!r}, which draws nothing, but it is "
            f'{n_resamples!r}. Leave it out, or use method="gpq".'
        )
    if method == "common-shape" and alternative != "two-sided":
        raise ValueError(
            f"alternative must be \"two-sided\" for method='common-shape', whose test has unequal "
            f'tails, but it is {alternative!r}. Use method="mlr" or "fiducial" for one side.'
        )


def _read_null(null: ArrayLike | None, difference: bool, batch: Batch) -> Batched:
    if null is None:
        return 0.0 if difference else 1.0
    return per_sample(null, "null", check.finite if difference else check.positive, batch)
