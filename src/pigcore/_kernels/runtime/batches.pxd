from libc.stdint cimport int64_t

from pigcore._kernels.runtime.lanes cimport pc_lane_set, pc_lanes
from pigcore._kernels.runtime.reader cimport pc_sample


# What a row function is given: the call's samples and its numbers, each in the order passed, and
# the struct of doubles that it must fill.
cdef struct Row:
    const pc_sample *samples
    const double *arguments
    void *out
    int64_t n_samples, n_arguments
    int64_t work  # the counter that `checkpoint` keeps
    void *scratch
    size_t scratch_size

# What a lane function is given: the same for `count` rows. Each row's numbers follow those of the
# row before, and so do its outputs, which take `width` doubles.
cdef struct Block:
    const pc_lanes *samples
    const double *arguments
    void *out
    int64_t count, n_samples, n_arguments, width

ctypedef int (*RowFunction)(Row *row) except -1 nogil
# It returns the rows that it leaves to the row function.
ctypedef pc_lane_set (*LaneFunction)(const Block *block) noexcept nogil

cdef const void *places() noexcept
cdef object batch_kernel(
    dict fields, str outputs, RowFunction function, int64_t cost, LaneFunction in_lanes=*
)
cdef void *scratch(Row *row, size_t size) except NULL nogil


cdef inline double *entries(void *out, double field) noexcept nogil:
    """The values of an output whose size the call sets. Its field only says where they lie."""
    return <double *>out + <int64_t>field
