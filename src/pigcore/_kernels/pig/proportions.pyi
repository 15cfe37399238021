from pigcore._kernels.runtime.batches import BatchKernel

OUTCOME: str
RIVAL_GAP: float
STRUCTURES: dict[str, int]
fit_pooled: BatchKernel
fit_groups: BatchKernel
interval: BatchKernel
