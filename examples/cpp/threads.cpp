// A Brownian motion with unit drift climbs 2 units and then 3 more. The share of the time spent on
// the first leg is PIG(2, 3). Estimate its chance of exceeding a half, with a stream to each
// thread.
//
//     c++ threads.cpp -pthread -I"$INCLUDE" -L"$LIBRARY" -lpigcore -lm
#include <cstdio>
#include <future>
#include <pigcore.h>
#include <vector>

constexpr int threads = 8, paths = 125000;

static double share_of_slow_starts(int thread) {
    pigcore_rng rng;
    pigcore_rng_seed(&rng, 2024, 0, thread);
    double count = 0;
    for (int i = 0; i < paths; i++) {
        double first_leg = pigcore_ig_rvs(&rng, 2, 4), second_leg = pigcore_ig_rvs(&rng, 3, 9);
        count += first_leg > second_leg;
    }
    return count / paths;
}

int main() {
    std::vector<std::future<double>> parts;
    for (int thread = 0; thread < threads; thread++)
        parts.push_back(std::async(std::launch::async, share_of_slow_starts, thread));
    double share = 0;
    for (auto &part : parts) share += part.get() / threads;
    std::printf("simulated %.6f exact %.6f\n", share, pigcore_pig_sf(0.5, 2, 3));
}
