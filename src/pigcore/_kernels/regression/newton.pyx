"""One climb to a local maximum of a regression's likelihood, for any law of two predictors.

Each predictor has a basis whose columns are close to orthogonal, each with a mean square of 1. A
lower triangular mixing matrix makes that basis from the stored columns of the design. A point holds
the coefficients of both bases, so a step's length is the typical change in a predictor. The sums
over the rows and the Newton step are computed for the stored columns, where coded and sparse ones
make both cheap.

The steps are Newton's, or with `use_mm` those of the MM (minorise-maximise) method. Both methods
test convergence on the Newton decrement.
"""

cimport numpy as cnp
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.float cimport DBL_EPSILON
from libc.math cimport cos, fabs, hypot, isfinite, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from pigcore._kernels.regression.columns cimport (
    PC_BLOCK_ROWS, PC_CODED, PackedColumns, data_of, pigcore__add_combination
)
from pigcore._kernels.runtime.interrupt cimport checkpoint, pc_checkpoints

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "regression/regression.h" nogil:
    void pigcore__regression_add(
        const pc_regression *model, const double *coefficients, int mode, int64_t start,
        int64_t stop, pc_regression_sums *sums
    )

ROW_LAW_CODES = {
    "pig": PC_PIG_ROWS,
    "interior": PC_INTERIOR_ROWS,
    "masses": PC_MASS_ROWS,
    "ig": PC_IG_ROWS,
    "least squares": PC_LEAST_SQUARES_ROWS,
    "weibull": PC_WEIBULL_ROWS,
    "frechet": PC_FRECHET_ROWS,
    "lognormal": PC_LOGNORMAL_ROWS,
    "loglogistic": PC_LOGLOGISTIC_ROWS,
}
LINK_CODES = {
    "logit": PC_LOGIT,
    "probit": PC_PROBIT,
    "cloglog": PC_CLOGLOG,
    "loglog": PC_LOGLOG,
    "cauchit": PC_CAUCHIT,
    "log": PC_LOG_LINK,
    "identity": PC_IDENTITY,
    "inverse": PC_INVERSE,
    "inverse_squared": PC_INVERSE_SQUARED,
}

cdef double MAX_STEP = 3
cdef double SHORT_STEP = 1e-4

cdef enum:
    MAX_HALVINGS = 60
    MM_RESTART = 50
    MAX_FLAT_STEPS = 40
    PLAIN_MODIFIED_STEPS = 2
    MAX_BLENDS = 12


cdef pc_row_law row_law_code(str name) except *:
    return ROW_LAW_CODES[name]


cdef pc_link link_code(str name) except *:
    return LINK_CODES[name]


