/* Entry points to the special functions that the kernels use, so that each
 * can be checked on its own. Only tests call these. */
#pragma once

#include <stdint.h>

typedef enum {
    PC_EXP,
    PC_EXPM1,
    PC_LN,
    PC_LOG1P,
    PC_ATAN,
    PC_K0E,
    PC_K1E,
    PC_MILLS
} pc_special_function;

void pigcore__special(pc_special_function which, int64_t n, const double *x, double *out);
