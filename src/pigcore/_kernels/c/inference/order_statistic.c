#include "inference/order_statistic.h"

#include <math.h>

/* A count with this variance strays further with probability exp(-36), by Bernstein's inequality.
 */
static double margin(double variance) { return sqrt(72 * variance) + 24; }

/* Twice the widest window: the variance of the rank is greatest halfway through the run. */
static int64_t crowd(double share, int64_t total) {
    return 4 * (int64_t)margin(share * (1 - share) * (double)total / 4) + 16;
}

/* Moves the values below `bound` to the front, with no branch to mispredict, and counts them. */
static int64_t partition(double *x, int64_t n, double bound) {
    int64_t front = 0;
    for (int64_t i = 0; i < n; i++) {
        double value = x[i];
        x[i] = x[front];
        x[front] = value;
        front += value < bound;
    }
    return front;
}

/* Quickselect: afterwards x[k] is in its sorted place. The order is random, so any pivot will do.
 */
static double place(double *x, int64_t n, int64_t k) {
    while (n > 1) {
        double pivot = x[n / 2];
        int64_t front = partition(x, n, pivot);
        if (front == 0) { /* the pivot is the least: split off its ties */
            front = partition(x, n, nextafter(pivot, INFINITY));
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
    return k < 0 ? order->low : k >= order->held ? order->high : place(order->kept, order->held, k);
}

static void narrow(pc_order_statistic *order) {
    double seen = (double)order->seen, total = (double)order->total, rank = (double)order->rank;
    double share = rank / (total + 1), expected = share * seen;
    double reach = margin(expected * (1 - share) * (1 - seen / total));
    int64_t first = (int64_t)fmax(expected - reach, rank - (total - seen)) - 2 - order->below;
    int64_t last = (int64_t)fmin(expected + reach, rank) + 1 - order->below;

    order->high = value_at(order, last);
    if (last < order->held) order->held = last < 0 ? 0 : last;
    if (first <= 0) return;
    order->low = value_at(order, first);
    if (first > order->held) first = order->held;
    order->below += first;
    order->held -= first;
    for (int64_t i = 0; i < order->held; i++) order->kept[i] = order->kept[first + i];
}

int64_t pc_order_space(int64_t total) { return crowd(0.5, total) + PC_DRAWS + 8; }

void pc_order_start(pc_order_statistic *order, int64_t rank, int64_t total, double *space) {
    int64_t crowded = crowd((double)rank / (double)(total + 1), total);
    *order = (pc_order_statistic){-INFINITY, INFINITY, space, rank, total, 0, 0, 0, crowded};
}

void pc_order_add(pc_order_statistic *order, int64_t count, const double *draws) {
    double low = order->low, high = order->high, *kept = order->kept;
    int64_t held = order->held, below = order->below;
    for (int64_t i = 0; i < count; i++) {
        double value = draws[i];
        int64_t under = value < low;
        kept[held] = value;
        held += (value < high) - under;
        below += under;
    }
    order->held = held;
    order->below = below;
    order->seen += count;
    if (held > order->crowded && order->seen < order->total) narrow(order);
}

double pc_order_finish(pc_order_statistic *order) {
    return value_at(order, order->rank - 1 - order->below);
}
