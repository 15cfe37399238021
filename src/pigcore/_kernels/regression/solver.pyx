"""Maximising a regression's likelihood from several starts, for a batch of responses in one call.

The methods return a structured array of peaks (local maxima), with the fields `loglik`, `n_iter`,
`suspicion`, `converged` and `point`. A point holds the coefficients of both predictors, as in
newton.pyx, and screens.pyx defines a suspicion. A peak has NaN where no start was valid.

A start may omit the second predictor's coefficients, or have NaN there. They then begin as the best
multiple of the coefficients that add 1 to that predictor in every row. A start that begins with NaN
is skipped.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, log, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy

from numpy import dtype, empty

from pigcore._kernels.regression.columns cimport (
    PC_BLOCK_ROWS, as_doubles, data_of, pigcore__exp_or_log
)
from pigcore._kernels.regression.newton cimport PC_NO_DERIVATIVES, Climber
from pigcore._kernels.regression.screens cimport RowScreen, Screen
from pigcore._kernels.runtime.interrupt cimport checkpoint, pc_checkpoints

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "numerics/solver.h":
    const double PC_RIVAL_DEPTH

RIVAL_GAP = PC_RIVAL_DEPTH

cdef extern from "numerics/cholesky.h" nogil:
    int pigcore__cholesky(
        int64_t k, const double *matrix, double ridge, double *lower, const pc_checkpoints *checks
    ) except -1
    int pigcore__inverse_norms(
        int64_t k, const double *lower, int64_t count, const double *vectors, double *work,
        double *norms, const pc_checkpoints *checks
    ) except -1

cdef enum:
    PINNED_STEPS = 30
    PILOT_SHARE = 16  # A pilot fit takes one block of rows in this many.
    MIN_PILOT_ROWS = 2048
    PILOT_ROWS_PER_COEFFICIENT = 50

cdef double ROUGH_TOLERANCE = 1e-2
#: A peak is firm if no direction is `MAX_FLATNESS` times flatter than a typical one. A climb toward
#: a limit converges only where some direction is far flatter still, unless the observations that
#: move along it are lost among more than `MAX_FIRM_NOBS`.
cdef double MAX_FLATNESS = 1e5
cdef double MAX_FIRM_NOBS = 1e7
#: A fit in which a typical row's standard deviation is under this share of its mean, or whose
#: predictor with units comes this near to 0, may be at a limit but for rounding.
cdef double LEAST_SHARE = 1e-6

cdef struct Peak:
    double loglik
    int64_t n_iter
    double suspicion
    char converged
    double point[1]  # The other coordinates follow in memory.

cdef dict PEAK_TYPES = {}


cdef cnp.ndarray empty_peaks(shape, int64_t size):
    if size not in PEAK_TYPES:
        fields = [("loglik", "f8"), ("n_iter", "i8"), ("suspicion", "f8"), ("converged", "?")]
        fields.append(("point", "f8", (size,)))
        PEAK_TYPES[size] = dtype(fields, align=True)
    return empty(shape, PEAK_TYPES[size])


cdef class FirstPeak:
    """The first peak of one response, and whether anything about it is in doubt.

    `peaks` holds it as an array of one. It `is_firm` if the likelihood falls away clearly in every
    direction, which it does not on the way to a limit. That is judged only under a link whose
    predictor has no units.
    """

    cdef readonly cnp.ndarray peaks, point
    cdef readonly Screen screen
    cdef readonly double loglik, suspicion, pooled_suspicion
    cdef readonly int64_t n_iter
    cdef readonly bint converged, is_firm


cdef class Solver(Climber):
    cdef bint multistart

    cdef double log_scale(self) noexcept nogil:
        """The log of the residuals' root mean square, or more if one would be over 6 times that."""
        cdef double[PC_BLOCK_ROWS] locations, logs
        cdef double weight, residual, squares = 0, count = 0, largest = 0
        cdef int64_t i, rows, start = 0
        self.find_coefficients()
        while start < self.n:
            rows = min(<int64_t>PC_BLOCK_ROWS, self.n - start)
            self.predict(0, start, rows, locations)
            pigcore__exp_or_log(True, rows, self.model.response.y + start, logs)
            for i in range(rows):
                weight = self.basis_weights[start + i] if self.basis_weights else 1
                residual = fabs(logs[i] - locations[i])
                squares += weight * residual * residual
                count += weight
                largest = max(largest, residual)
            start += self.spacing
        return log(max(sqrt(squares / count), largest / 6, DBL_EPSILON))

    cdef double log_precision(self) except? -1 nogil:
        """The best constant log precision, or NaN if the likelihood is not finite."""
        cdef double level = self.rules.trial_log_precision
        cdef const double *low = self.model.response.low
        # The best precision has a closed form only for exact values. So treat a censored row as
        # exact at its `y`, which is a value within its bounds.
        self.model.predictors[1].shift, self.model.response.low = level, NULL
        self.evaluate(PC_NO_DERIVATIVES)
        self.model.predictors[1].shift, self.model.response.low = 0, low
        if not isfinite(self.sums.loglik):
            return NAN
        return level + log(0.5 * self.nobs / self.sums.curvatures[1])

    cdef int begin(self, const double *start, int64_t given) except -1 nogil:
        """Evaluate a start of `given` coordinates, with its best precision if it has none."""
        cdef int64_t j, first = self.firsts[1]
        for j in range(self.size):
            self.point[j] = self.start[j] = start[j] if j < given else NAN
        if first == self.size or isfinite(self.point[first]):
            return self.evaluate()
        for j in range(first, self.size):
            self.point[j] = 0
        cdef double level = self.log_scale() if self.rules.has_log_scale else self.log_precision()
        if level != level:
            self.sums.loglik = NAN
            return 0
        for j in range(first, self.size):
            self.point[j] = level * self.unit[j - first]
        return self.evaluate()

    cdef int maximise_roughly(self, int64_t max_steps) except -1 nogil:
        cdef double tolerance = self.rules.tolerance
        self.rules.tolerance = ROUGH_TOLERANCE
        cdef bint converged = self.maximise(min(self.max_iter, max_steps))
        self.rules.tolerance = tolerance
        return converged

    cdef int begin_from_pilot(self, const double *start, int64_t given) except -1 nogil:
        """With many rows, take the first steps on a subset. Return whether that pilot converged."""
        cdef int64_t least = max(<int64_t>MIN_PILOT_ROWS, PILOT_ROWS_PER_COEFFICIENT * self.size)
        cdef double nobs = self.nobs, effective_nobs = self.effective_nobs
        if self.n < PILOT_SHARE * least or self.multistart:
            return False
        self.spacing, self.nobs = PILOT_SHARE * PC_BLOCK_ROWS, nobs / <int>PILOT_SHARE
        self.effective_nobs /= <int>PILOT_SHARE
        self.begin(start, given)
        cdef bint converged = self.maximise_roughly(10)
        self.spacing, self.nobs, self.effective_nobs = PC_BLOCK_ROWS, nobs, effective_nobs
        if converged:
            self.evaluate()
        return converged and isfinite(self.sums.loglik)

    cdef int begin_pinned(self, const double *start, int64_t pin, double *weights) except -1 nogil:
        """Begin from a rough fit in which row `pin` has so much weight that it is fitted exactly.

        Only a start is needed, so a censored row is treated as exact at its `y`, which costs less.
        In a weighted basis the pin is one of the row's observations, as it would be among repeats.
        """
        cdef const double *low = self.model.response.low
        cdef const double *own = self.model.response.variance_weights
        cdef const double *frequencies = self.model.response.frequencies
        cdef double weight = weights[pin], factor = 100 * self.nobs
        if frequencies and self.basis_weights:
            factor /= frequencies[pin]
        weights[pin], self.model.response.variance_weights = factor * weight, weights
        self.model.response.low = NULL
        self.begin(start, self.firsts[1])
        self.maximise_roughly(PINNED_STEPS)
        self.model.response.low = low
        weights[pin], self.model.response.variance_weights = weight, own
        return self.begin(self.point, self.firsts[1])

    cdef int maximise_with_barrier(self) except -1 nogil:
        """Reach a maximum on the edge of the link's domain, by a shrinking logarithmic barrier."""
        cdef bint converged = False
        self.model.barrier = 1
        self.begin(self.start, self.firsts[1])
        for _ in range(9):
            self.model.barrier *= 0.1
            self.evaluate()
            converged = self.maximise(self.max_iter)
            if self.n_iter > self.max_iter:
                break
        self.model.barrier = 0
        self.evaluate()
        return converged and isfinite(self.sums.loglik)

    cdef int climb(self, Peak *best) except -1 nogil:
        """Maximise from the point last evaluated, and keep the result if it is the best so far."""
        cdef bint converged
        cdef double margin
        self.n_iter = 0
        if not isfinite(self.sums.loglik):
            return 0
        if self.rules.steps_before_barrier:
            converged = self.maximise(min(self.rules.steps_before_barrier, self.max_iter))
            converged = converged or self.maximise_with_barrier()
        else:
            converged = self.maximise(self.max_iter)
        margin = 1e-10 * (fabs(self.sums.loglik) + self.effective_nobs)
        margin += 8 * sqrt(self.rounding_error())
        if converged and not best.converged:
            margin = -margin if self.multistart else -INFINITY
        if not self.sums.loglik <= best.loglik + margin:
            best.loglik, best.n_iter, best.converged = self.sums.loglik, self.n_iter, converged
            memcpy(best.point, self.point, self.size * sizeof(double))
        return 0

    cdef Peak *clear(self, char *place) noexcept nogil:
        cdef Peak *peak = <Peak *>place
        cdef double *point = peak.point
        cdef int64_t j
        peak.loglik, peak.n_iter, peak.suspicion, peak.converged = NAN, 0, 0, False
        for j in range(self.size):
            point[j] = NAN
        return peak

    cdef bint is_skipped(self, const double *start) noexcept nogil:
        return self.firsts[1] and not isfinite(start[0])

    cdef int find_peak(
        self, const double *starts, int64_t count, int64_t width, Screen screen, Peak *best
    ) except -1 nogil:
        """Climb from `count` starts, and screen the best peak. The solver is left at that peak."""
        cdef int64_t i
        for i in range(count):
            if self.is_skipped(starts + i * width) or best.converged and not self.multistart:
                continue
            if not self.begin_from_pilot(starts + i * width, width):
                self.begin(starts + i * width, width)
            self.climb(best)
        if not best.converged:
            best.suspicion = INFINITY
            return 0
        if memcmp(self.point, best.point, self.size * sizeof(double)):
            memcpy(self.point, best.point, self.size * sizeof(double))
            self.evaluate()
        self.find_coefficients()
        best.suspicion = screen.suspicion(self)
        return 0

    cdef int is_firm(self) except -1 nogil:
        cdef double first = sqrt(max(self.sums.curvatures[0], self.nobs))
        cdef double second = sqrt(max(self.sums.curvatures[1], self.nobs))
        if self.rules.has_units or self.nobs > MAX_FIRM_NOBS:
            return False
        return self.variance_along(first, second) < MAX_FLATNESS

    def first_peak(self, y, starts, Screen screen not None, bint multistart, bint may_run_off):
        """Fit one response from the rows of `starts`, as `fit` does, and say what is in doubt.

        Whether the peak is firm is judged only if the fit `may_run_off` to a limit.
        """
        cdef FirstPeak found = FirstPeak.__new__(FirstPeak)
        cdef cnp.ndarray given = as_doubles(starts)
        cdef cnp.npy_intp size = self.size, width = given.shape[given.ndim - 1]
        cdef int64_t count = cnp.PyArray_MultiplyList(given.shape, given.ndim - 1)
        cdef const double *first = data_of(given, count * width)
        found.peaks, found.screen = empty_peaks(1, size), screen
        found.point = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
        cdef Peak *best = self.clear(<char *>cnp.PyArray_DATA(found.peaks))
        self.multistart = multistart
        self.observe(data_of(y, self.n))
        with nogil:
            self.find_peak(first, count, width, screen, best)
            found.pooled_suspicion = screen.pooled_suspicion(self, best.suspicion)
            found.is_firm = may_run_off and best.converged and self.is_firm()
        found.loglik, found.n_iter = best.loglik, best.n_iter
        found.suspicion, found.converged = best.suspicion, best.converged
        memcpy(data_of(found.point, size), best.point, size * sizeof(double))
        return found

    def fit(self, y, starts, Screen screen not None, bint multistart):
        """The highest peak found for each response in the rows of `y`.

        `starts` has a set of starts for each response, or one set for all. Unless `multistart` is
        true, the first climb that converges is taken. If none does, the suspicion is infinite.
        """
        cdef cnp.ndarray given = as_doubles(starts), peaks = empty_peaks(len(y), self.size)
        cdef int64_t row, count = len(y), n_starts = given.shape[1], width = given.shape[2]
        cdef int64_t sets = count if len(given) > 1 else 1, size = cnp.PyArray_ITEMSIZE(peaks)
        cdef const double *responses = data_of(y, count * self.n)
        cdef const double *first = data_of(given, sets * n_starts * width)
        cdef char *out = <char *>cnp.PyArray_DATA(peaks)
        self.multistart = multistart
        with nogil:
            for row in range(count):
                self.observe(responses + row * self.n)
                self.find_peak(
                    first + row % sets * n_starts * width, n_starts, width, screen,
                    self.clear(out + row * size)
                )
        return peaks

    cdef bint is_near_limit(self) noexcept nogil:
        """Whether the point last evaluated is near a perfect fit, or an edge of its link."""
        cdef double[PC_BLOCK_ROWS] values
        cdef double least = INFINITY, most = 0
        cdef int64_t i, rows, start = 0
        while self.rules.has_units and start < self.n:
            rows = min(<int64_t>PC_BLOCK_ROWS, self.n - start)
            self.predict(0, start, rows, values)
            for i in range(rows):
                least, most = min(least, values[i]), max(most, values[i])
            start += rows
        cdef double precision = self.sums.curvatures[0] * (least * least if most else 1)
        return least < LEAST_SHARE * most or precision * LEAST_SHARE**2 > self.nobs

    def standard_errors(self, y, points, to_params, bint is_expected):
        """The coefficients' standard errors for each response in the rows of `y`, at its point.

        `to_params` maps the stored columns' coefficients to the design's. The information is the
        observed one, or for complete IG rows the expected one if that `is_expected`. The errors are
        NaN for a fit that is, or may be, at a limit.
        """
        cdef int64_t j, row, count = len(y), width = len(to_params), k = self.size
        cdef cnp.ndarray found = empty((count, width)), matrix = as_doubles(to_params)
        cdef const double *responses = data_of(y, count * self.n)
        cdef const double *given = data_of(points, count * k)
        cdef const double *rows = data_of(matrix, width * k)
        cdef double *errors = data_of(found, count * width)
        cdef pc_checkpoints checks = pc_checkpoints(checkpoint, &self.work)
        self.model.is_expected = is_expected
        with nogil:
            for row in range(count):
                self.observe(responses + row * self.n)
                memcpy(self.point, given + row * k, k * sizeof(double))
                self.evaluate()
                if (
                    isfinite(self.sums.loglik)
                    and not self.is_near_limit()
                    and (self.rules.has_units or self.is_firm())
                    and pigcore__cholesky(k, self.sums.information, 0, self.exact, &checks)
                ):
                    pigcore__inverse_norms(k, self.exact, width, rows, self.step, errors, &checks)
                else:
                    for j in range(width):
                        errors[j] = NAN
                errors += width
        self.model.is_expected = False
        return found

    cdef bint is_same_peak(self, Peak *peak, Peak *other) noexcept nogil:
        cdef const double *point = peak.point
        cdef const double *known = other.point
        cdef double unit = self.length(known, 0) if self.rules.has_units else 1
        cdef int64_t j
        for j in range(self.size):
            if fabs(point[j] - known[j]) > 1e-2 * (unit if j < self.firsts[1] else 1):
                return False
        return fabs(peak.loglik - other.loglik) <= 1e-4

    cdef cnp.ndarray own_weights(self):
        """A copy of the variance weights, in which a row can be pinned."""
        cdef const double *given = self.model.response.variance_weights
        cdef cnp.npy_intp i, n = self.n
        cdef cnp.ndarray copy = cnp.PyArray_EMPTY(1, &n, cnp.NPY_DOUBLE, 0)
        cdef double *weights = <double *>cnp.PyArray_DATA(copy)
        for i in range(n):
            weights[i] = given[i] if given else 1
        return copy

    cdef int returns_from_pins(
        self, Peak *known, RowScreen screen, int64_t count, double *weights, char *space
    ) except -1 nogil:
        """Whether climbs that pin the `count` most suspect rows all return to the `known` peak."""
        cdef Peak *trial
        cdef int64_t pin
        for _ in range(count):
            pin = screen.take_suspect()
            if pin < 0:
                break
            trial = self.clear(space)
            self.begin_pinned(known.point, pin, weights)
            self.climb(trial)
            if trial.loglik == trial.loglik and not self.is_same_peak(trial, known):
                return False
        return True

    def probe(self, y, cnp.ndarray peaks, RowScreen screen not None, int64_t count, double grave):
        """For each response in the rows of `y`, whether a quick probe clears its peak of doubt.

        It does if the suspect rows are all deep. Otherwise, for a suspicion below `grave`, it pins
        up to `count` of them, as `climb_from_each` would, and all must lead back to that peak.
        """
        cdef cnp.npy_intp row, n_responses = len(peaks)
        cdef cnp.ndarray copy = self.own_weights(), trials = empty_peaks(1, self.size)
        cdef cnp.ndarray found = cnp.PyArray_ZEROS(1, &n_responses, cnp.NPY_BOOL, 0)
        if peaks.dtype is not trials.dtype:
            raise TypeError("The peaks must be this solver's.")
        cdef const double *responses = data_of(y, n_responses * self.n)
        cdef double *weights = data_of(copy, self.n)
        cdef char *passes = <char *>cnp.PyArray_DATA(found)
        cdef char *space = <char *>cnp.PyArray_DATA(trials)
        cdef Peak *known
        self.multistart = True
        with nogil:
            for row in range(n_responses):
                known = <Peak *>cnp.PyArray_GETPTR1(peaks, row)
                if not isfinite(known.suspicion):
                    continue
                self.observe(responses + row * self.n)
                memcpy(self.point, known.point, self.size * sizeof(double))
                self.find_coefficients()
                screen.suspicion(self)
                passes[row] = screen.are_suspects_deep(self) or (
                    known.suspicion < grave
                    and self.returns_from_pins(known, screen, count, weights, space)
                )
        return found

    def climb_from_each(self, y, starts, const int64_t[:, ::1] pins):
        """A peak for each response in the rows of `y`, from each of its `starts`.

        `pins` has an entry for each start: the observation that `begin_pinned` first fits exactly,
        or -1 for none.
        """
        cdef int64_t row, i, count = pins.shape[0], n_starts = pins.shape[1]
        cdef cnp.ndarray given = as_doubles(starts), copy = self.own_weights()
        cdef cnp.ndarray peaks = empty_peaks((count, n_starts), self.size)
        cdef int64_t width = given.shape[2], size = cnp.PyArray_ITEMSIZE(peaks)
        cdef const double *responses = data_of(y, count * self.n)
        cdef const double *first = data_of(given, count * n_starts * width)
        cdef const double *start
        cdef double *weights = data_of(copy, self.n)
        cdef char *out = <char *>cnp.PyArray_DATA(peaks)
        cdef Peak *peak
        self.multistart = True
        with nogil:
            for row in range(count):
                self.observe(responses + row * self.n)
                for i in range(n_starts):
                    start = first + (row * n_starts + i) * width
                    peak = self.clear(out + (row * n_starts + i) * size)
                    if self.is_skipped(start):
                        continue
                    if pins[row, i] >= 0:
                        self.begin_pinned(start, pins[row, i], weights)
                    else:
                        self.begin(start, width)
                    self.climb(peak)
        return peaks
