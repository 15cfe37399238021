"""Fits of the lifetime families, goodness-of-fit statistics, log-cumulants and their bootstraps.

A resampling function takes samples as the rows of an array. Only the first `sizes[row]` values of a
row are observations. A row of `fits` is a `pc_fit`, with the fields FIT_FIELDS.
"""

cimport numpy as cnp
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, NAN, log
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from pigcore._kernels.distributions.laws cimport pc_stream, pigcore__stream_open
from pigcore._kernels.runtime.batches cimport Block, Row, batch_kernel, places, results_of, scratch
from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.lanes cimport (
    PC_BLOCK,
    PC_MAX_LANE_SIZE,
    cache_aligned,
    every_lane,
    pc_copy_lane,
    pc_lane_set,
    pc_lanes,
    pc_results,
)
from pigcore._kernels.runtime.reader cimport pc_sample, pigcore__gather
from pigcore._kernels.runtime.samples cimport packed

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "numerics/edf.h" nogil:
    bint pigcore__is_tied(int64_t n, const double *sorted)
    bint pigcore__is_off_grid(const pc_sample *sample, double step, double *largest)

LAW_CODES = {
    "weibull": PC_WEIBULL,
    "frechet": PC_FRECHET,
    "kumaraswamy": PC_KUMARASWAMY,
    "dagum": PC_DAGUM,
    "loglogistic": PC_LOGLOGISTIC,
    "gamma": PC_GAMMA,
    "lognormal": PC_LOGNORMAL,
    "ig": PC_IG,
    "power": PC_POWER,
    "levy": PC_LEVY,
}
STATISTIC_CODES = {
    "logcumulant": PC_LOGCUMULANT,
    "hotelling": PC_HOTELLING,
    "ad": PC_AD,
    "cvm": PC_CVM,
    None: PC_NO_STATISTIC,
}
MAX_ORDER = PC_MAX_ORDER
ESTIMATES = (
    "shape slope scale log_scale law:int loglik nobs:int converged:bool boundary:bool errors"
)

cdef dict fit_places = (<pc_fit *>places())[0]
FIT_FIELDS = tuple(sorted(fit_places, key=fit_places.get))

cdef extern from *:
    enum: FIT_SIZE "(sizeof(pc_fit) / sizeof(double))"

# A fit with its goodness-of-fit statistic. `largest` is the sample's largest value, and `record` is
# the `pc_fit`, in the form that `replicate` takes.
cdef struct TestedFit:
    pc_estimates estimates
    double statistic, largest, is_tied
    double record[FIT_SIZE]

cdef struct Cumulants:
    double cumulants[PC_MAX_ORDER]


cdef struct FitArguments:
    double family, statistic, upper

# The last four fields are those of Python's `KernelForm`.
cdef struct KnownArguments:
    double statistic, law, shape, slope, scale, log_scale

cdef struct Rounding:
    double is_off_grid, largest


cdef class Workspace:
    """Work space for a sample of up to `length` values.

    With `sorts` it has room to sort the sample, and with `has_lanes` room for a block of short
    samples.
    """

    cdef pc_log_sample sample
    cdef pc_lanes lanes

    def __cinit__(self, int64_t length, bint sorts=False, bint has_lanes=False):
        cdef int64_t own = (1 + 2 * sorts) * length
        cdef int64_t block = has_lanes * PC_BLOCK * min(length, <int>PC_MAX_LANE_SIZE)
        self.sample.checkpoint = checkpoint
        self.sample.y = <double *>PyMem_Malloc((own + 2 * block + 8) * sizeof(double))
        self.sample.counts = <int64_t *>PyMem_Malloc((sorts * length + 1) * sizeof(int64_t))
        if self.sample.y == NULL or self.sample.counts == NULL:
            raise MemoryError
        self.sample.scratch = self.sample.y + length
        self.lanes.x = cache_aligned(self.sample.y + own)
        self.lanes.spare = self.lanes.x + block

    def __dealloc__(self):
        PyMem_Free(self.sample.y)
        PyMem_Free(self.sample.counts)


cdef inline bint needs_sorting(pc_statistic statistic) noexcept nogil:
    return statistic == PC_AD or statistic == PC_CVM


