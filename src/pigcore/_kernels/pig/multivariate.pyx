"""Fits and bootstrap replicates of compositions, by the PIG solver."""

from cpython.mem cimport PyMem_Malloc
from libc.math cimport NAN, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from pigcore._kernels.distributions.compositions cimport (
    pc_composition_fill,
    pc_composition_laws,
    rows_per_fill,
)
from pigcore._kernels.distributions.laws cimport pc_stream
from pigcore._kernels.pig cimport proportions
from pigcore._kernels.pig.composition_means cimport (
    Parts,
    pc_columns,
    pc_parts_columns,
    pc_parts_covariance,
    pc_parts_lay_out,
    pc_parts_size,
)
from pigcore._kernels.pig.dragged_fits cimport is_dragged
from pigcore._kernels.pig.proportions cimport (
    FIXED_MEAN,
    RIVAL_DEPTH,
    Fit,
    FitArguments,
    Structure,
    fit,
    write_flags,
)
from pigcore._kernels.pig.solver cimport Group, Solver, new_solver
from pigcore._kernels.runtime.batches cimport Row, row_kernel, scratch
from pigcore._kernels.runtime.samples cimport pc_packed_sample, pc_sample

include "pigcore/_kernels/runtime/follow_isa.pxi"


cdef bint has_dragged_part(const pc_sample *sample, const Group *group) noexcept nogil:
    """Each part on its own has a PIG law."""
    cdef pc_columns x = pc_parts_columns(sample, group.parts.d)
    cdef pc_sample column
    cdef double eta
    cdef int64_t j
    for j in range(x.count):
        column, eta = pc_packed_sample(x.values + j * x.stride, x.stride), group.parts.eta[j]
        if j != group.parts.anchor and is_dragged(&column, eta, 1 - eta, group.phi):
            return True
    return False


cdef Group *fit_row(Row *row, Fit *found) except NULL nogil:
    cdef const FitArguments *x = <const FitArguments *>row.arguments
    cdef int64_t k, count = row.n_samples, d = <int64_t>x.eta
    cdef Group *groups = <Group *>scratch(row, count * sizeof(Group) + pc_parts_size(count, d))
    cdef Parts *means = pc_parts_lay_out(groups + count, count, d)
    cdef Solver solver = new_solver(x.use_mm != 0, <int64_t>x.max_iter, &row.work)
    solver.parts = means
    cdef Structure structure = <Structure><int>x.structure
    if structure == FIXED_MEAN:
        memcpy(means.eta, x + 1, d * sizeof(double))
    fit(structure, row.samples, count, NAN, RIVAL_DEPTH, &solver, groups, found)
    found.dragged = False
    for k in range(count if found.converged and not x.is_restricted else 0):
        found.dragged |= has_dragged_part(row.samples + k, groups + k)
    return groups


cdef void write_law(const Group *group, double *theta, double *eta) noexcept nogil:
    cdef int64_t j
    for j in range(group.parts.d):
        theta[j], eta[j] = group.parts.eta[j] * group.phi, group.parts.eta[j]


cdef int pooled_row(Row *row, double *out) except -1 nogil:
    cdef Fit found
    cdef Group *group = fit_row(row, &found)
    cdef int64_t d = group.parts.d
    write_law(group, out, out + d)
    out[2 * d], out[3 * d + 1] = group.phi, group.phi * sqrt(found.var_log_phi)
    pc_parts_covariance(
        group.parts, found.model.fixed_eta, group.phi, found.var_log_phi, out + 2 * d + 1,
        out + 3 * d + 2,
    )
    out += d * (d + 3) + 2
    out[0], out[1] = found.loglik, group.n
    write_flags(&found, out + 2)
    return 0


cdef int groups_row(Row *row, double *out) except -1 nogil:
    cdef Fit found
    cdef Group *groups = fit_row(row, &found)
    cdef int64_t k, count = row.n_samples, d = groups.parts.d
    cdef double *rest = out + 2 * count * d
    for k in range(count):
        write_law(groups + k, out + k * d, out + (count + k) * d)
        rest[k], rest[count + 1 + k] = groups[k].phi, groups[k].n
    rest[count] = found.loglik
    write_flags(&found, rest + 2 * count + 1)
    return 0


# Both give the fields of their result class, in order.
fit_pooled = row_kernel(
    pooled_row,
    "theta[parts] eta[parts] phi eta_se[parts] phi_se cov[parts,parts] loglik nobs:int "
    "converged:bool n_iter:int multimodal:bool dragged:bool",
    4,
)
fit_groups = row_kernel(
    groups_row,
    "theta[samples,parts] eta[samples,parts] phi[samples] loglik nobs[samples]:int "
    "converged:bool n_iter:int multimodal:bool dragged:bool",
    4,
)


cdef class Resampler(proportions.Resampler):
    """A law is theta."""

    cdef double *space

    def __cinit__(self):
        cdef int64_t d = self.n_parameters
        cdef size_t size = pc_parts_size(self.count, d)
        cdef size_t room = (4 * d * rows_per_fill(d) + 8) * sizeof(double)
        self.memory = PyMem_Malloc(size + room)
        if self.memory == NULL:
            raise MemoryError
        self.solver.parts = pc_parts_lay_out(self.memory, self.count, d)
        self.space = <double *>(<char *>self.memory + size)

    cdef int64_t draw(
        self, pc_stream *stream, int64_t row, int64_t group, int64_t size, double *out
    ) noexcept nogil:
        cdef int64_t i, j, d = self.n_parameters, n = size // d, start = 0
        cdef int64_t rows = min(rows_per_fill(d), n)
        cdef double *mu = self.space
        cdef double *lam = mu + rows * d
        cdef double *drawn = lam + rows * d
        cdef double *work = drawn + rows * d
        for j in range(d):
            drawn[j] = self.parameter(j, row, group)
        pc_composition_laws(d, drawn, mu, lam)
        for i in range(d, rows * d):
            mu[i], lam[i] = mu[i - d], lam[i - d]
        while start < n:
            rows = min(rows, n - start)
            pc_composition_fill(stream, rows, d, mu, lam, work, drawn)
            for j in range(d):
                for i in range(rows):
                    out[j * n + start + i] = drawn[i * d + j]
            start += rows
        return size

    cdef double refit(self, Structure structure, int64_t row) except? -1 nogil:
        cdef double phi = 0
        cdef int64_t j
        for j in range(self.n_parameters):
            phi += self.parameter(j, row, 0)
        for j in range(self.n_parameters):
            self.solver.parts.eta[j] = self.parameter(j, row, 0) / phi
        fit(structure, self.samples, self.count, NAN, 0, &self.solver, self.groups, &self.last)
        return self.last.loglik if self.last.converged else NAN
