"""Maximum likelihood for PIG samples: safeguarded Newton in (logit eta, log phi), and MM.

A sample of compositions has its mean in `parts.pyx`, and takes the same steps. Both methods
test convergence on the score, scaled by the curvature. MM's step is no guide, since it is
about 1/phi of the distance that remains. Measured errors are in docs/accuracy.md.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, exp, fabs, hypot, isfinite, log, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from pigcore._kernels cimport parts
from pigcore._kernels.interrupt cimport checkpoint
from pigcore._kernels.parts cimport mm_root
from pigcore._kernels.samples cimport pc_read, pc_reader

include "follow_isa.pxi"

cdef extern from "inference/pig_likelihood.h" nogil:
    void pc_pig_add_terms(
        int64_t n, const double *x, double eta, double eta_c, double phi, pc_pig_sums *sums
    )
    void pc_pig_add_totals(int64_t n, const double *x, double *totals)
    double pc_pig_excess_sum(int64_t n, const double *x, double eta, double eta_c)

cdef double NEWTON_TOLERANCE = 1e-10
cdef double MM_TOLERANCE = 1e-8  # at phi = 1e6 its steps are then near the rounding of phi
cdef double MAX_STEP = 3
cdef double MIN_PHI = 1e-300  # To a double, a peak below this is no higher than the slope here.
# The search for peaks walks up log(phi). Below its start the likelihood is within n/1000 of its
# limit, and above its end each law is as good as inverse Gaussian, which has one peak.
cdef double SCAN_START = 1e-3, SCAN_END = 1e4, SCAN_STEP = 0.5

cdef enum:
    MAX_HALVINGS = 8

# A group's saved means: before a step, at the highest peak so far, and where a scan goes on.
cdef enum Slot:
    LAST, BEST, SCAN


cdef Model new_model(Group *groups, int64_t count) noexcept nogil:
    cdef Model model
    memset(&model, 0, sizeof(Model))
    model.groups, model.count = groups, count
    return model


cdef void set_samples(
    Group *group, const pc_sample *samples, int64_t count, Parts *own
) noexcept nogil:
    cdef int64_t k
    group.samples, group.n_samples, group.n = samples, count, 0
    for k in range(count):
        group.n += samples[k].n
    group.parts = own
    if own:
        parts.attach(own, samples, count)
        group.n = own.n


cdef inline int64_t n_parts(const Model *model) noexcept nogil:
    return model.groups.parts.d if model.groups.parts else 2


cdef void save_means(Model *model, Slot slot) noexcept nogil:
    cdef Group *group
    cdef int64_t k, d = n_parts(model)
    for k in range(model.count):
        group = &model.groups[k]
        group.saved[<int>slot][0], group.saved[<int>slot][1] = group.eta, group.eta_c
        if group.parts:
            memcpy(group.parts.saved + slot * d, group.parts.eta, d * sizeof(double))


cdef void restore_means(Model *model, Slot slot, double size) noexcept nogil:
    """And move them by `size` times the scan's tangent, or else the Newton step."""
    cdef Group *group
    cdef Parts *own
    cdef int64_t k
    for k in range(model.count):
        group, own = &model.groups[k], model.groups[k].parts
        group.eta, group.eta_c = group.saved[<int>slot][0], group.saved[<int>slot][1]
        if own:
            parts.move(own, own.saved + slot * own.d, own.ridge if slot == SCAN else own.step, size)
        elif size:
            move_mean(
                group, group.eta, group.eta_c,
                size * (group.tangent if slot == SCAN else group.step),
            )


cdef inline bint read(const Group *group, int64_t *sample, pc_reader *chunk) noexcept nogil:
    """Read the next chunk of a group. Start with `sample` and the chunk's position at 0."""
    while sample[0] < group.n_samples:
        if pc_read(group.samples + sample[0], chunk):
            return True
        sample[0], chunk.position = sample[0] + 1, 0
    return False


