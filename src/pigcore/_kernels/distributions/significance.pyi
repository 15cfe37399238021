from collections.abc import Callable
from types import SimpleNamespace

from pigcore._common.types import Batched, Floats
from pigcore._kernels.runtime.batches import BatchKernel

chi_square_sf: BatchKernel
f_sf: BatchKernel
equivalent_f: BatchKernel
expected_gain: BatchKernel
likelihood_ratio: BatchKernel

def resampled_pvalues(
    draw: Callable[[int, Floats], None] | None,
    observed: Batched,
    n_resamples: int,
    block_size: int,
    threads: int,
) -> SimpleNamespace: ...
