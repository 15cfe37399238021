"""The batch kernel that compares two IG means.

Its arguments are (n, mean, cv2) for each sample, where cv2 estimates mu/lam, and then the null
value of the contrast.
"""

from libc.stdint cimport int64_t

from pigcore._kernels.ig.procedures cimport lend_work_space
from pigcore._kernels.runtime.batches cimport Block, Row, batch_kernel, places
from pigcore._kernels.runtime.calls cimport pc_call
from pigcore._kernels.runtime.lanes cimport every_lane, pc_lane_set

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "ig/ig_procedures.h" nogil:
    ctypedef struct pc_pair_problem:
        pass

    ctypedef struct pc_ig_comparison:
        double estimate, low, high, pvalue, both_infinite

    int pigcore__ig_compare_means(
        const pc_call *, int64_t count, const pc_pair_problem *, pc_ig_comparison *
    )


cdef pc_lane_set compare_lanes(const Block *block) noexcept nogil:
    """A simulation is left to the row function, which Ctrl-C can stop."""
    if block.call.options.n_resamples:
        return every_lane()
    pigcore__ig_compare_means(
        block.call, block.count, <const pc_pair_problem *>block.arguments,
        <pc_ig_comparison *>block.out,
    )
    return 0


cdef int compare_row(Row *row) except -1 nogil:
    lend_work_space(row)
    return pigcore__ig_compare_means(
        row.call, 1, <const pc_pair_problem *>row.arguments, <pc_ig_comparison *>row.out
    )


compare_means = batch_kernel(
    (<pc_ig_comparison *>places())[0],
    "estimate low high pvalue both_infinite",
    compare_row,
    1,
    compare_lanes,
)
