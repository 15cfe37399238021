"""One-sided results, IG groups with their own shapes, pivots, and the PIG test of fit."""

from functools import partial

import numpy as np
from case import Peer, Subject, Yardstick, ladder
from scipy import special

from pigcore import ig, pig

N, GROUPS, RESAMPLES = 10, 3, 999
BATCHES = 1, 100, 10**4


def ig_groups(size):
    """In the default layout. One sample is a plain vector."""
    return [np.random.default_rng(k).wald(1, 2 + k, (N, size)).squeeze() for k in range(GROUPS)]


def summaries(groups):
    means = np.array([x.mean(axis=0) for x in groups])
    return means, np.array([np.reciprocal(x).mean(axis=0) for x in groups]) - 1 / means


def bartlett(groups):
    v, df = summaries(groups)[1], N - 1
    gain = df * (GROUPS * np.log(v.mean(axis=0)) - np.log(v.prod(axis=0)))
    return special.chdtrc(GROUPS - 1, gain / (1 + (GROUPS + 1) / (3 * GROUPS * df)))


def welch(groups):
    means, v = summaries(groups)
    weights = (N - 1) * means / v
    shares = weights / weights.sum(axis=0)
    between = (weights * (1 / means - (shares / means).sum(axis=0)) ** 2).sum(axis=0)
    noise = ((1 - shares) ** 2).sum(axis=0) / (N - 1)
    statistic = between / (GROUPS - 1 + 2 * (GROUPS - 2) / (GROUPS + 1) * noise)
    return special.fdtrc(GROUPS - 1, (GROUPS**2 - 1) / (3 * noise), statistic)


def lam_bound(groups):
    return special.chdtri(N - 1, 0.95) / N / summaries(groups[:1])[1][0]


def mean_bound(groups):
    """Four secant steps on the exact p-value, from Student's bound, settle every sample."""
    (mean,), (v,) = summaries(groups[:1])
    root_s, root_df = np.sqrt(mean * v), np.sqrt(N - 1)

    def excess(w):
        far = w + 2 / root_s
        correction = ((1 + far * far) / (1 + w * w)) ** (N / 2 - 1)
        tails = special.stdtr(N - 1, -root_df * w), special.stdtr(N - 1, -root_df * far)
        return np.log((tails[0] - correction * tails[1]) / 0.05)

    last = special.stdtrit(N - 1, 0.95) / root_df
    w, before = last - root_s / (2 * N), excess(last)
    for _ in range(4):
        now = excess(w)
        w, last, before = w - now * (w - last) / (now - before + 1e-300), w, now
    return mean / (1 + root_s * w)


def closed_form(name, ours, formula):
    def prepare(function, size):
        groups = ig_groups(size)
        return lambda: (function(groups),)

    peer = Peer("NumPy formula", partial(prepare, formula), target={100: 1, 10**4: 1}, checked=1)
    return ladder(name, "sample", partial(prepare, ours), peer, sizes=BATCHES)


def lower_bound(parameter, groups):
    return ig.confidence_interval(groups[0], parameter, alternative="greater").low


def pivots(size):
    return partial(ig.pivots, ig_groups(1)[0], size, rng=np.random.default_rng(1))


def numpy_pivots(size):
    x, rng = ig_groups(1)[0], np.random.default_rng(1)

    def call():
        mean = x.mean()
        lam = rng.chisquare(N - 1, size) / (np.reciprocal(x).sum() - N / mean)
        spread = np.sqrt(mean / N / lam)
        ratio = 1 + spread * (
            rng.standard_normal(size) - spread / 2 * rng.standard_exponential(size)
        )
        return mean / np.maximum(ratio, 1e-300), lam

    return call


def quantiles(size):
    return partial(ig.ppf, np.random.default_rng(1).random(size), 1, 2)


def pig_tests(size, **options):
    x = pig.rvs(3, 7, (N, size), rng=1).squeeze()
    return lambda: pig.mean_test(x, 0.35, **options).pvalue


def long_pig_test(size, **options):
    x = pig.rvs(3, 7, size, rng=1)
    return lambda: pig.mean_test(x, 0.3, **options).pvalue


def one_sided(name, item, prepare, sizes):
    two_sided = Yardstick("our two-sided test", prepare, target=1 / 5)
    ours = partial(prepare, alternative="less", small_sample=True)
    return ladder(name, item, ours, two_sided, sizes=sizes)


def test_of_fit(n):
    x = pig.rvs(3, 7, n, rng=1)
    return lambda: pig.goodness_of_fit(x, n_resamples=RESAMPLES, rng=1).pvalue


def draws_fits_and_tails(n):
    def call():
        x = pig.rvs(3, 7, (RESAMPLES, n), rng=1)
        fits = pig.fit(x, axis=1)
        return pig.cdf(x, fits.theta1[:, None], fits.theta2[:, None])

    return call


SUBJECT = Subject(
    "Bounds and pivots",
    "`ig.equal_lam_test`, Welch's test, one-sided bounds, `ig.pivots`, `pig.goodness_of_fit`",
)
CASES = [
    *closed_form("Equal lam in 3 samples of 10", lambda x: ig.equal_lam_test(*x).pvalue, bartlett),
    *closed_form(
        "Welch's test of 3 IG samples of 10",
        lambda groups: ig.equal_means_test(*groups, equal_lam=False).pvalue,
        welch,
    ),
    *closed_form("Bound on lam from 10 values", partial(lower_bound, "lam"), lam_bound),
    *closed_form("Exact bound on mu from 10 values", partial(lower_bound, "mu"), mean_bound),
    *ladder(
        "IG pivots",
        "pair",
        pivots,
        Peer("NumPy draws", numpy_pivots),
        Yardstick("our IG quantiles", quantiles, target={10**4: 1 / 3, 10**6: 1 / 3}),
        sizes=[10**4, 10**6],
    ),
    *one_sided("One-sided PIG tests of 10 values", "sample", pig_tests, BATCHES),
    *one_sided("One-sided PIG test", "value", long_pig_test, [1000, 10**5]),
    *ladder(
        f"PIG test of fit, {RESAMPLES} resamples",
        "value",
        test_of_fit,
        Yardstick("our draws, fits and cdf", draws_fits_and_tails, target=1 / 1.3),
        sizes=[10, 30, 1000],
    ),
]
