"""IG statistics, estimates, exact intervals and tests, and bootstrap quantiles."""

from libc.math cimport INFINITY, M_PI, NAN, hypot, isinf, log, sqrt
from libc.stdint cimport int64_t, uint64_t

from pigcore._kernels.distributions.laws cimport pc_stream, pc_stream_open
from pigcore._kernels.runtime.batches cimport Row, row_kernel
from pigcore._kernels.runtime.interrupt cimport checkpoint

import numpy as np

include "pigcore/_kernels/runtime/follow_isa.pxi"


cdef extern from "ig/ig_resampling.h" nogil:
    ctypedef struct pc_ig_moments:
        pass

    void pc_ig_draw_means(pc_stream *stream, int64_t count, double n, double cv2, double *means)
    void pc_ig_draw_lams(pc_stream *stream, int64_t count, double n, double *lams)
    void pc_ig_studentize(int64_t count, double *means, const double *lams)
    void pc_ig_start_moments(int64_t count, double cv2, pc_ig_moments *sums)
    void pc_ig_add_moments(pc_stream *stream, int64_t values, pc_ig_moments *sums)
    void pc_ig_finish_moments(const pc_ig_moments *sums, double *means, double *lams)


# What a bootstrap draws, as flags.
cpdef enum Draws:
    MEAN = 1
    LAM = 2
    STUDENTIZED = 4
    MOMENTS = 8


cdef int summarise_row(Row *row, double *out) except -1 nogil:
    """(sample, whether to take the mean log)"""
    cdef pc_ig_statistics found
    pc_ig_summarise(row.samples, &found)
    out[0], out[1], out[2] = row.samples.n, found.mean, found.lam
    out[3], out[4] = found.cv2, found.moment_cv2
    out[5] = pc_mean_log(row.samples) if row.arguments[0] else NAN
    return 0


cdef int summary_row(Row *row, double *out) except -1 nogil:
    """(n, mean, v)"""
    out[0], out[1] = row.arguments[0], row.arguments[1]
    out[2], out[3] = 1 / row.arguments[2], row.arguments[1] * row.arguments[2]
    return 0


cdef struct FitArguments:
    double by_moments, n, mean, lam, cv2, moment_cv2, mean_log


cdef int fit_row(Row *row, double *out) except -1 nogil:
    cdef const FitArguments *x = <const FitArguments *>row.arguments
    cdef double cv2 = x.moment_cv2 if x.by_moments else x.cv2
    cdef double lam = x.mean / cv2 if x.by_moments else x.lam, log_lam = log(lam)
    if isinf(log_lam):  # lam can leave the range of doubles while its logarithm does not
        log_lam = log(x.mean) - log(cv2)
    out[0], out[1] = lam, x.mean * sqrt(cv2 / x.n)
    out[2] = lam * sqrt((2 + 6 * cv2 if x.by_moments else 2) / x.n)
    out[3] = log_lam - log(2 * M_PI) - 3 * x.mean_log - (x.cv2 / cv2 if x.by_moments else 1)
    out[3] *= x.n / 2
    return 0


cdef void quadratic_interval(double m, double c0, double c1, double c2, double *out) noexcept nogil:
    cdef double square = c1 + c0 + c2 - c0 * c2
    cdef double r = 1 + 0.5 * c1 + hypot(0.5 * c1, 0 if square < 0 else sqrt(square))
    out[0] = 0 if c0 >= 1 else m * ((1 - c0) / r)
    out[1] = INFINITY if c2 >= 1 else m * (r / (1 - c2))


cdef int interval_row(Row *row, double *out) except -1 nogil:
    """(m, c0, c1, c2), as in `ig._exact.interval`"""
    quadratic_interval(row.arguments[0], row.arguments[1], row.arguments[2], row.arguments[3], out)
    return 0


cdef int scale_row(Row *row, double *out) except -1 nogil:
    """(estimate, low, high): ends given as multiples of the estimate. They may overflow."""
    out[0], out[1] = row.arguments[0] * row.arguments[1], row.arguments[0] * row.arguments[2]
    return 0


cdef int mean_test_row(Row *row, double *out) except -1 nogil:
    """(df, mean, cv2, null mean)"""
    cdef double error = (row.arguments[1] - row.arguments[3]) / row.arguments[3]
    out[0] = row.arguments[0] * (error * error) / row.arguments[2]
    return 0


