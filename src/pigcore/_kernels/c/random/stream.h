/* Random streams: eight xoshiro256++ generators side by side, whatever the vector width, so that
 * every instruction set sees the same bits. */
#pragma once

#include <stdint.h>

enum { PC_LANES = 8 };

typedef struct {
    uint64_t state[4][PC_LANES];
} pc_stream;

/* Starts the stream numbered (row, block) under a 128-bit key. The state of lane i is Philox4x64-10
 * of the counter (i, block, row, 0), so streams are independent and can be opened in any order. */
void pigcore__stream_open(pc_stream *stream, const uint64_t key[2], uint64_t row, uint64_t block);

/* Each of these fills `out` with n variates. A round is one word from each of the eight generators.
 * A call consumes whole rounds, so the draws depend on how a run is cut into calls. */
void pigcore__fill_uniform(pc_stream *stream, int64_t n, double *out); /* never 0 or 1 */
void pigcore__fill_exponential(pc_stream *stream, int64_t n, double *out);
void pigcore__fill_normal(pc_stream *stream, int64_t n, double *out);
void pigcore__fill_gamma(pc_stream *stream, int64_t n, double shape,
                         double *out); /* finite shape > 0 */

/* The raw bits: PC_LANES words for each round. */
void pigcore__fill_bits(pc_stream *stream, int64_t rounds, uint64_t *out);
