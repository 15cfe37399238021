"""The batch kernels of the C procedures on one IG sample, or on several groups.

For a sample x, v = mean(1/x) - 1/mean(x) estimates 1/lam, and cv2 = mean(x) v estimates mu/lam, the
squared coefficient of variation. The tests and intervals take each sample as (n, mean, cv2).
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from pigcore._kernels.ig.procedures cimport lend_work_space, pc_ig_summary
from pigcore._kernels.runtime.batches cimport Block, Row, batch_kernel, places, results_of
from pigcore._kernels.runtime.calls cimport pc_call, pc_ends
from pigcore._kernels.runtime.lanes cimport every_lane, pc_lane_set, pc_lanes, pc_results
from pigcore._kernels.runtime.reader cimport pc_sample

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "ig/ig_statistics.h" nogil:
    ctypedef struct pc_ig_statistics:
        double n, mean, lam, cv2, moment_cv2, mu_se, lam_se, loglik

    void pigcore__ig_summarise(const pc_sample *sample, pc_ig_statistics *out)
    void pigcore__ig_fit(const pc_sample *sample, bint by_moments, pc_ig_statistics *out)
    pc_lane_set pigcore__ig_summarise_lanes(const pc_lanes *lanes, pc_results out)
    pc_lane_set pigcore__ig_fit_lanes(const pc_lanes *lanes, bint by_moments, pc_results out)

cdef extern from "ig/exact_interval.h" nogil:
    ctypedef struct pc_quadratic:
        pass

    void pigcore__solve_quadratics(int64_t count, const pc_quadratic *given, pc_ends *out)

cdef extern from "ig/ig_procedures.h" nogil:
    const double PC_MIN_CV2, PC_MAX_CV2

    ctypedef struct pc_f_test:
        double statistic, df, df_error, pvalue

    ctypedef struct pc_mean_problem:
        pass

    int pigcore__ig_intervals(const pc_call *, int64_t, const pc_ig_summary *, pc_ends *)
    int pigcore__ig_bootstrap(
        const pc_call *, int64_t row, const pc_ig_summary *, pc_ends *mu, pc_ends *lam
    ) except -1
    void pigcore__ig_prediction_intervals(
        const pc_call *, int64_t, const pc_ig_summary *, pc_ends *
    )
    void pigcore__ig_mean_tests(const pc_call *, int64_t, const pc_mean_problem *, pc_f_test *)
    int pigcore__ig_equal_means_tests(
        const pc_call *, int64_t, const pc_ig_summary *, int64_t k, pc_f_test *
    )
    void pigcore__ig_equal_lam_tests(int64_t, const pc_ig_summary *, int64_t k, pc_f_test *)

MIN_CV2, MAX_CV2 = PC_MIN_CV2, PC_MAX_CV2


cdef int summarise_row(Row *row) except -1 nogil:
    pigcore__ig_summarise(row.samples, <pc_ig_statistics *>row.out)
    return 0


cdef pc_lane_set summarise_lanes(const Block *block) noexcept nogil:
    return pigcore__ig_summarise_lanes(block.samples, results_of(block))


cdef struct FitArguments:
    double by_moments


cdef int fit_row(Row *row) except -1 nogil:
    cdef const FitArguments *x = <const FitArguments *>row.arguments
    pigcore__ig_fit(row.samples, x.by_moments != 0, <pc_ig_statistics *>row.out)
    return 0


cdef pc_lane_set fit_lanes(const Block *block) noexcept nogil:
    cdef const FitArguments *x = <const FitArguments *>block.arguments
    return pigcore__ig_fit_lanes(block.samples, x.by_moments != 0, results_of(block))


cdef struct SummaryArguments:
    double n, mean, v


cdef int summary_row(Row *row) except -1 nogil:
    """The maximum-likelihood fit from sufficient statistics."""
    cdef const SummaryArguments *x = <const SummaryArguments *>row.arguments
    cdef pc_ig_statistics *out = <pc_ig_statistics *>row.out
    out.n, out.mean = x.n, x.mean
    out.lam, out.cv2 = 1 / x.v, x.mean * x.v
    out.mu_se, out.lam_se = out.mean * sqrt(out.cv2 / out.n), out.lam * sqrt(2 / out.n)
    return 0


cdef pc_lane_set quadratic_lanes(const Block *block) noexcept nogil:
    pigcore__solve_quadratics(
        block.count, <const pc_quadratic *>block.arguments, <pc_ends *>block.out
    )
    return 0


cdef pc_lane_set interval_lanes(const Block *block) noexcept nogil:
    """A bootstrap is left to the row function, which Ctrl-C can stop."""
    if block.call.options.n_resamples:
        return every_lane()
    pigcore__ig_intervals(
        block.call, block.count, <const pc_ig_summary *>block.arguments, <pc_ends *>block.out
    )
    return 0


cdef int interval_row(Row *row) except -1 nogil:
    lend_work_space(row)
    return pigcore__ig_intervals(
        row.call, 1, <const pc_ig_summary *>row.arguments, <pc_ends *>row.out
    )


cdef struct BothIntervals:
    pc_ends mu, lam


cdef int both_row(Row *row) except -1 nogil:
    cdef BothIntervals *out = <BothIntervals *>row.out
    lend_work_space(row)
    return pigcore__ig_bootstrap(
        row.call, row.call.row, <const pc_ig_summary *>row.arguments, &out.mu, &out.lam
    )


cdef pc_lane_set prediction_lanes(const Block *block) noexcept nogil:
    pigcore__ig_prediction_intervals(
        block.call, block.count, <const pc_ig_summary *>block.arguments, <pc_ends *>block.out
    )
    return 0


cdef pc_lane_set mean_test_lanes(const Block *block) noexcept nogil:
    """The null mean follows the sample's three numbers."""
    pigcore__ig_mean_tests(
        block.call, block.count, <const pc_mean_problem *>block.arguments, <pc_f_test *>block.out
    )
    return 0


