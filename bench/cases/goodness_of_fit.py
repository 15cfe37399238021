"""Bootstrap goodness-of-fit tests of 100 values, fits, and resampled log-cumulants."""

from functools import partial

import numpy as np
import numpy_fits
from case import SIZES, Case, Peer, Subject, Yardstick, ladder
from scipy import stats

from pigcore import betag, lifetimes, logcumulants

from .lifetimes import estimates_and_errors

N = 100
#: Each family is timed on a sample of its own, since that decides the solvers' work.
LAWS = {
    "weibull": stats.weibull_min(2),
    "frechet": stats.invweibull(2),
    "kumaraswamy": stats.beta(2, 5),
    "dagum": stats.burr(3, 0.7),
    "loglogistic": stats.fisk(3),
    "gamma": stats.gamma(2),
    "lognormal": stats.lognorm(0.5),
    "ig": stats.invgauss(0.5),
}


def data(family, shape=N):
    return LAWS[family].rvs(shape, random_state=np.random.default_rng(1))


def ours(family, statistic, size, workers=1):
    options = {"statistic": statistic, "n_resamples": size, "rng": 1, "workers": workers}
    return partial(logcumulants.goodness_of_fit, data(family), family, **options)


def scipy_bootstrap(size):
    options = {"known_params": {"loc": 0}, "statistic": "ad", "n_mc_samples": size, "rng": 1}
    return partial(stats.goodness_of_fit, stats.weibull_min, data("weibull"), **options)


def numpy_bootstrap(size):
    """The statistic's law is free of the parameters, so the resamples are unit exponential."""
    x, rng, weights = data("weibull"), np.random.default_rng(1), np.arange(1, 2 * N, 2) / N

    def anderson_darling(ordered):
        (shape, scale), _ = numpy_fits.weibull(ordered)
        hazard = (ordered / scale) ** shape
        return -N - weights @ (np.log(-np.expm1(-hazard)) - hazard[::-1])

    def pvalue():
        resamples = np.sort(rng.standard_exponential((size, N))).T
        hits = np.sum(anderson_darling(resamples) >= anderson_darling(np.sort(x)))
        return (hits + 1) / (size + 1)

    return pvalue


def bootstrap_case(family, statistic):
    peers = ()
    if (family, statistic) == ("weibull", "ad"):  # SciPy's time is per resample, at any number
        peers = (
            Peer("scipy.stats.goodness_of_fit", scipy_bootstrap, target=300, size=39),
            NUMPY_BOOTSTRAP,
        )
    if (family, statistic) == ("weibull", "logcumulant"):  # at most twice the cost
        peers = (Yardstick("our Anderson-Darling", partial(ours, family, "ad"), target=0.5),)
    name = "Anderson-Darling" if statistic == "ad" else "log-cumulant"
    return Case(
        f"goodness of fit, {family}, {name}, n = {N}",
        "resample",
        999,
        partial(ours, family, statistic),
        peers,
        threaded=bool(peers),
        grows=bool(peers),
    )


def fits(size, workers=1):
    return partial(logcumulants.fit, data("weibull", (size, N)), "weibull", axis=1, workers=workers)


def scipy_fits(size):
    rows = data("weibull", (size, N))
    return lambda: [stats.weibull_min.fit(x, floc=0) for x in rows]


def numpy_batch(size):
    return partial(numpy_fits.weibull, data("weibull", (size, N)).T)


def intervals(size, workers=1):
    options = {"n_resamples": size, "rng": 1, "workers": workers}
    return partial(logcumulants.confidence_interval, data("weibull"), **options)


def scipy_intervals(size):
    def moments(y, axis):
        z = y - y.mean(axis, keepdims=True)
        square = z * z
        return np.stack([square.mean(axis), (square * z).mean(axis)])

    options = {"n_resamples": size, "method": "percentile", "rng": 1}
    return partial(stats.bootstrap, (np.log(data("weibull")),), moments, **options)


def beta_weibull_draws(size, workers=1):
    return partial(betag.BetaWeibull(2.5, 0.7, 2, 3).rvs, size, rng=1, workers=workers)


def scipy_fit(size):
    return partial(stats.weibull_min.fit, data("weibull", size), floc=0)


def our_fit(size):
    x = data("weibull", size)
    return lambda: estimates_and_errors(logcumulants.fit(x, "weibull"))


def numpy_fit(size):
    return partial(numpy_fits.weibull, data("weibull", size))


def batch_of_fits(n):
    return partial(lifetimes.fit, data("weibull", (n, 200)), "weibull")


def fitted_log_cumulants(n):
    return batch_of_fits(n)().log_cumulants


NUMPY_BOOTSTRAP = Peer("NumPy bootstrap", numpy_bootstrap, size=999)

SUBJECT = Subject(
    "Tests of fit", "`lifetimes.fit` of complete data, `logcumulants.goodness_of_fit`"
)
CASES = [
    *ladder(
        "Weibull fit",
        "value",
        our_fit,
        Peer("NumPy Newton", numpy_fit, checked=2),
        Peer("weibull_min.fit", scipy_fit, size=10**5),
        sizes=SIZES[1:],
    ),
    *ladder(
        "Weibull goodness of fit",
        "resample",
        partial(ours, "weibull", "ad"),
        Peer("scipy.stats", scipy_bootstrap, size=39),
        NUMPY_BOOTSTRAP,
        sizes=(10, 100, 10**4),
    ),
    *ladder(
        "Log-cumulants of 200 fitted Weibull laws",
        "value in each",
        fitted_log_cumulants,
        Yardstick("our fits", batch_of_fits, target=1 / 2),
        sizes=[30],
    ),
    *(bootstrap_case(family, statistic) for family in LAWS for statistic in ("ad", "logcumulant")),
    Case(
        f"Weibull fit, n = {N}",
        "fit",
        10_000,
        fits,
        (
            Peer("scipy.stats.weibull_min.fit", scipy_fits, size=20),
            Peer("NumPy Newton", numpy_batch, size=500),
        ),
        threaded=True,
    ),
    Case(
        f"log-cumulant intervals, n = {N}",
        "resample",
        10_000,
        intervals,
        (Peer("scipy.stats.bootstrap", scipy_intervals),),
        threaded=True,
    ),
    Case("beta-Weibull draws", "draw", 10**5, beta_weibull_draws, threaded=True),
]
