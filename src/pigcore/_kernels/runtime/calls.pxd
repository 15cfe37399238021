# The options of a call to a C procedure, and what Python lends it. calls.pyx describes them.

from cpython.ref cimport PyObject
from libc.stdint cimport int64_t, uint64_t

from pigcore._kernels.runtime.interrupt cimport pc_checkpoints


cdef extern from "numerics/call.h" nogil:
    ctypedef struct pigcore_options:
        double confidence_level
        int alternative, method, contrast, small_sample, equal_lam, statistic
        double resolution
        int64_t n_resamples, max_iter
        void *work

    ctypedef struct pc_job:
        int (*run)(pc_job *, int64_t, int64_t, void *, const pc_checkpoints *) except -1 nogil
        int64_t total, cost
        size_t work_size

    ctypedef struct pc_memo:
        pass

    ctypedef struct pc_call:
        pigcore_options options
        int parameter
        uint64_t key[2]
        int64_t row
        pc_checkpoints checkpoints
        pc_memo *memo
        int (*share)(void *context, pc_job *job) except -1 nogil
        void *context

    ctypedef struct pc_ends:
        double low, high

    void pc_clear_memo(pc_memo *memo)


cdef class Options:
    cdef pc_call call
    cdef int threads
    cdef object advance


# The context of one thread's `pc_call`. `reported` counts the current row's replicates that the
# progress bar knows of.
cdef struct Sharing:
    PyObject *options
    int64_t reported


cdef int finish_row(Sharing *sharing) except -1 nogil
