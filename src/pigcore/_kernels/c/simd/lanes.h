/* A block of short samples of one size, laid out so that each vector lane holds a sample.
 *
 * A kernel on such a block does the same arithmetic in every lane, so a sample's result does not
 * depend on its neighbours. It may leave a hard sample unfinished, for the kernel that takes one
 * sample at a time. */
#pragma once

#include "simd/sample.h"

/* The most samples in a block, and the most values in each. A longer sample is processed alone,
 * with its own values filling the vectors. */
enum { PC_BLOCK = 64, PC_MAX_LANE_SIZE = 128 };

/* A subset of the samples of a block: bit k stands for sample k. */
typedef uint64_t pc_lane_set;

#define PC_EVERY_LANE (~(pc_lane_set)0)

static inline int pc_has_lane(pc_lane_set lanes, int64_t lane) { return lanes >> lane & 1; }

/* A block of `count` samples of n values, for vectors of `width` lanes. In `x`, the first `width`
 * samples are interleaved to make n consecutive vectors, the next `width` follow, and so on. Lanes
 * past `count` repeat another sample. `x` and the work space `spare` each hold PC_BLOCK n
 * values. */
typedef struct {
    double *x, *spare;
    int64_t n, count, width;
} pc_lanes;

/* Where the results of a block go, each of which is a struct of doubles. They make an array of such
 * `structs`, unless `columns` is set. Then the field at offset k, counted in doubles, goes to the
 * array columns[k], or nowhere if that is NULL. A kernel can write a column in whole vectors. */
typedef struct {
    void *structs;
    double *const *columns;
} pc_results;

/* Loops over a block's samples, one at a time. A block is never empty, and saying so lets the
 * compiler see that the loop fills an array. */
#define EACH_IN_BLOCK(i, count) for (int64_t i = 0; i == 0 || i < (count); i++)

/* Loops over a block's samples, WIDTH at a time: group k holds those from `first` on. It needs
 * WIDTH, so only a file of vector kernels can use it. */
#define EACH_LANE_VECTOR(k, first, count)                                                          \
    for (int64_t k = 0, first = 0; first < (count); k++, first += WIDTH)

/* Fills `lanes`, whose `count` must be set. Sample k begins at starts[k], and has the size, stride
 * and type of `like`. Any missing values are copied with the rest. */
void pigcore__gather_lanes(const pc_sample *like, const char *const *starts, pc_lanes *lanes);

/* The same for samples that begin `step` bytes apart, the first of which is `first`. */
void pigcore__gather_spaced_lanes(const pc_sample *first, int64_t step, pc_lanes *lanes);

/* Fills `lanes` from samples of n doubles that follow each other in its own `spare`. */
static inline void pc_gather_spare(int64_t n, pc_lanes *lanes) {
    const pc_sample first = pc_packed_sample(lanes->spare, n);
    pigcore__gather_spaced_lanes(&first, n * sizeof(double), lanes);
}

/* Copies one of the samples to `out`. */
static inline pc_sample pc_copy_lane(const pc_lanes *lanes, int64_t lane, double *out) {
    const int64_t place = lane % lanes->width;
    const double *x = lanes->x + (lane - place) * lanes->n + place;
    for (int64_t i = 0; i < lanes->n; i++) out[i] = x[i * lanes->width];
    return pc_packed_sample(out, lanes->n);
}

/* Counts each sample's values that are not NaN. The count is 0 if they are all equal, or if one is
 * outside the open interval (low, high). Returns whether every count is n. */
int pigcore__count_usable(const pc_lanes *lanes, double low, double high, double counts[PC_BLOCK]);

/* Copies doubles that lie `stride` apart, such as one field of an array of structs. */
void pigcore__copy_field(int64_t count, const double *values, int64_t stride, double *out);
