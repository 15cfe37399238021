"""Arrays of random variates, and the keys of the random streams that they are drawn from.

A call takes a 128-bit key from the caller's generator. The key and a position in the output
determine each stream, so the draws do not depend on how threads share the work.
"""

import os
import threading

import numpy as np
from numpy.random import Generator, default_rng

from pigcore._kernels.runtime.threads import run_blocks

cimport cython
cimport numpy as cnp
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy
from numpy.random cimport bitgen_t

from pigcore._kernels.distributions cimport laws
from pigcore._kernels.distributions.laws cimport pc_parameters, pc_stream, pigcore__stream_open
from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.samples cimport Rows, all_between, holds, is_number, row_address

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "pigcore.h":
    ctypedef struct pigcore_rng:
        pass

    int pigcore_rng_status(const pigcore_rng *rng)
    double pigcore_uniform_rvs(pigcore_rng *rng)

cdef enum:
    STREAM_LENGTH = 1 << 14
    SEGMENT = 2048  # draws made at once; the C samplers split a longer request at the same places
    MAX_DIMENSIONS = 64
    MAX_PARAMETERS = 4
    MAX_UNCHECKED = 1 << 24  # A larger result is first checked against the machine's memory.
    ROW_CHUNK = 1 << 22  # draws between checks for Ctrl-C

ctypedef void (*Fill)(pc_stream *, int64_t, const pc_parameters *, double *) noexcept nogil

cdef object MAX_SIDE = 2**62
BLOCK = STREAM_LENGTH


cdef pigcore_rng *stream_in(rng):
    """The generator that an array from `numba_api.new_stream` holds, or NULL for anything else."""
    if not (cnp.PyArray_Check(rng) and rng.dtype == np.uint64 and cnp.PyArray_ISCARRAY(rng)):
        return NULL
    cdef pigcore_rng *stream = <pigcore_rng *>cnp.PyArray_DATA(rng)
    return stream if rng.nbytes == sizeof(pigcore_rng) and not pigcore_rng_status(stream) else NULL


cdef bitgen_t *source_of(bit_generator) except NULL:
    return <bitgen_t *>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")


@cython.final
cdef class ThreadGenerator:
    """What ``rng=None`` stands for in one thread. Seeding takes as long as thousands of draws."""

    cdef object generator
    cdef bitgen_t *source

    def __cinit__(self):
        self.generator = default_rng()
        self.source = source_of(self.generator.bit_generator)


class ThreadState(threading.local):
    generator = None


cdef object thread_state = ThreadState()


def _forget_generator():
    thread_state.generator = None


# A forked child would repeat its parent's draws. It has only the thread that forked, and that
# thread runs the hook.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_generator)


cdef ThreadGenerator thread_generator():
    own = thread_state.generator
    if own is None:
        own = thread_state.generator = ThreadGenerator()
    return own


cpdef as_generator(rng):
    if rng is None:
        return thread_generator().generator
    if isinstance(rng, Generator):
        return rng
    try:
        generator = default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "rng must be None, a non-negative integer seed or a numpy.random.Generator, "
            f"but it is {rng!r}."
        ) from error
    # NumPy reads a stream's words as a seed, so the stream must move on, or the next call would
    # repeat the draws of this one.
    cdef pigcore_rng *stream = stream_in(rng)
    if stream:
        pigcore_uniform_rvs(stream)
    return generator


cdef inline void take_key(bitgen_t *source, uint64_t *key) noexcept:
    key[0] = source.next_uint64(source.state)
    key[1] = source.next_uint64(source.state)


cdef int read_key(rng, uint64_t *key) except -1:
    if rng is None:  # No other thread can reach this generator, so it needs no lock.
        take_key(thread_generator().source, key)
        return 0
    bit_generator = as_generator(rng).bit_generator
    with bit_generator.lock:
        take_key(source_of(bit_generator), key)
    return 0


def draw_key(rng):
    """Take 128 bits from the caller's generator or seed, to key the streams of one call."""
    cdef cnp.npy_intp size = 2
    cdef cnp.ndarray key = cnp.PyArray_EMPTY(1, &size, cnp.NPY_UINT64, 0)
    read_key(rng, <uint64_t *>cnp.PyArray_DATA(key))
    return key


