"""Fits and bootstrap replicates of the inflated PIG law, which has point masses at 0 and 1.

The likelihood is a product: a trinomial likelihood for the counts of zeros, ones and interior
values, times the PIG likelihood of the interior values, whose mean is eta and precision phi. The
two factors are maximised separately, unless the overall mean is fixed.
"""

from cpython.mem cimport PyMem_Malloc
from libc.math cimport INFINITY, NAN, copysign, fabs, log, sqrt
from libc.stdint cimport int64_t

from pigcore._kernels.distributions.laws cimport (
    pc_parameters,
    pc_stream,
    pigcore__fill_uniform,
    pigcore__pig_fill,
)
from pigcore._kernels.pig cimport replicates
from pigcore._kernels.pig.fits cimport (
    FIXED_MEAN,
    POOLED,
    RIVAL_DEPTH,
    SEPARATE,
    SYMMETRIC,
    Fit,
    Outcome,
    Structure,
    fit,
    pc_outcome_of,
    pc_solver_of,
    pigcore__is_dragged,
)
from pigcore._kernels.pig.solver cimport (
    Group,
    Model,
    Peak,
    Solver,
    pc_move_mean,
    pc_new_model,
    pigcore__pig_estimate,
    pigcore__pig_maximise,
)
from pigcore._kernels.runtime.batches cimport Row, batch_kernel, entries, places, scratch
from pigcore._kernels.runtime.reader cimport pc_packed_sample, pc_read, pc_reader, pc_sample

from pigcore._kernels.pig.proportions import OUTCOME

include "pigcore/_kernels/runtime/follow_isa.pxi"

# The counts, or the probabilities, of a 0, a 1 and an interior value.
cdef struct Masses:
    double zero, one, interior


cdef inline double total(Masses counts) noexcept nogil:
    return counts.zero + counts.one + counts.interior


cdef inline double xlogy(double x, double y) noexcept nogil:
    return x * log(y) if x else 0


cdef double trinomial(Masses n, Masses p) noexcept nogil:
    return xlogy(n.zero, p.zero) + xlogy(n.one, p.one) + xlogy(n.interior, p.interior)


cdef inline double overall_mean(Masses p, double eta) noexcept nogil:
    return p.one + p.interior * eta if p.interior else p.one


cdef Masses shares(Masses counts) noexcept nogil:
    cdef double n = total(counts)
    return Masses(counts.zero / n, counts.one / n, counts.interior / n)


# The search along logit(eta) for the maximum of the likelihood, given the overall mean.
cdef struct Search:
    Model model
    const Solver *solver
    Masses counts, masses
    double mean, direction
    double logit, loglik            # at the point last evaluated
    double best_logit, best_loglik


cdef double tilt(Search *search, double eta) noexcept nogil:
    """Find the best masses given eta and the overall mean, and return the Lagrange multiplier.

    As in empirical likelihood, the observed share of each value (0, eta or 1) is divided by 1 +
    multiplier (value - mean). The multiplier solves a quadratic. When it is at either end of its
    range, a 0 or a 1 that was never observed takes the remaining mass.
    """
    cdef Masses p = shares(search.counts)
    cdef double low = -search.mean, middle = eta - search.mean, high = 1 - search.mean, lagrange
    cdef double a = low * middle * high, c = p.zero * low + p.interior * middle + p.one * high
    cdef double b = p.zero * low * (middle + high) + p.one * high * (low + middle)
    b += p.interior * middle * (low + high)
    cdef double root = sqrt(max(b * b - 4 * a * c, 0.0))
    if p.interior == 1:
        lagrange = -1 / low if search.direction < 0 else -1 / high
    else:
        lagrange = 2 * c / (root - b) if b <= 0 else -(b + root) / (2 * a)
    p.interior = min(p.interior / (1 + lagrange * middle), 1.0)
    p.zero = p.zero / (1 + lagrange * low) if p.zero else 0
    p.one = p.one / (1 + lagrange * high) if p.one else 0
    if 1 - total(p) > 1e-12 and lagrange > 0 and p.zero == 0:
        p.zero = 1 - total(p)
    elif 1 - total(p) > 1e-12 and lagrange < 0 and p.one == 0:
        p.one = 1 - total(p)
    search.masses = p
    return lagrange