cdef class Climber:
    """A likelihood and the work space to maximise it, for one thread.

    Each of the two `predictors` is a tuple of its stored columns, its mixing matrix and its offset.
    The last two may be None. Mixing multiplies the variance of rounding errors by up to
    `inflation`. `basis_weights` are those under which the first basis is orthogonal, if any, and
    the second basis has the coefficients `unit` for a column of ones. Tolerances scale with
    `effective_nobs`.
    """

    def __init__(
        self, str law, str link, double shape_power, predictors, *, double inflation, basis_weights,
        unit, bounds, entry, frequencies, variance_weights, double nobs, double effective_nobs,
        bint use_mm, int64_t max_iter
    ):
        cdef PackedColumns columns
        cdef int64_t j, k, entries = 0
        self.arrays = predictors, basis_weights, unit, bounds, entry, frequencies, variance_weights
        for k in range(2):
            columns, mixing, offset = predictors[k]
            self.n, self.firsts[k + 1] = columns.n_rows, self.firsts[k] + columns.width
            self.mixings[k] = data_of(mixing, columns.width * columns.width)
            self.model.predictors[k] = pc_predictor(&columns.design, data_of(offset, self.n), 0)
            entries += columns.entries
            for j in range(columns.design.n_blocks):
                if columns.design.blocks[j].storage == PC_CODED:
                    if columns.design.blocks[j].count > self.information.n_diagonal:
                        self.information.n_diagonal = columns.design.blocks[j].count
                        self.information.first_diagonal = self.firsts[k]
                        self.information.first_diagonal += columns.design.blocks[j].first
        self.model.law, self.model.link = row_law_code(law), link_code(link)
        self.model.shape_power = shape_power
        self.inflation, self.basis_weights = inflation, data_of(basis_weights, self.n)
        self.unit = data_of(unit, self.firsts[2] - self.firsts[1])
        self.model.response.entry = data_of(entry, self.n)
        self.model.response.frequencies = data_of(frequencies, self.n)
        self.model.response.variance_weights = data_of(variance_weights, self.n)
        if bounds is not None:
            self.model.response.low = data_of(bounds, 2 * self.n)
            self.model.response.high = self.model.response.low + self.n
        self.nobs, self.effective_nobs = nobs, effective_nobs
        self.use_mm, self.max_iter = use_mm, max_iter
        self.spacing, self.row_cost = PC_BLOCK_ROWS, 1 + entries * entries // 32

        k = self.size = self.information.k = self.firsts[2]
        j = k * (9 + 3 * k - self.information.n_diagonal + 2)
        self.space = <double *>PyMem_Calloc(j + 1, sizeof(double))
        if self.space == NULL:
            raise MemoryError
        self.point, self.step, self.score = self.space, self.space + k, self.space + 2 * k
        self.last_point, self.last_score = self.space + 3 * k, self.space + 4 * k
        self.preconditioner, self.coefficients = self.space + 5 * k, self.space + 6 * k
        self.start, self.sums.score = self.space + 7 * k, self.space + 8 * k
        self.sums.information = self.space + 9 * k
        self.information.lower, self.exact = self.sums.information, self.space + (9 + k) * k
        self.factor = self.exact + k * k

    def __dealloc__(self):
        PyMem_Free(self.space)

    cdef void observe(self, const double *y) noexcept nogil:
        self.model.response.y = y
        self.rules = pc_rules_of(&self.model)

    cdef void find_coefficients(self) noexcept nogil:
        """Find the stored columns' coefficients: the transposed mixing matrix times the point."""
        cdef int64_t i, j, k, first, count
        memcpy(self.coefficients, self.point, self.size * sizeof(double))
        for k in range(2):
            first, count = self.firsts[k], self.firsts[k + 1] - self.firsts[k]
            for i in range(count if self.mixings[k] else 0):
                self.coefficients[first + i] *= self.mixings[k][i * count + i]
                for j in range(i):
                    self.coefficients[first + j] += (
                        self.point[first + i] * self.mixings[k][i * count + j]
                    )

    cdef void predict(self, int predictor, int64_t start, int64_t rows, double *out) noexcept nogil:
        """Write a predictor's values in a block of rows, at the coefficients found last."""
        cdef const pc_predictor *own = self.model.predictors + predictor
        if own.offset:
            memcpy(out, own.offset + start, rows * sizeof(double))
        else:
            memset(out, 0, rows * sizeof(double))
        pigcore__add_combination(
            own.design, self.coefficients + self.firsts[predictor], start, rows, out
        )

    cdef void find_score(self) noexcept nogil:
        """Find the score with respect to the point.

        It is the mixing matrix times the score with respect to the stored columns' coefficients.
        """
        cdef int64_t i, j, k, first, count
        cdef double total
        memcpy(self.score, self.sums.score, self.size * sizeof(double))
        for k in range(2):
            first, count = self.firsts[k], self.firsts[k + 1] - self.firsts[k]
            for i in range(count if self.mixings[k] else 0):
                total = 0
                for j in range(i + 1):
                    total += self.mixings[k][i * count + j] * self.sums.score[first + j]
                self.score[first + i] = total

    cdef int evaluate(self, int mode=PC_EXACT_HESSIAN) except -1 nogil:
        """Sum the log-likelihood at the point, and the derivatives that `mode` asks for."""
        cdef int64_t start = 0, stop
        self.find_coefficients()
        self.sums.loglik = self.sums.curvatures[0] = self.sums.curvatures[1] = 0
        if mode != PC_NO_DERIVATIVES:
            memset(self.sums.score, 0, self.size * sizeof(double))
        if mode > PC_SCORE_ALONE:
            memset(self.sums.information, 0, self.size * self.size * sizeof(double))
        while start < self.n and isfinite(self.sums.loglik):
            stop = min(start + <int64_t>PC_BLOCK_ROWS, self.n)
            pigcore__regression_add(&self.model, self.coefficients, mode, start, stop, &self.sums)
            checkpoint(&self.work, (stop - start) * self.row_cost)
            start += self.spacing
        return checkpoint(&self.work, self.size * self.size // 8)

    cdef double newton_direction(self, double ridge) except? -1 nogil:
        """Solve for the Newton step, and return the squared Newton decrement.

        The decrement is infinite unless the information is positive definite.
        """
        memcpy(self.step, self.sums.score, self.size * sizeof(double))
        return self.solve(ridge, self.step)

    cdef void unmix(self, double *vector) noexcept nogil:
        """Turn a gradient by the point into one by the stored columns' coefficients."""
        cdef int64_t i, j, k, count
        cdef double *part
        for k in range(2):
            part, count = vector + self.firsts[k], self.firsts[k + 1] - self.firsts[k]
            for i in range(count if self.mixings[k] else 0):
                for j in range(i):
                    part[i] -= self.mixings[k][i * count + j] * part[j]
                part[i] /= self.mixings[k][i * count + i]

    cdef double solve(self, double ridge, double *vector) except? -1 nogil:
        """Multiply a gradient by the inverse information, and return the product of the two.

        The gradient is by the stored columns' coefficients, and is replaced by a move of the point.
        The product is infinite unless the information is positive definite.
        """
        cdef pc_checkpoints checks = pc_checkpoints(checkpoint, &self.work)
        cdef int64_t i, j, k, count
        cdef double product
        cdef double *part
        pigcore__solve_information(&self.information, ridge, vector, &product, self.factor, &checks)
        for k in range(2):
            part, count = vector + self.firsts[k], self.firsts[k + 1] - self.firsts[k]
            for i in range(count - 1 if self.mixings[k] else -1, -1, -1):
                part[i] /= self.mixings[k][i * count + i]
                for j in range(i):
                    part[j] -= part[i] * self.mixings[k][i * count + j]
        return product

    cdef double variance_along(self, double first, double second) except? -1 nogil:
        """The variance of a combination of the point's coordinates, by the last information.

        Its weights have about the size `first` in the first predictor and `second` in the second.
        They are irregular, so that no direction in which the likelihood is flat goes unnoticed.
        """
        cdef int64_t j, k
        for k in range(2):
            for j in range(self.firsts[k + 1] - self.firsts[k]):
                self.step[self.firsts[k] + j] = (second if k else first) * cos(j * j)
        self.unmix(self.step)
        return self.solve(0, self.step)

    cdef int modified_direction(self, bint blends) except -1 nogil:
        """Find a step where the likelihood is not concave, and return whether there is one.

        The modified Hessian takes each row's second derivatives as negative and drops the mixed
        one. Its steps are safe, but are very short along a ridge. With `blends`, the step uses a
        weighted mean of the modified and the exact Hessians, in which the modified one has only a
        few times the weight that is needed to make the mean definite.
        """
        cdef int64_t j, count = self.size * self.size if blends else 0
        cdef double *information = self.sums.information
        memcpy(self.exact, information, count * sizeof(double))
        self.evaluate(PC_MODIFIED_HESSIAN)
        if not isfinite(self.newton_direction(1e-12)):
            return False
        for _ in range(MAX_BLENDS if blends else 0):
            for j in range(count):
                information[j] = 0.25 * information[j] + 0.75 * self.exact[j]
            if not isfinite(self.newton_direction(1e-12)):
                for j in range(count):
                    information[j] = 6 * information[j] - 5 * self.exact[j]
                return isfinite(self.newton_direction(1e-12))
        return True

    cdef void gradient_direction(self, bint restart) noexcept nogil:
        """Find the MM step, which follows the preconditioned score with Barzilai-Borwein length.

        The preconditioner is the diagonal of the information at the last restart. For a predictor
        with a mixing matrix, the sum of the rows' curvatures stands in for that diagonal.
        """
        cdef double inner = 0, square = 0, change, diagonal, length = 1
        cdef int64_t j, k
        self.find_score()
        for j in range(self.size):
            if restart:
                k, diagonal = j >= self.firsts[1], fabs(self.sums.information[j * self.size + j])
                diagonal = self.sums.curvatures[k] if self.mixings[k] else diagonal
                self.preconditioner[j] = max(diagonal, 1e-300)
            else:
                change = self.score[j] - self.last_score[j]
                inner += change * (self.point[j] - self.last_point[j])
                square += change * (change / self.preconditioner[j])
        if square > 0 and inner != 0:
            length = fabs(inner) / square
        for j in range(self.size):
            self.step[j] = length * self.score[j] / self.preconditioner[j]
            self.last_score[j] = self.score[j]

    cdef double length(self, const double *vector, int predictor) noexcept nogil:
        """The length of one predictor's part of a point or a step."""
        cdef double square = 0
        cdef int64_t j
        for j in range(self.firsts[predictor], self.firsts[predictor + 1]):
            square += vector[j] * vector[j]
        return sqrt(square)

    cdef double rounding_error(self) noexcept nogil:
        """The squared Newton decrement that rounding the first predictor can cause."""
        cdef double square = self.length(self.point, 0) ** 2 + (not self.rules.has_units)
        cdef double curvature = self.firsts[1] * self.sums.curvatures[0]
        return 4 * DBL_EPSILON * DBL_EPSILON * self.inflation * curvature * square

    cdef double loglik_error(self) noexcept nogil:
        """A change in the log-likelihood that rounding its sum can cause."""
        return 1e-13 * (fabs(self.sums.loglik) + self.effective_nobs)

    cdef bint may_hurry(self) noexcept nogil:
        """Whether the step limit may be raised, and the Hessians blended, to save iterations.

        They may not if the likelihood can have a plateau, since long steps from there would pass
        over the maxima near its edge.
        """
        return not self.rules.has_plateau

    cdef double step_fraction(self) noexcept nogil:
        """The largest fraction of the step, at most 1, that the limit on its length allows."""
        cdef double limit = self.max_step, length = self.length(self.step, 1)
        cdef int k
        if not self.rules.has_units:
            length = hypot(length, self.length(self.step, 0))
        for k in range(2):
            if self.rules.steps_grow[k]:
                limit += self.length(self.point, k)
        return min(limit / length, 1.0)

    cdef int line_search(self, double rounding, int mode) except -1 nogil:
        """Halve the step until it stays in the link's domain and the likelihood does not fall."""
        cdef double min_loglik = self.sums.loglik - self.loglik_error()
        cdef double allowed = self.step_fraction(), fraction = allowed
        cdef int64_t j
        min_loglik -= 4 * sqrt(rounding)
        memcpy(self.last_point, self.point, self.size * sizeof(double))
        for _ in range(MAX_HALVINGS):
            for j in range(self.size):
                self.point[j] = self.last_point[j] + fraction * self.step[j]
            self.evaluate(mode)
            if self.sums.loglik >= min_loglik:
                # Double the step limit, or a distant maximum would take many steps of one length.
                if self.may_hurry() and fraction == allowed < 1:
                    self.max_step *= 2
                else:
                    self.max_step = MAX_STEP
                self.is_cornered = fraction < 1e-4 * allowed
                return True
            fraction *= 0.5
        memcpy(self.point, self.last_point, self.size * sizeof(double))
        self.evaluate()
        return False

    cdef int stride(self) except -1 nogil:
        """Move on by multiples of the step in the log precision, while the likelihood rises.

        The multiple starts at 64, and is halved whenever a move overshoots.
        """
        cdef double slope, length = 64
        cdef double min_loglik = self.sums.loglik - self.loglik_error()
        cdef int64_t j
        while length >= 1:
            memcpy(self.last_point, self.point, self.size * sizeof(double))
            for j in range(self.firsts[1], self.size):
                self.point[j] += length * self.step[j]
            self.evaluate()
            self.find_score()
            slope = 0
            for j in range(self.firsts[1], self.size):
                slope += self.score[j] * self.step[j]
            if not (slope > 0 and self.sums.loglik >= min_loglik):
                memcpy(self.point, self.last_point, self.size * sizeof(double))
                length /= 2
        return self.evaluate()

    cdef int maximise(self, int64_t max_steps) except -1 nogil:
        """Iterate from the point last evaluated, and return whether that reached a maximum."""
        cdef double decrement_sq, rounding, unsettled, before, ridge = self.rules.ridge
        cdef double tolerance = self.rules.tolerance
        cdef int64_t j, taken = 0, flat_steps = 0, modified_steps = 0
        cdef bint is_flat, is_stale = False
        self.max_step = MAX_STEP
        while isfinite(self.sums.loglik):
            decrement_sq, rounding = self.newton_direction(ridge), self.rounding_error()
            if ridge and not isfinite(decrement_sq):
                decrement_sq = self.newton_direction(1e-8)
            is_flat = decrement_sq <= self.effective_nobs * tolerance ** 2 + rounding
            unsettled = self.length(self.step, 1) if self.rules.has_plateau else 0
            if is_flat and unsettled <= 100 * tolerance + min(sqrt(rounding), 1e-2):
                # The step already found squares the error at no cost. Take it, unless it runs along
                # a flat direction.
                if not (ridge and self.length(self.step, 0) + self.length(self.step, 1) > 1e-3):
                    for j in range(0 if self.use_mm else self.size):
                        self.point[j] += self.step[j]
                return True
            flat_steps += is_flat
            # The maximum is too flat, or too far away, to locate in double precision.
            if flat_steps > MAX_FLAT_STEPS:
                return True
            if taken == max_steps:
                break
            if is_flat and flat_steps % 2 == 0 and unsettled > 0.1:
                self.stride()  # Otherwise hundreds more Newton steps of length 1/2 would follow.
                continue
            if self.use_mm:
                self.gradient_direction(taken % MM_RESTART == 0)
            elif not isfinite(decrement_sq):
                modified_steps += 1
                if not self.modified_direction(
                    self.may_hurry() and modified_steps > PLAIN_MODIFIED_STEPS
                ):
                    break
            # A very short step barely changes the information, so reuse it for one iteration.
            is_stale = not (is_stale or is_flat or self.use_mm) and unsettled < 1e-3
            is_stale &= decrement_sq < self.effective_nobs * SHORT_STEP ** 2 and ridge == 0
            before = self.sums.loglik
            if not self.line_search(rounding, PC_SCORE_ALONE if is_stale else PC_EXACT_HESSIAN):
                return is_flat
            # On the way to a limit, rounding may leave the information indefinite. A step that
            # then gains nothing counts as several flat steps.
            if not (isfinite(decrement_sq) or self.use_mm):
                if self.sums.loglik - before < self.loglik_error():
                    flat_steps += MAX_FLAT_STEPS // 5
            if self.is_cornered and self.rules.steps_before_barrier and not self.model.barrier:
                break
            taken += 1
            self.n_iter += 1
        return False

    def derivatives(self, y, point, information, row_scores):
        """Return the log-likelihood at `point`, and the score with respect to the point.

        Unless it is None, `information` receives the lower triangle of the observed information
        about the stored columns' coefficients. Likewise `row_scores`, of shape (2, n), receives the
        derivative of each row's log-likelihood by each predictor.
        """
        cdef cnp.npy_intp k = self.size
        cdef cnp.ndarray score = cnp.PyArray_EMPTY(1, &k, cnp.NPY_DOUBLE, 0)
        memcpy(self.point, data_of(point, k), k * sizeof(double))
        self.observe(data_of(y, self.n))
        if row_scores is not None:
            self.sums.row_scores[0] = data_of(row_scores, 2 * self.n)
            self.sums.row_scores[1] = self.sums.row_scores[0] + self.n
        with nogil:
            self.evaluate()
            self.find_score()
        self.sums.row_scores[0] = NULL
        memcpy(cnp.PyArray_DATA(score), self.score, k * sizeof(double))
        if information is not None:
            memcpy(data_of(information, k * k), self.sums.information, k * k * sizeof(double))
        return self.sums.loglik, score
