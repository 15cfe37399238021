from pigcore._kernels.runtime.batches import BatchKernel

OBSTACLES: dict[int, str]
TARGET_CODES: dict[str, int]
fit: BatchKernel
profile: BatchKernel
