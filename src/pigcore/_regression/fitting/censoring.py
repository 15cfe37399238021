"""Maximum likelihood for a censored response, where the supremum may be a limit.

The likelihood of a right-censored row only rises with its mean, and that of a left-censored row
only falls. Suppose that some direction of the coefficients moves only such rows, each the way that
raises its likelihood. Those rows *escape*: the likelihood rises along that direction for ever, or
to the edge of the link's domain. Whether they do depends on the design alone, so it is decided
exactly, and not by where the solver happens to stop. The test is needed only if the first climb
does not reach a firm peak, since the likelihood is flat in the direction of an escape.
"""

from typing import Any, NamedTuple

import numpy as np

from pigcore._common.types import Floats
from pigcore._common.warnings import warn
from pigcore._kernels.regression.bounds import are_within, has_both_ends
from pigcore._regression.design.algebra import block_diagonal, cholesky
from pigcore._regression.design.basis import independent_part
from pigcore._regression.design.design import Design, Predictor
from pigcore._regression.fitting.likelihood import Estimate, Likelihood
from pigcore._regression.fitting.limits import Limit, recession
from pigcore._regression.fitting.search import MeanLikelihood

#: Multiples of the largest response. A fitted mean above LARGE may be on its way to infinity, one
#: above HUGE is reported as infinite, and ENDLESS stands for an infinite mean in computations.
LARGE, HUGE, ENDLESS = 1e4, 1e6, 1e26
_RISES = (
    "The likelihood rises all the way to a limit where some fitted means are infinite or 0, as "
    "when a group has no failures. The fit is that limit"
)
AT_A_LIMIT = f"{_RISES}, and a coefficient that runs off with them has no standard error."
AT_AN_EDGE = f"{_RISES}, and has no standard errors."
RUNS_OFF = (
    "The likelihood has no maximum: it rises toward an edge of the family, as it can with late "
    "entry, or when a submodel has a group with too few failures. The estimates are only where the "
    "climb stopped, and have no standard errors."
)


class Escape(NamedTuple):
    """A mask of the `rows` that escape, the columns `kept` to fit the rest, and the `limit`."""

    rows: Any
    kept: list[int]
    limit: Limit


def refuse_without_maximum(design: Design) -> None:
    if not has_both_ends(design.response.bounds):
        low = design.response.bounds[0]
        reason = "no unit has failed" if low.any() else "every unit had failed when first inspected"
        raise ValueError(
            f"{design.response.name} must give the likelihood a maximum, but {reason}. Check that "
            "the units marked as censored are those whose lifetime is not known."
        )


def refuse_means_within_bounds(design: Design, means: Floats) -> None:
    if are_within(means, design.response.bounds, 1e-6):
        raise ValueError(
            f"{design.response.name} must give the likelihood a maximum, but the fitted means pass "
            "through every interval, so a narrower law always fits better. Drop some columns."
        )


def review(design: Design, linear: Floats, estimate: Estimate) -> str | None:
    """Refuse a censored fit that has no maximum. For a boundary fit, warn and return the caveat.

    `linear` holds the mean's predictor at each row.
    """
    if design.response.bounds is not None:
        refuse_means_within_bounds(design, design.mean.link.mean(linear))
    if not estimate.on_boundary:
        return None
    caveat = RUNS_OFF if estimate.limit is None else AT_A_LIMIT
    caveat = caveat if estimate.edge is None else AT_AN_EDGE
    warn(f"{caveat} See `on_boundary`.")
    return caveat


def has_errors(estimate: Estimate) -> bool:
    """Whether a censored fit has standard errors.

    It has them if it is interior, or at a limit where its finite coefficients are interior.
    """
    return not estimate.on_boundary or (estimate.limit is not None and estimate.edge is None)


