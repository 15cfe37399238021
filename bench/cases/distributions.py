"""Variates, densities, tails and quantiles."""

import ctypes
import math
from dataclasses import replace
from functools import cache, partial

import numpy as np
from case import SIZES, Case, Peer, Subject, Yardstick, ladder
from machine import STATMOD
from r_session import RCall
from scipy import integrate, special, stats

from pigcore import betag, ig, pig

SIZE = 100_000
MU, LAM = 1.0, 2.0
THETA1, THETA2 = 2.0, 3.0


@cache
def compiled(function):
    """Numba is imported only when a case needs it, since it may not be installed."""
    import numba

    return numba.njit(function, fastmath=True, error_model="numpy")


def generator():
    return np.random.Generator(np.random.SFC64(1))  # NumPy's fastest


def sampling(function, *parameters):
    return lambda size, **options: partial(function, *parameters, size, rng=generator(), **options)


def on(points, function, *parameters, **options):
    """A size of 1 is a plain float."""
    return lambda size: partial(
        function, points(size) if size > 1 else float(points(1)[0]), *parameters, **options
    )


def ig_points(size):
    return ig.rvs(MU, LAM, size, rng=1)


def pig_points(size):
    return pig.rvs(THETA1, THETA2, size, rng=1)


def probabilities(size):
    return generator().random(size)


def wald(size):
    return partial(generator().wald, MU, LAM, size)


def mkl_wald(size):
    from mkl_random import MKLRandomState

    return partial(MKLRandomState(1, brng="SFMT19937").wald, MU, LAM, size)  # its fastest


def mkl_pig(size):
    from mkl_random import MKLRandomState

    return partial(numpy_pig_rvs, THETA1, THETA2, size, MKLRandomState(1, brng="SFMT19937"))


def our_draws(law, first, second):
    def prepare(size):
        rng = generator()
        return lambda: law.rvs(first, second, size, rng=rng)

    return prepare


def default_draws(size):
    return lambda: ig.rvs(MU, LAM, size)


def global_wald(size):
    return lambda: np.random.wald(MU, LAM, size)  # noqa: NPY002


def gibbs_step(size):
    means, shapes, rng = ig_points(size), 1 + probabilities(size), generator()
    return lambda: ig.rvs(means, shapes, rng=rng)


def numpy_gibbs_step(size):
    return partial(generator().wald, ig_points(size), 1 + probabilities(size))


def numpy_pig_rvs(theta1, theta2, size, rng):
    first, second = rng.wald(theta1, theta1**2, size), rng.wald(theta2, theta2**2, size)
    second += first
    return np.divide(first, second, out=first)


def numba_ig_rvs(mu, lam, size, rng):
    out = np.empty(size)
    for i in range(size):
        out[i] = rng.wald(mu, lam)
    return out


def numba_pig_rvs(theta1, theta2, size, rng):
    out = np.empty(size)
    for i in range(size):
        first = rng.wald(theta1, theta1**2)
        out[i] = first / (first + rng.wald(theta2, theta2**2))
    return out


def numpy_ig_logpdf(x, mu, lam):
    constant = math.log(lam / (2 * math.pi)) / 2
    return constant - 1.5 * np.log(x) - lam / (2 * mu**2) * (x - mu) ** 2 / x


def special_ig_cdf(x, mu, lam):
    """The textbook formula, which overflows from lam/mu = 355."""
    root, ratio = np.sqrt(lam / x), x / mu
    return special.ndtr(root * (ratio - 1)) + math.exp(2 * lam / mu) * special.ndtr(
        -root * (ratio + 1)
    )


def special_beta_weibull_cdf(x):
    return special.betainc(2.5, 0.7, -np.expm1(-((x / 3) ** 2)))


def special_beta_weibull_ppf(p):
    return 3 * np.sqrt(-np.log1p(-special.betaincinv(2.5, 0.7, p)))


def scipy_b_integral(x, theta1, theta2):
    z = np.sqrt(theta1**2 / x + theta2**2 / (1 - x))
    return (special.k0e(z) / special.k1e(z) + 2 / z) / z


