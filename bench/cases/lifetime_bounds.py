"""Bounds on lifetime quantiles, and the censored fits that are not Weibull's or not lone."""

import warnings
from functools import partial

import numpy as np
import numpy_fits
from case import Peer, Subject, Yardstick, ladder
from scipy import optimize, special

from pigcore import Censored, lifetimes

from .lifetimes import field_data, observed, one_sample

CUTOFF = special.ndtri(0.975) ** 2 / 2


def our_interval(n, **options):
    times, running = observed("weibull", n)
    return lambda: tuple(
        lifetimes.quantile_interval(Censored.right(times, running), "weibull", 0.1, **options)
    )


def numpy_interval(n):
    """Brent's method on the profile, in which Newton's method finds the shape."""
    times, running = observed("weibull", n)
    hazard = -np.log(0.9)

    def call():
        logs, count = np.log(times), np.count_nonzero(~running)
        total, (shape, scale) = logs[~running].sum(), numpy_fits.weibull(times, ~running)[0]

        def profile(place):
            gaps, slope, step = logs - place, shape, np.inf
            while abs(step) > 1e-6 * slope:
                terms = hazard * np.exp(slope * gaps)
                score = count / slope + total - count * place - terms @ gaps
                step = score / (count / slope**2 + terms @ gaps**2)
                slope = max(slope + step, slope / 2)
            return count * np.log(slope) + slope * (total - count * place) - terms.sum()

        centre = np.log(scale) + np.log(hazard) / shape
        level, reach = profile(centre) - CUTOFF, 12 / (shape * np.sqrt(count))
        ends = (
            optimize.brentq(lambda place: profile(place) - level, centre, centre + side, xtol=1e-7)
            for side in (-reach, reach / 2)
        )
        return tuple(np.exp(list(ends)))

    return call


def columns(count):
    """Samples of 20 units, stopped at a time that about a third outlive."""
    lives = np.random.default_rng(1).weibull(1.5, (20, count))
    return np.minimum(lives, 1.05), lives > 1.05


def batch_fits(count):
    times, running = columns(count)
    return lambda: (lifetimes.fit(Censored.right(times, running), "weibull").params["shape"],)


def numpy_batch_fits(count):
    """Newton's method on the shape, in all the columns at once."""
    times, running = columns(count)

    def call():
        logs = np.log(times)
        gaps = logs - (logs * ~running).sum(axis=0) / (~running).sum(axis=0)
        shape, step = 1 / logs.std(axis=0), np.inf
        while np.abs(step).max() > 1e-6:
            weights = np.exp(shape * gaps)
            total, moments = weights.sum(axis=0), weights * gaps
            mean = moments.sum(axis=0) / total
            variance = np.einsum("ij,ij->j", moments, gaps) / total - mean**2
            step = (1 / shape - mean) / (variance + shape**-2)
            shape = np.maximum(shape + step, shape / 2)
        return (shape,)

    return call


def batch_intervals(count, **options):
    times, running = columns(count)
    interval = partial(lifetimes.quantile_interval, family="weibull", p=0.1, **options)
    return lambda: interval(Censored.right(times, running)).low


def row_interval(n, **options):
    times, running, _, X = field_data(n)
    fit = lifetimes.Regression(Censored.right(times, running), X).fit()
    return lambda: fit.quantile_interval(X[:1], 0.1, method="profile", **options).low


def late_regression(is_at_edge, n):
    """Logarithms over the entry that vary more than an exponential law's have no maximum."""
    rng = np.random.default_rng(1)
    X = np.column_stack([np.ones(n), rng.normal(size=n)])
    times = np.exp(rng.gamma(0.4 if is_at_edge else 4, 1, n))

    def call():
        with warnings.catch_warnings(action="ignore"):
            y = Censored.right(times, False, entry=1)
            return lifetimes.Regression(y, X, family="lognormal").fit().llf

    return call


def with_modified_root(name, item, prepare, sizes):
    """The modified root may cost three times the plain one."""
    plain = Yardstick("our interval without it", prepare, target=1 / 3)
    modified = partial(prepare, small_sample=True)
    return ladder(f"{name} with small_sample", item, modified, plain, sizes=sizes)


def beside_weibull(family):
    weibull = Yardstick("our Weibull fit", partial(one_sample, "weibull", False))
    prepare = partial(one_sample, family, False)
    return ladder(f"Censored {family} fit", "unit", prepare, weibull, sizes=[200, 10**4])


SUBJECT = Subject("Lifetime bounds", "`quantile_interval`, and batches of censored fits")
CASES = [
    *ladder(
        "Weibull B10 interval",
        "unit",
        our_interval,
        Peer("NumPy and brentq", numpy_interval, checked=2),
        sizes=[20, 200, 10**4],
    ),
    *ladder(
        "Censored Weibull fits of 20 units",
        "sample",
        batch_fits,
        Peer("NumPy Newton on the shape", numpy_batch_fits, checked=1),
        sizes=[100, 10**4],
    ),
    *ladder(
        "Weibull B10 intervals of 20 units",
        "sample",
        batch_intervals,
        Yardstick("our fits", batch_fits),
        sizes=[10**4],
    ),
    *with_modified_root("Weibull B10 interval", "unit", our_interval, [20, 200, 10**4]),
    *with_modified_root("Weibull B10 intervals of 20 units", "sample", batch_intervals, [10**4]),
    *with_modified_root("A row's B10 interval", "row", row_interval, [30, 200, 10**4]),
    *beside_weibull("gamma"),
    *beside_weibull("dagum"),
    *ladder(
        "Late-entry regression with no maximum",
        "row",
        partial(late_regression, True),
        Yardstick("our fit where there is one", partial(late_regression, False)),
        sizes=[200],
    ),
]
