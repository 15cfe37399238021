/* A crack grows as a Brownian motion with drift, so the time it takes to reach a given length is
 * inverse Gaussian. Estimate the chance of failing before an inspection, and compare it with the
 * cdf.
 *
 *     cc first_passage.c -I"$INCLUDE" -L"$LIBRARY" -lpigcore -lm */
#include <pigcore.h>
#include <stdio.h>

enum { BATCH = 1000, BATCHES = 1000 };

int main(void) {
    double length = 3, drift = 1.5, volatility = 1, inspection = 1.2;
    double mu = length / drift, lam = length * length / (volatility * volatility);

    pigcore_rng rng;
    pigcore_rng_seed(&rng, 2024, 0, 0);
    double times[BATCH], failures = 0;
    for (int batch = 0; batch < BATCHES; batch++) {
        pigcore_ig_rvs_array(&rng, BATCH, mu, lam, times);
        for (int i = 0; i < BATCH; i++) failures += times[i] <= inspection;
    }
    printf("simulated %.6f exact %.6f\n", failures / (BATCH * BATCHES),
           pigcore_ig_cdf(inspection, mu, lam));
}
