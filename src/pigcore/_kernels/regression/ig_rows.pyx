"""The deviances of an IG regression's rows, and its likelihood along rays of coefficients."""

cimport numpy as cnp
from libc.stdint cimport int64_t

from numpy import empty

from pigcore._kernels.regression.columns cimport PackedColumns, data_of
from pigcore._kernels.regression.newton cimport PC_IDENTITY, link_code
from pigcore._kernels.runtime.interrupt cimport checkpoint

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()


cdef class DevianceSums:
    """Sums over the rows, each counted by its frequency. See `FittedRows` for the terms."""

    @property
    def deviance(self):
        return self.values.deviance

    @property
    def curvature(self):
        return self.values.curvature

    @property
    def log_terms(self):
        """The sum of log(w mu**q / y**3)."""
        return self.values.log_terms

    @property
    def largest(self):
        """The largest deviance of one observation."""
        return self.values.largest


cdef class FittedRows(DevianceSums):
    """The rows' deviances and curvatures, at the mean's predictors `linear`.

    With w the variance weight and q the `shape_power`, a row's curvature is w mu**(q - 1), and its
    deviance is that times y/mu + mu/y - 2.
    """

    cdef readonly cnp.ndarray deviances, curvatures

    def __init__(self, str link, double shape_power, y, weights, frequencies, linear):
        cdef cnp.npy_intp n = len(y)
        self.deviances = cnp.PyArray_EMPTY(1, &n, cnp.NPY_DOUBLE, 0)
        self.curvatures = cnp.PyArray_EMPTY(1, &n, cnp.NPY_DOUBLE, 0)
        cdef pc_ig_fitted_rows rows = pc_ig_fitted_rows(
            link_code(link), shape_power, data_of(y, n), data_of(weights, n),
            data_of(frequencies, n), data_of(linear, n)
        )
        cdef double *deviances = data_of(self.deviances, n)
        cdef double *curvatures = data_of(self.curvatures, n)
        with nogil:
            pigcore__ig_deviances(&rows, n, deviances, curvatures, &self.values)


def ray_heights(double shape_power, y, weights, frequencies, PackedColumns columns, rays):
    """Maximise the likelihood along each of `rays`, for each response in the rows of `y`.

    A ray is the multiples of one vector of coefficients, under the identity link. Return the
    heights, which are twice the maximised log-likelihoods up to a constant, and the scales, which
    are the best multiples. See `pigcore__ig_ray_height`.
    """
    cdef int64_t i, k, work = 0, n = columns.n_rows, count = len(y), n_rays = len(rays)
    cdef cnp.ndarray means = empty(n), heights = empty((count, n_rays))
    cdef cnp.ndarray scales = empty((count, n_rays))
    cdef const double *responses = data_of(y, count * n)
    cdef const double *ray = data_of(rays, n_rays * columns.width)
    cdef double *height = <double *>cnp.PyArray_DATA(heights)
    cdef double *scale = <double *>cnp.PyArray_DATA(scales)
    cdef double *h = <double *>cnp.PyArray_DATA(means)
    cdef pc_ig_fitted_rows rows = pc_ig_fitted_rows(
        PC_IDENTITY, shape_power, NULL, data_of(weights, n), data_of(frequencies, n), h
    )
    with nogil:
        for i in range(n_rays):
            columns.combine_into(ray + i * columns.width, h, &work)
            for k in range(count):
                rows.y = responses + k * n
                height[k * n_rays + i] = pigcore__ig_ray_height(&rows, n, scale + k * n_rays + i)
                checkpoint(&work, n)
    return heights, scales
