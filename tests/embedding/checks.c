/* Checks of the C library that need no Python, so that they can run on another architecture.
 * The reference values are mpmath's. */
#include <math.h>
#include <pigcore.h>
#include <stdio.h>

static int passed, failed;

static void check(int holds, const char *what, int line) {
    if (!holds) printf("line %d: %s\n", line, what);
    *(holds ? &passed : &failed) += 1;
}
#define CHECK(condition) check(condition, #condition, __LINE__)
#define CLOSE(found, right) CHECK(fabs((found) / (right)-1) < 1e-12)

static void check_reference_values(void) {
    CLOSE(pigcore_ig_pdf(2, INFINITY, 1), 0.10984782236693059926);
    CLOSE(pigcore_ig_logpdf(0.5, 1, 1.2), log(0.91570869452182312395));
    CLOSE(pigcore_ig_cdf(2, 1.65, 590), 0.99987917632710948833);
    CLOSE(pigcore_ig_sf(4e18, 1e8, 1), 1.3700125084297049588e-99);
    CLOSE(pigcore_ig_logcdf(1, 1, 1000), log(0.50630625552846669065));
    CLOSE(pigcore_ig_logsf(8.286427728546843e-06, 1e-9, 1), -4142213924637.1737726);
    CLOSE(pigcore_ig_ppf(1e-5, 1, 100), 0.65203944059780409983);
    CLOSE(pigcore_ig_isf(1e-100, 1, 1), 443.76389884560625321);
    CLOSE(pigcore_ig_ilogcdf(log(0.01), 2, 1), 0.13322795081130081381);
    CLOSE(pigcore_ig_ilogsf(log(1e-50), 1.05, 1), 237.54921994660728055);
    CLOSE(pigcore_ig_hazard(1e20, 2, 8), 1);
    CLOSE(pigcore_pig_pdf(0.5, 400, 400), 22.578157768865566);
    CLOSE(pigcore_pig_logpdf(1e-6, 0.001, 0.002), 5.95151672651843);
    CLOSE(pigcore_pig_b_integral(0.9, 0.5, 0.25), 2.94133207490904);
    CLOSE(pigcore_pig_cdf(0.01, 5, 12), 2.943993773003e-17);
    CLOSE(pigcore_pig_sf(0.52, 400, 400), 0.128695201389408);
    CLOSE(pigcore_pig_logcdf(0.3, 1.3, 0.4), log(0.0442086803067588));
    CLOSE(pigcore_pig_logsf(0.9, 0.5, 0.25), log(0.247624121998954));
    CLOSE(pigcore_pig_ppf(0.000349430625146825, 0.001, 0.002), 1e-6);
    CLOSE(pigcore_pig_isf(0.247624121998954, 0.5, 0.25), 0.9);
    CLOSE(pigcore_pig_ilogcdf(log(2.943993773003e-17), 5, 12), 0.01);
    CLOSE(pigcore_pig_ilogsf(log(0.128695201389408), 400, 400), 0.52);
    CHECK(isnan(pigcore_ig_cdf(1, -1, 1)) && isnan(pigcore_pig_ppf(2, 1, 1)));
    CHECK(pigcore_ig_cdf(-1, 1, 1) == 0 && pigcore_pig_cdf(1, 1, 1) == 1);
}

static void check_round_trips_in_place(void) {
    for (int n = 0; n < 20; n++) {
        for (double first = 1e-6; first < 1e7; first *= 100) {
            double ig[21], pig[21], worst = 0;
            for (int i = 0; i <= n; i++) ig[i] = pig[i] = -0.1 - 1.5 * i * i;
            pigcore_ig_ilogsf_array(n, ig, first, 3, ig);
            pigcore_ig_logsf_array(n, ig, first, 3, ig);
            pigcore_pig_ilogcdf_array(n, pig, 3, first, pig);
            pigcore_pig_logcdf_array(n, pig, 3, first, pig);
            for (int i = 0; i <= n; i++) { /* element n must be untouched */
                double start = -0.1 - 1.5 * i * i;
                worst += fabs(ig[i] / start - 1) + (first > 1e-3 ? fabs(pig[i] / start - 1) : 0);
            }
            CHECK(worst < 1e-8);
        }
    }
}

