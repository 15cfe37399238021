"""A million values in samples of 5 to 100, as the columns of an array and as its rows.

A ladder's size is that of each sample. Where NumPy has no short formula, the yardstick is a pass:
the time of our own `pig.logpdf` on as many values. A limit of 8 passes is a target of 1/8.
"""

from functools import partial

import numpy as np
from case import Case, Peer, Subject, Yardstick, ladder
from scipy import special

from pigcore import ig, lifetimes, logcumulants, pig, studies

from .pig_inference import numpy_newton

VALUES, SIZES = 10**6, (5, 10, 30, 100)
THETA = pig.theta(0.4, 5)
MU, LAM = 5, 2


def laid_out(draw, axis, n):
    return draw((n, VALUES // n) if axis == 0 else (VALUES // n, n))


def positive(shape):
    return np.random.default_rng(1).wald(MU, LAM, shape)


def weibull(shape):
    return 3 * np.random.default_rng(1).weibull(1.5, shape)


def proportions(shape):
    return pig.rvs(*THETA, shape, rng=1)


def ig_estimates(x, axis):
    mean = x.mean(axis)
    return mean, 1 / (np.reciprocal(x).mean(axis) - 1 / mean)


def exact_interval(x, axis):
    df = x.shape[axis] - 1
    mean = x.mean(axis)
    width = special.stdtrit(df, 0.975) * np.sqrt((mean * np.reciprocal(x).mean(axis) - 1) / df)
    return mean / (1 + width), np.where(width < 1, mean / (1 - width), np.inf)


def mean_test(x, axis):
    df = x.shape[axis] - 1
    mean = x.mean(axis)
    statistic = df * (mean / MU - 1) ** 2 / (mean * np.reciprocal(x).mean(axis) - 1)
    return statistic, special.fdtrc(1, df, statistic)


def lognormal_estimates(x, axis):
    y = np.log(x)
    return y.mean(axis), y.std(axis)


def cumulants(x, axis):
    y = np.log(x)
    mean = y.mean(axis, keepdims=True)
    y -= mean
    square = y * y
    return mean, square.mean(axis), (square * y).mean(axis)


def on(draw, function, axis):
    """Set up `function` for samples of a size."""
    return lambda n: partial(function, laid_out(draw, axis, n), axis=axis)


def targets(usual, at_five=None):
    return dict.fromkeys(SIZES, usual) | {5: at_five or usual}


def passes(usual, at_five):
    def prepare(n):
        return partial(pig.logpdf, proportions(VALUES), *THETA)

    return Yardstick("our pig.logpdf", prepare, target=targets(1 / usual, 1 / at_five))


def layouts(axis):
    def numpy(function, *leads):
        return Peer("NumPy formula", on(positive, function, axis), target=targets(*leads))

    def newton(n):
        return partial(numpy_newton, laid_out(proportions, 1, n))

    works = {
        "IG fits": (positive, ig.fit, numpy(ig_estimates, 1 / 0.9)),
        "Exact IG intervals": (
            positive,
            partial(ig.confidence_interval, parameter="mu", method="exact"),
            numpy(exact_interval, 0.8),
        ),
        "Exact IG tests": (positive, partial(ig.mean_test, mu0=MU), numpy(mean_test, 2)),
        "Lognormal fits": (
            positive,
            partial(lifetimes.fit, family="lognormal"),
            numpy(lognormal_estimates, 1.5),
        ),
        "Log-cumulants": (positive, logcumulants.sample, numpy(cumulants, 1.5)),
        "PIG fits": (
            proportions,
            pig.fit,
            passes(8, 10),
            *([Peer("NumPy Newton", newton)] if axis == 0 else []),
        ),
        "PIG symmetry tests": (proportions, pig.symmetry_test, passes(14, 18)),
        "Weibull fits": (weibull, partial(lifetimes.fit, family="weibull"), passes(4, 5)),
    }
    for name, (draw, function, *peers) in works.items():
        label = f"{name} of many {'columns' if axis == 0 else 'rows'}"
        yield from ladder(label, "value in each", on(draw, function, axis), *peers, sizes=SIZES)


def bootstrap(n):
    return partial(pig.symmetry_test, proportions(n), n_resamples=VALUES // n, rng=1)


def coverage(n):
    options = {"method": "exact", "n_replicates": VALUES // n, "rng": 1, "progress": False}
    return partial(studies.ig_coverage, mu=MU, lam=LAM, n=n, parameter="mu", **options)


def numpy_coverage(n):
    def study():
        low, high = exact_interval(laid_out(positive, 0, n), 0)
        return np.mean((low <= MU) & (high >= MU)), np.mean(high - low)

    return study


def mm_fits(iterations):
    """Fits of samples of 100 that take about this many iterations in all."""
    x = laid_out(proportions, 0, 100)
    count = np.searchsorted(np.cumsum(pig.fit(x[:, :5000], method="mm").n_iter), iterations)
    return partial(pig.fit, np.ascontiguousarray(x[:, :count]), method="mm")


def b_integrals(iterations):
    return partial(pig.b_integral, proportions(100 * iterations), *THETA)


SUBJECT = Subject("Many short samples", "fits, tests and intervals on a batch")
CASES = [
    *layouts(axis=0),
    *layouts(axis=1),
    *ladder(
        "PIG symmetry bootstrap", "value in each resample", bootstrap, passes(18, 22), sizes=SIZES
    ),
    *ladder(
        "Coverage study of the exact IG interval",
        "value in each sample",
        coverage,
        Peer("NumPy", numpy_coverage, target=3),
        sizes=SIZES,
    ),
    Case(
        "a batch of MM fits, n = 100",
        "iteration",
        50_000,
        mm_fits,
        (Yardstick("our b_integral", b_integrals, target=1 / 1.5, size=10_000),),
        grows=False,
    ),
]
