from pigcore._kernels.rows import RowKernel

fit: RowKernel
