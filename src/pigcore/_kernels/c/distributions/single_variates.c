/* Single IG, PIG and gamma variates. This is variates.h compiled for one lane, so its errors are
 * the same. */
#define PC_ONE_LANE
#include "distributions/single_variates.h"

#include "distributions/variates.h"

double pigcore__ig_variate(double half, double u, double mu, double lam) {
    ig_sampler law = prepare_ig_sampler(mu, lam);
    const double x = ig_variate(&law, half, u);
    return RARELY(law.scale < MIN_SAFE_SCALE) ? above_zero(x) : x;
}

double pigcore__pig_variate(double half1, double u1, double half2, double u2, double theta1,
                            double theta2) {
    pig_sampler law = prepare_pig_sampler(theta1, theta2);
    return pig_variate(&law, half1, u1, half2, u2);
}

double pigcore__ig_from_words(const uint64_t words[3], double mu, double lam) {
    double pair[2];
    split_exponential(to_exponential(words[0]), words[1], pair);
    return pigcore__ig_variate(pair[0], uniform(words[2]), mu, lam);
}

double pigcore__pig_from_words(const uint64_t words[4], double theta1, double theta2) {
    double pair[2];
    split_exponential(to_exponential(words[0]), words[1], pair);
    return pigcore__pig_variate(pair[0], uniform(words[2]), pair[1], uniform(words[3]), theta1,
                                theta2);
}

double pigcore__gamma_trial(double z, double u, double shape) {
    const double d = shape - 1.0 / 3, root = 1 + z / (3 * sqrt(d));
    return v_or_zero(accepts_gamma(root, u, d), d * root * root * root);
}
