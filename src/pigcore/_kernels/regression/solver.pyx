"""Maximum likelihood for every regression, a batch of responses to a call.

A point holds the coefficients of a basis whose columns are close to orthogonal, each with a mean
square of 1, so a step's length is the typical change in a predictor. Both methods test convergence
on the Newton decrement.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, log, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from pigcore._kernels.regression.columns cimport (
    columns_of,
    data_of,
    pc_cholesky,
    pc_cholesky_solve,
    pc_columns,
    pc_congruence,
    pc_rows_between_checks,
)
from pigcore._kernels.runtime.interrupt cimport checkpoint

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "regression/regression.h" nogil:
    ctypedef enum pc_family:
        PC_PIG_FAMILY, PC_IG_FAMILY, PC_CENSORED_FAMILY, PC_INTERIOR_FAMILY, PC_MASS_FAMILY

    ctypedef enum pc_link:
        PC_LOGIT, PC_PROBIT, PC_CLOGLOG, PC_LOGLOG, PC_CAUCHIT
        PC_LOG_LINK, PC_IDENTITY, PC_INVERSE, PC_INVERSE_SQUARED

    enum:
        PC_NO_DERIVATIVES, PC_EXACT_HESSIAN, PC_MODIFIED_HESSIAN

    ctypedef struct pc_regression:
        pc_family family
        pc_link link
        int least_squares
        double shape_power, log_mu_coef, tau_shift
        int has_mass[2]
        pc_columns mean, precision
        const double *y
        const double *low
        const double *high
        const double *weights
        const double *offset
        const double *tau_offset

    ctypedef struct pc_row_derivatives:
        double *score_linear
        double *score_tau
        double *information_linear
        double *information_mixed
        double *information_tau

    ctypedef struct pc_regression_sums:
        double loglik, tau_information
        double *score
        double *information
        pc_row_derivatives rows

    double pc_link_power(pc_link link)
    double pc_regression_trial_tau(const pc_regression *model)
    void pc_regression_add(
        const pc_regression *model, const double *coefficients, int mode, int64_t start,
        int64_t stop, pc_regression_sums *sums
    )
    void pc_regression_ray(
        const pc_regression *model, const double *coefficients, int64_t start, int64_t stop,
        double *sums
    )

FAMILY_CODES = {
    "pig": PC_PIG_FAMILY,
    "ig": PC_IG_FAMILY,
    "censored ig": PC_CENSORED_FAMILY,
    "interior": PC_INTERIOR_FAMILY,
    "masses": PC_MASS_FAMILY,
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

# A fit's record is these three numbers, then its coefficients.
cpdef enum Record:
    LOGLIK
    N_ITER
    CONVERGED
    COEFFICIENTS

cdef double TOLERANCE = 1e-8  # in standard deviations of one observation
cdef double MAX_STEP = 3
cdef double MASS_TOLERANCE = 3e-7  # Under separation the information falls with its square.

cdef enum:
    MAX_HALVINGS = 60
    MM_RESTART = 50
    PINNED_STEPS = 30
    MAX_FLAT_STEPS = 40
    PILOT_ROWS = 256  # in each block of a pilot fit
    PILOT_SPACING = 16 * PILOT_ROWS
    MIN_PILOT_BLOCKS = 8


cdef class Solver:
    """A `Problem` and its work space, for one thread.

    A `WideAlgebra`, if given, does the work on the columns, and leaves the rows to the kernel.
    """

    cdef pc_regression model
    cdef pc_regression_sums sums
    cdef object problem, wide
    cdef bint use_mm, multistart, unitless
    cdef int64_t n, n_mean, size, chunk, max_iter, n_iter, work
    cdef int64_t spacing  # between chunks of rows, which a pilot fit makes wider than they are
    cdef double nobs, inflation, tolerance
    cdef const double *unit_tau  # the coefficients that add 1 to tau
    cdef const double *mixing  # makes the basis from the stored columns; NULL if they are it
    cdef double *space
    cdef double *point
    cdef double *step
    cdef double *score
    cdef double *diagonal  # of the information
    cdef double *last_point
    cdef double *last_score
    cdef double *preconditioner
    cdef double *start
    cdef double *unmixed
    cdef double *cholesky

    def __cinit__(self, problem, bint least_squares, wide):
        design, family = problem.design, problem.family
        cdef int64_t n = len(design.y), k = problem.size, square = k * k if wide is None else 0
        self.problem, self.wide, self.n, self.size = problem, wide, n, k
        self.n_mean, self.nobs = len(design.mean.names), problem.nobs
        self.use_mm, self.max_iter = problem.use_mm, problem.max_iter
        self.inflation = max(problem.mean.inflation, problem.precision.inflation)
        self.unit_tau = data_of(problem.unit_tau, k - self.n_mean)
        self.model.family, self.model.link = FAMILY_CODES[family.law], LINK_CODES[family.link]
        self.model.least_squares, self.unitless = least_squares, pc_link_power(self.model.link) == 0
        self.model.shape_power = 2 if least_squares else family.shape_power
        self.model.log_mu_coef = 0 if least_squares else family.shape_power / 2
        self.model.has_mass[0], self.model.has_mass[1] = family.has_mass
        self.model.weights = data_of(design.weights, n)
        if self.model.family == PC_CENSORED_FAMILY:
            self.model.low = data_of(design.bounds, 2 * n)
            self.model.high = self.model.low + n
        self.chunk = self.spacing = pc_rows_between_checks(k if wide is None else 0)
        self.tolerance = TOLERANCE

        self.space = <double *>PyMem_Calloc(9 * k + 2 * square + 1, sizeof(double))
        if self.space == NULL:
            raise MemoryError
        self.last_point, self.last_score = self.space, self.space + k
        self.preconditioner, self.start = self.space + 2 * k, self.space + 3 * k
        self.unmixed = self.space + 4 * k
        self.sums.information, self.cholesky = self.space + 9 * k, self.space + 9 * k + square
        cdef double *shared = self.space + 5 * k if wide is None else data_of(wide.shared, 4 * k)
        self.point, self.step, self.score = shared, shared + k, shared + 2 * k
        self.diagonal, self.sums.score = shared + 3 * k, self.score
        if wide is None:
            self.model.mean = columns_of(problem.mean.columns)
            self.model.precision = columns_of(problem.precision.columns)
            self.model.offset = data_of(design.offset, n)
            self.mixing = data_of(problem.mixing, square)
            return
        self.model.offset, self.model.tau_offset = data_of(wide.linear, n), data_of(wide.tau, n)
        cdef pc_columns rows = columns_of(wide.row_derivatives)
        cdef double *row = <double *>rows.values
        self.sums.rows = pc_row_derivatives(
            row, row + rows.stride, row + 2 * rows.stride, row + 3 * rows.stride,
            row + 4 * rows.stride
        )

    def __dealloc__(self):
        PyMem_Free(self.space)

    cdef const double *unmix(self, const double *point, int64_t count) noexcept nogil:
        """The coefficients of the first `count` stored columns."""
        cdef int64_t i, j
        if self.mixing == NULL:
            return point
        for j in range(count):
            self.unmixed[j] = 0
            for i in range(j, count):
                self.unmixed[j] += point[i] * self.mixing[i * self.size + j]
        return self.unmixed

    cdef void mix_derivatives(self) noexcept nogil:
        """Turn the derivatives by the stored columns' coefficients into those by the point."""
        cdef int64_t i, j, k = self.size
        if self.mixing != NULL:
            pc_congruence(k, self.mixing, self.sums.information, self.cholesky)
            for i in range(k - 1, -1, -1):
                self.score[i] *= self.mixing[i * k + i]
                for j in range(i):
                    self.score[i] += self.mixing[i * k + j] * self.score[j]
        for j in range(k):
            self.diagonal[j] = self.sums.information[j * k + j]

    cdef int evaluate(self, int mode=PC_EXACT_HESSIAN) except -1 nogil:
        cdef int64_t start = 0, stop, k = self.size if self.wide is None else 0
        cdef const double *coefficients = self.unmix(self.point, k)
        if self.wide is not None:
            with gil:
                self.wide.predict()
        self.sums.loglik = self.sums.tau_information = 0
        memset(self.score, 0, k * sizeof(double))
        memset(self.sums.information, 0, k * k * sizeof(double))
        while start < self.n and isfinite(self.sums.loglik):
            stop = min(start + self.chunk, self.n)
            pc_regression_add(&self.model, coefficients, mode, start, stop, &self.sums)
            checkpoint(&self.work, (stop - start) * (1 + k * k // 32))
            start += self.spacing
        if self.wide is None:
            self.mix_derivatives()
        elif mode != PC_NO_DERIVATIVES:
            with gil:
                self.wide.sum_rows()
        return 0

    cdef int initialise(self) except -1 nogil:
        """Take the means of `start`, with the precision that is best for them if it is large.

        For a large precision both laws have the log-likelihood nobs tau/2 - tau_information,
        where the second term is proportional to exp(tau).
        """
        cdef int64_t j
        cdef double tau = pc_regression_trial_tau(&self.model)
        cdef pc_family family = self.model.family
        memcpy(self.point, self.start, self.size * sizeof(double))
        if self.model.family == PC_MASS_FAMILY:  # Its starts are whole points.
            return self.evaluate()
        self.model.tau_shift = tau
        if family == PC_CENSORED_FAMILY:  # Its `y` holds a value inside each interval.
            self.model.family = PC_IG_FAMILY
        self.evaluate(PC_NO_DERIVATIVES)
        self.model.tau_shift, self.model.family = 0, family
        if not isfinite(self.sums.loglik):
            return 0
        tau += log(0.5 * self.nobs / self.sums.tau_information)
        for j in range(self.n_mean, self.size):
            self.point[j] = tau * self.unit_tau[j - self.n_mean]
        return self.evaluate()

    cdef double newton_direction(self, double ridge) except? -1 nogil:
        """Solve for the Newton step by Cholesky's method, and return the squared Newton decrement.

        That is infinite unless the information is positive definite.
        """
        if self.wide is not None:
            with gil:
                return self.wide.newton_direction(ridge)
        if not pc_cholesky(self.size, self.sums.information, ridge, self.cholesky):
            return INFINITY
        memcpy(self.step, self.score, self.size * sizeof(double))
        return pc_cholesky_solve(self.size, self.cholesky, self.step)

    cdef void gradient_direction(self, bint first) noexcept nogil:
        """The MM step follows the score, with Barzilai and Borwein's length. The preconditioner is
        the diagonal of the information at the last restart."""
        cdef double inner = 0, square = 0, change, length = 1
        cdef int64_t j
        for j in range(self.size):
            if first:
                self.preconditioner[j] = max(fabs(self.diagonal[j]), 1e-300)
            else:
                change = self.score[j] - self.last_score[j]
                inner += change * (self.point[j] - self.last_point[j])
                square += change * (change / self.preconditioner[j])
        if square > 0 and inner != 0:
            length = fabs(inner) / square
        for j in range(self.size):
            self.step[j] = length * self.score[j] / self.preconditioner[j]
            self.last_score[j] = self.score[j]

    cdef double step_length(self, int64_t first) noexcept nogil:
        cdef double square = 0
        cdef int64_t j
        for j in range(first, self.size):
            square += self.step[j] * self.step[j]
        return sqrt(square)

    cdef double rounding_error(self) noexcept nogil:
        """The squared Newton decrement that rounding the means can cause."""
        cdef double curvature = 0, square = self.unitless
        cdef int64_t j
        for j in range(self.n_mean):
            curvature += fabs(self.diagonal[j])
            square += self.point[j] * self.point[j]
        return 4 * DBL_EPSILON * DBL_EPSILON * self.inflation * curvature * square

    cdef double max_step(self) noexcept nogil:
        """The cauchit of a tiny mean is huge, as are the log odds on the way to separation."""
        cdef double square = 0
        cdef int64_t j
        if self.model.link == PC_CAUCHIT or self.model.family == PC_MASS_FAMILY:
            for j in range(self.n_mean if self.model.link == PC_CAUCHIT else self.size):
                square += self.point[j] * self.point[j]
        return MAX_STEP + sqrt(square)

    cdef int line_search(self, double rounding) except -1 nogil:
        """Halve the step until it stays in the link's domain and the likelihood does not fall."""
        cdef double min_loglik = self.sums.loglik - 1e-13 * (fabs(self.sums.loglik) + self.nobs)
        cdef int64_t j, first = 0 if self.unitless else self.n_mean
        cdef double step_size = min(self.max_step() / self.step_length(first), 1.0)
        min_loglik -= 4 * sqrt(rounding)
        memcpy(self.last_point, self.point, self.size * sizeof(double))
        for _ in range(MAX_HALVINGS):
            for j in range(self.size):
                self.point[j] = self.last_point[j] + step_size * self.step[j]
            self.evaluate()
            if self.sums.loglik >= min_loglik:
                return True
            step_size *= 0.5
        memcpy(self.point, self.last_point, self.size * sizeof(double))
        self.evaluate()
        return False

    cdef int stride(self) except -1 nogil:
        """Repeat the step in tau for as long as the likelihood goes on rising along it."""
        cdef double slope, length = 64
        cdef double min_loglik = self.sums.loglik - 1e-13 * (fabs(self.sums.loglik) + self.nobs)
        cdef int64_t j
        while length >= 1:
            memcpy(self.last_point, self.point, self.size * sizeof(double))
            for j in range(self.n_mean, self.size):
                self.point[j] += length * self.step[j]
            self.evaluate()
            slope = 0
            for j in range(self.n_mean, self.size):
                slope += self.score[j] * self.step[j]
            if not (slope > 0 and self.sums.loglik >= min_loglik):
                memcpy(self.point, self.last_point, self.size * sizeof(double))
                length /= 2
        return self.evaluate()

    cdef int maximise_masses(self, int64_t max_steps) except -1 nogil:
        """The likelihood is concave, but under separation it has only an upper bound."""
        cdef double newton_decrement_sq, tolerance = max(self.tolerance, MASS_TOLERANCE)
        cdef int64_t j
        while True:
            newton_decrement_sq = self.newton_direction(1e-14)
            if not isfinite(newton_decrement_sq):
                newton_decrement_sq = self.newton_direction(1e-8)
            if newton_decrement_sq <= self.nobs * tolerance ** 2:
                for j in range(self.size if self.step_length(0) < 1e-3 else 0):
                    self.point[j] += self.step[j]
                return True
            if max_steps == 0 or not (isfinite(newton_decrement_sq) and self.line_search(0)):
                return False
            max_steps -= 1
            self.n_iter += 1

    cdef int maximise(self, int64_t max_steps) except -1 nogil:
        """Iterate from the point last evaluated, and return whether that reached a maximum."""
        cdef double newton_decrement_sq, rounding
        cdef int64_t j, taken = 0, flat_steps = 0
        cdef bint is_flat
        if self.model.family == PC_MASS_FAMILY:
            return self.maximise_masses(max_steps)
        while isfinite(self.sums.loglik):
            newton_decrement_sq, rounding = self.newton_direction(0), self.rounding_error()
            is_flat = newton_decrement_sq <= self.nobs * self.tolerance ** 2 + rounding
            # The likelihood is flat as phi falls to 0, so tau itself must settle too.
            if is_flat and (
                self.step_length(self.n_mean) <= 100 * self.tolerance + min(sqrt(rounding), 1e-2)
            ):
                for j in range(0 if self.use_mm else self.size):
                    self.point[j] += self.step[j]  # it squares the error, at no cost
                return True
            flat_steps += is_flat
            if flat_steps > MAX_FLAT_STEPS:  # The peak is too flat, or too far, for a double.
                return True
            if taken == max_steps:
                break
            if is_flat and flat_steps % 2 == 0 and self.step_length(self.n_mean) > 0.1:
                self.stride()  # Newton's steps in tau would stay 1/2 long for hundreds more.
                continue
            if self.use_mm:
                self.gradient_direction(taken % MM_RESTART == 0)
            elif not isfinite(newton_decrement_sq):
                self.evaluate(PC_MODIFIED_HESSIAN)
                if not isfinite(self.newton_direction(1e-12)):
                    break
            if not self.line_search(rounding):
                return is_flat
            taken += 1
            self.n_iter += 1
        return False

    cdef int maximise_with_barrier(self) except -1 nogil:
        """Reach a maximum where some means are infinite, with a shrinking logarithmic barrier."""
        cdef bint converged = False
        self.model.log_mu_coef = -1
        self.initialise()
        for _ in range(9):
            self.model.log_mu_coef *= 0.1
            self.evaluate()
            converged = self.maximise(self.max_iter)
        self.model.log_mu_coef = 0
        self.evaluate()
        return converged and isfinite(self.sums.loglik)

    cdef int start_from_pilot(self) except -1 nogil:
        """With many rows, take the first steps on blocks spread among them. Return if that did."""
        cdef int64_t chunk = self.chunk
        cdef double nobs = self.nobs
        cdef bint converged
        if self.n < MIN_PILOT_BLOCKS * PILOT_SPACING or self.wide is not None or self.multistart:
            return False
        self.chunk, self.spacing, self.tolerance = PILOT_ROWS, PILOT_SPACING, 1e-2
        self.nobs *= <double>PILOT_ROWS / PILOT_SPACING
        self.initialise()
        converged = self.maximise(min(self.max_iter, 10))
        self.chunk, self.spacing, self.tolerance, self.nobs = chunk, chunk, TOLERANCE, nobs
        if converged:
            self.evaluate()
        return converged and isfinite(self.sums.loglik)

    cdef int start_from_pinned(self, int64_t pin, double *weights) except -1 nogil:
        """Climb roughly from `start`, with one row so heavy that it is fitted exactly."""
        cdef const double *own = self.model.weights
        cdef double weight = weights[pin]
        weights[pin] = 100 * self.n * weight
        self.model.weights, self.tolerance = weights, 1e-2
        self.initialise()
        self.maximise(min(self.max_iter, <int64_t>PINNED_STEPS))
        weights[pin], self.model.weights, self.tolerance = weight, own, TOLERANCE
        memcpy(self.start, self.point, self.n_mean * sizeof(double))
        return self.initialise()

    cdef int try_start(self, double *record) except -1 nogil:
        if not self.start_from_pilot():
            self.initialise()
        return self.climb(record)

    cdef int climb(self, double *record) except -1 nogil:
        """Maximise from the point last evaluated, and keep the result if it is the best so far."""
        cdef bint converged
        cdef double margin
        self.n_iter = 0
        if not isfinite(self.sums.loglik):
            return 0
        if self.model.shape_power == 0 and (
            self.model.link == PC_INVERSE
            or self.model.link == PC_INVERSE_SQUARED and self.model.family == PC_CENSORED_FAMILY
        ):
            converged = self.maximise(12) or self.maximise_with_barrier()
        else:
            converged = self.maximise(self.max_iter)
        margin = 1e-10 * (fabs(self.sums.loglik) + self.nobs) + 8 * sqrt(self.rounding_error())
        if converged and not record[<int>CONVERGED]:
            margin = -margin if self.multistart else -INFINITY
        if not self.sums.loglik <= record[<int>LOGLIK] + margin:
            record[<int>LOGLIK], record[<int>N_ITER] = self.sums.loglik, self.n_iter
            record[<int>CONVERGED] = converged
            memcpy(record + <int>COEFFICIENTS, self.point, self.size * sizeof(double))
        return 0

    cdef double ray_loglik(self, const double *ray, double *scale) except? -1 nogil:
        """The log-likelihood, up to a constant, at the best multiple of the means of `ray`."""
        cdef double sums[4]
        cdef double loglik
        cdef int64_t start = 0
        memset(sums, 0, sizeof(sums))
        ray = self.unmix(ray, self.n_mean)
        while start < self.n:
            pc_regression_ray(&self.model, ray, start, min(start + self.chunk, self.n), sums)
            checkpoint(&self.work, min(self.chunk, self.n))
            start += self.chunk
        scale[0] = sums[0] / sums[1]
        loglik = -self.nobs * log(max(sums[2] - sums[1] / scale[0], DBL_EPSILON * sums[2]))
        loglik += self.model.shape_power * sums[3]
        return loglik if isfinite(loglik) else -INFINITY

    cdef int try_rays(self, const double *rays, int64_t count, double *record) except -1 nogil:
        """Start from each local maximum among a sequence of rays, its two ends included."""
        cdef int64_t i, j, p = self.n_mean
        cdef double before, here = -INFINITY, after, scale, next_scale = 0
        after = self.ray_loglik(rays, &next_scale)
        for i in range(count):
            before, here, scale = here, after, next_scale
            after = -INFINITY
            if i + 1 < count:
                after = self.ray_loglik(rays + (i + 1) * p, &next_scale)
            if before < here >= after:
                for j in range(p):
                    self.start[j] = scale * rays[i * p + j]
                self.try_start(record)
        return 0

    cdef void clear(self, double *record) noexcept nogil:
        cdef int64_t j
        for j in range(<int>COEFFICIENTS + self.size):
            record[j] = NAN
        record[<int>N_ITER] = record[<int>CONVERGED] = 0

    def climb_from_each(
        self, const double[:, ::1] y, const double[:, :, ::1] starts, const int64_t[:, ::1] pins,
        double[::1] weights, double[:, :, ::1] records
    ):
        """Make a record for each row of `y` and each of its starts.

        A start is a whole point, or has NaN for the precision; one that is all NaN is skipped. Its
        pin is a row to fit exactly at first, or -1. `weights` is a copy of the rows' weights, for
        work space.
        """
        cdef int64_t row, i
        self.multistart = True
        with nogil:
            for row in range(y.shape[0]):
                self.model.y = &y[row, 0]
                for i in range(starts.shape[1]):
                    self.clear(&records[row, i, 0])
                    memcpy(self.start, &starts[row, i, 0], self.n_mean * sizeof(double))
                    if self.n_mean and not isfinite(self.start[0]):
                        continue
                    if pins[row, i] >= 0:
                        self.start_from_pinned(pins[row, i], &weights[0])
                    elif isfinite(starts[row, i, self.size - 1]):
                        memcpy(self.point, &starts[row, i, 0], self.size * sizeof(double))
                        self.evaluate()
                    else:
                        self.initialise()
                    self.climb(&records[row, i, 0])

    def fit_rows(
        self, const double[:, ::1] y, const double[:, :] starts, const double[:, ::1] rays,
        bint multistart, double[:, ::1] records
    ):
        """Fit each row of `y`, from the best of `rays` (or None) and the means of `starts`.

        Unless `multistart`, the first maximum found is taken. A record is NaN if no start is valid.
        """
        cdef int64_t row, i, j
        cdef bint has_rays = rays is not None
        cdef double *record
        self.multistart = multistart
        with nogil:
            for row in range(y.shape[0]):
                self.model.y, record = &y[row, 0], &records[row, 0]
                self.clear(record)
                if has_rays:
                    self.try_rays(&rays[0, 0], rays.shape[0], record)
                for i in range(starts.shape[0]):
                    if record[<int>CONVERGED] and not multistart:
                        break
                    for j in range(starts.shape[1]):
                        self.start[j] = starts[i, j]
                    self.try_start(record)

    def derivatives(self, const double[::1] y, point, score, information):
        """Write the score, and the lower triangle of the observed information if that is not None.

        Return the log-likelihood.
        """
        cdef int64_t k = self.size
        memcpy(self.point, data_of(point, k), k * sizeof(double))
        self.model.y = &y[0]
        with nogil:
            self.evaluate()
        memcpy(data_of(score, k), self.score, k * sizeof(double))
        if information is not None:
            memcpy(data_of(information, k * k), self.sums.information, k * k * sizeof(double))
        return self.sums.loglik
