"""The size of the exact test of an IG mean, through the shared library and ctypes alone.

Any language that can call C does the same: it copies the structs and the prototypes that it needs
from pigcore.h.
"""

from ctypes import CDLL, Structure, c_double, c_int, c_int64, c_uint64, c_void_p

import pigcore

N, REPLICATES = 10, 20_000


class SignificanceResult(Structure):
    _fields_ = (
        ("statistic", c_double),
        ("pvalue", c_double),
        ("df", c_double),
        ("df_error", c_double),
        ("status", c_int),
        ("reserved", c_int64 * 3),
    )


library = CDLL(pigcore.get_shared_library())
library.pigcore_rng_seed.argtypes = c_void_p, c_uint64, c_uint64, c_uint64
library.pigcore_ig_rvs_array.argtypes = c_void_p, c_int64, c_double, c_double, c_void_p
library.pigcore_ig_mean_test.argtypes = c_void_p, c_int64, c_double, c_void_p
library.pigcore_ig_mean_test.restype = SignificanceResult

rng, x, rejections = (c_uint64 * 168)(), (c_double * N)(), 0
library.pigcore_rng_seed(rng, 2024, 0, 0)
for _ in range(REPLICATES):
    library.pigcore_ig_rvs_array(rng, N, 5, 2, x)
    rejections += library.pigcore_ig_mean_test(x, N, 5, None).pvalue <= 0.05
print(f"size {rejections / REPLICATES:.5f}")
