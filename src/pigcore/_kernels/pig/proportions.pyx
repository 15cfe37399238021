"""The batch kernels of the C procedures on PIG samples: fits, tests and intervals.

A row of a batch may have several samples, one for each group. eta is the mean, eta_c is 1 - eta,
and phi is the precision, so theta1 = eta phi and theta2 = eta_c phi.
"""

from libc.stdint cimport int64_t

from pigcore._kernels.pig.fits cimport (
    COMMON_PHI,
    FIXED_MEAN,
    POOLED,
    SEPARATE,
    SYMMETRIC,
    Fit,
    Outcome,
    Structure,
    pc_outcome_of,
)
from pigcore._kernels.pig.solver cimport Group
from pigcore._kernels.runtime.batches cimport Block, Row, batch_kernel, entries, places, scratch
from pigcore._kernels.runtime.calls cimport pc_call
from pigcore._kernels.runtime.interrupt cimport pc_checkpoints
from pigcore._kernels.runtime.lanes cimport PC_BLOCK, pc_lane_set, pc_lanes
from pigcore._kernels.runtime.reader cimport pc_sample

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "pig/pig_procedures.h" nogil:
    ctypedef struct pc_pig_estimates:
        double theta1, theta2, eta, phi, eta_se, phi_se, nobs
        double cov[2][2]
        Outcome outcome

    ctypedef struct pc_thetas:
        double theta1, theta2

    ctypedef struct pc_ratio_test:
        double statistic, df, pvalue, converged, n_failed, is_unmodified

    ctypedef struct pc_test_receiver:
        void (*take)(
            void *, int64_t, const pc_ratio_test *, const Fit *, const Fit *
        ) noexcept nogil
        void *context
        int64_t first

    ctypedef struct pc_pig_interval:
        double low, high, n_failed, converged, multimodal, dragged, is_unmodified

    ctypedef struct pc_pig_tested_fit:
        double statistic, pvalue, n_failed, is_tied, is_off_grid
        pc_pig_estimates fit

    bint pc_is_pooled(Structure)
    Structure pc_alternative_to(Structure null)
    size_t pigcore__pig_work_size(int64_t n, int64_t count, int64_t n_pivots)
    void pigcore__pig_report(const Fit *, pc_pig_estimates *)
    int pigcore__pig_fit_sample(
        const pc_call *, const pc_sample *, double eta, pc_pig_estimates *
    ) except -1
    pc_lane_set pigcore__pig_fit_samples(
        const pc_call *, const pc_lanes *, const double *eta, pc_pig_estimates *
    )
    int pigcore__mm_step(
        const pc_sample *, double eta, const pc_checkpoints *, pc_thetas *
    ) except -1
    int pigcore__pig_test(
        const pc_call *, Structure null, const pc_sample *, int64_t count, double eta0, Group *,
        const pc_test_receiver *
    ) except -1
    pc_lane_set pigcore__pig_tests(
        const pc_call *, Structure null, const pc_lanes *, int64_t count, const double *eta0,
        const pc_test_receiver *
    )
    int pigcore__pig_interval(const pc_call *, const pc_sample *, pc_pig_interval *) except -1
    pc_lane_set pigcore__pig_intervals(const pc_call *, const pc_lanes *, pc_pig_interval *)
    int pigcore__pig_goodness_of_fit(
        const pc_call *, const pc_sample *, pc_pig_tested_fit *
    ) except -1

STRUCTURES = {
    "fixed mean": FIXED_MEAN,
    "pooled": POOLED,
    "common phi": COMMON_PHI,
    "separate": SEPARATE,
    "symmetric": SYMMETRIC,
}
OUTCOME = "loglik converged:bool n_iter:int multimodal:bool dragged:bool"


# The mean is NaN unless it is fixed.
cdef struct FitArguments:
    double mean


cdef int fit_row(Row *row) except -1 nogil:
    cdef const FitArguments *x = <const FitArguments *>row.arguments
    return pigcore__pig_fit_sample(row.call, row.samples, x.mean, <pc_pig_estimates *>row.out)


cdef pc_lane_set fit_lanes(const Block *block) noexcept nogil:
    return pigcore__pig_fit_samples(
        block.call, block.samples, block.arguments, <pc_pig_estimates *>block.out
    )


cdef struct StepArguments:
    pc_thetas start
    double eta


cdef int step_row(Row *row) except -1 nogil:
    cdef const StepArguments *given = <const StepArguments *>row.arguments
    (<pc_thetas *>row.out)[0] = given.start
    return pigcore__mm_step(row.samples, given.eta, &row.call.checkpoints, <pc_thetas *>row.out)


cdef struct TestArguments:
    double null, eta0

# The outputs of a test. In a fit by groups, the estimates and `nobs` have a value for each group,
# which is reached through `entries`.
cdef struct Test:
    pc_ratio_test test
    pc_pig_estimates null_fit, alternative_fit

# Where the tests of a row or a block go. Each takes `width` doubles.
cdef struct Destination:
    double *out
    int64_t width, n_samples
    Structure null