def numpy_pig_logpdf(x, theta1, theta2):
    q = x * (1 - x)
    z = np.sqrt((theta1**2 + (theta2**2 - theta1**2) * x) / q)
    constant = math.log(theta1 * theta2 / math.pi) + theta1 + theta2
    return constant + np.log(special.k1e(z) / (z * q * np.sqrt(q))) - z


def numba_pig_logpdf(size):
    from numba.extending import get_cython_function_address

    address = get_cython_function_address("scipy.special.cython_special", "k1e")
    k1e = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_int)(address)

    def logpdf(x, theta1, theta2):
        out = np.empty_like(x)
        constant = math.log(theta1 * theta2 / math.pi) + theta1 + theta2
        for i in range(len(x)):
            q = x[i] * (1 - x[i])
            z = math.sqrt((theta1**2 + (theta2**2 - theta1**2) * x[i]) / q)
            out[i] = constant + math.log(k1e(z, 0) / (z * q * math.sqrt(q))) - z
        return out

    return partial(compiled(logpdf), pig_points(size), THETA1, THETA2)


def numba_ig_logpdf(size):
    return on(ig_points, compiled(numpy_ig_logpdf), MU, LAM)(size)


def numba_draws(function, *parameters):
    return in_numba(lambda size: sampling(compiled(function), *parameters)(size))


def in_numba(prepare):
    return Peer("Numba loop", prepare, needs="numba")


def statmod(name, points):
    def prepare(size):
        setup = f"f <- statmod::{name}"
        return RCall(f"list(f(x, {MU}, {LAM}))", {"x": points(size)}, setup)

    return Peer("R's statmod", prepare, size=10**4, needs=STATMOD, checked=1)


def quad_pig_cdf(x, theta1, theta2):
    def density(t):
        return np.exp(numpy_pig_logpdf(t, theta1, theta2))

    return [integrate.quad(density, 0, end)[0] for end in np.atleast_1d(x)]


def invgauss(name, points, target, size=None):
    theirs = on(points, getattr(stats.invgauss, name), MU / LAM, scale=LAM)
    return Peer("scipy.stats.invgauss", theirs, target, size)


def beside_scipy(name, points, target, *others, peer_size=None):
    peers = invgauss(name, points, target, peer_size), *others
    return Case(f"ig.{name}", "value", SIZE, on(points, getattr(ig, name), MU, LAM), peers)


def pig_case(name, points, *peers):
    return Case(f"pig.{name}", "value", SIZE, on(points, getattr(pig, name), THETA1, THETA2), peers)


def pig_peer(name, function, target=None, size=None):
    return Peer(name, on(pig_points, function, THETA1, THETA2), target, size)


def ig_ladder(title, function, points, *peers):
    return ladder(title, "value", on(points, function, MU, LAM), *peers)


def pig_ladder(title, function, *peers):
    return ladder(title, "value", on(pig_points, function, THETA1, THETA2), *peers)


def beta_g_ladder(name, points, line):
    peer = Peer("scipy.special", on(points, line), size=10**4, target=1)
    return ladder(f"beta-G {name}", "value", on(points, getattr(BETA_WEIBULL, name)), peer)


BETA_WEIBULL = betag.BetaWeibull(2.5, 0.7, 2, 3)
WALD = Peer("Generator.wald", wald, target=10)
MKL_WALD = Peer("mkl_random", mkl_wald, needs="mkl_random")
WALD_TWICE = Peer("Generator.wald twice", sampling(numpy_pig_rvs, THETA1, THETA2), target=10)
MKL_TWICE = Peer("mkl_random twice", mkl_pig, needs="mkl_random")
CDF_FORMULA = Peer("scipy.special formula", on(ig_points, special_ig_cdf, MU, LAM), checked=1)
LOGPDF_FORMULAS = (
    Peer("NumPy formula", on(ig_points, numpy_ig_logpdf, MU, LAM)),
    in_numba(numba_ig_logpdf),
)

