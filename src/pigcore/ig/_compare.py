"""Intervals and tests for the ratio or the difference of two IG means."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.parallel import block_size, run_blocks
from pigcore._common.results import Result, result
from pigcore._common.samples import per_sample
from pigcore._common.types import Batched, Floats, NanPolicy, Seed
from pigcore._kernels.ig_inference import modified_roots
from pigcore.ig import _exact
from pigcore.ig._generalized import Inference, Pivots
from pigcore.ig._summary import Statistics, Summary, read_together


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
        The chance that both generalized pivots are infinite, which is counted in both tails. None
        for the other methods.
    contrast, method, confidence_level, n_resamples
        As asked for.
    """

    estimate: Batched
    low: Batched
    high: Batched
    pvalue: Batched
    both_infinite: Batched
    contrast: str
    null: Batched
    alternative: str
    confidence_level: float
    method: str
    n_resamples: int | None


def compare_means(
    x: ArrayLike | Summary,
    y: ArrayLike | Summary,
    *,
    contrast: Literal["ratio", "difference"] = "ratio",
    null: ArrayLike | None = None,
    alternative: Literal["two-sided", "less", "greater"] = "two-sided",
    method: Literal["gpq", "mlr", "common-shape"] = "gpq",
    confidence_level: float = 0.95,
    n_resamples: int | None = None,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> ComparisonResult:
    """Compare the means of two independent IG samples, by an interval and a test.

    Parameters
    ----------
    x, y : array_like or Summary
        Positive, finite values. More dimensions make batches, which broadcast together.
    contrast : {"ratio", "difference"}
        ``mu_x / mu_y`` or ``mu_x - mu_y``.
    null : array_like, optional
        The contrast under the null hypothesis, one or one for each pair. By default, equal means.
    alternative : {"two-sided", "less", "greater"}
        Where the contrast lies, next to `null`, under the alternative. The interval is one-sided
        if the test is.
    method : {"gpq", "mlr", "common-shape"}
        "gpq" is the generalized pivotal method of Krishnamoorthy and Tian. The others are for the
        ratio alone. "mlr" is the modified likelihood ratio of Tian and Wilding. "common-shape" is
        exact if both laws have the same ``lam / mu``, and is two-sided only.
    confidence_level : float
        The coverage aimed at.
    n_resamples, rng
        By default "gpq" uses quadrature, which has no noise and is good to 1e-8. A number asks for
        the published Monte Carlo algorithm with that many draws, and `rng` is their source.
    axis, nan_policy, workers
        As in `fit`.

    Returns
    -------
    ComparisonResult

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
    tail = (1 - level) / 2 if alternative == "two-sided" else min(1 - level, 1 - 2**-53)
    first, second = read_together(
        {"x": x, "y": y}, axis=axis, nan_policy=nan_policy, workers=workers
    )
    difference = contrast == "difference"
    given = _read_null(null, difference)
    nulls = per_sample(given, first.shape, "null")

    # The methods work in a unit that keeps their numbers near 1.
    with np.errstate(over="ignore", divide="ignore"):
        estimate = first.mean - second.mean if difference else first.mean / second.mean
        unit = np.maximum(first.mean, second.mean) if difference else estimate
        nulls = np.clip(nulls / unit, -1e300 if difference else 1e-300, 1e300)
    count = both_infinite = None
    if method == "gpq":
        pivots = Pivots(first, second, difference, workers)
        both_infinite = first.shaped(pivots.infinite.prod(axis=1))
        if n_resamples is None:
            inference = pivots.integrate(nulls, tail, alternative)
        else:
            count = check.resamples(n_resamples, confidence_level=1 - 2 * tail)
            inference = pivots.simulate(nulls, tail, count, rng)
    elif method == "mlr":
        inference = _modified_likelihood_ratio(first, second, nulls, tail, workers)
    else:
        inference = _common_shape(first, second, nulls, level)

    low, high = (_in_units(end, unit) for end in (inference.low, inference.high))
    if alternative == "less":
        low, pvalue = np.full_like(low, -np.inf if difference else 0), inference.above
    elif alternative == "greater":
        high, pvalue = np.full_like(high, np.inf), inference.below
    else:
        pvalue = 2 * np.minimum(inference.below, inference.above)
    estimate, low, high, pvalue = map(first.shaped, (estimate, low, high, np.minimum(pvalue, 1)))
    return ComparisonResult(
        estimate=estimate,
        low=low,
        high=high,
        pvalue=pvalue,
        both_infinite=both_infinite,
        contrast=contrast,
        null=given.copy() if given.ndim else float(given),
        alternative=alternative,
        confidence_level=level,
        method=method,
        n_resamples=count,
    )


def _check_options(contrast: str, alternative: str, method: str, n_resamples: int | None) -> None:
    check.choice(contrast, "contrast", ("ratio", "difference"))
    check.choice(alternative, "alternative", ("two-sided", "less", "greater"))
    check.choice(method, "method", ("gpq", "mlr", "common-shape"))
    if method != "gpq" and contrast != "ratio":
        raise ValueError(
            f'contrast must be "ratio" for method={method!r}, but it is {contrast!r}. '
            'Use method="gpq" for a difference.'
        )
    if method != "gpq" and n_resamples is not None:
        raise ValueError(
            f"n_resamples must be None for method={method!r}, which draws nothing, but it is "
            f'{n_resamples!r}. Leave it out, or use method="gpq".'
        )
    if method == "common-shape" and alternative != "two-sided":
        raise ValueError(
            f"alternative must be \"two-sided\" for method='common-shape', whose test has unequal "
            f'tails, but it is {alternative!r}. Use method="gpq" or "mlr" for one side.'
        )


def _read_null(null: ArrayLike | None, difference: bool) -> Floats:
    if not difference:
        return check.positive(1.0 if null is None else null, "null")
    return check.finite(0.0 if null is None else null, "null")


def _in_units(end: Floats, unit: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.multiply(end, unit, out=end.copy(), where=np.isfinite(end) & (end != 0))


def _modified_likelihood_ratio(
    first: Statistics, second: Statistics, nulls: Floats, tail: float, workers: int
) -> Inference:
    from scipy.special import ndtr, ndtri

    sizes = np.column_stack([first.n, second.n]).astype(np.float64)
    cv2s = np.column_stack([first.cv2, second.cv2])
    found, log_nulls, z = np.empty((len(nulls), 3)), np.log(nulls), -ndtri(tail)

    def task(rows: slice) -> None:
        modified_roots(sizes[rows], cv2s[rows], log_nulls[rows], z, found[rows])

    run_blocks(task, len(found), block_size(256), workers)
    low, high, root = found.T
    return Inference(np.exp(low), np.exp(high), ndtr(root), ndtr(-root))


def _common_shape(first: Statistics, second: Statistics, nulls: Floats, level: float) -> Inference:
    """Times the true ratio, y has the law of x: this inverts the analysis of reciprocals."""
    df = first.n + second.n - 2
    p0, p1 = second.n * second.cv2 / df, first.n * first.cv2 / df
    r0, r1 = 1 / second.n, 1 / first.n
    g = _exact.critical(level, df)
    low, high = _exact.interval(1.0, c0=g * p0 * r0, c1=g * (p0 * r1 + p1 * r0), c2=g * p1 * r1)
    u = np.clip(nulls, 1e-150, 1e150)
    half = _exact.pvalue((u - 1) / (p0 + p1 * u) * (u - 1) / (r0 + r1 * u), df) / 2
    return Inference(low, high, half, half)