cdef void initialise_mean(Group *group, bint from_logits) noexcept nogil:
    """The sample mean, or the estimate that suits a small phi: half the mean logit."""
    cdef double totals[2]
    cdef pc_reader chunk
    cdef int64_t i, sample = 0
    if group.parts:
        parts.initialise_mean(group.parts, from_logits)
        return
    totals[0] = totals[1] = chunk.position = 0
    while read(group, &sample, &chunk):
        if not from_logits:
            pc_pig_add_totals(chunk.size, chunk.x, totals)
        for i in range(chunk.size if from_logits else 0):
            totals[0] += log(chunk.x[i] / (1 - chunk.x[i]))
    if from_logits:
        move_mean(group, 0.5, 0.5, 0.5 * totals[0] / group.n)
    else:
        group.eta, group.eta_c = totals[0] / group.n, totals[1] / group.n


cdef void initialise(Model *model) noexcept nogil:
    """Start the means, and take the phi that would be the MLE for them if it were large."""
    cdef double excess_sum = 0, n = 0
    cdef Group *group
    cdef pc_reader chunk
    cdef int64_t k, sample
    for k in range(model.count):
        group, sample, chunk.position = &model.groups[k], 0, 0
        if not model.fixed_eta:
            initialise_mean(group, False)
        if group.parts:
            excess_sum += parts.excess_sum(group.parts)
        while not group.parts and read(group, &sample, &chunk):
            excess_sum += pc_pig_excess_sum(chunk.size, chunk.x, group.eta, group.eta_c)
        n += group.n
    if not model.fixed_phi:
        model.phi = 0.5 * n * (n_parts(model) - 1) / excess_sum


cdef int evaluate_parts(Group *group, double phi, int64_t *work) except -1 nogil:
    cdef Parts *own = group.parts
    cdef int64_t j
    parts.evaluate(own, phi, work)
    group.sums.loglik, group.sums.score_log_phi = own.sums.loglik, own.sums.score_log_phi
    group.sums.hess_log_phi_log_phi = own.sums.hess_log_phi_log_phi
    group.sums.hess_logit_logit = -parts.total_curvature(own)
    group.eta, group.eta_c = own.eta[own.anchor], 0
    for j in range(own.d):
        group.eta_c += own.eta[j] * (j != own.anchor)
    return 0


cdef int evaluate(Model *model, const Solver *solver) except -1 nogil:
    cdef Group *group
    cdef pc_reader chunk
    cdef int64_t k, sample
    model.loglik = 0
    for k in range(model.count):
        group, sample, chunk.position = &model.groups[k], 0, 0
        memset(&group.sums, 0, sizeof(pc_pig_sums))
        if group.parts:
            evaluate_parts(group, model.phi, solver.work)
        while not group.parts and read(group, &sample, &chunk):
            pc_pig_add_terms(chunk.size, chunk.x, group.eta, group.eta_c, model.phi, &group.sums)
            checkpoint(solver.work, chunk.size)
        model.loglik += group.sums.loglik
    return 0


cdef inline double safe_curvature(double curvature, double score) noexcept nogil:
    """Positive, and large enough to bound the step, where the likelihood is flat or convex."""
    return max(curvature, fabs(score) / MAX_STEP, 1e-300)


cdef double rounding_error(const Model *model) noexcept nogil:
    """The rounding of a mean, in standard deviations of one observation."""
    cdef double largest = 1
    cdef int64_t k
    for k in range(model.count):
        largest = max(largest, -model.groups[k].sums.hess_logit_logit / model.groups[k].n)
    return 8 * DBL_EPSILON * sqrt(largest)


cdef void eliminate(Group *group) noexcept nogil:
    cdef const pc_pig_sums *sums = &group.sums
    if group.parts:
        group.score_gain, group.information_loss = parts.eliminate(group.parts)
        return
    group.curvature = safe_curvature(fabs(sums.hess_logit_logit), sums.score_logit)
    group.score_gain = sums.hess_logit_log_phi * (sums.score_logit / group.curvature)
    group.information_loss = sums.hess_logit_log_phi * (sums.hess_logit_log_phi / group.curvature)


