"""Comparing a fit with the models nested in it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference import special
from pigcore._common.inference.resampling import Draw, bootstrap_pvalues, replicates
from pigcore._common.output.results import NestedModelResult, unwrap_scalar
from pigcore._common.threads import thread_count
from pigcore._common.types import Floats, Seed
from pigcore._common.warnings import warn, warn_unconverged
from pigcore._kernels.distributions.significance import likelihood_ratio
from pigcore._regression.design.basis import orthogonalise
from pigcore._regression.design.design import Design
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import Estimate
from pigcore._regression.fitting.simulation import Simulator


def find_columns(design: Design, names: Sequence[str], terms: Any) -> list[int]:
    """The indices of the coefficients that `terms` selects, by term, name or position."""
    owners, count = design.parameter_names(as_terms=True)[: len(names)], len(names)
    keys = {owner: _keys(design, owner) for owner in set(owners)}
    found: list[int] = []
    for term in [terms] if isinstance(terms, str) or not np.iterable(terms) else terms:
        if hasattr(term, "param_names") or hasattr(term, "from_formula"):
            raise TypeError(_instead_of_a_fit(names, term))
        if not isinstance(term, str):
            found.append(check.integer(term, "terms", least=-count, most=count - 1) % count)
            continue
        places, wanted = [j for j, name in enumerate(names) if name == term], _keys(design, term)
        found += places or (
            places := [j for j, owner in enumerate(owners) if keys[owner] <= wanted]
        )
        if not places:
            known = dict.fromkeys(label for label in (*owners, *names) if label != "1")
            raise ValueError(
                f"terms must name terms or coefficients of the model, but {term!r} is neither. "
                f"Choose among {', '.join(map(repr, known)):.600}."
            )
    if not found:
        raise ValueError("terms must name at least one term or coefficient, but it is empty.")
    return list(dict.fromkeys(found))


def _instead_of_a_fit(names: Sequence[str], other: Any) -> str:
    theirs = getattr(other, "param_names", names)
    dropped = [name for name in names if name not in theirs]
    added = [name for name in theirs if name not in names]
    if added and not dropped:
        example = f"Call it on the larger fit, with {added!r:.300}"
    else:
        example = f"Pass {dropped!r:.300}" if dropped else "Pass the terms to drop"
    return (
        f"terms must name the coefficients to test, but it is a {type(other).__name__}. {example}: "
        "the test fits the smaller model itself. To compare models that are not nested, use `aic`."
    )


def _keys(design: Design, term: str) -> set[tuple[str, frozenset[str]]]:
    """Keys by which to match a term: a predictor's name, and the set of the term's factors.

    Spaces, quoting and the order of an interaction's factors do not matter.
    """
    prefix, _, bare = term.partition("-")
    others = list(design.predictors.values())[1:]
    owners = [p.name for p in others if p.argument and prefix in (p.name, p.argument)]
    plain = (bare if owners else term).replace(" ", "").replace("`", "").replace('"', "'")
    return {(name, frozenset(plain.replace("^", "**").split(":"))) for name in owners or ["mean"]}


def without_columns(design: Design, columns: Sequence[int]) -> Design:
    places = design.places.items()
    return design.replacing(
        *(design.predictors[k].without(j - at.start for j in columns) for k, at in places)
    )


def intercept_only(design: Design) -> Design:
    """The null design, in which each predictor has an intercept or no column at all.

    A predictor gets the intercept if its columns span a constant, as a full set of dummies does.
    """
    n = len(design.response.y)
    return design.replacing(
        *(
            p.intercept(n)
            if p.columns.constant is not None or orthogonalise(p).spans_constant()
            else p.keep([])
            for p in design.predictors.values()
        )
    )


def likelihood_ratio_test(
    full: Estimation,
    fit: Estimate,
    null: Estimation,
    n_resamples: int | None,
    rng: Seed,
    workers: int,
    progress: bool | None = False,
) -> NestedModelResult:
    count = None if n_resamples is None else check.resamples(n_resamples)
    threads = thread_count(workers)
    restricted = null.maximise()
    both_converged = fit.converged and restricted.converged
    ratio = likelihood_ratio(fit.loglik, restricted.loglik, both_converged, full.nobs)
    statistic, converged = ratio.statistic, ratio.converged
    df = full.size - null.size
    warn_unconverged(converged, "A test needs both models to reach their maxima.")

    pvalue, n_failed = math.nan, None
    if count is not None:
        full = full.as_observations()
        draw = (
            _null_statistics(full, null.as_observations(), restricted, rng) if converged else None
        )
        pvalue, n_failed = bootstrap_pvalues(
            draw, statistic, count, cost=full.cost // 4, workers=threads, progress=progress
        )
    elif fit.edge is not None and full.design.response.bounds is None:
        warn("The chi-square law does not hold for a fit on the boundary: pass n_resamples.")
    else:
        pvalue = special.chdtrc(df, statistic) if df else 1.0
    return NestedModelResult(
        statistic,
        df,
        unwrap_scalar(pvalue),
        fit.loglik,
        restricted.loglik,
        converged,
        count,
        n_failed,
    )


def null_mean(full: Estimation, null: Estimation, coefficients: Floats, count: int = 2000) -> float:
    """The likelihood-ratio statistic's mean under the null model with these coefficients.

    It is simulated, to about 3%, with a fixed seed.
    """
    draw = _null_statistics(full, null, Estimate(coefficients, math.nan), 0)
    ((_, values),) = replicates(draw, 1, count, cost=full.cost // 4, workers=1)
    values = values[~np.isnan(values)]
    return float(np.maximum(values, 0).mean()) if len(values) else math.nan


def _null_statistics(full: Estimation, null: Estimation, truth: Estimate, rng: Seed) -> Draw:
    simulator = Simulator(null, truth, rng)

    def draw(start: int, out: Floats) -> None:
        responses = simulator.draw(start, np.empty((len(out), len(null.design.response.y))))
        free, restricted = (model.refit(responses, simulator.linear) for model in (full, null))
        converged = free.converged & restricted.converged
        out[:] = np.where(converged, 2 * (free.loglik - restricted.loglik), np.nan)

    return draw
