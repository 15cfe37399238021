"""Where a batch's numbers and samples lie, and how one row or a block of rows is read."""

from libc.stdint cimport int64_t

from pigcore._kernels.runtime.lanes cimport (
    PC_BLOCK,
    pc_gather_spare,
    pc_lanes,
    pigcore__gather_lanes,
    pigcore__gather_spaced_lanes,
)
from pigcore._kernels.runtime.reader cimport pc_sample, pigcore__gather
from pigcore._kernels.runtime.samples cimport Rows, row_address


# A number for each row of a batch. If `rows.data` is NULL, every row has the number `value`.
cdef struct Column:
    Rows rows
    double value

# A sample for each row of a batch. `sample` gives the type and stride that they share. `starts` and
# `lengths` locate the samples of a ragged batch, and are otherwise constant.
cdef struct Source:
    pc_sample sample
    Rows values
    Column sizes, starts, lengths

# The rows of a block: `count` consecutive ones from `first` on, or else those `listed`.
cdef struct BlockRows:
    int64_t first, count
    const int64_t *listed


cdef inline int64_t row_at(const BlockRows *rows, int64_t k) noexcept nogil:
    return rows.listed[k] if rows.listed else rows.first + k


cdef inline double number_at(const Column *column, int64_t row) noexcept nogil:
    return (<double *>row_address(&column.rows, row))[0] if column.rows.data else column.value


cdef inline bint is_evenly_spaced(const Rows *array, const BlockRows *rows) noexcept nogil:
    """Whether a block's rows lie a stride apart in an array, as they usually do."""
    return array.ndim == 1 and rows.listed == NULL


cdef inline void load_numbers(
    const Rows *array, const BlockRows *rows, double *out, int64_t step
) noexcept nogil:
    """Copy the numbers of a block's rows to places `step` apart."""
    cdef int64_t k, count = rows.count
    if not is_evenly_spaced(array, rows):
        for k in range(count):
            out[k * step] = (<double *>row_address(array, row_at(rows, k)))[0]
        return
    cdef const char *data = row_address(array, rows.first)
    cdef int64_t stride = array.strides[0]
    for k in range(count):
        out[k * step] = (<const double *>(data + k * stride))[0]


cdef inline pc_sample sample_at(const Source *source, int64_t row) noexcept nogil:
    cdef pc_sample sample = source.sample
    sample.data = row_address(&source.values, row)
    sample.data += <int64_t>number_at(&source.starts, row) * sample.stride
    sample.n = <int64_t>number_at(&source.sizes, row)
    sample.length = <int64_t>number_at(&source.lengths, row)
    return sample


cdef inline void fill_lanes(
    const Source *source, const BlockRows *rows, pc_lanes *lanes
) noexcept nogil:
    """Gather the samples of `rows`, which all have one size."""
    cdef pc_sample sample = sample_at(source, rows.first)
    cdef const char *starts[PC_BLOCK]
    cdef int64_t k, position
    lanes.count = rows.count
    if source.starts.rows.data or sample.n != sample.length:
        for k in range(rows.count):
            sample, position = sample_at(source, row_at(rows, k)), 0
            pigcore__gather(&sample, &position, sample.n, lanes.spare + k * sample.n)
        pc_gather_spare(sample.n, lanes)
    elif is_evenly_spaced(&source.values, rows):
        pigcore__gather_spaced_lanes(&sample, source.values.strides[0], lanes)
    else:
        for k in range(rows.count):
            starts[k] = row_address(&source.values, row_at(rows, k))
        pigcore__gather_lanes(&sample, starts, lanes)
