"""The numbers behind the regression plots."""

from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference.resampling import bootstrap_quantiles
from pigcore._common.output.progress import progress_bar
from pigcore._common.threads import block_size, run_blocks
from pigcore._common.types import Floats, Ints, Seed
from pigcore._common.warnings import warn_failed_resamples
from pigcore._regression.algebra import as_dense
from pigcore._regression.matrices import Matrix
from pigcore._regression.results import Results
from pigcore._regression.simulation import Simulator, as_observations


def envelope(
    results: Results,
    kind: str,
    ranks: Ints,
    level: float,
    count: int,
    rng: Seed,
    workers: int,
    progress: bool | None,
) -> tuple[Floats, Floats]:
    """The sorted residuals at some ranks, and their simulated low, median and high values."""
    results._require_mle("residual_envelope")
    results._require_complete("residual_envelope")
    problem = as_observations(results._problem)
    design, family = problem.design, problem.family
    check.require_memory(3 * count * len(ranks), "n_resamples")
    simulator = Simulator(problem, results._estimate, rng)
    simulated = np.full((count, len(ranks)), np.nan)

    def task(rows: slice) -> None:
        y = simulator.draw(rows.start, np.empty((rows.stop - rows.start, len(design.y))))
        coefficients, _, converged = simulator.refit(problem, y)
        linear, tau = design.predictors(coefficients[converged])
        law = family.parameters(linear, tau, design.weights)
        residuals = family.residuals(kind, y[converged], linear, law, (simulator.key, rows.start))
        simulated[rows][converged] = np.sort(residuals)[:, ranks]
        advance(len(y))

    with progress_bar(count, progress) as advance:
        run_blocks(task, count, block_size(problem.cost), workers)
    failed = np.isnan(simulated).any(axis=1)
    warn_failed_resamples(failed.sum(), count)
    if failed.all():
        raise ValueError("results must be a fit that can be repeated, but no refit converged.")
    stream = simulator.key, count
    residuals = family.residuals(kind, design.y, simulator.linear, simulator.law, stream)
    observed = np.sort(residuals)[ranks]
    probabilities = (1 - level) / 2, 0.5, (1 + level) / 2
    return observed, bootstrap_quantiles(simulated[~failed].T, probabilities)


def single_covariate(results: Results) -> tuple[tuple[str, str], Floats, Floats]:
    """The names and the values of the one covariate of all submodels, and of the response."""
    results._require_complete("prediction_bands")
    design = results._problem.design
    found: list[tuple[str, Floats | None]] = []
    for matrix in design.submodels.values():
        if matrix.encode is not None:
            found += [(name, matrix.encode.covariate) for name in matrix.encode.variables]
        else:
            columns = zip(matrix.names, as_dense(matrix.columns), strict=True)
            found += [pair for pair in columns if np.ptp(pair[1])]
    name, x = found[0] if found else ("", None)
    if x is None or any(other is None or not np.array_equal(other, x) for _, other in found):
        names = ", ".join(dict.fromkeys(name for name, _ in found)) or "none"
        raise ValueError(
            f"results must come from a model of one numeric covariate, but its covariates are: "
            f"{names}. Draw mean_interval and prediction_interval at rows of your choice."
        )
    if design.offset is not None and np.ptp(design.offset):
        raise ValueError(
            "results must have the same offset in every row, or the means lie on no one line. "
            "Draw mean_interval and prediction_interval at rows of your choice."
        )
    return (name, design.response), x, design.y


def bands(results: Any, name: str, grid: Floats, level: float) -> tuple[Any, Any, Any]:
    """The mean along a grid of the covariate, its interval, and that for a new response."""
    design = results._problem.design

    def rows(matrix: Matrix) -> Any:
        if matrix.encode is not None:
            return {name: grid}
        return np.column_stack(
            [grid if np.ptp(c) else np.full_like(grid, c[0]) for c in matrix.columns]
        )

    X, shared = rows(design.mean), {"offset": None if design.offset is None else design.offset[0]}
    if design.inflation is not None:
        shared["inflation"] = rows(design.inflation)
    options = {"precision": rows(design.precision)} if design.has_precision_model else {}
    weights = None if results._problem.family.frequency_weights else design.weights
    if weights is not None:
        options["weights"] = 1.0 if np.ptp(weights) else weights[0]
    return (
        np.asarray(results.predict(X, **shared)),
        results.mean_interval(X, confidence_level=level, **shared),
        results.prediction_interval(X, confidence_level=level, **shared, **options),
    )
