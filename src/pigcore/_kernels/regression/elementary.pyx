"""Small factorisations and elementwise functions, where NumPy's are slow."""

cimport numpy as cnp
from libc.math cimport NAN, hypot, isfinite
from libc.stdint cimport int64_t

from pigcore._kernels.regression.columns cimport as_doubles, data_of, pigcore__exp_or_log
from pigcore._kernels.runtime.interrupt cimport checkpoint, pc_checkpoints

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "numerics/cholesky.h" nogil:
    int pigcore__cholesky(
        int64_t k, const double *matrix, double ridge, double *lower, const pc_checkpoints *checks
    )
    int pigcore__semidefinite_cholesky(
        int64_t k, const double *matrix, double tolerance, double *lower,
        const pc_checkpoints *checks
    ) except -1
    void pigcore__invert_lower(int64_t k, const double *lower, double *out)


def cholesky(cnp.ndarray matrix, double ridge):
    """The lower Cholesky factor of `matrix` and the factor's inverse, or None if a pivot is lost.

    The diagonal of the matrix is taken times 1 + `ridge`. See `pigcore__cholesky`.
    """
    cdef int64_t k = len(matrix)
    cdef cnp.ndarray lower = cnp.PyArray_ZEROS(2, cnp.PyArray_DIMS(matrix), cnp.NPY_DOUBLE, 0)
    cdef cnp.ndarray inverse = cnp.PyArray_NewCopy(lower, cnp.NPY_CORDER)
    if not pigcore__cholesky(k, data_of(matrix, k * k), ridge, data_of(lower, k * k), NULL):
        return None
    pigcore__invert_lower(k, data_of(lower, k * k), data_of(inverse, k * k))
    return lower, inverse


def inflations(cnp.ndarray inverse, cnp.ndarray gram):
    """Each column's variance inflation factor, given the earlier ones, and the largest of them.

    `inverse` is the inverse of the Cholesky factor of `gram`, and may have any layout.
    """
    cdef cnp.npy_intp i, j, k = len(gram)
    cdef cnp.ndarray found = cnp.PyArray_ZEROS(1, &k, cnp.NPY_DOUBLE, 0)
    inverse = as_doubles(inverse)
    cdef const double *factor = data_of(inverse, k * k)
    cdef const double *matrix = data_of(gram, k * k)
    cdef double *out = data_of(found, k)
    cdef double largest = 1
    for i in range(k):
        for j in range(i + 1):
            out[i] += factor[i * k + j] * factor[i * k + j] * matrix[j * k + j]
        if out[i] > largest or out[i] != out[i]:
            largest = out[i]
    return found, largest


def block_diagonal(blocks):
    """Like `scipy.linalg.block_diag`, which takes fifty times as long for small blocks."""
    cdef list parts = [
        cnp.PyArray_FROMANY(block, cnp.NPY_DOUBLE, 2, 2, cnp.NPY_ARRAY_ALIGNED) for block in blocks
    ]
    cdef cnp.ndarray part
    cdef cnp.npy_intp[2] shape = [0, 0]
    cdef int64_t i, j
    for part in parts:
        shape[0] += part.shape[0]
        shape[1] += part.shape[1]
    cdef cnp.ndarray whole = cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)
    cdef double *corner = <double *>cnp.PyArray_DATA(whole)
    for part in parts:
        for i in range(part.shape[0]):
            for j in range(part.shape[1]):
                corner[i * shape[1] + j] = (<double *>cnp.PyArray_GETPTR2(part, i, j))[0]
        corner += part.shape[0] * shape[1] + part.shape[1]
    return whole


def standard_errors(root, estimates):
    """The length of each row of a covariance's `root`, or NaN where the estimate is not finite."""
    cdef cnp.ndarray matrix = as_doubles(root), values = as_doubles(estimates)
    cdef cnp.npy_intp i, j, k = len(values), width = matrix.shape[1]
    cdef cnp.ndarray errors = cnp.PyArray_ZEROS(1, &k, cnp.NPY_DOUBLE, 0)
    cdef const double *row = data_of(matrix, k * width)
    cdef const double *estimate = data_of(values, k)
    cdef double *out = data_of(errors, k)
    for i in range(k):
        for j in range(width):  # A sum of squares could overflow.
            if row[j] != 0:
                out[i] = hypot(out[i], row[j])
        out[i] = out[i] if isfinite(estimate[i]) else NAN
        row += width
    return errors


def is_dependent(cnp.ndarray gram, double tolerance):
    """Mark each variable of a Gram matrix that is a linear combination of the earlier ones.

    A variable counts as one if they leave less than the share `tolerance` of its sum of squares
    unexplained.
    """
    cdef int64_t k = len(gram), work = 0
    cdef cnp.ndarray lower = cnp.PyArray_ZEROS(2, cnp.PyArray_DIMS(gram), cnp.NPY_DOUBLE, 0)
    cdef pc_checkpoints checks = pc_checkpoints(checkpoint, &work)
    cdef const double *matrix = data_of(gram, k * k)
    cdef double *factor = data_of(lower, k * k)
    with nogil:
        pigcore__semidefinite_cholesky(k, matrix, tolerance, factor, &checks)
    return lower.diagonal() == 0


cdef exp_or_log(bint take_log, value):
    cdef cnp.ndarray x = as_doubles(value)
    cdef cnp.ndarray out = cnp.PyArray_EMPTY(x.ndim, x.shape, cnp.NPY_DOUBLE, 0)
    cdef int64_t n = cnp.PyArray_SIZE(x)
    with nogil:
        pigcore__exp_or_log(
            take_log, n, <double *>cnp.PyArray_DATA(x), <double *>cnp.PyArray_DATA(out)
        )
    return out if x.ndim else out[()]


def exp(x):
    """As `numpy.exp`, but vectorised on every CPU, and with no warnings."""
    return exp_or_log(False, x)


def log(x):
    """As `numpy.log`, but vectorised on every CPU, and with no warnings."""
    return exp_or_log(True, x)
