"""A kernel's outputs, and how they get from its structs of doubles to their arrays."""

cimport numpy as cnp
from libc.stdint cimport int64_t


cdef extern from "simd/lanes.h" nogil:
    void pigcore__copy_field(int64_t count, const double *values, int64_t stride, double *out)


# One output of a kernel. It has `size` values for each row, which start `place` doubles into the
# row's struct.
cdef struct Output:
    int type_number, ndim
    cnp.npy_intp shape[2]
    int64_t place, size
    # An output whose size the call sets lies after the struct, and one of the struct's fields holds
    # its `place`. `field` is the offset of that field, or -1 for an output inside the struct.
    int64_t field
    char *data


cdef inline void store_values(
    int type_number, char *data, int64_t step, int64_t count, const double *values, int64_t stride
) noexcept nogil:
    """Convert values that lie `stride` apart, and write them `step` elements apart."""
    cdef int64_t k
    if type_number == cnp.NPY_DOUBLE and step == 1 and count > 1:
        pigcore__copy_field(count, values, stride, <double *>data)
    elif type_number == cnp.NPY_DOUBLE:
        for k in range(count):
            (<double *>data)[k * step] = values[k * stride]
    elif type_number == cnp.NPY_INT64:
        for k in range(count):
            (<int64_t *>data)[k * step] = <int64_t>values[k * stride]
    else:
        for k in range(count):
            data[k * step] = values[k * stride] != 0


cdef inline void store(
    const Output *output, int64_t row, int64_t count, const double *out, int64_t width
) noexcept nogil:
    """Copy one output from the structs of consecutive rows to its array."""
    cdef int64_t j, k, size = output.size, item = 1 if output.type_number == cnp.NPY_BOOL else 8
    cdef char *data = output.data + row * size * item
    out += output.place
    if size == 1:
        store_values(output.type_number, data, 1, count, out, width)
    elif size >= 4 and output.type_number == cnp.NPY_DOUBLE:
        for k in range(count):
            for j in range(size):
                (<double *>data)[k * size + j] = out[k * width + j]
    else:
        for j in range(size):
            store_values(output.type_number, data + j * item, size, count, out + j, width)


cdef inline void convert_column(
    const Output *output, int64_t row, int64_t count, const double *column
) noexcept nogil:
    """Write the doubles of consecutive rows to an output of integers or flags."""
    cdef int64_t item = 1 if output.type_number == cnp.NPY_BOOL else 8
    store_values(output.type_number, output.data + row * item, 1, count, column, 1)
