"""The screens by which each law judges whether a peak of its likelihood may have a rival.

A screen looks at the rows under the fit that a `Climber` has reached. It gives a *suspicion*, which
exceeds 1, or is NaN, if the fit should search for other peaks. A screen has its own work space, and
so serves one thread.

A suspicion must not depend on whether equal rows are repeated or counted. A screen that sums over
the rows has that property. One that takes the largest of the rows' scores has it only once equal
rows are merged. So it also gives a *pooled* suspicion, which is at least what merging would give.
"""

cimport numpy as cnp
from libc.math cimport NAN, log1p, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from pigcore._kernels.regression.columns cimport (
    PC_BLOCK_ROWS, data_of, empty_columns, pigcore__exp_or_log
)
from pigcore._kernels.regression.depth cimport is_deep
from pigcore._kernels.regression.ig_rows cimport (
    DevianceSums, pc_ig_deviance_sums, pc_ig_fitted_rows, pigcore__ig_deviances
)
from pigcore._kernels.regression.newton cimport PC_CAUCHIT, Climber, pc_link
from pigcore._kernels.runtime.hash_table cimport mixed, word_at
from pigcore._kernels.runtime.interrupt cimport checkpoint

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "regression/heavy_rows.h" nogil:
    double pigcore__count_heavy_rows(
        pc_link link, const double *predictors, const double *log_phis, const double *frequencies,
        int64_t n, double limit
    )

cdef enum:
    MAX_POOL_BITS = 12
    MAX_SUSPECTS = 256

#: A PIG likelihood bends clearly in a constant log(phi) if the variance of its estimate, times the
#: number of observations, is below this. It is 2 for normal data, and grows as theta shrinks.
cdef double CLEAR_VARIANCE = 10
#: The smaller theta below which a row is heavy-tailed: under a clear precision, and otherwise.
cdef double CLEAR_THETA = 0.25
cdef double UNCLEAR_THETA = 1
#: A lifetime regression is in doubt if a row has more leverage than this.
cdef double HIGH_LEVERAGE = 0.15
#: A row is suspect if its score is above this share of the threshold.
cdef double SUSPECT = 0.5
SUSPECT_SHARE = SUSPECT
#: If an IG log-likelihood falls by less than this when every mean goes to infinity, even a peak
#: that gains nothing from the suspect rows can be nearly as high as the first.
cdef double LEAST_FALL = 10


cdef class Screen:
    """The screen of a likelihood that has only one peak."""

    cdef double suspicion(self, Climber at) except? -1 nogil:
        return 0

    cdef double pooled_suspicion(self, Climber at, double suspicion) noexcept nogil:
        """The pooled form of the `suspicion` that was found last."""
        return suspicion


cdef class ProportionScreen(Screen):
    """The screen of a PIG regression, whose rival peaks come from its heavy-tailed rows.

    Such a row has a mean within 0.1 of an end, and a small theta. The suspicion is their share of
    the observations, times 11 for each coefficient of log(phi): the more coefficients there are,
    the fewer rows it takes to move one. The limits lie outside every simulated sample with a rival.
    Unless the rows are `counted`, each is taken as one observation whatever its frequency.
    """

    cdef bint counted

    def __init__(self, bint counted):
        self.counted = counted

    cdef double suspicion(self, Climber at) except? -1 nogil:
        cdef double[PC_BLOCK_ROWS] predictors, log_phis
        cdef const double *y = at.model.response.y
        cdef const double *frequencies = at.model.response.frequencies if self.counted else NULL
        cdef int64_t start = 0, rows, count = at.size - at.firsts[1]
        cdef double heavy = 0, limit = UNCLEAR_THETA
        while start < at.n and 0.03 < y[start] < 0.97:
            start += 1
        if start == at.n:
            return 0
        if count == 1 and at.model.link != PC_CAUCHIT:
            if at.nobs * at.variance_along(0, 1) < CLEAR_VARIANCE:
                limit = CLEAR_THETA
        start = 0
        while start < at.n:
            rows = min(<int64_t>PC_BLOCK_ROWS, at.n - start)
            at.predict(0, start, rows, predictors)
            at.predict(1, start, rows, log_phis)
            heavy += pigcore__count_heavy_rows(
                at.model.link, predictors, log_phis, frequencies + start if frequencies else NULL,
                rows, limit
            )
            checkpoint(&at.work, rows)
            start += rows
        return 11 * count * heavy / (at.nobs if frequencies else at.n)


