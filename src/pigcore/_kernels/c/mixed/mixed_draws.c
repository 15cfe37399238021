/* The draws that mixed_draws.h declares. */
#include "mixed/mixed_draws.h"

#include <string.h>

#include "distributions/laws.h"

enum { MAX_REDRAWS = 1000, CHUNK = 4096 };

static void predict(const pc_mixed_law *law, const double *effects, double *out) {
    memcpy(out, law->fixed_part, law->n * sizeof(double));
    for (int64_t at = 0; at < law->n_columns * law->n; at += law->n)
        for (int64_t i = 0; i < law->n; i++) out[i] += law->loadings[at + i] * effects[law->places[at + i]];
}

/* Replaces the effects of the rows with no valid mean, and returns whether there were any. */
static int redraw(const pc_mixed_law *law, pc_stream *stream, const double *predictors, double *effects) {
    double *fresh = effects + law->n_effects;
    int found = 0;
    for (int64_t i = 0; law->link != PC_LOG_LINK && i < law->n; i++) {
        if (predictors[i] > 0) continue;
        if (!found) pigcore__fill_normal(stream, law->n_effects, fresh);
        found = 1;
        for (int64_t at = i; at < law->n_columns * law->n; at += law->n) effects[law->places[at]] = fresh[law->places[at]];
    }
    return found;
}

int pigcore__draw_mixed(const pc_mixed_law *law, pc_stream *stream, double *work, double *out,
                        const pc_checkpoints *checks) {
    if (law->n_effects) pigcore__fill_normal(stream, law->n_effects, work);
    for (int turn = 0;; turn++) {
        if (turn == MAX_REDRAWS) return 0;
        predict(law, work, out);
        TRY(pc_pass_checkpoint(checks, law->n * (1 + law->n_columns)));
        if (!redraw(law, stream, out, work)) break;
    }
    double means[CHUNK];
    for (int64_t start = 0; start < law->n; start += CHUNK, out += CHUNK) {
        const int64_t count = (int64_t)smaller(CHUNK, law->n - start);
        if (law->link == PC_LOG_LINK) {
            pigcore__exp_or_log(0, count, out, means);
        } else {
            for (int64_t i = 0; i < count; i++) means[i] = law->link == PC_INVERSE ? 1 / out[i] : out[i];
        }
        pigcore__ig_fill(stream, count, &(pc_parameters){means, &law->lam, 1, 0}, out);
    }
    return 1;
}
