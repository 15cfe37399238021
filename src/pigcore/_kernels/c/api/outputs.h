/* What a function on arrays does with bad input. */
#pragma once

#include <math.h>
#include <stdint.h>

/* Returns whether there is work to do. Invalid input fills the output with NaN. */
static inline int pc_can_fill(int is_valid, int64_t n, double *out) {
    for (int64_t i = 0; !is_valid && out && i < n; i++) out[i] = NAN;
    return is_valid && out && n > 0;
}
