"""Counting, recoding and sorting by the 32-bit integer codes of a categorical column.

NumPy would first copy the codes to 64 bits. The code -1 marks a row that has no level.
"""

cimport numpy as cnp
from libc.stdint cimport int32_t, int64_t

from numpy import ascontiguousarray, empty, int32, int64, zeros

from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.samples cimport packed, stores

cnp.import_array()

ctypedef fused real:
    float
    double

cdef enum:
    CACHE_LINE = 64


def count_codes(codes, int64_t size):
    """How many rows have each of `size` codes."""
    codes, found = ascontiguousarray(codes), zeros(size + 1, int64)
    cdef const int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    cdef int64_t *counts = <int64_t *>packed(found, cnp.NPY_INT64)
    cdef int64_t row, n = len(codes)
    with nogil:
        for row in range(n):
            counts[code[row] + 1] += 1
            check_at(row)
    return found[1:]


def codes_in_use(codes, int64_t size):
    """Those of `size` codes that some row has, in increasing order."""
    codes, found = ascontiguousarray(codes), zeros(size + 1, bool)
    cdef const int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    cdef char *is_used = <char *>packed(found, cnp.NPY_BOOL) + 1
    cdef int64_t row, n = len(codes), lowest_unseen = 0
    with nogil:
        for row in range(n):
            is_used[code[row]] = True
            if row & 4095 == 4095:  # The first rows usually have every code.
                while lowest_unseen < size and is_used[lowest_unseen]:
                    lowest_unseen += 1
                if lowest_unseen == size:
                    break
                check_at(row)
    return found[1:].nonzero()[0]


def first_rows(codes, int64_t size):
    """The first row that has each of `size` codes, or -1 if none has."""
    codes, found = ascontiguousarray(codes), empty(size, int64)
    found.fill(-1)
    cdef const int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    cdef int64_t *first = <int64_t *>packed(found, cnp.NPY_INT64)
    cdef int64_t row, n = len(codes), unseen = size
    with nogil:
        for row in range(n):
            if code[row] >= 0 and first[code[row]] < 0:
                first[code[row]] = row
                unseen -= 1
                if unseen == 0:
                    break
            check_at(row)
    return found


def look_up(table, codes):
    """The entry of `table` for each code. The code -1 stays -1."""
    table, codes = ascontiguousarray(table), ascontiguousarray(codes)
    found = empty(len(codes), int32)
    cdef const int32_t *entries = <int32_t *>packed(table, cnp.NPY_INT32)
    cdef const int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    cdef int32_t *out = <int32_t *>packed(found, cnp.NPY_INT32)
    cdef int64_t row, n = len(codes)
    with nogil:
        for row in range(n):
            out[row] = -1 if code[row] < 0 else entries[code[row]]
            check_at(row)
    return found


cdef void scatter(
    const char *value, int64_t stride, const int32_t *codes, int64_t n, int64_t *places, real *out
) noexcept nogil:
    """Write each of `n` values at the place for its code, and move that place on."""
    cdef int64_t row, code, place
    for row in range(n):
        code = codes[row]
        if code >= 0:
            place = places[code]
            places[code] = place + 1
            out[place] = (<const real *>(value + row * stride))[0]
            # The processor cannot follow so many streams of writes by itself.
            prefetch(<char *>(out + place) + CACHE_LINE, 1)


cdef int sort_columns(
    cnp.ndarray values, const int32_t *codes, const int64_t *counts, int64_t size, real *out
) except -1:
    cdef int64_t n = cnp.PyArray_DIM(values, 0), width = cnp.PyArray_DIM(values, 1)
    cdef int64_t stride = cnp.PyArray_STRIDE(values, 0), step = cnp.PyArray_STRIDE(values, 1)
    cdef const char *data = cnp.PyArray_BYTES(values)
    cdef int64_t row, k, count, start = 0, work = 0
    space = empty(size, int64)
    cdef int64_t *places = <int64_t *>packed(space, cnp.NPY_INT64)
    with nogil:
        for _ in range(width):
            for k in range(size):
                places[k] = start
                start += counts[k]
            row = 0
            while row < n:
                count = min(n - row, <int64_t>ROWS_PER_CHECK)
                scatter(data + row * stride, stride, codes + row, count, places, out)
                checkpoint(&work, count)
                row += count
            data += step
    return 0


def sort_by_code(cnp.ndarray values, codes, counts):
    """The columns of a matrix, as rows, each with its values in the order of their codes.

    This is a counting sort, so it is stable. The values are float64 or float32, and `counts` is
    what `count_codes` gives. Rows with the code -1 are left out.
    """
    cdef const int32_t *code = <int32_t *>packed(codes, cnp.NPY_INT32)
    cdef const int64_t *count = <int64_t *>packed(counts, cnp.NPY_INT64)
    cdef int64_t size = len(counts)
    found = empty((cnp.PyArray_DIM(values, 1), counts.sum()), values.dtype)
    if stores(values, cnp.NPY_FLOAT):
        sort_columns(values, code, count, size, <float *>packed(found, cnp.NPY_FLOAT))
    else:
        sort_columns(values, code, count, size, <double *>packed(found, cnp.NPY_DOUBLE))
    return found
