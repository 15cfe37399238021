"""The ends of a regression's profile-likelihood intervals.

`contour_ends` finds the ordinary ones in a few passes over the rows. `profile_end` searches for any
other, on a profile that Python evaluates.
"""

cimport numpy as cnp
from libc.math cimport NAN, isfinite, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from numpy import empty

from pigcore._kernels.regression.columns cimport data_of
from pigcore._kernels.regression.newton cimport Climber
from pigcore._kernels.regression.screens cimport Screen

cnp.import_array()

cdef extern from "numerics/root.h" nogil:
    ctypedef struct pc_root_point:
        double value, slope

    ctypedef int (*pc_increasing)(void *context, double x, pc_root_point *point) except -1 nogil

    int pc_profile_end(
        pc_increasing excess, void *context, double cutoff, double farthest, double *distance
    ) except -1

cdef enum:
    MAX_STEPS = 12

#: The squared length of the last step, in standard errors. The error left is about the same.
cdef double TOLERANCE = 1e-10


cdef double step_to_contour(
    Climber at, const double *gradient, double sign, double level
) except? -1 nogil:
    """Step to the end of a linear function's range on a contour of the quadratic model.

    `gradient` is the function's, by the point, and `level` is the contour's log-likelihood. Return
    the step's squared length in standard errors, or NaN if the model has no such contour.
    """
    cdef double *along = at.last_score
    cdef double decrement_sq = at.newton_direction(0), length_sq = 0, step
    cdef int64_t j
    memcpy(along, gradient, at.size * sizeof(double))
    at.unmix(along)
    cdef double variance = at.solve(0, along)
    cdef double multiple = sign * sqrt((2 * (at.sums.loglik - level) + decrement_sq) / variance)
    if not (isfinite(multiple) and isfinite(variance)):
        return NAN
    at.find_score()
    for j in range(at.size):
        step = at.step[j] + multiple * along[j]
        at.point[j] += step
        length_sq += step * (at.score[j] + multiple * gradient[j])
    return length_sq


cdef int reaches_end(Climber at, const double *gradient, double sign, double level) except -1 nogil:
    """Repeat `step_to_contour` while its steps shrink, and return whether they converge."""
    cdef double length_sq, last = 1e300
    for _ in range(MAX_STEPS):
        at.evaluate()
        length_sq = step_to_contour(at, gradient, sign, level)
        if length_sq < TOLERANCE or not length_sq < last:
            return length_sq < TOLERANCE
        last = length_sq
    return False


cdef double suspicion_at(Climber at, Screen screen) except? -1 nogil:
    at.find_coefficients()
    return screen.pooled_suspicion(at, screen.suspicion(at))


def contour_ends(Climber at, Screen screen not None, y, peak, gradients, double fall):
    """The range of some linear functions where the log-likelihood is within `fall` of the `peak`'s.

    Each row of `gradients` is that of one function. Each of Newton's steps starts from the last,
    and moves an end and all the other coefficients together, as in Venzon and Moolgavkar, "A method
    for computing profile-likelihood-based confidence intervals".

    Return the two ends of each, the `screen`'s suspicion of the fit at each end, and its suspicion
    of the peak. An end and its suspicion are NaN if plain steps do not converge.
    """
    cdef int64_t j, k, size = at.size, count = len(gradients)
    cdef cnp.ndarray ends = empty((count, 2)), suspicions = empty((count, 2))
    cdef cnp.ndarray points = empty((count, 2, size))
    cdef const double *top = data_of(peak, size)
    cdef const double *gradient = data_of(gradients, count * size)
    cdef double *end = data_of(ends, 2 * count)
    cdef double *suspicion = data_of(suspicions, 2 * count)
    cdef double *starts = data_of(points, 2 * count * size)
    cdef double level, own
    at.observe(data_of(y, at.n))
    with nogil:
        memcpy(at.point, top, size * sizeof(double))
        at.evaluate()
        level, own = at.sums.loglik - fall, suspicion_at(at, screen)
        for k in range(2 * count):  # Every first step uses the one evaluation at the peak.
            memcpy(at.point, top, size * sizeof(double))
            step_to_contour(at, gradient + k // 2 * size, 1 if k % 2 else -1, level)
            memcpy(starts + k * size, at.point, size * sizeof(double))
        for k in range(2 * count):
            memcpy(at.point, starts + k * size, size * sizeof(double))
            end[k] = suspicion[k] = NAN
            if reaches_end(at, gradient + k // 2 * size, 1 if k % 2 else -1, level):
                end[k], suspicion[k] = 0, suspicion_at(at, screen)
                for j in range(size):
                    end[k] += gradient[k // 2 * size + j] * at.point[j]
    return ends, suspicions, own


cdef int evaluate(void *context, double distance, pc_root_point *point) except -1 nogil:
    with gil:
        root_at, cutoff = <tuple>context
        point.value, point.slope = root_at(distance) - cutoff, NAN
    return 0


def profile_end(root_at, double cutoff, double first, double farthest):
    """The distance from the estimate at which ``root_at(distance)`` reaches `cutoff`.

    `root_at` gives the square root of twice the profile log-likelihood's fall from its maximum. The
    search tries `first` first, and goes no further than `farthest`. See `pigcore__find_root`.
    """
    cdef tuple context = (root_at, cutoff)
    pc_profile_end(evaluate, <void *>context, cutoff, farthest, &first)
    return first
