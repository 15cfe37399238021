"""Fitting many responses on one design.

They take the path of the bootstraps, a block at a time. A response whose fit is in any doubt, as
near a limit, is then fitted alone, so that its result is always that of a lone fit.
"""

from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import as_floats, is_pandas
from pigcore._common.input.labels import align_rows
from pigcore._common.output.results import RefitResults, make_result, unwrap_scalar
from pigcore._common.threads import block_size, run_blocks
from pigcore._common.types import Floats
from pigcore._common.warnings import silenced, warn_unconverged
from pigcore._kernels.runtime.samples import all_between
from pigcore._regression.design.design import Design
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import Refits


def _read_responses(Y: Any, design: Design) -> tuple[Floats, Any]:
    """The responses with their rows in the design's order, and the labels of the responses."""
    n, labels = len(design.response.y), None
    if is_pandas(Y) and Y.shape[-1] == n:
        labels = Y.index if Y.ndim == 2 else None
        Y = align_rows({"Y": Y.T}, design.labels, "the data")["Y"].T
    values = as_floats(Y, "Y")
    if values.ndim not in (1, 2) or values.shape[-1] != n:
        advice = "Transpose it." if values.shape[:1] == (n,) else "See `rows_used` of the model."
        raise ValueError(
            f"Y must have shape ({n},) or (size, {n}), with a value for each row used, but it has "
            f"shape {values.shape}. {advice}"
        )
    return values, labels


def _with_response(design: Design, y: Floats) -> Design:
    """A simulated response is complete, whatever the data were."""
    return design._replace(response=design.response._replace(y=y, bounds=None, entry=None))


def _complete(estimation: Estimation) -> Estimation:
    design = estimation.design
    if design.response.bounds is None:
        return estimation
    return estimation.on(_with_response(design, design.response.y))


class Refitter:
    """Fills the rows of `params`, `bse` and `llf` for the responses that can be fitted."""

    def __init__(self, results: Any, responses: Floats, is_valid: Any) -> None:
        self.results, self.responses, self.is_valid = results, responses, is_valid
        self.estimation, self.options = _complete(results._estimation), results._fit_options()
        self.linear = results._estimation.linear(results._estimate)
        self.params, self.bse = np.full((2, len(responses), len(results.param_names)), np.nan)
        self.llf = np.full(len(responses), np.nan)
        #: Other estimators and the sandwiches have no batched form.
        self.in_blocks = results._is_mle and results.cov_type == "nonrobust"

    def __call__(self, block: slice) -> None:
        rows = np.arange(block.start, block.stop)[self.is_valid[block]]
        if self.in_blocks and len(rows):
            whole = len(rows) == block.stop - block.start
            y = np.ascontiguousarray(self.responses[block if whole else rows])
            with np.errstate(all="ignore"):
                fits: Refits = self.estimation.refit(y, self.linear)
                errors, llf = self.results._refit_errors(self.estimation, y, fits)
            count = self.params.shape[1]
            is_sure = fits.converged & np.isfinite(errors.sum(axis=1) + llf)
            sure = rows[is_sure]
            self.params[sure], self.llf[sure] = fits.coefficients[is_sure, :count], llf[is_sure]
            self.bse[sure], rows = errors[is_sure, :count], rows[~is_sure]
        for row in rows.tolist():
            self.fit_alone(row)

    def fit_alone(self, row: int) -> None:
        model, names = self.results.model, self.results.param_names
        design = _with_response(model._estimation.design, self.responses[row].copy())
        try:
            with silenced():
                found = model._on(design).fit(**self.options)
        except ValueError:  # Its likelihood has no maximum, as for a constant response.
            return
        if found.converged:
            # An inflated fit has no coefficients for an end that its response never takes.
            places = [names.index(name) for name in found.param_names]
            self.params[row, places], self.bse[row, places] = found._params, found._errors
            self.llf[row] = found.llf


def refit(results: Any, Y: Any, errors: str, workers: int) -> RefitResults:
    check.choice(errors, "errors", ("raise", "coerce"))
    design, domain = results._estimation.design, results._estimation.law.layout.domain
    values, labels = _read_responses(Y, design)
    responses = values.reshape(-1, values.shape[-1])
    is_valid = np.ones(len(responses), bool)
    if not all_between(values, domain.low, domain.high):
        if errors == "raise":
            if (is_missing := np.isnan(values)).any():
                check.refuse(values, is_missing, "Y", "free of NaN", 'Pass errors="coerce".')
            domain.check(values, "Y")
        is_valid = ((responses > domain.low) & (responses < domain.high)).all(axis=1)
    check.require_memory(2 * len(responses) * len(results.param_names), "Y")
    fits = Refitter(results, responses, is_valid)
    run_blocks(fits, len(responses), block_size(fits.estimation.cost // 16), workers)
    converged = ~np.isnan(fits.params).all(axis=1)
    warn_unconverged(converged, "Fit such a response alone to learn why.", ~is_valid)
    fields = {"params": fits.params, "bse": fits.bse, "llf": fits.llf, "converged": converged}
    if values.ndim == 1:
        fields = {name: unwrap_scalar(array[0]) for name, array in fields.items()}
    axes = () if values.ndim == 1 else ((labels, "response"),)
    return make_result(RefitResults, axes, param_names=results.param_names, **fields)
