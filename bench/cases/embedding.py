"""Calls from C and from Numba."""

import ctypes
from functools import partial

import numpy as np
from c_loops import library
from case import Peer, Subject, ladder
from machine import C_COMPILER
from scipy import special

import pigcore

from .distributions import LAM, MU, compiled, generator, ig_points


def c_loop(name, size):
    x, out = (np.ctypeslib.as_ctypes(array) for array in (ig_points(size), np.empty(size)))
    return partial(
        library("scalar_loops.c")[name], size, x, ctypes.c_double(MU), ctypes.c_double(LAM), out
    )


def in_c(name, target):
    peer = Peer("the textbook formula", partial(c_loop, f"their_{name}"), target=target)
    ours = partial(c_loop, f"our_{name}")
    return ladder(f"pigcore_ig_{name} in C", "call", ours, peer, sizes=[10**4], needs=(C_COMPILER,))


def our_draws(size):
    from pigcore.numba_api import ig_rvs

    def draw(rng, means, out):
        for i, mean in enumerate(means):
            out[i] = ig_rvs(rng, mean, LAM)

    return partial(compiled(draw), generator(), ig_points(size), np.empty(size))


def their_draws(size):
    def draw(rng, means, out):
        for i, mean in enumerate(means):
            out[i] = rng.wald(mean, LAM)

    return partial(compiled(draw), generator(), ig_points(size), np.empty(size))


def sweeps(draw, size):
    """A hundred calls inside Numba, since a call from Python costs more than the draws."""

    def repeat(rng, mu, lam, out):
        for _ in range(100):
            draw(rng, len(mu), mu, lam, out)

    means = ig_points(size // 100)
    return partial(compiled(repeat), generator(), means, 1 + means[::-1], np.empty_like(means))


def our_sweeps(size):
    from pigcore.numba_api import ig_rvs_each

    return sweeps(ig_rvs_each, size)


def wald_each(rng, n, mu, lam, out):
    for i in range(n):
        out[i] = rng.wald(mu[i], lam[i])


def their_sweeps(size):
    return sweeps(compiled(wald_each), size)


def numpy_gradient(x, theta1, theta2):
    c = 1 - x
    z = np.sqrt(theta1**2 / x + theta2**2 / c)
    b = (2 + z * special.k0e(z) / special.k1e(z)) / (z * z)
    first, second = theta1 / x, theta2 / c
    by_x = 1.5 * (x - c) / (x * c) + b / 2 * (first * first - second * second)
    return by_x, 1 / theta1 + 1 - b * first, 1 / theta2 + 1 - b * second


def gradient(function):
    return lambda n: partial(function, pigcore.pig.rvs(2, 5, n, rng=1), 2.0, 5.0)


SUBJECT = Subject("Densities and draws in compiled code", "the C and Numba forms of those")
CASES = [
    *ladder(
        "ig_rvs_each in Numba, over 100 calls of 10 or 1,000 laws",
        "draw",
        our_sweeps,
        Peer("Numba's wald", their_sweeps, target={10**5: 5}),
        sizes=[10**3, 10**5],
        needs=("numba",),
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
        our_draws,
        Peer("Numba's wald", their_draws, target={10**5: 1}),
        sizes=[10**5],
        needs=("numba",),
    ),
]