cdef inline int64_t count_groups(int64_t n_arguments) noexcept nogil:
    return n_arguments * sizeof(double) // sizeof(pc_ig_summary)


cdef pc_lane_set equal_means_lanes(const Block *block) noexcept nogil:
    """A bootstrap is left to the row function, which Ctrl-C can stop."""
    if block.call.options.n_resamples:
        return every_lane()
    pigcore__ig_equal_means_tests(
        block.call, block.count, <const pc_ig_summary *>block.arguments,
        count_groups(block.n_arguments), <pc_f_test *>block.out,
    )
    return 0


cdef int equal_means_row(Row *row) except -1 nogil:
    return pigcore__ig_equal_means_tests(
        row.call, 1, <const pc_ig_summary *>row.arguments, count_groups(row.n_arguments),
        <pc_f_test *>row.out,
    )


cdef pc_lane_set equal_lam_lanes(const Block *block) noexcept nogil:
    pigcore__ig_equal_lam_tests(
        block.count, <const pc_ig_summary *>block.arguments, count_groups(block.n_arguments),
        <pc_f_test *>block.out,
    )
    return 0


cdef dict statistics = (<pc_ig_statistics *>places())[0]
cdef dict ends = (<pc_ends *>places())[0], f_test = (<pc_f_test *>places())[0]
summarise = batch_kernel(
    statistics, "mean lam cv2 moment_cv2", summarise_row, 1, summarise_lanes, by_columns=True
)
fit_samples = batch_kernel(
    statistics, "n:int mean lam cv2 mu_se lam_se loglik", fit_row, 1, fit_lanes, by_columns=True
)
estimate = batch_kernel(statistics, "mean lam cv2 loglik", fit_row, 1, fit_lanes, by_columns=True)
fit_summary = batch_kernel(statistics, "n:int mean lam cv2 mu_se lam_se", summary_row, 1)
solve_interval = batch_kernel(ends, "low high", NULL, 1, quadratic_lanes)
confidence_interval = batch_kernel(ends, "low high", interval_row, 1, interval_lanes)
bootstrap_both = batch_kernel(
    (<BothIntervals *>places())[0], "mu.low mu.high lam.low lam.high", both_row, 1
)
prediction_interval = batch_kernel(ends, "low high", NULL, 1, prediction_lanes)
mean_test = batch_kernel(f_test, "statistic df_error:int pvalue", NULL, 2, mean_test_lanes)
equal_means_test = batch_kernel(f_test, "statistic df_error:int pvalue", NULL, 2, equal_means_lanes)
welch_test = batch_kernel(
    f_test, "statistic df_error pvalue", equal_means_row, 2, equal_means_lanes
)
equal_lam_test = batch_kernel(f_test, "statistic pvalue", NULL, 2, equal_lam_lanes)
