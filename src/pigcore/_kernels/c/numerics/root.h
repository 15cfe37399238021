/* The root of an increasing function, such as the end of a profile-likelihood interval. */
#pragma once

#include "numerics/solver.h"

/* A function at one point. The `value` is NaN if it could not be found, and the `slope` is NaN if
 * it is not known. */
typedef struct {
    double value, slope;
} pc_root_point;

/* Returns -1 to abandon the search, as after Ctrl-C. */
typedef int (*pc_increasing)(void *context, double x, pc_root_point *point);

typedef struct {
    pc_increasing evaluate;
    void *context;
    double least, most; /* the range to search */
    double unit;        /* the longest first step */
    double tolerance;   /* the size of a value from which one more Newton step is enough */
    double resolution; /* a bracket that is narrow enough at a jump, if rounding is not the limit */
    /* A point where the function is already known. There is none if `known_value` is 0. */
    double known_x, known_value;
} pc_root_search;

/* Searches from *x, and leaves the root there. It is infinite if the function keeps one sign
 * throughout the range, and NaN if the function could not be found near it. Returns 0, or -1 if the
 * search was abandoned. */
int pigcore__find_root(const pc_root_search *search, double *x);

/* Finds the distance from an estimate at which a profile likelihood reaches its cutoff, starting
 * from the guess in *distance. `excess` gives the square root of the likelihood-ratio statistic,
 * which is nearly linear in the distance, less that `cutoff`. */
static inline int pc_profile_end(pc_increasing excess, void *context, double cutoff,
                                 double farthest, double *distance) {
    const pc_root_search search = {excess,
                                   context,
                                   .most = farthest,
                                   .unit = *distance,
                                   .tolerance = 1e-7 * cutoff,
                                   .known_value = -cutoff};
    return pigcore__find_root(&search, distance);
}