cdef void write_fit(
    Structure structure, const Fit *fit, int64_t count, Test *test, pc_pig_estimates *out
) noexcept nogil:
    cdef int64_t k
    if pc_is_pooled(structure):
        pigcore__pig_report(fit, out)
        return
    for k in range(count):
        entries(test, out.theta1)[k] = fit.groups[k].eta * fit.groups[k].phi
        entries(test, out.theta2)[k] = fit.groups[k].eta_c * fit.groups[k].phi
        entries(test, out.eta)[k] = fit.groups[k].eta
        entries(test, out.phi)[k] = fit.groups[k].phi
        entries(test, out.nobs)[k] = fit.groups[k].n
    out.outcome = pc_outcome_of(fit)


cdef void write_test(
    void *context, int64_t number, const pc_ratio_test *test, const Fit *null,
    const Fit *alternative
) noexcept nogil:
    cdef const Destination *to = <const Destination *>context
    cdef Test *out = <Test *>(to.out + number * to.width)
    out.test = test[0]
    write_fit(to.null, null, to.n_samples, out, &out.null_fit)
    write_fit(pc_alternative_to(to.null), alternative, to.n_samples, out, &out.alternative_fit)


cdef int test_row(Row *row) except -1 nogil:
    cdef const TestArguments *given = <const TestArguments *>row.arguments
    cdef int64_t k, n = 0, count = row.n_samples
    cdef Destination to = Destination(<double *>row.out, 0, count, <Structure><int>given.null)
    cdef pc_test_receiver receiver = pc_test_receiver(write_test, &to, 0)
    cdef size_t size = 2 * count * sizeof(Group)
    if row.call.options.n_resamples:
        for k in range(count):
            n += row.samples[k].n
        size += pigcore__pig_work_size(n, count, 0)
    cdef Group *groups = <Group *>scratch(row, size)
    row.call.options.work = groups + 2 * count
    return pigcore__pig_test(row.call, to.null, row.samples, count, given.eta0, groups, &receiver)


cdef pc_lane_set test_lanes(const Block *block) noexcept nogil:
    cdef const TestArguments *given = <const TestArguments *>block.arguments
    cdef Destination to = Destination(
        <double *>block.out, block.width, block.n_samples, <Structure><int>given.null
    )
    cdef pc_test_receiver receiver = pc_test_receiver(write_test, &to, 0)
    cdef double eta0[PC_BLOCK]
    cdef int64_t lane
    for lane in range(block.count):
        eta0[lane] = given[lane].eta0
    return pigcore__pig_tests(block.call, to.null, block.samples, block.n_samples, eta0, &receiver)


cdef int interval_row(Row *row) except -1 nogil:
    cdef int64_t n_resamples = row.call.options.n_resamples
    if n_resamples:
        row.call.options.work = scratch(row, pigcore__pig_work_size(row.samples.n, 1, n_resamples))
    return pigcore__pig_interval(row.call, row.samples, <pc_pig_interval *>row.out)


cdef pc_lane_set interval_lanes(const Block *block) noexcept nogil:
    return pigcore__pig_intervals(block.call, block.samples, <pc_pig_interval *>block.out)


# The step that the sample was rounded to, or NaN.
cdef struct RoundingArguments:
    double resolution


cdef int goodness_row(Row *row) except -1 nogil:
    row.call.options.resolution = (<const RoundingArguments *>row.arguments).resolution
    row.call.options.work = scratch(row, pigcore__pig_work_size(row.samples.n, 1, 0))
    return pigcore__pig_goodness_of_fit(row.call, row.samples, <pc_pig_tested_fit *>row.out)


cdef str fit_outputs(Structure structure, str prefix):
    cdef str own = "theta1[samples] theta2[samples] eta[samples] phi[samples] nobs[samples]:int"
    if pc_is_pooled(structure):
        own = "theta1 theta2 eta phi eta_se phi_se cov nobs:int"
    return " ".join([prefix + output for output in f"{own} {OUTCOME}".split()])


cdef object test_kernel(Structure null):
    outputs = (
        "statistic pvalue converged:bool n_failed:int is_unmodified:bool",
        fit_outputs(null, "null_fit."),
        fit_outputs(pc_alternative_to(null), "alternative_fit."),
    )
    return batch_kernel((<Test *>places())[0], " ".join(outputs), test_row, 8, test_lanes)


fit = batch_kernel(
    (<pc_pig_estimates *>places())[0], fit_outputs(POOLED, ""), fit_row, 4, fit_lanes
)
mm_step = batch_kernel((<pc_thetas *>places())[0], "theta1 theta2", step_row, 1)
interval = batch_kernel(
    (<pc_pig_interval *>places())[0],
    "low high n_failed:int converged:bool multimodal:bool dragged:bool is_unmodified:bool",
    interval_row,
    12,
    interval_lanes,
)
goodness_of_fit = batch_kernel(
    (<pc_pig_tested_fit *>places())[0],
    "statistic pvalue n_failed:int is_tied:bool is_off_grid:bool " + fit_outputs(POOLED, "fit."),
    goodness_row,
    8,
)
#: The test of each null structure, whose code in `STRUCTURES` is its first number.
TESTS = {name: test_kernel(STRUCTURES[name]) for name in ("fixed mean", "pooled", "common phi")}
