"""Maximum-likelihood fits of the shifted, or three-parameter, IG law."""

from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.string cimport memset

from pigcore._kernels.lifetimes.families cimport pc_log_sample
from pigcore._kernels.runtime.batches cimport Row, batch_kernel, places, scratch
from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.reader cimport pigcore__gather

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "lifetimes/ig_shifted.h" nogil:
    ctypedef struct pc_shifted_fit:
        double shift, mu, lam, loglik, mean, sd, shift_se, mu_se, lam_se, lam_on_shift
        double boundary, is_unbounded, dragged

    int pigcore__fit_shifted(pc_log_sample *sample, pc_shifted_fit *fit) except -1


cdef struct ShiftedFit:
    pc_shifted_fit fit
    double nobs


cdef int fit_row(Row *row) except -1 nogil:
    cdef ShiftedFit *out = <ShiftedFit *>row.out
    cdef pc_log_sample sample
    cdef int64_t k, position = 0
    memset(&sample, 0, sizeof(sample))
    sample.n, sample.checkpoint = row.samples.n, checkpoint
    sample.y = <double *>scratch(row, sample.n * sizeof(double))
    pigcore__gather(row.samples, &position, sample.n, sample.y)
    pigcore__fit_shifted(&sample, &out.fit)
    out.nobs = sample.n
    if out.fit.is_unbounded:
        for k in range(<int64_t>(sizeof(pc_shifted_fit) // sizeof(double))):
            (<double *>&out.fit)[k] = NAN
        out.nobs, out.fit.is_unbounded = 0, True
        out.fit.boundary = out.fit.dragged = False
    return 0


fit = batch_kernel(
    (<ShiftedFit *>places())[0],
    "nobs:int shift mu lam loglik mean sd shift_se mu_se lam_se lam_on_shift boundary:bool "
    "is_unbounded:bool dragged:bool",
    fit_row,
    16,
)
