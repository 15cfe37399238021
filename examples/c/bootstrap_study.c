/* How often do the chi-square and the bootstrap test of a PIG mean reject a true null hypothesis,
 * at the 5% level and on six values?
 *
 *     cc bootstrap_study.c -I"$INCLUDE" -L"$LIBRARY" -lpigcore -lm */
#include <pigcore.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 6, REPLICATES = 2000 };

int main(void) {
    pigcore_rng data, resampling;
    pigcore_rng_seed(&data, 2024, 0, 0);
    pigcore_rng_seed(&resampling, 2024, 0, 1);

    pigcore_options options = pigcore_default_options();
    options.n_resamples = 199;
    options.rng = &resampling;
    options.work = malloc(pigcore_work_size(N, &options));

    double x[N], by_chi_square = 0, by_bootstrap = 0;
    for (int i = 0; i < REPLICATES; i++) {
        pigcore_pig_rvs_array(&data, N, 4, 6, x);
        pigcore_likelihood_ratio_result test = pigcore_pig_mean_test(x, N, 0.4, &options);
        if (test.status & PIGCORE_ERRORS) {
            fprintf(stderr, "%s\n", pigcore_status_message(test.status));
            return 1;
        }
        by_bootstrap += test.pvalue <= 0.05;
        by_chi_square += pigcore_pig_mean_test(x, N, 0.4, NULL).pvalue <= 0.05;
    }
    printf("chi-square %.4f\nbootstrap %.4f\n", by_chi_square / REPLICATES,
           by_bootstrap / REPLICATES);
    free(options.work);
}
