/* The passes over a censored sample, for the laws with only an intercept and a slope. */
#define EACH_LAW(CASE)                                                                             \
    CASE(PC_WEIBULL)                                                                               \
    CASE(PC_FRECHET)                                                                               \
    CASE(PC_KUMARASWAMY) CASE(PC_LOGLOGISTIC) CASE(PC_LOGNORMAL) CASE(PC_POWER) CASE(PC_IG)
#include "lifetimes/censored_passes.h"

KERNEL(void, pigcore__add_unshaped,
       (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows, double upper,
        pc_terms *sums),
       (law, kind, rows, upper, sums)) {
    add_rows(law, kind, rows, upper, sums);
}

KERNEL(void, pigcore__odds_unshaped,
       (const pc_censored_law *law, double y, double upper, pc_odds *out), (law, y, upper, out)) {
    find_odds(law, y, upper, out);
}

KERNEL(double, pigcore__motions_unshaped,
       (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows, double upper),
       (law, kind, rows, upper)) {
    return find_motions(law, kind, rows, upper);
}

KERNEL(void, pigcore__canonical_unshaped,
       (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows, double upper,
        double step, pc_terms *sums),
       (law, kind, rows, upper, step, sums)) {
    add_canonical(law, kind, rows, upper, step, sums);
}
