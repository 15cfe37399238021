/* The samplers of pigcore.h. */
#include "api/generator.h"
#include "api/outputs.h"
#include "distributions/laws.h"
#include "distributions/single_variates.h"
#include "simd/sample.h"

void pigcore_rng_seed(pigcore_rng *rng, uint64_t key0, uint64_t key1, uint64_t stream) {
    if (!rng) return;
    *rng = (pigcore_rng){{0}};
    pigcore__stream_open(&((pc_generator *)rng)->stream, (uint64_t[]){key0, key1}, stream, 0);
}

/* The randomness of a single draw: a standard normal variate and a uniform one. */
typedef struct {
    double z, u;
} inputs;

/* No normal variate is beyond 9, since its radius comes from a uniform variate of 52 bits. */
static inline int are_possible(inputs drawn) {
    return fabs(drawn.z) < 9 && drawn.u > 0 && drawn.u < 1;
}

int pigcore_rng_status(const pigcore_rng *rng) {
    const pc_generator *own = (const pc_generator *)rng;
    if (!pc_stream_of((pigcore_rng *)rng)) return PIGCORE_BAD_RNG;
    for (uint64_t i = 0; i < own->left; i++)
        if (!are_possible((inputs){own->normal[i], own->uniform[i]})) return PIGCORE_BAD_RNG;
    return 0;
}

static int refill(pigcore_rng *rng) {
    pc_generator *own = (pc_generator *)rng;
    if (!pc_stream_of(rng)) return 0;
    pigcore__fill_normal(&own->stream, PC_BUFFER, own->normal);
    pigcore__fill_uniform(&own->stream, PC_BUFFER, own->uniform);
    own->left = PC_BUFFER;
    return 1;
}

/* Both are NaN if the generator is bad. Checking all of it would cost more than a draw, so that
 * waits for a refill, and each draw checks only what it reads. */
static inline inputs next_inputs(pigcore_rng *rng) {
    pc_generator *own = (pc_generator *)rng;
    if (!(own && own->left - 1 < PC_BUFFER) && !refill(rng)) return (inputs){NAN, NAN};
    const inputs drawn = {own->normal[own->left - 1], own->uniform[own->left - 1]};
    if (!are_possible(drawn)) return (inputs){NAN, NAN};
    own->left--;
    return drawn;
}

static inline double half_chi_square(inputs drawn) { return 0.5 * drawn.z * drawn.z; }

double pigcore_uniform_rvs(pigcore_rng *rng) { return next_inputs(rng).u; }
double pigcore_normal_rvs(pigcore_rng *rng) { return next_inputs(rng).z; }
double pigcore_exponential_rvs(pigcore_rng *rng) { return -log(next_inputs(rng).u); }

/* A draw for a tiny shape can underflow, and must stay inside the support. */
static double positive(double x) { return x == 0 ? pigcore__least_positive() : x; }

double pigcore_gamma_rvs(pigcore_rng *rng, double shape) {
    if (!(shape > 0 && shape < INFINITY)) return NAN;
    double x = 0;
    while (x == 0) {
        const inputs drawn = next_inputs(rng);
        if (isnan(drawn.u)) return NAN;
        x = pigcore__gamma_trial(drawn.z, drawn.u, shape < 1 ? shape + 1 : shape);
    }
    return shape < 1 ? positive(x * pow(next_inputs(rng).u, 1 / shape)) : x;
}

void pigcore_uniform_rvs_array(pigcore_rng *rng, int64_t n, double *out) {
    pc_stream *stream = pc_stream_of(rng);
    if (pc_can_fill(stream != NULL, n, out)) pigcore__fill_uniform(stream, n, out);
}

void pigcore_normal_rvs_array(pigcore_rng *rng, int64_t n, double *out) {
    pc_stream *stream = pc_stream_of(rng);
    if (pc_can_fill(stream != NULL, n, out)) pigcore__fill_normal(stream, n, out);
}

void pigcore_exponential_rvs_array(pigcore_rng *rng, int64_t n, double *out) {
    pc_stream *stream = pc_stream_of(rng);
    if (pc_can_fill(stream != NULL, n, out)) pigcore__fill_exponential(stream, n, out);
}

