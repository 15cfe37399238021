"""The screen for other peaks of an IG regression. `ig/_regression/peaks.py` explains it."""

cimport numpy as cnp
from libc.math cimport pow
from libc.stdint cimport int64_t

from pigcore._kernels.runtime.samples cimport packed

cnp.import_array()


def row_suspicions(responses, means, leverages, weights, double power, double threshold):
    """(y/mu + mu/y - 2) times the leverage, over `threshold`, for each row of each response.

    The leverages are unweighted, so a row whose curvature ``weight * mu**power`` is above the mean
    counts for that much more.
    """
    cdef const double *y = <double *>packed(responses, cnp.NPY_DOUBLE)
    cdef const double *mean = <double *>packed(means, cnp.NPY_DOUBLE)
    cdef const double *leverage = <double *>packed(leverages, cnp.NPY_DOUBLE)
    cdef const double *weight = NULL
    if weights is not None:
        weight = <double *>packed(weights, cnp.NPY_DOUBLE)
    cdef cnp.ndarray found = cnp.PyArray_EMPTY(2, cnp.PyArray_DIMS(responses), cnp.NPY_DOUBLE, 0)
    cdef double *out = <double *>cnp.PyArray_DATA(found)
    cdef double total, ratio
    cdef int64_t i, n = len(leverages), count = len(responses)
    with nogil:
        for _ in range(count):
            total = 0
            for i in range(n):
                out[i] = 1 / mean[i] if power == -1 else pow(mean[i], power) if power else 1
                out[i] *= weight[i] if weight else 1
                total += out[i]
            for i in range(n):
                ratio = y[i] / mean[i]
                out[i] = (ratio + 1 / ratio - 2) * max(out[i] * (n / total), 1.0)
                out[i] *= leverage[i] * (1 / threshold)
            y, mean, out = y + n, mean + n, out + n
    return found
