# The `Samples` class, and inline helpers for reading NumPy arrays from C.

cimport numpy as cnp
from libc.stdint cimport int64_t

from pigcore._kernels.runtime.reader cimport pc_sample


cdef extern from "Python.h":
    object PyType_GenericNew(type cls, void *arguments, void *keywords)
    int PyObject_GenericSetDict(object owner, object value, void *context) except -1


# An array's first `ndim` axes. Each position along them is a row, and rows are numbered in C order.
cdef struct Rows:
    char *data
    int ndim
    const cnp.npy_intp *shape
    const cnp.npy_intp *strides


cdef class Samples:
    cdef readonly cnp.ndarray values
    cdef readonly object sizes, starts, lengths
    cdef readonly tuple shape
    cdef readonly int64_t length, mean_length
    cdef public object axes, invalid
    cdef object pending_check
    cdef double low, high


cdef inline Rows rows_of(cnp.ndarray array, int ndim) noexcept:
    return Rows(
        cnp.PyArray_BYTES(array), ndim, cnp.PyArray_DIMS(array), cnp.PyArray_STRIDES(array)
    )


cdef inline char *row_address(const Rows *rows, int64_t row) noexcept nogil:
    cdef char *address = rows.data
    cdef int axis
    for axis in range(rows.ndim - 1, 0, -1):
        address += row % rows.shape[axis] * rows.strides[axis]
        row //= rows.shape[axis]
    return address + row * rows.strides[0] if rows.ndim else address


cdef inline pc_sample first_sample(cnp.ndarray values) noexcept:
    """The array's first sample along its last axis, with no value marked as omitted."""
    cdef int last = cnp.PyArray_NDIM(values) - 1
    cdef int64_t length = cnp.PyArray_DIM(values, last)
    return pc_sample(
        cnp.PyArray_BYTES(values), cnp.PyArray_STRIDE(values, last), length, length,
        cnp.PyArray_TYPE(values) == cnp.NPY_FLOAT,
    )


cdef inline bint is_number(value) noexcept:
    """Whether `value` is a Python float or int, or a NumPy float64."""
    return isinstance(value, float) or type(value) is int


cdef inline bint stores(value, int type_number) noexcept:
    """Whether `value` is an array, of any subclass, that C can read as this type.

    This is for pigcore's own arrays, which may come back from a pickle as memory maps.
    """
    return (
        cnp.PyArray_Check(value) and cnp.PyArray_TYPE(value) == type_number
        and cnp.PyArray_ISBEHAVED_RO(value)
    )


cdef inline bint holds(value, int type_number) noexcept:
    """Whether `value` is an ndarray, and not a subclass, that C can read as this type."""
    return cnp.PyArray_CheckExact(value) and stores(value, type_number)


cpdef bint all_between(value, double low, double high) except -1
cpdef cnp.ndarray usable_sizes(Samples samples, double low, double high, int64_t least)


cdef inline void *packed(value, int type_number) except NULL:
    """The data of a contiguous array. A typed memoryview would cost most of a microsecond."""
    if not (stores(value, type_number) and cnp.PyArray_IS_C_CONTIGUOUS(value)):
        raise TypeError("A kernel was given an array of the wrong type or layout.")
    return cnp.PyArray_DATA(value)


cdef inline object with_attributes(cls, dict attributes):
    """A new instance of `cls` whose ``__dict__`` is `attributes`. No constructor runs."""
    made = PyType_GenericNew(<type>cls, NULL, NULL)
    PyObject_GenericSetDict(made, attributes, NULL)
    return made
