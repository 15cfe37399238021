"""Batches of PIG fits, likelihood-ratio statistics, profile intervals and bootstrap replicates.

A row of `x` holds a row of `sizes` groups end to end; anything after them is ignored.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, NAN, exp, fabs, log, sqrt
from libc.stdint cimport int64_t, uint64_t

from pigcore._kernels cimport pig_solver
from pigcore._kernels.laws cimport pc_parameters, pc_pig_fill, pc_stream, pc_stream_open
from pigcore._kernels.pig_solver cimport Group, Model, Solver, move_mean, new_model

include "follow_isa.pxi"


cpdef enum Structure:
    FIXED_MEAN  # all groups as one sample, with a given mean
    POOLED      # all groups as one sample
    COMMON_PHI  # a mean for each group
    SEPARATE    # a mean and a phi for each group

# The columns of a fit's record, a row for each group. The variances are those of logit(eta) and
# log(phi), for a fit of one sample. The last three columns describe the whole fit.
cpdef enum Column:
    ETA
    ETA_C
    PHI
    VAR_LOGIT
    COV_LOGIT_LOG_PHI
    VAR_LOG_PHI
    LOGLIK
    N_ITER
    CONVERGED
    COLUMNS


cdef class Fitter:
    """A solver's settings, and work space for `count` groups of `total` observations."""

    cdef Solver solver
    cdef Group *groups
    cdef double *record
    cdef double *sample
    cdef int64_t count, work

    def __cinit__(self, bint use_mm, int64_t max_iter, int64_t count, int64_t total=0):
        self.solver = Solver(use_mm, max_iter, &self.work)
        self.count = count
        self.groups = <Group *>PyMem_Malloc(count * sizeof(Group))
        self.record = <double *>PyMem_Malloc(count * COLUMNS * sizeof(double))
        self.sample = <double *>PyMem_Malloc(total * sizeof(double))
        if self.groups == NULL or self.record == NULL or self.sample == NULL:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.groups)
        PyMem_Free(self.record)
        PyMem_Free(self.sample)

    cdef int fit(
        self, Structure structure, const double *x, const int64_t *sizes, double eta, double *record
    ) except -1 nogil:
        cdef int64_t k, first, total = 0, models = self.count if structure == SEPARATE else 1
        cdef double loglik = 0, n_iter = 0
        cdef bint converged = True
        cdef Model model
        for k in range(self.count):
            self.groups[k].x, self.groups[k].n = x + total, sizes[k]
            total += sizes[k]
        if structure == FIXED_MEAN or structure == POOLED:
            self.groups[0].n = total
        for first in range(models):
            model = new_model(&self.groups[first], self.count if structure == COMMON_PHI else 1)
            if structure == FIXED_MEAN:
                model.fixed_eta, model.groups.eta, model.groups.eta_c = True, eta, 1 - eta
            pig_solver.estimate(&model, &self.solver)
            for k in range(first, first + self.count // models):
                write_record(&model, k if structure == COMMON_PHI else 0, record + k * COLUMNS)
            loglik += model.loglik
            n_iter = max(n_iter, model.n_iter)
            converged &= model.converged
        record[<int>LOGLIK], record[<int>N_ITER], record[<int>CONVERGED] = loglik, n_iter, converged
        return 0

    cdef void simulate(
        self, const double *record, const int64_t *sizes, const uint64_t *key, int64_t row,
        int64_t replicate
    ) noexcept nogil:
        cdef pc_stream stream
        cdef double theta1, theta2
        cdef pc_parameters parameters = pc_parameters(&theta1, &theta2, 0, 0)
        cdef int64_t k, total = 0
        pc_stream_open(&stream, key, row, replicate)
        for k in range(self.count):
            theta1 = record[k * COLUMNS + ETA] * record[k * COLUMNS + PHI]
            theta2 = record[k * COLUMNS + ETA_C] * record[k * COLUMNS + PHI]
            pc_pig_fill(&stream, sizes[k], &parameters, self.sample + total)
            total += sizes[k]

    cdef double refit(
        self, Structure structure, const int64_t *sizes, double eta
    ) except? -1 nogil:
        """The log-likelihood of the simulated sample, or NaN if its fit fails."""
        self.fit(structure, self.sample, sizes, eta, self.record)
        return self.record[<int>LOGLIK] if self.record[<int>CONVERGED] else NAN

    def fit_rows(
        self, Structure structure, const double[:, ::1] x, const int64_t[:, ::1] sizes,
        const double[:] eta, double[:, :, ::1] records
    ):
        cdef int64_t row
        with nogil:
            for row in range(x.shape[0]):
                self.fit(structure, &x[row, 0], &sizes[row, 0], eta[row], &records[row, 0, 0])

    def resample_statistics(
        self, Structure null, Structure alternative, const double[:, :, ::1] null_records,
        const int64_t[:, ::1] sizes, const uint64_t[::1] key, int64_t n_resamples, int64_t start,
        double[::1] out
    ):
        """Likelihood-ratio statistics under the fitted null, numbered through all the rows."""
        cdef int64_t i, row
        cdef double eta
        with nogil:
            for i in range(out.shape[0]):
                row = (start + i) // n_resamples
                eta = null_records[row, 0, <int>ETA]
                self.simulate(
                    &null_records[row, 0, 0], &sizes[row, 0], &key[0], row,
                    (start + i) % n_resamples,
                )
                out[i] = self.refit(alternative, &sizes[row, 0], eta)
                out[i] = 2 * (out[i] - self.refit(null, &sizes[row, 0], eta))

    def resample_pivots(
        self, bint for_phi, const double[:, :, ::1] records, const int64_t[:, ::1] sizes,
        const uint64_t[::1] key, int64_t n_resamples, int64_t start, double[::1] out
    ):
        """Studentized errors of logit(eta) or log(phi), numbered through all the rows."""
        cdef int64_t i, row
        cdef const double *truth
        cdef const double *found = self.record
        with nogil:
            for i in range(out.shape[0]):
                row = (start + i) // n_resamples
                truth = &records[row, 0, 0]
                self.simulate(truth, &sizes[row, 0], &key[0], row, (start + i) % n_resamples)
                self.fit(POOLED, self.sample, &sizes[row, 0], NAN, self.record)
                if not found[<int>CONVERGED]:
                    out[i] = NAN
                elif for_phi:
                    out[i] = log(found[<int>PHI] / truth[<int>PHI]) / sqrt(found[<int>VAR_LOG_PHI])
                else:
                    out[i] = log(
                        found[<int>ETA] / truth[<int>ETA] * (truth[<int>ETA_C] / found[<int>ETA_C])
                    ) / sqrt(found[<int>VAR_LOGIT])

    def profile_rows(
        self, bint for_phi, const double[:, ::1] x, const int64_t[:, ::1] sizes,
        const double[:, :, ::1] records, double z, double[:, ::1] shifts
    ):
        """The shifts of logit(eta) or log(phi) at which the signed root reaches -z and z."""
        cdef int64_t row, side
        with nogil:
            for row in range(x.shape[0]):
                self.groups.x, self.groups.n = &x[row, 0], sizes[row, 0]
                for side in range(2):
                    shifts[row, side] = self.profile_end(
                        for_phi, &records[row, 0, 0], z, 2 * side - 1
                    )

    cdef double profile_end(
        self, bint for_phi, const double *best, double z, double direction
    ) except? -1 nogil:
        """Newton's method on the signed root of the likelihood ratio, inside a bracket."""
        cdef Model model = new_model(self.groups, 1)
        cdef double inside = 0, outside = INFINITY, root, step
        cdef double variance = best[<int>(VAR_LOG_PHI if for_phi else VAR_LOGIT)]
        cdef double distance = min(z * sqrt(variance), 1.0)
        if not best[<int>CONVERGED]:
            return NAN
        model.fixed_phi, model.fixed_eta = for_phi, not for_phi
        self.groups.eta, self.groups.eta_c = best[<int>ETA], best[<int>ETA_C]
        model.phi = best[<int>PHI]
        for _ in range(200):
            if for_phi:
                model.phi = best[<int>PHI] * exp(direction * distance)
            else:
                move_mean(self.groups, best[<int>ETA], best[<int>ETA_C], direction * distance)
            pig_solver.maximise(&model, &self.solver)
            if not model.converged:
                break
            root = sqrt(max(2 * (best[<int>LOGLIK] - model.loglik), 0.0))
            if root < z:
                inside = distance
            else:
                outside = distance
            # The likelihood has a finite limit at phi = 0, and is at it by phi = exp(-40).
            if for_phi and root < z and direction < 0 and distance > 40 + fabs(log(best[<int>PHI])):
                return -INFINITY
            step = (root - z) * root / direction
            step /= self.groups.sums.score_log_phi if for_phi else self.groups.sums.score_logit
            if fabs(root - z) < 1e-7 * z and fabs(step) < 1e-3 * distance:
                return direction * (distance + step)
            distance += step
            if not inside < distance < min(outside, 2 * inside + 1):
                distance = min(0.5 * (inside + outside), 2 * inside + 1)
            if outside - inside < 1e-12 * inside:
                return direction * distance
        return NAN


cdef void write_record(const Model *model, int64_t group, double *record) noexcept nogil:
    record[<int>ETA], record[<int>ETA_C] = model.groups[group].eta, model.groups[group].eta_c
    record[<int>PHI] = model.phi
    pig_solver.covariance(model, record + <int>VAR_LOGIT)
