"""The kernels of the mixed models."""
