# cython: freethreading_compatible=True
"""The power of the exact one-sided test that an IG mean is `mu0`, on ten values."""

from pigcore cimport cython_api as core


def power(double mu, double lam, double mu0, int replicates=20_000):
    cdef core.options_t options = core.default_options()
    cdef core.stream_t stream
    cdef double x[10]
    cdef double rejections = 0
    options.alternative = core.PIGCORE_GREATER
    with nogil:
        core.stream_seed(&stream, 2024, 0, 0)
        for _ in range(replicates):
            core.ig_stream_rvs_array(&stream, 10, mu, lam, x)
            rejections += core.ig_mean_test(x, 10, mu0, &options).pvalue <= 0.05
    return rejections / replicates
