from libc.stdint cimport int64_t

from pigcore._kernels.runtime.samples cimport pc_sample


# What a row function is given: the call's samples and its numbers, each in the order passed.
cdef struct Row:
    const pc_sample *samples
    const double *arguments
    int64_t n_samples, n_arguments
    int64_t work  # the counter that `checkpoint` keeps
    void *scratch
    size_t scratch_size

ctypedef int (*RowFunction)(Row *row, double *out) except -1 nogil

cdef object row_kernel(RowFunction function, str outputs, int64_t cost)
cdef void *scratch(Row *row, size_t size) except NULL nogil
