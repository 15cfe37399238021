"""Fits and profile intervals for censored samples, each given as its lower and upper bounds."""

from libc.math cimport NAN
from libc.stdint cimport int64_t

from pigcore._kernels.lifetimes.families cimport pc_estimates, pc_law
from pigcore._kernels.runtime.batches cimport Block, Row, batch_kernel, places, scratch
from pigcore._kernels.runtime.profiles cimport (
    PC_END_FAILED,
    PC_FIT_AT_EDGE,
    PC_FIT_FAILED,
    PC_LAM,
    PC_MEAN,
    PC_NOTHING,
    PC_QUANTILE,
    PC_SURVIVAL,
    PC_UNMODIFIED,
    pc_bound_request,
    pc_bounds,
    pc_target,
)
from pigcore._kernels.runtime.interrupt cimport checkpoint, pc_checkpoints
from pigcore._kernels.runtime.lanes cimport PC_BLOCK, every_lane, pc_lane_set, pc_lanes
from pigcore._kernels.runtime.reader cimport pc_is_packed, pigcore__gather

from pigcore._kernels.lifetimes.families import ESTIMATES

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "lifetimes/censored.h" nogil:
    enum:
        PC_CENSORED_SPACE, PC_MODIFIED_SPACE

    ctypedef enum pc_obstacle:
        PC_HAS_MAXIMUM, PC_NO_FAILURE, PC_ALL_LEFT, PC_COMMON_POINT, PC_NO_TREND, PC_BEYOND_UPPER

    ctypedef struct pc_censored:
        pc_checkpoints checkpoints

    ctypedef struct pc_constraint:
        pc_target target

    ctypedef struct pc_peak:
        pass

    ctypedef struct pc_observations:
        int64_t n
        const double *low
        const double *high
        const double *counts
        const double *entry

    pc_obstacle pigcore__read_censored(
        pc_law family, const pc_observations *given, double upper, bint is_for_modified_root,
        double *work, pc_censored *sample
    )
    pc_peak pigcore__maximise_censored(
        pc_law family, pc_censored *sample, const pc_constraint *constraint, const pc_peak *near
    )
    void pigcore__report_peak(
        pc_law family, pc_censored *sample, const pc_peak *peak, pc_estimates *out
    )
    void pigcore__profile_interval(
        pc_law family, pc_censored *sample, const pc_bound_request *request, pc_bounds *out
    )
    pc_lane_set pigcore__fit_censored_lanes(
        pc_law family, const pc_lanes *bounds, pc_estimates *out
    )
    pc_lane_set pigcore__profile_lanes(
        pc_law family, const pc_lanes *bounds, const pc_bound_request *requests, pc_bounds *out
    )

OBSTACLES = {
    PC_NO_FAILURE: "no failure",
    PC_ALL_LEFT: "all left",
    PC_COMMON_POINT: "common point",
    PC_NO_TREND: "no trend",
    PC_BEYOND_UPPER: "beyond upper",
}
TARGET_CODES = {"quantile": PC_QUANTILE, "survival": PC_SURVIVAL, "mu": PC_MEAN, "lam": PC_LAM}
DOUBTS = {
    "fit failed": PC_FIT_FAILED,
    "at edge": PC_FIT_AT_EDGE,
    "end failed": PC_END_FAILED,
    "unmodified": PC_UNMODIFIED,
}


# A fit takes the first two arguments alone. `upper` is the upper end of the family's support.
cdef struct Arguments:
    double family, upper
    pc_bound_request request

cdef struct CensoredFit:
    pc_estimates estimates
    double obstacle

cdef struct Profile:
    double estimate, low, high, doubts, failures, obstacle


