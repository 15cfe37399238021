"""Maximum-likelihood fits of PIG samples."""

from collections.abc import Sequence
from dataclasses import field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.parallel import block_size, run_blocks
from pigcore._common.results import Result, result
from pigcore._common.samples import Samples, pack, per_sample, read_samples, shaped
from pigcore._common.types import Batched, Floats, NanPolicy
from pigcore._common.warnings import warn_unconverged
from pigcore._kernels.pig_inference import Column, Fitter, Structure

Method = Literal["newton", "mm"]
DEFAULT_MAX_ITER = {"newton": 200, "mm": 100_000}


@result
class FitResult(Result):
    """A fitted PIG law. For a batch, each field is an array with the batch's shape in front.

    Attributes
    ----------
    theta1, theta2, eta, phi
        The estimates, in both parameterisations.
    eta_se, phi_se
        Standard errors, from the observed information. `eta_se` is 0 for a fixed mean.
    cov
        The 2 x 2 covariance of (theta1, theta2), from the observed information.
    loglik, nobs
        The maximised log-likelihood, and the observations used.
    converged, n_iter
        Whether the score vanished, and after how many steps.
    """

    theta1: Batched
    theta2: Batched
    eta: Batched
    phi: Batched
    eta_se: Batched
    phi_se: Batched
    cov: Floats = field(repr=False)
    loglik: Batched
    nobs: Batched
    converged: Batched
    n_iter: Batched


@result
class GroupFitResult(Result):
    """PIG laws fitted to several groups.

    `theta1`, `theta2`, `eta`, `phi` and `nobs` have the groups on their last axis. `loglik`,
    `converged` and `n_iter` describe the whole fit.
    """

    theta1: Floats
    theta2: Floats
    eta: Floats
    phi: Floats
    loglik: Batched
    nobs: Batched
    converged: Batched
    n_iter: Batched


class Problem:
    """A batch of samples, each of one or more groups, and the solver to fit them with."""

    def __init__(
        self, groups: Sequence[Samples], method: str, max_iter: int | None, workers: int
    ) -> None:
        check.choice(method, "method", DEFAULT_MAX_ITER)
        self.groups, self.shape, self.workers = groups, groups[0].shape, workers
        self.sizes = np.column_stack([group.sizes for group in groups])
        self.length = sum(group.values.shape[1] for group in groups)
        self.use_mm = method == "mm"
        self.max_iter = (
            DEFAULT_MAX_ITER[method] if max_iter is None else check.integer(max_iter, "max_iter")
        )
        # The cost sizes thread blocks. Newton's method makes about four passes, and MM hundreds.
        self.cost = (self.length + 32) * (200 if self.use_mm else 2)

    def fitter(self, *, resampling: bool = False) -> Fitter:
        return Fitter(self.use_mm, self.max_iter, len(self.groups), self.length * resampling)

    def solve(self, structure: Structure, eta: Floats | float = np.nan) -> Floats:
        """Fit every row. The records have shape (rows, groups, columns): see `Column`."""
        records = np.zeros((*self.sizes.shape, Column.COLUMNS))
        means = np.broadcast_to(eta, len(records))

        def task(rows: slice) -> None:
            x = pack(self.groups, rows)
            self.fitter().fit_rows(structure, x, self.sizes[rows], means[rows], records[rows])

        run_blocks(task, len(records), block_size(self.cost), self.workers)
        return records

    def warn_unless(self, converged: ArrayLike) -> None:
        if self.use_mm:
            advice = 'MM is slow for a large or tiny phi: raise max_iter, or use method="newton".'
        else:
            advice = "Raise max_iter, or look for values extremely close to 0, 1 or each other."
        warn_unconverged(converged, advice)

    def to_result(self, structure: Structure, records: Floats) -> FitResult | GroupFitResult:
        if structure in (Structure.FIXED_MEAN, Structure.POOLED):
            return self.to_pooled_result(records)
        eta, eta_c, phi = (records[..., c] for c in (Column.ETA, Column.ETA_C, Column.PHI))
        per_row = {"theta1": eta * phi, "theta2": eta_c * phi, "eta": eta, "phi": phi}
        return GroupFitResult(**self._fields(records, nobs=self.sizes, **per_row))

    def to_pooled_result(self, records: Floats) -> FitResult:
        eta, eta_c, phi, var_logit, mixed, var_log_phi = records[:, 0, : Column.LOGLIK].T
        theta1, theta2 = eta * phi, eta_c * phi
        cov = np.empty((len(records), 2, 2))
        # The logs of theta1 and theta2 have the derivatives 1 - eta and -eta by logit(eta).
        with np.errstate(invalid="ignore", over="ignore"):
            cov[:, 0, 0] = theta1**2 * (var_log_phi + eta_c * (2 * mixed + eta_c * var_logit))
            cov[:, 1, 1] = theta2**2 * (var_log_phi - eta * (2 * mixed - eta * var_logit))
            log_cov = var_log_phi + (eta_c - eta) * mixed - eta * eta_c * var_logit
            cov[:, 0, 1] = cov[:, 1, 0] = theta1 * theta2 * log_cov
            errors = {
                "eta_se": eta * eta_c * np.sqrt(var_logit),
                "phi_se": phi * np.sqrt(var_log_phi),
            }
        per_row = {"theta1": theta1, "theta2": theta2, "eta": eta, "phi": phi, "cov": cov}
        return FitResult(**self._fields(records, nobs=self.sizes.sum(axis=1), **per_row, **errors))

    def _fields(self, records: Floats, **per_row: ArrayLike) -> dict[str, Batched]:
        per_row["loglik"] = records[:, 0, Column.LOGLIK]
        per_row["converged"] = records[:, 0, Column.CONVERGED] == 1
        per_row["n_iter"] = records[:, 0, Column.N_ITER].astype(np.int64)
        return {name: shaped(value, self.shape) for name, value in per_row.items()}


def fit(
    x: ArrayLike,
    *,
    eta: ArrayLike | None = None,
    method: Method = "newton",
    max_iter: int | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> FitResult:
    """Fit a PIG law to proportions by maximum likelihood.

    Parameters
    ----------
    x : array_like
        Values strictly between 0 and 1, not all equal. More dimensions make a batch of samples.
    eta : array_like, optional
        Fix the mean at this value (one, or one for each sample), and estimate `phi` alone.
    method : {"newton", "mm"}
        Safeguarded Newton takes a handful of steps. The MM algorithm reaches the same estimates,
        but takes more steps the larger `phi` is.
    max_iter : int, optional
        By default 200 for Newton and 100,000 for MM. A fit that runs out of steps has
        ``converged=False`` and gives a `ConvergenceWarning`.
    axis : int or None
        The axis that each sample lies along; None makes one sample of everything.
    nan_policy : {"raise", "omit"}
        What to do with NaN, null and masked entries.
    workers : int
        Threads to share a batch between, or -1 for all cores.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> found = fit([0.21, 0.34, 0.28, 0.45, 0.19, 0.30])
    >>> round(found.eta, 3), found.converged
    (0.295, True)
    """
    samples = read_samples(x, "x", check.PROPORTIONS, axis=axis, nan_policy=nan_policy)
    problem = Problem([samples], method, max_iter, workers)
    if eta is None:
        records = problem.solve(Structure.POOLED)
    else:
        means = per_sample(check.probability(eta, "eta"), samples.shape, "eta")
        records = problem.solve(Structure.FIXED_MEAN, means)
    found = problem.to_pooled_result(records)
    problem.warn_unless(found.converged)
    return found
