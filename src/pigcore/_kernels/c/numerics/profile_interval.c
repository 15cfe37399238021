/* The choice between the walk along a contour and a law's search, for each end. */
#include "numerics/profile_interval.h"

#include "numerics/root.h"

/* Walks from the current point. An end is regular if the walk gets there and the law agrees. */
static __attribute__((noinline)) int walk(pc_profile *profile, double wanted, int is_modified,
                                          pc_searched *found) {
    const pc_profile_law *of = profile->of;
    pc_contour *contour = &profile->contour;
    vmask has_arrived = 1;
    *found = (pc_searched){NAN, 0};
    TRY(pc_walk_to_end(&of->law, contour, wanted, is_modified, &found->end, &has_arrived));
    found->is_regular = v_all(has_arrived);
    if (!found->is_regular) return 0;
    const double level = contour->top - 0.5 * contour->root * contour->root;
    TRY(found->is_regular = of->confirms(contour->model, found->end, level));
    return 0;
}

static int plain_end(pc_profile *profile, double root, pc_searched *found) {
    pc_contour *contour = &profile->contour;
    *found = (pc_searched){root == 0 ? contour->estimate : root * INFINITY, 0};
    if (root == 0 || isinf(root) || found->end == contour->estimate) return 0;
    found->end = NAN;
    profile->of->restart(contour->model);
    if (contour->is_quantile) contour->y = contour->estimate;
    if (profile->is_regular) TRY(walk(profile, root, 0, found));
    if (found->is_regular) return 0;
    TRY(profile->of->search(contour->model, root, found->end, found));
    if (contour->is_quantile) contour->y = found->end;

    /* A search settles the end better than it does the other parameters, which r* needs too. */
    pc_searched polished = {NAN, 0};
    if (found->is_regular) TRY(walk(profile, root, 0, &polished));
    found->is_regular = fabs(polished.end - found->end) < 1e-4 * (1 + fabs(found->end));
    return 0;
}

static int uninterpolated_root(pc_profile *profile, double root, double *modified) {
    pc_searched found;
    TRY(plain_end(profile, root, &found));
    *modified = NAN;
    if (!found.is_regular) return 0;
    return pc_modified_root_at_fit(&profile->of->law, &profile->contour, modified);
}

int pigcore__modified_root_at(pc_profile *profile, double root, double *modified) {
    if (fabs(root) >= PC_LEAST_ROOT) return uninterpolated_root(profile, root, modified);
    double before, after;
    TRY(uninterpolated_root(profile, -PC_LEAST_ROOT, &before));
    TRY(uninterpolated_root(profile, PC_LEAST_ROOT, &after));
    *modified = before + (after - before) * (root + PC_LEAST_ROOT) / (2 * PC_LEAST_ROOT);
    return 0;
}

typedef struct {
    pc_profile *profile;
    double wanted;
    int is_unmodified; /* whether the last point that was tried was no end by r* */
} modified_search;

/* Where r* does not exist, r takes its place. The choice is made at each point, so that a
 * quantile's end and that of survival still agree. */
static int modified_excess(void *context, double root, pc_root_point *point) {
    modified_search *search = context;
    double modified;
    TRY(pigcore__modified_root_at(search->profile, root, &modified));
    search->is_unmodified = !(fabs(modified - search->wanted) < 1e-3);
    if (!isfinite(modified)) modified = root - copysign(search->profile->margin, search->wanted);
    *point = (pc_root_point){modified - search->wanted, NAN};
    return 0;
}

/* Turns the end by r, at which the model must be, into that by r*. */
static int modify_end(pc_profile *profile, double wanted, pc_searched *found, int *doubts) {
    if (found->is_regular && fabs(wanted) >= PC_LEAST_ROOT) {
        TRY(walk(profile, wanted, 1, found));
        if (found->is_regular) return 0;
    }
    modified_search context = {profile, wanted, 0};
    const pc_root_search search = {modified_excess,     &context,    .least = wanted - 10,
                                   .most = wanted + 10, .unit = 0.3, .tolerance = 1e-5,
                                   .resolution = 1e-7};
    /* If the plain end underflows, r* is found only farther out. */
    const double reach = copysign(profile->contour.largest_adjustment, wanted);
    double root = isinf(found->end) ? wanted + reach : wanted;
    TRY(pigcore__find_root(&search, &root));
    if (context.is_unmodified) {
        /* r* broke down before it rejected. If that is because the profile levels off toward an end
         * of the target's range, r* has rejected nothing. */
        TRY(plain_end(profile, wanted + reach, found));
        if (isinf(found->end)) return 0;
        *doubts |= PC_UNMODIFIED;
    }
    TRY(plain_end(profile, isfinite(root) ? root : wanted, found));
    return 0;
}

int pigcore__profile_ends(pc_profile *profile, const pc_bound_request *request, pc_bounds *out) {
    int doubts = (int)out->doubts;
    for (int side = 0; side < 2; side++) {
        pc_searched found;
        TRY(plain_end(profile, request->roots[side], &found));
        const double plain = out->ends[side] = found.end;
        if (isnan(plain)) doubts |= PC_END_FAILED;
        const int is_open = isinf(plain) && plain * request->roots[side] > 0;
        if (!request->is_modified || isnan(plain) || is_open) continue;
        const double root = request->roots[side];
        if (profile->is_regular) {
            TRY(modify_end(profile, root, &found, &doubts));
        } else {
            doubts |= PC_UNMODIFIED;
            if (profile->margin > 0)
                TRY(plain_end(profile, root + copysign(profile->margin, root), &found));
        }
        if (isnan(found.end))
            doubts |= PC_UNMODIFIED;
        else
            out->ends[side] = pc_chosen_end(side, profile->is_censored, plain, found.end);
    }
    out->doubts = doubts;
    return 0;
}