cdef int read(Row *row, bint is_for_modified_root, pc_censored *sample) except -1 nogil:
    """Read the row into `sample`. Return the `pc_obstacle` to a fit, or 0 if there is none.

    An obstacle is a reason why the likelihood has no maximum or cannot be fitted. The row's samples
    are the lower and the upper bounds, optionally followed by the counts and then the entry times.
    """
    cdef const Arguments *x = <const Arguments *>row.arguments
    cdef int64_t k, position, n = row.samples.n
    cdef int64_t space = <int64_t>PC_MODIFIED_SPACE if is_for_modified_root else PC_CENSORED_SPACE
    cdef double *work = <double *>scratch(row, (space + row.n_samples) * n * sizeof(double))
    cdef const double *columns[4]
    columns[2] = columns[3] = NULL
    for k in range(row.n_samples):
        columns[k], position = <const double *>row.samples[k].data, 0
        if not pc_is_packed(row.samples + k):
            pigcore__gather(row.samples + k, &position, n, work + (space + k) * n)
            columns[k] = work + (space + k) * n
    cdef pc_observations given = pc_observations(n, columns[0], columns[1], columns[2], columns[3])
    sample.checkpoints.check, sample.checkpoints.work = checkpoint, &row.work
    return pigcore__read_censored(
        <pc_law><int>x.family, &given, x.upper, is_for_modified_root, work, sample
    )


# The C code only sets a flag when Ctrl-C stops it. The Python exception is already set by then, so
# returning -1 raises it.
cdef extern from *:
    """#define pc_stopped(sample) (-(sample)->stopped)"""
    int pc_stopped(pc_censored *sample) except -1 nogil


cdef int fit_row(Row *row) except -1 nogil:
    cdef pc_law family = <pc_law><int>(<const Arguments *>row.arguments).family
    cdef pc_constraint free
    cdef pc_censored sample
    cdef CensoredFit *out = <CensoredFit *>row.out
    cdef size_t k
    out.obstacle = read(row, False, &sample)
    if out.obstacle:
        for k in range(sizeof(pc_estimates) // sizeof(double)):
            (<double *>&out.estimates)[k] = NAN
        out.estimates.law = <int>family
        out.estimates.nobs = out.estimates.converged = out.estimates.boundary = 0
        return 0
    free.target = PC_NOTHING
    cdef pc_peak peak = pigcore__maximise_censored(family, &sample, &free, NULL)
    pigcore__report_peak(family, &sample, &peak, &out.estimates)
    return pc_stopped(&sample)


cdef pc_lane_set fit_lanes(const Block *block) noexcept nogil:
    """The lanes take samples without counts or entry times."""
    cdef pc_law family = <pc_law><int>(<const Arguments *>block.arguments).family
    cdef pc_estimates[PC_BLOCK] estimates
    cdef int64_t lane
    if block.n_samples > 2:
        return every_lane()
    cdef pc_lane_set unfinished = pigcore__fit_censored_lanes(family, block.samples, estimates)
    for lane in range(block.count):
        (<CensoredFit *>block.out)[lane] = CensoredFit(estimates[lane], 0)
    return unfinished


cdef Profile as_profile(pc_bounds found) noexcept nogil:
    return Profile(found.estimate, found.ends[0], found.ends[1], found.doubts, found.failures, 0)


cdef int profile_row(Row *row) except -1 nogil:
    """Estimate a target, such as a quantile, and find its profile-likelihood interval."""
    cdef const Arguments *x = <const Arguments *>row.arguments
    cdef pc_censored sample
    cdef pc_bounds found
    cdef Profile *out = <Profile *>row.out
    out[0] = Profile(NAN, NAN, NAN, 0, 0, obstacle=read(row, x.request.is_modified != 0, &sample))
    if out.obstacle:
        return 0
    pigcore__profile_interval(<pc_law><int>x.family, &sample, &x.request, &found)
    out[0] = as_profile(found)
    return pc_stopped(&sample)


cdef pc_lane_set profile_lanes(const Block *block) noexcept nogil:
    cdef const Arguments *x = <const Arguments *>block.arguments
    cdef pc_bound_request[PC_BLOCK] requests
    cdef pc_bounds[PC_BLOCK] found
    cdef int64_t lane
    if block.n_samples > 2:
        return every_lane()
    for lane in range(block.count):
        requests[lane] = x[lane].request
    cdef pc_lane_set unfinished = pigcore__profile_lanes(
        <pc_law><int>x.family, block.samples, requests, found
    )
    for lane in range(block.count):
        (<Profile *>block.out)[lane] = as_profile(found[lane])
    return unfinished


fit = batch_kernel(
    (<CensoredFit *>places())[0], f"{ESTIMATES} obstacle:int", fit_row, 16, fit_lanes
)
profile = batch_kernel(
    (<Profile *>places())[0],
    "estimate low high doubts:int failures obstacle:int",
    profile_row,
    64,
    profile_lanes,
)
