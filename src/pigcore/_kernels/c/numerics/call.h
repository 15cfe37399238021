/* One call of a procedure: its options, and what its caller lends it.
 *
 * Python and the functions of pigcore.h both fill this in and call the same procedures. They have
 * checked the options and the data, so a procedure does not. */
#pragma once

#include <pigcore.h>

#include "distributions/reference_laws.h"
#include "numerics/solver.h"

/* Work on `total` items that may be done in any order, such as the replicates of a bootstrap. */
typedef struct pc_job {
    /* Does the items from `first` up to `stop`. Runs on different threads may overlap, if each has
     * its own `work_size` bytes of `work` and its own checkpoints. */
    int (*run)(struct pc_job *job, int64_t first, int64_t stop, void *work,
               const pc_checkpoints *checkpoints);
    int64_t total;
    int64_t cost; /* an item is about as much work as this many observations */
    size_t work_size;
} pc_job;

enum { PC_MEMO_SIZE = 1024 };

/* The critical values last computed for some sample sizes. Only `is_known` needs clearing. */
typedef struct {
    uint64_t is_known[PC_MEMO_SIZE / 64];
    double sizes[PC_MEMO_SIZE];
    pc_ends values[PC_MEMO_SIZE];
} pc_memo;

typedef struct {
    pigcore_options options;
    int parameter;   /* the one that an interval is for */
    uint64_t key[2]; /* of the random streams */
    int64_t row;     /* the sample's place in its batch, which numbers its streams */
    pc_checkpoints checkpoints;
    pc_memo *memo; /* or NULL */
    /* Unless it is NULL, this runs a job in its own way, as on several threads. */
    int (*share)(void *context, pc_job *job);
    void *context;
} pc_call;

static inline void pc_clear_memo(pc_memo *memo) {
    for (int k = 0; k < PC_MEMO_SIZE / 64; k++) memo->is_known[k] = 0;
}

/* Returns compute(call, n), from the memo if it is there. Critical values cost more than the rest
 * of an interval, and a batch has few distinct sizes. A call may use only one such function. */
static inline pc_ends pc_by_size(const pc_call *call, double n,
                                 pc_ends (*compute)(const pc_call *call, double n)) {
    pc_memo *memo = call->memo;
    if (!memo) return compute(call, n);
    const uint64_t slot = (uint64_t)(int64_t)n % PC_MEMO_SIZE, bit = (uint64_t)1 << slot % 64;
    if (!(memo->is_known[slot / 64] & bit) || memo->sizes[slot] != n) {
        memo->is_known[slot / 64] |= bit;
        memo->sizes[slot] = n;
        memo->values[slot] = compute(call, n);
    }
    return memo->values[slot];
}

static inline int pc_run_job(const pc_call *call, pc_job *job, void *work) {
    if (call->share) return call->share(call->context, job);
    return job->run(job, 0, job->total, work, &call->checkpoints);
}

/* The probability beyond each end of an interval. It is kept below 1 even for a tiny level. */
static inline double pc_tail(const pc_call *call) {
    const double missed = 1 - call->options.confidence_level;
    return call->options.alternative == PIGCORE_TWO_SIDED ? missed / 2
                                                          : smaller(missed, 1 - 0x1p-53);
}

/* Opens the end that a one-sided interval lacks, for a parameter with this `range`. */
static inline pc_ends pc_open_end(const pc_call *call, pc_ends ends, pc_ends range) {
    if (call->options.alternative == PIGCORE_LESS) ends.low = range.low;
    if (call->options.alternative == PIGCORE_GREATER) ends.high = range.high;
    return ends;
}

/* Work space is handed out in pieces that start on a cache line, so that no vector straddles two.
 * A piece of `bytes` uses up at most pc_padded(bytes) of it. */
static inline size_t pc_padded(size_t bytes) { return bytes + 64; }

static inline void *pc_take(void **work, size_t bytes) {
    char *piece = (char *)*work + -(uintptr_t)*work % 64;
    *work = piece + bytes;
    return piece;
}
