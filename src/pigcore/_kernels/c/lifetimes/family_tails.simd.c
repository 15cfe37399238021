/* Both log tails of a fitted law, for the statistics that compare it with the empirical one.
 * Measured errors are in docs/accuracy.md. */
#include "lifetimes/family_tails.h"

#include "distributions/laws.h"

KERNEL(void, pigcore__log_tails,
       (const pc_fit *fit, int64_t n, const double *y, double *lower, double *upper),
       (fit, n, y, lower, upper)) {
    pc_law law = (pc_law)fit->law;
    double shape = fit->shape, slope = fit->slope, location = fit->location;
    if (law == PC_IG) {
        pc_parameters parameters = {&slope, &shape, 0, 0}; /* the slope is 1, as is the mean */
        for (int64_t i = 0; i < n; i += WIDTH)
            v_store_upto(upper + i, v_exp(v_load_upto(y + i, n - i) - location), n - i);
        pigcore__ig_tail(PC_LOG, n, upper, &parameters, lower);
        pigcore__ig_tail(PC_LOG | PC_UPPER, n, upper, &parameters, upper);
        return;
    }
    const double constant = tail_constant(law, shape);
    /* A law that was not fitted may be so far from the data that exp(t) would overflow. */
    const double least = law == PC_FRECHET ? -600 : -1e100;
    const double most = law == PC_WEIBULL || law == PC_GAMMA ? 600 : 1e100;
    for (int64_t i = 0; i < n; i += WIDTH) {
        const vdouble t = v_clamp(slope * (v_load_upto(y + i, n - i) - location), least, most);
        log_tails at = tails_at(law, shape, constant, t);
        v_store_upto(lower + i, at.lower, n - i);
        v_store_upto(upper + i, at.upper, n - i);
    }
}
