/* Measures the stack that the deepest calls use, by running them on a painted stack. */
#include <pigcore.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SIZE = 1 << 20, PAINT = 0xa5, COUNT = 70, K = 3, MAX_N = 300 };

static double x[COUNT * K * MAX_N], out[3][MAX_N];
static pigcore_ig_fit_result ig_fits[COUNT];
static pigcore_pig_fit_result pig_fits[COUNT];
static pigcore_interval intervals[COUNT];
static pigcore_significance_result f_tests[COUNT];
static pigcore_comparison_result comparisons[COUNT];
static pigcore_likelihood_ratio_result ratio_tests[COUNT];
static pigcore_rng rng;
static pigcore_options options;
static int64_t n, sizes[K];

static void call_lone_forms(void) {
    pigcore_ig_fit_with(x, n, &options);
    pigcore_ig_confidence_interval(x, n, PIGCORE_LAM, &options);
    pigcore_ig_prediction_interval(x, n, &options);
    pigcore_ig_mean_test(x, n, 0.1, &options);
    pigcore_ig_equal_means_test(x, sizes, K, &options);
    pigcore_ig_equal_lam_test(x, sizes, K, &options);
    pigcore_ig_compare_means(x, n, x + n, n, &options);
    pigcore_pig_fit_with(x, n, &options);
    pigcore_pig_common_phi_fit(x, sizes, K, &options, pig_fits);
    pigcore_pig_mm_step(x, n, 1, 1, &options);
    pigcore_pig_confidence_interval(x, n, PIGCORE_PHI, &options);
    pigcore_pig_mean_test(x, n, 0.1, &options);
    pigcore_pig_equal_means_test(x, sizes, K, &options);
    pigcore_pig_equal_precision_test(x, sizes, K, &options);
    if (options.n_resamples) {
        pigcore_ig_pivots(x, n, &options, out[0], out[1]);
        pigcore_pig_goodness_of_fit(x, n, &options);
    }
    pigcore_ig_ppf_each(n, x, x, x, out[0]);
    pigcore_pig_ppf_each(n, x, x, x, out[0]);
    pigcore_pig_logsf_grad_each(n, x, x, x, out[0], out[1], out[2]);
    pigcore_gig_rvs_each(&rng, n, x, x, x, out[0]);
    pigcore_ig_truncated_rvs_array(&rng, n, 1, 2, 0.1, 0.2, out[0]);
    pigcore_pig_truncated_rvs_array(&rng, n, 1, 2, 0.1, 0.2, out[0]);
}

static void call_many_forms(void) {
    pigcore_ig_fit_many(COUNT, x, n, &options, ig_fits);
    pigcore_ig_confidence_interval_many(COUNT, x, n, PIGCORE_LAM, &options, intervals);
    pigcore_ig_mean_test_many(COUNT, x, n, 0.1, &options, f_tests);
    pigcore_ig_equal_means_test_many(COUNT, x, sizes, K, &options, f_tests);
    pigcore_ig_compare_means_many(COUNT, x, n, x + n, n, &options, comparisons);
    pigcore_pig_fit_many(COUNT, x, n, &options, pig_fits);
    pigcore_pig_confidence_interval_many(COUNT, x, n, PIGCORE_PHI, &options, intervals);
    if (options.n_resamples) return; /* A bootstrap's blocks go to the lone forms, as above. */
    pigcore_pig_mean_test_many(COUNT, x, n, 0.1, &options, ratio_tests);
    pigcore_pig_equal_precision_test_many(COUNT, x, sizes, K, &options, ratio_tests);
}

static void (*calls)(void);
static unsigned char *top;

static void on_one_side_and_two(void) {
    for (int is_one_sided = 0; is_one_sided < 2; is_one_sided++) {
        options.alternative = is_one_sided ? PIGCORE_GREATER : PIGCORE_TWO_SIDED;
        options.small_sample = is_one_sided;
        options.equal_lam = !options.n_resamples;
        calls();
    }
}

/* A procedure refuses the methods that are not its own, so each meets all of its own. */
static void *with_every_option(void *unused) {
    top = __builtin_frame_address(0);
    for (n = 10; n <= MAX_N; n += MAX_N - 10) {
        for (int k = 0; k < K; k++) sizes[k] = n;
        for (int method = PIGCORE_DEFAULT; method <= PIGCORE_FIDUCIAL; method++) {
            for (options.n_resamples = 0; options.n_resamples <= 9; options.n_resamples += 9) {
                options.method = method;
                if (options.n_resamples ||
                    (method != PIGCORE_BOOTSTRAP && method != PIGCORE_STUDENTIZED))
                    on_one_side_and_two();
            }
        }
    }
    return unused;
}

static long bytes_used(void (*function)(void)) {
    unsigned char *stack = aligned_alloc(4096, SIZE), *deepest = stack;
    pthread_attr_t attributes;
    pthread_t thread;
    memset(stack, PAINT, SIZE);
    calls = function;
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, stack, SIZE);
    pthread_create(&thread, &attributes, with_every_option, NULL);
    pthread_join(thread, NULL);
    while (*deepest == PAINT) deepest++;
    return top - deepest;
}

int main(void) {
    /* Piled data need the search for peaks and the check for a dragged fit. */
    pigcore_rng_seed(&rng, 1, 2, 3);
    pigcore_pig_rvs_array(&rng, COUNT * K * MAX_N, 0.1, 2, x);
    x[0] = 1e-12;
    options = pigcore_default_options();
    options.confidence_level = 0.7;
    options.max_iter = 30;
    options.rng = &rng;
    options.work = malloc(pigcore_work_size(K * MAX_N, &options));
    printf("%ld %d ", bytes_used(call_lone_forms), PIGCORE_STACK_BYTES);
    printf("%ld %d\n", bytes_used(call_many_forms), PIGCORE_MANY_STACK_BYTES);
}
