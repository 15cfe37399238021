"""Batches of fits, goodness-of-fit statistics, log-cumulants and bootstrap replicates.

A row of `x` holds `sizes[row]` observations; anything after them is ignored. A row of `fits` is a
`pc_fit`, with the fields FIT_FIELDS.
"""

cimport numpy as cnp
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport NAN, log
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from pigcore._kernels.distributions.laws cimport pc_stream, pc_stream_open
from pigcore._kernels.runtime.batches cimport Row, batch_kernel, places, scratch
from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.samples cimport packed, pc_gather

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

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

# `record` is the `pc_fit`, as `replicate` takes it.
cdef struct TestedFit:
    pc_estimates estimates
    double statistic, largest, tie_excess
    double record[FIT_SIZE]

cdef struct Cumulants:
    double cumulants[PC_MAX_ORDER]


cdef class Workspace:
    """Room for a sample of up to `length` values, and if `sorts` for sorting it."""

    cdef pc_log_sample sample

    def __cinit__(self, int64_t length, bint sorts):
        self.sample.checkpoint = checkpoint
        self.sample.y = <double *>PyMem_Malloc((1 + 2 * sorts) * length * sizeof(double))
        self.sample.counts = <int64_t *>PyMem_Malloc((sorts * length + 1) * sizeof(int64_t))
        if self.sample.y == NULL or self.sample.counts == NULL:
            raise MemoryError
        self.sample.scratch = self.sample.y + length

    def __dealloc__(self):
        PyMem_Free(self.sample.y)
        PyMem_Free(self.sample.counts)


cdef int sort(double *values, cnp.npy_intp n) except -1 with gil:
    cnp.PyArray_SimpleNewFromData(1, &n, cnp.NPY_DOUBLE, values).sort()
    return 0


cdef double *copy_of(Row *row, int64_t doubles) except NULL nogil:
    """The row's sample, at the start of a work space."""
    cdef double *values = <double *>scratch(row, doubles * sizeof(double))
    cdef int64_t position = 0
    pc_gather(row.samples, &position, row.samples.n, values)
    return values


cdef double tie_excess(const double *x, int64_t n) noexcept nogil:
    """About what ties add to Anderson and Darling's statistic, for a sorted sample."""
    cdef int64_t stop, start = 0
    cdef double count, middle, total = 0
    for stop in range(1, n + 1):
        if stop == n or x[stop] != x[start]:
            if stop - start > 1:
                count, middle = stop - start, 0.5 * (start + stop)
                total += count * (count * count - 1) / (12 * middle * (n - middle))
            start = stop
    return total


cdef int fit_row(Row *row) except -1 nogil:
    """(sample, family, statistic, upper): fit log(x/unit), and measure the fit.

    With the largest value as the unit, distances from Kumaraswamy's `upper` do not cancel.
    """
    cdef pc_law family = <pc_law><int>row.arguments[0]
    cdef pc_statistic statistic = <pc_statistic><int>row.arguments[1]
    cdef bint sorts = statistic == PC_AD or statistic == PC_CVM
    cdef int64_t n = row.samples.n
    cdef TestedFit *out = <TestedFit *>row.out
    cdef pc_fit *fit = <pc_fit *>out.record
    cdef pc_log_sample sample
    memset(&sample, 0, sizeof(sample))
    sample.n, sample.checkpoint, sample.y = n, checkpoint, copy_of(row, 4 * n + 1 if sorts else n)
    if sorts:
        sample.scratch, sample.counts = sample.y + n, <int64_t *>(sample.y + 3 * n)
        sort(sample.y, n)
    cdef double unit = pc_largest(n, sample.y)
    out.largest, out.tie_excess = unit, tie_excess(sample.y, n) if sorts else 0
    pc_take_logs(n, sample.y, unit, sample.y)
    pc_take_logs(1, &row.arguments[2], unit, &sample.upper)
    cdef double mean_log = pc_mean(n, sample.y) + log(unit)
    pc_fit_with_statistic(family, statistic, &sample, fit, &out.statistic)
    pc_write_estimates(fit, family, unit, n * mean_log, n, &out.estimates)
    return 0


