/* The checks that stand between the procedures of pigcore.h and those that do the work. They refuse
 * what Python refuses, with a status where Python raises. */
#pragma once

#include "numerics/call.h"
#include "simd/lanes.h"

/* More groups than the first number need work space, and more than the second are refused. */
enum { PC_STACK_GROUPS = 64, PC_MAX_GROUPS = 65536 };

/* `count` problems end to end, each of `k` groups with these `sizes`, which add up to `total`. */
typedef struct {
    const double *x;
    const int64_t *sizes;
    int64_t k, total;
} pc_data;

/* A call of a `_many` function, or with a `count` of 1, of its lone form. */
typedef struct {
    int64_t count;
    int in_lanes;
    int status; /* the errors that concern every problem */
    pc_call call;
} pc_request;

/* Defines the lone and the `_many` form of a procedure, on a function that takes a request, the
 * `parameters`, and room for the results, and returns all their flags. */
#define UNPACK(...) __VA_ARGS__
#define BOTH_FORMS(result, lone, many, function, parameters, arguments)                            \
    result lone(UNPACK parameters, const pigcore_options *options) {                               \
        pc_request request;                                                                        \
        result out;                                                                                \
        pigcore__start_request(&request, 1, NULL, options);                                        \
        function(&request, UNPACK arguments, &out);                                                \
        return out;                                                                                \
    }                                                                                              \
    int many(int64_t count, UNPACK parameters, const pigcore_options *options, result *out) {      \
        if (count < 0 || (count && !out)) return PIGCORE_BAD_ARGUMENT;                             \
        pc_request request;                                                                        \
        pc_memo memo;                                                                              \
        pigcore__start_request(&request, count, &memo, options);                                   \
        return function(&request, UNPACK arguments, out);                                          \
    }

/* Starts a request, and checks the options whose ranges are the same for every procedure. A lone
 * form has no `memo`, and uses no lanes. */
void pigcore__start_request(pc_request *request, int64_t count, pc_memo *memo,
                            const pigcore_options *options);

static inline void pc_require(pc_request *request, int holds, int flag) {
    if (!holds) request->status |= flag;
}

/* A set of the choices of pigcore.h. */
#define CHOICE(name) (1u << PIGCORE_##name)
#define ANY_SIDE (CHOICE(TWO_SIDED) | CHOICE(LESS) | CHOICE(GREATER))

static inline int pc_is_among(int choice, unsigned choices) {
    return choice >= 0 && choice < 32 && (choices >> choice & 1);
}

/* Checks the method and the alternative. The method may also be the `usual` one, which is the
 * default. */
void pigcore__check_choices(pc_request *request, int usual, unsigned other_methods,
                            unsigned alternatives);

/* Checks that there are enough resamples to leave one in each tail of this probability, which is 1
 * for a test. It then checks the work space and the generator, and draws the key of the streams. */
void pigcore__start_resampling(pc_request *request, double tail);

/* Only checks the generator and draws the key, for draws that need no work space. */
void pigcore__draw_key(pc_request *request);

/* Starts to resample for the bootstrap of a confidence interval, which has a default number of
 * resamples. */
void pigcore__start_bootstrap_interval(pc_request *request);

/* Describe one sample of *n values, or two or more groups, and check their sizes. */
pc_data pigcore__one_sample(pc_request *request, const double *x, const int64_t *n);
pc_data pigcore__groups(pc_request *request, const double *x, const int64_t *sizes, int64_t k);

/* The errors in the values of a sample, which must lie between 0 and `end`. */
int pigcore__check_values(const double *x, int64_t n, double end);

/* Puts lanes->count samples of n values, which begin `step` apart, in lanes. Adds the errors in
 * each to its status. */
void pigcore__load_lanes(const double *x, int64_t n, int64_t step, double end, pc_lanes *lanes,
                         int *statuses);

/* Some consecutive problems of a request, and their statuses. */
typedef struct {
    int64_t first, count;
    int statuses[PC_BLOCK];
} pc_block;

/* Loops over blocks of up to `capacity` problems. Their statuses start as the request's. */
#define EACH_BLOCK(block, request, capacity)                                                       \
    for (block.first = block.count = 0; pc_next_block(request, capacity, &block);)

static inline int pc_next_block(pc_request *request, int64_t capacity, pc_block *block) {
    request->call.row = block->first += block->count;
    const int64_t left = request->count - block->first;
    block->count = left < capacity ? left : capacity;
    for (int64_t i = 0; i < block->count; i++) block->statuses[i] = request->status;
    return left > 0;
}
