# pigcore for Cython: `from pigcore.cython_api cimport ig_cdf`. Compile with NumPy's headers.
#
# The names and the rules are those of pigcore.h, without its prefix. Nothing here needs the GIL.

from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t

# Our vector generator, which the caller owns: one to a thread.
ctypedef struct stream_t:
    uint64_t opaque[168]

cdef void stream_seed(
    stream_t *stream, uint64_t key0, uint64_t key1, uint64_t number
) noexcept nogil
cdef void stream_from_bitgen(stream_t *stream, bitgen_t *bitgen) noexcept nogil

# The estimates alone, from ig_fit(x, n) and pig_fit(x, n). They are NaN for invalid data.
ctypedef struct ig_fit_t:
    double mu, lam, loglik

ctypedef struct pig_fit_t:
    double theta1, theta2, eta, phi, loglik
    int64_t n_iter
    bint converged

# The build writes this file and installs it here. It declares, for each law and function, these:
#     double ig_cdf(double x, double mu, double lam)
#     void ig_cdf_array(int64_t n, const double *x, double mu, double lam, double *out)
#     double ig_stream_rvs(stream_t *stream, double mu, double lam)
#     void ig_stream_rvs_array(stream_t *stream, int64_t n, double mu, double lam, double *out)
#     void ig_logpdf_grad(double x, double mu, double lam, double *out)
# and ig_rvs and ig_rvs_array, on a `bitgen_t *bitgen` whose lock the caller holds. Each `_array`
# function has an `_each` twin, which takes `const double *mu, const double *lam`. The samplers
# ig_truncated_rvs, pig_truncated_rvs and gig_rvs have the same six forms, as in gig_stream_rvs.
# The standard variates have the forms on a stream alone, as in normal_stream_rvs.
#
# It also declares the fits, tests and intervals, such as
#     interval_t ig_prediction_interval(const double *x, int64_t n, const options_t *options)
# A struct's name ends in _t, and a constant keeps its prefix, as in PIGCORE_MU.
include "cython_api_declarations.pxi"
