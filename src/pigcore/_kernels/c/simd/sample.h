/* A sample as it lies in the caller's memory, and a reader that turns it into chunks of doubles.
 * The chunks are the same for every memory layout, so sums over them round in the same way. */
#pragma once

#include <stdint.h>

enum { PC_CHUNK = 2048 };

/* `length` values, `stride` bytes apart, of which `n` are observed. The rest are NaN, and are
 * skipped. */
typedef struct {
    const char *data;
    int64_t stride, length, n;
    int is_float32;
} pc_sample;

typedef struct {
    const double *x; /* the chunk, of `size` values */
    int64_t size, position;
    double buffer[PC_CHUNK];
} pc_reader;

static inline pc_sample pc_packed_sample(const double *x, int64_t n) {
    return (pc_sample){(const char *)x, sizeof(double), n, n, 0};
}

static inline int pc_is_packed(const pc_sample *sample) {
    return sample->stride == sizeof(double) && !sample->is_float32 && sample->n == sample->length;
}

/* Copies up to `limit` observed values to `out`, starting at the index `position`. Advances
 * `position` past them, and returns how many were copied. */
int64_t pigcore__gather(const pc_sample *sample, int64_t *position, int64_t limit, double *out);

/* Reads the next chunk. Set reader->position to 0, then call this until it returns 0. */
static inline int pc_read(const pc_sample *sample, pc_reader *reader) {
    int64_t left = sample->length - reader->position;
    if (pc_is_packed(sample)) {
        reader->x = (const double *)sample->data + reader->position;
        reader->size = left < PC_CHUNK ? left : PC_CHUNK;
        reader->position += reader->size;
    } else {
        reader->x = reader->buffer;
        reader->size = pigcore__gather(sample, &reader->position, PC_CHUNK, reader->buffer);
    }
    return reader->size > 0;
}

#define PC_EACH_CHUNK(chunk, sample) for (chunk.position = 0; pc_read(sample, &chunk);)

/* Counts the values that are not NaN. Returns -1 instead if one of them lies outside the open
 * interval (low, high). */
int64_t pigcore__count_inside(const pc_sample *sample, double low, double high);

/* Whether two of the values that are not NaN differ. */
int pigcore__varies(const pc_sample *sample);

/* Whether the first two values differ in every one of `count` samples of doubles, which begin
 * `step` bytes apart. It is a quick proof that no sample of a batch is constant. */
int pigcore__first_two_differ(const pc_sample *sample, int64_t count, int64_t step);

/* v_least_positive, for code that has no vectors. */
double pigcore__least_positive(void);
