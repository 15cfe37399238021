/* The contents of a pigcore_rng, and the checks that it is whole. */
#pragma once

#include <pigcore.h>

#include "random/stream.h"

enum { PC_BUFFER = 64, PC_SPARE_WORDS = 7 };

/* Single draws take their normal and uniform variates from buffers that the vector kernels refill,
 * and `left` counts the unused entries of each. Users store these bytes, so the layout must not
 * change. */
typedef struct __attribute__((may_alias)) {
    pc_stream stream;
    double normal[PC_BUFFER], uniform[PC_BUFFER];
    uint64_t left;
    uint64_t spare[PC_SPARE_WORDS]; /* always 0 */
} pc_generator;

_Static_assert(sizeof(pc_generator) == sizeof(pigcore_rng), "a pigcore_rng is a pc_generator");

/* The generator's stream, or NULL if it is null, was never seeded or is damaged. A lane whose state
 * is all zeros would stay so for ever. Any other state is a valid one, so damage that spares the
 * remaining fields only changes which draws follow. */
static inline pc_stream *pc_stream_of(pigcore_rng *rng) {
    pc_generator *own = (pc_generator *)rng;
    if (!own) return NULL;
    uint64_t is_damaged = own->left > PC_BUFFER;
    for (int k = 0; k < PC_SPARE_WORDS; k++) is_damaged |= own->spare[k];
    for (int lane = 0; lane < PC_LANES; lane++) {
        uint64_t(*state)[PC_LANES] = own->stream.state;
        is_damaged |= !(state[0][lane] | state[1][lane] | state[2][lane] | state[3][lane]);
    }
    return is_damaged ? NULL : &own->stream;
}
