from enum import IntFlag

from pigcore._common.types import Floats, Ints, Key
from pigcore._kernels.runtime.batches import BatchKernel

class Draws(IntFlag):
    MEAN = ...
    LAM = ...
    STUDENTIZED = ...
    MOMENTS = ...

summarise: BatchKernel
fit_samples: BatchKernel
fit_summary: BatchKernel
solve_interval: BatchKernel
scale_ends: BatchKernel
mean_statistic: BatchKernel
analysis_of_reciprocals: BatchKernel

def bootstrap(
    draws: int,
    sizes: Ints,
    cv2s: Floats,
    key: Key,
    first_row: int,
    total: int,
    lower: int,
    upper: int,
    out: Floats,
) -> None: ...
