/* The check for a dragged fit that pig_dragged.h describes. */
#include "pig/pig_dragged.h"

#include <math.h>
#include <pigcore.h>

#include "numerics/short_sort.h"

/* The expected mass under the law is spacings/(n + 1), which must exceed 0.4. The mass must be
 * under half of that, and Chernoff's bound on the binomial tail must put its chance
 * below exp(-7). */
int pigcore__is_concentrated(double mass, int spacings, int n) {
    const double share = spacings / (n + 1.0);
    if (!(0 <= mass && mass < 0.5 * share && share > 0.4)) return 0;
    return n * (share * log(share / mass) + (1 - share) * log((1 - share) / (1 - mass))) > 7;
}

/* It is not inlined, so that its reader is off the stack before another one is needed. */
static __attribute__((noinline)) int sorted_subsample(const pc_sample *sample, double *sorted) {
    const int size = sample->n < PC_SUBSAMPLE ? (int)sample->n : PC_SUBSAMPLE;
    int64_t seen = 0, place = 0;
    int count = 0;
    double values[PC_SUBSAMPLE];
    pc_reader chunk;
    PC_EACH_CHUNK(chunk, sample) {
        while (count < size && place < seen + chunk.size) {
            values[count++] = chunk.x[place - seen];
            place = size == sample->n ? count : count * sample->n / size;
        }
        seen += chunk.size;
    }
    pigcore__sort_short(count, values, sorted);
    return count;
}

/* The middle three quarters of a subsample of `count`, once its extreme values are left out. Its
 * ends are `spacings` ranks apart. */
typedef struct {
    double low, high;
    int spacings, count;
} middle_part;

/* Returns whether the sample has extreme values, and if so finds the middle of the rest. */
static int find_middle(const pc_sample *sample, middle_part *out) {
    double values[PC_SUBSAMPLE];
    const int count = sorted_subsample(sample, values), middle = count / 2;
    const pc_ends near_median = pc_ordinary_range(values[middle], 1 - values[middle]);
    int first = 0, last = count - 1;
    while (first < middle && values[first] <= near_median.low) first++;
    while (last > middle && values[last] >= near_median.high) last--;
    const int outer = pc_outer_count(last - first + 1), lower = first + outer, upper = last - outer;
    *out = (middle_part){values[lower], values[upper], upper - lower, count};
    return last - first + 1 < count ||
           pigcore__count_inside(sample, near_median.low, near_median.high) < 0;
}

int pigcore__is_dragged(const pc_sample *sample, double eta, double eta_c, double phi) {
    const pc_ends near_mean = pc_ordinary_range(eta, eta_c);
    middle_part middle;
    if (pigcore__count_inside(sample, near_mean.low, near_mean.high) >= 0) return 0;
    if (!find_middle(sample, &middle)) return 0;
    const double mass = pigcore_pig_cdf(middle.high, eta * phi, eta_c * phi) -
                        pigcore_pig_cdf(middle.low, eta * phi, eta_c * phi);
    return pigcore__is_concentrated(mass, middle.spacings, middle.count);
}

/* The samples with extreme values are collected first, so that their masses share vectors. */
pc_lane_set pigcore__dragged_lanes(const pc_lanes *samples, const pc_pig_lane_fits *fits,
                                   pc_lane_set skipped) {
    middle_part middles[PC_BLOCK];
    double low[PC_BLOCK], high[PC_BLOCK], theta1[PC_BLOCK], theta2[PC_BLOCK];
    int lanes[PC_BLOCK], count = 0;
    for (int lane = 0; lane < samples->count; lane++) {
        if (pc_has_lane(skipped, lane)) continue;
        const pc_ends near_mean = pc_ordinary_range(fits->eta[lane], fits->eta_c[lane]);
        if (near_mean.low < fits->lowest[lane] && fits->highest[lane] < near_mean.high) continue;
        double values[PC_MAX_LANE_SIZE];
        const pc_sample sample = pc_copy_lane(samples, lane, values);
        if (!find_middle(&sample, middles + count)) continue;
        low[count] = middles[count].low;
        high[count] = middles[count].high;
        theta1[count] = fits->eta[lane] * fits->phi[lane];
        theta2[count] = fits->eta_c[lane] * fits->phi[lane];
        lanes[count++] = lane;
    }
    if (!count) return 0;
    double below_low[PC_BLOCK], below_high[PC_BLOCK];
    pigcore_pig_cdf_each(count, low, theta1, theta2, below_low);
    pigcore_pig_cdf_each(count, high, theta1, theta2, below_high);
    pc_lane_set dragged = 0;
    for (int k = 0; k < count; k++) {
        const double mass = below_high[k] - below_low[k];
        if (pigcore__is_concentrated(mass, middles[k].spacings, middles[k].count))
            dragged |= (pc_lane_set)1 << lanes[k];
    }
    return dragged;
}
