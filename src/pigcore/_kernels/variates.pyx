"""Keys for the vector streams, and arrays of variates drawn from them."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t

from pigcore._kernels cimport laws
from pigcore._kernels.laws cimport pc_parameters, pc_stream, pc_stream_open

include "follow_isa.pxi"

cdef extern from "single_variates.h":
    double pc_ig_variate(double, double, double, double)
    double pc_pig_variate(double, double, double, double, double, double)

cdef enum:
    STREAM_LENGTH = 1 << 14

BLOCK = STREAM_LENGTH
IG_VARIATE_ADDRESS = <size_t>&pc_ig_variate
PIG_VARIATE_ADDRESS = <size_t>&pc_pig_variate


def draw_key(rng):
    """Take 128 bits from the caller's generator."""
    bit_generator = np.random.default_rng(rng).bit_generator
    cdef bitgen_t *source = <bitgen_t *>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
    result = np.empty(2, np.uint64)
    cdef uint64_t[::1] key = result
    with bit_generator.lock:
        key[0] = source.next_uint64(source.state)
        key[1] = source.next_uint64(source.state)
    return result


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
    cdef pc_stream stream
    cdef int64_t i = 0, n
    with nogil:
        while i < out.shape[0]:
            n = min(out.shape[0] - i, <int64_t>STREAM_LENGTH)
            pc_stream_open(&stream, &key[0], 0, (start + i) // STREAM_LENGTH)
            p.first, p.second = &first[i * p.first_step], &second[i * p.second_step]
            if is_ig:
                laws.pc_ig_fill(&stream, n, &p, &out[i])
            else:
                laws.pc_pig_fill(&stream, n, &p, &out[i])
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
