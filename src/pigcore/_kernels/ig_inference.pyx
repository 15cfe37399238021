"""Batches of IG statistics, bootstrap quantiles and comparisons of two means: a sample a row."""

from libc.stdint cimport int64_t, uint64_t

from pigcore._kernels.interrupt cimport checkpoint
from pigcore._kernels.laws cimport pc_stream, pc_stream_open

import numpy as np

include "follow_isa.pxi"


cdef extern from "inference/ig_resampling.h" nogil:
    ctypedef struct pc_ig_moments:
        pass

    void pc_ig_draw_means(pc_stream *stream, int64_t count, double n, double cv2, double *means)
    void pc_ig_draw_lams(pc_stream *stream, int64_t count, double n, double *lams)
    void pc_ig_studentize(int64_t count, double *means, const double *lams)
    void pc_ig_start_moments(int64_t count, double cv2, pc_ig_moments *sums)
    void pc_ig_add_moments(pc_stream *stream, int64_t values, pc_ig_moments *sums)
    void pc_ig_finish_moments(const pc_ig_moments *sums, double *means, double *lams)


cdef extern from "inference/ig_comparison.h" nogil:
    ctypedef struct pc_pivot:
        pass

    ctypedef struct pc_contrast_law:
        double below, above

    void pc_contrast_tails(const pc_pivot *pair, int difference, double value, pc_contrast_law *law)
    double pc_contrast_quantile(
        const pc_pivot *pair, int difference, double below, double guess, double width
    )
    void pc_contrast_draw(
        pc_stream *stream, int64_t count, const pc_pivot *pair, int difference, double null,
        double *lower, double *upper, double *hits
    )
    double pc_modified_root(const double *n, const double *cv2, double log_ratio)
    double pc_modified_root_inverse(const double *n, const double *cv2, double z)


# What a bootstrap draws, as flags.
cpdef enum Draws:
    MEAN = 1
    LAM = 2
    STUDENTIZED = 4
    MOMENTS = 8


def summarise(const double[:, ::1] x, const int64_t[::1] sizes, bint logs, double[:, :] out):
    """Each row's mean, lam, cv2 and moment_cv2, then its mean log if `logs`."""
    cdef pc_ig_statistics found
    cdef int64_t row
    with nogil:
        for row in range(x.shape[0]):
            pc_ig_summarise(sizes[row], &x[row, 0], &found)
            out[row, 0], out[row, 1] = found.mean, found.lam
            out[row, 2], out[row, 3] = found.cv2, found.moment_cv2
            if logs:
                out[row, 4] = pc_mean_log(sizes[row], &x[row, 0])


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


def contrast_tails(
    const double[:, :, ::1] pivots, bint difference, const double[::1] nulls, double[:, ::1] out
):
    """The probabilities that both pivots are finite, with a contrast below and above the null."""
    cdef pc_contrast_law law
    cdef int64_t row
    with nogil:
        for row in range(pivots.shape[0]):
            pc_contrast_tails(<const pc_pivot *>&pivots[row, 0, 0], difference, nulls[row], &law)
            out[row, 0], out[row, 1] = law.below, law.above


def contrast_quantiles(
    const double[:, :, ::1] pivots, bint difference, const double[:, ::1] targets, double[::1] out
):
    """A row of `targets` is the probability below the quantile, a start, and its likely error."""
    cdef int64_t row
    with nogil:
        for row in range(pivots.shape[0]):
            out[row] = pc_contrast_quantile(
                <const pc_pivot *>&pivots[row, 0, 0], difference, targets[row, 0], targets[row, 1],
                targets[row, 2],
            )


def simulate_contrast(
    const double[:, :, ::1] pivots, bint difference, const double[::1] nulls,
    const uint64_t[::1] key, int64_t first_row, int64_t total, int64_t rank, double[:, ::1] ends,
    double[:, ::1] hits
):
    """The draws that are `rank` from each end, and the counts at most and at least the null."""
    cdef double[:, ::1] space = np.empty((2, pc_order_workspace_size(total)))
    cdef double[:, ::1] values = np.empty((2, PC_MAX_DRAWS))
    cdef pc_order_statistic orders[2]
    cdef pc_stream stream
    cdef int64_t row, k, count, left, work = 0
    with nogil:
        for row in range(pivots.shape[0]):
            pc_stream_open(&stream, &key[0], first_row + row, 0)
            for k in range(2):
                pc_order_start(&orders[k], total + 1 - rank if k else rank, total, &space[k, 0])
                hits[row, k] = 0
            left = total
            while left:
                count = min(left, <int64_t>PC_MAX_DRAWS)
                pc_contrast_draw(
                    &stream, count, <const pc_pivot *>&pivots[row, 0, 0], difference, nulls[row],
                    &values[0, 0], &values[1, 0], &hits[row, 0],
                )
                for k in range(2):
                    pc_order_add(&orders[k], count, &values[k, 0])
                checkpoint(&work, 2 * count)
                left -= count
            for k in range(2):
                ends[row, k] = pc_order_finish(&orders[k])


def modified_roots(
    const double[:, ::1] sizes, const double[:, ::1] cv2s, const double[::1] log_nulls, double z,
    double[:, ::1] out
):
    """The log ratios at which r* is -z and z, then r* at the null."""
    cdef int64_t row
    with nogil:
        for row in range(sizes.shape[0]):
            out[row, 0] = pc_modified_root_inverse(&sizes[row, 0], &cv2s[row, 0], -z)
            out[row, 1] = pc_modified_root_inverse(&sizes[row, 0], &cv2s[row, 0], z)
            out[row, 2] = pc_modified_root(&sizes[row, 0], &cv2s[row, 0], log_nulls[row])
