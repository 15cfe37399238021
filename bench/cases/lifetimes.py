"""Fits of censored and shifted lifetimes."""

from functools import partial

import numpy as np
from case import Case, Peer, ladder
from scipy import stats

from pigcore import Censored, ig, lifetimes

SIZES = 20, 200, 10**4


def observed(family, n):
    """Each unit has its own censoring time, so no two rows share their bounds. A third run on."""
    rng = np.random.default_rng(1)
    life = ig.rvs(1, 2, n, rng=rng) if family == "ig" else rng.weibull(1.5, n)
    stop = rng.uniform(0.3, 2.5, n)
    return np.minimum(life, stop), life > stop


def ours(family, n):
    x = Censored.right(*observed(family, n))
    return partial(ig.fit, x) if family == "ig" else partial(lifetimes.fit, x, family)


def scipy_fit(family, n):
    law = stats.invgauss if family == "ig" else stats.weibull_min
    return partial(law.fit, stats.CensoredData.right_censored(*observed(family, n)), floc=0)


def lifelines_weibull(n):
    from lifelines import WeibullFitter

    times, running = observed("weibull", n)
    return partial(WeibullFitter().fit, times, ~running)


def lifelines_ig(n):
    """It has no IG law, so it is given the cumulative hazard."""
    import autograd.numpy as anp
    from autograd.scipy.stats import norm
    from lifelines.fitters import ParametricUnivariateFitter

    class Fitter(ParametricUnivariateFitter):
        _fitted_parameter_names = ("mu_", "lam_")

        def _cumulative_hazard(self, params, t):
            mu, lam = params
            r = anp.sqrt(lam / t)
            mirrored = anp.exp(2 * lam / mu + norm.logcdf(-r * (t / mu + 1)))
            return -anp.log(anp.clip(norm.cdf(r * (1 - t / mu)) - mirrored, 1e-300, 1))

    times, running = observed("ig", n)
    return partial(Fitter().fit, times, ~running)


def shifted(fit, n):
    return partial(fit, 0.3 + ig.rvs(0.25, 0.8, n, rng=1))


shifted_fit = partial(shifted, partial(ig.fit, shift=True))

CASES = [
    *(
        case
        for family, peer in (("ig", lifelines_ig), ("weibull", lifelines_weibull))
        for case in ladder(
            f"censored {family} fit",
            "unit",
            partial(ours, family),
            Peer("scipy.stats", partial(scipy_fit, family), floors={200: 300}),
            Peer("lifelines", peer, needs="lifelines"),
            sizes=SIZES,
        )
    ),
    *ladder(
        "shifted IG fit",
        "value",
        shifted_fit,
        Peer("invgauss.fit", partial(shifted, stats.invgauss.fit), floors={200: 200}),
        sizes=SIZES,
    ),
    *(Case(f"censored {f} fit", "unit", 10**5, partial(ours, f)) for f in ("ig", "weibull")),
    Case("shifted IG fit", "value", 10**5, shifted_fit),
]