cdef (double, double) substitute(Group *group, double step) noexcept nogil:
    """Find the mean's step from that in log(phi). Give its scaled length, and its own."""
    cdef const pc_pig_sums *sums = &group.sums
    if group.parts:
        return parts.substitute(group.parts, step)
    group.step = (sums.score_logit + sums.hess_logit_log_phi * step) / group.curvature
    if sums.hess_logit_logit > 0 and fabs(group.step) < 0.1:
        group.step = copysign(0.1, group.step)
    if fabs(sums.score_logit) <= 4 * DBL_EPSILON * group.n and sums.hess_logit_logit <= 0:
        return 0, fabs(group.step)  # A score that is only rounding error does not count.
    return fabs(group.step) * sqrt(max(group.curvature / group.n, 1.0)), fabs(group.step)


cdef double newton_direction(Model *model) noexcept nogil:
    """Solve the arrow-shaped Newton system, and return the scaled distance from a maximum."""
    cdef double score = 0, distance, max_step, scaled, length
    cdef int64_t k, means = 0 if model.fixed_eta else model.count
    model.information = 0
    for k in range(model.count):
        score += model.groups[k].sums.score_log_phi
        model.information -= model.groups[k].sums.hess_log_phi_log_phi
    for k in range(means):
        eliminate(&model.groups[k])
        score += model.groups[k].score_gain
        model.information -= model.groups[k].information_loss
    model.step = 0
    if not (model.fixed_phi or (model.phi <= MIN_PHI and score < 0)):
        model.step = score / safe_curvature(model.information, score)
        if model.information < 0:  # this also leaves a saddle, where the score is 0
            model.step = copysign(MAX_STEP, score)
    distance = max_step = fabs(model.step)
    for k in range(means):
        scaled, length = substitute(&model.groups[k], model.step)
        distance, max_step = distance + scaled, max(max_step, length)
    model.step_size = min(MAX_STEP / max_step, 1.0)
    return distance


cdef void move_mean(Group *group, double eta, double eta_c, double step) noexcept nogil:
    """Set a group's mean to the one whose logit lies `step` from that of (eta, eta_c)."""
    eta *= exp(step)
    group.eta, group.eta_c = eta / (eta + eta_c), eta_c / (eta + eta_c)


cdef void mm_mean(Group *group) noexcept nogil:
    """Maximise the surrogate over one mean.

    The odds solve r^3 + b r^2 - c r - 1 = 0. That is convex for r > 0, so Newton's method falls
    steadily to the root from an upper bound.
    """
    cdef double b = 1 + group.sums.mm_weight1 / group.eta / (group.eta * group.n)
    cdef double c = 1 + group.sums.mm_weight2 / group.eta_c / (group.eta_c * group.n)
    cdef double odds = min((c + hypot(c, 2 * sqrt(b))) / (2 * b), sqrt(c + 1)), lower
    for _ in range(100):
        lower = odds - (((odds + b) * odds - c) * odds - 1) / ((3 * odds + 2 * b) * odds - c)
        if not lower < odds:
            break
        odds = lower
    group.eta, group.eta_c = odds / (1 + odds), 1 / (1 + odds)


cdef void mm_step(Model *model) noexcept nogil:
    cdef Group *group = model.groups
    cdef double theta1, theta2, eta, eta_c, n = 0, mm_weight = 0
    cdef int64_t k
    if model.count == 1 and not (model.fixed_eta or model.fixed_phi):
        if group.parts:
            model.phi = parts.mm_theta(group.parts, model.phi)
            return
        theta1 = mm_root(group.n, group.eta * model.phi, 1, group.sums.mm_weight1)
        theta2 = mm_root(group.n, group.eta_c * model.phi, 1, group.sums.mm_weight2)
        model.phi = theta1 + theta2
        group.eta, group.eta_c = theta1 / model.phi, theta2 / model.phi
        return
    for k in range(model.count):
        group = &model.groups[k]
        eta, eta_c, n = group.eta, group.eta_c, n + group.n
        if group.parts:
            mm_weight += parts.mm_mean(group.parts, model.fixed_eta)
            continue
        if not model.fixed_eta:
            mm_mean(group)
        mm_weight += group.sums.mm_weight1 * (group.eta / eta) ** 2
        mm_weight += group.sums.mm_weight2 * (group.eta_c / eta_c) ** 2
    if not model.fixed_phi:
        model.phi = mm_root(n, model.phi, n_parts(model), mm_weight)


