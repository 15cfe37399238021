from collections.abc import Callable

from pigcore._common.types import Batched, Floats
from pigcore._kernels.runtime.batches import RowKernel

likelihood_ratio: RowKernel

def resampled_pvalues(
    draw: Callable[[int, Floats], None] | None,
    observed: Batched,
    n_resamples: int,
    block_size: int,
    threads: int,
) -> tuple[Batched, Batched]: ...
