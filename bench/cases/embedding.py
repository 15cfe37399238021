"""Calls from C and from Numba."""

import ctypes
from functools import partial

import numba
import numpy as np
from c_loops import library
from case import Peer, ladder
from scipy import special

import pigcore
from pigcore.numba_api import ig_rvs, ig_rvs_each

from .distributions import LAM, MU, generator, ig_points


def c_loop(name, size):
    x, out = (np.ctypeslib.as_ctypes(array) for array in (ig_points(size), np.empty(size)))
    return partial(
        library("scalar_loops.c")[name], size, x, ctypes.c_double(MU), ctypes.c_double(LAM), out
    )


def in_c(name, floor):
    peer = Peer("the textbook formula", partial(c_loop, f"their_{name}"), floors={10**4: floor})
    ours = partial(c_loop, f"our_{name}")
    return ladder(f"pigcore_ig_{name} in C", "call", ours, peer, sizes=[10**4])


@numba.njit
def our_draws(rng, means, out):
    for i, mean in enumerate(means):
        out[i] = ig_rvs(rng, mean, LAM)


@numba.njit(fastmath=True, error_model="numpy")
def their_draws(rng, means, out):
    for i, mean in enumerate(means):
        out[i] = rng.wald(mean, LAM)


def numba_loop(function, size):
    return partial(function, generator(), ig_points(size), np.empty(size))


def sweeps(draw):
    """A hundred calls inside Numba, since a call from Python costs more than the draws."""

    @numba.njit
    def repeat(rng, mu, lam, out):
        for _ in range(100):
            draw(rng, len(mu), mu, lam, out)

    return lambda n: partial(
        repeat, generator(), ig_points(n // 100), 1 + ig_points(n // 100)[::-1], np.empty(n // 100)
    )


@numba.njit(fastmath=True, error_model="numpy")
def wald_each(rng, n, mu, lam, out):
    for i in range(n):
        out[i] = rng.wald(mu[i], lam[i])


def numpy_gradient(x, theta1, theta2):
    c = 1 - x
    z = np.sqrt(theta1**2 / x + theta2**2 / c)
    b = (2 + z * special.k0e(z) / special.k1e(z)) / (z * z)
    first, second = theta1 / x, theta2 / c
    by_x = 1.5 * (x - c) / (x * c) + b / 2 * (first * first - second * second)
    return by_x, 1 / theta1 + 1 - b * first, 1 / theta2 + 1 - b * second


def gradient(function):
    return lambda n: partial(function, pigcore.pig.rvs(2, 5, n, rng=1), 2.0, 5.0)


CASES = [
    *ladder(
        "ig_rvs_each in Numba, over 100 calls of 10 or 1,000 laws",
        "draw",
        sweeps(ig_rvs_each),
        Peer("Numba's wald", sweeps(wald_each), floors={10**5: 5}),
        sizes=[10**3, 10**5],
    ),
    *ladder(
        "pig.logpdf_grad",
        "value",
        gradient(pigcore.pig.logpdf_grad),
        Peer("NumPy with k0e and k1e", gradient(numpy_gradient)),
        sizes=[1, 10**5],
    ),
    *in_c("logpdf", 0.8),
    *in_c("cdf", 1),
    *ladder(
        "ig_rvs in Numba",
        "call",
        partial(numba_loop, our_draws),
        Peer("Numba's wald", partial(numba_loop, their_draws), floors={10**5: 1}),
        sizes=[10**5],
    ),
]
