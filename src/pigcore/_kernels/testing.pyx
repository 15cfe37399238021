"""The kernels' building blocks, exposed only for the tests and the accuracy tables."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t

from pigcore._kernels.distributions.laws cimport pc_stream, pigcore__stream_open
from pigcore._kernels.lifetimes.families cimport pc_fit

include "pigcore/_kernels/runtime/follow_isa.pxi"

cdef extern from "api/testing.h":
    ctypedef enum pc_special_function:
        PC_EXP, PC_EXPM1, PC_LN, PC_LOG1P, PC_ATAN, PC_K0E, PC_K1E, PC_MILLS

    void pigcore__special(pc_special_function which, int64_t n, const double *x, double *out)

cdef extern from "random/stream.h":
    enum: PC_LANES

    void pigcore__fill_bits(pc_stream *stream, int64_t rounds, uint64_t *out)
    void pigcore__fill_uniform(pc_stream *stream, int64_t n, double *out)
    void pigcore__fill_exponential(pc_stream *stream, int64_t n, double *out)
    void pigcore__fill_normal(pc_stream *stream, int64_t n, double *out)
    void pigcore__fill_gamma(pc_stream *stream, int64_t n, double shape, double *out)

cdef extern from "numerics/order_statistic.h":
    enum: PC_MAX_DRAWS

    ctypedef struct pc_order_statistic:
        pass

    int64_t pigcore__order_workspace_size(int64_t total)
    void pigcore__order_start(pc_order_statistic *order, int64_t rank, int64_t total, double *space)
    void pigcore__order_add(pc_order_statistic *order, int64_t count, const double *draws)
    double pigcore__order_finish(pc_order_statistic *order)

cdef extern from "numerics/significance.h":
    int64_t pc_quantile_rank(double p, int64_t count)

cdef extern from "pigcore.h":
    double pigcore_t_sf(double, double)
    double pigcore_t_isf(double, double)
    double pigcore_f_sf(double, double, double)
    double pigcore_f_isf(double, double, double)
    double pigcore_chi2_cdf(double, double)
    double pigcore_chi2_sf(double, double)
    double pigcore_chi2_ppf(double, double)
    double pigcore_chi2_isf(double, double)

cdef extern from "lifetimes/families.h":
    ctypedef struct pc_cumulant_model:
        double k2, k3, var3, regression_coef, var2

    void pigcore__model_cumulants(const pc_fit *fit, pc_cumulant_model *model)

SPECIAL = {
    "exp": PC_EXP, "expm1": PC_EXPM1, "log": PC_LN, "log1p": PC_LOG1P, "atan": PC_ATAN,
    "k0e": PC_K0E, "k1e": PC_K1E, "mills": PC_MILLS,
}
#: The t, F and chi-square functions of pigcore.h, on the instruction set that Python has chosen.
REFERENCE_LAWS = {
    "t_sf": pigcore_t_sf,
    "t_isf": pigcore_t_isf,
    "f_sf": pigcore_f_sf,
    "f_isf": pigcore_f_isf,
    "chi2_cdf": pigcore_chi2_cdf,
    "chi2_sf": pigcore_chi2_sf,
    "chi2_ppf": pigcore_chi2_ppf,
    "chi2_isf": pigcore_chi2_isf,
}


def special(name, const double[::1] x):
    """Evaluate the function of that `name` in SPECIAL at each value of `x`."""
    cdef double[::1] out = np.empty(x.shape[0])
    if x.shape[0]:
        pigcore__special(SPECIAL[name], x.shape[0], &x[0], &out[0])
    return np.asarray(out)


def stream_bits(const uint64_t[::1] key, uint64_t row, uint64_t block, int64_t rounds):
    """A stream's raw words, with a column for each lane."""
    cdef uint64_t[:, ::1] out = np.empty((rounds, PC_LANES), np.uint64)
    cdef pc_stream stream
    pigcore__stream_open(&stream, &key[0], row, block)
    pigcore__fill_bits(&stream, rounds, &out[0, 0])
    return np.asarray(out)


def standard_variates(name, const uint64_t[::1] key, int64_t n, double shape=1):
    """Uniform, exponential, normal or gamma variates."""
    cdef double[::1] out = np.empty(n)
    cdef pc_stream stream
    pigcore__stream_open(&stream, &key[0], 0, 0)
    if name == "uniform":
        pigcore__fill_uniform(&stream, n, &out[0])
    elif name == "exponential":
        pigcore__fill_exponential(&stream, n, &out[0])
    elif name == "normal":
        pigcore__fill_normal(&stream, n, &out[0])
    else:
        pigcore__fill_gamma(&stream, n, shape, &out[0])
    return np.asarray(out)


def order_statistic(const double[::1] draws, int64_t rank):
    """The draw of this `rank`, from 1, by the streaming selection that the IG bootstraps use."""
    cdef int64_t start, total = draws.shape[0], step = PC_MAX_DRAWS
    cdef double[::1] space = np.empty(pigcore__order_workspace_size(total))
    cdef pc_order_statistic order
    pigcore__order_start(&order, rank, total, &space[0])
    for start in range(0, total, step):
        pigcore__order_add(&order, min(total - start, step), &draws[start])
    return pigcore__order_finish(&order)


def quantile_rank(double p, int64_t count):
    """The rank that the IG bootstraps take for the quantile `p` of `count` replicates."""
    return pc_quantile_rank(p, count)


def model_cumulants(const double[::1] fit):
    """The log-cumulants of one `pc_fit`, and the factors of their covariance."""
    cdef pc_cumulant_model model
    pigcore__model_cumulants(<const pc_fit *>&fit[0], &model)
    return model
