"""Maximum likelihood for PIG samples: safeguarded Newton in (logit eta, log phi), and MM.

Both judge convergence by the score, measured against the curvature. MM's own step says nothing:
it is about 1/phi of the distance that remains.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, exp, fabs, hypot, isfinite, log, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from pigcore._kernels.interrupt cimport checkpoint

include "follow_isa.pxi"

cdef extern from "inference/pig_likelihood.h" nogil:
    void pc_pig_add_terms(
        int64_t n, const double *x, double eta, double rest, double phi, pc_pig_sums *sums
    )
    void pc_pig_totals(int64_t n, const double *x, double *totals)
    double pc_pig_spread(int64_t n, const double *x, double eta, double rest)

cdef double NEWTON_TOLERANCE = 1e-10
cdef double MM_TOLERANCE = 1e-8  # at phi = 1e6 its steps are then near the rounding of phi
cdef double LONGEST_STEP = 3

cdef enum:
    HALVINGS = 8
    PIECE = 1 << 16


cdef Model new_model(Group *groups, int64_t count) noexcept nogil:
    cdef Model model
    memset(&model, 0, sizeof(Model))
    model.groups, model.count = groups, count
    return model


cdef void fix_mean(Model *model, double eta, double rest) noexcept nogil:
    model.fixed_eta = True
    model.groups.eta, model.groups.rest = eta, rest


cdef void guess_mean(Group *group, bint from_logits) noexcept nogil:
    """The sample mean, or the estimate that suits a small phi: half the mean logit."""
    cdef double totals[2]
    cdef double total = 0
    cdef int64_t i
    if from_logits:
        for i in range(group.n):
            total += log(group.x[i] / (1 - group.x[i]))
        move_mean(group, 0.5, 0.5, 0.5 * total / group.n)
    else:
        pc_pig_totals(group.n, group.x, totals)
        group.eta, group.rest = totals[0] / group.n, totals[1] / group.n


cdef void guess(Model *model, bint from_logits) noexcept nogil:
    """Guess the means, and take the phi that would be the MLE for them if it were large."""
    cdef double spread = 0, n = 0
    cdef Group *group
    cdef int64_t k
    for k in range(model.count):
        group = &model.groups[k]
        if not model.fixed_eta:
            guess_mean(group, from_logits)
        spread += pc_pig_spread(group.n, group.x, group.eta, group.rest)
        n += group.n
    model.phi = 0.5 * n / spread


cdef int evaluate(Model *model, const Solver *solver) except -1 nogil:
    cdef Group *group
    cdef int64_t k, start, size
    model.loglik = 0
    for k in range(model.count):
        group = &model.groups[k]
        memset(&group.sums, 0, sizeof(pc_pig_sums))
        start = 0
        while start < group.n:
            size = min(group.n - start, <int64_t>PIECE)
            pc_pig_add_terms(size, group.x + start, group.eta, group.rest, model.phi, &group.sums)
            checkpoint(solver.work, size)
            start += size
        model.loglik += group.sums.loglik
    return 0


cdef inline double safe_curvature(double curvature, double score) noexcept nogil:
    """Positive, and large enough to bound the step, where the likelihood is flat or convex."""
    return max(curvature, fabs(score) / LONGEST_STEP, 1e-300)


cdef double rounding_noise(const Model *model) noexcept nogil:
    """The rounding of a mean, in standard deviations of one observation."""
    cdef double most = 1
    cdef int64_t k
    for k in range(model.count):
        most = max(most, -model.groups[k].sums.aa / model.groups[k].n)
    return 8 * DBL_EPSILON * sqrt(most)


cdef double plan_step(Model *model) noexcept nogil:
    """Solve the arrow-shaped Newton system, and return the scaled distance from a maximum."""
    cdef double score = 0, distance, longest
    cdef Group *group
    cdef int64_t k, means = 0 if model.fixed_eta else model.count
    model.information = 0
    for k in range(model.count):
        score += model.groups[k].sums.tau
        model.information -= model.groups[k].sums.tau_tau
    for k in range(means):
        group = &model.groups[k]
        group.curvature = safe_curvature(fabs(group.sums.aa), group.sums.a)
        score += group.sums.a_tau * (group.sums.a / group.curvature)
        model.information -= group.sums.a_tau * (group.sums.a_tau / group.curvature)
    model.step = 0
    if not model.fixed_phi:
        model.step = score / safe_curvature(model.information, score)
        if model.information < 0:  # this also leaves a saddle, where the score is 0
            model.step = copysign(LONGEST_STEP, score)
    distance = longest = fabs(model.step)
    for k in range(means):
        group = &model.groups[k]
        group.step = (group.sums.a + group.sums.a_tau * model.step) / group.curvature
        if group.sums.aa > 0 and fabs(group.step) < 0.1:
            group.step = copysign(0.1, group.step)
        longest = max(longest, fabs(group.step))
        if fabs(group.sums.a) > 4 * DBL_EPSILON * group.n or group.sums.aa > 0:  # not mere rounding
            distance += fabs(group.step) * sqrt(max(group.curvature / group.n, 1.0))
    model.share = min(LONGEST_STEP / longest, 1.0)
    return distance


cdef void move_mean(Group *group, double eta, double rest, double step) noexcept nogil:
    """Set a group's mean to the one whose logit lies `step` from that of (eta, rest)."""
    eta *= exp(step)
    group.eta, group.rest = eta / (eta + rest), rest / (eta + rest)


cdef inline double mm_root(double n, double scale, double weight, double load) noexcept nogil:
    """The t > 0 that maximises n t + weight n log t - load (t/scale)^2/2."""
    return scale * ((n * scale + hypot(n * scale, 2 * sqrt(weight * n * load))) / (2 * load))


