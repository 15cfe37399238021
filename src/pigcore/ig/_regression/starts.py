"""Where the climbs of an IG regression start. Every start gives each row a valid mean."""

import numpy as np

from pigcore._common.types import Floats
from pigcore._regression.design import Design
from pigcore._regression.family import NoValidMeansError
from pigcore._regression.problem import Problem

#: Ratios between a line's two end means. The likelihood's modes are several of these steps wide.
END_RATIOS = np.exp(np.linspace(-25, 25, 201))

NO_VALID_MEANS = (
    "X must allow a positive mean in every row, but no coefficients give one under the {} link. "
    'Keep an intercept column, or use link="log".'
)


def line_covariate(design: Design) -> int | None:
    """For a model of an intercept and one covariate, the column of the covariate."""
    is_line = len(design.mean) == 2 and design.mean.constant is not None
    return int(design.mean.constant == 0) if is_line else None


def line_rays(problem: Problem) -> Floats | None:
    """Lines over a grid of ratios between the end means. Any valid line is near a multiple."""
    design = problem.design
    j = line_covariate(design)
    if j is None or (design.offset is not None and design.offset.any()):
        return None
    x = design.mean.columns[j]
    falling, rising = problem.mean.project(np.array([x.max() - x, x - x.min()]) / np.ptp(x))
    return (falling + np.outer(END_RATIOS, rising)) / (1 + END_RATIOS[:, None])


def least_squares_starts(problem: Problem, responses: Floats) -> Floats:
    """For each response, fits on the link's scale to itself, a flattened copy and its mean."""
    centre, linearise = responses.mean(axis=1, keepdims=True), problem.family.linearise
    guesses = (share * responses + (1 - share) * centre for share in (1, 0.5, 0))
    return np.stack([inside_domain(problem, problem.project(linearise(y))) for y in guesses], 1)


def elemental_starts(problem: Problem, responses: Floats, count: int = 24) -> Floats:
    """Points that each fit p rows exactly, chosen by the ranks of y along a Weyl sequence."""
    p, n = problem.mean.columns.shape
    fractions = np.outer(np.arange(1, count + 1), np.pi ** (1 / np.arange(1, p + 1))) % 1
    rows = np.argsort(responses)[:, (fractions * n).astype(np.int64)]
    targets = problem.family.linearise(responses) - problem.linear(np.zeros(p))
    chosen = problem.mean.written_out().T[rows]
    products = chosen.mT @ np.take_along_axis(targets[:, None], rows, axis=2)[..., None]
    gram = chosen.mT @ chosen  # A ridge copes with rows that do not determine a point.
    ridge = 1e-10 * (np.trace(gram, axis1=2, axis2=3) + 1e-200)[..., None, None] * np.eye(p)
    points = np.linalg.solve(gram + ridge, products)[..., 0]
    return np.stack([inside_domain(problem, start) for start in points.swapaxes(0, 1)], axis=1)


def inside_domain(problem: Problem, points: Floats) -> Floats:
    """Move each point that has a predictor of 0 or less until all are positive, if they must be."""
    if problem.family.power == 0:
        return points
    linear = problem.linear(points)
    outside = np.flatnonzero(linear.min(axis=1) <= 0)
    if len(outside) == 0:
        return points
    min_linear = problem.family.linearise(problem.design.y).min()
    constant = problem.mean.constant_point
    slopes = problem.mean.combine(constant)
    if slopes.min() > 1e-8:
        shifts = ((min_linear - linear[outside]) / slopes).max(axis=1)
        points[outside] += np.outer(shifts, constant)
        return points
    if len(outside) < len(points):
        points[outside] = np.delete(points, outside, axis=0)[0]
    else:
        points[:] = _max_min_point(problem, min_linear)
    return points


def _max_min_point(problem: Problem, enough: float) -> Floats:
    """Raise the least predictor as far as `enough`, by linear programming."""
    from scipy.optimize import linprog

    columns = problem.mean.written_out()
    p, n = columns.shape
    found = linprog(
        -np.eye(p + 1)[p],
        A_ub=np.column_stack([-columns.T, np.ones(n)]),
        b_ub=problem.linear(np.zeros(p)) / enough,
        bounds=[(None, None)] * p + [(None, 1)],
    )
    if not found.success or problem.linear(found.x[:p] * enough).min() <= 1e-12 * enough:
        raise NoValidMeansError(NO_VALID_MEANS.format(problem.family.link))
    return found.x[:p] * enough
