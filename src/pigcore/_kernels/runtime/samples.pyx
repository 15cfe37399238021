"""Checking input in one pass. These only say whether it is valid: Python explains a failure."""

import numpy as np

cimport numpy as cnp
from cpython.dict cimport PyDict_Merge
from libc.stdint cimport int64_t

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "Python.h":
    int PyObject_GenericSetDict(object owner, object value, void *context) except -1


cdef class Samples:
    """A valid batch of `shape`, which is () for a lone sample.

    `values` is float64 or float32, has the samples along its last axis, and is NaN where a value is
    omitted. `sizes` counts the others: it is an int if they are the same in every sample.
    `axes` has the batch's labels. `invalid` is None, or marks the samples to skip, whose size is 0.
    """

    def __cinit__(self, cnp.ndarray values, sizes):
        cdef int last = cnp.PyArray_NDIM(values) - 1
        self.values, self.sizes, self.length = values, sizes, cnp.PyArray_DIM(values, last)
        self.mean_length = self.length
        self.shape, self.axes = (<object>values).shape[:last] if last else (), ()


def is_readable(value, bint allow_float32):
    """Whether the kernels can read `value` in place."""
    return holds(value, cnp.NPY_DOUBLE) or (allow_float32 and holds(value, cnp.NPY_FLOAT))


cdef int64_t count_inside(cnp.ndarray values, double low, double high, int64_t *sizes) noexcept:
    """As pc_count_inside, for a whole array. It writes each row's count unless `sizes` is NULL."""
    cdef int64_t row, count, total = 0, size = cnp.PyArray_SIZE(values)
    cdef int ndim = cnp.PyArray_NDIM(values)
    cdef Rows rows = rows_of(values, 0)
    cdef pc_sample sample = pc_sample(
        rows.data, cnp.PyArray_ITEMSIZE(values), size, size,
        cnp.PyArray_TYPE(values) == cnp.NPY_FLOAT,
    )
    if sizes != NULL or not cnp.PyArray_ISONESEGMENT(values):
        rows, sample = rows_of(values, ndim - 1), first_sample(values)
    if size == sample.length < 4096 and sizes == NULL:  # too short to repay releasing the GIL
        return pc_count_inside(&sample, low, high)
    with nogil:
        for row in range(size // max(sample.length, 1)):
            sample.data = row_address(&rows, row)
            count = pc_count_inside(&sample, low, high)
            if count < 0:
                return -1
            if sizes != NULL:
                sizes[row] = count
            total += count
    return total


cpdef bint all_between(value, double low, double high) except -1:
    """Whether a number, or all of a readable array, lies strictly inside. NaN does not."""
    if is_number(value):
        return low < <double>value < high
    return count_inside(<cnp.ndarray?>value, low, high, NULL) == cnp.PyArray_SIZE(value)


def checked_samples(cnp.ndarray values, double low, double high, int64_t least, bint omit):
    """The batch, or None unless each sample has `least` values inside the interval, and varies."""
    cdef Samples samples = Samples.__new__(Samples, values, None)
    cdef int64_t row, count = count_inside(values, low, high, NULL)
    cdef Rows rows = rows_of(values, len(samples.shape))
    cdef pc_sample sample = first_sample(values)
    cdef int64_t total = cnp.PyArray_MultiplyList(<cnp.npy_intp *>rows.shape, rows.ndim)
    cdef bint complete = count == total * sample.length
    if count < 0 or not (complete or omit):
        return None
    if complete or not samples.shape:
        samples.sizes = fewest = sample.length if complete else count
    else:
        samples.sizes = np.empty(samples.shape, np.int64)
        count_inside(values, low, high, <int64_t *>cnp.PyArray_DATA(samples.sizes))
        fewest = samples.sizes.min()
    if total and fewest < least:
        return None
    for row in range(total):
        sample.data = row_address(&rows, row)
        if not pc_varies(&sample):
            return None
    return samples


def usable_sizes(cnp.ndarray values, double low, double high, int64_t least):
    """The size of each sample, or 0 for one that `checked_samples` would refuse."""
    cdef cnp.ndarray sizes = np.zeros(Samples(values, None).shape, np.int64)
    cdef int64_t *out = <int64_t *>cnp.PyArray_DATA(sizes)
    cdef int64_t row, count, total = cnp.PyArray_SIZE(sizes)
    cdef Rows rows = rows_of(values, cnp.PyArray_NDIM(sizes))
    cdef pc_sample sample = first_sample(values)
    with nogil:
        for row in range(total):
            sample.data = row_address(&rows, row)
            count = pc_count_inside(&sample, low, high)
            if count >= least and pc_varies(&sample):
                out[row] = count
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


def make_result(cls, tuple axes, outputs=None, /, **fields):
    """A result from all its fields, in a fifth of the time that its constructor takes.

    Any that are not given by keyword are the attributes of `outputs`.
    """
    cdef tuple names = cls._stored
    if outputs is not None:
        PyDict_Merge(fields, outputs.__dict__, False)
    if len(fields) != len(names):
        raise TypeError(f"{cls.__name__} has the fields {names}, not {tuple(fields)}.")
    for name in names:
        freeze_value(fields[name])
    if axes:
        fields["_axes"] = axes
    made = object.__new__(cls)
    PyObject_GenericSetDict(made, fields, NULL)
    return made
