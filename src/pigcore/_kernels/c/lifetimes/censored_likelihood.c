/* The sums over a whole censored sample, and the equations for a quantile. */
#include "lifetimes/censored_likelihood.h"

#include "numerics/root.h"

enum { ROWS_BETWEEN_CHECKS = 1 << 14 };

/* Turns derivatives by the log shape alone into those along the move of `pc_reshaped`. */
static void follow_ridge(const pc_censored_law *law, pc_terms *terms) {
    if (law->law != PC_DAGUM) return;
    const double a = exp(law->log_shape), share = 1 / (1 + a), centred = law->intercept - log1p(a);
    const double velocity[] = {share * (a - centred), -share, 1};
    const double acceleration[] = {share * (centred + a * share), share, 0};
    double mixed[PC_COORDINATES] = {0}, first = 0, second = 0;
    for (int i = 0; i < PC_COORDINATES; i++) {
        for (int j = 0; j < PC_COORDINATES; j++) mixed[i] += terms->hessian[i][j] * velocity[j];
        first += terms->gradient[i] * velocity[i];
        second += mixed[i] * velocity[i] + terms->gradient[i] * acceleration[i];
    }
    for (int i = 0; i < PC_SHAPE; i++)
        terms->hessian[i][PC_SHAPE] = terms->hessian[PC_SHAPE][i] =
            mixed[i] - share * terms->gradient[i];
    terms->gradient[PC_SHAPE] = first;
    terms->hessian[PC_SHAPE][PC_SHAPE] = second;
}

static double *skip(double *values, int64_t count) { return values ? values + count : NULL; }

/* Sets `part` to the next rows of one kind, from `start`. Returns 0 at their end, or on Ctrl-C. */
static int next_rows(pc_censored *sample, int kind, int64_t start, pc_censored_rows *part) {
    const pc_censored_rows *rows = sample->rows + kind;
    if (start >= rows->n || sample->stopped) return 0;
    *part = (pc_censored_rows){rows->n - start < ROWS_BETWEEN_CHECKS ? rows->n - start
                                                                     : ROWS_BETWEEN_CHECKS,
                               rows->y + start,
                               rows->count + start,
                               skip(rows->high, start),
                               skip(rows->log_width, start),
                               .entry = skip(rows->entry, start)};
    for (int j = 0; j < PC_COORDINATES && rows->motions[0][0]; j++)
        for (int k = 0; k < 2; k++) part->motions[k][j] = skip(rows->motions[k][j], start);
    sample->stopped = pc_pass_checkpoint(&sample->checkpoints, 4 * part->n) < 0;
    return !sample->stopped;
}

#define EACH_PART(part, sample, kind)                                                              \
    for (int64_t start = 0; next_rows(sample, kind, start, &part); start += part.n)

pc_terms pigcore__censored_terms(pc_censored *sample, const pc_censored_law *law,
                                 double *rounding) {
    pc_terms sums = {0};
    pc_censored_rows part;
    double cancelled = 0; /* how much of the other terms those of the entry times cancel */
    for (int kind = 0; kind < PC_CENSORINGS; kind++) {
        const double before = sums.value;
        EACH_PART(part, sample, kind)
        PC_KERNEL_FOR(law, add)(law, (pc_censoring)kind, &part, sample->upper, &sums);
        if (kind == PC_ENTRY) cancelled = fabs(sums.value - before);
    }
    *rounding = 1e-13 * (sample->size + fabs(sums.value) + 0.1 * cancelled);
    follow_ridge(law, &sums);
    /* For a tiny shape, a gamma law's upper tail is a difference from 1, of which too few digits
     * are left. */
    const int is_lost = law->law == PC_GAMMA && cancelled && law->log_shape < -17;
    if (sample->stopped || is_lost || cancelled > 1e9 * sample->size) sums.value = NAN;
    return sums;
}

pc_odds pigcore__censored_odds(const pc_censored_law *law, double y, double upper) {
    pc_odds found;
    PC_KERNEL_FOR(law, odds)(law, y, upper, &found);
    follow_ridge(law, &found.log_odds);
    return found;
}

/* Entry times stay fixed, so they have no motions, and no part in the canonical parameter. */
double pigcore__censored_motions(pc_censored *sample, const pc_censored_law *law) {
    pc_censored_rows part;
    double density = 0.3;
    for (int kind = 0; kind < PC_CENSORINGS; kind++) {
        if (kind == PC_ENTRY) continue;
        EACH_PART(part, sample, kind) {
            density = larger(density, PC_KERNEL_FOR(law, motions)(law, (pc_censoring)kind, &part,
                                                                  sample->upper));
        }
    }
    return PC_MOTION_STEP / density;
}

void pigcore__censored_canonical(pc_censored *sample, const pc_censored_law *law, double step,
                                 pc_terms entries[PC_COORDINATES]) {
    pc_censored_rows part;
    for (int j = 0; j < PC_COORDINATES; j++) entries[j] = (pc_terms){0};
    for (int kind = 0; kind < PC_CENSORINGS; kind++) {
        if (kind == PC_ENTRY) continue;
        EACH_PART(part, sample, kind)
        PC_KERNEL_FOR(law, canonical)(law, (pc_censoring)kind, &part, sample->upper, step, entries);
    }
    for (int j = 0; j < PC_COORDINATES; j++) follow_ridge(law, entries + j);
}

/* The equation cdf(y) = p, for y or for the law's intercept. The cdf rises with both. */
typedef struct {
    pc_censored_law law;
    double upper, wanted;
    int is_for_time;
    pc_odds at;
} cdf_equation;

/* The log odds may grow exponentially, and their inverse hyperbolic sine is tamer. */
static int odds_excess(void *context, double x, pc_root_point *point) {
    cdf_equation *of = context;
    if (!of->is_for_time) of->law.intercept = x;
    const double y = of->is_for_time ? x : of->law.anchor;
    *point = (pc_root_point){INFINITY, NAN};
    if (y >= of->upper) return 0;
    of->at = pigcore__censored_odds(&of->law, y, of->upper);
    const pc_terms *odds = &of->at.log_odds;
    const double rate = of->is_for_time ? of->at.rate : odds->gradient[PC_INTERCEPT];
    *point = (pc_root_point){asinh(odds->value) - of->wanted, rate / hypot(1, odds->value)};
    return 0;
}

static double solve_cdf(cdf_equation *equation, pc_shares p, double x, double least, double unit) {
    equation->wanted = asinh(log(p.below) - log(p.above));
    pigcore__find_root(&(pc_root_search){odds_excess, equation, .least = least, .most = 1e300,
                                         .unit = unit, .tolerance = 1e-9},
                       &x);
    return larger(x, least);
}

double pigcore__censored_quantile(const pc_censored_law *law, pc_shares p, double upper) {
    if (law->law == PC_POWER) return law->anchor + (pc_log_below(p) - law->intercept) / law->slope;
    cdf_equation equation = {*law, upper, .is_for_time = 1};
    const double unit = smaller(3 / law->slope, 3);
    return solve_cdf(&equation, p, fmin(law->anchor, upper - unit / 3), -1e300, unit);
}

pc_terms pigcore__hold_quantile(pc_censored_law *law, pc_shares p, double upper) {
    cdf_equation equation = {*law, upper, .is_for_time = 0};
    const double least = law->law == PC_IG ? -law->slope : -1e300;
    law->intercept = solve_cdf(&equation, p, law->intercept, least, 3);
    return equation.at.log_odds;
}
