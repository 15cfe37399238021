"""IG fits, bootstrap intervals (n = 100, 2,000 resamples) and comparisons of two means."""

from functools import partial

import numpy as np
from case import SIZES, Case, Peer, Subject, ladder

from pigcore import ig

N, RESAMPLES = 100, 2000
RANKS = [49, 1949]


def samples(size, n=N, seed=1):
    return np.random.default_rng(seed).wald(5, 2, (size, n))


def columns(size):
    """The default layout. One sample is a plain vector."""
    return np.ascontiguousarray(samples(size).T).squeeze()


def interval(method, parameter, size, workers=1):
    options = {"method": method, "n_resamples": RESAMPLES, "rng": 1, "workers": workers}
    return partial(ig.confidence_interval, columns(size), parameter, **options)


def estimate_v(x, mean, method):
    if method == "moments":
        return (np.einsum("...i,...i", x, x) / N - mean**2) / mean**3
    return np.reciprocal(x).mean(axis=-1) - 1 / mean


def whole_resamples(rng, mean, v, method):
    """The replicates of the mean, and of v if the method needs them."""
    y = rng.wald(mean, 1 / v, (RESAMPLES, N))
    means = y.mean(axis=1)
    return means, estimate_v(y, means, method) if method in ("studentized", "moments") else None


def sufficient_statistics(rng, mean, v, method):
    means = rng.wald(mean, N / v, RESAMPLES)
    return means, rng.chisquare(N - 1, RESAMPLES) * (v / N) if method == "studentized" else None


def numpy_interval(resample, method, size):
    """One sample at a time: scalar parameters and arrays that fit the cache are NumPy's best."""
    x, rng = samples(size), np.random.default_rng(1)

    def one(mean, v):
        means, vs = resample(rng, mean, v, method)
        if method == "basic":
            ends = 2 * mean - means
        elif method == "ratio":
            ends = mean**2 / means
        elif method == "studentized":
            ends = mean - (means - mean) * np.sqrt(mean**3 * v / (means * means * means * vs))
        else:
            ends = 2 / v - 1 / vs
        return np.partition(ends, RANKS)[RANKS]

    def call():
        means = x.mean(axis=1)
        return list(map(one, means, estimate_v(x, means, method)))

    return call


def bootstrap_case(method):
    """The moment method is timed on lam, since its interval for mu needs no whole resamples."""
    moments = method == "moments"
    parameter = "lam" if moments else "mu"
    whole = partial(numpy_interval, whole_resamples, method)
    peers = [Peer("NumPy bootstrap", whole, target=10 if moments else 100, size=5)]
    if not moments:
        direct = partial(numpy_interval, sufficient_statistics, method)
        peers.append(Peer("NumPy drawing the sufficient statistics", direct, size=200))
    name, size = f"IG {method} bootstrap for {parameter}", 50 if moments else 1000
    ours = partial(interval, method, parameter)
    return Case(name, "interval", size, ours, tuple(peers), threaded=True)


def fit(size):
    return partial(ig.fit, samples(1, size)[0])


def scipy_fit(size):
    from scipy import stats

    return partial(stats.invgauss.fit, samples(1, size)[0], floc=0)


def estimates(x):
    """Alone, with no checks and no standard errors."""
    mean = x.mean(axis=0)
    return mean, 1 / (np.reciprocal(x).mean(axis=0) - 1 / mean)


def scipy_fits(size):
    from scipy import stats

    rows = samples(size)
    return lambda: [stats.invgauss.fit(x, floc=0) for x in rows]


def compare(options, size, workers=1):
    x, y = samples(size, 20), samples(size, 20, seed=2)
    return partial(ig.compare_means, x, y, axis=1, workers=workers, **options)


def numpy_compare(size):
    """Krishnamoorthy and Tian's algorithm, with the 5,000 draws of their coverage study."""
    pairs, rng = np.stack([samples(size, 20), samples(size, 20, 2)], 1), np.random.default_rng(1)

    def one(pair):
        means = pair.mean(axis=1, keepdims=True)
        scales = np.sqrt((means * (1 / pair).mean(axis=1, keepdims=True) - 1) / 19)
        with np.errstate(divide="ignore", invalid="ignore"):
            first, second = means / np.maximum(1 + scales * rng.standard_t(19, (2, 5000)), 0)
            ratios = first / second
        return np.partition(ratios, [124, 4875])[[124, 4875]], np.mean(ratios <= 1)

    return lambda: list(map(one, pairs))


FORMULA = Peer("NumPy formula", lambda size: partial(estimates, samples(1, size)[0]))
SIMULATION = (Peer("NumPy, 5,000 draws", numpy_compare, size=50),)
COMPARISONS = {
    "ratio, quadrature": ({}, SIMULATION),
    "ratio, 5,000 draws": ({"n_resamples": 5000, "rng": 1}, SIMULATION),
    "difference, quadrature": ({"contrast": "difference"}, ()),
    "ratio, modified likelihood": ({"method": "mlr"}, ()),
}

SUBJECT = Subject("IG fits and bootstraps", "`ig.fit`, `ig.confidence_interval`")
CASES = [
    Case("ig.fit", "value", 10**5, fit, (Peer("invgauss.fit", scipy_fit), FORMULA)),
    *ladder(
        "IG fit",
        "value",
        fit,
        Peer("invgauss.fit", scipy_fit, target={100: 2}),
        FORMULA,
        sizes=SIZES[1:],
    ),
    *ladder(
        f"IG fits of samples of {N}",
        "sample",
        lambda size: partial(ig.fit, columns(size)),
        Peer("invgauss.fit", scipy_fits, size=100),
        Peer("NumPy formula", lambda size: partial(estimates, columns(size))),
        sizes=SIZES[:-1],
    ),
    *ladder(
        "IG bootstrap intervals",
        "sample",
        partial(interval, "studentized", "mu"),
        Peer(
            "NumPy bootstrap",
            partial(numpy_interval, sufficient_statistics, "studentized"),
            size=100,
        ),
        sizes=SIZES[:-1],
    ),
    *map(bootstrap_case, ("basic", "ratio", "studentized", "moments")),
    *(
        Case(f"IG means: {name}", "interval", 1000, partial(compare, options), peers, threaded=True)
        for name, (options, peers) in COMPARISONS.items()
    ),
]