SUBJECT = Subject(
    "Distribution functions and draws",
    "`rvs`, `logpdf`, `cdf` and `ppf` of `ig`, `pig` and `betag`",
)
CASES = [
    Case(
        "ig.rvs",
        "variate",
        SIZE,
        sampling(ig.rvs, MU, LAM),
        (WALD, MKL_WALD, numba_draws(numba_ig_rvs, MU, LAM)),
    ),
    Case(
        "ig.rvs in bulk",
        "variate",
        100 * SIZE,
        sampling(ig.rvs, MU, LAM),
        (replace(WALD, target=8),),
        threaded=True,
        grows=False,
    ),
    Case(
        "pig.rvs",
        "variate",
        SIZE,
        sampling(pig.rvs, THETA1, THETA2),
        (
            WALD_TWICE,
            MKL_TWICE,
            numba_draws(numba_pig_rvs, THETA1, THETA2),
        ),
    ),
    beside_scipy("logpdf", ig_points, 6, *LOGPDF_FORMULAS),
    beside_scipy("cdf", ig_points, 8, CDF_FORMULA),
    beside_scipy("sf", ig_points, 8),
    beside_scipy("ppf", probabilities, 50, statmod("qinvgauss", probabilities), peer_size=10_000),
    beside_scipy("isf", probabilities, 50, peer_size=10_000),
    Case(
        "ig.ppf beside ig.cdf",
        "value",
        SIZE,
        on(probabilities, ig.ppf, MU, LAM),
        (Yardstick("our own cdf", on(ig_points, ig.cdf, MU, LAM), 1 / 6),),
        grows=False,
    ),
    pig_case("b_integral", pig_points, pig_peer("k0e / k1e", scipy_b_integral, 10)),
    pig_case(
        "logpdf",
        pig_points,
        pig_peer("NumPy with k1e", numpy_pig_logpdf, 7),
        in_numba(numba_pig_logpdf),
    ),
    pig_case("cdf", pig_points, pig_peer("SciPy's quadrature", quad_pig_cdf, 100, 50)),
    pig_case(
        "ppf", probabilities, Yardstick("our own cdf", on(pig_points, pig.cdf, THETA1, THETA2), 0.2)
    ),
    *ladder(
        "IG draws",
        "draw",
        default_draws,
        Peer("numpy.random.wald", global_wald, target={10: 1 / 1.5}),
        replace(WALD, target=None),
        MKL_WALD,
    ),
    *ladder(
        "IG draws from a Generator",
        "draw",
        our_draws(ig, MU, LAM),
        replace(WALD, target={10: 0.8, 100: 2, 1000: 6, 10**6: 10}),
        replace(MKL_WALD, target={10**6: 4}),
        sizes=sorted((*SIZES, 1000)),
    ),
    *ladder(
        "IG draws, a law for each",
        "draw",
        gibbs_step,
        Peer("Generator.wald", numpy_gibbs_step, target={10: 3}),
    ),
    *ladder(
        "PIG draws from a Generator",
        "draw",
        our_draws(pig, THETA1, THETA2),
        replace(WALD_TWICE, target={10**6: 10}),
        replace(MKL_TWICE, target={10**6: 4}),
    ),
    *ig_ladder(
        "IG log-density",
        ig.logpdf,
        ig_points,
        invgauss("logpdf", ig_points, {1: 10}),
        *LOGPDF_FORMULAS,
    ),
    *ig_ladder(
        "IG distribution function",
        ig.cdf,
        ig_points,
        invgauss("cdf", ig_points, {1: 10}),
        CDF_FORMULA,
        statmod("pinvgauss", ig_points),
    ),
    *ig_ladder(
        "IG quantiles",
        ig.ppf,
        probabilities,
        invgauss("ppf", probabilities, {1: 10}, size=10**4),
        statmod("qinvgauss", probabilities),
    ),
    *pig_ladder("PIG log-density", pig.logpdf, pig_peer("NumPy with k1e", numpy_pig_logpdf)),
    *pig_ladder(
        "PIG distribution function", pig.cdf, pig_peer("SciPy's quadrature", quad_pig_cdf, size=100)
    ),
    *beta_g_ladder("cdf", partial(BETA_WEIBULL.rvs, rng=1), special_beta_weibull_cdf),
    *beta_g_ladder("ppf", probabilities, special_beta_weibull_ppf),
]
