/* R's .C passes every argument by address and ignores what is returned, so each function that R is
 * to call needs a few lines like these. */
#include <pigcore.h>

/* Tests the mean of each column of a matrix with n rows. */
void pig_mean_tests(const double *x, const int *n, const int *columns, const double *eta0,
                    double *pvalue, int *status) {
    pigcore_options options = pigcore_default_options();
    options.small_sample = 1;
    for (int64_t k = 0; k < *columns; k++) {
        pigcore_likelihood_ratio_result test =
            pigcore_pig_mean_test(x + k * *n, *n, *eta0, &options);
        pvalue[k] = test.pvalue;
        status[k] = test.status;
    }
}
