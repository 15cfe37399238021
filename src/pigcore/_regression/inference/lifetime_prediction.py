"""A fitted regression of lifetimes at some rows, and its intervals for quantiles and survival."""

import copy
from typing import Any, NamedTuple, Self

import numpy as np

from pigcore._common.types import Floats, Ints
from pigcore._common.warnings import DataWarning, warn
from pigcore._kernels.regression.elementary import exp
from pigcore._kernels.regression.lifetime_rows import row_bounds
from pigcore._regression.design.design import Design, Linear, Response
from pigcore._regression.fitting.censored_law import CensoredLaw
from pigcore._regression.fitting.censoring import near_limit
from pigcore._regression.inference.prediction import Prediction

#: The new rows' columns are written out in blocks of about this many values.
BLOCK_SIZE = 2**20


class Ends(NamedTuple):
    """The two ends for each row, and the `doubts` about them, as the bits of `DOUBTS`."""

    low: Floats
    high: Floats
    doubts: Any = 0


class LifetimePrediction(Prediction):
    law: CensoredLaw

    def take_rows(self, places: Ints) -> Self:
        other, weights = copy.copy(self), self.rows.response.variance_weights
        response = Response(
            "y", None, variance_weights=None if weights is None else weights[places]
        )
        other.rows = Design(
            response, {k: p.take_rows(places) for k, p in self.rows.predictors.items()}
        )
        other.linear = {name: values[places] for name, values in self.linear.items()}
        return other

    def error(self, cov_root: Floats, slopes: Linear | None = None) -> Floats:
        """As for any law, but NaN at a row whose mean has run off with the fit."""
        errors = super().error(cov_root, slopes)
        if self.estimate.limit is not None:
            is_lost = (self.law.heading(self.rows, self.estimate) != 0) & ~np.isnan(
                self.linear["mean"]
            )
            if is_lost.any():
                errors[is_lost] = np.nan
                warn(
                    f"The fitted mean is infinite or 0 in {is_lost.sum()} of {len(errors)} rows, "
                    "where Wald's interval is NaN. For a bound there, pass "
                    'method="profile" to quantile_interval or survival_interval.',
                    DataWarning,
                )
        return errors

    def wald_quantile(
        self, quantiles: Floats, p: Floats, cov_root: Floats, roots: tuple[float, float]
    ) -> Ends:
        """Wald's ends on the scale of log time."""
        with np.errstate(all="ignore"):
            slopes = self.law.quantile_slopes(self.linear, self.rows.response, p)
            errors = self.error(cov_root, slopes)
            return Ends(quantiles * exp(roots[0] * errors), quantiles * exp(roots[1] * errors))

    def wald_survival(self, t: Floats, cov_root: Floats, roots: tuple[float, float]) -> Ends:
        """Wald's ends on the scale of the law's standard deviate."""
        with np.errstate(all="ignore"):
            deviates, slopes = self.law.deviates(self.linear, self.rows.response, t)
            errors = self.error(cov_root, slopes)
            is_certain = np.isinf(deviates) & np.isfinite(self.linear["mean"])
            low, high = (np.where(is_certain, deviates, deviates - root * errors) for root in roots)
        return Ends(self.law.standard_survival(low), self.law.standard_survival(high))

    def profile(
        self,
        is_quantile: bool,
        targets: Floats,
        estimates: Floats,
        roots: tuple[float, float],
        is_modified: bool,
    ) -> Ends:
        """The profile's ends. `targets` holds each row's probability or time."""
        (likelihood,), estimate = self.estimation.likelihoods, self.estimate
        peak = near_limit(likelihood, estimate)
        guesses = estimates
        if is_quantile and estimate.limit is not None:
            parameters = self.law.parameters(self.rows.linear(peak), self.rows.response)
            guesses = self.law.functions.ppf(targets, *parameters)
        weights, offsets = self.rows.response.variance_weights, self.rows.mean.offset
        if (known := self.rows.predictors[likelihood.names[1]].offset) is not None:
            weights = exp(known) * (1 if weights is None else weights)  # This is a known IG lam.
        each_row = {
            "offsets": np.zeros(len(targets)) if offsets is None else offsets,
            "variance_weights": np.ones(len(targets)) if weights is None else weights,
            "targets": targets,
            "guesses": guesses,
        }
        found = np.column_stack([estimates, estimates, estimates, np.zeros(len(targets))])
        rows = np.flatnonzero(~np.isnan(estimates) & (targets > 0) & (targets < np.inf))
        solver, step = likelihood.solver(), max(BLOCK_SIZE // likelihood.size, 1)
        second_start = likelihood.start_on_other_ridge(estimate)
        for start in range(0, len(rows), step):
            block = rows[start : start + step]
            found[block] = row_bounds(
                solver,
                likelihood.response.y,
                likelihood.point(peak),
                second_start=second_start,
                is_interior=not estimate.on_boundary,
                failures=likelihood.response.failures,
                columns=self._stored_columns(block),
                is_quantile=is_quantile,
                roots=roots,
                is_modified=is_modified,
                **{name: values[block] for name, values in each_row.items()},
            )
        _, low, high, doubts = found.T
        return Ends(low, high, doubts.astype(int))

    def _stored_columns(self, rows: Ints) -> Floats:
        """Some rows in the coordinates of the solver's stored columns."""
        (likelihood,) = self.estimation.likelihoods
        parts = [
            self.rows.predictors[name]
            .columns.take_rows(rows)
            .combine(basis.from_stored(np.eye(basis.columns.width)).T)
            for name, basis in zip(likelihood.names, likelihood.bases, strict=True)
        ]
        return np.ascontiguousarray(np.vstack(parts).T)
