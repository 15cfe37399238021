"""Merging equal rows, so that the search for peaks does not depend on how they are written down."""

import numpy as np

from pigcore._kernels.regression.selection import has_ties, row_keys
from pigcore._regression.fitting.likelihood import Likelihood, LikelihoodType


def merged(likelihood: LikelihoodType) -> LikelihoodType:
    """The same likelihood on its distinct rows, in their order. It is itself if no row repeats."""
    response = likelihood.response
    if not has_ties(row_keys([response.y])):
        return likelihood
    keys = row_keys(_fields(likelihood))
    if not has_ties(keys):
        return likelihood
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    order, totals = np.argsort(firsts), np.bincount(groups, response.frequencies).astype(float)
    rows = firsts[order]
    own = 1 if response.frequencies is None else response.frequencies[rows]
    return likelihood.on_rows(rows, totals[order] / own)


def _fields(likelihood: Likelihood) -> list[np.ndarray]:
    """Vectors that tell the rows apart.

    A predictor's columns are combined along an irrational direction, where rows that differ are all
    but sure to differ too.
    """
    response = likelihood.response
    fields = [response.y, response.entry, response.variance_weights]
    fields += [] if response.bounds is None else list(response.bounds)
    for predictor, basis in zip(likelihood.predictors, likelihood.bases, strict=True):
        direction = np.sin(np.arange(1, basis.columns.width + 1) ** 2)
        fields += [basis.combine(direction), predictor.offset]
    return [field for field in fields if field is not None]
