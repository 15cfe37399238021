"""C-level functions for Cython code to cimport. cython_api.pxd lists them."""

from libc.math cimport INFINITY, M_PI, NAN, log
from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t

from pigcore._kernels cimport pig_solver
from pigcore._kernels.ig_inference cimport pc_ig_statistics, pc_ig_summarise, pc_mean_log
from pigcore._kernels.samples cimport pc_count_inside, pc_packed_sample, pc_sample, pc_varies

include "_kernels/follow_isa.pxi"

cdef extern from "pigcore.h" nogil:
    ctypedef struct pigcore_rng:
        pass

    void pigcore_rng_seed(pigcore_rng *, uint64_t, uint64_t, uint64_t)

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


cdef bint can_be_fitted(const pc_sample *sample, double end) noexcept nogil:
    return pc_count_inside(sample, 0, end) == sample.n and pc_varies(sample)


cdef ig_fit_t ig_fit(const double *x, int64_t n) noexcept nogil:
    cdef pc_ig_statistics found
    cdef pc_sample sample = pc_packed_sample(x, n)
    if not can_be_fitted(&sample, INFINITY):
        return ig_fit_t(NAN, NAN, NAN)
    pc_ig_summarise(&sample, &found)
    cdef double loglik = 0.5 * n * (log(found.lam) - log(2 * M_PI) - 1 - 3 * pc_mean_log(&sample))
    return ig_fit_t(found.mean, found.lam, loglik)


cdef pig_fit_t pig_fit(const double *x, int64_t n) noexcept nogil:
    cdef pig_solver.Group group
    cdef pig_solver.Solver newton = pig_solver.Solver(False, 200, NULL, NULL)
    cdef pig_solver.Model model = pig_solver.new_model(&group, 1)
    cdef pc_sample sample = pc_packed_sample(x, n)
    if not can_be_fitted(&sample, 1):
        return pig_fit_t(NAN, NAN, NAN, NAN, NAN, 0, False)
    pig_solver.set_samples(&group, &sample, 1, NULL)
    pig_solver.estimate(&model, &newton, 0)
    return pig_fit_t(
        group.eta * model.phi, group.eta_c * model.phi, group.eta, model.phi, model.loglik,
        model.n_iter, model.converged,
    )