cdef void mm_mean(Group *group) noexcept nogil:
    """Maximise the surrogate over one mean.

    The odds solve r^3 + b r^2 - c r - 1 = 0. That is convex for r > 0, so Newton's method falls
    steadily to the root from an upper bound.
    """
    cdef double b = 1 + group.sums.load1 / group.eta / (group.eta * group.n)
    cdef double c = 1 + group.sums.load2 / group.rest / (group.rest * group.n)
    cdef double odds = min((c + hypot(c, 2 * sqrt(b))) / (2 * b), sqrt(c + 1)), lower
    for _ in range(100):
        lower = odds - (((odds + b) * odds - c) * odds - 1) / ((3 * odds + 2 * b) * odds - c)
        if not lower < odds:
            break
        odds = lower
    group.eta, group.rest = odds / (1 + odds), 1 / (1 + odds)


cdef void mm_step(Model *model) noexcept nogil:
    cdef Group *group = model.groups
    cdef double theta1, theta2, eta, rest, n = 0, load = 0
    cdef int64_t k
    if model.count == 1 and not (model.fixed_eta or model.fixed_phi):
        theta1 = mm_root(group.n, group.eta * model.phi, 1, group.sums.load1)
        theta2 = mm_root(group.n, group.rest * model.phi, 1, group.sums.load2)
        model.phi = theta1 + theta2
        group.eta, group.rest = theta1 / model.phi, theta2 / model.phi
        return
    for k in range(model.count):
        group = &model.groups[k]
        eta, rest = group.eta, group.rest
        if not model.fixed_eta:
            mm_mean(group)
        load += group.sums.load1 * (group.eta / eta) ** 2
        load += group.sums.load2 * (group.rest / rest) ** 2
        n += group.n
    if not model.fixed_phi:
        model.phi = mm_root(n, model.phi, 2, load)


cdef int try_step(Model *model, const Solver *solver, double phi, double share) except -1 nogil:
    """Evaluate the model at `share` of Newton's step from phi and the last means."""
    cdef Group *group
    cdef int64_t k
    model.phi = phi * exp(share * model.step)
    for k in range(0 if model.fixed_eta else model.count):
        group = &model.groups[k]
        move_mean(group, group.last_eta, group.last_rest, share * group.step)
    return evaluate(model, solver)


cdef int newton_step(Model *model, const Solver *solver) except -1 nogil:
    """Take the planned step, or a part of it, if that does not lower the likelihood; else MM's."""
    cdef double phi = model.phi, share = model.share, n = 0, floor
    cdef int64_t k
    for k in range(model.count):
        model.groups[k].last_eta = model.groups[k].eta
        model.groups[k].last_rest = model.groups[k].rest
        n += model.groups[k].n
    floor = model.loglik - 1e-13 * fabs(model.loglik) - 8 * n * rounding_noise(model)
    for _ in range(HALVINGS):
        try_step(model, solver, phi, share)
        if model.loglik >= floor:
            return 0
        share *= 0.5
    try_step(model, solver, phi, 0)
    mm_step(model)
    return evaluate(model, solver)


cdef int maximise(Model *model, const Solver *solver) except -1 nogil:
    """Climb from the model's current values."""
    cdef double noise, tolerance = MM_TOLERANCE if solver.use_mm else NEWTON_TOLERANCE
    model.n_iter = 0
    model.converged = False
    evaluate(model, solver)
    while isfinite(model.loglik):
        noise = rounding_noise(model)
        if plan_step(model) <= model.count * (tolerance + noise):
            model.converged = noise < 0.05  # or else the data differ by little more than rounding
            break
        if model.n_iter == solver.max_iter:
            break
        if solver.use_mm:
            mm_step(model)
            evaluate(model, solver)
        else:
            newton_step(model, solver)
        model.n_iter += 1
    return 0


cdef bint may_have_rival(const Model *model) noexcept nogil:
    """Whether some group hugs an end of (0, 1) with a heavy tail.

    Two laws can explain such data: a large phi with one small theta, or a small phi with a mean
    far from the data. Each is then a local maximum. Rivals were seen for thetas up to 0.1.
    """
    cdef double edge
    cdef int64_t k
    for k in range(0 if model.fixed_eta else model.count):
        edge = min(model.groups[k].eta, model.groups[k].rest)
        if edge < 0.1 and edge * model.phi < 0.5:
            return True
    return False


cdef int estimate(Model *model, const Solver *solver) except -1 nogil:
    """Find the maximum-likelihood estimates, with no starting values."""
    cdef Model first
    cdef Group *group
    cdef int64_t k
    guess(model, False)
    maximise(model, solver)
    if not may_have_rival(model):
        return 0
    first = model[0]
    for k in range(model.count):
        group = &model.groups[k]
        group.kept_eta, group.kept_rest = group.eta, group.rest
    guess(model, True)
    maximise(model, solver)
    if model.loglik > first.loglik + (1e-9 if first.converged else -1e-9 * model.converged):
        return 0
    model[0] = first
    for k in range(model.count):
        group = &model.groups[k]
        group.eta, group.rest = group.kept_eta, group.kept_rest
    return evaluate(model, solver)


cdef void covariance(const Model *model, double *out) noexcept nogil:
    """For a model of one group: var(logit eta), the covariance, and var(log phi)."""
    cdef const pc_pig_sums *sums = &model.groups.sums
    cdef double slope = 0 if model.fixed_eta else -sums.a_tau / sums.aa
    out[2] = 1 / model.information
    out[1] = slope * out[2]
    out[0] = 0 if model.fixed_eta else slope * out[1] - 1 / sums.aa
