from pigcore._kernels.rows import RowKernel

OBSTACLES: dict[int, str]
TARGET_CODES: dict[str, int]
fit: RowKernel
profile: RowKernel
