# pigcore for Cython: `from pigcore.cython_api cimport ig_cdf`. Compile with NumPy's headers.
#
# The names and the rules are those of pigcore.h, without its prefix. Nothing here needs the GIL.

from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t

# Two functions for each elementwise one, written by the build and installed beside this file:
#     double ig_cdf(double x, double mu, double lam)
#     void ig_cdf_array(int64_t n, const double *x, double mu, double lam, double *out)
include "elementwise_declarations.pxi"


# Samplers on our vector stream, which the caller owns: one to a thread.
ctypedef struct stream_t:
    uint64_t opaque[168]

cdef void stream_seed(
    stream_t *stream, uint64_t key0, uint64_t key1, uint64_t number
) noexcept nogil
cdef void stream_from_bitgen(stream_t *stream, bitgen_t *bitgen) noexcept nogil
cdef double ig_stream_rvs(stream_t *stream, double mu, double lam) noexcept nogil
cdef double pig_stream_rvs(stream_t *stream, double theta1, double theta2) noexcept nogil
cdef void ig_stream_rvs_array(
    stream_t *stream, int64_t n, double mu, double lam, double *out
) noexcept nogil
cdef void pig_stream_rvs_array(
    stream_t *stream, int64_t n, double theta1, double theta2, double *out
) noexcept nogil

# Samplers on a NumPy bit generator. Hold its lock while you call them.
cdef double ig_rvs(bitgen_t *bitgen, double mu, double lam) noexcept nogil
cdef double pig_rvs(bitgen_t *bitgen, double theta1, double theta2) noexcept nogil
cdef void ig_rvs_array(
    bitgen_t *bitgen, int64_t n, double mu, double lam, double *out
) noexcept nogil
cdef void pig_rvs_array(
    bitgen_t *bitgen, int64_t n, double theta1, double theta2, double *out
) noexcept nogil


# Maximum-likelihood fits. The estimates are NaN if the data are constant or leave the support.
ctypedef struct ig_fit_t:
    double mu, lam, loglik

ctypedef struct pig_fit_t:
    double theta1, theta2, eta, phi, loglik
    int64_t n_iter
    bint converged

cdef ig_fit_t ig_fit(const double *x, int64_t n) noexcept nogil
cdef pig_fit_t pig_fit(const double *x, int64_t n) noexcept nogil
