// The power of the small-sample test that a PIG mean is 0.4, on 20 values with the precision 10.
// Each true mean has a thread and a stream of its own.
//
//     c++ power_study.cpp -pthread -I"$INCLUDE" -L"$LIBRARY" -lpigcore -lm
#include <cstdio>
#include <future>
#include <pigcore.h>
#include <stdexcept>
#include <vector>

constexpr int n = 20, replicates = 20000;
constexpr double phi = 10, eta0 = 0.4, alpha = 0.05;

static double power(double eta, int stream) {
    pigcore_rng rng;
    pigcore_rng_seed(&rng, 2024, 0, stream);
    std::vector<double> x(replicates * n);
    pigcore_pig_rvs_array(&rng, replicates * n, eta * phi, (1 - eta) * phi, x.data());

    pigcore_options options = pigcore_default_options();
    options.small_sample = 1;
    std::vector<pigcore_likelihood_ratio_result> tests(replicates);
    int status = pigcore_pig_mean_test_many(replicates, x.data(), n, eta0, &options, tests.data());
    if (status & PIGCORE_ERRORS) throw std::runtime_error(pigcore_status_message(status));

    double rejections = 0;
    for (const auto &test : tests) rejections += test.pvalue <= alpha;
    return rejections / replicates;
}

int main() {
    const double means[] = {0.4, 0.45, 0.5, 0.55};
    std::vector<std::future<double>> powers;
    for (int k = 0; k < 4; k++)
        powers.push_back(std::async(std::launch::async, power, means[k], k));
    for (int k = 0; k < 4; k++) std::printf("%.2f %.5f\n", means[k], powers[k].get());
}