def near_limit(likelihood: Likelihood, estimate: Estimate) -> Floats:
    """Finite coefficients whose log-likelihood is that of the fit, but for rounding."""
    coefficients = estimate.coefficients
    if estimate.limit is None:
        return coefficients
    mean, heading = likelihood.predictors[0], estimate.limit.heading
    step = heading / np.abs(mean.columns.combine(heading[: len(mean.names)])).max()
    solver, y = likelihood.solver(), likelihood.response.y
    if likelihood.link.power:  # The predictor then has units.
        step *= np.abs(mean.linear(coefficients[: len(mean.names)])).max() or 1
    # Any farther, and rounding would spoil the predictors of the rows that stay.
    for length in 2.0 ** np.arange(-8, 35):
        coefficients = estimate.coefficients + length * step
        loglik = solver.derivatives(y, likelihood.point(coefficients), None, None)[0]
        if loglik >= estimate.loglik - 1e-11 * (1 + abs(estimate.loglik)):
            break
    return coefficients


def root_at_limit(likelihood: Likelihood, estimate: Estimate) -> Floats:
    """A root of the covariance of whatever a fit at a limit determines.

    The information is inverted across the directions in which the likelihood is flat.
    """
    assert estimate.limit is not None
    point = likelihood.point(near_limit(likelihood, estimate))
    flat = likelihood.point(estimate.limit.free)
    across = np.linalg.qr(flat, mode="complete")[0][:, flat.shape[1] :]
    factors = cholesky(across.T @ likelihood.derivatives(point)[2] @ across)
    if factors is None or not estimate.converged:
        return np.full(likelihood.to_params.shape, np.nan)
    return likelihood.to_params @ across @ factors[1].T


def maximise_censored(likelihood: MeanLikelihood) -> Estimate:
    first, found = likelihood.ordinary_peak(), None
    if first is not None and first.is_firm:
        found = likelihood.maximise(first)
        if found.loglik == first.loglik and not _nears_edge(likelihood, first.point):
            return found
    mean, (low, high), link = likelihood.predictors[0], likelihood.response.bounds, likelihood.link
    lower, higher = (low == 0, high == np.inf)[:: -1 if link.power < 0 else 1]
    falls = lower & (link.power == 0)  # Under a power link, a predictor falls only as far as 0.
    found = found or _at_infinity(likelihood, higher, falls)
    found = found or likelihood.maximise(first or likelihood.first_peak())
    means = link.mean(mean.linear(found.coefficients[: len(mean.names)]))
    is_large = means > LARGE * likelihood.response.y.max()
    if likelihood.allows_infinite_means and link.power >= 0 and (is_large & ~higher).any():
        other = _at_infinity(likelihood, higher | is_large, falls & ~is_large)
        if other is not None and other.loglik > found.loglik - 1e-9 * likelihood.effective_nobs:
            found = other
    if likelihood.may_reach_edge:
        found = at_edge(likelihood, found, lower & (link.power != 0))
    # An exact observation keeps the spread finite, unless the spread has a submodel or some units
    # entered late.
    is_late = likelihood.response.entry is not None
    may_run_off = likelihood.has_submodel or is_late or not np.any(low == high)
    if may_run_off and not found.on_boundary and likelihood.is_running_off(found):
        return found._replace(converged=False, multimodal=False, on_boundary=True)
    return found


def _nears_edge(likelihood: MeanLikelihood, point: Floats) -> bool:
    if not likelihood.may_reach_edge:
        return False
    highest: Any = likelihood.linear(point).max()
    return not likelihood.link.mean(highest) <= LARGE * likelihood.response.y.max()


def _escape(mean: Predictor, may_rise: Any, may_fall: Any) -> Escape | None:
    """The largest set of rows that can escape while every other predictor stays fixed, or None.

    `may_rise` and `may_fall` mark the rows whose predictor may increase and decrease.
    """
    every, signs = range(len(mean.names)), 1.0 * may_rise - may_fall
    if not signs.any():
        return None
    free = independent_part(mean.take_rows(np.flatnonzero(signs == 0)), every)[1]
    if not free.size:
        return None
    rows, heading = recession(mean.columns.scaled(signs), free)
    if not rows.any():
        return None
    kept, free = independent_part(mean.take_rows(np.flatnonzero(~rows)), every)
    return Escape(rows, kept, Limit(free, heading * free.any(axis=1)))


