/* Helpers that the solvers share: checkpoints for Ctrl-C, and a few scalar functions. */
#pragma once

#include <math.h>
#include <stdint.h>

/* A callback that can interrupt a long computation. Unless it is NULL, `check(work, n)` is called
 * after each pass over n values. If it returns -1, every function up the call chain that returns an
 * int returns -1 too, by way of TRY. */
typedef struct {
    int (*check)(int64_t *work, int64_t done);
    int64_t *work;
} pc_checkpoints;

/* A peak whose log-likelihood is within this of the highest makes a fit multimodal, since a
 * likelihood-ratio test at 5% would not reject it. */
#define PC_RIVAL_DEPTH 2.0

#define TRY(call)                                                                                  \
    do {                                                                                           \
        if ((call) < 0) return -1;                                                                 \
    } while (0)

static inline int pc_pass_checkpoint(const pc_checkpoints *at, int64_t done) {
    return at && at->check ? at->check(at->work, done) : 0;
}

/* Each returns a if either is NaN. */
static inline double larger(double a, double b) { return b > a ? b : a; }
static inline double smaller(double a, double b) { return b < a ? b : a; }

/* The update of a minorize-maximize (MM) step: the t > 0 that maximises
 *     n t + power n log t - weight (t/scale)^2/2. */
static inline double pc_mm_root(double n, double scale, double power, double weight) {
    const double lead = n * scale, rest = 4 * power * n * weight;
    /* hypot is slow, and only a huge scale needs it. */
    const double root = lead < 1e150 ? sqrt(lead * lead + rest) : hypot(lead, sqrt(rest));
    return (lead + root) * (scale / (2 * weight));
}
