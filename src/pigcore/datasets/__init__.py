"""Small real data sets, each with its credit."""

from pigcore.datasets._datasets import Dataset, shelf_life, state_crime, t4_cells

__all__ = ["Dataset", "shelf_life", "state_crime", "t4_cells"]
