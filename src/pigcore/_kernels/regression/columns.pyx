"""The columns of a design matrix X, and products with them.

The columns are stored in blocks that are dense, sparse or coded. A coded block has at most one
nonzero entry in each row, as a factor does. An array of dense columns is the transpose of X: each
of its rows holds one column.
"""

cimport numpy as cnp
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport NAN, fabs
from libc.stdint cimport int32_t, int64_t, uintptr_t
from libc.string cimport memcmp, memset

from pigcore._kernels.runtime.interrupt cimport checkpoint
from pigcore._kernels.runtime.samples cimport packed, stores

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "regression/design.h" nogil:
    void pigcore__quadratic_forms(
        const pc_design *x, const double *matrix, int64_t start, int64_t rows, double *out
    )
    void pigcore__squared_norms(
        const pc_design *x, const double *root, int64_t width, int64_t start, int64_t rows,
        double *space, double *out
    )
    void pigcore__solve_dense(
        const pc_design *x, const double *lower, int64_t start, int64_t rows,
        const pc_design *solved
    )

cdef double ONE = 1

cdef enum:
    FEW_ROWS = 16


cdef double *data_of(object array, int64_t size) except? NULL:
    """The address of `size` contiguous doubles, or NULL for None."""
    if array is None:
        return NULL
    cdef double *data = <double *>packed(array, cnp.NPY_DOUBLE)
    if cnp.PyArray_SIZE(array) != size:
        raise ValueError(f"The array must hold {size} values.")
    return data


cdef cnp.ndarray as_doubles(object values):
    return cnp.PyArray_FROM_OTF(values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)


cdef cnp.ndarray zeros_like(cnp.ndarray array, int64_t given, int64_t wanted):
    """Zeros in the shape of `array`, but with the last axis `wanted` long instead of `given`."""
    cdef cnp.npy_intp[8] shape
    cdef int axis
    if not 0 < array.ndim <= 8 or array.shape[array.ndim - 1] != given:
        raise ValueError(f"The array must have {given} values on its last axis.")
    for axis in range(array.ndim):
        shape[axis] = array.shape[axis] if axis < array.ndim - 1 else wanted
    return cnp.PyArray_ZEROS(array.ndim, shape, cnp.NPY_DOUBLE, 0)


cdef cnp.ndarray zeros(int64_t height, int64_t width=-1):
    cdef cnp.npy_intp[2] shape = [height, width]
    return cnp.PyArray_ZEROS(1 if width < 0 else 2, shape, cnp.NPY_DOUBLE, 0)


cdef inline bint next_rows(int64_t *start, int64_t *rows, int64_t n) noexcept nogil:
    """Advance `start` and `rows` to the next block of the n rows, and return whether there is one.

    Both begin at 0. They are 0 again after the last block, ready for another pass.
    """
    start[0] += rows[0]
    rows[0] = min(<int64_t>PC_BLOCK_ROWS, n - start[0])
    if rows[0] == 0:
        start[0] = 0
    return rows[0] > 0


cdef int read_block(pc_block *block, int64_t n, values, places, starts) except -1:
    """Point a block at its arrays, after checking that they have its n rows."""
    if places is None:
        block.storage = PC_DENSE
        if not stores(values, cnp.NPY_DOUBLE) or cnp.PyArray_SIZE(values) != block.count * n:
            raise TypeError("Dense columns must be a matrix of doubles.")
        if not is_ones_column(values):
            if n > 1 and cnp.PyArray_STRIDE(values, 1) != sizeof(double):
                raise ValueError("Each column must be contiguous.")
            block.values = <double *>cnp.PyArray_DATA(values)
            block.stride = cnp.PyArray_STRIDE(values, 0) // <int>sizeof(double)
        return 0
    block.storage = PC_CODED if starts is None else PC_SPARSE
    block.places = <int32_t *>packed(places, cnp.NPY_INT32)
    block.values = data_of(values, len(places))
    if starts is not None:
        block.starts = <int64_t *>packed(starts, cnp.NPY_INT64)
    if (len(places) if starts is None else len(starts) - 1) != n:
        raise ValueError(f"The block must have {n} rows.")
    return 0


cdef double value_at(const pc_block *block, int64_t row, int64_t j) noexcept nogil:
    cdef int64_t k
    if block.storage == PC_SPARSE:
        for k in range(block.starts[row], block.starts[row + 1]):
            if block.places[k] == j:
                return block.values[k]
        return 0
    if block.storage == PC_CODED and block.places[row] != j:
        return 0
    return block.values[j * block.stride + row] if block.values else 1


cdef bint is_constant(const pc_block *block, int64_t j, int64_t n) noexcept nogil:
    """Whether column j has the same nonzero value in every row where it is not missing."""
    cdef double value, first = NAN
    cdef int64_t row
    cdef const double *column
    if block.storage == PC_DENSE and n:  # An intercept is recognised in one quick pass, or none.
        if not block.values:
            return True
        column = block.values + j * block.stride
        if fabs(column[0]) > 0 and not memcmp(column, column + 1, (n - 1) * sizeof(double)):
            return True
    for row in range(n):
        value = value_at(block, row, j)
        first = first if first == first else value
        if value == 0 or value < first or value > first:
            return False
    return first == first


