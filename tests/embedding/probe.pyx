# cython: freethreading_compatible=True
"""Calls everything in pigcore.cython_api, without the GIL."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t
from numpy.random cimport bitgen_t

from pigcore cimport cython_api as core

ctypedef double (*Scalar)(double, double, double) noexcept nogil
ctypedef void (*Array)(int64_t, const double *, double, double, double *) noexcept nogil


cdef both(Scalar scalar, Array array, double x):
    cdef double one, other
    with nogil:
        one = scalar(x, 2, 3)
        array(1, &x, 2, 3, &other)
    return one, other


def functions(double x):
    return {
        "ig_pdf": both(core.ig_pdf, core.ig_pdf_array, x),
        "ig_logpdf": both(core.ig_logpdf, core.ig_logpdf_array, x),
        "ig_cdf": both(core.ig_cdf, core.ig_cdf_array, x),
        "ig_sf": both(core.ig_sf, core.ig_sf_array, x),
        "ig_logcdf": both(core.ig_logcdf, core.ig_logcdf_array, x),
        "ig_logsf": both(core.ig_logsf, core.ig_logsf_array, x),
        "ig_ppf": both(core.ig_ppf, core.ig_ppf_array, x),
        "ig_isf": both(core.ig_isf, core.ig_isf_array, x),
        "ig_ilogcdf": both(core.ig_ilogcdf, core.ig_ilogcdf_array, -x),
        "ig_ilogsf": both(core.ig_ilogsf, core.ig_ilogsf_array, -x),
        "ig_hazard": both(core.ig_hazard, core.ig_hazard_array, x),
        "pig_pdf": both(core.pig_pdf, core.pig_pdf_array, x),
        "pig_logpdf": both(core.pig_logpdf, core.pig_logpdf_array, x),
        "pig_cdf": both(core.pig_cdf, core.pig_cdf_array, x),
        "pig_sf": both(core.pig_sf, core.pig_sf_array, x),
        "pig_logcdf": both(core.pig_logcdf, core.pig_logcdf_array, x),
        "pig_logsf": both(core.pig_logsf, core.pig_logsf_array, x),
        "pig_ppf": both(core.pig_ppf, core.pig_ppf_array, x),
        "pig_isf": both(core.pig_isf, core.pig_isf_array, x),
        "pig_ilogcdf": both(core.pig_ilogcdf, core.pig_ilogcdf_array, -x),
        "pig_ilogsf": both(core.pig_ilogsf, core.pig_ilogsf_array, -x),
        "pig_b_integral": both(core.pig_b_integral, core.pig_b_integral_array, x),
    }


def draw(rng, double[:, ::1] out):
    """Fill eight rows: IG and PIG in turn, by each of the four routes."""
    capsule = rng.bit_generator.capsule
    cdef bitgen_t *bitgen = <bitgen_t *>PyCapsule_GetPointer(capsule, "BitGenerator")
    cdef core.stream_t stream
    cdef int64_t i, n = out.shape[1]
    with nogil:
        core.ig_rvs_array(bitgen, n, 2, 3, &out[0, 0])
        core.pig_rvs_array(bitgen, n, 2, 3, &out[1, 0])
        core.stream_seed(&stream, 1, 2, 3)
        core.ig_stream_rvs_array(&stream, n, 2, 3, &out[2, 0])
        core.pig_stream_rvs_array(&stream, n, 2, 3, &out[3, 0])
        core.stream_from_bitgen(&stream, bitgen)
        for i in range(n):
            out[4, i] = core.ig_rvs(bitgen, 2, 3)
            out[5, i] = core.pig_rvs(bitgen, 2, 3)
            out[6, i] = core.ig_stream_rvs(&stream, 2, 3)
            out[7, i] = core.pig_stream_rvs(&stream, 2, 3)


def each(const double[::1] x, const double[::1] a, const double[::1] b):
    cdef int64_t n = x.shape[0]
    cdef double[:, ::1] out = np.empty((4, n))
    with nogil:
        core.ig_sf_each(n, &x[0], &a[0], &b[0], &out[0, 0])
        core.pig_logpdf_grad_each(n, &x[0], &a[0], &b[0], &out[1, 0], &out[2, 0], &out[3, 0])
    return np.asarray(out)


def gradient(double x):
    cdef double out[3]
    core.ig_logpdf_grad(x, 2, 3, out)
    return out


def tail_gradients(double x):
    cdef double below[3]
    cdef double above[3]
    core.ig_logcdf_grad(x, 2, 3, below)
    core.ig_logsf_grad_array(1, &x, 2, 3, above, above + 1, above + 2)
    return below, above


def draw_others(rng, int64_t n):
    """Rows of truncated IG, truncated PIG and generalized IG draws, each by two routes."""
    capsule = rng.bit_generator.capsule
    cdef bitgen_t *bitgen = <bitgen_t *>PyCapsule_GetPointer(capsule, "BitGenerator")
    cdef double[:, ::1] out = np.empty((6, n))
    cdef core.stream_t stream
    cdef int64_t i
    with nogil:
        core.stream_from_bitgen(&stream, bitgen)
        core.ig_truncated_rvs_array(bitgen, n, 2, 3, 0, 1, &out[0, 0])
        core.pig_truncated_stream_rvs_array(&stream, n, 2, 3, 0, 0.5, &out[2, 0])
        core.gig_stream_rvs_array(&stream, n, 2, 3, 0, &out[4, 0])
        for i in range(n):
            out[1, i] = core.ig_truncated_stream_rvs(&stream, 2, 3, 0, 1)
            out[3, i] = core.pig_truncated_rvs(bitgen, 2, 3, 0, 0.5)
            out[5, i] = core.gig_rvs(bitgen, 2, 3, 0)
    return np.asarray(out)


def draw_each(rng, const double[::1] a, const double[::1] b):
    capsule = rng.bit_generator.capsule
    cdef bitgen_t *bitgen = <bitgen_t *>PyCapsule_GetPointer(capsule, "BitGenerator")
    cdef double[:, ::1] out = np.empty((2, a.shape[0]))
    cdef core.stream_t stream
    with nogil:
        core.ig_rvs_each(bitgen, a.shape[0], &a[0], &b[0], &out[0, 0])
        core.stream_from_bitgen(&stream, bitgen)
        core.pig_stream_rvs_each(&stream, a.shape[0], &a[0], &b[0], &out[1, 0])
    return np.asarray(out)


def fits(const double[::1] x):
    cdef core.ig_fit_t ig
    cdef core.pig_fit_t pig
    with nogil:
        ig, pig = core.ig_fit(&x[0], x.shape[0]), core.pig_fit(&x[0], x.shape[0])
    return ig, pig


def procedures(const double[:, ::1] x):
    """A lone test, five intervals at once, and the complaint of a bootstrap with no generator."""
    cdef core.options_t options = core.default_options()
    cdef core.likelihood_ratio_result_t test
    cdef core.interval_t ends[5]
    cdef int64_t sizes[2]
    cdef int status
    sizes[:] = [5, 7]
    with nogil:
        test = core.pig_equal_means_test(&x[0, 0], sizes, 2, NULL)
        options.method = core.PIGCORE_WALD
        core.ig_confidence_interval_many(5, &x[0, 0], 12, core.PIGCORE_LAM, &options, ends)
        options.method, options.eta = core.PIGCORE_BOOTSTRAP, core.PIGCORE_NONE
        status = core.pig_confidence_interval(&x[0, 0], 12, core.PIGCORE_ETA, &options).status
    return test, [ends[k].high for k in range(5)], core.status_message(status)
