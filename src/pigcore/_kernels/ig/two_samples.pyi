from pigcore._common.types import Floats, Key
from pigcore._kernels.runtime.batches import RowKernel

ALTERNATIVES: dict[str, int]
choose_units: RowKernel
finish: RowKernel
generalized: RowKernel
modified_roots: RowKernel
common_shape: RowKernel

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
