/* The passes over a censored sample, for the laws that also have a shape. */
#define PARAMETERS 3
#define EACH_LAW(CASE) CASE(PC_GAMMA) CASE(PC_DAGUM)
#include "lifetimes/censored_passes.h"

KERNEL(void, pigcore__add_shaped,
       (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows, double upper,
        pc_terms *sums),
       (law, kind, rows, upper, sums)) {
    add_rows(law, kind, rows, upper, sums);
}

KERNEL(void, pigcore__odds_shaped,
       (const pc_censored_law *law, double y, double upper, pc_odds *out), (law, y, upper, out)) {
    find_odds(law, y, upper, out);
}

KERNEL(double, pigcore__motions_shaped,
       (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows, double upper),
       (law, kind, rows, upper)) {
    return find_motions(law, kind, rows, upper);
}

KERNEL(void, pigcore__canonical_shaped,
       (const pc_censored_law *law, pc_censoring kind, const pc_censored_rows *rows, double upper,
        double step, pc_terms *sums),
       (law, kind, rows, upper, step, sums)) {
    add_canonical(law, kind, rows, upper, step, sums);
}