cdef class RowScreen(Screen):
    """A screen that gives each row a score, and compares the largest with a threshold.

    `leverages` holds the rows' leverages, under weights that include their frequencies.
    """

    def __init__(self, leverages):
        self.n, self.kept = len(leverages), leverages
        self.leverages = self.scores = data_of(leverages, self.n)

    cdef double threshold(self, int64_t distinct_rows) noexcept nogil:
        return NAN

    cdef double largest_score(self) noexcept nogil:
        cdef double largest = 0, total = 0
        cdef int64_t i
        for i in range(self.n):
            largest, total = max(largest, self.scores[i]), total + self.scores[i]
        return largest if total == total else NAN

    cdef int are_suspects_deep(self, Climber at) except -1 nogil:
        """Whether every suspect row lies too deep in the design to have a peak of its own."""
        return False

    cdef int64_t take_suspect(self) noexcept nogil:
        """Return the suspect row with the largest score, or -1, and clear that score."""
        cdef double largest = SUSPECT * self.threshold(self.n)
        cdef int64_t i, row = -1
        for i in range(self.n):
            if self.scores[i] > largest:
                largest, row = self.scores[i], i
        if row >= 0:
            self.scores[row] = 0
        return row

    cdef double pooled_suspicion(self, Climber at, double suspicion) noexcept nogil:
        """Add up the scores in pools, chosen by a hash of the response and the score.

        Equal rows share a pool. Unequal ones that do so too can only raise its total, and by
        little, since the leverages add up to the number of columns however many rows there are.
        """
        cdef double[1 << MAX_POOL_BITS] totals
        cdef const double *y = at.model.response.y
        cdef double largest = 0
        cdef uint64_t key
        cdef int64_t i, bits = 6, occupied = 0
        if not 0 < suspicion <= 1:
            return suspicion
        while bits < MAX_POOL_BITS and 1 << bits < 4 * self.n:
            bits += 1
        memset(totals, 0, sizeof(double) << bits)
        for i in range(self.n):
            key = mixed(word_at(<const char *>(y + i))) ^ word_at(<const char *>(self.scores + i))
            totals[mixed(key) >> (64 - bits)] += self.scores[i]
        for i in range(1 << bits):
            largest, occupied = max(largest, totals[i]), occupied + (totals[i] > 0)
        return largest / self.threshold(occupied)


cdef class LeverageScreen(RowScreen):
    """The screen of a lifetime regression, in which a row's score is its leverage."""

    cdef double threshold(self, int64_t distinct_rows) noexcept nogil:
        return HIGH_LEVERAGE

    cdef double suspicion(self, Climber at) except? -1 nogil:
        return self.largest_score() / HIGH_LEVERAGE


