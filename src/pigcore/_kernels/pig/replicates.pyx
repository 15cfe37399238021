"""What the bootstraps of the inflated and multivariate laws share: drawing and refitting."""

cimport numpy as cnp
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport NAN

from pigcore._kernels.distributions.laws cimport pigcore__stream_open
from pigcore._kernels.pig.fits cimport pc_solver_of
from pigcore._kernels.runtime.calls cimport Options
from pigcore._kernels.runtime.interrupt cimport checkpoint, pc_checkpoints
from pigcore._kernels.runtime.reader cimport pc_packed_sample
from pigcore._kernels.runtime.samples cimport packed

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()


cdef class Resampler:
    """Draws and refits parametric bootstrap replicates, on one thread.

    Replicate i belongs to the row i // n_resamples of the batch. `laws[:, row, group]` has the
    parameters, with one law for all groups or one for each. `sizes[group, row]` is the number of
    values to draw. A subclass for each law supplies `draw` and `refit`.
    """

    def __cinit__(self, Options options, laws, sizes, int64_t length, key, int64_t n_resamples):
        self.solver = pc_solver_of(&options.call)
        self.solver.checkpoints = pc_checkpoints(checkpoint, &self.work)
        self.arrays, self.n_resamples, self.count = (laws, sizes, key), n_resamples, len(sizes)
        self.n_parameters, self.n_rows, self.n_laws = laws.shape
        self.laws = <double *>packed(laws, cnp.NPY_DOUBLE)
        self.sizes = <int64_t *>packed(sizes, cnp.NPY_INT64)
        self.key = <uint64_t *>packed(key, cnp.NPY_UINT64)
        self.groups = <Group *>PyMem_Malloc(self.count * sizeof(Group))
        self.samples = <pc_sample *>PyMem_Malloc(self.count * sizeof(pc_sample))
        self.values = <double *>PyMem_Malloc(length * sizeof(double))
        if self.groups == NULL or self.samples == NULL or self.values == NULL:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.groups)
        PyMem_Free(self.samples)
        PyMem_Free(self.values)
        PyMem_Free(self.memory)

    cdef double parameter(self, int64_t which, int64_t row, int64_t group) noexcept nogil:
        return self.laws[(which * self.n_rows + row) * self.n_laws + min(group, self.n_laws - 1)]

    cdef int64_t draw(
        self, pc_stream *stream, int64_t row, int64_t group, int64_t size, double *out
    ) noexcept nogil:
        """Write one group's values, and return how many there are, or -1 if the draw fails."""
        return -1

    cdef int64_t simulate(self, int64_t number) noexcept nogil:
        """Draw a replicate and return its row, or -1 if the row has no law or the draw fails."""
        cdef int64_t k, size, row = number // self.n_resamples
        cdef double *values = self.values
        cdef pc_stream stream
        if not self.parameter(0, row, 0) > 0:
            return -1
        pigcore__stream_open(&stream, self.key, row, number % self.n_resamples)
        for k in range(self.count):
            size = self.draw(&stream, row, k, self.sizes[k * self.n_rows + row], values)
            if size < 0:
                return -1
            self.samples[k] = pc_packed_sample(values, size)
            values += size
        return row

    cdef double refit(self, Structure structure, int64_t row) except? -1 nogil:
        """Refit the replicate, and return its maximised log-likelihood, or NaN on failure.

        A parameter that `structure` fixes takes its value in the law that was drawn from.
        """
        return NAN

    def statistics(self, Structure null, Structure alternative, int64_t start, values):
        """Write the likelihood-ratio statistics of the replicates from `start` on to `values`."""
        cdef int64_t i, row, count = len(values)
        cdef double *out = <double *>packed(values, cnp.NPY_DOUBLE)
        with nogil:
            for i in range(count):
                row, out[i] = self.simulate(start + i), NAN
                if row >= 0:
                    out[i] = 2 * (self.refit(alternative, row) - self.refit(null, row))
