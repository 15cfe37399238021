"""The fiducial pivots of a batch of IG samples, which are drawn straight into their arrays."""

from pigcore._kernels.runtime.threads import run_blocks

cimport cython
from libc.stdint cimport int64_t

from pigcore._kernels.ig.procedures cimport pc_ig_summary
from pigcore._kernels.runtime.calls cimport Options, pc_call

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "ig/ig_procedures.h" nogil:
    enum: PC_DEFAULT_PIVOTS, PC_PIVOT_RUN

    void pigcore__ig_pivots(
        const pc_call *, int64_t row, int64_t run, const pc_ig_summary *, double *mu, double *lam
    )

DEFAULT_PIVOTS = PC_DEFAULT_PIVOTS


@cython.final
cdef class Draws:
    """The runs of all the samples, numbered in order. Threads call it on their share of them."""

    cdef Options options
    cdef const double[:, ::1] summaries
    cdef double[:, ::1] mu, lam
    cdef int64_t runs_per_row

    def __call__(self, runs):
        cdef int64_t number, row, start = runs.start, stop = runs.stop
        with nogil:
            for number in range(start, stop):
                row = number // self.runs_per_row
                pigcore__ig_pivots(
                    &self.options.call, row, number % self.runs_per_row,
                    <const pc_ig_summary *>&self.summaries[row, 0], &self.mu[row, 0],
                    &self.lam[row, 0],
                )


def draw_pivots(summaries, mu, lam, *, Options options not None, int threads):
    """Fill a row of `mu` and of `lam` for each row of `summaries`, which is (n, mean, cv2)."""
    cdef Draws draws = Draws.__new__(Draws)
    cdef int64_t count = options.call.options.n_resamples
    draws.options, draws.summaries, draws.mu, draws.lam = options, summaries, mu, lam
    draws.runs_per_row = (count - 1) // PC_PIVOT_RUN + 1
    size = 32 * PC_PIVOT_RUN // min(count + 32, <int>PC_PIVOT_RUN)
    run_blocks(draws, len(summaries) * draws.runs_per_row, size, threads)
