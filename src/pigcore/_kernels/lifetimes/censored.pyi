from pigcore._kernels.runtime.batches import BatchKernel

OBSTACLES: dict[int, str]
DOUBTS: dict[str, int]
TARGET_CODES: dict[str, int]
fit: BatchKernel
profile: BatchKernel
