"""Linear algebra for narrow and sparse designs. An array of columns has one to a row."""

cimport numpy as cnp
from libc.stdint cimport int32_t, int64_t, uintptr_t

from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.samples cimport packed, stores

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

ctypedef fused index:
    int32_t
    int64_t

cdef double ONE = 1


cdef pc_columns columns_of(object array) except *:
    if not stores(array, cnp.NPY_DOUBLE) or cnp.PyArray_NDIM(array) != 2:
        raise TypeError("Columns must be a matrix of doubles.")
    cdef const double *values = <double *>cnp.PyArray_DATA(array)
    cdef const cnp.npy_intp *strides = cnp.PyArray_STRIDES(array)
    cdef int64_t count = cnp.PyArray_DIM(array, 0)
    if values == &ONE:
        return pc_columns(NULL, count, 0)
    if count and strides[1] != sizeof(double):
        raise ValueError("Each column must be contiguous.")
    return pc_columns(values, count, strides[0] // <int>sizeof(double))


cdef double *data_of(object array, int64_t size) except? NULL:
    """The address of `size` contiguous doubles, or NULL for None."""
    if array is None:
        return NULL
    cdef double *data = <double *>packed(array, cnp.NPY_DOUBLE)
    if cnp.PyArray_SIZE(array) != size:
        raise ValueError(f"The array must hold {size} values.")
    return data


cdef cnp.ndarray view(const double *data, int64_t count, int64_t n, int64_t stride, int step):
    cdef cnp.npy_intp[2] shape = [count, n]
    cdef cnp.npy_intp[2] strides = [stride * sizeof(double), step * sizeof(double)]
    cdef int flags = cnp.NPY_ARRAY_WRITEABLE if step else 0
    return cnp.PyArray_New(
        cnp.ndarray, 2, shape, cnp.NPY_DOUBLE, strides, <void *>data, 0, flags, None
    )


cdef cnp.ndarray zeros(int64_t k):
    cdef cnp.npy_intp[2] shape = [k, k]
    return cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)


def ones_column(int64_t n):
    """A column of ones that takes no memory."""
    return view(&ONE, 1, n, 0, 0)


def is_ones_column(array):
    return isinstance(array, cnp.ndarray) and cnp.PyArray_DATA(array) == &ONE


cpdef cnp.ndarray empty_columns(int64_t count, int64_t n):
    """Columns that each start on a cache line."""
    cdef int64_t stride = (n + 7) // 8 * 8
    cdef cnp.npy_intp size = count * stride + 8
    cdef cnp.ndarray space = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
    cdef uintptr_t address = (<uintptr_t>cnp.PyArray_DATA(space) + 63) // 64 * 64
    cdef cnp.ndarray columns = view(<double *>address, count, n, stride, 1)
    cnp.set_array_base(columns, space)
    return columns


def copy_columns(const double[:, :] source):
    """Into `empty_columns`. It goes by blocks of rows, so a transposed source is read only once."""
    cdef int64_t i, j, block, count = source.shape[0], n = source.shape[1]
    cdef cnp.ndarray result = empty_columns(count, n)
    cdef pc_columns out = columns_of(result)
    cdef double *column
    with nogil:
        for block in range((n + 127) // 128):
            for j in range(count):
                column = <double *>out.values + j * out.stride
                for i in range(128 * block, min(128 * block + 128, n)):
                    column[i] = source[j, i]
    return result


def gram(array, weights):
    """The lower triangle of ``array * weights @ array.T``."""
    cdef pc_columns columns = columns_of(array)
    cdef int64_t k = columns.count, n = cnp.PyArray_DIM(array, 1)
    cdef int64_t start = 0, chunk = pc_rows_between_checks(k), work = 0
    cdef cnp.ndarray result = zeros(k)
    cdef const double *factor = data_of(weights, n)
    cdef double *out = data_of(result, k * k)
    with nogil:
        while start < n:
            pc_add_gram(&columns, factor, start, min(start + chunk, n), out)
            checkpoint(&work, chunk * (1 + k * k // 32))
            start += chunk
    return result


def sparse_gram(
    const index[::1] starts, const index[::1] places, const double[::1] values, int64_t k, weights
):
    """The same for a sparse array, given by the three parts of its sorted CSC form."""
    cdef int64_t i, a, b, n = starts.shape[0] - 1, work = 0
    cdef cnp.ndarray result = zeros(k)
    cdef const double *factor = data_of(weights, n)
    cdef double *out = data_of(result, k * k)
    cdef double weighted
    with nogil:
        for i in range(n):
            for a in range(starts[i], starts[i + 1]):
                weighted = values[a] if factor == NULL else values[a] * factor[i]
                for b in range(starts[i], a + 1):
                    out[places[a] * k + places[b]] += weighted * values[b]
            checkpoint(&work, <int64_t>(starts[i + 1] - starts[i]) ** 2 // 8)
    return result


def solve_columns(lower, array):
    """``inv(lower) @ array``."""
    cdef pc_columns columns = columns_of(array)
    cdef int64_t k = columns.count, n = cnp.PyArray_DIM(array, 1)
    cdef int64_t start = 0, chunk = pc_rows_between_checks(k), work = 0
    cdef cnp.ndarray result = empty_columns(k, n)
    cdef pc_columns out = columns_of(result)
    cdef const double *triangle = data_of(lower, k * k)
    with nogil:
        while start < n:
            pc_solve_columns(
                triangle, &columns, start, min(start + chunk, n), <double *>out.values, out.stride
            )
            checkpoint(&work, chunk * (1 + k * k // 32))
            start += chunk
    return result


def cholesky(matrix, double ridge):
    """The factor of `pc_cholesky` and its inverse, or None."""
    cdef int64_t k = len(matrix)
    cdef cnp.ndarray lower = zeros(k), inverse = zeros(k)
    if not pc_cholesky(k, data_of(matrix, k * k), ridge, data_of(lower, k * k)):
        return None
    pc_invert_lower(k, data_of(lower, k * k), data_of(inverse, k * k))
    return lower, inverse


cdef exp_or_log(bint take_log, value):
    cdef cnp.ndarray x = cnp.PyArray_FROM_OTF(value, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    cdef cnp.ndarray out = cnp.PyArray_EMPTY(x.ndim, x.shape, cnp.NPY_DOUBLE, 0)
    cdef int64_t n = cnp.PyArray_SIZE(x)
    with nogil:
        pc_exp_or_log(take_log, n, <double *>cnp.PyArray_DATA(x), <double *>cnp.PyArray_DATA(out))
    return out if x.ndim else out[()]


def exp(x):
    """As NumPy's, but vectorised on every CPU, and with no warnings."""
    return exp_or_log(False, x)


def log(x):
    """As NumPy's, but vectorised on every CPU, and with no warnings."""
    return exp_or_log(True, x)
