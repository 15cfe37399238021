# The base class of the inflated and multivariate bootstraps. replicates.pyx describes it.

from libc.stdint cimport int64_t, uint64_t

from pigcore._kernels.distributions.laws cimport pc_stream
from pigcore._kernels.pig.fits cimport Fit, Structure
from pigcore._kernels.pig.solver cimport Group, Solver
from pigcore._kernels.runtime.reader cimport pc_sample


cdef class Resampler:
    cdef Solver solver
    cdef tuple arrays
    cdef const double *laws
    cdef const int64_t *sizes
    cdef const uint64_t *key
    cdef Group *groups
    cdef pc_sample *samples
    cdef double *values
    cdef void *memory  # a subclass's work space, which the base class frees
    cdef Fit last
    cdef int64_t count, n_rows, n_laws, n_parameters, n_resamples, work

    cdef double parameter(self, int64_t which, int64_t row, int64_t group) noexcept nogil
    cdef int64_t draw(
        self, pc_stream *stream, int64_t row, int64_t group, int64_t size, double *out
    ) noexcept nogil
    cdef int64_t simulate(self, int64_t number) noexcept nogil
    cdef double refit(self, Structure structure, int64_t row) except? -1 nogil