cdef int try_step(Model *model, const Solver *solver, double phi, double step_size) except -1 nogil:
    """Evaluate the model at `step_size` times the Newton step from phi and the last means."""
    model.phi = phi * exp(step_size * model.step)
    restore_means(model, LAST, 0 if model.fixed_eta else step_size)
    return evaluate(model, solver)


cdef int newton_step(Model *model, const Solver *solver) except -1 nogil:
    """Backtrack along the Newton step until the likelihood does not fall, or take an MM step."""
    cdef double phi = model.phi, step_size = model.step_size, n = 0, min_loglik
    cdef int64_t k
    save_means(model, LAST)
    for k in range(model.count):
        n += model.groups[k].n * (n_parts(model) - 1)
    min_loglik = model.loglik - 1e-13 * fabs(model.loglik) - 8 * n * rounding_error(model)
    for _ in range(MAX_HALVINGS):
        try_step(model, solver, phi, step_size)
        if model.loglik >= min_loglik:
            return 0
        step_size *= 0.5
    try_step(model, solver, phi, 0)
    mm_step(model)
    return evaluate(model, solver)


cdef int stride(Model *model, const Solver *solver) except -1 nogil:
    """Lower phi for as long as the likelihood rises, where Newton's steps would stay 1/2 long."""
    cdef double phi = model.phi, length = 32, score
    cdef int64_t k
    while length >= 0.5:
        model.phi, score = max(phi * exp(-length), MIN_PHI), 0
        evaluate(model, solver)
        for k in range(model.count):
            score += model.groups[k].sums.score_log_phi
        if score < 0 and model.phi < phi:
            phi = model.phi
        else:
            length /= 2
    model.phi = phi
    return evaluate(model, solver)


cdef int maximise(Model *model, const Solver *solver) except -1 nogil:
    """Maximise the likelihood from the model's current values."""
    cdef double rounding, tolerance = MM_TOLERANCE if solver.use_mm else NEWTON_TOLERANCE
    model.n_iter = 0
    model.converged = False
    evaluate(model, solver)
    while isfinite(model.loglik):
        rounding = rounding_error(model)
        if newton_direction(model) <= model.count * (tolerance + rounding):
            model.converged = rounding < 0.05  # Above that, the data differ only by rounding.
            break
        if model.n_iter == solver.max_iter:
            break
        if model.step < -0.3 and model.information < 1e-20:
            stride(model, solver)
            newton_direction(model)
        if solver.use_mm:
            mm_step(model)
            evaluate(model, solver)
        else:
            newton_step(model, solver)
        model.n_iter += 1
    return 0


cdef bint may_be_multimodal(const Model *model, double depth) noexcept nogil:
    """Whether some group has its mean near 0 or 1, and a heavy tail.

    Such data can be explained by a large phi with one small theta, or by a small phi with a mean
    far from the data, and each may be a peak. The second falls behind by about n/2 log(theta).
    """
    cdef double nearer_end
    cdef int64_t k
    for k in range(0 if model.fixed_eta or model.fixed_phi else model.count):
        nearer_end = min(model.groups[k].eta, model.groups[k].eta_c)
        if nearer_end < 0.1 and nearer_end * model.phi < 0.5 * exp(2 * depth / model.groups[k].n):
            return True
    return False


