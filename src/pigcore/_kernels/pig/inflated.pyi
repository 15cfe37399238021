from pigcore._kernels.pig import proportions
from pigcore._kernels.runtime.batches import RowKernel

fit_pooled: RowKernel
fit_groups: RowKernel
interior_sizes: RowKernel

class Resampler(proportions.Resampler): ...
