"""The multivariate PIG law's density and variates, and the reading of its samples.

An observation is a composition: a row of d positive parts that sum to 1.
"""

import numpy as np

cimport numpy as cnp
from libc.math cimport NAN, fabs
from libc.stdint cimport uint64_t
from libc.string cimport memmove

from pigcore._kernels.distributions.laws cimport pigcore__stream_open
from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.samples cimport Rows, packed, row_address, rows_of

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "simd/sample.h" nogil:
    double pigcore__least_positive()

cdef enum:
    FILLS_PER_STREAM = 16


def sum_tolerance(int64_t d):
    return pc_sum_tolerance(d)


def stream_rows(int64_t d):
    """The number of consecutive draws that share one random stream."""
    return FILLS_PER_STREAM * rows_per_fill(d)


def density(bint want_b, x, theta, out):
    """Write the log-density to `out`, or with `want_b` the B integral, the MM algorithm's weight.

    Every array is contiguous. `x` and `theta` each have one row of d parts, or a row for each value
    of `out`.
    """
    cdef int64_t d = x.shape[x.ndim - 1], n = cnp.PyArray_SIZE(out), start = 0, size, work = 0
    cdef int64_t x_step = d * (cnp.PyArray_SIZE(x) > d), step = d * (cnp.PyArray_SIZE(theta) > d)
    cdef const double *parts = <double *>packed(x, cnp.NPY_DOUBLE)
    cdef const double *law = <double *>packed(theta, cnp.NPY_DOUBLE)
    cdef double *found = <double *>packed(out, cnp.NPY_DOUBLE)
    with nogil:
        while start < n:
            size = min(n - start, <int64_t>2048)
            pigcore__composition_density(
                want_b, size, d, parts + start * x_step, x_step, law + start * step, step,
                found + start,
            )
            checkpoint(&work, size * d)
            start += size


def draw(key, theta, out, rows):
    """Draw the slice `rows` of `out`, which must start at a multiple of ``stream_rows(d)``.

    `theta` is contiguous, and has one row of d parts or a row for each draw.
    """
    cdef int64_t d = theta.shape[theta.ndim - 1], start = rows.start, stop = rows.stop
    cdef int64_t i, size, fill = rows_per_fill(d), step = d * (cnp.PyArray_SIZE(theta) > d)
    cdef cnp.npy_intp length = min(fill, stop - start) * d, room = 3 * length + 8
    cdef cnp.ndarray space = cnp.PyArray_ZEROS(1, &room, cnp.NPY_DOUBLE, 0)
    cdef double *mu = <double *>cnp.PyArray_DATA(space)
    cdef double *lam = mu + length
    cdef const double *law = <double *>packed(theta, cnp.NPY_DOUBLE)
    cdef double *draws = <double *>packed(out, cnp.NPY_DOUBLE)
    cdef const uint64_t *words = <uint64_t *>packed(key, cnp.NPY_UINT64)
    cdef pc_stream stream
    with nogil:
        pigcore__composition_laws(d, law, mu, lam)
        for i in range(d, length):
            mu[i], lam[i] = mu[i - d], lam[i - d]
        while start < stop:
            if start % (FILLS_PER_STREAM * fill) == 0:
                pigcore__stream_open(&stream, words, 0, start // (FILLS_PER_STREAM * fill))
            size = min(stop - start, fill)
            for i in range(size if step else 0):
                pigcore__composition_laws(d, law + (start + i) * d, mu + i * d, lam + i * d)
            pigcore__composition_fill(&stream, size, d, mu, lam, lam + length, draws + start * d)
            start += size


cdef int64_t read_sample(
    const char *data, int64_t n, int64_t d, const cnp.npy_intp *strides, double *out, bint *has_gaps
) noexcept nogil:
    """Copy a sample's complete rows to `out`, a part at a time, each row rescaled to sum to 1.

    Return the number of complete rows, or 0 if they cannot be fitted: a part is not positive, a row
    does not sum to about 1 or 100, or all rows are equal. Set `has_gaps` if a row has a NaN.
    """
    cdef int64_t i, j, size = 0
    cdef double value, total, tolerance = pc_sum_tolerance(d)
    cdef double least = pigcore__least_positive()
    cdef bint is_positive, is_valid = True, varies = False
    for i in range(n):
        total, is_positive = 0, True
        for j in range(d):
            value = (<const double *>(data + i * strides[0] + j * strides[1]))[0]
            out[j * n + size], total = value, total + value
            is_positive &= not value <= 0
        is_valid &= is_positive
        if total != total:
            has_gaps[0] = True
            continue
        is_valid &= fabs(total - 1) <= tolerance or fabs(0.01 * total - 1) <= tolerance
        value = 1 / total
        for j in range(d):
            out[j * n + size] = max(out[j * n + size] * value, least)
        for j in range(0 if varies else d):
            varies |= fabs(out[j * n + size] - out[j * n]) > 4e-16 * out[j * n]
        size += 1
    for j in range(d if size < n else 0):
        memmove(out + j * size, out + j * n, size * sizeof(double))
    for i in range(size * d, n * d):
        out[i] = NAN
    return size if is_valid and varies else 0


def read_compositions(cnp.ndarray x):
    """Check and rescale a batch of samples of compositions, given as doubles of shape (..., n, d).

    Return the `values` and `sizes` for `Samples`, and whether any row has a missing part. Each
    sample in `values` lists all the values of its first part, then all those of its second, and so
    on.
    """
    cdef int ndim = cnp.PyArray_NDIM(x) - 2
    cdef int64_t row, n = cnp.PyArray_DIM(x, ndim), d = cnp.PyArray_DIM(x, ndim + 1), work = 0
    cdef cnp.npy_intp[64] shape
    memmove(shape, cnp.PyArray_DIMS(x), ndim * sizeof(cnp.npy_intp))
    shape[ndim] = n * d
    values = cnp.PyArray_EMPTY(ndim + 1, shape, cnp.NPY_DOUBLE, 0)
    sizes = cnp.PyArray_EMPTY(ndim, shape, cnp.NPY_INT64, 0)
    cdef double *out = <double *>cnp.PyArray_DATA(values)
    cdef int64_t *counts = <int64_t *>cnp.PyArray_DATA(sizes)
    cdef int64_t total = cnp.PyArray_SIZE(sizes)
    cdef Rows rows = rows_of(x, ndim)
    cdef bint has_gaps = False
    with nogil:
        for row in range(total):
            counts[row] = d * read_sample(
                row_address(&rows, row), n, d, rows.strides + ndim, out + row * n * d, &has_gaps
            )
            checkpoint(&work, n * d)
    return values, sizes if ndim else counts[0], has_gaps


def read_grouped_compositions(cnp.ndarray x, const int64_t[::1] lengths):
    """As `read_compositions`, for rows (n, d) in which groups of `lengths` follow one another."""
    cdef int64_t group, n, d = cnp.PyArray_DIM(x, 1), start = 0, work = 0
    values, sizes = np.empty(cnp.PyArray_SIZE(x)), np.empty(lengths.shape[0], np.int64)
    cdef double *out = <double *>packed(values, cnp.NPY_DOUBLE)
    cdef int64_t *counts = <int64_t *>packed(sizes, cnp.NPY_INT64)
    cdef Rows rows = rows_of(x, 1)
    cdef bint has_gaps = False
    with nogil:
        for group in range(lengths.shape[0]):
            n = lengths[group]
            counts[group] = d * read_sample(
                row_address(&rows, start), n, d, rows.strides, out + start * d, &has_gaps
            )
            checkpoint(&work, n * d)
            start += n
    return values, sizes, has_gaps
