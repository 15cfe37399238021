# What the C procedures on IG samples share.

from libc.stdint cimport int64_t

from pigcore._kernels.runtime.batches cimport Row, scratch


cdef extern from "ig/ig_procedures.h" nogil:
    ctypedef struct pc_ig_summary:
        double n, mean, cv2

    size_t pigcore__ig_work_size(int64_t n_resamples)


cdef inline int lend_work_space(Row *row) except -1 nogil:
    row.call.options.work = scratch(row, pigcore__ig_work_size(row.call.options.n_resamples))
    return 0
