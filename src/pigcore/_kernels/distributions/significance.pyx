"""What the tests share: the likelihood-ratio statistic, and p-values from a law or a bootstrap."""

from pigcore._kernels.runtime.threads import run_blocks

cimport cython
cimport numpy as cnp
from libc.math cimport NAN, fabs, isinf, isnan
from libc.stdint cimport int64_t

from pigcore._kernels.runtime.batches cimport Block, Row, batch_kernel, places
from pigcore._kernels.runtime.lanes cimport pc_lane_set

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "distributions/reference_laws.h" nogil:
    ctypedef struct pc_statistic_with_df:
        pass

    ctypedef struct pc_f_statistic:
        pass

    void pigcore__chi_square_sf(int64_t count, const pc_statistic_with_df *at, double *out)
    void pigcore__f_sf(int64_t count, const pc_f_statistic *at, double *out)
    void pigcore__t_cdf(int64_t count, const pc_statistic_with_df *at, double *out)


cdef struct Tail:
    double probability


cdef pc_lane_set chi_square_lanes(const Block *block) noexcept nogil:
    pigcore__chi_square_sf(
        block.count, <pc_statistic_with_df *>block.arguments, <double *>block.out
    )
    return 0


cdef pc_lane_set f_lanes(const Block *block) noexcept nogil:
    pigcore__f_sf(block.count, <pc_f_statistic *>block.arguments, <double *>block.out)
    return 0


cdef pc_lane_set t_lanes(const Block *block) noexcept nogil:
    pigcore__t_cdf(block.count, <pc_statistic_with_df *>block.arguments, <double *>block.out)
    return 0


cdef dict tail = (<Tail *>places())[0]
chi_square_sf = batch_kernel(tail, "probability", NULL, 1, chi_square_lanes)
f_sf = batch_kernel(tail, "probability", NULL, 2, f_lanes)
t_cdf = batch_kernel(tail, "probability", NULL, 2, t_lanes)


cdef struct Comparison:
    double statistic, converged


cdef int compare(Row *row) except -1 nogil:
    """The likelihood-ratio statistic: twice the difference of two maximised log-likelihoods.

    The arguments are (alternative's log-likelihood, null's log-likelihood, converged, nobs).
    Rounding can put the null's just above the alternative's, which gives 0. A larger excess shows
    that the alternative's fit is only a local maximum. That gives NaN, as does a fit that did not
    converge.
    """
    cdef double difference = row.arguments[0] - row.arguments[1]
    cdef bint converged = row.arguments[2] != 0 and difference > -max(1e-3, 1e-6 * row.arguments[3])
    (<Comparison *>row.out)[0] = Comparison(
        statistic=2 * max(difference, 0.0) if converged else NAN, converged=converged
    )
    return 0


cdef struct Resampled:
    double pvalue, n_failed


cdef int pvalue_row(Row *row) except -1 nogil:
    """The Monte Carlo p-value, (hits + 1)/(replicates that did not fail + 1).

    The arguments are (observed statistic, hits, failed replicates, replicates).
    """
    cdef double hits = row.arguments[1], failed = row.arguments[2], count = row.arguments[3]
    cdef bint tested = not isnan(row.arguments[0])
    cdef Resampled *out = <Resampled *>row.out
    out.pvalue = (hits + 1) / (count - failed + 1) if tested and failed < count else NAN
    out.n_failed = failed if tested else 0
    return 0


likelihood_ratio = batch_kernel((<Comparison *>places())[0], "statistic converged:bool", compare, 1)
cdef object pvalues = batch_kernel((<Resampled *>places())[0], "pvalue n_failed:int", pvalue_row, 1)


cdef class Tally:
    """Counts each row's hits and failed replicates, block by block. Threads take turns to count.

    A hit is a replicate whose statistic is at least the observed one, to within rounding. A failed
    replicate is NaN.
    """

    cdef cython.pymutex lock
    cdef object draw
    cdef cnp.ndarray observed, hits, failed
    cdef int64_t n_resamples

    def __call__(self, block):
        cdef int64_t i, start = block.start, row = start // self.n_resamples
        cdef cnp.npy_intp size = block.stop - start
        cdef cnp.ndarray values = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
        cdef const double *observed = <double *>cnp.PyArray_DATA(self.observed)
        cdef double *hits = <double *>cnp.PyArray_DATA(self.hits)
        cdef double *failed = <double *>cnp.PyArray_DATA(self.failed)
        cdef double value, tie
        self.draw(start, values)
        with self.lock:
            for i in range(size):
                row += start + i == (row + 1) * self.n_resamples
                value = (<double *>cnp.PyArray_DATA(values))[i]
                tie = 0 if isinf(observed[row]) else 1e-10 * fabs(observed[row])
                if isnan(value):
                    failed[row] += 1
                elif max(value, 0.0) >= observed[row] - tie:
                    hits[row] += 1


def resampled_pvalues(draw, observed, int64_t n_resamples, int64_t block_size, int threads):
    """Each row's bootstrap `pvalue` and `n_failed`, from the statistics that `draw` writes.

    See `_common.inference.resampling.bootstrap_pvalues`.
    """
    cdef Tally tally = Tally.__new__(Tally)
    tally.draw, tally.n_resamples = draw, n_resamples
    tally.observed = cnp.PyArray_FROM_OTF(observed, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    tally.hits = cnp.PyArray_ZEROS(tally.observed.ndim, tally.observed.shape, cnp.NPY_DOUBLE, 0)
    tally.failed = cnp.PyArray_NewCopy(tally.hits, cnp.NPY_CORDER)
    if draw is not None:
        run_blocks(tally, cnp.PyArray_SIZE(tally.observed) * n_resamples, block_size, threads)
    return pvalues(observed, tally.hits, tally.failed, n_resamples)
