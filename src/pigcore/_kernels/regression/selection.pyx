"""Finding a regression's equal rows and its most extreme ones, in one pass and without sorting."""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t, uint64_t

from numpy import empty, zeros

from pigcore._kernels.regression.columns cimport as_doubles, data_of
from pigcore._kernels.runtime.hash_table cimport mixed, word_at
from pigcore._kernels.runtime.samples cimport packed

cnp.import_array()


def row_keys(fields):
    """A hash of each row's values in the vectors `fields`, which is equal for equal rows."""
    cdef int64_t i, n = len(fields[0])
    keys = zeros(n, "u8")
    cdef uint64_t *key = <uint64_t *>packed(keys, cnp.NPY_UINT64)
    cdef const double *values
    for field in fields:
        values = data_of(field, n)
        with nogil:
            for i in range(n):
                key[i] = mixed(key[i] ^ word_at(<const char *>(values + i)))
    return keys


def has_ties(cnp.ndarray keys):
    """Whether two of the hashes from `row_keys` are equal."""
    cdef const uint64_t *key = <uint64_t *>packed(keys, cnp.NPY_UINT64)
    cdef int64_t i, n = len(keys), bits = 2
    while 1LL << bits < 3 * n:
        bits += 1
    if bits > 32:  # A slot could not hold the row's number, and a false alarm is harmless.
        return True
    table = zeros(1LL << bits, "u4")
    cdef uint32_t *slots = <uint32_t *>packed(table, cnp.NPY_UINT32)
    cdef uint64_t place, mask = (1ULL << bits) - 1
    cdef bint is_tied = False
    with nogil:
        for i in range(n):
            place = key[i] >> (64 - bits)
            while slots[place] and key[slots[place] - 1] != key[i]:
                place = (place + 1) & mask
            is_tied = slots[place] != 0
            if is_tied:
                break
            slots[place] = i + 1
    return is_tied


cdef inline double ranked(double value) noexcept nogil:
    return value if value == value else -INFINITY


cdef void find_largest(const double *x, int64_t n, int64_t count, int64_t *places) noexcept nogil:
    cdef double least = -INFINITY
    cdef int64_t i, k
    for i in range(n if count else 0):
        if i >= count and not x[i] > least:
            continue
        k = min(i, count - 1)
        while k and ranked(x[places[k - 1]]) < x[i]:
            places[k] = places[k - 1]
            k -= 1
        places[k] = i
        least = ranked(x[places[min(i, count - 1)]])


def largest(values, int64_t count):
    """The places of the `count` largest values in each row of a matrix, largest first.

    NaN counts as the smallest. The time grows with `count`, which is meant to be small.
    """
    cdef cnp.ndarray matrix = as_doubles(values)
    cdef int64_t k, n_rows = matrix.shape[0], n = matrix.shape[1]
    count = min(count, n)
    found = empty((n_rows, count), "i8")
    cdef const double *x = data_of(matrix, n_rows * n)
    cdef int64_t *places = <int64_t *>packed(found, cnp.NPY_INT64)
    with nogil:
        for k in range(n_rows):
            find_largest(x + k * n, n, count, places + k * count)
    return found
