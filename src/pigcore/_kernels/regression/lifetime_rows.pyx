"""What a fitted regression of lifetimes says of single rows: their terms, and their intervals."""

cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from numpy import empty

from pigcore._kernels.regression.columns cimport data_of
from pigcore._kernels.regression.newton cimport PC_LOG_LINK, Climber, pc_regression, row_law_code
from pigcore._kernels.runtime.interrupt cimport checkpoint, pc_checkpoints
from pigcore._kernels.runtime.profiles cimport PC_QUANTILE, PC_SURVIVAL, pc_bound_request, pc_bounds

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "regression/regression.h" nogil:
    void pc_row_terms(
        const pc_regression *model, int64_t n, const double **predictors, double *logliks,
        double **scores
    )

cdef extern from "regression/row_bounds.h" nogil:
    ctypedef struct pc_fitted_regression:
        const pc_regression *model
        int64_t n
        const double *peak
        const double *second_start
        bint is_interior
        double failures
        pc_checkpoints checks

    ctypedef struct pc_new_rows:
        int64_t count
        const double *columns
        const double *offsets
        const double *variance_weights
        const double *at
        const double *guesses

    int64_t pigcore__row_bounds_space(int64_t n, int64_t k, bint is_modified)
    int pigcore__row_bounds(
        const pc_fitted_regression *fit, const pc_new_rows *rows, const pc_bound_request *request,
        double *space, pc_bounds *out
    ) except -1


def row_terms(str law, first, second, y, low, high, entry):
    """Each row's log-likelihood, and its derivatives by the `first` and `second` predictors.

    The first has the log link. `y` lies within the bounds, as in `pc_response`, and `entry` may be
    None. The result has the three as its rows.
    """
    cdef int64_t n = len(y)
    cdef cnp.ndarray found = empty((3, n))
    cdef double *out = data_of(found, 3 * n)
    cdef const double *predictors[2]
    cdef double *scores[2]
    predictors[0], predictors[1] = data_of(first, n), data_of(second, n)
    scores[0], scores[1] = out + n, out + 2 * n
    cdef pc_regression model
    memset(&model, 0, sizeof(model))
    model.law, model.link = row_law_code(law), PC_LOG_LINK
    model.response.y, model.response.entry = data_of(y, n), data_of(entry, n)
    model.response.low, model.response.high = data_of(low, n), data_of(high, n)
    with nogil:
        pc_row_terms(&model, n, predictors, out, scores)
    return found


cdef cnp.ndarray coefficients_at(Climber at, point):
    cdef cnp.ndarray found = empty(at.size)
    memcpy(at.point, data_of(point, at.size), at.size * sizeof(double))
    at.find_coefficients()
    memcpy(cnp.PyArray_DATA(found), at.coefficients, at.size * sizeof(double))
    return found


def row_bounds(
    Climber at, y, peak, *, second_start, bint is_interior, double failures, columns, offsets,
    variance_weights, bint is_quantile, targets, guesses, roots, bint is_modified
):
    """The profile-likelihood intervals of some new rows, from the maximum at the point `peak`.

    `targets` holds each row's probability or time, and the rest are as in row_bounds.h. Each row
    of the result has the estimate, the two ends, and the doubts.
    """
    cdef int64_t count = len(targets)
    cdef cnp.ndarray found = empty((count, sizeof(pc_bounds) // sizeof(double)))
    cdef cnp.ndarray space = empty(pigcore__row_bounds_space(at.n, at.size, is_modified))
    cdef pc_bound_request request
    request.target, request.at = <int>PC_QUANTILE if is_quantile else <int>PC_SURVIVAL, 0
    request.roots[0], request.roots[1] = roots
    request.is_modified = is_modified
    cdef pc_new_rows rows = pc_new_rows(
        count, data_of(columns, count * at.size), data_of(offsets, count),
        data_of(variance_weights, count), data_of(targets, count), data_of(guesses, count)
    )
    at.observe(data_of(y, at.n))
    peak = coefficients_at(at, peak)
    if second_start is not None:
        second_start = coefficients_at(at, second_start)
    cdef pc_fitted_regression fit = pc_fitted_regression(
        &at.model, at.n, data_of(peak, at.size), data_of(second_start, at.size), is_interior,
        failures, pc_checkpoints(checkpoint, &at.work)
    )
    cdef double *work = <double *>cnp.PyArray_DATA(space)
    cdef pc_bounds *out = <pc_bounds *>cnp.PyArray_DATA(found)
    with nogil:
        pigcore__row_bounds(&fit, &rows, &request, work, out)
    return found[:, :4]
