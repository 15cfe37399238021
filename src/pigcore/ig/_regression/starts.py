"""Where the climbs of an IG regression start. Every start gives each row a valid mean."""

import numpy as np

from pigcore._common.types import Floats
from pigcore._kernels.regression.ig_rows import ray_heights
from pigcore._regression.design.design import Design
from pigcore._regression.fitting.likelihood import Likelihood, NoValidMeansError

#: A grid of ratios between a line's means at the largest and the smallest x. A mode of the
#: likelihood is several steps of this grid wide.
END_RATIOS = np.exp(np.linspace(-25, 25, 201))
MAX_RAYS = 8
#: Long data are thinned to about this many rows, or up to twice that, before they are ranked.
RANKED_ROWS = 4096

NO_VALID_MEANS = (
    "X must allow a positive mean in every row, but no coefficients give one under the {} link. "
    'Keep an intercept column, or use link="log".'
)


def line_covariate(design: Design) -> int | None:
    """For a model of an intercept and one covariate, the column of the covariate."""
    columns = design.mean.columns
    return (
        int(columns.constant == 0) if columns.width == 2 and columns.constant is not None else None
    )


def line_rays(likelihood: Likelihood) -> Floats | None:
    """The coefficients of a line for each of `END_RATIOS`, or None unless the model is a line.

    The positive multiples of a line make a *ray*. Any line with positive means is near one of these
    rays. A model with an offset has none.
    """
    mean, j = likelihood.design.mean, line_covariate(likelihood.design)
    if j is None or (mean.offset is not None and mean.offset.any()):
        return None
    x = mean.columns.column(j)
    falling, rising = likelihood.bases[0].project(np.array([x.max() - x, x - x.min()]) / np.ptp(x))
    return (falling + np.outer(END_RATIOS, rising)) / (1 + END_RATIOS[:, None])


def best_rays(likelihood: Likelihood, responses: Floats, rays: Floats) -> Floats:
    """For each response, the best line on each ray where the likelihood has a local maximum.

    The first and the last ray can be maxima too. The `MAX_RAYS` highest are kept, padded with NaN.
    """
    basis, response = likelihood.bases[0], likelihood.response
    heights, scales = ray_heights(
        likelihood.shape_power,
        responses,
        response.variance_weights,
        response.frequencies,
        basis.columns,
        basis.stored(rays),
    )
    padded = np.pad(heights, ((0, 0), (1, 1)), constant_values=-np.inf)
    heights[~((padded[:, :-2] < heights) & (heights >= padded[:, 2:]))] = -np.inf
    best = np.sort(np.argpartition(-heights, MAX_RAYS)[:, :MAX_RAYS])
    scales = np.take_along_axis(np.where(heights > -np.inf, scales, np.nan), best, axis=1)
    return scales[..., None] * rays[best]


def least_squares_starts(likelihood: Likelihood, responses: Floats) -> Floats:
    """Three least-squares fits on the link's scale, for each response.

    They fit the response itself, the response shrunk halfway to its mean, and its mean.
    """
    centre = likelihood.response.average(responses)[:, None, None]
    shares = np.array([[1], [0.5], [0]])
    guesses = shares * responses[:, None] + (1 - shares) * centre
    return inside_domain(likelihood, likelihood.project(likelihood.link.linearise(guesses)))


def elemental_starts(likelihood: Likelihood, responses: Floats, count: int) -> Floats:
    """For each response, `count` points that each fit p rows exactly, for p coefficients.

    The ranks in y of those rows follow a Weyl sequence, which spreads them with no random numbers.
    """
    p, step = likelihood.split, max(responses.shape[1] // RANKED_ROWS, 1)
    order = step * np.argsort(responses[:, ::step])
    fractions = np.outer(np.arange(1, count + 1), np.pi ** (1 / np.arange(1, p + 1))) % 1
    rows = order[:, (fractions * order.shape[1]).astype(np.int64)]
    targets = likelihood.link.linearise(responses) - likelihood.linear(np.zeros(p))
    chosen = likelihood.bases[0].take_rows(rows.ravel()).written_out().T.reshape(*rows.shape, p)
    products = chosen.mT @ np.take_along_axis(targets[:, None], rows, axis=2)[..., None]
    gram = chosen.mT @ chosen  # A ridge copes with rows that do not determine a point.
    ridge = 1e-10 * (np.trace(gram, axis1=2, axis2=3) + 1e-200)[..., None, None] * np.eye(p)
    return inside_domain(likelihood, np.linalg.solve(gram + ridge, products)[..., 0])


def inside_domain(likelihood: Likelihood, points: Floats) -> Floats:
    """Move each point that gives a row a predictor of 0 or less, until all rows' are positive.

    The log link has no such constraint, so its points stay as they are.
    """
    if likelihood.link.power == 0:
        return points
    linear, basis = likelihood.linear(points), likelihood.bases[0]
    if not (is_outside := linear.min(axis=-1) <= 0).any():
        return points
    least = likelihood.link.linearise(likelihood.response.y).min()
    if (slopes := basis.combine(basis.constant_point)).min() > 1e-8:
        shifts = ((least - linear[is_outside]) / slopes).max(axis=1)
        points[is_outside] += np.outer(shifts, basis.constant_point)
    else:
        is_any_inside = not is_outside.all()
        points[is_outside] = points[~is_outside][0] if is_any_inside else _raised(likelihood, least)
    return points


def _raised(likelihood: Likelihood, enough: float) -> Floats:
    """The point that maximises the smallest predictor, up to `enough`, by linear programming."""
    from scipy.optimize import linprog

    columns = likelihood.bases[0].written_out()
    p, n = columns.shape
    found = linprog(
        -np.eye(p + 1)[p],
        A_ub=np.column_stack([-columns.T, np.ones(n)]),
        b_ub=likelihood.linear(np.zeros(p)) / enough,
        bounds=[(None, None)] * p + [(None, 1)],
    )
    if not found.success or likelihood.linear(found.x[:p] * enough).min() <= 1e-12 * enough:
        raise NoValidMeansError(NO_VALID_MEANS.format(likelihood.link.name))
    return found.x[:p] * enough
