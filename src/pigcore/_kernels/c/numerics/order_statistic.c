/* The streaming order statistic of order_statistic.h. The result is exact, except with the small
 * probability stated there. */
#include "numerics/order_statistic.h"

#include <math.h>

/* A margin for a count with this variance. By Bernstein's inequality, the count strays further from
 * its mean with probability at most exp(-36) on each side. */
static double bernstein_margin(double variance) { return sqrt(72 * variance) + 24; }

/* How many values to keep before narrowing the window: twice as many as the widest window holds.
 * The variance of the answer's rank among the draws so far is greatest halfway through the run. */
static int64_t capacity_for(double fraction, int64_t total) {
    return 4 * (int64_t)bernstein_margin(fraction * (1 - fraction) * (double)total / 4) + 16;
}

/* Moves the values below `bound` to the front, with no branch to mispredict, and counts them. With
 * `or_equal` those at the bound go too. */
static inline int64_t partition(double *x, int64_t n, double bound, int or_equal) {
    int64_t front = 0;
    for (int64_t i = 0; i < n; i++) {
        double value = x[i];
        x[i] = x[front];
        x[front] = value;
        front += or_equal ? value <= bound : value < bound;
    }
    return front;
}

/* Quickselect: afterwards x[k] is in its sorted place. The values are in random order, so any
 * position gives a good pivot. */
static double quickselect(double *x, int64_t n, int64_t k) {
    while (n > 1) {
        double pivot = x[n / 2];
        int64_t front = partition(x, n, pivot, 0);
        if (front == 0) { /* the pivot is the least: split off its ties */
            front = partition(x, n, pivot, 1);
            if (k < front) break;
        }
        if (k < front)
            n = front;
        else
            x += front, n -= front, k -= front;
    }
    return x[k];
}

/* The kept value with k others below it, or the window's edge if there is none. */
static double value_at(pc_order_statistic *order, int64_t k) {
    return k < 0                ? order->low
           : k >= order->n_kept ? order->high
                                : quickselect(order->kept, order->n_kept, k);
}

static void narrow(pc_order_statistic *order) {
    double seen = (double)order->seen, total = (double)order->total, rank = (double)order->rank;
    double fraction = rank / (total + 1), expected = fraction * seen;
    double half_width = bernstein_margin(expected * (1 - fraction) * (1 - seen / total));
    int64_t first = (int64_t)fmax(expected - half_width, rank - (total - seen)) - 2 - order->below;
    int64_t last = (int64_t)fmin(expected + half_width, rank) + 1 - order->below;

    order->high = value_at(order, last);
    if (last < order->n_kept) order->n_kept = last < 0 ? 0 : last;
    if (first <= 0) return;
    order->low = value_at(order, first);
    if (first > order->n_kept) first = order->n_kept;
    order->below += first;
    order->n_kept -= first;
    for (int64_t i = 0; i < order->n_kept; i++) order->kept[i] = order->kept[first + i];
}

int64_t pigcore__order_workspace_size(int64_t total) {
    return capacity_for(0.5, total) + PC_MAX_DRAWS + 8;
}

void pigcore__order_start(pc_order_statistic *order, int64_t rank, int64_t total, double *space) {
    int64_t capacity = capacity_for((double)rank / (double)(total + 1), total);
    *order = (pc_order_statistic){-INFINITY, INFINITY, space, rank, total, 0, 0, 0, capacity};
}

void pigcore__order_add(pc_order_statistic *order, int64_t count, const double *draws) {
    double low = order->low, high = order->high, *kept = order->kept;
    int64_t n_kept = order->n_kept, below = order->below;
    for (int64_t i = 0; i < count; i++) {
        double value = draws[i];
        int64_t under = value < low;
        kept[n_kept] = value;
        n_kept += (value < high) - under;
        below += under;
    }
    order->n_kept = n_kept;
    order->below = below;
    order->seen += count;
    if (n_kept > order->capacity && order->seen < order->total) narrow(order);
}

double pigcore__order_finish(pc_order_statistic *order) {
    return value_at(order, order->rank - 1 - order->below);
}

double pigcore__quantile(double *draws, int64_t n, double p) {
    if (n == 0) return NAN;
    const double place = fmin(fmax((n + 1) * p - 1, 0), (double)(n - 1));
    const int64_t k = (int64_t)place;
    const double below = quickselect(draws, n, k);
    if (place == k) return below;
    return below + (place - k) * (quickselect(draws + k + 1, n - k - 1, 0) - below);
}
