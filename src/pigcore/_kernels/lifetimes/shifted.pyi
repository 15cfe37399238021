from pigcore._kernels.runtime.batches import RowKernel

fit: RowKernel