cdef double profile_slope(Search *search, double logit) except? -1 nogil:
    """Maximise over phi and the masses at logit(eta) = `logit`, and note the best point so far.

    Return the slope of that profile log-likelihood, in the direction of the search.
    """
    cdef Model *model = &search.model
    cdef Group *group = model.groups
    pc_move_mean(group, 0.5, 0.5, logit)
    if fabs(logit - search.logit) < 0.5 and model.converged and model.phi > 1e-3:
        pigcore__pig_maximise(model, search.solver)
    else:
        pigcore__pig_estimate(model, search.solver, 0)
    cdef double cost = total(search.counts) * tilt(search, group.eta) * search.masses.interior
    search.logit, search.loglik = logit, model.loglik + trinomial(search.counts, search.masses)
    if search.loglik > search.best_loglik:
        search.best_logit, search.best_loglik = logit, search.loglik
    return search.direction * (group.sums.score_logit - cost * group.eta * group.eta_c)


cdef int refine(
    Search *search, double near, double rising, double far, double falling
) except -1 nogil:
    """Find the profile's maximum between the logits `near` and `far`, by the Illinois method.

    `rising` > 0 and `falling` < 0 are the profile's slopes at those two points.
    """
    cdef double logit, slope
    cdef int side = 0
    for _ in range(100):
        logit = near + (far - near) * rising / (rising - falling)
        slope = profile_slope(search, logit)
        if not slope * slope * fabs(far - near) > 1e-16 * (rising - falling):
            break
        if slope > 0:
            near, rising, falling, side = logit, slope, falling / (1 + (side > 0)), 1
        else:
            far, falling, rising, side = logit, slope, rising / (1 + (side < 0)), -1
        if fabs(far - near) < 1e-14 * (1 + fabs(logit)):
            break
    return 0


cdef int walk(Search *search, Peak peak, double error) except -1 nogil:
    """Search the profile likelihood of logit(eta), from a `peak` of the interior's likelihood.

    The search heads for the eta at which the observed shares would give the fixed mean, and refines
    every local maximum on the way. It stops early once the interior's likelihood has fallen so far
    that no masses could beat the best point. The standard `error` of logit(eta) sets the first
    steps.
    """
    cdef Masses p = shares(search.counts)
    cdef double below = search.mean - p.one, above = 1 - search.mean - p.zero
    cdef double end = -700 if below <= 0 else 700 if above <= 0 else log(below / above)
    cdef double start = log(peak.eta / peak.eta_c), here = start, there, slope, next_slope, bound
    search.direction = copysign(1, end - start)
    search.logit, search.model.phi, search.model.converged = start, peak.phi, True
    slope = profile_slope(search, here)
    while here != end:
        there = max(min(1.5 * error, 1.0), 0.5 * fabs(here - start), 1e-12)
        there = here + search.direction * there
        if (there - end) * search.direction >= 0:
            there = end
        next_slope = profile_slope(search, there)
        bound = search.model.loglik + trinomial(search.counts, p)
        if slope > 0 > next_slope:
            refine(search, here, slope, there, next_slope)
        if not bound >= search.best_loglik:
            break
        here, slope = there, next_slope
    return 0