cdef void fill_uniform(
    pc_stream *stream, int64_t n, const pc_parameters *unused, double *out
) noexcept nogil:
    laws.pigcore__fill_uniform(stream, n, out)


cdef Fill fill_of(str law) except NULL:
    if law == "uniform":
        return fill_uniform
    if law == "ig":
        return laws.pigcore__ig_fill
    if law == "pig":
        return laws.pigcore__pig_fill
    if law == "gig":
        return laws.pigcore__gig_fill
    raise ValueError(f"There is no sampler for the law {law!r}.")


# A number, or an array broadcast to the shape of the draws. `data` is NULL for a number.
cdef struct Operand:
    char *data
    double value
    bint is_packed, is_float32
    cnp.npy_intp strides[MAX_DIMENSIONS]


@cython.final
@cython.freelist(4)
cdef class Draws:
    """The draws of one call, in C order, so that neither the layout nor the threads change them."""

    cdef Fill fill
    cdef uint64_t key[2]
    cdef int ndim, count
    cdef cnp.npy_intp shape[MAX_DIMENSIONS]
    cdef int64_t total
    cdef Operand parameters[MAX_PARAMETERS]
    cdef Operand out

    cdef bint set_shape(self, size) except -1:
        """Set the shape from None, an int or a tuple of ints. Return False for any other `size`."""
        cdef tuple sides = () if size is None else size if type(size) is tuple else (size,)
        cdef double total = 1
        self.ndim = 0
        for side in sides:
            if type(side) is not int or not 0 <= side <= MAX_SIDE or self.ndim == MAX_DIMENSIONS:
                return False
            self.shape[self.ndim] = side
            total *= self.shape[self.ndim]
            self.ndim += 1
        self.total = <int64_t>min(total, 2.0**62)
        return True

    cdef bint attach(self, Operand *operand, value) except -1:
        """Point `operand` at `value`, and return whether `value` broadcasts to the shape."""
        operand.data = NULL
        if is_number(value):
            operand.value = value
            return True
        cdef cnp.ndarray array = value
        cdef int axis, added = self.ndim - cnp.PyArray_NDIM(array)
        if added < 0:
            return False
        for axis in range(self.ndim):
            operand.strides[axis] = 0
            if axis >= added and cnp.PyArray_DIM(array, axis - added) != 1:
                if cnp.PyArray_DIM(array, axis - added) != self.shape[axis]:
                    return False
                operand.strides[axis] = cnp.PyArray_STRIDE(array, axis - added)
        operand.is_float32 = cnp.PyArray_TYPE(array) == cnp.NPY_FLOAT
        operand.is_packed = (
            cnp.PyArray_SIZE(array) == self.total and not operand.is_float32
            and cnp.PyArray_CHKFLAGS(array, cnp.NPY_ARRAY_CARRAY_RO)
        )
        if operand != &self.out and cnp.PyArray_SIZE(array) == 1:
            operand.value = array.item()
        else:
            operand.data = cnp.PyArray_BYTES(array)
        return True

    cdef bint attach_parameters(self, tuple values) except -1:
        cdef int k
        self.count = len(values)
        for k in range(self.count):
            if not self.attach(&self.parameters[k], values[k]):
                return False
        return True

    cdef void copy(
        self, Operand *operand, int64_t start, int64_t n, double *buffer
    ) noexcept nogil:
        """Copy n elements from `start` on: from a parameter to `buffer`, or from `buffer` to `out`.

        The direction depends on whether `operand` is the output.
        """
        cdef Rows rows
        rows.data, rows.ndim = operand.data, max(self.ndim - 1, 0)
        rows.shape, rows.strides = &self.shape[0], &operand.strides[0]
        cdef int64_t length = self.shape[rows.ndim] if self.ndim else 1
        cdef int64_t stride = operand.strides[rows.ndim] if self.ndim else 0
        cdef int64_t i, count, row = start // length, column = start % length
        cdef char *data
        while n:
            data, count = row_address(&rows, row) + column * stride, min(n, length - column)
            for i in range(count):
                if operand == &self.out:
                    memcpy(data + i * stride, buffer + i, sizeof(double))
                elif operand.is_float32:
                    buffer[i] = (<float *>(data + i * stride))[0]
                else:
                    buffer[i] = (<double *>(data + i * stride))[0]
            buffer, n, row, column = buffer + count, n - count, row + 1, 0

    cdef const double *read(
        self, Operand *operand, int64_t start, int64_t n, double *buffer
    ) noexcept nogil:
        if operand.data == NULL:
            return &operand.value
        if operand.is_packed:
            return <double *>operand.data + start
        self.copy(operand, start, n, buffer)
        return buffer

    cdef pc_parameters read_pair(
        self, int first, int64_t start, int64_t n, double *buffers
    ) noexcept nogil:
        """Read n values of the parameters numbered `first` and `first` + 1.

        If `first` is the last parameter, it fills both places of the pair.
        """
        cdef Operand *one = &self.parameters[first]
        cdef Operand *other = one + (first + 1 < self.count)
        return pc_parameters(
            self.read(one, start, n, buffers), self.read(other, start, n, buffers + SEGMENT),
            one.data != NULL, other.data != NULL,
        )

    cdef bint has_whole_support(self, double end) noexcept:
        """Whether there is no truncation: no bounds, or numbers that cover the support (0, end)."""
        cdef Operand *bounds = &self.parameters[2]
        if self.count < 4:
            return True
        if bounds[0].data or bounds[1].data:
            return False
        return bounds[0].value <= 0 and bounds[1].value >= end

    cdef bint has_no_empty_range(self, double end) noexcept:
        cdef double buffers[2 * SEGMENT]
        cdef pc_parameters bounds
        cdef double low, high
        cdef bint is_valid = True
        cdef int64_t i, n, start = 0
        cdef int64_t total = self.total if self.parameters[2].data or self.parameters[3].data else 1
        while start < total:
            n = min(total - start, <int64_t>SEGMENT)
            bounds = self.read_pair(2, start, n, buffers)
            for i in range(n):
                low = bounds.first[i * bounds.first_step]
                high = bounds.second[i * bounds.second_step]
                is_valid &= (low < high) & (low < end) & (high > 0)
            start += n
        return is_valid

    cdef inline int64_t cost(self) noexcept nogil:
        """The rough cost of one draw, in units of an untruncated IG draw."""
        return 1 if self.count == 2 else 16

    cdef int draw(self, int64_t start, int64_t stop) except -1 nogil:
        """Write the draws from `start`, which is a multiple of STREAM_LENGTH, up to `stop`.

        Each run of STREAM_LENGTH draws has its own stream.
        """
        cdef double buffers[MAX_PARAMETERS + 1][SEGMENT]
        cdef pc_parameters p[2]
        cdef pc_stream stream
        cdef int64_t n, work = 0
        cdef int k
        while start < stop:
            if start % STREAM_LENGTH == 0:
                pigcore__stream_open(&stream, self.key, 0, start // STREAM_LENGTH)
            n = min(stop - start, <int64_t>SEGMENT)
            for k in range(0, self.count, 2):
                p[k // 2] = self.read_pair(k, start, n, buffers[k + 1])
            if self.out.is_packed:
                self.fill(&stream, n, p, <double *>self.out.data + start)
            else:
                self.fill(&stream, n, p, buffers[0])
                self.copy(&self.out, start, n, buffers[0])
            checkpoint(&work, n * self.cost())
            start += n
        return 0

    def __call__(self, block):
        cdef int64_t start = block.start, stop = block.stop
        with nogil:
            self.draw(start, stop)


cdef inline bint is_readable(value) except -1:
    return is_number(value) or holds(value, cnp.NPY_DOUBLE) or holds(value, cnp.NPY_FLOAT)


cdef inline tuple shape_of(value):
    return () if is_number(value) else value.shape


cdef inline apart_from(out, value):
    return value.copy() if not is_number(value) and np.may_share_memory(value, out) else value


@cython.final
cdef class Sampler:
    """A law's `rvs`, called as ``(parameters, size, rng, out, workers)``.

    The parameters of the IG or PIG law may be followed by the bounds to truncate it to. Arguments
    that the sampler cannot take as they are go to ``convert(parameters, size, out, workers)``. That
    function raises an error, or returns the parameters as arrays, the shape and the number of
    threads.
    """

    cdef Fill fill, truncated_fill
    cdef object convert
    cdef double least_first  # The first parameter lies above this, and the others above 0.
    cdef double end  # the upper end of the support

    def __cinit__(self, str law, convert):
        self.fill, self.convert = fill_of(law), convert
        self.least_first = -INFINITY if law == "gig" else 0
        if law == "pig":
            self.truncated_fill, self.end = laws.pigcore__pig_truncated_fill, 1
        else:
            self.truncated_fill, self.end = laws.pigcore__ig_truncated_fill, INFINITY

    cdef bint accept(self, Draws draws, tuple parameters, size, out, workers) except -1:
        cdef bint has_bounds = len(parameters) == 4
        cdef int k
        if not (type(workers) is int and workers == 1):
            return False
        for k in range(len(parameters)):
            if not is_readable(parameters[k]):
                return False
        for k in range(2 if has_bounds else len(parameters)):
            if not all_between(parameters[k], 0 if k else self.least_first, INFINITY):
                return False
        if out is not None:
            if not (holds(out, cnp.NPY_DOUBLE) and cnp.PyArray_ISWRITEABLE(out) and size is None):
                return False
            size = out.shape
        for k in range(len(parameters) if size is None else 0):
            size = size or shape_of(parameters[k])
        return (
            draws.set_shape(size) and draws.total < MAX_UNCHECKED
            and draws.attach_parameters(parameters)
            and (not has_bounds or draws.has_no_empty_range(self.end))
        )

    def __call__(self, tuple parameters, size, rng, out, workers):
        cdef Draws draws = Draws.__new__(Draws)
        cdef int threads = 1
        cdef double one
        cdef bint accepted = self.accept(draws, parameters, size, out, workers)
        if not accepted:
            parameters, shape, threads = self.convert(parameters, size, out, workers)
            if not draws.set_shape(shape):
                raise ValueError(f"size must have at most {MAX_DIMENSIONS} dimensions.")
        if out is not None:
            parameters = tuple([apart_from(out, value) for value in parameters])
        if out is not None or not accepted:
            draws.attach_parameters(parameters)
        draws.fill = self.fill if draws.has_whole_support(self.end) else self.truncated_fill
        if draws.count == 4 and draws.fill == self.fill:
            draws.count = 2
        if out is None and size is None and draws.ndim == 0:
            draws.out.data, draws.out.is_packed = <char *>&one, True
        else:
            if out is None:
                out = cnp.PyArray_EMPTY(draws.ndim, draws.shape, cnp.NPY_DOUBLE, 0)
            draws.attach(&draws.out, out)
        read_key(rng, draws.key)

        if threads > 1:
            run_blocks(draws, draws.total, 16 * STREAM_LENGTH, threads)
        elif draws.total * draws.cost() <= 1024:  # too short to repay releasing the GIL
            draws.draw(0, draws.total)
        else:
            with nogil:
                draws.draw(0, draws.total)
        if out is None:
            return one
        if cnp.PyArray_ISBYTESWAPPED(out):
            out.byteswap(inplace=True)
        return out


def draw_rows(
    str law, const uint64_t[::1] key, int64_t start, const double[::1] first,
    const double[::1] second, double[:, ::1] out
):
    """Fill each row of `out` with a sample, from the stream numbered `start` + row.

    Column j is drawn from the law with the parameters ``first[j]`` and ``second[j]``.
    """
    cdef Fill fill = fill_of(law)
    cdef pc_parameters parameters
    cdef pc_stream stream
    cdef int64_t row, done, size, work = 0
    with nogil:
        for row in range(out.shape[0]):
            pigcore__stream_open(&stream, &key[0], 0, start + row)
            done = 0
            while done < out.shape[1]:
                size = min(out.shape[1] - done, <int64_t>ROW_CHUNK)
                parameters = pc_parameters(&first[done], &second[done], 1, 1)
                fill(&stream, size, &parameters, &out[row, done])
                checkpoint(&work, size)
                done += size
