"""What the tests share: the likelihood-ratio statistic, and p-values from a law or a bootstrap."""

from pigcore._kernels.runtime.threads import run_blocks

cimport cython
cimport numpy as cnp
from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t

from pigcore._kernels.runtime.batches cimport Block, Row, batch_kernel, places
from pigcore._kernels.runtime.lanes cimport pc_lane_set

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "distributions/reference_laws.h" nogil:
    ctypedef struct pc_statistic_with_df:
        pass

    ctypedef struct pc_f_statistic:
        double df1, df2, x

    void pigcore__chi_square_sf(int64_t count, const pc_statistic_with_df *at, double *out)
    void pigcore__f_sf(int64_t count, const pc_f_statistic *at, double *out)

cdef extern from "numerics/significance.h" nogil:
    double pc_likelihood_ratio(double alternative, double null, double nobs)
    pc_f_statistic pc_equivalent_f(double statistic, double nobs, double n_means, double df)
    double pigcore__expected_gain(double nobs, double n_means, double n_precisions)
    bint pc_is_hit(double replicate, double observed)
    double pc_resampled_pvalue(double hits, double replicates)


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


cdef dict tail = (<Tail *>places())[0]
chi_square_sf = batch_kernel(tail, "probability", NULL, 1, chi_square_lanes)
f_sf = batch_kernel(tail, "probability", NULL, 2, f_lanes)


cdef struct MeansTest:
    double statistic, nobs, n_means, df


cdef int equivalent_f_row(Row *row) except -1 nogil:
    cdef const MeansTest *test = <const MeansTest *>row.arguments
    (<pc_f_statistic *>row.out)[0] = pc_equivalent_f(
        test.statistic, test.nobs, test.n_means, test.df
    )
    return 0


cdef struct ModelSize:
    double nobs, n_means, n_precisions

cdef struct Gain:
    double mean


cdef int gain_row(Row *row) except -1 nogil:
    cdef const ModelSize *size = <const ModelSize *>row.arguments
    (<Gain *>row.out).mean = pigcore__expected_gain(size.nobs, size.n_means, size.n_precisions)
    return 0


equivalent_f = batch_kernel((<pc_f_statistic *>places())[0], "df2 x", equivalent_f_row, 1)
expected_gain = batch_kernel((<Gain *>places())[0], "mean", gain_row, 1)


cdef struct Maxima:
    double alternative, null, converged, nobs

cdef struct Comparison:
    double statistic, converged


cdef int compare(Row *row) except -1 nogil:
    """The likelihood-ratio statistic of two maximised log-likelihoods, or NaN if a fit failed."""
    cdef const Maxima *given = <const Maxima *>row.arguments
    cdef double statistic = NAN
    if given.converged:
        statistic = pc_likelihood_ratio(given.alternative, given.null, given.nobs)
    (<Comparison *>row.out)[0] = Comparison(statistic=statistic, converged=not isnan(statistic))
    return 0


cdef struct Resampled:
    double pvalue, n_failed


cdef struct Counts:
    double observed, hits, n_failed, n_resamples


cdef int pvalue_row(Row *row) except -1 nogil:
    """The Monte Carlo p-value, from the replicates that did not fail."""
    cdef const Counts *x = <const Counts *>row.arguments
    cdef bint tested = not isnan(x.observed)
    cdef Resampled *out = <Resampled *>row.out
    out.pvalue = pc_resampled_pvalue(x.hits, x.n_resamples - x.n_failed) if tested else NAN
    out.n_failed = x.n_failed if tested else 0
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
        cdef double value
        self.draw(start, values)
        with self.lock:
            for i in range(size):
                row += start + i == (row + 1) * self.n_resamples
                value = (<double *>cnp.PyArray_DATA(values))[i]
                if isnan(value):
                    failed[row] += 1
                elif pc_is_hit(value, observed[row]):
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