cdef void keep_if_highest(Model *model, Model *best) noexcept nogil:
    """Put the peak just climbed in the place of `best`, or among the lower ones."""
    cdef Model lower = model[0]
    cdef Group *group = model.groups
    cdef Peak peak = Peak(group.eta, group.eta_c, model.phi, model.loglik)
    cdef const double *saved = group.saved[<int>BEST]
    if model.loglik > best.loglik + (1e-9 if best.converged else -1e-9 * model.converged):
        lower, peak = best[0], Peak(saved[0], saved[1], best.phi, best.loglik)
        best.phi, best.loglik, best.information = model.phi, model.loglik, model.information
        best.n_iter, best.converged = model.n_iter, model.converged
        save_means(model, BEST)
    if lower.converged and fabs(log(peak.phi / best.phi)) > 0.1 and best.n_lower < MAX_PEAKS:
        best.lower[best.n_lower] = peak
        best.n_lower += 1


cdef double profile_slope(Model *model, const Solver *solver) except? -1 nogil:
    """Bring the means near their best for the model's phi, and give the profile's slope there."""
    cdef double slope = 0
    cdef int64_t k
    model.fixed_phi = True
    evaluate(model, solver)
    for _ in range(200):
        if not newton_direction(model) > 1e-2:
            break
        newton_step(model, solver)
    model.fixed_phi = False
    for k in range(model.count):
        slope += model.groups[k].sums.score_log_phi + model.groups[k].score_gain
    return slope


cdef void mark_ridge(Model *model) noexcept nogil:
    """After `profile_slope`, save the best means and their tangent."""
    cdef Group *group
    cdef int64_t j, k
    save_means(model, LAST)
    restore_means(model, LAST, 1)
    save_means(model, SCAN)
    for k in range(model.count):
        group = &model.groups[k]
        if not group.parts:
            group.tangent = min(max(group.sums.hess_logit_log_phi / group.curvature, -2), 2)
        for j in range(group.parts.d if group.parts else 0):
            group.parts.ridge[j] = min(max(group.parts.tangent[j], -2), 2)


cdef void follow_ridge(Model *model, double phi, double step) noexcept nogil:
    """Move from the point of the last `mark_ridge` along its tangent, by `step` in log(phi)."""
    model.phi = phi * exp(step)
    restore_means(model, SCAN, step)


cdef int scan(Model *model, const Solver *solver, double end) except -1 nogil:
    """Climb from wherever the profile over phi turns down, and leave the highest peak."""
    cdef Model best = model[0]
    cdef double phi = SCAN_START, known = model.phi if model.converged else INFINITY
    cdef double slope, last_phi = 0, last_slope = 1
    cdef int64_t k
    save_means(model, BEST)
    for k in range(model.count):
        initialise_mean(&model.groups[k], True)
    model.phi = phi
    while last_phi <= end:
        slope = profile_slope(model, solver)
        mark_ridge(model)
        if last_slope > 0 >= slope and not last_phi <= known <= phi:
            follow_ridge(model, phi, SCAN_STEP * slope / (last_slope - slope))
            maximise(model, solver)
            keep_if_highest(model, &best)
        follow_ridge(model, phi, SCAN_STEP)
        last_phi, last_slope, phi = phi, slope, model.phi
    model[0] = best
    restore_means(model, BEST, 0)
    return evaluate(model, solver)


cdef int estimate(Model *model, const Solver *solver, double depth) except -1 nogil:
    """Find the highest peak, with no starting values, and any others up to `depth` below it.

    The likelihood is concave in phi, so a fixed mean leaves one peak.
    """
    initialise(model)
    cdef double large_phi = model.phi
    maximise(model, solver)
    if may_be_multimodal(model, depth):
        scan(model, solver, min(max(3 * large_phi, 3 * model.phi, 30.0), SCAN_END))
    return 0


cdef void covariance(const Model *model, double *out) noexcept nogil:
    """For a model of one group: var(logit eta), the covariance, and var(log phi)."""
    cdef const pc_pig_sums *sums = &model.groups.sums
    cdef double slope = 0 if model.fixed_eta else -sums.hess_logit_log_phi / sums.hess_logit_logit
    out[2] = 1 / model.information
    out[1] = slope * out[2]
    out[0] = 0 if model.fixed_eta else slope * out[1] - 1 / sums.hess_logit_logit
