"""How far each row pulls on a fit."""

import numpy as np

from pigcore._common.types import Floats
from pigcore._regression import algebra
from pigcore._regression.basis import orthogonalise
from pigcore._regression.family import Estimate
from pigcore._regression.problem import Problem


def leverages(problem: Problem, estimate: Estimate) -> Floats:
    """Those of least squares with the working weights of a generalised linear model."""
    design, family = problem.design, problem.family
    linear, tau = estimate.predictors(design)
    variance = family.variance(family.parameters(linear, tau, design.weights))
    weights = (family.mean_derivatives(linear)[0] / np.sqrt(variance)) ** 2
    if family.frequency_weights and design.weights is not None:
        weights *= design.weights
    return orthogonalise(design.mean, "X", weights).leverages()


def squared_scores(problem: Problem, coefficients: Floats) -> Floats:
    """The squared length of each row's score, in the metric of the inverse information."""
    scores = problem.row_scores(coefficients)
    columns = algebra.stack([m.columns * scores[k] for k, m in problem.design.submodels.items()])
    return algebra.column_norms(problem.covariance_root(coefficients).T, columns) ** 2
