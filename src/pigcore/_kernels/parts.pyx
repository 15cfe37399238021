"""The PIG solver's work on a mean of d parts, in the logarithms of those parts."""

from libc.math cimport exp, fabs, log
from libc.string cimport memset

from pigcore._kernels.columns cimport (
    pc_cholesky,
    pc_cholesky_solve,
    pc_invert_lower,
    rows_between_checks,
)
from pigcore._kernels.interrupt cimport checkpoint

include "follow_isa.pxi"

cdef extern from "distributions/composition.h" nogil:
    double pc_composition_constant(int64_t d)

cdef extern from "inference/composition_likelihood.h" nogil:
    void pc_composition_add_terms(
        const pc_columns *x, int64_t start, int64_t stop, const double *eta, double phi,
        double *space, pc_composition_sums *sums
    )
    double pc_composition_excess_sum(
        const pc_columns *x, int64_t n, const double *eta, double *space
    )
    void pc_composition_add_totals(
        const pc_columns *x, int64_t n, double *totals, double *log_totals
    )


cdef size_t parts_size(int64_t count, int64_t d) noexcept nogil:
    """The bytes that `lay_out` needs for `count` groups."""
    cdef size_t shared = d * (d + max(d, <int64_t>PC_COMPOSITION_TILE))
    return count * sizeof(Parts) + (shared + count * d * (d + 12)) * sizeof(double)


cdef Parts *lay_out(void *memory, int64_t count, int64_t d) noexcept nogil:
    cdef Parts *parts = <Parts *>memory
    cdef double *own = <double *>(parts + count)
    cdef double *shared = own + count * d * (d + 12)
    cdef int64_t k
    for k in range(count):
        parts[k].d, parts[k].cholesky, parts[k].space = d, shared, shared + d * d
        parts[k].eta, parts[k].saved, parts[k].totals = own, own + d, own + 4 * d
        parts[k].score, parts[k].step = own + 6 * d, own + 7 * d
        parts[k].tangent, parts[k].ridge = own + 8 * d, own + 9 * d
        parts[k].sums.shift, parts[k].sums.mixed = own + 10 * d, own + 11 * d
        parts[k].sums.outer = own + 12 * d
        own += d * (d + 12)
    return parts


cdef void attach(Parts *parts, const pc_sample *samples, int64_t count) noexcept nogil:
    cdef pc_columns x
    cdef int64_t k
    parts.samples, parts.n_samples, parts.n = samples, count, 0
    memset(parts.totals, 0, 2 * parts.d * sizeof(double))
    for k in range(count):
        x = columns_in(samples + k, parts.d)
        pc_composition_add_totals(&x, x.stride, parts.totals, parts.totals + parts.d)
        parts.n += x.stride


cdef void normalise(Parts *parts) noexcept nogil:
    cdef double total = 0
    cdef int64_t j
    for j in range(parts.d):
        total += parts.eta[j]
    for j in range(parts.d):
        parts.eta[j] /= total


cdef void initialise_mean(Parts *parts, bint from_logs) noexcept nogil:
    """The sample mean, or the estimate that suits a small phi: the root of the geometric mean."""
    cdef int64_t j, d = parts.d
    for j in range(d):
        parts.eta[j] = exp(0.5 * parts.totals[d + j] / parts.n) if from_logs else parts.totals[j]
    normalise(parts)


cdef double excess_sum(Parts *parts) noexcept nogil:
    cdef double total = 0
    cdef pc_columns x
    cdef int64_t k
    for k in range(parts.n_samples):
        x = columns_in(parts.samples + k, parts.d)
        total += pc_composition_excess_sum(&x, x.stride, parts.eta, parts.space)
    return total


