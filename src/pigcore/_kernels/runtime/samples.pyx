"""Batches of samples, the checks of their values in one pass, and the quick making of results.

The checks only say whether the input is valid. The Python layer explains a failure.
"""

import numpy as np

cimport numpy as cnp
from libc.stdint cimport int64_t

from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.lanes cimport (
    PC_BLOCK,
    PC_MAX_LANE_SIZE,
    pigcore__count_usable,
    pigcore__gather_lanes,
    pc_lanes,
)
from pigcore._kernels.runtime.reader cimport (
    pigcore__count_inside,
    pigcore__first_two_differ,
    pc_sample,
    pigcore__varies,
)

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()


cdef class Samples:
    """A valid batch of `shape`, which is () for a lone sample.

    `values` is float64 or float32, has the samples along its last axis, and is NaN where a value is
    omitted. `sizes` counts the values that are not omitted, and is an int if every sample has the
    same count. `axes` has the batch's labels. `invalid` is None, or marks the samples to skip,
    whose size is 0.

    A ragged batch, whose samples differ in length, has flat `values`. Its `starts` and `lengths`
    are int64 arrays of the batch's shape that locate each sample, and `length` is the longest. In
    any other batch, `starts` and `lengths` are None.
    """

    def __cinit__(self, cnp.ndarray values, sizes, starts=None, lengths=None):
        cdef int last = cnp.PyArray_NDIM(values) - 1
        self.values, self.sizes, self.axes = values, sizes, ()
        if starts is None:
            self.length = self.mean_length = cnp.PyArray_DIM(values, last)
            self.shape = (<object>values).shape[:last] if last else ()
        else:
            self.starts, self.lengths = np.ascontiguousarray(starts), np.ascontiguousarray(lengths)
            self.shape, self.length = starts.shape, lengths.max(initial=0)
            self.mean_length = lengths.sum() // max(lengths.size, 1)


def is_readable(value, bint allow_float32):
    """Whether the kernels can read `value` in place."""
    return holds(value, cnp.NPY_DOUBLE) or (allow_float32 and holds(value, cnp.NPY_FLOAT))