cdef struct Group:
    double n, mean, cv2


cdef int reciprocals_row(Row *row, double *out) except -1 nogil:
    """(n, mean, cv2) for each group: the analysis of reciprocals, in a form that cannot cancel."""
    cdef const Group *groups = <const Group *>row.arguments
    cdef int64_t k, count = row.n_arguments // 3
    cdef double total = 0, grand = 0, between = 0, within = 0, error
    cdef double unit = INFINITY  # With the least mean as the unit, no reciprocal overflows.
    for k in range(count):
        total, unit = total + groups[k].n, min(unit, groups[k].mean)
    for k in range(count):
        grand += groups[k].n / total * groups[k].mean
    for k in range(count):
        error = (groups[k].mean - grand) / grand
        between += groups[k].n * (error * error) * (unit / groups[k].mean)
        within += groups[k].n * groups[k].cv2 * (unit / groups[k].mean)
    out[0], out[1] = (between / (count - 1)) / (within / (total - count)), total - count
    return 0


summarise = row_kernel(summarise_row, "n:int mean lam cv2 moment_cv2 mean_log", 1)
expand_summary = row_kernel(summary_row, "n:int mean lam cv2", 1)
complete_fit = row_kernel(fit_row, "lam mu_se lam_se loglik", 1)
solve_interval = row_kernel(interval_row, "low high", 1)
scale_ends = row_kernel(scale_row, "low high", 1)
mean_statistic = row_kernel(mean_test_row, "statistic", 1)
analysis_of_reciprocals = row_kernel(reciprocals_row, "statistic df:int", 1)


cdef int draw_moments(
    pc_stream *stream, int64_t count, int64_t n, double cv2, double *means, double *lams,
    int64_t *work
) except -1 nogil:
    cdef pc_ig_moments sums
    cdef int64_t values, left = n
    pc_ig_start_moments(count, cv2, &sums)
    while left:
        values = min(left, 1024)
        pc_ig_add_moments(stream, values, &sums)
        checkpoint(work, values * count)
        left -= values
    pc_ig_finish_moments(&sums, means, lams)
    return 0


def bootstrap(
    int draws, const int64_t[::1] sizes, const double[::1] cv2s, const uint64_t[::1] key,
    int64_t first_row, int64_t total, int64_t lower, int64_t upper, double[:, :, ::1] out
):
    """Two order statistics of `total` replicates: ``out[row, 0]`` for mu, ``out[row, 1]`` for lam.

    A replicate is relative to the estimate. Each parameter has a stream of its own, so that asking
    for the other as well changes nothing.
    """
    cdef double[:, ::1] space = np.empty((4, pc_order_workspace_size(total)))
    cdef double[:, ::1] values = np.empty((2, PC_MAX_DRAWS))
    cdef double *means = &values[0, 0]
    cdef double *lams = &values[1, 0]
    cdef pc_order_statistic orders[4]
    cdef pc_stream streams[2]
    cdef int64_t row, k, count, left, work = 0
    cdef int64_t first = 0 if draws & MEAN else 2, stop = 4 if draws & LAM else 2
    with nogil:
        for row in range(sizes.shape[0]):
            for k in range(2):
                pc_stream_open(&streams[k], &key[0], first_row + row, k)
            for k in range(first, stop):
                pc_order_start(&orders[k], upper if k % 2 else lower, total, &space[k, 0])
            left = total
            while left:
                count = min(left, <int64_t>PC_MAX_DRAWS)
                if draws & MOMENTS:
                    draw_moments(streams, count, sizes[row], cv2s[row], means, lams, &work)
                else:
                    if draws & MEAN:
                        pc_ig_draw_means(&streams[0], count, sizes[row], cv2s[row], means)
                    if draws & (LAM | STUDENTIZED):
                        pc_ig_draw_lams(&streams[1], count, sizes[row], lams)
                    if draws & STUDENTIZED:
                        pc_ig_studentize(count, means, lams)
                for k in range(first, stop):
                    pc_order_add(&orders[k], count, means if k < 2 else lams)
                checkpoint(&work, count)
                left -= count
            for k in range(first, stop):
                out[row, k // 2, k % 2] = pc_order_finish(&orders[k])