def _at_infinity(likelihood: MeanLikelihood, may_rise: Any, may_fall: Any) -> Estimate | None:
    """The fit with the escaping rows' predictors at infinity, or None if no row escapes.

    Those rows then add 0 to the log-likelihood, and are dropped. The exception is a law that
    `allows_infinite_means`: its rows with an infinite mean still inform the spread, and stay in.
    """
    mean, response = likelihood.predictors[0], likelihood.response
    if (escape := _escape(mean, may_rise, may_fall)) is None:
        return None
    rest, stays = mean.keep(escape.kept), ~escape.rows
    if likelihood.allows_infinite_means and likelihood.link.power >= 0:
        far = likelihood.link.linearise(ENDLESS * response.y.max())
        offset = np.where(stays, 0 if rest.offset is None else rest.offset, far)
        rest = rest._replace(columns=rest.columns.scaled(1.0 * stays), offset=offset)
        stays = stays | may_rise
    # Drop any columns of the submodel that only the dropped rows could identify.
    second, p = likelihood.predictors[1], len(mean.names)
    others, rows = range(len(second.names)), np.flatnonzero(stays)
    kept, free = independent_part(second.take_rows(rows), others)
    found = Estimate(np.zeros(len(kept)), 0)
    if stays.any():
        found = likelihood.on(
            likelihood.design.replacing(rest, second.keep(kept)).take_rows(rows)
        ).maximise()
    coefficients = np.zeros(p + len(others))
    coefficients[[*escape.kept, *(p + j for j in kept)]] = found.coefficients
    limit = Limit(
        block_diagonal([escape.limit.free, free]), np.pad(escape.limit.heading, (0, len(others)))
    )
    return found._replace(
        coefficients=coefficients, multimodal=False, on_boundary=True, limit=limit
    )


def at_edge(likelihood: MeanLikelihood, found: Estimate, may_fall: Any) -> Estimate:
    """Move the rows that escape under a power link to the predictor 0, by linear programming.

    If no row escapes, the fit is still marked as on the boundary when some mean is huge or
    practically 0. Otherwise it is returned unchanged.
    """
    mean, y, link = likelihood.predictors[0], likelihood.response.y, likelihood.link
    coefficients, edge = found.coefficients.copy(), float(link.linearise(HUGE * y.max()))
    linear = mean.linear(coefficients[: len(mean.names)])
    edge = max(edge, 1e-11 * linear.max()) if link.power < 0 else edge
    if (escape := _escape(mean, False, may_fall)) is not None and np.isfinite(found.loglik):
        from scipy.optimize import linprog

        floor, free = 1e-12 * y.min() * (link.power > 0), escape.limit.free
        room, own = linear[escape.rows] - floor, mean.take_rows(np.flatnonzero(escape.rows))
        moves = own.columns.combine(free.T)
        scales, unit = np.abs(moves).max(axis=1), np.abs(room).max() or 1
        moves, limits = moves.T / scales, np.append(np.maximum(room, 0) / unit, 0 * room)
        step = linprog(moves.sum(axis=0), np.vstack([-moves, moves]), limits, bounds=(None, None))
        coefficients[: len(free)] += free @ (step.x * unit / scales) if step.success else 0
        if floor:  # Rounding may leave a mean just below 0, where the law is not defined.
            heading = escape.limit.heading
            excess = (floor - own.linear(coefficients[: len(free)])) / -own.columns.combine(heading)
            coefficients[: len(free)] -= max(excess.max(), 0) * heading
    elif not np.any(
        link.is_beyond(linear, edge)
        | (link.power > 0) & (np.abs(linear) < y.min() / HUGE) & may_fall
    ):
        return found
    return found._replace(coefficients=coefficients, multimodal=False, on_boundary=True, edge=edge)
