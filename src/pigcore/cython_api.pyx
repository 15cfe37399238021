"""C-level functions for Cython code to cimport. cython_api.pxd lists them."""

from libc.math cimport INFINITY, M_PI, NAN, log
from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t

from pigcore._kernels cimport pig_solver
from pigcore._kernels.ig_inference cimport pc_ig_statistics, pc_ig_summarise, pc_mean_log

include "_kernels/follow_isa.pxi"
include "elementwise_definitions.pxi"

cdef extern from "pigcore.h" nogil:
    ctypedef struct pigcore_rng:
        pass

    void pigcore_rng_seed(pigcore_rng *, uint64_t, uint64_t, uint64_t)
    double pigcore_ig_rvs(pigcore_rng *, double, double)
    double pigcore_pig_rvs(pigcore_rng *, double, double)
    void pigcore_ig_rvs_array(pigcore_rng *, int64_t, double, double, double *)
    void pigcore_pig_rvs_array(pigcore_rng *, int64_t, double, double, double *)

cdef extern from "distributions/single_variates.h" nogil:
    double pc_ig_from_words(const uint64_t *words, double mu, double lam)
    double pc_pig_from_words(const uint64_t *words, double theta1, double theta2)

assert sizeof(stream_t) == sizeof(pigcore_rng)


cdef void stream_seed(
    stream_t *stream, uint64_t key0, uint64_t key1, uint64_t number
) noexcept nogil:
    pigcore_rng_seed(<pigcore_rng *>stream, key0, key1, number)


cdef double ig_stream_rvs(stream_t *stream, double mu, double lam) noexcept nogil:
    return pigcore_ig_rvs(<pigcore_rng *>stream, mu, lam)


cdef double pig_stream_rvs(stream_t *stream, double theta1, double theta2) noexcept nogil:
    return pigcore_pig_rvs(<pigcore_rng *>stream, theta1, theta2)


cdef void ig_stream_rvs_array(
    stream_t *stream, int64_t n, double mu, double lam, double *out
) noexcept nogil:
    pigcore_ig_rvs_array(<pigcore_rng *>stream, n, mu, lam, out)


cdef void pig_stream_rvs_array(
    stream_t *stream, int64_t n, double theta1, double theta2, double *out
) noexcept nogil:
    pigcore_pig_rvs_array(<pigcore_rng *>stream, n, theta1, theta2, out)


cdef inline void draw_words(bitgen_t *bitgen, int count, uint64_t *words) noexcept nogil:
    cdef int i
    for i in range(count):
        words[i] = bitgen.next_uint64(bitgen.state)


cdef void stream_from_bitgen(stream_t *stream, bitgen_t *bitgen) noexcept nogil:
    cdef uint64_t key[2]
    draw_words(bitgen, 2, key)
    stream_seed(stream, key[0], key[1], 0)


cdef double ig_rvs(bitgen_t *bitgen, double mu, double lam) noexcept nogil:
    cdef uint64_t words[3]
    draw_words(bitgen, 3, words)
    return pc_ig_from_words(words, mu, lam)


cdef double pig_rvs(bitgen_t *bitgen, double theta1, double theta2) noexcept nogil:
    cdef uint64_t words[4]
    draw_words(bitgen, 4, words)
    return pc_pig_from_words(words, theta1, theta2)


cdef void ig_rvs_array(
    bitgen_t *bitgen, int64_t n, double mu, double lam, double *out
) noexcept nogil:
    cdef stream_t stream
    stream_from_bitgen(&stream, bitgen)
    ig_stream_rvs_array(&stream, n, mu, lam, out)


cdef void pig_rvs_array(
    bitgen_t *bitgen, int64_t n, double theta1, double theta2, double *out
) noexcept nogil:
    cdef stream_t stream
    stream_from_bitgen(&stream, bitgen)
    pig_stream_rvs_array(&stream, n, theta1, theta2, out)


cdef bint can_be_fitted(const double *x, int64_t n, double end) noexcept nogil:
    cdef bint inside = True, varies = False
    cdef int64_t i
    for i in range(n):
        inside &= (x[i] > 0) & (x[i] < end)
        varies |= x[i] != x[0]
    return inside and varies


cdef ig_fit_t ig_fit(const double *x, int64_t n) noexcept nogil:
    cdef pc_ig_statistics found
    if not can_be_fitted(x, n, INFINITY):
        return ig_fit_t(NAN, NAN, NAN)
    pc_ig_summarise(n, x, &found)
    cdef double loglik = 0.5 * n * (log(found.lam) - log(2 * M_PI) - 1 - 3 * pc_mean_log(n, x))
    return ig_fit_t(found.mean, found.lam, loglik)


cdef pig_fit_t pig_fit(const double *x, int64_t n) noexcept nogil:
    cdef pig_solver.Group group
    cdef pig_solver.Solver newton = pig_solver.Solver(False, 200, NULL)
    cdef pig_solver.Model model = pig_solver.new_model(&group, 1)
    if not can_be_fitted(x, n, 1):
        return pig_fit_t(NAN, NAN, NAN, NAN, NAN, 0, False)
    group.x, group.n = x, n
    pig_solver.estimate(&model, &newton)
    return pig_fit_t(
        group.eta * model.phi, group.eta_c * model.phi, group.eta, model.phi, model.loglik,
        model.n_iter, model.converged,
    )