/* The scalar functions are another build of the same source, so they may fuse other products. */
static void check_scalars_against_arrays(void) {
    enum { N = 2000 };
    static double x[N], found[N];
    for (int i = 0; i < N; i++) x[i] = (i + 0.5) / N;
#define AGREES(name)                                                                               \
    for (double first = 1e-3; first < 1e3; first *= 20) {                                          \
        int agree = 0;                                                                             \
        pigcore_##name##_array(N, x, first, 3, found);                                             \
        for (int i = 0; i < N; i++)                                                                \
            agree += fabs(pigcore_##name(x[i], first, 3) - found[i]) <=                            \
                     1e-14 * fabs(found[i]) * (1 + fabs(log(fabs(found[i]) + 1e-300)));            \
        CHECK(agree == N && #name);                                                                \
    }
    AGREES(ig_pdf) AGREES(ig_cdf) AGREES(ig_logsf) AGREES(ig_ppf);
    AGREES(pig_pdf) AGREES(pig_cdf) AGREES(pig_logsf) AGREES(pig_ppf) AGREES(pig_b_integral);
}

/* Each parameter's own law gives what the scalar function does, and a constant one the array's
 * draws. */
static void check_each(void) {
    enum { N = 37 };
    double x[N], first[N], second[N], out[3][N], one[3], worst = 0;
    for (int i = 0; i < N; i++) x[i] = (i + 0.5) / N, first[i] = 0.3 + i, second[i] = 9.0 / (1 + i);
    pigcore_ig_logcdf_each(N, x, first, second, out[0]);
    pigcore_pig_ppf_each(N, x, first, second, out[1]);
    pigcore_pig_logpdf_grad_each(N, x, first, second, NULL, NULL, out[2]);
    for (int i = 0; i < N; i++) {
        pigcore_pig_logpdf_grad(x[i], first[i], second[i], one);
        worst += fabs(out[0][i] / pigcore_ig_logcdf(x[i], first[i], second[i]) - 1);
        worst += fabs(out[1][i] / pigcore_pig_ppf(x[i], first[i], second[i]) - 1) +
                 fabs(out[2][i] - one[2]);
        first[i] = 2, second[i] = 3;
    }
    CHECK(worst < 1e-12);
    pigcore_rng rng, copy;
    pigcore_rng_seed(&rng, 4, 5, 6), copy = rng;
    pigcore_ig_rvs_each(&rng, N, first, second, out[0]),
        pigcore_ig_rvs_array(&copy, N, 2, 3, out[1]);
    CLOSE(out[0][N - 1], out[1][N - 1]);
    pigcore_pig_rvs_each(&rng, N, first, second, first),
        pigcore_pig_rvs_array(&copy, N, 2, 3, out[1]);
    CLOSE(first[N - 1], out[1][N - 1]);
}

static void check_gradients_and_fits(void) {
    double by[3], x[] = {0.21, 0.34, 0.28, 0.45, 0.19}, scores[3][5], total[2] = {0, 0};
    pigcore_pig_logpdf_grad(0.3, 1.3, 0.4, by);
    CHECK(fabs(by[0] - 3.490437769) + fabs(by[1] + 1.212267713) + fabs(by[2] - 3.10683537) < 1e-8);
    pigcore_ig_logpdf_grad(1, 2, 8, by);
    CHECK(by[0] == 1.5 && by[1] == -1 && by[2] == -0.0625);
    const pigcore_ig_fit_t ig = pigcore_ig_fit((double[]){1, 4, 4}, 3);
    CLOSE(ig.mu * ig.lam, 18);
    const pigcore_pig_fit_t pig = pigcore_pig_fit(x, 5);
    pigcore_pig_logpdf_grad_array(5, x, pig.theta1, pig.theta2, scores[0], scores[1], scores[2]);
    for (int i = 0; i < 5; i++) total[0] += scores[1][i], total[1] += scores[2][i];
    CHECK(pig.converged && fabs(total[0]) + fabs(total[1]) < 1e-9);
    CHECK(isnan(pigcore_pig_fit(x, 1).phi) && isnan(pigcore_ig_fit(x, 0).lam));
}

/* Pearson's statistic on ten cells exceeds 45 with probability 1e-6. */
static int is_uniform(int n, const double *u) {
    double counts[10] = {0}, statistic = 0;
    for (int i = 0; i < n; i++) counts[(int)(10 * u[i]) % 10]++;
    for (int k = 0; k < 10; k++) statistic += pow(counts[k] - n / 10.0, 2) / (n / 10.0);
    return statistic < 45;
}

static void check_samplers(void) {
    enum { N = 20000 };
    static double x[N];
    pigcore_rng rng, copy;
    pigcore_rng_seed(&rng, 1, 2, 3);
    for (int single = 0; single < 2; single++) {
        pigcore_ig_rvs_array(&rng, N, 2, 0.5, x);
        for (int i = 0; single && i < N; i++) x[i] = pigcore_ig_rvs(&rng, 2, 0.5);
        pigcore_ig_cdf_array(N, x, 2, 0.5, x);
        CHECK(is_uniform(N, x));
        pigcore_pig_rvs_array(&rng, N, 2, 0.5, x);
        for (int i = 0; single && i < N; i++) x[i] = pigcore_pig_rvs(&rng, 2, 0.5);
        pigcore_pig_cdf_array(N, x, 2, 0.5, x);
        CHECK(is_uniform(N, x));
    }
    copy = rng;
    CHECK(pigcore_ig_rvs(&copy, 1, 1) == pigcore_ig_rvs(&rng, 1, 1));
    CHECK(isnan(pigcore_ig_rvs(&rng, 1, 0)) && isnan(pigcore_pig_rvs(&rng, -1, 1)));
    printf("a seeded draw: %.12f\n", pigcore_pig_rvs(&rng, 2, 3));
}

static void check_kernels_for_samplers(void) {
    enum { N = 20000 };
    static double x[N], p[N], a[N];
    double slopes[3];
    pigcore_ig_logsf_grad(3, 0.2, 1, slopes);
    CLOSE(slopes[1], 359.670729820035);
    pigcore_ig_logcdf_grad(1, 1, 400, slopes);
    CLOSE(slopes[2], -2.44008637620275e-5);

    pigcore_rng rng;
    pigcore_rng_seed(&rng, 1, 2, 3);
    pigcore_ig_truncated_rvs_array(&rng, N, 1, 1, 60, INFINITY, x);
    for (int i = 0; i < N; i++) x[i] = pigcore_ig_sf(x[i], 1, 1) / pigcore_ig_sf(60, 1, 1);
    CHECK(is_uniform(N, x));
    /* In place, with the exponential law and the Levy law in turn. */
    for (int i = 0; i < N; i++) p[i] = i % 2 ? 1 : -0.5, a[i] = i % 2 * 2, x[i] = 3 - i % 2 * 3;
    pigcore_gig_rvs_each(&rng, N, p, a, x, x);
    for (int i = 0; i < N; i++) x[i] = i % 2 ? exp(-x[i]) : pigcore_ig_cdf(x[i], INFINITY, 3);
    CHECK(is_uniform(N, x));

    CHECK(isnan(pigcore_ig_truncated_rvs(&rng, 1, 1, 2, 2)));
    CHECK(isnan(pigcore_ig_truncated_rvs(&rng, -1, 1, 0, INFINITY)));
    CHECK(isnan(pigcore_pig_truncated_rvs(&rng, 1, 1, NAN, 1)));
    CHECK(isnan(pigcore_pig_truncated_rvs(&rng, 1, 1, 1, 2)));
    CHECK(isnan(pigcore_gig_rvs(&rng, 0, 1, 0)) && isnan(pigcore_gig_rvs(&rng, 0.5, 1, -1)));
    CHECK(isnan(pigcore_gig_rvs(&rng, NAN, 1, 1)) && isnan(pigcore_gig_rvs(&rng, 1, INFINITY, 1)));
}

/* The references of the two tests are closed forms: for (1, 4, 4) the F(1, 2) statistic is 1, and
 * two equal groups have the statistic 0. */
static void check_procedures(void) {
    enum { N = 10, COUNT = 500 };
    static double x[COUNT * N], p[COUNT], work[1 << 17];
    static pigcore_likelihood_ratio_result tests[COUNT];
    CLOSE(pigcore_ig_mean_test((double[]){1, 4, 4}, 3, 2, NULL).pvalue, 1 - 1 / sqrt(3));
    CLOSE(pigcore_t_isf(0.025, 19), 2.0930240544083097);
    CLOSE(pigcore_chi2_ppf(0.025, 19), 8.906516481987973);
    CLOSE(pigcore_chi2_isf(0.025, 19), 32.85232686172969);
    CHECK(fabs(pigcore_pig_equal_means_test((double[]){0.2, 0.4, 0.4, 0.2}, (int64_t[]){2, 2}, 2,
                                            NULL)
                   .statistic) < 1e-9);

    pigcore_rng rng;
    pigcore_rng_seed(&rng, 1, 2, 3);
    pigcore_pig_rvs_array(&rng, COUNT * N, 4, 6, x);
    pigcore_options options = pigcore_default_options();
    options.small_sample = 1;
    CHECK(pigcore_pig_mean_test_many(COUNT, x, N, 0.4, &options, tests) == 0);
    CHECK(fabs(tests[7].pvalue - pigcore_pig_mean_test(x + 7 * N, N, 0.4, &options).pvalue) < 1e-9);
    for (int i = 0; i < COUNT; i++) p[i] = tests[i].pvalue;
    CHECK(is_uniform(COUNT, p));
    options.n_resamples = 99;
    options.rng = &rng;
    options.work = work;
    CHECK(pigcore_work_size(N, &options) <= sizeof work);
    CHECK(pigcore_pig_mean_test_many(COUNT, x, N, 0.4, &options, tests) == 0);
    for (int i = 0; i < COUNT; i++) p[i] = tests[i].pvalue - 0.005;
    CHECK(is_uniform(COUNT, p));
    CHECK(pigcore_ig_mean_test(NULL, 3, 2, NULL).status == PIGCORE_BAD_ARGUMENT);
}

int main(void) {
    check_reference_values();
    check_round_trips_in_place();
    check_scalars_against_arrays();
    check_each();
    check_gradients_and_fits();
    check_samplers();
    check_kernels_for_samplers();
    check_procedures();
    printf("%s: %d passed, %d failed\n", pigcore_isa(), passed, failed);
    return failed != 0;
}
