"""Fits and bootstrap replicates of the multivariate PIG law, by the PIG solver.

An observation is a composition of d parts. A sample lists all the values of its first part, then
all those of its second, and so on.
"""

from cpython.mem cimport PyMem_Malloc
from libc.math cimport NAN, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from pigcore._kernels.distributions.compositions cimport (
    pigcore__composition_fill,
    pigcore__composition_laws,
    rows_per_fill,
)
from pigcore._kernels.distributions.laws cimport pc_stream
from pigcore._kernels.pig cimport replicates
from pigcore._kernels.pig.composition_means cimport (
    Parts,
    pc_columns,
    pc_parts_columns,
    pigcore__parts_covariance,
    pigcore__parts_lay_out,
    pigcore__parts_size,
)
from pigcore._kernels.pig.fits cimport (
    FIXED_MEAN,
    RIVAL_DEPTH,
    Fit,
    Outcome,
    Structure,
    fit,
    pc_outcome_of,
    pc_solver_of,
    pigcore__is_dragged,
)
from pigcore._kernels.pig.solver cimport Group, Solver
from pigcore._kernels.runtime.batches cimport Row, batch_kernel, entries, places, scratch
from pigcore._kernels.runtime.reader cimport pc_packed_sample, pc_sample

from pigcore._kernels.pig.proportions import OUTCOME

include "pigcore/_kernels/runtime/follow_isa.pxi"


cdef bint has_dragged_part(const pc_sample *sample, const Group *group) noexcept nogil:
    """Whether extreme values have dragged the fit of any part but the largest.

    Each part's marginal law is PIG, so the check of a PIG fit applies to it.
    """
    cdef pc_columns x = pc_parts_columns(sample, group.parts.d)
    cdef pc_sample column
    cdef double eta
    cdef int64_t j
    for j in range(x.count):
        column, eta = pc_packed_sample(x.values + j * x.stride, x.stride), group.parts.eta[j]
        if j != group.parts.anchor and pigcore__is_dragged(&column, eta, 1 - eta, group.phi):
            return True
    return False


# The parts of any fixed mean follow these arguments. `is_restricted` marks a fit under a null
# hypothesis.
cdef struct FitArguments:
    double structure, n_parts, is_restricted


cdef Group *fit_row(Row *row, Fit *found) except NULL nogil:
    cdef const FitArguments *x = <const FitArguments *>row.arguments
    cdef int64_t k, count = row.n_samples, d = <int64_t>x.n_parts
    cdef Group *groups = <Group *>scratch(
        row, count * sizeof(Group) + pigcore__parts_size(count, d)
    )
    cdef Parts *means = pigcore__parts_lay_out(groups + count, count, d)
    cdef Solver solver = pc_solver_of(row.call)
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


# The outputs of a fit. Only a pooled fit has the standard errors and the covariance.
cdef struct CompositionFit:
    double theta, eta, phi, nobs, eta_se, phi_se, cov
    Outcome outcome


cdef int pooled_row(Row *row) except -1 nogil:
    cdef Fit found
    cdef Group *group = fit_row(row, &found)
    cdef CompositionFit *out = <CompositionFit *>row.out
    write_law(group, entries(out, out.theta), entries(out, out.eta))
    out.phi, out.phi_se = group.phi, group.phi * sqrt(found.var_log_phi)
    pigcore__parts_covariance(
        group.parts, found.model.fixed_eta, group.phi, found.var_log_phi, &row.call.checkpoints,
        entries(out, out.eta_se), entries(out, out.cov),
    )
    out.nobs, out.outcome = group.n, pc_outcome_of(&found)
    return 0


cdef int groups_row(Row *row) except -1 nogil:
    cdef Fit found
    cdef Group *groups = fit_row(row, &found)
    cdef CompositionFit *out = <CompositionFit *>row.out
    cdef int64_t k, d = groups.parts.d
    for k in range(row.n_samples):
        write_law(groups + k, entries(out, out.theta) + k * d, entries(out, out.eta) + k * d)
        entries(out, out.phi)[k], entries(out, out.nobs)[k] = groups[k].phi, groups[k].n
    out.outcome = pc_outcome_of(&found)
    return 0


fit_pooled = batch_kernel(
    (<CompositionFit *>places())[0],
    f"theta[parts] eta[parts] phi eta_se[parts] phi_se cov[parts,parts] nobs:int {OUTCOME}",
    pooled_row,
    4,
)
fit_groups = batch_kernel(
    (<CompositionFit *>places())[0],
    f"theta[samples,parts] eta[samples,parts] phi[samples] nobs[samples]:int {OUTCOME}",
    groups_row,
    4,
)


cdef class Resampler(replicates.Resampler):
    """Draws and refits replicates of compositions. `laws[:, row, group]` is the vector theta."""

    cdef double *space

    def __cinit__(self):
        cdef int64_t d = self.n_parameters
        cdef size_t size = pigcore__parts_size(self.count, d)
        cdef size_t room = (4 * d * rows_per_fill(d) + 8) * sizeof(double)
        self.memory = PyMem_Malloc(size + room)
        if self.memory == NULL:
            raise MemoryError
        self.solver.parts = pigcore__parts_lay_out(self.memory, self.count, d)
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
        pigcore__composition_laws(d, drawn, mu, lam)
        for i in range(d, rows * d):
            mu[i], lam[i] = mu[i - d], lam[i - d]
        while start < n:
            rows = min(rows, n - start)
            pigcore__composition_fill(stream, rows, d, mu, lam, work, drawn)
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
