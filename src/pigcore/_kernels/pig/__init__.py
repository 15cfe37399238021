"""Inference for PIG samples, and for their inflated and multivariate forms."""
