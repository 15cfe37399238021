/* The modified likelihood root of one PIG sample, and the ends that it gives. */
#include "numerics/profile_interval.h"
#include "pig/pig_canonical.h"
#include "pig/pig_contour.h"
#include "pig/pig_profile.h"

/* The motions cost as much as a tail. Those of a sample up to this long are found once and kept.
 * There is no room to keep more. */
enum { KEPT_MOTIONS = 512 };

typedef struct {
    pig_place at;
    const pc_call *call;
    const pc_pig_fit *fit;
    int has_motions;
    pc_pig_motions motions;
    double space[PC_CONTOUR_SPACE(COORDINATES)];
} model;

static int loglik(void *context, pc_expansion *out) {
    const model *self = context;
    const pc_solver solver = {.checkpoints = self->call->checkpoints};
    pc_group group = *self->fit->groups;
    pc_model here = pc_new_model(&group, 1);
    group.eta = self->at.eta;
    group.eta_c = self->at.eta_c;
    here.phi = self->at.phi;
    TRY(pigcore__pig_evaluate(&here, &solver));
    EXPAND(group.sums, out);
    return 0;
}

static int canonical(void *context, double *values, double *jacobian) {
    model *self = context;
    const pig_place *at = &self->at;
    const pc_sample *sample = self->fit->groups->samples;
    double x[KEPT_MOTIONS];
    for (int j = 0; j < COORDINATES; j++) values[j] = 0;
    for (int j = 0; j < COORDINATES * COORDINATES; j++) jacobian[j] = 0;
    for (int64_t position = 0, n; (n = pigcore__gather(sample, &position, KEPT_MOTIONS, x));) {
        if (!self->has_motions)
            pigcore__pig_motions(n, x, at->top_eta, at->top_eta_c, at->top_phi, &self->motions);
        pigcore__pig_add_canonical(n, x, &self->motions, at->eta, at->eta_c, at->phi, values,
                                   jacobian);
        TRY(pc_pass_checkpoint(&self->call->checkpoints, 8 * n));
    }
    self->has_motions = sample->n <= KEPT_MOTIONS;
    return 0;
}

/* The fit has already found every peak that could matter. */
static int confirms(void *context, double end, double level) {
    const pc_model *peaks = &((const model *)context)->fit->model;
    (void)end;
    for (int k = 0; k < peaks->n_lower; k++)
        if (peaks->lower[k].loglik > level) return 0;
    return 1;
}

static int search(void *context, double root, double guess, pc_searched *found) {
    model *self = context;
    pig_place *at = &self->at;
    pc_pig_end end;
    (void)guess;
    TRY(pigcore__pig_profile_end(self->call, self->fit, root, &end));
    place_at_law(at, end.peak.eta, end.peak.eta_c, end.peak.phi);
    *found = (pc_searched){at->shifts[at->target] + end.shift, isfinite(end.shift)};
    place_at_law(at, end.nearest.eta, end.nearest.eta_c, end.nearest.phi);
    return 0;
}

static const pc_profile_law LAW = {
    {loglik, minus_target, canonical, move_by}, return_to_top, confirms, search};

static int start_profile(const pc_call *call, const pc_pig_fit *fit, model *self,
                         pc_profile *profile) {
    const pc_group *top = fit->groups;
    self->at = (pig_place){top->eta, top->eta_c, top->phi,
                           .target = pc_is_for_phi(call) ? LOG_PHI : LOGIT};
    self->call = call;
    self->fit = fit;
    self->has_motions = 0;
    *profile = (pc_profile){&LAW, pc_new_contour(COORDINATES, self, self->space), .is_regular = 1};
    return start_contour(&LAW.law, &profile->contour, top->n);
}

int pigcore__pig_modified_ends(const pc_call *call, const pc_pig_fit *fit, pc_ends roots,
                               pc_ends *shifts, int *is_unmodified) {
    const pc_bound_request request = {.roots = {roots.low, roots.high}, .is_modified = 1};
    pc_bounds found = {0};
    model self;
    pc_profile profile;
    TRY(start_profile(call, fit, &self, &profile));
    TRY(pigcore__profile_ends(&profile, &request, &found));
    *shifts = (pc_ends){found.ends[0], found.ends[1]};
    *is_unmodified = ((int)found.doubts & PC_UNMODIFIED) != 0;
    return 0;
}

int pigcore__pig_modified_root(const pc_call *call, const pc_pig_fit *fit, const pc_pig_fit *held,
                               double root, double *modified) {
    model self;
    pc_profile profile;
    TRY(start_profile(call, fit, &self, &profile));
    if (fabs(root) < PC_LEAST_ROOT) return pigcore__modified_root_at(&profile, root, modified);
    place_at_law(&self.at, held->groups->eta, held->groups->eta_c, held->groups->phi);
    return pc_modified_root_at_fit(&LAW.law, &profile.contour, modified);
}
