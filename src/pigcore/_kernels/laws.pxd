from libc.stdint cimport int64_t, uint64_t


cdef extern from "random/stream.h" nogil:
    enum: PC_LANES

    ctypedef struct pc_stream:
        uint64_t state[4][8]

    void pc_stream_open(pc_stream *stream, const uint64_t *key, uint64_t row, uint64_t block)
    void pc_fill_bits(pc_stream *stream, int64_t rounds, uint64_t *out)
    void pc_fill_uniform(pc_stream *stream, int64_t n, double *out)
    void pc_fill_exponential(pc_stream *stream, int64_t n, double *out)
    void pc_fill_normal(pc_stream *stream, int64_t n, double *out)
    void pc_fill_gamma(pc_stream *stream, int64_t n, double shape, double *out)


cdef extern from "distributions/laws.h" nogil:
    enum:
        PC_LOG
        PC_UPPER

    ctypedef struct pc_parameters:
        const double *first
        const double *second
        int64_t first_step
        int64_t second_step

    void pc_ig_density(int form, int64_t n, const double *x, const pc_parameters *p, double *out)
    void pc_ig_tail(int form, int64_t n, const double *x, const pc_parameters *p, double *out)
    void pc_ig_quantile(int form, int64_t n, const double *x, const pc_parameters *p, double *out)
    void pc_pig_density(int form, int64_t n, const double *x, const pc_parameters *p, double *out)
    void pc_pig_tail(int form, int64_t n, const double *x, const pc_parameters *p, double *out)
    void pc_pig_quantile(int form, int64_t n, const double *x, const pc_parameters *p, double *out)
    void pc_pig_b_integral(
        int form, int64_t n, const double *x, const pc_parameters *p, double *out
    )
    void pc_ig_fill(pc_stream *stream, int64_t n, const pc_parameters *p, double *out)
    void pc_pig_fill(pc_stream *stream, int64_t n, const pc_parameters *p, double *out)
    void pc_special(int which, int64_t n, const double *x, double *out)


cdef inline pc_parameters scalar_parameters(
    const double *first, const double *second
) noexcept nogil:
    return pc_parameters(first, second, 0, 0)