cdef class DevianceScreen(RowScreen):
    """The screen of an IG regression, in which a row's score is its leverage times y/mu + mu/y - 2.

    `count` is the number of columns that may take part in a rival. Under a power link the leverages
    are weighted by the rows' curvatures already. Under the log link, a row whose curvature is above
    the mean has its score multiplied by the ratio of the two. `has_depth` says that
    `are_suspects_deep` applies to the model. `sums` is for the last fit screened.
    """

    cdef readonly DevianceSums sums
    cdef double *curvatures
    cdef double count
    cdef bint is_weighted, has_depth

    def __init__(self, leverages, int64_t count, bint is_weighted, bint has_depth):
        RowScreen.__init__(self, leverages)
        self.arrays, self.sums = empty_columns(2, self.n), DevianceSums.__new__(DevianceSums)
        self.scores = <double *>cnp.PyArray_GETPTR2(self.arrays, 0, 0)
        self.curvatures = <double *>cnp.PyArray_GETPTR2(self.arrays, 1, 0)
        self.count, self.is_weighted, self.has_depth = max(count, 2), is_weighted, has_depth

    cdef double threshold(self, int64_t distinct_rows) noexcept nogil:
        # With few rows for each coefficient, residuals understate how far a row is from the rest.
        cdef double threshold = min(0.15 * sqrt(distinct_rows / sqrt(2 * self.count)), 1.2)
        # Weighted leverages are a rougher guide, so they get a lower threshold.
        return threshold / 3 if self.is_weighted else threshold

    cdef double suspicion(self, Climber at) except? -1 nogil:
        cdef double[PC_BLOCK_ROWS] predictors, shapes
        cdef const double *weights = at.model.response.variance_weights
        cdef const double *frequencies = at.model.response.frequencies
        cdef pc_ig_fitted_rows rows
        cdef pc_ig_deviance_sums sums = pc_ig_deviance_sums(0, 0, 0, 0)
        cdef int64_t i, size, start = 0
        cdef double level, limit
        rows.link, rows.shape_power = at.model.link, at.model.shape_power
        at.predict(1, 0, 1, &level)
        while start < self.n:
            size = min(<int64_t>PC_BLOCK_ROWS, self.n - start)
            at.predict(0, start, size, predictors)
            rows.y, rows.predictors = at.model.response.y + start, predictors
            rows.weights = weights + start if weights else NULL
            rows.frequencies = frequencies + start if frequencies else NULL
            if at.size > at.firsts[1] + 1:  # A submodel's shapes multiply the weights.
                at.predict(1, start, size, shapes)
                for i in range(size):
                    shapes[i] = min(max(shapes[i] - level, -200), 200)
                pigcore__exp_or_log(False, size, shapes, shapes)
                for i in range(size if weights else 0):
                    shapes[i] *= weights[start + i]
                rows.weights = shapes
            pigcore__ig_deviances(&rows, size, self.scores + start, self.curvatures + start, &sums)
            checkpoint(&at.work, size)
            start += size
        self.sums.values, limit = sums, 1e308 if self.is_weighted else sums.curvature / at.nobs
        for i in range(self.n):
            self.scores[i] *= self.leverages[i] / min(self.curvatures[i], limit)
        return self.largest_score() / self.threshold(self.n)

    cdef int are_suspects_deep(self, Climber at) except -1 nogil:
        """Under the log link with a common shape, test the rows that put the last fit in doubt.

        Multiplying 1/mu by K changes a row's deviance by a (K^2 - 1) - 2 b (K - 1), where b is its
        curvature and a is b y/mu. So a row with a tiny y can gain about b^2/a, but only b^2/d if it
        has the depth d among the masses a. For k suspects with the leverage h, a depth of b k^2 h
        brings their joint score down to 1. A depth of b, that of a typical row, is always needed.
        """
        cdef const double *y = at.model.response.y
        cdef const double *weights = at.model.response.variance_weights
        cdef const double *frequencies = at.model.response.frequencies
        cdef double *masses = self.curvatures
        cdef double[MAX_SUSPECTS] needed
        cdef int64_t[MAX_SUSPECTS] rows
        cdef double ratio, curvature, least = self.threshold(self.n)
        cdef int64_t i, count = 0
        # Giving up every row would add their curvatures to the deviance.
        cdef double rise = self.sums.values.curvature / self.sums.values.deviance
        if not (self.has_depth and at.nobs / 2 * log1p(rise) > LEAST_FALL):
            return False
        for i in range(self.n):
            ratio = y[i] * self.curvatures[i] / (weights[i] if weights else 1)
            curvature = self.curvatures[i] * (frequencies[i] if frequencies else 1)
            masses[i] = curvature * ratio
            if self.scores[i] > least:
                if ratio > 1 or count == MAX_SUSPECTS:
                    return False
                rows[count], needed[count] = i, curvature
                count += 1
        for i in range(count):
            needed[i] *= max(count * count * self.leverages[rows[i]], 1)
            if not is_deep(at, masses, rows[i], needed[i]):
                return False
        return count > 0

    def row_suspicions(self, Climber at, y, points):
        """Each row's score over the threshold, for each response in `y` at its own point."""
        cdef cnp.ndarray found = cnp.PyArray_EMPTY(2, cnp.PyArray_DIMS(y), cnp.NPY_DOUBLE, 0)
        cdef int64_t i, k, count = len(y)
        cdef const double *responses = data_of(y, count * self.n)
        cdef const double *point = data_of(points, count * at.size)
        cdef double *out = data_of(found, count * self.n)
        cdef double scale = 1 / self.threshold(self.n)
        with nogil:
            for k in range(count):
                at.observe(responses + k * self.n)
                memcpy(at.point, point + k * at.size, at.size * sizeof(double))
                at.find_coefficients()
                self.suspicion(at)
                for i in range(self.n):
                    out[k * self.n + i] = scale * self.scores[i]
        return found
