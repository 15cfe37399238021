"""A mixed model as the C kernels take it. c/mixed/mixed.h describes each of its arrays."""

import numpy as np

cimport cython
cimport numpy as cnp
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from pigcore._kernels.regression.columns cimport PackedColumns, data_of, pc_design
from pigcore._kernels.regression.newton cimport link_code, pc_link
from pigcore._kernels.runtime.interrupt cimport checkpoint, pc_checkpoints
from pigcore._kernels.runtime.samples cimport packed

include "pigcore/_kernels/runtime/follow_isa.pxi"

cnp.import_array()

cdef extern from "mixed/marginal.h" nogil:
    enum: PC_FROM_DATA

    ctypedef struct pc_lapack:
        void *dpotrf
        void *dpotrs
        void *dtrsm
        void *dsyrk
        void *dsymm
        void *dsyev

    ctypedef struct pc_random_column:
        const double *values
        int64_t rank, n_levels
        const int32_t *level_places
        const int32_t *row_places
        const int32_t *row_cells

    ctypedef struct pc_pattern:
        int64_t width, n_levels, n_effects, n_entries, border_size, n_components
        const int32_t *border_starts
        const int32_t *border_effects
        const int32_t *first_levels
        const int32_t *first_effects
        const int32_t *dense_rows

    ctypedef struct pc_quadrature:
        int64_t count
        const double *nodes
        const double *log_weights
        const int32_t *rows
        const int32_t *row_starts

    ctypedef struct pc_mixed_model:
        pc_link link
        int64_t n, n_columns, n_free
        const double *y
        const double *offset
        const pc_design *fixed
        const pc_random_column *columns
        const int32_t *free_rows
        const int32_t *free_columns
        pc_pattern pattern
        pc_quadrature quadrature
        pc_lapack lapack

    ctypedef struct pc_mixed_state:
        const pc_checkpoints *checks
        double *modes
        int has_factor

    ctypedef struct pc_mixed_fit:
        double loglik
        int converged, n_iter, multimodal

    int64_t pc_n_parameters(const pc_mixed_model *)
    int64_t pigcore__mixed_state(const pc_mixed_model *, double *work, pc_mixed_state *)
    int pigcore__marginal(
        const pc_mixed_model *, pc_mixed_state *, const double *parameters, int start,
        double *loglik, double *gradient
    ) except -1
    int pigcore__fit_mixed(
        const pc_mixed_model *, pc_mixed_state *, int max_iter, double *parameters, double *root,
        pc_mixed_fit *
    ) except -1
    int pigcore__mode_variances(
        const pc_mixed_model *, pc_mixed_state *, int64_t stride, double *out
    ) except -1


cdef void *routine(dict capsules, str name) except NULL:
    return PyCapsule_GetPointer(capsules[name], PyCapsule_GetName(capsules[name]))