cdef int cumulants_row(Row *row) except -1 nogil:
    cdef double *y = copy_of(row, row.samples.n)
    cdef double first = y[0]
    cdef Cumulants *out = <Cumulants *>row.out
    pc_take_logs(row.samples.n, y, first, y)
    pc_cumulants(row.samples.n, y, out.cumulants)
    out.cumulants[0] += log(first)
    return 0


cdef dict tested_fit = (<TestedFit *>places())[0]
fit = batch_kernel(tested_fit, ESTIMATES, fit_row, 2)
fit_with_statistic = batch_kernel(
    tested_fit, f"{ESTIMATES} statistic largest tie_excess record", fit_row, 2
)
cumulants = batch_kernel((<Cumulants *>places())[0], "cumulants[parts]", cumulants_row, 1)


def replicate(
    family, statistic, fits, sizes, steps, int64_t length, key, int64_t n_resamples, int64_t start,
    double[::1] out
):
    """Statistics of samples from the fitted laws, each refitted, numbered through all the rows.

    `steps` is None, or has each row's resolution over its largest value.
    """
    cdef const double *step = NULL if steps is None else <double *>packed(steps, cnp.NPY_DOUBLE)
    cdef pc_law law = LAW_CODES[family]
    cdef pc_statistic kind = STATISTIC_CODES[statistic]
    cdef Workspace space = Workspace(length, kind == PC_AD or kind == PC_CVM)
    cdef pc_stream stream
    cdef const pc_fit *fitted = <pc_fit *>packed(fits, cnp.NPY_DOUBLE)
    cdef const int64_t *size = <int64_t *>packed(sizes, cnp.NPY_INT64)
    cdef const uint64_t *words = <uint64_t *>packed(key, cnp.NPY_UINT64)
    cdef int64_t i, row
    with nogil:
        for i in range(out.shape[0]):
            row = (start + i) // n_resamples
            pc_stream_open(&stream, words, row, (start + i) % n_resamples)
            space.sample.n, space.sample.resolution = size[row], step[row] if step else 0
            out[i] = NAN
            if size[row]:
                pc_replicate(law, kind, fitted + row, &stream, &space.sample, &out[i])


def take_logs(const double[:, ::1] x, const int64_t[::1] sizes, double[:, ::1] y):
    """The logarithms of each row over its first value."""
    cdef int64_t row
    with nogil:
        for row in range(x.shape[0]):
            pc_take_logs(sizes[row], &x[row, 0], x[row, 0], &y[row, 0])


def resample_cumulants(
    const double[:, ::1] y, const int64_t[::1] sizes, int64_t size, const uint64_t[::1] key,
    int64_t first_row, int64_t n_resamples, int64_t start, double[:, ::1] out
):
    """Cumulants of resamples of `size` values, or if that is 0 of as many as the row has."""
    cdef Workspace space = Workspace(size or y.shape[1], False)
    cdef pc_stream stream
    cdef int64_t i, row, count
    with nogil:
        for i in range(out.shape[0]):
            row = (start + i) // n_resamples
            count = size or sizes[row]
            pc_stream_open(&stream, &key[0], first_row + row, (start + i) % n_resamples)
            pc_resample(&stream, sizes[row], &y[row, 0], count, space.sample.y)
            pc_cumulants(count, space.sample.y, &out[i, 0])


def fill_beta_logits(
    const uint64_t[::1] key, int64_t block, const double[:] a, const double[:] b, double[::1] out
):
    """Logits of beta variates, from one stream. Each run of equal parameters is one vector call."""
    cdef pc_stream stream
    cdef int64_t start = 0, stop
    with nogil:
        pc_stream_open(&stream, &key[0], 0, block)
        for stop in range(1, out.shape[0] + 1):
            if stop == out.shape[0] or a[stop] != a[start] or b[stop] != b[start]:
                pc_fill_beta_logits(&stream, stop - start, a[start], b[start], &out[start])
                start = stop