void pigcore_gamma_rvs_array(pigcore_rng *rng, int64_t n, double shape, double *out) {
    pc_stream *stream = pc_stream_of(rng);
    if (!pc_can_fill(stream && shape > 0 && shape < INFINITY, n, out)) return;
    pigcore__fill_gamma(stream, n, shape, out);
    for (int64_t i = 0; shape < 1 && i < n; i++) out[i] = positive(out[i]);
}

double pigcore_ig_rvs(pigcore_rng *rng, double mu, double lam) {
    const inputs drawn = next_inputs(rng);
    return pigcore__ig_variate(half_chi_square(drawn), drawn.u, mu, lam);
}

double pigcore_pig_rvs(pigcore_rng *rng, double theta1, double theta2) {
    const inputs first = next_inputs(rng);
    const inputs second = next_inputs(rng);
    return pigcore__pig_variate(half_chi_square(first), first.u, half_chi_square(second), second.u,
                                theta1, theta2);
}

/* Runs a sampler whose parameters are in one or two `pairs`, as laws.h describes. */
static void fill(void(*sampler) PC_FILL_PARAMETERS, pigcore_rng *rng, int64_t n,
                 const pc_parameters *pairs, int n_pairs, double *out) {
    pc_stream *stream = pc_stream_of(rng);
    int is_valid = stream != NULL;
    for (int k = 0; k < n_pairs; k++) is_valid &= pairs[k].first && pairs[k].second;
    if (pc_can_fill(is_valid, n, out)) sampler(stream, n, pairs, out);
}

#define SAMPLER(law)                                                                               \
    void pigcore_##law##_rvs_array(pigcore_rng *rng, int64_t n, double first, double second,       \
                                   double *out) {                                                  \
        fill(pigcore__##law##_fill, rng, n, &(pc_parameters){&first, &second, 0, 0}, 1, out);      \
    }                                                                                              \
    void pigcore_##law##_rvs_each(pigcore_rng *rng, int64_t n, const double *first,                \
                                  const double *second, double *out) {                             \
        fill(pigcore__##law##_fill, rng, n, &(pc_parameters){first, second, 1, 1}, 1, out);        \
    }
SAMPLER(ig)
SAMPLER(pig)

#define TRUNCATED(law)                                                                             \
    double pigcore_##law##_truncated_rvs(pigcore_rng *rng, double first, double second,            \
                                         double low, double high) {                                \
        double x;                                                                                  \
        pigcore_##law##_truncated_rvs_array(rng, 1, first, second, low, high, &x);                 \
        return x;                                                                                  \
    }                                                                                              \
    void pigcore_##law##_truncated_rvs_array(pigcore_rng *rng, int64_t n, double first,            \
                                             double second, double low, double high,               \
                                             double *out) {                                        \
        const pc_parameters pairs[] = {{&first, &second, 0, 0}, {&low, &high, 0, 0}};              \
        fill(pigcore__##law##_truncated_fill, rng, n, pairs, 2, out);                              \
    }                                                                                              \
    void pigcore_##law##_truncated_rvs_each(pigcore_rng *rng, int64_t n, const double *first,      \
                                            const double *second, const double *low,               \
                                            const double *high, double *out) {                     \
        const pc_parameters pairs[] = {{first, second, 1, 1}, {low, high, 1, 1}};                  \
        fill(pigcore__##law##_truncated_fill, rng, n, pairs, 2, out);                              \
    }
TRUNCATED(ig)
TRUNCATED(pig)

double pigcore_gig_rvs(pigcore_rng *rng, double p, double a, double b) {
    double x;
    pigcore_gig_rvs_array(rng, 1, p, a, b, &x);
    return x;
}

void pigcore_gig_rvs_array(pigcore_rng *rng, int64_t n, double p, double a, double b, double *out) {
    fill(pigcore__gig_fill, rng, n, (pc_parameters[]){{&p, &a, 0, 0}, {&b, &b, 0, 0}}, 2, out);
}

void pigcore_gig_rvs_each(pigcore_rng *rng, int64_t n, const double *p, const double *a,
                          const double *b, double *out) {
    fill(pigcore__gig_fill, rng, n, (pc_parameters[]){{p, a, 1, 1}, {b, b, 1, 1}}, 2, out);
}
