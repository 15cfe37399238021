from pigcore._kernels.runtime.batches import BatchKernel

compare_means: BatchKernel
