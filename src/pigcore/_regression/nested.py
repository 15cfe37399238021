"""Comparing a fit with the models nested in it, and refitting responses simulated from it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pigcore import _validation as check
from pigcore._kernels.regression import Record, draw_rows
from pigcore._parallel import thread_count
from pigcore._regression.basis import Basis
from pigcore._regression.design import Design
from pigcore._regression.family import Estimate, Starts
from pigcore._regression.matrices import Matrix, ones
from pigcore._regression.problem import Problem
from pigcore._resampling import bootstrap_pvalues
from pigcore._results import SignificanceResult, result
from pigcore._sampling import draw_key
from pigcore._types import Floats, Key, Seed
from pigcore._warnings import warn, warn_failed_resamples, warn_unconverged

PRECISION = "precision"
#: In a boundary fit, a predictor below this share of the largest is 0 but for rounding.
BOUNDARY_SHARE = 1e-11


@result
class NestedModelResult(SignificanceResult):
    """A likelihood-ratio test that some coefficients of a regression are 0.

    Attributes
    ----------
    statistic, df, pvalue
        Twice the gain in log-likelihood, the coefficients it took, and the p-value.
    llf, llnull
        The maximised log-likelihoods with and without those coefficients.
    converged
        Whether both fits did. If not, `statistic` and `pvalue` are NaN.
    n_resamples, n_failed
        For a bootstrap p-value, the replicates drawn and those whose refit failed; else None.
    """

    llf: float
    llnull: float
    converged: bool
    n_resamples: int | None
    n_failed: int | None


def precision_names(design: Design, labels: Sequence[str]) -> tuple[str, ...]:
    if not design.has_precision_model:
        return (PRECISION,)
    return tuple(f"{PRECISION}-{label}" for label in labels)


def find_columns(design: Design, names: Sequence[str], terms: Any) -> list[int]:
    """The places among `names`, those of the parameters, of some terms, names or positions."""
    mean, precision = design.mean, design.precision
    owners = (
        *(mean.terms or mean.names),
        *precision_names(design, precision.terms or precision.names),
    )
    owners = owners[: len(names)]
    found: set[int] = set()
    for term in [terms] if isinstance(terms, str) or not np.iterable(terms) else terms:
        if not isinstance(term, str):
            found.add(
                check.integer(term, "terms", least=-len(names), most=len(names) - 1) % len(names)
            )
            continue
        places = [j for j, name in enumerate(names) if name == term]
        places = places or [j for j, owner in enumerate(owners) if _key(owner) == _key(term)]
        if not places:
            known = dict.fromkeys(label for label in (*owners, *names) if label != "1")
            raise ValueError(
                f"terms must name terms or coefficients of the model, but {term!r} is neither. "
                f"Choose among {', '.join(map(repr, known)):.600}."
            )
        found.update(places)
    if not found:
        raise ValueError("terms must name at least one term or coefficient, but it is empty.")
    return sorted(found)


def _key(term: str) -> tuple[bool, frozenset[str]]:
    """Spaces, quoting and the order of an interaction's factors do not matter."""
    bare = term.removeprefix(f"{PRECISION}-")
    plain = bare.replace(" ", "").replace("`", "").replace('"', "'")
    return bare != term, frozenset(plain.split(":"))


def without_columns(design: Design, columns: Sequence[int]) -> Design:
    precision = design.precision.without([j - len(design.mean) for j in columns])
    return replace(design, mean=design.mean.without(columns), precision=precision)


def intercept_only(problem: Problem) -> Design:
    """Each submodel keeps a constant if its columns span one, as a full set of dummies does."""

    def constant(matrix: Matrix, basis: Basis) -> Matrix:
        return ones(matrix.n_rows) if basis.spans_constant() else matrix.without(range(len(matrix)))

    design = problem.design
    mean = constant(design.mean, problem.mean)
    return replace(design, mean=mean, precision=constant(design.precision, problem.precision))


def as_observations(problem: Problem) -> Problem:
    """The same problem with a row for each observation, as simulation needs."""
    if problem.family.frequency_weights and problem.design.weights is not None:
        return problem.on(problem.design.expanded())
    return problem


def predictors(design: Design, estimate: Estimate) -> tuple[Floats, Floats]:
    """Those of the fitted rows, with the ones on the boundary at exactly 0."""
    linear, tau = design.predictors(estimate.coefficients)
    if estimate.on_boundary:
        linear[linear < BOUNDARY_SHARE * linear.max()] = 0
    return linear, tau


class Simulator:
    """Draws responses from a fit. Each has its own stream, so the order of the work is free."""

    def __init__(self, problem: Problem, estimate: Estimate, key: Key) -> None:
        self.key, self.is_ig = key, problem.family.name == "IG"
        self.linear, tau = predictors(problem.design, estimate)
        self.law = problem.family.parameters(self.linear, tau, problem.design.weights)

    def draw(self, start: int, out: Floats) -> Floats:
        draw_rows(self.is_ig, self.key, start, *self.law, out)
        return out

    def starts(self, problem: Problem) -> Starts:
        """For refitting the draws: the true means, then the places the data's own fit began."""
        points = np.vstack([problem.project(self.linear), problem.starts.points])
        return replace(problem.starts, points=points)


def likelihood_ratio(
    full: Problem, fit: Estimate, null: Problem, n_resamples: int | None, rng: Seed, workers: int
) -> NestedModelResult:
    count = None if n_resamples is None else check.resamples(n_resamples)
    threads = thread_count(workers)
    restricted = null.family.maximise(null)
    gain = fit.loglik - restricted.loglik
    # A null fit that is plainly the better one shows that the full fit is only a local maximum.
    converged = fit.converged and restricted.converged and gain > -1e-6 * full.nobs
    warn_unconverged(converged, "A test needs both models to reach their maxima.")
    statistic = 2 * max(gain, 0.0) if converged else np.nan
    df = len(full.columns) - len(null.columns)

    pvalue, n_failed = np.nan, None
    if converged and count is not None:
        pvalue, n_failed = _bootstrap(full, null, restricted, statistic, count, rng, threads)
    elif fit.on_boundary:
        warn("The chi-square law does not hold for a fit on the boundary: pass n_resamples.")
    else:
        from scipy.special import chdtrc

        pvalue = float(chdtrc(df, statistic))
    return NestedModelResult(
        statistic, df, pvalue, fit.loglik, restricted.loglik, converged, count, n_failed
    )


def _bootstrap(
    full: Problem,
    null: Problem,
    truth: Estimate,
    statistic: float,
    count: int,
    rng: Seed,
    workers: int,
) -> tuple[float, int]:
    full, null = as_observations(full), as_observations(null)
    simulator = Simulator(null, truth, draw_key(rng))
    pairs = [(problem, simulator.starts(problem)) for problem in (full, null)]

    def draw(start: int, out: Floats) -> None:
        responses = simulator.draw(start, np.empty((len(out), len(null.design.y))))
        free, held = (problem.fit_rows(responses, starts) for problem, starts in pairs)
        converged = free[:, Record.CONVERGED] * held[:, Record.CONVERGED] == 1
        gain = np.maximum(free[:, Record.LOGLIK] - held[:, Record.LOGLIK], 0)
        out[:] = np.where(converged, 2 * gain, np.nan)

    pvalue, failed = bootstrap_pvalues(
        draw, np.array([statistic]), count, cost=full.cost // 4, workers=workers
    )
    warn_failed_resamples(failed, count)
    return float(pvalue[0]), int(failed[0])
