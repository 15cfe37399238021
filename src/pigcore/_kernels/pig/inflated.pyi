from pigcore._kernels.pig import replicates
from pigcore._kernels.runtime.batches import BatchKernel

fit_pooled: BatchKernel
fit_groups: BatchKernel
interior_sizes: BatchKernel

class Resampler(replicates.Resampler): ...
