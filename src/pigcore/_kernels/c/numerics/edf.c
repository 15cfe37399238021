/* The statistics of Anderson and Darling, of Cramer and von Mises, and of Kolmogorov and Smirnov,
 * and the sort that they need. */
#include "numerics/edf.h"

#include <string.h>

/* A pass stops for a checkpoint after CHUNK values. A bucket of more than CROWDED values would be
 * slow to sort by insertion. */
enum { CHUNK = 1 << 16, CROWDED = 64 };

static int64_t chunk_size(int64_t left) { return left < CHUNK ? left : CHUNK; }

static void sift_down(double *heap, int64_t n, int64_t place, double value) {
    for (int64_t child; (child = 2 * place + 1) < n; place = child) {
        child += child + 1 < n && heap[child + 1] > heap[child];
        if (!(heap[child] > value)) break;
        heap[place] = heap[child];
    }
    heap[place] = value;
}

/* The library's qsort may allocate, and cannot be interrupted. */
static int heap_sort(double *x, int64_t n, const pc_checkpoints *checkpoints) {
    for (int64_t i = n / 2; i-- > 0;) sift_down(x, n, i, x[i]);
    while (--n > 0) {
        const double last = x[n];
        x[n] = x[0];
        sift_down(x, n, 0, last);
        if (n % CHUNK == 0) TRY(pc_pass_checkpoint(checkpoints, 16 * CHUNK));
    }
    return 0;
}

/* The common exchange of neighbours is done free of branches. */
static void insertion_sort(double *x, int64_t n) {
    double largest = x[0];
    for (int64_t i = 1; i < n; i++) {
        double next = x[i], value = next < largest ? next : largest;
        largest = next > largest ? next : largest;
        int64_t j = i - 1;
        for (; j > 0 && x[j - 1] > value; j--) x[j] = x[j - 1];
        x[j] = value;
    }
    x[n - 1] = largest;
}

static int64_t bucket(double cdf, int64_t n) { return cdf < 1 ? (int64_t)(cdf * n) : n - 1; }

/* Sorts the `values`, which increase with the `cdf`, by a bucket sort on the cdf. That takes linear
 * time if the cdf is about uniform, as in a replicate. */
static int sort_by_cdf(const pc_edf *sample, const double *cdf, const double *values,
                       const pc_checkpoints *checkpoints) {
    const int64_t n = sample->n;
    int64_t *starts = sample->starts;
    memset(starts, 0, (n + 1) * sizeof *starts);
    for (int64_t i = 0; i < n;) {
        TRY(pc_pass_checkpoint(checkpoints, 4 * chunk_size(n - i)));
        for (int64_t stop = i + chunk_size(n - i); i < stop; i++) starts[bucket(cdf[i], n) + 1]++;
    }
    for (int64_t i = 1; i < n; i++) starts[i] += starts[i - 1];
    for (int64_t i = 0; i < n;) {
        TRY(pc_pass_checkpoint(checkpoints, 4 * chunk_size(n - i)));
        for (int64_t stop = i + chunk_size(n - i); i < stop; i++)
            sample->sorted[starts[bucket(cdf[i], n)]++] = values[i];
    }
    /* Each start has moved to the end of its bucket. */
    for (int64_t i = 0, first = 0; n - first > CROWDED; first = starts[i++]) {
        if (starts[i] - first > CROWDED)
            TRY(heap_sort(sample->sorted + first, starts[i] - first, checkpoints));
    }
    insertion_sort(sample->sorted, n);
    return 0;
}

int pigcore__edf_statistic(int statistic, const pc_edf *sample, const pc_checkpoints *checkpoints,
                           double *value) {
    const int64_t n = sample->n;
    const double inverse_n = 1.0 / n, *sorted = sample->sorted;
    double log_upper = 0, sum = 0;
    for (int64_t i = 0; i < n; i += CHUNK) {
        log_upper +=
            pigcore__edf_terms(statistic, chunk_size(n - i), sample->lower + i, sample->upper + i);
    }
    TRY(sort_by_cdf(sample, sample->lower, sample->upper, checkpoints));
    if (statistic == PIGCORE_AD) {
        for (int64_t i = 0; i < n; i++) sum += 2 * ((i + 0.5) * inverse_n) * sorted[i];
        *value = log_upper == -INFINITY ? INFINITY : -n - 2 * log_upper - sum;
        return 0;
    }
    for (int64_t i = 0; i < n; i++) {
        const double gap = sorted[i] - (i + 0.5) * inverse_n;
        sum = statistic == PIGCORE_CVM ? sum + gap * gap : larger(sum, fabs(gap));
    }
    *value = sum + inverse_n / (statistic == PIGCORE_CVM ? 12 : 2);
    return 0;
}

/* `excess` is roughly what the ties add to Anderson and Darling's statistic. */
int pigcore__is_tied(int64_t n, const double *sorted) {
    double excess = 0;
    for (int64_t start = 0, stop = 1; stop <= n; stop++) {
        if (stop < n && sorted[stop] == sorted[start]) continue;
        const double count = stop - start, middle = 0.5 * (start + stop);
        if (count > 1) excess += count * (count * count - 1) / (12 * middle * (n - middle));
        start = stop;
    }
    return excess > 0.06;
}

int pigcore__is_off_grid(const pc_sample *sample, double step, double *largest) {
    pc_reader chunk;
    double highest = -INFINITY;
    int is_off = 0;
    PC_EACH_CHUNK(chunk, sample) {
        for (int64_t i = 0; i < chunk.size; i++) highest = larger(highest, chunk.x[i]);
    }
    PC_EACH_CHUNK(chunk, sample) {
        for (int64_t i = 0; i < chunk.size; i++) {
            const double place = (highest - chunk.x[i]) / step;
            is_off |= fabs(place - rint(place)) > 0.1;
        }
    }
    *largest = highest;
    return is_off;
}
