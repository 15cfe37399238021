from pigcore._kernels.runtime.batches import BatchKernel

fit: BatchKernel
