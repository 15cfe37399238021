"""Fits of the shifted IG law."""

from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.string cimport memset

from pigcore._kernels.lifetimes.families cimport pc_log_sample
from pigcore._kernels.runtime.batches cimport Row, row_kernel, scratch
from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.samples cimport pc_gather

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "lifetimes/ig_shifted.h" nogil:
    ctypedef struct pc_shifted_fit:
        double boundary, is_unbounded

    int pc_fit_shifted(pc_log_sample *sample, pc_shifted_fit *fit) except -1


cdef int fit_row(Row *row, double *out) except -1 nogil:
    cdef pc_shifted_fit *found = <pc_shifted_fit *>(out + 1)
    cdef pc_log_sample sample
    cdef int64_t k, position = 0
    memset(&sample, 0, sizeof(sample))
    sample.n, sample.checkpoint = row.samples.n, checkpoint
    sample.y = <double *>scratch(row, sample.n * sizeof(double))
    pc_gather(row.samples, &position, sample.n, sample.y)
    pc_fit_shifted(&sample, found)
    out[0] = sample.n
    if found.is_unbounded:
        out[0] = found.boundary = 0
        for k in range(1, 11):
            out[k] = NAN
    return 0


fit = row_kernel(
    fit_row,
    "nobs:int shift mu lam loglik mean sd shift_se mu_se lam_se lam_on_shift boundary:bool "
    "is_unbounded:bool",
    16,
)
