"""C-level functions for Cython code to cimport. cython_api.pxd lists them."""

from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "pigcore.h" nogil:
    ctypedef struct pigcore_rng:
        pass

    ctypedef struct pigcore_ig_fit_t:
        double mu, lam, loglik

    ctypedef struct pigcore_pig_fit_t:
        double theta1, theta2, eta, phi, loglik
        int64_t n_iter
        bint converged

    void pigcore_rng_seed(pigcore_rng *, uint64_t, uint64_t, uint64_t)
    pigcore_ig_fit_t pigcore_ig_fit(const double *, int64_t)
    pigcore_pig_fit_t pigcore_pig_fit(const double *, int64_t)

assert sizeof(stream_t) == sizeof(pigcore_rng)

include "cython_api_definitions.pxi"


cdef void stream_seed(
    stream_t *stream, uint64_t key0, uint64_t key1, uint64_t number
) noexcept nogil:
    pigcore_rng_seed(<pigcore_rng *>stream, key0, key1, number)


cdef inline void draw_words(bitgen_t *bitgen, int count, uint64_t *words) noexcept nogil:
    cdef int i
    for i in range(count):
        words[i] = bitgen.next_uint64(bitgen.state)


cdef void stream_from_bitgen(stream_t *stream, bitgen_t *bitgen) noexcept nogil:
    cdef uint64_t key[2]
    draw_words(bitgen, 2, key)
    stream_seed(stream, key[0], key[1], 0)


cdef ig_fit_t ig_fit(const double *x, int64_t n) noexcept nogil:
    cdef pigcore_ig_fit_t found = pigcore_ig_fit(x, n)
    return ig_fit_t(found.mu, found.lam, found.loglik)


cdef pig_fit_t pig_fit(const double *x, int64_t n) noexcept nogil:
    cdef pigcore_pig_fit_t found = pigcore_pig_fit(x, n)
    return pig_fit_t(
        found.theta1, found.theta2, found.eta, found.phi, found.loglik, found.n_iter,
        found.converged,
    )
