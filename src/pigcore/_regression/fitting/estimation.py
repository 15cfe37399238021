"""A law and a design, ready to fit by some method."""

import copy
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from pigcore._common import validation as check
from pigcore._common.types import Floats, Key
from pigcore._regression.design.algebra import block_diagonal
from pigcore._regression.design.design import Design, Linear
from pigcore._regression.fitting.censoring import maximise_censored, near_limit, root_at_limit
from pigcore._regression.fitting.law import LawArguments, ResponseLaw
from pigcore._regression.fitting.likelihood import DEFAULT_MAX_ITER, Estimate, Likelihood, Refits
from pigcore._regression.fitting.limits import Limit

#: ``sampler(key, start, out)`` fills the rows of `out` with the responses numbered from `start`.
Sampler: TypeAlias = Callable[[Key, int, Floats], None]


class Estimation:
    """Fits each factor of a law's likelihood separately."""

    method, max_iter = Likelihood.method, Likelihood.max_iter

    def __init__(self, law: ResponseLaw, design: Design) -> None:
        self.law, self.design, self.nobs = law, design, design.response.nobs
        n, count = len(design.response.y), 0
        for predictor in design.predictors.values():
            count += len(predictor.names)
        if min(n, self.nobs) < max(count, 2):
            found = f"there {'is' if n == 1 else 'are'} {n}"
            raise ValueError(
                f"The model has {count} parameters, so it needs at least {max(count, 2)} rows, but "
                f"{found if n <= self.nobs else f'the frequency weights add up to {self.nobs:g}'}. "
                "Supply more data, or drop some columns."
            )
        self.likelihoods: list[Any] = law.likelihoods(design)

    @property
    def size(self) -> int:
        """The number of free coefficients."""
        return sum(likelihood.size for likelihood in self.likelihoods)

    def using(self, method: str, max_iter: int | None) -> "Estimation":
        """This estimation with another method and iteration limit.

        Both apply to the first likelihood only. Any others are concave, and keep Newton's method.
        """
        limit = (
            DEFAULT_MAX_ITER[method] if max_iter is None else check.integer(max_iter, "max_iter")
        )
        if (method, limit) == (self.method, self.max_iter):
            return self
        other, first = copy.copy(self), copy.copy(self.likelihoods[0])
        other.method, other.max_iter = first.method, first.max_iter = method, limit
        other.likelihoods = [first, *self.likelihoods[1:]]
        return other

    def on(self, design: Design) -> "Estimation":
        """The same law and method, for other columns or rows."""
        return Estimation(self.law, design).using(self.method, self.max_iter)

    def as_observations(self) -> "Estimation":
        """This estimation with each row repeated by its frequency, as simulation needs."""
        return self if self.design.response.frequencies is None else self.on(self.design.expanded())

    @property
    def cost(self) -> int:
        return len(self.likelihoods) * self.likelihoods[0].cost

    def _each(self, coefficients: Floats) -> Any:
        """Each likelihood with its own coefficients."""
        stop = 0
        for likelihood in self.likelihoods:
            start, stop = stop, stop + len(likelihood.to_params)
            yield likelihood, coefficients[..., start:stop]

    def maximise(self) -> Estimate:
        if self.design.response.bounds is not None:
            return maximise_censored(self.likelihoods[0])
        return joined([likelihood.maximise() for likelihood in self.likelihoods])

    def refit(self, responses: Floats, linear: Linear) -> Refits:
        """Fit responses that were drawn at the predictors `linear`."""
        each = [likelihood.refit(responses, linear) for likelihood in self.likelihoods]
        coefficients, loglik, converged = zip(*each, strict=True)
        return Refits(np.hstack(coefficients), np.sum(loglik, axis=0), np.all(converged, axis=0))

    def sampler(self, estimate: Estimate, parameters: LawArguments) -> Sampler:
        """What draws responses from a fit, whose rows have the laws with these `parameters`."""
        return lambda key, start, out: self.law.draw(key, start, parameters, out)

    def standard_errors(self, responses: Floats, coefficients: Floats) -> Floats:
        """Each refit's standard errors, from the observed information, or NaN if in doubt."""
        each = self._each(coefficients)
        return np.hstack([part.standard_errors(responses, own) for part, own in each])

    def _is_censored_at_limit(self, estimate: Estimate) -> bool:
        return estimate.limit is not None and self.design.response.bounds is not None

    def covariance_root(self, estimate: Estimate, factor: float = 1.0) -> Floats:
        """`factor` times a matrix R, where ``R @ R.T`` is the inverse observed information."""
        if self._is_censored_at_limit(estimate):
            return factor * root_at_limit(self.likelihoods[0], estimate)
        each = self._each(estimate.coefficients)
        root = block_diagonal([part.covariance_root(own) for part, own in each])
        return root if factor == 1 else factor * root

    def row_scores(self, estimate: Estimate) -> Linear:
        """The derivative of each row's log-likelihood, times its frequency, by each predictor."""
        found: Linear = {}
        coefficients = estimate.coefficients
        if self._is_censored_at_limit(estimate):
            coefficients = near_limit(self.likelihoods[0], estimate)
        for likelihood, own in self._each(coefficients):
            scores = self.spread(likelihood, likelihood.row_scores(own))
            found.update(zip(likelihood.names, scores, strict=True))
        return found

    def spread(self, likelihood: Likelihood, values: Floats) -> Floats:
        """Expand values for a likelihood's own rows to all the rows, with 0 in the others."""
        if likelihood.rows is None:
            return values
        whole = np.zeros((*values.shape[:-1], len(self.design.response.y)))
        whole[..., likelihood.rows] = values
        return whole

    def linear(self, estimate: Estimate, rows: Design | None = None) -> Linear:
        """The linear predictors at `rows`, by default those of the fit."""
        rows, places = rows or self.design, self.design.places
        linear = {k: p.linear(estimate.coefficients[places[k]]) for k, p in rows.predictors.items()}
        return self.law.at_limit(linear, rows, estimate) if estimate.on_boundary else linear

    def mean_linear(self, estimate: Estimate) -> Floats:
        """The mean's predictor alone, at the rows of the fit."""
        if estimate.on_boundary:
            return self.linear(estimate)["mean"]
        mean = self.design.mean
        return mean.linear(estimate.coefficients[: len(mean.names)])

    def determined(self, estimate: Estimate, rows: Design | None = None) -> tuple[Linear, Any]:
        """The linear predictors, NaN where they are not identified, and a mask of those rows."""
        linear, is_open = self.linear(estimate, rows), np.False_
        if estimate.limit is not None:
            fitted = self.design, self.linear(estimate)
            marks = self.law.undetermined(linear, rows or self.design, fitted, estimate)
            for name, own in marks.items():
                linear[name][own], is_open = np.nan, is_open | own
        return linear, is_open


def joined(parts: list[Estimate]) -> Estimate:
    """The fit of a product of likelihoods, from the fits of each."""
    if len(parts) == 1:
        return parts[0]
    limits = [
        p.limit or Limit(np.empty((len(p.coefficients), 0)), 0 * p.coefficients) for p in parts
    ]
    free, headings = zip(*limits, strict=True)
    return Estimate(
        np.concatenate([part.coefficients for part in parts]),
        sum(part.loglik for part in parts),
        all(part.converged for part in parts),
        max(part.n_iter for part in parts),
        any(part.multimodal for part in parts),
        any(part.on_boundary for part in parts),
        Limit(block_diagonal(free), np.concatenate(headings))
        if any(f.size for f in free)
        else None,
    )
