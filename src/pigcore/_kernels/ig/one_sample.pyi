from pigcore._kernels.runtime.batches import BatchKernel

MIN_CV2: float
MAX_CV2: float
summarise: BatchKernel
fit_samples: BatchKernel
estimate: BatchKernel
fit_summary: BatchKernel
solve_interval: BatchKernel
confidence_interval: BatchKernel
bootstrap_both: BatchKernel
prediction_interval: BatchKernel
mean_test: BatchKernel
equal_means_test: BatchKernel
welch_test: BatchKernel
equal_lam_test: BatchKernel
