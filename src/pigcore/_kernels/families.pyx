"""Batches of fits, goodness-of-fit statistics, log-cumulants and bootstrap replicates.

A row of `x` holds `sizes[row]` observations; anything after them is ignored. A row of `fits` is a
`pc_fit`, with the fields FIT_FIELDS.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport log
from libc.stdint cimport int64_t, uint64_t

from pigcore._kernels.interrupt cimport checkpoint
from pigcore._kernels.laws cimport pc_stream, pc_stream_open

include "follow_isa.pxi"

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
}
STATISTIC_CODES = {
    "logcumulant": PC_LOGCUMULANT,
    "hotelling": PC_HOTELLING,
    "ad": PC_AD,
    "cvm": PC_CVM,
    None: PC_NO_STATISTIC,
}
MAX_ORDER = PC_MAX_ORDER

# A fit whose doubles count 0, 1, 2, ... shows where each field lies, by its name in C.
cdef pc_fit numbered
for place in range(sizeof(pc_fit) // sizeof(double)):
    (<double *>&numbered)[place] = place
FIT_FIELDS = tuple(sorted(<dict>numbered, key=(<dict>numbered).get))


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


def fit_with_statistic(
    family, statistic, const double[:, ::1] x, const int64_t[::1] sizes, const double[::1] units,
    const double[:] upper, double[:, ::1] fits, double[::1] values
):
    """Fit log(x/unit), row by row. For "ad" and "cvm" the rows must be sorted.

    With a row's largest value as its unit, distances from Kumaraswamy's `upper` do not cancel.
    """
    cdef pc_law law = LAW_CODES[family]
    cdef pc_statistic kind = STATISTIC_CODES[statistic]
    cdef Workspace space = Workspace(x.shape[1], kind == PC_AD or kind == PC_CVM)
    cdef pc_log_sample *sample = &space.sample
    cdef pc_fit *fit
    cdef int64_t row
    cdef double mean_log
    with nogil:
        for row in range(x.shape[0]):
            sample.n, fit = sizes[row], <pc_fit *>&fits[row, 0]
            pc_take_logs(sample.n, &x[row, 0], units[row], sample.y)
            pc_take_logs(1, &upper[row], units[row], &sample.upper)
            mean_log = pc_mean(sample.n, sample.y) + log(units[row])
            pc_fit_with_statistic(law, kind, sample, fit, &values[row])
            fit.loglik -= sample.n * mean_log


def replicate(
    family, statistic, const double[:, ::1] fits, const int64_t[::1] sizes, int64_t length,
    const uint64_t[::1] key, int64_t n_resamples, int64_t start, double[::1] out
):
    """Statistics of samples from the fitted laws, each refitted, numbered through all the rows."""
    cdef pc_law law = LAW_CODES[family]
    cdef pc_statistic kind = STATISTIC_CODES[statistic]
    cdef Workspace space = Workspace(length, kind == PC_AD or kind == PC_CVM)
    cdef pc_stream stream
    cdef int64_t i, row
    with nogil:
        for i in range(out.shape[0]):
            row = (start + i) // n_resamples
            pc_stream_open(&stream, &key[0], row, (start + i) % n_resamples)
            space.sample.n = sizes[row]
            pc_replicate(law, kind, <const pc_fit *>&fits[row, 0], &stream, &space.sample, &out[i])


def take_logs(const double[:, ::1] x, const int64_t[::1] sizes, double[:, ::1] y):
    """The logarithms of each row over its first value."""
    cdef int64_t row
    with nogil:
        for row in range(x.shape[0]):
            pc_take_logs(sizes[row], &x[row, 0], x[row, 0], &y[row, 0])


def cumulants(const double[:, ::1] y, const int64_t[::1] sizes, double[:, ::1] out):
    cdef int64_t row
    with nogil:
        for row in range(y.shape[0]):
            pc_cumulants(sizes[row], &y[row, 0], &out[row, 0])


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
