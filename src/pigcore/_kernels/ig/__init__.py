"""Inference for one or two IG samples."""