cdef int64_t count_inside(cnp.ndarray values, double low, double high) except -2:
    """Count an array's values that are not NaN, or return -1 if one is outside (low, high)."""
    cdef int64_t row, count, total = 0, work = 0, size = cnp.PyArray_SIZE(values)
    cdef int ndim = cnp.PyArray_NDIM(values)
    cdef Rows rows = rows_of(values, 0)
    cdef pc_sample sample = pc_sample(
        rows.data, cnp.PyArray_ITEMSIZE(values), size, size,
        cnp.PyArray_TYPE(values) == cnp.NPY_FLOAT,
    )
    if not cnp.PyArray_ISONESEGMENT(values):
        rows, sample = rows_of(values, ndim - 1), first_sample(values)
    if size == sample.length < 4096:  # too short to repay releasing the GIL
        return pigcore__count_inside(&sample, low, high)
    with nogil:
        for row in range(size // max(sample.length, 1)):
            sample.data = row_address(&rows, row)
            count = pigcore__count_inside(&sample, low, high)
            if count < 0:
                return -1
            total += count
            checkpoint(&work, sample.length)
    return total


cpdef bint all_between(value, double low, double high) except -1:
    """Whether a number, or all of a readable array, is strictly between the bounds. NaN is not."""
    if is_number(value):
        return low < <double>value < high
    return count_inside(<cnp.ndarray?>value, low, high) == cnp.PyArray_SIZE(value)


cdef bint all_vary(cnp.ndarray values) noexcept:
    """Whether no sample is constant. A sample's first two values nearly always settle that."""
    cdef Rows rows = rows_of(values, cnp.PyArray_NDIM(values) - 1)
    cdef pc_sample sample = first_sample(values)
    cdef int64_t row, total = cnp.PyArray_MultiplyList(<cnp.npy_intp *>rows.shape, rows.ndim)
    if rows.ndim == 1 and sample.length > 1 and not sample.is_float32:
        if pigcore__first_two_differ(&sample, total, rows.strides[0]):
            return True
    for row in range(total):
        sample.data = row_address(&rows, row)
        if not pigcore__varies(&sample):
            return False
    return True


def checked_samples(cnp.ndarray values, double low, double high, int64_t least, bint omit):
    """Return `values` as `Samples`, or None if any sample is invalid.

    A valid sample has at least `least` values, which lie in the open interval (low, high) and are
    not all equal. It may also hold NaN if `omit` is true.
    """
    cdef Samples samples = Samples.__new__(Samples, values, None)
    cdef int64_t fewest, count = -1
    if not samples.shape or cnp.PyArray_ISONESEGMENT(values):
        count = count_inside(values, low, high)
    if not samples.shape or count == cnp.PyArray_SIZE(values):
        samples.sizes = fewest = samples.length if samples.shape else count
        if 0 in samples.shape:
            return samples
        if not all_vary(values):
            return None
    else:
        sizes = usable_sizes(samples, low, high, least)
        fewest = sizes.min(initial=samples.length)
        samples.sizes = fewest if fewest == samples.length else sizes
    return samples if fewest >= least and (omit or fewest == samples.length) else None


def unchecked_samples(cnp.ndarray values, double low, double high, int64_t least, check):
    """Return a batch of short samples unchecked, or None if `values` is not such a batch.

    They are only for a batch kernel, which checks each block while it has it in the cache, by the
    rules of `checked_samples` with nothing omitted. If a block fails, it calls `check`, which must
    check the whole batch and raise the error.
    """
    cdef Samples samples = Samples.__new__(Samples, values, None)
    if not (samples.shape and least <= samples.length <= <int>PC_MAX_LANE_SIZE):
        return None
    samples.sizes, samples.pending_check = samples.length, check
    samples.low, samples.high = low, high
    return samples


cdef int count_in_lanes(
    Samples samples, double low, double high, int64_t total, int64_t *sizes
) except -1:
    cdef Rows rows = rows_of(samples.values, len(samples.shape))
    cdef pc_sample like = first_sample(samples.values)
    cdef const char *starts[PC_BLOCK]
    cdef double counts[PC_BLOCK]
    cdef int64_t k, first = 0, work = 0
    cdef pc_lanes lanes
    space = np.empty(PC_BLOCK * like.length)
    lanes.x = <double *>cnp.PyArray_DATA(space)
    with nogil:
        while first < total:
            lanes.count = min(total - first, <int>PC_BLOCK)
            for k in range(lanes.count):
                starts[k] = row_address(&rows, first + k)
            pigcore__gather_lanes(&like, starts, &lanes)
            pigcore__count_usable(&lanes, low, high, counts)
            for k in range(lanes.count):
                sizes[first + k] = <int64_t>counts[k]
            first += lanes.count
            checkpoint(&work, lanes.count * like.length)
    return 0


cdef int count_in_rows(
    Samples samples, double low, double high, int64_t total, int64_t *sizes
) except -1:
    cdef const int64_t *starts = NULL
    cdef const int64_t *lengths = NULL
    cdef Rows rows = rows_of(samples.values, cnp.PyArray_NDIM(samples.values) - 1)
    cdef pc_sample sample = first_sample(samples.values)
    cdef int64_t row, work = 0
    if samples.starts is not None:
        starts = <int64_t *>packed(samples.starts, cnp.NPY_INT64)
        lengths = <int64_t *>packed(samples.lengths, cnp.NPY_INT64)
    with nogil:
        for row in range(total):
            sample.data = row_address(&rows, row)
            if starts:
                sample.data += starts[row] * sample.stride
                sample.n = sample.length = lengths[row]
            sizes[row] = (
                pigcore__count_inside(&sample, low, high) if pigcore__varies(&sample) else 0
            )
            checkpoint(&work, sample.length)
    return 0


cpdef cnp.ndarray usable_sizes(Samples samples, double low, double high, int64_t least):
    """The size of each sample, or 0 for one that `checked_samples` would refuse."""
    cdef cnp.ndarray sizes = np.empty(samples.shape, np.int64)
    cdef int64_t *out = <int64_t *>cnp.PyArray_DATA(sizes)
    cdef int64_t row, total = cnp.PyArray_SIZE(sizes)
    if samples.starts is None and samples.length <= <int>PC_MAX_LANE_SIZE:
        count_in_lanes(samples, low, high, total, out)
    else:
        count_in_rows(samples, low, high, total, out)
    for row in range(total):
        out[row] = out[row] if out[row] >= least else 0
    return sizes


cdef int freeze_value(value) except -1:
    if cnp.PyArray_Check(value):
        cnp.PyArray_CLEARFLAGS(value, cnp.NPY_ARRAY_WRITEABLE)
    elif type(value) is tuple:
        freeze(value)
    return 0


def freeze(values):
    """Make the arrays among `values`, and among the tuples there, read-only."""
    for value in values:
        freeze_value(value)


#: The names of the fields of each class of results.
RESULT_FIELDS = {}


def make_result(cls, tuple axes, outputs=None, /, **fields):
    """Make a result of class `cls`, in a fifth of the time that its constructor takes.

    Every field must be supplied, by keyword or else as an attribute of `outputs`. Arrays among them
    are made read-only.
    """
    cdef tuple names = RESULT_FIELDS[cls]
    if outputs is not None:
        fields = <dict>vars(outputs) | fields
    if len(fields) != len(names):
        raise TypeError(f"{cls} has the fields {names}, not {tuple(fields)}.")
    for name in names:
        freeze_value(fields[name])
    if axes:
        fields["_axes"] = axes
    return with_attributes(cls, fields)
