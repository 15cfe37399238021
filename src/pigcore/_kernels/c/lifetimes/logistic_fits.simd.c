/* The Dagum law, F = (1 + exp(-t))^-a, and the log-logistic law, which has a = 1.
 *
 * The search is over t = b0 + b1 z, for standardised z. In these terms the likelihood is concave
 * for a fixed a, and the ridges that lead to Dagum's two limits are nearly straight. The best a is
 * 1/T, with T = mean log(1 + exp(-t)). Measured errors are in docs/accuracy.md. */
#include "lifetimes/family_math.h"

/* Past this a, no maximum beats the Frechet limit by more than 1e-10 an observation. */
#define MAX_SHAPE 1e5
/* Below this n a, no value lies above the mode of t, and the power function is better. */
#define MIN_SHAPE_TIMES_N 0.05

typedef struct {
    double b0, b1;
} pair;

/* Per observation. The negative Hessian is M, less g g' for g = grad_log_a if a is free. */
typedef struct {
    pair at, score, grad_log_a;
    double a, loglik, loglik_rounding, m00, m01, m11;
} point;

INLINE double dot(pair u, pair v) { return u.b0 * v.b0 + u.b1 * v.b1; }

INLINE pair solve(const point *p, pair v) {
    double inverse = 1 / (p->m00 * p->m11 - p->m01 * p->m01);
    return (pair){(p->m11 * v.b0 - p->m01 * v.b1) * inverse,
                  (p->m00 * v.b1 - p->m01 * v.b0) * inverse};
}

static point evaluate(const pc_log_sample *sample, int with_shape, pair at) {
    int64_t n = sample->n;
    double inverse_sd = 1 / sqrt(sample->c2), inverse_n = 1.0 / n;
    vdouble total = v_set(0), g0 = total, g1 = total, h0 = total, h1 = total, h2 = total;
    for (int64_t i = 0; i < n; i += WIDTH) {
        vdouble z = (v_load_upto(sample->y + i, n - i) - sample->mean) * inverse_sd;
        vdouble t = at.b0 + at.b1 * z, e = v_exp_floored(-v_abs(t)), inverse = 1.0 / (1.0 + e);
        total += v_zero_padded(v_log1p_with(e, inverse) + v_max(-t, v_set(0)), n - i);
        inverse = v_zero_padded(inverse, n - i);
        vdouble g = v_select(v_gt(t, v_set(0)), e * inverse, inverse), h = e * inverse * inverse;
        g0 += g, g1 += g * z, h0 += h, h1 += h * z, h2 += h * z * z;
    }
    double t = v_sum(total) * inverse_n, a = with_shape ? 1 / t : 1, weight = (a + 1) * inverse_n;
    pair g = {v_sum(g0), v_sum(g1)};
    double grad_log_a = with_shape ? a * inverse_n : 0;
    return (point){.at = at,
                   .score = {weight * g.b0 - 1, weight * g.b1 + 1 / at.b1},
                   .grad_log_a = {grad_log_a * g.b0, grad_log_a * g.b1},
                   .a = a,
                   .loglik = log(a * at.b1 * inverse_sd) - at.b0 - (a + 1) * t,
                   .loglik_rounding = 1e-13 * (1 + fabs(at.b0) + t),
                   .m00 = weight * v_sum(h0),
                   .m01 = weight * v_sum(h1),
                   .m11 = weight * v_sum(h2) + 1 / (at.b1 * at.b1)};
}

/* Solves with the negative Hessian, by Sherman and Morrison's formula. Where `determinant_ratio` is
 * negative that is not positive definite, and its absolute value makes Newton's step an ascent
 * direction. */
INLINE pair solve_hessian(const point *p, pair v, double *determinant_ratio) {
    pair fixed_a = solve(p, v), rank_one = solve(p, p->grad_log_a);
    *determinant_ratio = 1 - dot(p->grad_log_a, rank_one);
    double coef = dot(p->grad_log_a, fixed_a) / (fabs(*determinant_ratio) + 1e-15);
    return (pair){fixed_a.b0 + coef * rank_one.b0, fixed_a.b1 + coef * rank_one.b1};
}

static void write_fit(const pc_log_sample *sample, const point *p, pc_fit *fit) {
    double n = sample->n, determinant_ratio, b1 = p->at.b1;
    pair with_slope = solve_hessian(p, (pair){0, 1 / b1}, &determinant_ratio);
    double variance = with_slope.b1 / b1;
    fit->shape = p->a, fit->slope = b1 / sqrt(sample->c2), fit->loglik = n * p->loglik;
    fit->location = sample->mean - p->at.b0 / fit->slope;
    fit->slope_sd = sqrt(variance / n);
    fit->shape_on_slope = dot(p->grad_log_a, with_slope) / variance;
    fit->location_on_slope = (p->at.b0 - with_slope.b0 / variance) / fit->slope;
    fit->location_on_shape = -p->grad_log_a.b0 / (p->m00 * fit->slope);
    fit->location_sd = 1 / (fit->slope * sqrt(n * p->m00));
    if (p->grad_log_a.b0 > 0)
        fit->shape_sd = 1 / sqrt(n * fabs(1 - p->grad_log_a.b0 * p->grad_log_a.b0 / p->m00));
}

/* Starts from the law, slope and location in `fit`. If the search runs to a limit, fit->law names
 * it and the estimates mean nothing. */
KERNEL(void, pc_maximise_logistic, (pc_log_sample * sample, pc_fit *fit), (sample, fit)) {
    int with_shape = fit->law == PC_DAGUM;
    pair start = {fit->slope * (sample->mean - fit->location), fit->slope * sqrt(sample->c2)};
    point here = evaluate(sample, with_shape, start);
    for (int count = 0; count < 300 && !fit->converged; count++) {
        double determinant_ratio;
        pair step = solve_hessian(&here, here.score, &determinant_ratio);
        int last = determinant_ratio > 0 && dot(step, here.score) < 1e-15;
        /* A step moves log a by about 1 at most, and b1 by a factor of 2. */
        double relative_step =
            fmax(fabs(dot(here.grad_log_a, step)), fmax(step.b1, -2 * step.b1) / here.at.b1);
        double step_size = relative_step > 1 ? 1 / relative_step : 1;
        point next;
        do {
            pair to = {here.at.b0 + step_size * step.b0, here.at.b1 + step_size * step.b1};
            next = evaluate(sample, with_shape, to);
            step_size *= 0.5;
            if (!pc_checkpoint(sample, 2 * sample->n) || !(step_size > 1e-30)) goto finish;
        } while (!(next.loglik >= here.loglik - here.loglik_rounding));
        here = next;
        if (here.a > MAX_SHAPE) fit->law = PC_FRECHET, last = 1;
        if (here.a * sample->n < MIN_SHAPE_TIMES_N) fit->law = PC_POWER, last = 1;
        fit->converged = last;
    }
finish:
    write_fit(sample, &here, fit);
}
