from pigcore._common.types import Floats, Key
from pigcore._kernels.runtime.batches import BatchKernel

ALTERNATIVES: dict[str, int]
choose_units: BatchKernel
finish: BatchKernel
generalized: BatchKernel
modified_roots: BatchKernel
common_shape: BatchKernel

def simulate_contrast(
    pivots: Floats,
    difference: bool,
    nulls: Floats,
    key: Key,
    first_row: int,
    total: int,
    rank: int,
    ends: Floats,
    hits: Floats,
) -> None: ...
