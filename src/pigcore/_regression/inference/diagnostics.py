"""The simulated envelope of a regression's residuals."""

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference.resampling import bootstrap_quantiles
from pigcore._common.output.progress import progress_bar
from pigcore._common.threads import block_size, run_blocks
from pigcore._common.types import Floats, Ints, Seed
from pigcore._common.warnings import warn_failed_resamples
from pigcore._regression.fitting.simulation import Simulator
from pigcore._regression.inference.results import Results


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
    estimation = results._estimation.as_observations()
    design, law, response = estimation.design, estimation.law, estimation.design.response
    check.require_memory(3 * count * len(ranks), "n_resamples")
    simulator = Simulator(estimation, results._estimate, rng)
    simulated = np.full((count, len(ranks)), np.nan)

    def task(rows: slice) -> None:
        y = simulator.draw(rows.start, np.empty((rows.stop - rows.start, len(response.y))))
        coefficients, _, converged = estimation.refit(y, simulator.linear)
        linear, stream = design.linear(coefficients[converged]), (simulator.key, rows.start)
        residuals = law.residuals(kind, y[converged], linear, response, stream)
        simulated[rows][converged] = np.sort(residuals)[:, ranks]
        advance(len(y))

    with progress_bar(count, progress) as advance:
        run_blocks(task, count, block_size(estimation.cost), workers)
    failed = np.isnan(simulated).any(axis=1)
    warn_failed_resamples(failed.sum(), count)
    if failed.all():
        raise ValueError("results must be a fit that can be repeated, but no refit converged.")
    residuals = law.residuals(kind, response.y, simulator.linear, response, (simulator.key, count))
    observed = np.sort(residuals)[ranks]
    probabilities = (1 - level) / 2, 0.5, (1 + level) / 2
    return observed, bootstrap_quantiles(simulated[~failed].T, probabilities)