cdef int fix_mean(
    Masses *masses, Masses counts, double mean, const Solver *solver, Group *group, Fit *found
) except -1 nogil:
    """Replace the unrestricted fit by the maximum-likelihood fit whose overall mean is `mean`."""
    cdef Peak peak = Peak(group.eta, group.eta_c, group.phi, found.loglik)
    cdef double error = sqrt(found.var_logit) if found.var_logit > 0 else 0.1
    cdef Search search
    cdef int k
    search.model, search.solver = pc_new_model(group, 1), solver
    search.model.fixed_eta, search.counts, search.mean = True, counts, mean
    search.best_logit, search.best_loglik = NAN, -INFINITY
    for k in range(found.model.n_lower if found.converged else 0):
        walk(&search, found.model.lower[k], error)
    if found.converged:
        walk(&search, peak, error)
        profile_slope(&search, search.best_logit)
    masses[0], group.phi, found.loglik = search.masses, search.model.phi, search.model.loglik
    found.converged, found.multimodal = search.model.converged, False
    found.var_logit = found.var_log_phi = NAN
    return 0


cdef int fit_interiors(
    Structure structure, const pc_sample *interiors, int64_t count, const Solver *solver,
    Group *groups, Fit *found
) except -1 nogil:
    """Fit the PIG law to the interior values, as `fit` does.

    Under FIXED_MEAN eta is left free, for `fix_mean` to constrain later. A law that has no interior
    values to be fitted to has NaN for its free parameters.
    """
    cdef int64_t k, size = 0
    cdef Fit own
    for k in range(count):
        size += interiors[k].n
        groups[k].eta = groups[k].eta_c = 0.5 if structure == SYMMETRIC else NAN
        groups[k].phi = NAN
    if size and structure != SEPARATE:
        structure = FIXED_MEAN if structure == SYMMETRIC else POOLED
        return fit(structure, interiors, count, 0.5, RIVAL_DEPTH, solver, groups, found)
    found.loglik, found.n_iter, found.converged, found.multimodal = 0, 0, True, False
    found.var_logit = found.var_log_phi = NAN
    for k in range(count):
        if interiors[k].n:
            fit(SEPARATE, interiors + k, 1, 0.5, RIVAL_DEPTH, solver, groups + k, &own)
            found.loglik, found.n_iter = found.loglik + own.loglik, max(found.n_iter, own.n_iter)
            found.converged &= own.converged
            found.multimodal |= own.multimodal
    return 0


cdef int fit_mixture(
    Structure structure, const pc_sample *interiors, const Masses *counts, int64_t count,
    double mean, const Solver *solver, Group *groups, Masses *masses, Fit *found
) except -1 nogil:
    """Fit the inflated law under `structure`, with `groups` and `found` as in `fit`.

    Each group's probabilities go to `masses`, or those of a pooled fit to its first element.
    """
    cdef Masses pooled = Masses(0, 0, 0)
    cdef int64_t k
    fit_interiors(structure, interiors, count, solver, groups, found)
    for k in range(count):
        pooled.zero, pooled.one = pooled.zero + counts[k].zero, pooled.one + counts[k].one
        pooled.interior += counts[k].interior
        if structure == SEPARATE:
            masses[k] = shares(counts[k])
            found.loglik += trinomial(counts[k], masses[k])
    if structure == SEPARATE:
        return 0
    masses[0] = shares(pooled)
    if structure == SYMMETRIC:
        masses.zero = masses.one = 0.5 * (masses.zero + masses.one)
    elif structure == FIXED_MEAN and pooled.interior == 0:
        masses[0] = Masses(1 - mean, mean, 0)
    elif structure == FIXED_MEAN and found.converged:
        fix_mean(masses, pooled, mean, solver, groups, found)
    found.loglik += trinomial(pooled, masses[0])
    return 0


cdef Masses split(const pc_sample *sample, double *interior) noexcept nogil:
    """Count the zeros, ones and interior values, and copy the interior values to `interior`."""
    cdef pc_reader chunk
    cdef int64_t i, zeros = 0, size = 0
    chunk.position = 0
    while pc_read(sample, &chunk):
        for i in range(chunk.size):
            interior[size] = chunk.x[i]
            zeros += chunk.x[i] == 0
            size += (chunk.x[i] > 0) & (chunk.x[i] < 1)
    return Masses(zeros, sample.n - zeros - size, size)