cdef inline bint suits_lanes(pc_law family, int64_t n) noexcept nogil:
    """Whether samples of n values are fitted a block at a time, with one in each vector lane.

    The limit is lower for Dagum, since a vector waits for its slowest lane, and Dagum's searches
    differ widely in length.
    """
    return n <= (48 if family == PC_DAGUM else <int>PC_MAX_LANE_SIZE)


cdef int sort(double *values, cnp.npy_intp n) except -1 with gil:
    cnp.PyArray_SimpleNewFromData(1, &n, cnp.NPY_DOUBLE, values).sort()
    return 0


cdef double *copy_of(Row *row, int64_t doubles) except NULL nogil:
    """Copy the row's sample to the start of a work space of `doubles` values, and return that."""
    cdef double *values = <double *>scratch(row, doubles * sizeof(double))
    cdef int64_t position = 0
    pigcore__gather(row.samples, &position, row.samples.n, values)
    return values


cdef int read_logs(
    Row *row, pc_statistic statistic, pc_log_sample *sample, TestedFit *out
) except -1 nogil:
    """Fill `sample` with log(x/unit), and set `largest` and `is_tied`.

    The unit is the sample's largest value, so that distances from Kumaraswamy's bound `upper` lose
    no digits to cancellation.
    """
    cdef bint sorts = needs_sorting(statistic)
    cdef int64_t n = row.samples.n
    memset(sample, 0, sizeof(pc_log_sample))
    sample.n, sample.checkpoint, sample.y = n, checkpoint, copy_of(row, 4 * n + 1 if sorts else n)
    if sorts:
        sample.scratch, sample.counts = sample.y + n, <int64_t *>(sample.y + 3 * n)
        sort(sample.y, n)
    out.largest = pigcore__largest(n, sample.y)
    out.is_tied = sorts and pigcore__is_tied(n, sample.y)
    pigcore__take_logs(n, sample.y, out.largest, sample.y)
    return 0


cdef int fit_and_test(Row *row, TestedFit *out) except -1 nogil:
    """Fit the family, and compute the goodness-of-fit statistic."""
    cdef const FitArguments *x = <const FitArguments *>row.arguments
    cdef pc_law family = <pc_law><int>x.family
    cdef pc_statistic statistic = <pc_statistic><int>x.statistic
    cdef pc_fit *fit = <pc_fit *>out.record
    cdef pc_log_sample sample
    read_logs(row, statistic, &sample, out)
    pigcore__take_logs(1, &x.upper, out.largest, &sample.upper)
    pigcore__describe(&sample)
    cdef double sum_of_logs = sample.n * (sample.mean + log(out.largest))
    pigcore__fit_with_statistic(family, statistic, &sample, fit, &out.statistic)
    pigcore__write_estimates(fit, family, out.largest, sum_of_logs, sample.n, &out.estimates)
    return 0


cdef int known_row(Row *row) except -1 nogil:
    cdef const KnownArguments *x = <const KnownArguments *>row.arguments
    cdef pc_statistic statistic = <pc_statistic><int>x.statistic
    cdef TestedFit *out = <TestedFit *>row.out
    cdef pc_log_sample sample
    cdef pc_known_law known
    read_logs(row, statistic, &sample, out)
    memset(&known, 0, sizeof(known))
    known.law.law, known.law.shape, known.law.slope = x.law, x.shape, x.slope
    known.law.location, known.law.converged = x.log_scale - log(out.largest), True
    if 0 < x.scale < INFINITY:  # The ratio keeps digits that the difference loses.
        pigcore__take_logs(1, &x.scale, out.largest, &known.law.location)
    known.law.upper = known.law.location  # Kumaraswamy's bound is its scale.
    (<pc_fit *>out.record)[0], out.estimates.nobs = known.law, sample.n
    pigcore__prepare_known(&known)
    return pigcore__known_statistic(statistic, &known, &sample, &out.statistic)


cdef struct RoundingArguments:
    double resolution


cdef int rounding_row(Row *row) except -1 nogil:
    cdef const RoundingArguments *x = <const RoundingArguments *>row.arguments
    cdef Rounding *out = <Rounding *>row.out
    out.is_off_grid = pigcore__is_off_grid(row.samples, x.resolution, &out.largest)
    return 0


