/* One variate at a time, from randomness that the caller supplies. */
#pragma once

#include <stdint.h>

/* Each `half` is a chi-square(1) variate divided by 2, and each u is uniform on (0, 1). */
double pigcore__ig_variate(double half, double u, double mu, double lam);
double pigcore__pig_variate(double half1, double u1, double half2, double u2, double theta1,
                            double theta2);

/* The same variates, from uniformly random 64-bit words. */
double pigcore__ig_from_words(const uint64_t words[3], double mu, double lam);
double pigcore__pig_from_words(const uint64_t words[4], double theta1, double theta2);

/* One trial for a gamma variate of shape >= 1, from a normal and a uniform variate. It gives 0 if
 * the candidate is rejected. */
double pigcore__gamma_trial(double z, double u, double shape);