cdef struct Size:
    double size, has_interior


cdef int interior_row(Row *row) except -1 nogil:
    """The sample's size, or 0 if it has interior values and no two of them differ."""
    cdef pc_reader chunk
    cdef double first = NAN
    cdef int64_t i
    cdef Size *out = <Size *>row.out
    chunk.position, out.size, out.has_interior = 0, row.samples.n, False
    while pc_read(row.samples, &chunk):
        for i in range(chunk.size):
            if 0 < chunk.x[i] < 1 and chunk.x[i] != first:
                if first == first:
                    out.size = row.samples.n
                    return 0
                first, out.size, out.has_interior = chunk.x[i], 0, True
    return 0


# `mean` is the overall mean, if the structure fixes it. `is_restricted` marks a fit under a null
# hypothesis.
cdef struct FitArguments:
    double structure, mean, is_restricted


cdef Group *fit_row(Row *row, Masses **masses, Fit *found) except NULL nogil:
    cdef const FitArguments *x = <const FitArguments *>row.arguments
    cdef Solver solver = pc_solver_of(row.call)
    cdef int64_t k, count = row.n_samples
    cdef size_t size = count * (sizeof(Group) + sizeof(pc_sample) + 2 * sizeof(Masses))
    for k in range(count):
        size += row.samples[k].n * sizeof(double)
    cdef Group *groups = <Group *>scratch(row, size)
    cdef pc_sample *interiors = <pc_sample *>(groups + count)
    cdef Masses *counts = <Masses *>(interiors + count)
    cdef Group *group
    cdef double *values = <double *>(counts + 2 * count)
    for k in range(count):
        counts[k] = split(row.samples + k, values)
        interiors[k] = pc_packed_sample(values, <int64_t>counts[k].interior)
        values += interiors[k].n
    masses[0] = counts + count
    fit_mixture(
        <Structure><int>x.structure, interiors, counts, count, x.mean, &solver, groups, masses[0],
        found,
    )
    found.dragged = False
    for k in range(count if found.converged and not x.is_restricted else 0):
        if interiors[k].n:
            group = groups + k
            found.dragged |= pigcore__is_dragged(interiors + k, group.eta, group.eta_c, group.phi)
    return groups


# The outputs of a fit. Only a pooled fit has the standard errors. In a fit by groups, the fields
# from `p0` to `nobs` have a value for each group, which is reached through `entries`.
cdef struct MixtureFit:
    double p0, p1, eta, phi, mean, theta1, theta2, nobs
    double p0_se, p1_se, eta_se, phi_se, mean_se
    Outcome outcome


cdef int pooled_row(Row *row) except -1 nogil:
    cdef Masses *p
    cdef Fit found
    cdef Group *group = fit_row(row, &p, &found)
    cdef Structure structure = <Structure><int>(<const FitArguments *>row.arguments).structure
    cdef MixtureFit *out = <MixtureFit *>row.out
    cdef double n = 0, eta = group.eta, eta_c = group.eta_c, phi = group.phi
    cdef int64_t k
    for k in range(row.n_samples):
        n += row.samples[k].n
    out.p0, out.p1, out.eta, out.phi = p.zero, p.one, eta, phi
    out.mean, out.theta1, out.theta2 = overall_mean(p[0], eta), eta * phi, eta_c * phi
    out.p0_se, out.p1_se = sqrt(p.zero * (1 - p.zero) / n), sqrt(p.one * (1 - p.one) / n)
    out.eta_se, out.phi_se = eta * eta_c * sqrt(found.var_logit), phi * sqrt(found.var_log_phi)
    cdef double between = p.zero * p.one + p.interior * (p.zero * eta * eta + p.one * eta_c * eta_c)
    out.mean_se = sqrt(between / n + (p.interior * out.eta_se) ** 2) if p.interior else out.p1_se
    if structure != POOLED:
        out.mean_se = 0
        out.p0_se = sqrt(p.zero * p.interior / (2 * n)) if structure == SYMMETRIC else NAN
        out.p1_se = out.p0_se
    out.nobs, out.outcome = n, pc_outcome_of(&found)
    return 0


