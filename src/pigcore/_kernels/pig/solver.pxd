# The C solver for the maximum-likelihood fit of PIG samples. eta is the mean, eta_c is 1 - eta, and
# phi is the precision.

from libc.stdint cimport int64_t

from pigcore._kernels.pig.composition_means cimport Parts
from pigcore._kernels.runtime.interrupt cimport pc_checkpoints
from pigcore._kernels.runtime.reader cimport pc_sample


cdef extern from "pig/pig_solver.h" nogil:
    ctypedef struct pc_pig_sums:
        double loglik, score_logit, score_log_phi, mm_weight1, mm_weight2
        double hess_logit_logit, hess_logit_log_phi, hess_log_phi_log_phi

    ctypedef struct Group "pc_group":
        const pc_sample *samples
        int64_t n_samples, n
        Parts *parts
        double eta, eta_c, phi, step, curvature, score_gain, information_loss
        pc_pig_sums sums

    enum: MAX_PEAKS "PC_MAX_PEAKS"

    ctypedef struct Peak "pc_pig_peak":
        double eta, eta_c, phi, loglik

    ctypedef struct Solver "pc_solver":
        bint use_mm
        int64_t max_iter
        pc_checkpoints checkpoints
        Parts *parts

    ctypedef struct Model "pc_model":
        Group *groups
        int64_t count, n_iter
        bint fixed_eta, fixed_phi, converged
        double phi, loglik, step, step_size, information
        int n_lower
        Peak lower[MAX_PEAKS]

    Model pc_new_model(Group *groups, int64_t count)
    int pigcore__pig_estimate(Model *model, const Solver *solver, double depth) except -1
    int pigcore__pig_maximise(Model *model, const Solver *solver) except -1
    void pc_move_mean(Group *group, double eta, double eta_c, double step)
