/* One order statistic of a run of independent draws, found without storing the run.
 *
 * After Munro and Paterson, "Selection and sorting with limited storage": the draws so far show
 * roughly where the answer lies, so only those inside a window are kept and those below it are
 * counted. Space grows as the root of the number of draws, to under 1 MB for 1e8. Each narrowing of
 * the window has a chance below 1e-15 of missing, and the answer is then the window's edge. */
#pragma once

#include <stdint.h>

enum { PC_MAX_DRAWS = 256 }; /* the most draws that one call may add */

typedef struct {
    double low, high; /* the window: low <= x < high */
    double *kept;
    int64_t rank, total, seen, below, n_kept, capacity;
} pc_order_statistic;

/* The doubles of work space that any rank among `total` draws needs. */
int64_t pigcore__order_workspace_size(int64_t total);

/* The smallest draw has rank 1. Draws may be tied or infinite, but not NaN. */
void pigcore__order_start(pc_order_statistic *order, int64_t rank, int64_t total, double *space);
void pigcore__order_add(pc_order_statistic *order, int64_t count, const double *draws);
double pigcore__order_finish(pc_order_statistic *order);

/* The quantile p of n stored draws in random order, which it rearranges. That is order statistic
 * (n + 1) p, interpolated. It is NaN if n is 0. */
double pigcore__quantile(double *draws, int64_t n, double p);

/* The two order statistics that end an interval. */
typedef struct {
    pc_order_statistic lower, upper;
} pc_order_pair;

/* It needs twice the work space of one. */
static inline void pc_start_pair(pc_order_pair *pair, int64_t lower_rank, int64_t upper_rank,
                                 int64_t total, double *space) {
    pigcore__order_start(&pair->lower, lower_rank, total, space);
    pigcore__order_start(&pair->upper, upper_rank, total,
                         space + pigcore__order_workspace_size(total));
}
