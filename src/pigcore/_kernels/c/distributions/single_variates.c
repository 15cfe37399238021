/* These run the baseline vector code on one value, since wider vectors would gain nothing. Their
 * errors are those of variates.h. */
#include "distributions/single_variates.h"

#include "distributions/variates.h"
#include "random/bits.h"

double pc_ig_variate(double half, double u, double mu, double lam) {
    ig_sampler law = prepare_ig_sampler(v_set(mu), v_set(lam));
    return ig_variate(&law, v_set(half), v_set(u))[0];
}

double pc_pig_variate(double half1, double u1, double half2, double u2, double theta1,
                      double theta2) {
    pig_sampler law = prepare_pig_sampler(v_set(theta1), v_set(theta2));
    return pig_variate(&law, v_set(half1), v_set(u1), v_set(half2), v_set(u2))[0];
}

INLINE vbits repeated(uint64_t word) { return word + (vbits){0}; }

double pc_ig_from_words(const uint64_t words[3], double mu, double lam) {
    vdouble pair[2];
    split_exponential(to_exponential(repeated(words[0])), repeated(words[1]), pair);
    return pc_ig_variate(pair[0][0], uniform(repeated(words[2]))[0], mu, lam);
}

double pc_pig_from_words(const uint64_t words[4], double theta1, double theta2) {
    vdouble pair[2];
    split_exponential(to_exponential(repeated(words[0])), repeated(words[1]), pair);
    return pc_pig_variate(pair[0][0], uniform(repeated(words[2]))[0], pair[1][0],
                          uniform(repeated(words[3]))[0], theta1, theta2);
}
