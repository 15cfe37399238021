from pigcore._kernels.runtime.batches import BatchKernel

OUTCOME: str
STRUCTURES: dict[str, int]
TESTS: dict[str, BatchKernel]
fit: BatchKernel
mm_step: BatchKernel
interval: BatchKernel
goodness_of_fit: BatchKernel