cdef class PackedColumns:
    """A design matrix X as the kernels read it.

    Each of `parts` describes one block of columns, as a tuple: the number of columns, and the
    `values`, `places` and `starts` of a `pc_block`.
    """

    def __init__(self, list parts, int64_t n_rows):
        cdef pc_block *block = <pc_block *>PyMem_Calloc(len(parts) + 1, sizeof(pc_block))
        if block == NULL:
            raise MemoryError
        self.parts, self.n_rows, self.design = parts, n_rows, pc_design(block, len(parts), 0)
        self.is_dense = True
        for count, values, places, starts in parts:
            block.first, block.count = self.design.count, count
            read_block(block, n_rows, values, places, starts)
            self.is_dense &= places is None
            self.entries += block.count if places is None else 1 + len(places) // (n_rows + 1)
            self.design.count += block.count
            block += 1
        self.width = self.design.count

    def __dealloc__(self):
        PyMem_Free(<void *>self.design.blocks)

    @property
    def constant(self):
        """The index of the first constant nonzero column, which is the intercept, or None."""
        cdef int64_t j, k
        for k in range(self.design.n_blocks):
            for j in range(self.design.blocks[k].count):
                if is_constant(self.design.blocks + k, j, self.n_rows):
                    return self.design.blocks[k].first + j
        return None

    cdef int combine_into(self, const double *b, double *out, int64_t *work) except -1 nogil:
        cdef int64_t start = 0, rows = 0
        while next_rows(&start, &rows, self.n_rows):
            memset(out + start, 0, rows * sizeof(double))
            pigcore__add_combination(&self.design, b, start, rows, out + start)
            checkpoint(work, rows * (1 + self.entries // 16))
        return 0

    def combine(self, coefficients):
        """X b, for the coefficients b on the last axis."""
        cdef cnp.ndarray given = as_doubles(coefficients)
        cdef cnp.ndarray result = zeros_like(given, self.width, self.n_rows)
        cdef const double *b = <double *>cnp.PyArray_DATA(given)
        cdef double *out = <double *>cnp.PyArray_DATA(result)
        cdef int64_t k, work = 0, count = cnp.PyArray_SIZE(result) // max(self.n_rows, 1)
        with nogil:
            for k in range(count):
                self.combine_into(b + k * self.width, out + k * self.n_rows, &work)
        return result

    def plainly_misses(self, coefficients, targets, offset, double unit):
        """Whether X b + `offset` misses one of the `targets` by far more than rounding.

        They are those of the first rows, at most 16. Rounding is judged by the size of the target
        and of the offset, plus `unit`.
        """
        cdef double[FEW_ROWS] fitted
        cdef int64_t i, rows = min(len(targets), self.n_rows, <int64_t>FEW_ROWS)
        cdef const double *target = data_of(targets, rows)
        cdef const double *shift = data_of(offset, self.n_rows)
        cdef double own
        memset(fitted, 0, sizeof(fitted))
        pigcore__add_combination(&self.design, data_of(coefficients, self.width), 0, rows, fitted)
        for i in range(rows):
            own = shift[i] if shift else 0
            if fabs(target[i] - own - fitted[i]) > 1e-4 * (fabs(target[i]) + fabs(own) + unit):
                return True
        return False

    def products(self, values):
        """X' v, where the last axis of `values` holds v, with a value for each row."""
        cdef cnp.ndarray given = as_doubles(values)
        cdef cnp.ndarray result = zeros_like(given, self.n_rows, self.width)
        cdef const double *v = <double *>cnp.PyArray_DATA(given)
        cdef double *out = <double *>cnp.PyArray_DATA(result)
        cdef int64_t start = 0, rows = 0, work = 0
        cdef int64_t count = cnp.PyArray_SIZE(result) // max(self.width, 1)
        with nogil:
            for _ in range(count):
                while next_rows(&start, &rows, self.n_rows):
                    pigcore__add_products(&self.design, v + start, start, rows, out)
                    checkpoint(&work, rows * (1 + self.entries // 16))
                v, out = v + self.n_rows, out + self.width
        return result

    def cross(self, weights, PackedColumns right=None, double divisor=1):
        """X' diag(weights) R / `divisor`, for the columns R of `right`. The weights may be None.

        Without `right`, R is X, and only the lower triangle is computed.
        """
        cdef PackedColumns other = self if right is None else right
        cdef pc_design copy = other.design
        cdef const pc_design *design = &self.design if right is None else &copy
        cdef cnp.ndarray result = zeros(self.width, other.width)
        cdef double *out = <double *>cnp.PyArray_DATA(result)
        cdef const double *w = data_of(weights, self.n_rows)
        cdef double[PC_BLOCK_ROWS] ones
        cdef int64_t i, start = 0, rows = 0, work = 0
        if other.n_rows != self.n_rows:
            raise ValueError(f"The other columns must have {self.n_rows} rows.")
        with nogil:
            for i in range(PC_BLOCK_ROWS):
                ones[i] = 1
            while next_rows(&start, &rows, self.n_rows):
                pigcore__add_cross(
                    &self.design, w + start if w else ones, design, start, rows, out, other.width
                )
                checkpoint(&work, rows * (1 + self.entries * other.entries // 32))
            for i in range(self.width * other.width):
                out[i] /= divisor
        return result

    def quadratic_forms(self, matrix, double scale=1):
        """`scale` x' A x for each row x, where A is the symmetric `matrix`, or I for None."""
        cdef int64_t i, k = self.width
        cdef cnp.ndarray scaled = zeros(k, k), result = zeros(self.n_rows)
        cdef double *a = <double *>cnp.PyArray_DATA(scaled)
        cdef const double *entries
        if matrix is None:
            for i in range(k):
                a[i * k + i] = scale
        else:
            matrix = as_doubles(matrix)
            entries = data_of(matrix, k * k)
            for i in range(k * k):
                a[i] = scale * entries[i]
        cdef double *out = <double *>cnp.PyArray_DATA(result)
        cdef int64_t start = 0, rows = 0, work = 0
        with nogil:
            while next_rows(&start, &rows, self.n_rows):
                pigcore__quadratic_forms(&self.design, a, start, rows, out + start)
                checkpoint(&work, rows * (1 + self.entries * self.entries // 32))
        return result

    def squared_norms(self, root):
        """The squared length of x' R for each row x, where R is the matrix `root`."""
        cdef cnp.ndarray given = as_doubles(root), result = zeros(self.n_rows)
        cdef int64_t start = 0, rows = 0, work = 0, width = cnp.PyArray_DIM(given, given.ndim - 1)
        cdef cnp.ndarray space = zeros(width)
        cdef const double *r = data_of(given, self.width * width)
        cdef double *sums = <double *>cnp.PyArray_DATA(space)
        cdef double *out = <double *>cnp.PyArray_DATA(result)
        with nogil:
            while next_rows(&start, &rows, self.n_rows):
                pigcore__squared_norms(&self.design, r, width, start, rows, sums, out + start)
                checkpoint(&work, rows * (1 + self.entries * width // 16))
        return result

    def solve_dense(self, lower, PackedColumns solved):
        """Solve L Q = C for Q, where C holds the columns, and write Q's dense blocks to `solved`.

        L is the lower triangular matrix `lower`. See `pigcore__solve_dense`.
        """
        cdef const double *triangle = data_of(lower, self.width * self.width)
        cdef int64_t start = 0, rows = 0, work = 0
        with nogil:
            while next_rows(&start, &rows, self.n_rows):
                pigcore__solve_dense(&self.design, triangle, start, rows, &solved.design)
                checkpoint(&work, rows * (1 + self.entries * self.entries // 16))


cdef cnp.ndarray view(const double *data, int64_t count, int64_t n, int64_t stride, int step):
    cdef cnp.npy_intp[2] shape = [count, n]
    cdef cnp.npy_intp[2] strides = [stride * sizeof(double), step * sizeof(double)]
    cdef int flags = cnp.NPY_ARRAY_WRITEABLE if step else 0
    return cnp.PyArray_New(
        cnp.ndarray, 2, shape, cnp.NPY_DOUBLE, strides, <void *>data, 0, flags, None
    )


def ones_column(int64_t n):
    """A column of ones that takes no memory."""
    return view(&ONE, 1, n, 0, 0)


cpdef bint is_ones_column(array):
    return isinstance(array, cnp.ndarray) and cnp.PyArray_DATA(array) == &ONE


cpdef cnp.ndarray empty_columns(int64_t count, int64_t n):
    """An uninitialised array of `count` columns of n values, each starting on a cache line."""
    cdef int64_t stride = (n + 7) // 8 * 8
    cdef cnp.npy_intp size = count * stride + 8
    cdef cnp.ndarray space = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
    cdef uintptr_t address = (<uintptr_t>cnp.PyArray_DATA(space) + 63) // 64 * 64
    cdef cnp.ndarray columns = view(<double *>address, count, n, stride, 1)
    cnp.set_array_base(columns, space)
    return columns


def copy_columns(cnp.ndarray source):
    """Copy an array of columns into the layout of `empty_columns`.

    The copy goes by blocks of 128 observations, so that a transposed source is read only once.
    """
    if source.ndim != 2 or not stores(source, cnp.NPY_DOUBLE):
        raise TypeError("Dense columns must be a matrix of doubles.")
    cdef int64_t i, j, block, count = source.shape[0], n = source.shape[1]
    cdef cnp.ndarray result = empty_columns(count, n)
    cdef double *out = <double *>cnp.PyArray_DATA(result)
    cdef int64_t stride = cnp.PyArray_STRIDE(result, 0) // <int>sizeof(double)
    cdef double *column
    with nogil:
        for block in range((n + 127) // 128):
            for j in range(count):
                column = out + j * stride
                for i in range(128 * block, min(128 * block + 128, n)):
                    column[i] = (<const double *>cnp.PyArray_GETPTR2(source, j, i))[0]
    return result
