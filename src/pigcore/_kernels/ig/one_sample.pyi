from enum import IntFlag

from pigcore._common.types import Floats, Ints, Key
from pigcore._kernels.runtime.batches import RowKernel

class Draws(IntFlag):
    MEAN = ...
    LAM = ...
    STUDENTIZED = ...
    MOMENTS = ...

summarise: RowKernel
expand_summary: RowKernel
complete_fit: RowKernel
solve_interval: RowKernel
scale_ends: RowKernel
mean_statistic: RowKernel
analysis_of_reciprocals: RowKernel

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