cdef int groups_row(Row *row) except -1 nogil:
    cdef Masses *masses
    cdef Fit found
    cdef Group *groups = fit_row(row, &masses, &found)
    cdef MixtureFit *out = <MixtureFit *>row.out
    cdef int64_t k
    for k in range(row.n_samples):
        entries(out, out.p0)[k], entries(out, out.p1)[k] = masses[k].zero, masses[k].one
        entries(out, out.eta)[k], entries(out, out.phi)[k] = groups[k].eta, groups[k].phi
        entries(out, out.mean)[k] = overall_mean(masses[k], groups[k].eta)
        entries(out, out.theta1)[k] = groups[k].eta * groups[k].phi
        entries(out, out.theta2)[k] = groups[k].eta_c * groups[k].phi
        entries(out, out.nobs)[k] = row.samples[k].n
    out.outcome = pc_outcome_of(&found)
    return 0


interior_sizes = batch_kernel((<Size *>places())[0], "size:int has_interior:bool", interior_row, 1)
fit_pooled = batch_kernel(
    (<MixtureFit *>places())[0],
    f"p0 p1 eta phi mean theta1 theta2 p0_se p1_se eta_se phi_se mean_se nobs:int {OUTCOME}",
    pooled_row,
    8,
)
fit_groups = batch_kernel(
    (<MixtureFit *>places())[0],
    "p0[samples] p1[samples] eta[samples] phi[samples] mean[samples] theta1[samples] "
    f"theta2[samples] nobs[samples]:int {OUTCOME}",
    groups_row,
    4,
)


cdef class Resampler(replicates.Resampler):
    """Draws and refits replicates of the inflated law.

    `laws[:, row, group]` is (theta1, theta2, mean, p0, p1), followed by whether a replicate may
    have no interior values. A replicate stores only its interior values, and counts its zeros and
    ones.
    """

    cdef Masses *counts

    def __cinit__(self):
        self.memory = PyMem_Malloc(2 * self.count * sizeof(Masses))
        if self.memory == NULL:
            raise MemoryError
        self.counts = <Masses *>self.memory

    cdef int64_t draw(
        self, pc_stream *stream, int64_t row, int64_t group, int64_t size, double *out
    ) noexcept nogil:
        """Draw one group, and return the number of its interior values, or -1 on failure.

        Like the data, a replicate must have at least two interior values, or none if the law allows
        that. Its counts are redrawn until it does, up to 1000 times.
        """
        cdef bint may_lack = self.parameter(5, row, group) != 0
        cdef double p0 = self.parameter(3, row, group), p1 = self.parameter(4, row, group)
        cdef int64_t i, zeros = 0, ones = 0
        for _ in range(1000 if p0 or p1 else 0):
            zeros = ones = 0
            pigcore__fill_uniform(stream, size, out)
            for i in range(size):
                zeros, ones = zeros + (out[i] < p0), ones + (out[i] > 1 - p1)
            if size - zeros - ones >= 2 or may_lack and zeros + ones == size:
                break
        size -= zeros + ones
        self.counts[group] = Masses(zeros, ones, size)
        if size < 2:
            return 0 if may_lack and size == 0 else -1
        cdef double theta1 = self.parameter(0, row, group), theta2 = self.parameter(1, row, group)
        cdef pc_parameters parameters = pc_parameters(&theta1, &theta2, 0, 0)
        pigcore__pig_fill(stream, size, &parameters, out)
        return size

    cdef double refit(self, Structure structure, int64_t row) except? -1 nogil:
        fit_mixture(
            structure, self.samples, self.counts, self.count, self.parameter(2, row, 0),
            &self.solver, self.groups, self.counts + self.count, &self.last,
        )
        return self.last.loglik if self.last.converged else NAN
