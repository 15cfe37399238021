"""The fits, tests and intervals from C and from Numba."""

import ctypes
from functools import partial

import numpy as np
from c_loops import library
from case import Peer, Subject, Yardstick, ladder
from machine import C_COMPILER
from scipy.special import cython_special

import pigcore
from pigcore import ig, pig

COUNT = 2000
#: What a call from Numba may cost beyond the same call from C, in seconds.
NUMBA_SLACK = 50e-9
CALLS = f"value in each of {COUNT:,} calls"


def samples(name, n, count=COUNT):
    return pig.rvs(4, 6, (count, n), rng=1) if "pig" in name else ig.rvs(2, 5, (count, n), rng=1)


def point_at_scipy(name):
    """Set a function pointer of procedures.c to SciPy's function of doubles."""
    api, text, box = ctypes.pythonapi, ctypes.c_char_p, ctypes.py_object
    label = ctypes.PYFUNCTYPE(text, box)(("PyCapsule_GetName", api))
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, box, text)(("PyCapsule_GetPointer", api))
    for key, capsule in cython_special.__pyx_capi__.items():
        types = label(capsule)
        if key.endswith(name) and b"float" not in types and b"complex" not in types:
            ctypes.c_void_p.in_dll(library("procedures.c"), name).value = address(capsule, types)


def in_c(name, n):
    for special in "fdtrc", "stdtrit", "chdtri":
        point_at_scipy(special)
    return partial(library("procedures.c")[name], COUNT, samples(name, n).ctypes, n)


def against_formula(name, title):
    peer = Peer("its formula on cython_special", partial(in_c, f"their_{name}"), target={20: 1})
    ours = partial(in_c, f"our_{name}")
    return ladder(f"{title} in C", CALLS, ours, peer, sizes=[5, 20, 200], needs=(C_COMPILER,))


def numba_loop(name, expression, n):
    """The calls are kept as text, so that each is compiled as a user would write it."""
    import numba

    from pigcore import numba_api

    scope = dict(vars(numba_api))
    exec(f"def loop(rows):\n t = 0.0\n for x in rows: t += {expression}\n return t", scope)
    return partial(numba.njit(scope["loop"]), samples(name, n))


def from_numba(name, title, expression):
    in_c_alone = partial(in_c, f"our_{name}")
    return ladder(
        f"{title} in Numba",
        CALLS,
        partial(numba_loop, name, expression),
        Yardstick("our call from C", in_c_alone, slack=COUNT * NUMBA_SLACK),
        sizes=[20],
        needs=("numba", C_COMPILER),
    )


def many_at_once(name, title, python, arguments, result_bytes):
    """The `_many` form, on samples in rows. Its results go to a new array, as Python's do."""

    def in_rows(n):
        function = ctypes.CDLL(pigcore.get_shared_library())[f"pigcore_{name}_many"]
        x, whole = samples(name, n, 10_000), ctypes.c_int64
        return lambda: function(
            whole(len(x)),
            x.ctypes,
            whole(n),
            *arguments,
            None,
            np.empty((len(x), result_bytes), np.uint8).ctypes,
        )

    batch = Yardstick(
        "our batch in Python",
        lambda n: partial(python, samples(name, n, 10_000), axis=1),
        target=0.85,
    )
    return ladder(f"10,000 {title} in C", "value in each", in_rows, batch, sizes=[5, 20, 100])


PIGCORE_MU = ctypes.c_int(1)

SUBJECT = Subject("Procedures in compiled code", "fits, tests and intervals from C and Numba")
CASES = [
    *ladder(
        "PIG test of a mean in C",
        CALLS,
        partial(in_c, "our_pig_mean_test"),
        Yardstick("our fit", partial(in_c, "our_pig_fit"), target={20: 1 / 2.5}),
        sizes=[5, 20, 200],
        needs=(C_COMPILER,),
    ),
    *against_formula("ig_mean_test", "Exact IG test of a mean"),
    *against_formula("ig_mu", "Exact IG interval for mu"),
    *against_formula("ig_lam", "Exact IG interval for lam"),
    *from_numba("ig_fit", "IG fit", "ig_fit(x).lam_se"),
    *from_numba("ig_mean_test", "Exact IG test of a mean", "ig_mean_test(x, 2.0).pvalue"),
    *from_numba("ig_mu", "Exact IG interval for mu", 'ig_confidence_interval(x, "mu").low'),
    *many_at_once("ig_fit", "IG fits", ig.fit, (), 80),
    *many_at_once(
        "ig_confidence_interval",
        "exact IG intervals for mu",
        partial(ig.confidence_interval, parameter="mu"),
        [PIGCORE_MU],
        64,
    ),
    *many_at_once(
        "ig_mean_test", "exact IG tests", partial(ig.mean_test, mu0=2), [ctypes.c_double(2)], 64
    ),
    *many_at_once("pig_fit", "PIG fits", pig.fit, (), 144),
    *many_at_once(
        "pig_mean_test", "PIG tests", partial(pig.mean_test, eta0=0.4), [ctypes.c_double(0.4)], 360
    ),
]
