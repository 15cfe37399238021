from libc.stdint cimport int64_t


cdef extern from "numerics/columns.h" nogil:
    ctypedef struct pc_columns:
        const double *values
        int64_t count, stride

    int64_t pc_rows_between_checks(int64_t count)
    void pc_add_gram(
        const pc_columns *columns, const double *weights, int64_t start, int64_t stop, double *out
    )
    void pc_solve_columns(
        const double *lower, const pc_columns *columns, int64_t start, int64_t stop, double *out,
        int64_t stride
    )
    void pc_exp_or_log(int take_log, int64_t n, const double *x, double *out)
    int pc_cholesky(int64_t k, const double *matrix, double ridge, double *lower)
    double pc_cholesky_solve(int64_t k, const double *lower, double *b)
    void pc_invert_lower(int64_t k, const double *lower, double *out)
    void pc_congruence(int64_t k, const double *lower, double *matrix, double *space)


cdef pc_columns columns_of(object array) except *
cdef double *data_of(object array, int64_t size) except? NULL
