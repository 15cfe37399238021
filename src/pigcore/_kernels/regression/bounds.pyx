"""Passes over the bounds of a censored response, which are held as two rows: low, then high."""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from pigcore._kernels.regression.columns cimport data_of

cnp.import_array()


def inner_values(cnp.ndarray bounds):
    """A value within each row's bounds: the middle of a finite interval, or else the lower end.

    An upper bound far above every lower one stands for an open end, and is drawn in first.
    """
    cdef cnp.npy_intp i, n = bounds.shape[1]
    cdef cnp.ndarray values = cnp.PyArray_EMPTY(1, &n, cnp.NPY_DOUBLE, 0)
    cdef const double *low = data_of(bounds, 2 * n)
    cdef const double *high = low + n
    cdef double *out = data_of(values, n)
    cdef double far = 0
    cdef bint has_intervals = False
    with nogil:
        for i in range(n):
            out[i] = low[i]
            has_intervals |= (low[i] < high[i]) & (high[i] < INFINITY)
        for i in range(n if has_intervals else 0):
            far = max(far, 20 * low[i])
        for i in range(n if has_intervals else 0):
            if low[i] < high[i] < INFINITY:
                out[i] = low[i] / 2 + (min(high[i], far) if far else high[i]) / 2
    return values


def are_within(values, cnp.ndarray bounds, double tolerance):
    """Whether every value lies within its row's bounds, widened by the relative `tolerance`."""
    cdef int64_t i, n = bounds.shape[1]
    cdef const double *value = data_of(values, n)
    cdef const double *low = data_of(bounds, 2 * n)
    cdef const double *high = low + n
    for i in range(n):
        if not low[i] * (1 - tolerance) <= value[i] <= high[i] * (1 + tolerance):
            return False
    return True


def are_exact(cnp.ndarray bounds):
    """Whether every row's two bounds are equal."""
    cdef int64_t i, n = bounds.shape[1]
    cdef const double *low = data_of(bounds, 2 * n)
    for i in range(n):
        if low[i] != low[n + i]:
            return False
    return True


def has_both_ends(cnp.ndarray bounds):
    """Whether some row has a lower bound above 0, and some row a finite upper bound."""
    cdef int64_t i, n = bounds.shape[1]
    cdef const double *low = data_of(bounds, 2 * n)
    cdef bint has_low = False, has_high = False
    for i in range(n):
        has_low |= low[i] > 0
        has_high |= low[n + i] < INFINITY
        if has_low and has_high:
            return True
    return False