cdef int tested_row(Row *row) except -1 nogil:
    return fit_and_test(row, <TestedFit *>row.out)


cdef int fit_row(Row *row) except -1 nogil:
    cdef TestedFit found
    fit_and_test(row, &found)
    (<pc_estimates *>row.out)[0] = found.estimates
    return 0


cdef pc_lane_set fit_block(const Block *block, pc_results out, pc_lane_fit *details) noexcept nogil:
    """Fit every sample of a block in lanes, or else return them all to the row function.

    The rows share their family and statistic, but each has its own upper bound.
    """
    cdef const FitArguments *x = <const FitArguments *>block.arguments
    cdef pc_law family = <pc_law><int>x.family
    cdef double upper[PC_BLOCK]
    cdef int64_t lane
    if needs_sorting(<pc_statistic><int>x.statistic) or not suits_lanes(family, block.samples.n):
        return every_lane()
    for lane in range(block.count if family == PC_KUMARASWAMY else 0):
        upper[lane] = x[lane].upper
    pigcore__estimate_lanes(family, block.samples, upper, out, details)
    return 0


cdef pc_lane_set fit_lanes(const Block *block) noexcept nogil:
    return fit_block(block, results_of(block), NULL)


cdef pc_lane_set tested_lanes(const Block *block) noexcept nogil:
    cdef pc_statistic statistic = <pc_statistic><int>(<FitArguments *>block.arguments).statistic
    cdef TestedFit *out = <TestedFit *>block.out
    cdef pc_estimates estimates[PC_BLOCK]
    cdef pc_lane_fit details[PC_BLOCK]
    cdef pc_log_sample sample
    cdef int64_t lane
    if fit_block(block, pc_results(&estimates[0], NULL), details):
        return every_lane()
    memset(&sample, 0, sizeof(sample))
    sample.n, sample.y = block.samples.n, block.samples.spare
    for lane in range(block.count):
        pc_copy_lane(block.samples, lane, sample.y)
        out[lane].statistic = pigcore__lane_statistic(statistic, details + lane, &sample)
        out[lane].estimates, out[lane].largest = estimates[lane], details[lane].unit
        (<pc_fit *>out[lane].record)[0], out[lane].is_tied = details[lane].fit, 0
    return 0


cdef int cumulants_row(Row *row) except -1 nogil:
    cdef double *y = copy_of(row, row.samples.n)
    cdef double first = y[0]
    cdef Cumulants *out = <Cumulants *>row.out
    pigcore__take_logs(row.samples.n, y, first, y)
    pigcore__cumulants(row.samples.n, y, out.cumulants)
    out.cumulants[0] += log(first)
    return 0


cdef pc_lane_set cumulants_lanes(const Block *block) noexcept nogil:
    pigcore__log_cumulants_lanes(block.samples, <double *>block.out)
    return 0


cdef pc_lane_set fitted_cumulants_lanes(const Block *block) noexcept nogil:
    """The arguments are the law's code, which the rows share, its shape, slope and log scale."""
    pigcore__fitted_cumulants(
        block.count, <const pc_fitted_law *>block.arguments, <double *>block.out
    )
    return 0


fit = batch_kernel(
    (<pc_estimates *>places())[0], ESTIMATES, fit_row, 2, fit_lanes, by_columns=True
)
fit_with_statistic = batch_kernel(
    (<TestedFit *>places())[0],
    f"{ESTIMATES} statistic largest is_tied:bool record",
    tested_row,
    2,
    tested_lanes,
)
known_statistic = batch_kernel(
    (<TestedFit *>places())[0], "nobs:int statistic largest is_tied:bool record", known_row, 2
)
rounding = batch_kernel((<Rounding *>places())[0], "is_off_grid:bool", rounding_row, 1)
cumulants = batch_kernel(
    (<Cumulants *>places())[0], "cumulants[parts]", cumulants_row, 1, cumulants_lanes
)
fitted_cumulants = batch_kernel(
    (<Cumulants *>places())[0], "cumulants[parts]", NULL, 1, fitted_cumulants_lanes
)


