/* The kernels of pig_canonical.h, in the notation of pig_terms.h. The lanes hold one long sample,
 * or a short one each. */
#include "pig/pig_canonical.h"

#include "distributions/pig_tail_slopes.h"
#include "pig/pig_contour.h"
#include "pig/pig_sums.h"

/* A motion is a ratio of two slopes of the cdf, so the cdf itself is not needed. The spare lanes of
 * the last vector get no motion, and so add nothing to a sum. */
static void find_motions(int64_t n, const double *x, pig_parameters at, pc_pig_motions *out) {
    const pig_tail_law law = prepare_pig_tail(at.eta * at.phi, at.eta_c * at.phi);
    for (int64_t i = 0; i < n; i += WIDTH) {
        pig_law oriented;
        upper_tail tail;
        const vmask is_upper =
            start_smaller_tail(v_load_upto(x + i, n - i), &law, &oriented, &tail);
        tail_slopes slopes = integrate_slopes(&tail);
        correct_slopes(&oriented, &tail, &slopes);
        /* The lower tail was found as the upper tail of 1 - X, which exchanges the thetas. */
        const vdouble inverse = v_or_zero(v_first_lanes(n - i), 1.0 / slopes.by_logit);
        const vdouble up = inverse * v_select(is_upper, slopes.by_first, slopes.by_second);
        const vdouble down = inverse * v_select(is_upper, slopes.by_second, slopes.by_first);
        v_store(out->by_logit + i, at.eta_c * up + at.eta * down);
        v_store(out->by_log_phi + i, up - down);
    }
}

/* The part of a log-density's derivative by logit(x) that depends on the law is -(K + 2) L, where
 * L = (x cos^2 a - c sin^2 a)/2 is that derivative of log z, and a is the angle of pig_tails.h. */
static void sum_canonical(int64_t n, const double *x, const pc_pig_motions *motions,
                          pig_parameters at, vdouble *values, vdouble *jacobian) {
    vdouble totals[COORDINATES][1 + COORDINATES] = {0};
    for (int64_t i = 0; i < n; i += WIDTH) {
        const vdouble value = v_load_upto(x + i, n - i), c = 1.0 - value;
        pig_observation one;
        place_observation(value, at.eta, at.eta_c, at.phi, &one);
        add_bessel_terms(at.phi, &one);
        const vdouble scaled = at.eta * one.inverse_root_p,
                      scaled_c = at.eta_c * one.inverse_root_p;
        const vdouble by_x =
            0.5 * (one.offset * one.inverse_root_p) * (scaled * c + scaled_c * value);
        const vdouble by_logit = -one.offset * scaled * scaled_c;
        const vdouble sin2_cos2 = (scaled * c * scaled) * (scaled_c * value * scaled_c);
        const vdouble terms[] = {-(one.k + 2.0) * by_x,
                                 one.dscore_dlogz * by_logit * by_x + (one.k + 2.0) * sin2_cos2,
                                 one.dscore_dlogz * by_x};
        UNROLLED for (int j = 0; j < COUNT(terms); j++) {
            totals[LOGIT][j] += v_load(motions->by_logit + i) * terms[j];
            totals[LOG_PHI][j] += v_load(motions->by_log_phi + i) * terms[j];
        }
    }
    for (int i = 0; i < COORDINATES; i++) {
        values[i] = totals[i][0];
        for (int j = 0; j < COORDINATES; j++) jacobian[COORDINATES * i + j] = totals[i][1 + j];
    }
}

KERNEL(void, pigcore__pig_motions,
       (int64_t n, const double *x, double eta, double eta_c, double phi, pc_pig_motions *out),
       (n, x, eta, eta_c, phi, out)) {
    find_motions(n, x, (pig_parameters){v_set(eta), v_set(eta_c), v_set(phi)}, out);
}

KERNEL(void, pigcore__pig_add_canonical,
       (int64_t n, const double *x, const pc_pig_motions *motions, double eta, double eta_c,
        double phi, double *values, double *jacobian),
       (n, x, motions, eta, eta_c, phi, values, jacobian)) {
    vdouble own_values[COORDINATES], own_jacobian[COORDINATES * COORDINATES];
    sum_canonical(n, x, motions, (pig_parameters){v_set(eta), v_set(eta_c), v_set(phi)}, own_values,
                  own_jacobian);
    for (int j = 0; j < COUNT(own_values); j++) values[j] += v_sum(own_values[j]);
    for (int j = 0; j < COUNT(own_jacobian); j++) jacobian[j] += v_sum(own_jacobian[j]);
}

