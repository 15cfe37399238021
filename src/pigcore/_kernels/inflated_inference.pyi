from pigcore._kernels import pig_inference
from pigcore._kernels.rows import RowKernel

fit_pooled: RowKernel
fit_groups: RowKernel
interior_sizes: RowKernel

class Resampler(pig_inference.Resampler): ...
