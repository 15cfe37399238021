"""One value a call, from C and from Numba."""

import ctypes
import subprocess
import tempfile
from functools import cache, partial
from pathlib import Path

import numba
import numpy as np
from case import Peer, ladder

import pigcore
from pigcore.numba_api import ig_rvs

from .distributions import LAM, MU, generator, ig_points


@cache
def library():
    source = Path(__file__).parents[1] / "scalar_loops.c"
    paths = f"-I{pigcore.get_include()}", f"-L{pigcore.get_library_dir()}"
    with tempfile.TemporaryDirectory() as folder:
        flags = "-O2", "-shared", "-fPIC", "-Wl,-Bsymbolic", "-o", f"{folder}/loops.so"
        subprocess.run(["cc", *flags, *paths, source, "-lpigcore", "-lm"], check=True)
        return ctypes.CDLL(f"{folder}/loops.so")


def c_loop(name, size):
    x, out = (np.ctypeslib.as_ctypes(array) for array in (ig_points(size), np.empty(size)))
    return partial(library()[name], size, x, ctypes.c_double(MU), ctypes.c_double(LAM), out)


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


CASES = [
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