/* The samples in one vector of a block, whose values fill `length` doubles. */
typedef struct {
    pig_place at;
    int64_t length;
    const double *x, *inverse_roots;
    pc_pig_motions motions;
    vdouble space[PC_CONTOUR_SPACE(COORDINATES)];
} lane_samples;

INLINE pig_parameters law_of(const pig_place *at) {
    return (pig_parameters){at->eta, at->eta_c, at->phi};
}

static int loglik(void *model, pc_expansion *out) {
    const lane_samples *of = model;
    const pig_terms sums =
        sum_pig_terms(LOGLIK, of->length, of->x, of->inverse_roots, law_of(&of->at));
    EXPAND(sums, out);
    return 0;
}

static int canonical(void *model, vdouble *values, vdouble *jacobian) {
    const lane_samples *of = model;
    sum_canonical(of->length, of->x, &of->motions, law_of(&of->at), values, jacobian);
    return 0;
}

static const pc_contour_law LAW = {loglik, minus_target, canonical, move_by};

INLINE pc_contour start_lanes(const pc_pig_lane_profiles *profiles, int64_t first,
                              lane_samples *of) {
    const pc_lanes *samples = profiles->samples;
    const pc_pig_lane_fits *peaks = profiles->peaks;
    of->at =
        (pig_place){v_load(peaks->eta + first), v_load(peaks->eta_c + first),
                    v_load(peaks->phi + first), .target = profiles->is_for_phi ? LOG_PHI : LOGIT};
    of->length = samples->n * WIDTH;
    of->x = samples->x + first * samples->n;
    of->inverse_roots = samples->spare + first * samples->n;
    return_to_top(of);
    find_motions(of->length, of->x, law_of(&of->at), &of->motions);
    pc_contour contour = pc_new_contour(COORDINATES, of, of->space);
    start_contour(&LAW, &contour, samples->n);
    return contour;
}

KERNEL(void, pigcore__pig_modified_root_lanes,
       (const pc_lanes *samples, const pc_pig_lane_fits *peaks, const pc_pig_lane_fits *held,
        double roots[PC_BLOCK], pc_lane_set *unfinished),
       (samples, peaks, held, roots, unfinished)) {
    for (int64_t first = 0; first < samples->count; first += WIDTH) {
        const int64_t left = samples->count - first;
        const vmask wanted = ~v_mask_from_bits(*unfinished >> first) &
                             v_ge(v_abs(v_load_upto(roots + first, left)), v_set(PC_LEAST_ROOT));
        vdouble modified = v_set(NAN);
        if (v_any(wanted)) {
            lane_samples of;
            pc_contour contour =
                start_lanes(&(pc_pig_lane_profiles){samples, peaks, 0}, first, &of);
            place_at_law(&of.at, v_load(held->eta + first), v_load(held->eta_c + first),
                         v_load(held->phi + first));
            pc_modified_root_at_fit(&LAW, &contour, &modified);
        }
        v_store(roots + first, modified);
        *unfinished |= v_mask_bits(~wanted | v_is_nan(modified)) << first;
    }
}

KERNEL(void, pigcore__pig_modified_end_lanes,
       (const pc_pig_lane_profiles *profiles, pc_ends roots, double low_shifts[PC_BLOCK],
        double high_shifts[PC_BLOCK], pc_lane_set *unfinished),
       (profiles, roots, low_shifts, high_shifts, unfinished)) {
    for (int64_t first = 0; first < profiles->samples->count; first += WIDTH) {
        vmask found = ~v_mask_from_bits(*unfinished >> first);
        if (!v_any(found)) continue;
        lane_samples of;
        pc_contour contour = start_lanes(profiles, first, &of);
        for (int side = 0; side < 2; side++) {
            const double root = side ? roots.high : roots.low;
            vdouble end = v_set(root);
            return_to_top(&of);
            for (int is_modified = 0; is_modified < 2 && isfinite(root); is_modified++)
                pc_walk_to_end(&LAW, &contour, v_set(root), is_modified, &end, &found);
            v_store((side ? high_shifts : low_shifts) + first, end);
        }
        *unfinished |= v_mask_bits(~found) << first;
    }
}
