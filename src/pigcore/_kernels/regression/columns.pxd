# A design matrix as the C kernels read it: blocks of dense, coded or sparse columns.

cimport numpy as cnp
from libc.stdint cimport int32_t, int64_t


cdef extern from "regression/design.h" nogil:
    enum:
        PC_BLOCK_ROWS

    ctypedef enum pc_storage:
        PC_DENSE, PC_CODED, PC_SPARSE

    ctypedef struct pc_block:
        pc_storage storage
        int64_t first, count
        const double *values
        int64_t stride
        const int32_t *places
        const int64_t *starts

    ctypedef struct pc_design:
        const pc_block *blocks
        int64_t n_blocks, count

    void pigcore__add_combination(
        const pc_design *x, const double *b, int64_t start, int64_t rows, double *out
    )
    void pigcore__add_products(
        const pc_design *x, const double *weights, int64_t start, int64_t rows, double *out
    )
    void pigcore__add_cross(
        const pc_design *left, const double *weights, const pc_design *right, int64_t start,
        int64_t rows, double *out, int64_t stride
    )

cdef extern from "numerics/columns.h" nogil:
    void pigcore__exp_or_log(int take_log, int64_t n, const double *x, double *out)


cdef class PackedColumns:
    cdef pc_design design
    cdef list parts  # held because `design` points into them
    cdef readonly bint is_dense
    cdef readonly int64_t n_rows, width
    cdef int64_t entries  # how many values a typical row stores

    cdef int combine_into(self, const double *b, double *out, int64_t *work) except -1 nogil


cdef double *data_of(object array, int64_t size) except? NULL
cdef cnp.ndarray as_doubles(object values)
cpdef cnp.ndarray empty_columns(int64_t count, int64_t n)
