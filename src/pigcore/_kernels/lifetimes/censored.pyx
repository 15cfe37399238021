"""Fits and profile intervals for censored samples, each given as its lower and upper bounds."""

from libc.math cimport NAN, exp, fabs, log
from libc.stdint cimport int64_t

from pigcore._kernels.lifetimes.families cimport pc_fit, pc_law, write_fit
from pigcore._kernels.runtime.batches cimport Row, row_kernel, scratch
from pigcore._kernels.runtime.interrupt cimport checkpoint, pc_checkpoints
from pigcore._kernels.runtime.samples cimport pc_gather, pc_is_packed

from pigcore._kernels.lifetimes.families import FIT_OUTPUTS

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "lifetimes/censored.h" nogil:
    ctypedef enum pc_obstacle:
        PC_HAS_MAXIMUM, PC_NO_FAILURE, PC_ALL_LEFT, PC_COMMON_POINT, PC_NO_TREND, PC_BEYOND_UPPER

    ctypedef enum pc_target:
        PC_NOTHING, PC_QUANTILE, PC_MEAN, PC_LAM

    ctypedef struct pc_censored:
        double unit, sum_of_logs
        pc_checkpoints checkpoints

    ctypedef struct pc_constraint:
        pc_target target
        double p, y

    ctypedef struct pc_peak:
        pass

    pc_obstacle pc_read_censored(
        pc_law family, int64_t n, const double *low, const double *high, double upper, double *work,
        pc_censored *sample
    )
    pc_peak pc_maximise_censored(
        pc_law family, pc_censored *sample, const pc_constraint *constraint, const pc_peak *peak
    )
    void pc_describe_peak(pc_censored *sample, const pc_peak *peak, pc_fit *fit, double *root)
    void pc_profile_interval(
        pc_law family, pc_censored *sample, pc_target target, double p, const double *roots,
        double *found
    )

OBSTACLES = {
    PC_NO_FAILURE: "no failure",
    PC_ALL_LEFT: "all left",
    PC_COMMON_POINT: "common point",
    PC_NO_TREND: "no trend",
    PC_BEYOND_UPPER: "beyond upper",
}
TARGET_CODES = {"quantile": PC_QUANTILE, "mu": PC_MEAN, "lam": PC_LAM}


cdef int read(Row *row, pc_censored *sample, double *out, int64_t count) except -1 nogil:
    """Write the obstacle as the last of `count` outputs, and return it."""
    cdef int64_t k, position, n = row.samples.n
    cdef double *work = <double *>scratch(row, 6 * n * sizeof(double))
    cdef const double *bounds[2]
    for k in range(2):
        bounds[k], position = <const double *>row.samples[k].data, 0
        if not pc_is_packed(row.samples + k):
            pc_gather(row.samples + k, &position, n, work + (4 + k) * n)
            bounds[k] = work + (4 + k) * n
    sample.checkpoints.check, sample.checkpoints.work = checkpoint, &row.work
    for k in range(count):
        out[k] = NAN
    out[count - 1] = <int>pc_read_censored(
        <pc_law><int>row.arguments[0], n, bounds[0], bounds[1], row.arguments[1], work, sample
    )
    return <int>out[count - 1]


# The C code only notes that Ctrl-C stopped it. The exception is already set.
cdef extern from *:
    """#define pc_stopped(sample) (-(sample)->stopped)"""
    int pc_stopped(pc_censored *sample) except -1 nogil


cdef int fit_row(Row *row, double *out) except -1 nogil:
    """(low, high, family, upper)"""
    cdef pc_law family = <pc_law><int>row.arguments[0]
    cdef pc_constraint free = pc_constraint(PC_NOTHING, 0, 0)
    cdef pc_censored sample
    cdef pc_fit found
    if read(row, &sample, out, 19) != PC_HAS_MAXIMUM:
        out[4], out[6], out[7], out[8] = <int>family, 0, False, False
        return 0
    cdef pc_peak peak = pc_maximise_censored(family, &sample, &free, NULL)
    pc_describe_peak(&sample, &peak, &found, out + 9)
    write_fit(&found, family, sample.unit, sample.sum_of_logs, row.samples.n, out)
    return pc_stopped(&sample)


cdef int profile_row(Row *row, double *out) except -1 nogil:
    """(low, high, family, upper, target, p, and the signed root of the deviance at each end)"""
    cdef const double *given = row.arguments
    cdef pc_censored sample
    cdef int k
    if read(row, &sample, out, 4) != PC_HAS_MAXIMUM:
        return 0
    pc_profile_interval(
        <pc_law><int>given[0], &sample, <pc_target><int>given[2], given[3], given + 4, out
    )
    for k in range(3):
        out[k] = sample.unit * exp(out[k]) if fabs(out[k]) < 700 else exp(out[k] + log(sample.unit))
    return pc_stopped(&sample)


fit = row_kernel(fit_row, f"{FIT_OUTPUTS} obstacle:int", 16)
profile = row_kernel(profile_row, "estimate low high obstacle:int", 256)
