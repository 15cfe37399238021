/* The samplers of pigcore.h. */
#include <pigcore.h>

#include "distributions/laws.h"
#include "distributions/single_variates.h"

enum { STOCK = 64 };

/* Single draws take their randomness from a stock that the vector kernels refill. */
typedef struct __attribute__((may_alias)) {
    pc_stream stream;
    double normal[STOCK], uniform[STOCK];
    int64_t left;
} generator;

_Static_assert(sizeof(generator) <= sizeof(pigcore_rng), "pigcore_rng must hold a generator");

void pigcore_rng_seed(pigcore_rng *rng, uint64_t key0, uint64_t key1, uint64_t stream) {
    *rng = (pigcore_rng){{0}};
    pc_stream_open(&((generator *)rng)->stream, (uint64_t[]){key0, key1}, stream, 0);
}

static inline void take(pigcore_rng *rng, double *half_chi_square, double *u) {
    generator *own = (generator *)rng;
    if (own->left == 0) {
        pc_fill_normal(&own->stream, STOCK, own->normal);
        pc_fill_uniform(&own->stream, STOCK, own->uniform);
        own->left = STOCK;
    }
    own->left--;
    *half_chi_square = 0.5 * own->normal[own->left] * own->normal[own->left];
    *u = own->uniform[own->left];
}

double pigcore_ig_rvs(pigcore_rng *rng, double mu, double lam) {
    double half, u;
    take(rng, &half, &u);
    return pc_ig_variate(half, u, mu, lam);
}

double pigcore_pig_rvs(pigcore_rng *rng, double theta1, double theta2) {
    double half1, u1, half2, u2;
    take(rng, &half1, &u1);
    take(rng, &half2, &u2);
    return pc_pig_variate(half1, u1, half2, u2, theta1, theta2);
}

void pigcore_ig_rvs_array(pigcore_rng *rng, int64_t n, double mu, double lam, double *out) {
    pc_ig_fill(&((generator *)rng)->stream, n, &(pc_parameters){&mu, &lam, 0, 0}, out);
}

void pigcore_pig_rvs_array(pigcore_rng *rng, int64_t n, double theta1, double theta2, double *out) {
    pc_pig_fill(&((generator *)rng)->stream, n, &(pc_parameters){&theta1, &theta2, 0, 0}, out);
}
