"""Keys for the vector streams, and arrays of variates drawn from them."""

import numpy as np
from numpy.random import Generator, default_rng

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t

from pigcore._kernels cimport laws
from pigcore._kernels.laws cimport pc_parameters, pc_stream, pc_stream_open

include "follow_isa.pxi"

cdef extern from "distributions/single_variates.h":
    double pc_ig_variate(double, double, double, double)
    double pc_pig_variate(double, double, double, double, double, double)

cdef enum:
    STREAM_LENGTH = 1 << 14

BLOCK = STREAM_LENGTH
IG_VARIATE_ADDRESS = <size_t>&pc_ig_variate
PIG_VARIATE_ADDRESS = <size_t>&pc_pig_variate


cdef int read_key(rng, uint64_t *key) except -1:
    if not isinstance(rng, Generator):
        try:
            rng = default_rng(rng)
        except (TypeError, ValueError) as error:
            raise type(error)(
                "rng must be None, a non-negative integer seed or a numpy.random.Generator, "
                f"but it is {rng!r}."
            ) from error
    bit_generator = rng.bit_generator
    cdef bitgen_t *source = <bitgen_t *>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
    with bit_generator.lock:
        key[0] = source.next_uint64(source.state)
        key[1] = source.next_uint64(source.state)
    return 0


def draw_key(rng):
    """Take 128 bits from the caller's generator or seed, to key the streams of one call."""
    cdef uint64_t key[2]
    read_key(rng, key)
    return np.array([key[0], key[1]], np.uint64)


cdef void fill_block(
    bint is_ig, const uint64_t *key, int64_t block, int64_t n, const pc_parameters *p, double *out
) noexcept nogil:
    cdef pc_stream stream
    pc_stream_open(&stream, key, 0, block)
    if is_ig:
        laws.pc_ig_fill(&stream, n, p, out)
    else:
        laws.pc_pig_fill(&stream, n, p, out)


def draw_one(str law, rng, double first, double second):
    """The first variate that `fill` would give."""
    cdef uint64_t key[2]
    cdef pc_parameters p = laws.scalar_parameters(&first, &second)
    cdef double x
    read_key(rng, key)
    fill_block(law == "ig", key, 0, 1, &p, &x)
    return x


def fill(
    law,
    const uint64_t[::1] key,
    int64_t start,
    const double[::1] first,
    const double[::1] second,
    double[::1] out,
):
    """Write the variates numbered from `start`, a multiple of BLOCK; each block has its own stream.

    A parameter has one value, or as many as `out`.
    """
    cdef bint is_ig = law == "ig"
    cdef pc_parameters p = pc_parameters(NULL, NULL, first.shape[0] > 1, second.shape[0] > 1)
    cdef int64_t i = 0, n
    with nogil:
        while i < out.shape[0]:
            n = min(out.shape[0] - i, <int64_t>STREAM_LENGTH)
            p.first, p.second = &first[i * p.first_step], &second[i * p.second_step]
            fill_block(is_ig, &key[0], (start + i) // STREAM_LENGTH, n, &p, &out[i])
            i += n


def stream_bits(const uint64_t[::1] key, uint64_t row, uint64_t block, int64_t rounds):
    """A stream's raw words, a column to a lane, for checking against the generator's definition."""
    result = np.empty((rounds, laws.PC_LANES), np.uint64)
    cdef uint64_t[:, ::1] out = result
    cdef pc_stream stream
    pc_stream_open(&stream, &key[0], row, block)
    laws.pc_fill_bits(&stream, rounds, &out[0, 0])
    return result


def standard(name, const uint64_t[::1] key, int64_t n, double shape=1):
    """Uniform, exponential, normal or gamma variates, for checking their laws."""
    result = np.empty(n)
    cdef double[::1] out = result
    cdef pc_stream stream
    pc_stream_open(&stream, &key[0], 0, 0)
    if name == "uniform":
        laws.pc_fill_uniform(&stream, n, &out[0])
    elif name == "exponential":
        laws.pc_fill_exponential(&stream, n, &out[0])
    elif name == "normal":
        laws.pc_fill_normal(&stream, n, &out[0])
    else:
        laws.pc_fill_gamma(&stream, n, shape, &out[0])
    return result
