/* The check for a dragged fit that pig_dragged.h describes. */
#include "pig/pig_dragged.h"

#include <math.h>
#include <pigcore.h>

/* The expected mass under the law is spacings/(n + 1), which must exceed 0.4. The mass must be
 * under half of that, and Chernoff's bound on the binomial tail must put its chance
 * below exp(-7). */
int pigcore__is_concentrated(double mass, int spacings, int n) {
    const double share = spacings / (n + 1.0);
    if (!(0 <= mass && mass < 0.5 * share && share > 0.4)) return 0;
    return n * (share * log(share / mass) + (1 - share) * log((1 - share) / (1 - mass))) > 7;
}

static void insert_sorted(double *values, int count, double value) {
    for (; count && values[count - 1] > value; count--) values[count] = values[count - 1];
    values[count] = value;
}

/* It is not inlined, so that its reader is off the stack before another one is needed. */
static __attribute__((noinline)) int sorted_subsample(const pc_sample *sample, double *values) {
    const int size = sample->n < PC_SUBSAMPLE ? (int)sample->n : PC_SUBSAMPLE;
    int64_t seen = 0, place = 0;
    int count = 0;
    pc_reader chunk;
    PC_EACH_CHUNK(chunk, sample) {
        while (count < size && place < seen + chunk.size) {
            insert_sorted(values, count++, chunk.x[place - seen]);
            place = count * sample->n / size;
        }
        seen += chunk.size;
    }
    return count;
}

int pigcore__is_dragged(const pc_sample *sample, double eta, double eta_c, double phi) {
    const pc_ends near_mean = pc_ordinary_range(eta, eta_c);
    if (pigcore__count_inside(sample, near_mean.low, near_mean.high) >= 0) return 0;
    double values[PC_SUBSAMPLE];
    const int count = sorted_subsample(sample, values), middle = count / 2;
    const pc_ends near_median = pc_ordinary_range(values[middle], 1 - values[middle]);
    int first = 0, last = count - 1;
    while (first < middle && values[first] <= near_median.low) first++;
    while (last > middle && values[last] >= near_median.high) last--;
    const int outer = pc_outer_count(last - first + 1), lower = first + outer, upper = last - outer;
    const double mass = pigcore_pig_cdf(values[upper], eta * phi, eta_c * phi) -
                        pigcore_pig_cdf(values[lower], eta * phi, eta_c * phi);
    return pigcore__is_concentrated(mass, upper - lower, count) &&
           pigcore__count_inside(sample, near_median.low, near_median.high) < 0;
}
