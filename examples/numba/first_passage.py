"""The chance that a Brownian motion reaches a barrier in time, when its drift is uncertain."""

import numpy as np
from numba import njit

from pigcore.numba_api import ig_cdf, ig_rvs


@njit(cache=True)
def chance_of_passage(rng, barrier, deadline, paths):
    """Count the arrivals, and average the exact chance over the same drifts."""
    simulated = exact = 0.0
    for _ in range(paths):
        mu, lam = barrier / rng.uniform(1, 2), barrier**2
        simulated += ig_rvs(rng, mu, lam) <= deadline
        exact += ig_cdf(deadline, mu, lam)
    return simulated / paths, exact / paths


if __name__ == "__main__":
    simulated, exact = chance_of_passage(np.random.default_rng(2024), 3.0, 1.2, 1_000_000)
    print(f"simulated {simulated:.6f} exact {exact:.6f}")