@cython.final
cdef class MixedKernel:
    """A design, to which any thread may fit responses.

    `random` has the fields of each `pc_random_column`. `pattern` and any `quadrature` have those
    of their structs, and `routines` has SciPy's capsules of BLAS and LAPACK.
    """

    cdef pc_mixed_model model
    cdef pc_random_column *columns
    cdef list arrays  # held because `model` points into them
    cdef readonly int64_t size, work_size

    def __init__(
        self, str link, PackedColumns fixed not None, offset, list random, free_rows, free_columns,
        dict pattern, dict quadrature, dict routines
    ):
        cdef pc_mixed_model *model = &self.model
        cdef pc_mixed_state state
        cdef int64_t n = fixed.n_rows, k
        self.arrays = [fixed, offset, random, quadrature]
        self.columns = <pc_random_column *>PyMem_Calloc(len(random) + 1, sizeof(pc_random_column))
        if self.columns == NULL:
            raise MemoryError
        for k, column in enumerate(random):
            self.columns[k].values = data_of(column["values"], n)
            self.columns[k].rank = column["rank"]
            self.columns[k].n_levels = len(column["level_places"])
            self.columns[k].level_places = self.indices(column["level_places"])
            self.columns[k].row_places = self.indices(column["row_places"])
            self.columns[k].row_cells = self.indices(column["row_cells"])
        model.link, model.n = link_code(link), n
        model.fixed, model.offset = &fixed.design, data_of(offset, n)
        model.n_columns, model.columns = len(random), self.columns
        model.n_free = len(free_rows)
        model.free_rows, model.free_columns = self.indices(free_rows), self.indices(free_columns)
        self.read_pattern(pattern)
        if quadrature is not None:
            model.quadrature.count = k = len(quadrature["log_weights"])
            model.quadrature.nodes = data_of(quadrature["nodes"], k * len(random))
            model.quadrature.log_weights = data_of(quadrature["log_weights"], k)
            model.quadrature.rows = self.indices(quadrature["rows"])
            model.quadrature.row_starts = self.indices(quadrature["row_starts"])
        model.lapack.dpotrf = routine(routines, "dpotrf")
        model.lapack.dpotrs = routine(routines, "dpotrs")
        model.lapack.dtrsm = routine(routines, "dtrsm")
        model.lapack.dsyrk = routine(routines, "dsyrk")
        model.lapack.dsymm = routine(routines, "dsymm")
        model.lapack.dsyev = routine(routines, "dsyev")
        self.size = pc_n_parameters(model)
        self.work_size = pigcore__mixed_state(model, NULL, &state)

    def __dealloc__(self):
        PyMem_Free(self.columns)

    cdef const int32_t *indices(self, values) except? NULL:
        if values is None:
            return NULL
        self.arrays.append(np.ascontiguousarray(values, np.int32))
        return <int32_t *>packed(self.arrays[len(self.arrays) - 1], cnp.NPY_INT32)

    cdef int read_pattern(self, dict given) except -1:
        cdef pc_pattern *pattern = &self.model.pattern
        pattern.width, pattern.n_entries = given["width"], given["n_entries"]
        pattern.n_levels = len(given["border_starts"]) - 1
        pattern.n_effects = len(given["dense_rows"])
        pattern.border_size = len(given["border_effects"])
        pattern.n_components = len(given["first_levels"]) - 1
        pattern.border_starts = self.indices(given["border_starts"])
        pattern.border_effects = self.indices(given["border_effects"])
        pattern.first_levels = self.indices(given["first_levels"])
        pattern.first_effects = self.indices(given["first_effects"])
        pattern.dense_rows = self.indices(given["dense_rows"])
        return 0

    def marginal(self, y, parameters):
        """The log-likelihood without its terms in y alone, and its gradient."""
        cdef Workspace space = Workspace(self)
        cdef double loglik
        gradient = np.empty(self.size)
        space.model.y = data_of(y, self.model.n)
        pigcore__marginal(
            &space.model, &space.state, data_of(parameters, self.size), PC_FROM_DATA, &loglik,
            data_of(gradient, self.size),
        )
        return loglik, gradient

    def fit(self, const double[:, ::1] y, double[:, ::1] parameters, int max_iter, bint with_modes):
        """Fit each row of `y`, from the coefficients at the start of that row of `parameters`.

        The estimates replace them. `with_modes` adds the last fit's modes, and for each effect
        its row of the variances of its level.
        """
        cdef Workspace space = Workspace(self)
        cdef int64_t count = len(y), row
        cdef pc_mixed_fit fit
        if (y.shape[1], len(parameters), parameters.shape[1]) != (self.model.n, count, self.size):
            raise ValueError("The arrays must have a row of the right length for each response.")
        found = {
            "root": np.full((count, self.size, self.size), np.nan),
            "loglik": np.empty(count),
            "converged": np.empty(count, np.intc),
            "n_iter": np.empty(count, np.intc),
            "multimodal": np.empty(count, np.intc),
        }
        cdef double[:, :, ::1] roots = found["root"]
        cdef double[::1] logliks = found["loglik"]
        cdef int[::1] converged = found["converged"], n_iter = found["n_iter"]
        cdef int[::1] multimodal = found["multimodal"]
        with nogil:
            for row in range(count):
                space.model.y = &y[row, 0]
                pigcore__fit_mixed(
                    &space.model, &space.state, max_iter, &parameters[row, 0], &roots[row, 0, 0],
                    &fit,
                )
                logliks[row], converged[row], n_iter[row] = fit.loglik, fit.converged, fit.n_iter
                multimodal[row] = fit.multimodal
        return found | space.modes(np.isfinite(logliks[count - 1])) if with_modes else found


@cython.final
cdef class Workspace:
    """What one thread needs for its fits: a copy of the model to hold its response, and a state."""

    cdef pc_mixed_model model
    cdef pc_mixed_state state
    cdef pc_checkpoints checks
    cdef int64_t work
    cdef object memory

    def __init__(self, MixedKernel kernel):
        self.model, self.memory = kernel.model, np.empty(kernel.work_size)
        pigcore__mixed_state(&self.model, data_of(self.memory, kernel.work_size), &self.state)
        self.checks = pc_checkpoints(checkpoint, &self.work)
        self.state.checks = &self.checks

    cdef dict modes(self, bint has_fit):
        cdef int64_t count = self.model.pattern.n_effects, width = 1, k
        for k in range(self.model.n_columns):
            width = max(width, self.model.columns[k].rank + 1)
        found = {"modes": np.full(count, np.nan), "variances": np.full((count, width), np.nan)}
        cdef double *variances = data_of(found["variances"], count * width)
        if has_fit and self.state.has_factor:
            memcpy(data_of(found["modes"], count), self.state.modes, count * sizeof(double))
            with nogil:
                pigcore__mode_variances(&self.model, &self.state, width, variances)
        return found