cdef int evaluate(Parts *parts, double phi, int64_t *work) except -1 nogil:
    """Leave the score, and the information about log(eta) in the place of `sums.outer`."""
    cdef pc_composition_sums *sums = &parts.sums
    cdef int64_t i, j, k, start, stop, d = parts.d, chunk = rows_between_checks(d)
    cdef const double *eta = parts.eta
    cdef double n = parts.n, total
    cdef pc_columns x
    sums.score_log_phi = sums.hess_log_phi_log_phi = sums.weight = 0
    sums.loglik, parts.anchor = n * pc_composition_constant(d), 0
    memset(sums.shift, 0, d * (d + 2) * sizeof(double))
    for k in range(parts.n_samples):
        x, start = columns_in(parts.samples + k, d), 0
        while start < x.stride:
            stop = min(start + chunk, x.stride)
            pc_composition_add_terms(&x, start, stop, eta, phi, parts.space, sums)
            checkpoint(work, (stop - start + d) * (1 + d * d // 32))
            start = stop
    total = n * d + sums.weight
    for i in range(d):
        sums.loglik += n * log(eta[i]) - 1.5 * parts.totals[d + i]
        parts.score[i] = n * (1 - d * eta[i]) - sums.shift[i]
        for j in range(i + 1):
            sums.outer[i * d + j] -= eta[i] * (total * eta[j] + 2 * sums.shift[j])
            sums.outer[i * d + j] -= 2 * sums.shift[i] * eta[j]
        sums.outer[i * d + i] += total * eta[i] + 2 * sums.shift[i]
        if eta[i] > eta[parts.anchor]:
            parts.anchor = i
    # Only ratios of the parts count, so one is held.
    k = parts.anchor
    parts.score[k] = sums.mixed[k] = 0
    for j in range(d):
        sums.outer[max(j, k) * d + min(j, k)] = j == k
    return 0


cdef double total_curvature(const Parts *parts) noexcept nogil:
    cdef double total = 0
    cdef int64_t j
    for j in range(parts.d):
        total += fabs(parts.sums.outer[j * (parts.d + 1)])
    return total


cdef inline double mm_weight(const Parts *parts, int64_t j) noexcept nogil:
    """The sum of B theta^2/x for one part."""
    return max(parts.sums.weight * parts.eta[j] + parts.sums.shift[j], 1e-12 * parts.n)


cdef void factor(Parts *parts) noexcept nogil:
    """Where the likelihood is not concave, add a ridge that grows until it is."""
    cdef int64_t j, d = parts.d
    cdef double *information = parts.sums.outer
    cdef double ridge = 1e-2
    parts.is_concave = pc_cholesky(d, information, 0, parts.cholesky)
    if parts.is_concave:
        return
    for j in range(d):
        parts.space[j] = information[j * (d + 1)]
    while ridge < 1e6:
        for j in range(d):
            information[j * (d + 1)] = parts.space[j] + ridge * (mm_weight(parts, j) + parts.n)
        ridge = 1e6 if pc_cholesky(d, information, 0, parts.cholesky) else 5 * ridge
    for j in range(d):
        information[j * (d + 1)] = parts.space[j]


cdef void solve(const Parts *parts, const double *right, double sign, double *out) noexcept nogil:
    cdef int64_t j
    for j in range(parts.d):
        out[j] = sign * right[j]
    pc_cholesky_solve(parts.d, parts.cholesky, out)


cdef (double, double) eliminate(Parts *parts) noexcept nogil:
    """What the best mean adds to the score in log(phi), and takes from its information."""
    cdef double gain = 0, loss = 0
    cdef int64_t j
    factor(parts)
    solve(parts, parts.score, 1, parts.step)
    solve(parts, parts.sums.mixed, -1, parts.tangent)
    for j in range(parts.d):
        gain -= parts.sums.mixed[j] * parts.step[j]
        loss -= parts.sums.mixed[j] * parts.tangent[j]
    return gain, loss


cdef (double, double) substitute(Parts *parts, double step) noexcept nogil:
    """Complete Newton's step from that in log(phi). Give its scaled length and largest entry."""
    cdef double square = 0, largest = 0
    cdef int64_t j
    for j in range(parts.d):
        parts.step[j] += step * parts.tangent[j]
        square += parts.step[j] * (parts.score[j] - step * parts.sums.mixed[j])
        largest = max(largest, fabs(parts.step[j]))
    if not parts.is_concave and largest < 0.1:  # This leaves a saddle, where the score is 0.
        for j in range(parts.d):
            parts.step[j] = 0.1 * (parts.step[j] / largest if largest else 1.0 / (1 + j))
        largest = 0.1
    return max(sqrt(fabs(square) / parts.n), largest), largest


cdef void move(Parts *parts, const double *eta, const double *step, double size) noexcept nogil:
    cdef int64_t j
    for j in range(parts.d):
        parts.eta[j] = eta[j] * exp(size * step[j]) if size else eta[j]
    if size:
        normalise(parts)


cdef double mm_theta(Parts *parts, double phi) noexcept nogil:
    """Update every theta, and return their sum."""
    cdef double total = 0
    cdef int64_t j
    for j in range(parts.d):
        parts.eta[j] = mm_root(parts.n, parts.eta[j] * phi, 1, mm_weight(parts, j))
        total += parts.eta[j]
    normalise(parts)
    return total


cdef double mm_mean(Parts *parts, bint fixed) noexcept nogil:
    """Maximise the surrogate over the mean, unless `fixed`. Return the weight for phi's update.

    Each part is multiplied by the root of W t^2 + lagrange eta t = n. The new parts' sum is convex
    and falls in that multiplier, so Newton's method finds where it is 1.
    """
    cdef double *ratios = parts.space
    cdef double n = parts.n, lagrange = n * parts.d - parts.sums.weight, total, slope, linear, root
    cdef int64_t j
    if fixed:
        return parts.sums.weight
    for _ in range(100):
        total = slope = 0
        for j in range(parts.d):
            linear = lagrange * parts.eta[j]
            root = hypot(linear, 2 * sqrt(n * mm_weight(parts, j)))
            if linear > 0:
                ratios[j] = 2 * n / (root + linear)
            else:
                ratios[j] = (root - linear) / (2 * mm_weight(parts, j))
            total += parts.eta[j] * ratios[j]
            slope += parts.eta[j] * ratios[j] * (parts.eta[j] / root)
        if not fabs(total - 1) > 1e-14:
            break
        lagrange += (total - 1) / slope
    total = 0
    for j in range(parts.d):
        total += mm_weight(parts, j) * ratios[j] * ratios[j]
        parts.eta[j] *= ratios[j]
    normalise(parts)
    return total


cdef void covariance(
    Parts *parts, bint fixed, double phi, double var_log_phi, double *eta_se, double *cov
) noexcept nogil:
    """The standard errors of eta, and the covariance of theta."""
    cdef int64_t i, j, m, d = parts.d
    cdef double *root = parts.space
    cdef double *slope = parts.tangent
    cdef const double *eta = parts.eta
    memset(cov, 0, d * d * sizeof(double))
    memset(slope, 0, d * sizeof(double))
    if not fixed:
        eliminate(parts)
        memset(root, 0, d * d * sizeof(double))
        pc_invert_lower(d, parts.cholesky, root)
        root[parts.anchor * (d + 1)] = 0
        centre(parts, slope)
        for m in range(d):
            centre(parts, root + m * d)
            for i in range(d):
                for j in range(i + 1):
                    cov[i * d + j] += root[m * d + i] * root[m * d + j]
    for i in range(d):
        eta_se[i] = eta[i] * sqrt(cov[i * d + i] + slope[i] * slope[i] * var_log_phi)
        for j in range(i + 1):
            cov[i * d + j] += (1 + slope[i]) * (1 + slope[j]) * var_log_phi
            cov[j * d + i] = cov[i * d + j] = cov[i * d + j] * (eta[i] * phi) * (eta[j] * phi)


cdef void centre(const Parts *parts, double *change) noexcept nogil:
    """Turn a change in the logarithms into that in log(eta), whose parts keep the sum 1."""
    cdef double mean = 0
    cdef int64_t j
    for j in range(parts.d):
        mean += parts.eta[j] * change[j]
    for j in range(parts.d):
        change[j] -= mean
