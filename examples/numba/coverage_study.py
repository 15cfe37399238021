"""How often do three 95% intervals for an IG mean cover it, on ten values from IG(5, 2)?"""

import numpy as np
from numba import njit, prange

from pigcore.numba_api import ig_confidence_interval, ig_stream_rvs_array, new_stream

METHODS = ("exact", "wald", "studentized")


@njit(parallel=True, cache=True)
def coverage(mu, lam, n, seed, parts=4, per_part=1000):
    covered = np.zeros((parts, len(METHODS)))
    for part in prange(parts):
        # Threads that shared one generator would repeat each other's draws.
        stream, x = new_stream(seed, 0, part), np.empty(n)
        for _ in range(per_part):
            ig_stream_rvs_array(stream, n, mu, lam, x)
            for k in range(len(METHODS)):
                ends = ig_confidence_interval(
                    x, "mu", method=METHODS[k], n_resamples=999, rng=stream
                )
                covered[part, k] += ends.low <= mu <= ends.high
    return covered.sum(axis=0) / (parts * per_part)


if __name__ == "__main__":
    for method, share in zip(METHODS, coverage(5.0, 2.0, 10, 2024), strict=True):
        print(f"{method:11} {share:.5f}")
