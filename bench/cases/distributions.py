"""Variates, densities, tails and quantiles."""

import ctypes
import math
from functools import partial

import numba
import numpy as np
from case import Case, Peer
from numba.extending import get_cython_function_address
from scipy import integrate, special, stats

from pigcore import ig, pig

SIZE = 100_000
MU, LAM = 1.0, 2.0
THETA1, THETA2 = 2.0, 3.0

compiled = numba.njit(fastmath=True, error_model="numpy")
k1e = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_int)(
    get_cython_function_address("scipy.special.cython_special", "k1e")
)


def generator():
    return np.random.Generator(np.random.SFC64(1))  # NumPy's fastest


def sampling(function, *parameters):
    return lambda size, **options: partial(function, *parameters, size, rng=generator(), **options)


def on(points, function, *parameters, **options):
    return lambda size: partial(function, points(size), *parameters, **options)


def ig_points(size):
    return ig.rvs(MU, LAM, size, rng=1)


def pig_points(size):
    return pig.rvs(THETA1, THETA2, size, rng=1)


def probabilities(size):
    return generator().random(size)


def numpy_ig_rvs(mu, lam, size, rng):
    return rng.wald(mu, lam, size)


def numpy_pig_rvs(theta1, theta2, size, rng):
    first, second = rng.wald(theta1, theta1**2, size), rng.wald(theta2, theta2**2, size)
    second += first
    return np.divide(first, second, out=first)


@compiled
def numba_ig_rvs(mu, lam, size, rng):
    out = np.empty(size)
    for i in range(size):
        out[i] = rng.wald(mu, lam)
    return out


@compiled
def numba_pig_rvs(theta1, theta2, size, rng):
    out = np.empty(size)
    for i in range(size):
        first = rng.wald(theta1, theta1**2)
        out[i] = first / (first + rng.wald(theta2, theta2**2))
    return out


def numpy_ig_logpdf(x, mu, lam):
    constant = math.log(lam / (2 * math.pi)) / 2
    return constant - 1.5 * np.log(x) - lam / (2 * mu**2) * (x - mu) ** 2 / x


def scipy_b_integral(x, theta1, theta2):
    z = np.sqrt(theta1**2 / x + theta2**2 / (1 - x))
    return (special.k0e(z) / special.k1e(z) + 2 / z) / z


def numpy_pig_logpdf(x, theta1, theta2):
    q = x * (1 - x)
    z = np.sqrt((theta1**2 + (theta2**2 - theta1**2) * x) / q)
    constant = math.log(theta1 * theta2 / math.pi) + theta1 + theta2
    return constant + np.log(special.k1e(z) / (z * q * np.sqrt(q))) - z


@compiled
def numba_pig_logpdf(x, theta1, theta2):
    out = np.empty_like(x)
    constant = math.log(theta1 * theta2 / math.pi) + theta1 + theta2
    for i in range(len(x)):
        q = x[i] * (1 - x[i])
        z = math.sqrt((theta1**2 + (theta2**2 - theta1**2) * x[i]) / q)
        out[i] = constant + math.log(k1e(z, 0) / (z * q * math.sqrt(q))) - z
    return out


def quad_pig_cdf(x, theta1, theta2):
    def density(t):
        return np.exp(numpy_pig_logpdf(t, theta1, theta2))

    return [integrate.quad(density, 0, end)[0] for end in x]


def beside_scipy(name, points, floor, *others, peer_size=None):
    theirs = on(points, getattr(stats.invgauss, name), MU / LAM, scale=LAM)
    peers = Peer("scipy.stats.invgauss", theirs, floor, peer_size), *others
    return Case(f"ig.{name}", "value", SIZE, on(points, getattr(ig, name), MU, LAM), peers)


def pig_case(name, points, *peers):
    return Case(f"pig.{name}", "value", SIZE, on(points, getattr(pig, name), THETA1, THETA2), peers)


def pig_peer(name, function, floor=None, size=None):
    return Peer(name, on(pig_points, function, THETA1, THETA2), floor, size)


def repeating(function, *arguments, **options):
    return lambda size: lambda: [function(*arguments, **options) for _ in range(size)]


def scalar_case(name, *x, ours=None, theirs=None):
    scipy_call = repeating(getattr(stats.invgauss, name), *x, MU / LAM, scale=LAM, **theirs or {})
    our_call = repeating(getattr(ig, name), *x, MU, LAM, **ours or {})
    peers = (Peer("scipy.stats.invgauss", scipy_call, 10, 20),)
    return Case(f"ig.{name} on a scalar", "call", 200, our_call, peers, grows=False)


WALD = Peer("Generator.wald", sampling(numpy_ig_rvs, MU, LAM), 10)

CASES = [
    Case(
        "ig.rvs",
        "variate",
        SIZE,
        sampling(ig.rvs, MU, LAM),
        (WALD, Peer("Numba loop", sampling(numba_ig_rvs, MU, LAM))),
    ),
    Case(
        "ig.rvs in bulk",
        "variate",
        100 * SIZE,
        sampling(ig.rvs, MU, LAM),
        (WALD,),
        threaded=True,
        grows=False,
    ),
    Case(
        "pig.rvs",
        "variate",
        SIZE,
        sampling(pig.rvs, THETA1, THETA2),
        (
            Peer("Generator.wald twice", sampling(numpy_pig_rvs, THETA1, THETA2), 10),
            Peer("Numba loop", sampling(numba_pig_rvs, THETA1, THETA2)),
        ),
    ),
    beside_scipy(
        "logpdf",
        ig_points,
        6,
        Peer("NumPy formula", on(ig_points, numpy_ig_logpdf, MU, LAM)),
        Peer("Numba loop", on(ig_points, compiled(numpy_ig_logpdf), MU, LAM)),
    ),
    beside_scipy("cdf", ig_points, 8),
    beside_scipy("sf", ig_points, 8),
    beside_scipy("ppf", probabilities, 50, peer_size=10_000),
    beside_scipy("isf", probabilities, 50, peer_size=10_000),
    pig_case("b_integral", pig_points, pig_peer("k0e / k1e", scipy_b_integral, 10)),
    pig_case(
        "logpdf",
        pig_points,
        pig_peer("NumPy with k1e", numpy_pig_logpdf, 7),
        pig_peer("Numba loop", numba_pig_logpdf),
    ),
    pig_case("cdf", pig_points, pig_peer("quad", quad_pig_cdf, 100, 50)),
    pig_case("ppf", probabilities, pig_peer("our own cdf", pig.cdf, 0.2)),
    *(scalar_case(name, 0.7) for name in ("logpdf", "cdf", "ppf")),
    scalar_case("rvs", ours={"rng": generator()}, theirs={"random_state": generator()}),
]