def replicate(
    family, statistic, fits, sizes, steps, int64_t length, key, int64_t n_resamples, int64_t start,
    double[::1] out, bint is_known=False
):
    """Write the statistics of parametric bootstrap replicates, from number `start` on, to `out`.

    Each replicate is drawn from its row's law, and refitted unless that `is_known`. Replicate i
    belongs to the row i // n_resamples. `steps` is None, or has the resolution that each row's
    replicates are rounded to, divided by that row's largest value.
    """
    cdef const double *step = NULL if steps is None else <double *>packed(steps, cnp.NPY_DOUBLE)
    cdef pc_law law = LAW_CODES[family]
    cdef pc_statistic kind = STATISTIC_CODES[statistic]
    cdef Workspace space = Workspace(length, needs_sorting(kind), True)
    cdef pc_stream stream
    cdef const pc_fit *fitted = <pc_fit *>packed(fits, cnp.NPY_DOUBLE)
    cdef const int64_t *size = <int64_t *>packed(sizes, cnp.NPY_INT64)
    cdef const uint64_t *words = <uint64_t *>packed(key, cnp.NPY_UINT64)
    cdef int64_t row, number, count, i = 0
    cdef pc_known_law known
    with nogil:
        while i < out.shape[0]:
            row, number, count = (start + i) // n_resamples, (start + i) % n_resamples, 1
            space.sample.n, space.sample.resolution = size[row], step[row] if step else 0
            if not (size[row] and fitted[row].converged):
                out[i] = NAN
            elif is_known:
                if i == 0 or number == 0:
                    known.law = fitted[row]
                    pigcore__prepare_known(&known)
                pigcore__stream_open(&stream, words, row, number)
                pigcore__replicate_known(kind, &known, &stream, &space.sample, &out[i])
            elif suits_lanes(law, size[row]):
                count = min(<int>PC_BLOCK, n_resamples - number, out.shape[0] - i)
                space.lanes.count = count
                pigcore__replicate_lanes(
                    law, kind, fitted + row, words, row, number, &space.lanes, &space.sample,
                    &out[i],
                )
            else:
                pigcore__stream_open(&stream, words, row, number)
                pigcore__replicate(law, kind, fitted + row, &stream, &space.sample, &out[i])
            i += count


def take_logs(const double[:, ::1] x, const int64_t[::1] sizes, double[:, ::1] y):
    """Write ``log(x[row, i] / x[row, 0])`` to ``y[row, i]``, for each row's observations."""
    cdef int64_t row
    with nogil:
        for row in range(x.shape[0]):
            pigcore__take_logs(sizes[row], &x[row, 0], x[row, 0], &y[row, 0])


def resample_cumulants(
    const double[:, ::1] y, const int64_t[::1] sizes, int64_t size, const uint64_t[::1] key,
    int64_t first_row, int64_t n_resamples, int64_t start, double[:, ::1] out
):
    """Write the cumulants of resamples of the rows of `y`, from number `start` on, to `out`.

    Resample i is drawn with replacement from the row i // n_resamples. It has `size` values, or as
    many as that row if `size` is 0.
    """
    cdef Workspace space = Workspace(size or y.shape[1])
    cdef pc_stream stream
    cdef int64_t i, row, count
    with nogil:
        for i in range(out.shape[0]):
            row = (start + i) // n_resamples
            count = size or sizes[row]
            pigcore__stream_open(&stream, &key[0], first_row + row, (start + i) % n_resamples)
            pigcore__resample(&stream, sizes[row], &y[row, 0], count, space.sample.y)
            pigcore__cumulants(count, space.sample.y, &out[i, 0])


def fill_beta_logits(
    const uint64_t[::1] key, int64_t block, const double[:] a, const double[:] b, double[::1] out
):
    """Logits of beta variates, from one stream. Each run of equal parameters is one vector call."""
    cdef pc_stream stream
    cdef int64_t start = 0, stop
    with nogil:
        pigcore__stream_open(&stream, &key[0], 0, block)
        for stop in range(1, out.shape[0] + 1):
            if stop == out.shape[0] or a[stop] != a[start] or b[stop] != b[start]:
                pigcore__fill_beta_logits(&stream, stop - start, a[start], b[start], &out[start])
                start = stop
