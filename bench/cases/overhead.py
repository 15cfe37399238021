"""What one call on 100 values costs beyond its share of a batch."""

from functools import partial

import numpy as np
from case import Overhead, Subject, Yardstick

from pigcore import ig, inflated, lifetimes, logcumulants, multivariate, pig

SAMPLES = {
    "x": ig.rvs(2, 5, 100, rng=1),
    "y": ig.rvs(2, 5, 100, rng=2),
    "p": pig.rvs(2, 5, 100, rng=1),
    "q": pig.rvs(2, 5, 100, rng=2),
    "w": inflated.rvs(2, 5, 0.1, 0.1, 100, rng=1),
    "c": multivariate.rvs([2, 3, 5], 100, rng=1),
}
MODULES = ig, inflated, lifetimes, logcumulants, multivariate, pig
NAMES = {module.__name__.removeprefix("pigcore."): module for module in MODULES}

FITS_AND_INTERVALS = [
    "ig.fit(x)",
    "pig.fit(p)",
    "inflated.fit(w)",
    "multivariate.fit(c)",
    'lifetimes.fit(x, "weibull")',
    'lifetimes.fit(p, "kumaraswamy")',
    'ig.confidence_interval(x, "mu")',
    'ig.confidence_interval(x, "lam", method="wald")',
    "ig.prediction_interval(x)",
    'pig.confidence_interval(p, "eta", method="wald")',
]
#: A bootstrap has one resample, since the noise in the time of many would hide the overhead.
TESTS = [
    "ig.mean_test(x, 2)",
    "ig.equal_means_test(x, y)",
    "ig.compare_means(x, y)",
    'ig.compare_means(x, y, method="mlr")',
    "pig.mean_test(p, 0.3)",
    "pig.mean_test(p, 0.3, n_resamples=1, rng=rng)",
    "pig.symmetry_test(p)",
    "pig.equal_means_test(p, q)",
    "pig.equal_precision_test(p, q)",
    "inflated.mean_test(w, 0.3)",
    "inflated.homogeneity_test(w, w)",
    "multivariate.mean_test(c, [0.2, 0.3, 0.5])",
    "multivariate.equal_means_test(c, c)",
    'logcumulants.goodness_of_fit(x, "weibull", n_resamples=None)',
    'logcumulants.goodness_of_fit(x, "weibull", n_resamples=1, rng=rng)',
]


def prepare(call, size):
    """The calls are kept as text, which is also how the table names them."""
    samples = {name: np.stack([x] * size) if size > 1 else x for name, x in SAMPLES.items()}
    text = f"{call[:-1]}, axis=1)" if size > 1 else call
    return eval(f"lambda: {text}", NAMES | samples | {"rng": np.random.default_rng(1)})


def overhead(call, ceiling):
    ours, x = partial(prepare, call), SAMPLES["x"]
    peers = (
        Yardstick("numpy.mean", lambda _: lambda: np.mean(x)),
        Yardstick("a batch", ours, size=200),
    )
    return Overhead(call, "call", 1, ours, peers, grows=False, table="overhead", ceiling=ceiling)


SUBJECT = Subject("The cost of a call", "every lone call")
CASES = [
    *(overhead(call, 3) for call in FITS_AND_INTERVALS),
    *(overhead(call, 6) for call in TESTS),
]
