/* Newton's method where the slope is known and the secant method where it is not, inside a bracket.
 * Until the root is bracketed, each step at most triples the distance covered.
 *
 * A point where the function fails is taken to lie above the root: a constrained fit that fails is
 * usually well beyond an interval's end, where the likelihood has run to a limit. So the search
 * retreats, and gives up only if it cannot find the root short of the failure. */
#include "numerics/root.h"

enum { MAX_STEPS = 200, MAX_FAILURES = 8 };

int pigcore__find_root(const pc_root_search *search, double *x) {
    double here = smaller(larger(*x, search->least), search->most);
    double low = -INFINITY, high = INFINITY, origin = here, last = NAN, last_value = NAN;
    int failures = 0, has_failed_above = 0;
    if (search->known_value != 0) {
        origin = last = search->known_x;
        last_value = search->known_value;
        *(last_value < 0 ? &low : &high) = last;
    }
    for (int count = 0; count < MAX_STEPS; count++) {
        pc_root_point at;
        TRY(search->evaluate(search->context, here, &at));
        if (at.value == 0) return *x = here, 0;
        *(at.value < 0 ? &low : &high) = here;
        if (!(at.value < 0)) has_failed_above = isnan(at.value);
        if (isnan(at.value) && ++failures == MAX_FAILURES) break;

        /* After a short Newton step, the remaining error is about the square of that step. */
        const int has_slope = !isnan(at.slope);
        const double slope = has_slope ? at.slope : (at.value - last_value) / (here - last);
        const double step = -at.value / slope, covered = fabs(here - origin);
        const int is_near = fabs(at.value) < (has_slope ? 1 : 0.01) * search->tolerance;
        if (is_near && fabs(step) < 1e-3 * (search->unit + covered)) return *x = here + step, 0;
        if (low >= search->most) return *x = INFINITY, 0;
        if (high <= search->least) return *x = has_failed_above ? NAN : -INFINITY, 0;
        if (high - low <= search->resolution + 1e-13 * (fabs(here) + 0.01 * search->unit))
            return *x = has_failed_above ? NAN : here, 0;

        /* A step that gains little is followed by the fallback, so that a bracket is found and
         * shrinks. */
        const double reach = larger(search->unit, 2 * covered);
        const double from = isinf(low) ? larger(here - reach, search->least) : low;
        const double to = isinf(high) ? smaller(here + reach, search->most) : high;
        const double fallback = isinf(low) ? from : isinf(high) ? to : (low + high) / 2;
        const int is_slow = count > 1 && fabs(at.value) > 0.5 * fabs(last_value);
        if (!isnan(at.value)) {
            last = here;
            last_value = at.value;
        }
        here = !is_slow && from < here + step && here + step < to ? here + step : fallback;
    }
    return *x = NAN, 0;
}
