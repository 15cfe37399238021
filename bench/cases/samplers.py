"""The kernels of other people's samplers: tail gradients, truncated and generalized IG draws."""

import importlib
import sys
from functools import partial
from pathlib import Path

import numpy as np
from case import Peer, Subject, Yardstick, ladder
from scipy import special, stats

from pigcore import ig, pig

from .distributions import (
    LAM,
    MU,
    THETA1,
    THETA2,
    generator,
    ig_points,
    on,
    pig_points,
    probabilities,
)

SIZES = 10, 1000, 10**5, 10**6


def at_most(times, name, prepare):
    """A yardstick of our own, which we may take this many times as long as."""
    return Yardstick(f"our {name}", prepare, target=1 / times)


def spread(value, size, seed):
    return value * np.exp(np.random.default_rng(seed).normal(0, 1, size))


def with_laws(function, points, first, second):
    return lambda n: partial(function, points(n), spread(first, n, 1), spread(second, n, 2))


def tail_gradient(law, name):
    """It may cost `times` as much as its tail."""
    times, points, *parameters = (
        (2, ig_points, MU, LAM) if law is ig else (3, pig_points, THETA1, THETA2)
    )
    gradient, tail = getattr(law, f"{name}_grad"), getattr(law, name)
    title = f"{law.__name__.removeprefix('pigcore.')}.{name}_grad"
    return [
        *ladder(
            title,
            "value",
            on(points, gradient, *parameters),
            at_most(times, name, on(points, tail, *parameters)),
            sizes=(1, *SIZES),
        ),
        *ladder(
            f"{title}, a law for each value",
            "value",
            with_laws(gradient, points, *parameters),
            at_most(times, name, with_laws(tail, points, *parameters)),
            sizes=SIZES,
        ),
    ]


def truncated(law, first, second, low, high):
    """With a law for each draw, each has its own two bounds too."""

    def one(n):
        return partial(law.rvs, first, second, n, low=low, high=high, rng=generator())

    def each(n):
        lows, highs = low * probabilities(n), np.full(n, high)
        laws = spread(first, n, 1), spread(second, n, 2)
        return partial(law.rvs, *laws, low=lows, high=highs, rng=generator())

    name = f"{law.__name__.removeprefix('pigcore.')}.rvs truncated"
    quantiles = (
        on(probabilities, law.ppf, first, second),
        with_laws(law.ppf, probabilities, first, second),
    )
    return [
        *ladder(name, "draw", one, at_most(2, "ppf", quantiles[0]), sizes=SIZES),
        *ladder(
            f"{name}, a law for each draw",
            "draw",
            each,
            at_most(2, "ppf", quantiles[1]),
            sizes=SIZES,
        ),
    ]


def gig_one_law(n):
    return partial(ig.generalized_rvs, 0.3, 2.0, 0.7, n, rng=generator())


def scipy_one_law(n):
    scale = np.sqrt(0.7 / 2)
    return partial(stats.geninvgauss.rvs, 0.3, 2 * scale, 0, scale, n, random_state=generator())


def gig_each(order):
    """With no `order`, p varies too."""

    def prepare(n):
        p = np.random.default_rng(3).normal(0, 2, n) if order is None else order
        return partial(
            ig.generalized_rvs, p, spread(1, n, 1), spread(1, n, 2) ** 2, rng=generator()
        )

    return prepare


def ig_each(n):
    return partial(ig.rvs, spread(1, n, 1), spread(1, n, 2), rng=generator())


def jax_likelihood(is_ours, n):
    """The value and gradient of a Wald likelihood with half of its times censored."""
    import jax
    import jax.numpy as jnp
    from jax.scipy.special import log_ndtr

    sys.path.append(str(Path(__file__).parents[2] / "examples/jax"))
    ours = importlib.import_module("pigcore_jax")

    def logpdf(x, mu, lam):
        return jnp.log(lam / (2 * jnp.pi * x**3)) / 2 - lam * (x - mu) ** 2 / (2 * mu**2 * x)

    def logsf(x, mu, lam):
        root = jnp.sqrt(lam / x)
        near, far = log_ndtr(root * (1 - x / mu)), log_ndtr(-root * (1 + x / mu))
        return near + jnp.log1p(-jnp.exp(2 * lam / mu + far - near))

    density, tail = (ours.ig_logpdf, ours.ig_logsf) if is_ours else (logpdf, logsf)

    @jax.jit
    @jax.value_and_grad
    def loglik(law, ended, censored):
        return density(ended, *law).sum() + tail(censored, *law).sum()

    arguments = jnp.array([MU, LAM]), *map(jnp.asarray, np.split(ig_points(n), 2))
    return lambda: loglik(*arguments)[1].block_until_ready()


def quotes(n):
    """Calls out of the money on a forward of 100: their prices and strikes."""
    rng = np.random.default_rng(1)
    volatility = rng.uniform(0.05, 1, n)
    moneyness = volatility * rng.uniform(0.001, 3, n)
    d = volatility / 2 - moneyness / volatility
    strikes = 100 * np.exp(moneyness)
    return 100 * special.ndtr(d) - strikes * special.ndtr(d - volatility), strikes


def our_volatility(n):
    prices, strikes = quotes(n)
    return lambda: (
        2
        / np.sqrt(
            ig.isf(prices / np.minimum(100.0, strikes), 2 / np.abs(np.log(strikes / 100)), 1.0)
        )
    )


def lbriv_volatility(n):
    from lbriv import vectorized_implied_vol_strikes

    prices, strikes = quotes(n)
    return partial(vectorized_implied_vol_strikes, prices, 100.0, strikes, 1)


SUBJECT = Subject(
    "Gradients and special draws",
    "`logcdf_grad`, `logsf_grad`, truncated `rvs`, `ig.generalized_rvs`",
)
CASES = [
    *tail_gradient(ig, "logcdf"),
    *tail_gradient(ig, "logsf"),
    *tail_gradient(pig, "logcdf"),
    *tail_gradient(pig, "logsf"),
    *truncated(ig, MU, LAM, 0.8, 3.0),
    *truncated(pig, THETA1, THETA2, 0.3, 0.8),
    *ladder(
        "ig.generalized_rvs",
        "draw",
        gig_one_law,
        Peer("geninvgauss.rvs", scipy_one_law, target=3),
        sizes=SIZES,
    ),
    *(
        case
        for label, order, times in (("any p", None, 12), ("p = 1/2", 0.5, 2), ("p = -1/2", -0.5, 2))
        for case in ladder(
            f"ig.generalized_rvs, a law for each draw, {label}",
            "draw",
            gig_each(order),
            at_most(times, "ig.rvs", ig_each),
            sizes=SIZES,
        )
    ),
    *ladder(
        "a censored Wald likelihood and its gradient in JAX",
        "time",
        partial(jax_likelihood, True),
        Peer("the log-space formula", partial(jax_likelihood, False), target={2000: 2}),
        sizes=[2000],
        needs=("jax",),
    ),
    *ladder(
        "implied volatility by ig.isf",
        "quote",
        our_volatility,
        Peer("lbriv", lbriv_volatility, needs="lbriv", checked=1),
        sizes=[10, 1000, 10**5],
    ),
]
