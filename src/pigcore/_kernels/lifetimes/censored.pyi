from pigcore._kernels.runtime.batches import RowKernel

OBSTACLES: dict[int, str]
TARGET_CODES: dict[str, int]
fit: RowKernel
profile: RowKernel
