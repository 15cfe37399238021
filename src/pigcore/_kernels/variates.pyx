"""Keys for the vector streams, and arrays of variates drawn from them."""

import numpy as np
from numpy.random import Generator, default_rng

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t

from pigcore._kernels cimport laws
from pigcore._kernels.interrupt cimport checkpoint
from pigcore._kernels.laws cimport pc_parameters, pc_stream, pc_stream_open

include "follow_isa.pxi"

cdef extern from "distributions/single_variates.h":
    double pc_ig_variate(double, double, double, double)
    double pc_pig_variate(double, double, double, double, double, double)

cdef enum:
    STREAM_LENGTH = 1 << 14
    ROW_CHUNK = 1 << 22  # draws between checks for Ctrl-C

ctypedef void (*Sampler)(pc_stream *, int64_t, const pc_parameters *, double *) noexcept nogil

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


cdef Sampler sampler_of(str law) except NULL:
    if law == "ig":
        return laws.pc_ig_fill
    if law == "pig":
        return laws.pc_pig_fill
    raise ValueError(f"There is no sampler for the law {law!r}.")


def draw_one(str law, rng, double first, double second):
    """The first variate that `fill` would give."""
    cdef uint64_t key[2]
    cdef pc_parameters p = pc_parameters(&first, &second, 0, 0)
    cdef pc_stream stream
    cdef double x
    read_key(rng, key)
    pc_stream_open(&stream, key, 0, 0)
    sampler_of(law)(&stream, 1, &p, &x)
    return x


def fill(
    str law, const uint64_t[::1] key, int64_t start, const double[::1] first,
    const double[::1] second, double[::1] out
):
    """Write the variates numbered from `start`, a multiple of BLOCK; each block has its own stream.

    A parameter has one value, or as many as `out`.
    """
    cdef Sampler sampler = sampler_of(law)
    cdef pc_stream stream
    cdef pc_parameters p = pc_parameters(NULL, NULL, first.shape[0] > 1, second.shape[0] > 1)
    cdef int64_t i = 0, n
    with nogil:
        while i < out.shape[0]:
            n = min(out.shape[0] - i, <int64_t>STREAM_LENGTH)
            p.first, p.second = &first[i * p.first_step], &second[i * p.second_step]
            pc_stream_open(&stream, &key[0], 0, (start + i) // STREAM_LENGTH)
            sampler(&stream, n, &p, &out[i])
            i += n


def draw_rows(
    str law, const uint64_t[::1] key, int64_t start, const double[::1] first,
    const double[::1] second, double[:, ::1] out
):
    """Write the samples numbered from `start`, each from its own stream. A column has one law."""
    cdef Sampler sampler = sampler_of(law)
    cdef pc_parameters parameters
    cdef pc_stream stream
    cdef int64_t row, done, size, work = 0
    with nogil:
        for row in range(out.shape[0]):
            pc_stream_open(&stream, &key[0], 0, start + row)
            done = 0
            while done < out.shape[1]:
                size = min(out.shape[1] - done, <int64_t>ROW_CHUNK)
                parameters = pc_parameters(&first[done], &second[done], 1, 1)
                sampler(&stream, size, &parameters, &out[row, done])
                checkpoint(&work, size)
                done += size
