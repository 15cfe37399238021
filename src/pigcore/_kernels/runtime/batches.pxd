# What a procedure needs to define a batch kernel. batches.pyx explains rows, blocks and lanes.

from libc.stdint cimport int64_t

from pigcore._kernels.runtime.calls cimport pc_call
from pigcore._kernels.runtime.lanes cimport pc_lane_set, pc_lanes, pc_results
from pigcore._kernels.runtime.reader cimport pc_sample


# The input of a row function: one row's samples and its numeric arguments, each in the order
# passed. `out` is the struct of doubles that the function must fill. `call` has the options, and
# is what a C procedure takes.
cdef struct Row:
    const pc_sample *samples
    const double *arguments
    void *out
    int64_t n_samples, n_arguments
    int64_t work  # the counter that `checkpoint` keeps
    void *scratch
    size_t scratch_size
    pc_call *call

# The input of a lane function: the samples, arguments and outputs of `count` rows. Each row's
# arguments follow those of the row before, and so do its outputs, which take `width` doubles.
# If `columns` is set, the outputs go there instead, as in `pc_results`.
cdef struct Block:
    const pc_lanes *samples
    const double *arguments
    void *out
    double *const *columns
    int64_t count, n_samples, n_arguments, width
    const pc_call *call

ctypedef int (*RowFunction)(Row *row) except -1 nogil
# A lane function returns the set of rows that it leaves to the row function.
ctypedef pc_lane_set (*LaneFunction)(const Block *block) noexcept nogil

cdef const void *places() noexcept
cdef object batch_kernel(
    dict fields, str outputs, RowFunction function, int64_t cost, LaneFunction in_lanes=*,
    bint by_columns=*
)
cdef void *scratch(Row *row, size_t size) except NULL nogil


cdef inline pc_results results_of(const Block *block) noexcept nogil:
    cdef pc_results results
    results.structs, results.columns = block.out, block.columns
    return results


cdef inline double *entries(void *out, double field) noexcept nogil:
    """Where to write the values of an output whose size the call sets.

    The values lie after the struct `out`. The output's own `field` in the struct holds their offset
    from `out`, in doubles.
    """
    return <double *>out + <int64_t>field
