/* One profile-likelihood interval, by the walk of contour.h wherever that settles it, and otherwise
 * by the law's own search over constrained fits. */
#pragma once

#define PC_ONE_LANE
#include "numerics/contour.h"

/* How a search left the model. Only at a regular point can it walk on, or find r*. */
typedef struct {
    double end;
    int is_regular;
} pc_searched;

typedef struct {
    pc_contour_law law;
    /* Returns the model to its maximum. */
    void (*restart)(void *model);
    /* Whether a look for other peaks finds no point beyond `end` with a log-likelihood above
     * `level`. It leaves the current point as it is. */
    int (*confirms)(void *model, double end, double level);
    /* Finds the end at which r is `root`, however the likelihood behaves. The end is infinite if
     * the profile never falls so far, and NaN if the fits fail. `guess` may be NaN. */
    int (*search)(void *model, double root, double guess, pc_searched *found);
} pc_profile_law;

typedef struct {
    const pc_profile_law *of;
    pc_contour contour; /* with the target, `top` and `estimate` set, and the top marked for r* */
    int is_regular;     /* whether the maximum is an interior one */
    int is_censored;
    double margin; /* by which r must pass its cutoff where it stands in for r* */
} pc_profile;

/* Finds the `ends` on the scale of the contour's target, and adds to the `doubts`. */
int pigcore__profile_ends(pc_profile *profile, const pc_bound_request *request, pc_bounds *out);

/* r* at the end for the plain `root`, or NaN if it does not exist there. */
int pigcore__modified_root_at(pc_profile *profile, double root, double *modified);
