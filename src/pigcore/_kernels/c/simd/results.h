/* Writing the results of a block, a vector at a time, in either layout of pc_results. */
#pragma once

#include <stddef.h>

#include "simd/lanes.h"
#include "simd/simd.h"

/* Stores one field of the results from `first` on, of `count` in all. `type` is their struct. `x`
 * is not evaluated unless the field is wanted. */
#define STORE_RESULT(results, type, field, first, x, count)                                        \
    do {                                                                                           \
        const int64_t place = offsetof(type, field) / sizeof(double);                              \
        if (!(results).columns)                                                                    \
            STORE_FIELD((type *)(results).structs + (first), field, x, (count) - (first));         \
        else if ((results).columns[place])                                                         \
            v_store_column((results).columns[place] + (first), x, (count) - (first));              \
    } while (0)

/* A kernel writes more columns at once than the hardware's prefetcher can follow, so this
 * prefetches the part that a later block will fill. */
INLINE void v_store_column(double *to, vdouble x, int64_t count) {
    __builtin_prefetch((const void *)((uintptr_t)to + 16 * PC_BLOCK), 1);
    v_store_upto(to, x, count);
}
