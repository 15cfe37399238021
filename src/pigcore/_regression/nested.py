"""Comparing a fit with the models nested in it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference import special
from pigcore._common.inference.resampling import Draw, bootstrap_pvalues, replicates
from pigcore._common.output.results import NestedModelResult
from pigcore._common.threads import thread_count
from pigcore._common.types import Floats, Seed
from pigcore._common.warnings import warn, warn_unconverged
from pigcore._kernels.distributions.significance import likelihood_ratio
from pigcore._regression.design import ENDS, Design
from pigcore._regression.family import Estimate
from pigcore._regression.matrices import ones
from pigcore._regression.problem import Problem
from pigcore._regression.simulation import Simulator, as_observations


def parameter_names(design: Design, *, as_terms: bool = False) -> tuple[str, ...]:
    """The name of each coefficient, or of the formula's term that it belongs to."""
    found: list[str] = []
    for submodel, matrix in design.submodels.items():
        names = (as_terms and matrix.terms) or matrix.names
        if submodel == "mean":
            found += names
        else:
            found += [
                f"{submodel}-{n}" if design.is_modelled(submodel) else submodel for n in names
            ]
    return tuple(found)


def find_columns(design: Design, names: Sequence[str], terms: Any) -> list[int]:
    """The places among `names`, those of the parameters, of some terms, names or positions."""
    owners = parameter_names(design, as_terms=True)[: len(names)]
    found: set[int] = set()
    for term in [terms] if isinstance(terms, str) or not np.iterable(terms) else terms:
        if not isinstance(term, str):
            found.add(
                check.integer(term, "terms", least=-len(names), most=len(names) - 1) % len(names)
            )
            continue
        places = [j for j, name in enumerate(names) if name == term]
        places = places or [j for j, owner in enumerate(owners) if _keys(owner) <= _keys(term)]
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


def _keys(term: str) -> set[tuple[str, frozenset[str]]]:
    """Spaces, quoting and the order of an interaction's factors do not matter."""
    submodel, _, bare = term.partition("-")
    if submodel not in ("precision", "inflation", *ENDS):
        submodel, bare = "mean", term
    plain = bare.replace(" ", "").replace("`", "").replace('"', "'").replace("^", "**")
    submodels = ENDS if submodel == "inflation" else [submodel]
    return {(name, frozenset(plain.split(":"))) for name in submodels}


def without_columns(design: Design, columns: Sequence[int]) -> Design:
    parts: dict[str, Any] = {
        name: matrix.without([j - design.places[name].start for j in columns])
        for name, matrix in design.submodels.items()
    }
    return replace(design, **parts)


def intercept_only(problem: Problem) -> Design:
    """Each submodel keeps a constant if its columns span one, as a full set of dummies does."""
    parts: dict[str, Any] = {
        name: ones(matrix.n_rows)
        if problem.bases[name].spans_constant()
        else matrix.without(range(len(matrix)))
        for name, matrix in problem.design.submodels.items()
    }
    return replace(problem.design, **parts)


def likelihood_ratio_test(
    full: Problem,
    fit: Estimate,
    null: Problem,
    n_resamples: int | None,
    rng: Seed,
    workers: int,
    progress: bool | None = False,
) -> NestedModelResult:
    count = None if n_resamples is None else check.resamples(n_resamples)
    threads = thread_count(workers)
    restricted = null.family.maximise(null)
    both_converged = fit.converged and restricted.converged
    ratio = likelihood_ratio(fit.loglik, restricted.loglik, both_converged, full.nobs)
    statistic, converged = ratio.statistic, ratio.converged
    df = full.size - null.size
    warn_unconverged(converged, "A test needs both models to reach their maxima.")

    pvalue, n_failed = math.nan, None
    if count is not None:
        full = as_observations(full)
        draw = _null_statistics(full, as_observations(null), restricted, rng) if converged else None
        pvalue, n_failed = bootstrap_pvalues(
            draw, statistic, count, cost=full.cost // 4, workers=threads, progress=progress
        )
    elif fit.on_boundary:
        warn("The chi-square law does not hold for a fit on the boundary: pass n_resamples.")
    else:
        pvalue = special.chdtrc(df, statistic)
    return NestedModelResult(
        statistic, df, pvalue, fit.loglik, restricted.loglik, converged, count, n_failed
    )


def null_mean(full: Problem, null: Problem, coefficients: Floats, count: int = 2000) -> float:
    """The likelihood ratio's mean when the null model has these coefficients, to about 3%.

    The draws are always the same ones.
    """
    draw = _null_statistics(full, null, Estimate(coefficients, math.nan), 0)
    ((_, values),) = replicates(draw, 1, count, cost=full.cost // 4, workers=1)
    values = values[~np.isnan(values)]
    return float(np.maximum(values, 0).mean()) if len(values) else math.nan


def _null_statistics(full: Problem, null: Problem, truth: Estimate, rng: Seed) -> Draw:
    simulator = Simulator(null, truth, rng)

    def draw(start: int, out: Floats) -> None:
        responses = simulator.draw(start, np.empty((len(out), len(null.design.y))))
        free, restricted = (simulator.refit(problem, responses) for problem in (full, null))
        converged = free.converged & restricted.converged
        out[:] = np.where(converged, 2 * (free.loglik - restricted.loglik), np.nan)

    return draw
