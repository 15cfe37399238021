"""How deep one row of a design lies among the others.

Give each row j a mass a_j. The *depth* of row i is the least, over all coefficients b, of the sum
of a_j exp((x_j - x_i)'b). It is at least the least mass on one side of a plane through x_i, and is
only a_i for a corner of the rows' convex hull. So no change of the coefficients can raise the
predictor of a deep row without raising those of other rows as much.

The columns must span a constant. Then the depth is c exp(-x_i'b), at the minimum of the convex
function ``sum(a_j exp(x_j'b)) - c x_i'b``, for any c > 0. Leaving out rows can only lower it, so a
small sample of them usually shows that a row is deep.
"""

from libc.math cimport INFINITY, exp, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memset

from pigcore._kernels.regression.columns cimport (
    pc_design, pigcore__add_combination, pigcore__add_cross, pigcore__add_products,
    pigcore__exp_or_log
)
from pigcore._kernels.regression.newton cimport Climber, pc_information, pigcore__solve_information
from pigcore._kernels.runtime.interrupt cimport checkpoint, pc_checkpoints

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef enum:
    RUN = 64  # A sample is made of evenly spaced runs of this many rows.
    ROWS_PER_COLUMN = 32  # in the first sample
    GROWTH = 8  # from each sample to the next
    MAX_STEPS = 60

#: The squared Newton decrement at convergence, over c.
cdef double TOLERANCE = 1e-4


cdef double tilted_mass(
    Climber at, const double *masses, const double *b, int64_t spacing
) except? -1 nogil:
    """Sum a_j exp(x_j'b) over a sample, and leave its gradient and Hessian in `at.sums`."""
    cdef const pc_design *x = at.model.predictors[0].design
    cdef double[RUN] weights
    cdef double total = 0
    cdef int64_t i, rows, start = 0
    memset(at.sums.score, 0, x.count * sizeof(double))
    memset(at.sums.information, 0, x.count * x.count * sizeof(double))
    while start < at.n:
        rows = min(<int64_t>RUN, at.n - start)
        memset(weights, 0, sizeof(weights))
        pigcore__add_combination(x, b, start, rows, weights)
        pigcore__exp_or_log(False, rows, weights, weights)
        for i in range(rows):
            weights[i] *= masses[start + i]
            total += weights[i]
        pigcore__add_products(x, weights, start, rows, at.sums.score)
        pigcore__add_cross(x, weights, x, start, rows, at.sums.information, x.count)
        checkpoint(&at.work, rows * at.row_cost)
        start += spacing
    return total


cdef int is_deep_in_sample(
    Climber at, const double *masses, const double *x, double needed, int64_t spacing
) except -1 nogil:
    """Whether the point `x` has at least the depth `needed` in a sample, by Newton's method."""
    cdef pc_checkpoints checks = pc_checkpoints(checkpoint, &at.work)
    cdef pc_information hessian = at.information
    cdef int64_t j, count = at.firsts[1]
    cdef double *b = at.last_point
    cdef double *step = at.step
    cdef double total, height, decrement_sq, objective = INFINITY
    hessian.k = count
    memset(b, 0, count * sizeof(double))
    cdef double c = tilted_mass(at, masses, b, spacing)
    total, height = c, 0
    for _ in range(MAX_STEPS):
        if total - c * height < objective:
            objective = total - c * height
            if not total * exp(-height) >= needed:  # The depth is at most this.
                return False
            for j in range(count):
                step[j] = c * x[j] - at.sums.score[j]
            pigcore__solve_information(&hessian, 0, step, &decrement_sq, at.factor, &checks)
            if not isfinite(decrement_sq) or decrement_sq < TOLERANCE * c:
                return isfinite(decrement_sq)
        else:  # The step overshot, so go half of it back.
            for j in range(count):
                step[j] *= 0.5
                b[j] -= 2 * step[j]
        height = 0
        for j in range(count):
            b[j] += step[j]
            height += b[j] * x[j]
        total = tilted_mass(at, masses, b, spacing)
    return False


cdef int is_deep(Climber at, const double *masses, int64_t row, double needed) except -1 nogil:
    """Whether a row of the first predictor has at least the depth `needed`.

    It uses the work space of `at`, whose second predictor must have no coded columns.
    """
    cdef double one = 1
    cdef double *x = at.last_score
    cdef int64_t size = ROWS_PER_COLUMN * at.firsts[1], spacing
    memset(x, 0, at.firsts[1] * sizeof(double))
    pigcore__add_products(at.model.predictors[0].design, &one, row, 1, x)
    while True:
        spacing = RUN * max(at.n // size, 1)
        if is_deep_in_sample(at, masses, x, needed, spacing):
            return True
        if spacing == RUN:
            return False
        size *= GROWTH
