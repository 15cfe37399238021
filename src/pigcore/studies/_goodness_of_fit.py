"""The size and power of the goodness-of-fit tests."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.input.samples import read_samples
from pigcore._common.input.sampling import draw_key
from pigcore._common.types import FilePath, Floats, Seed
from pigcore.betag._beta_g import BetaG
from pigcore.lifetimes._families import FAMILIES, LAWS
from pigcore.lifetimes._fit import EDF_STATISTICS, fit_with_statistic, read_upper, uses_upper
from pigcore.logcumulants._goodness_of_fit import (
    MIN_SIZE,
    STATISTICS,
    asymptotic_pvalues,
    read_method,
    resampled_pvalues,
)
from pigcore.studies._blocks import replicates_per_block
from pigcore.studies._draws import replace_constant
from pigcore.studies._engine import PARAMETERS as RUN_PARAMETERS
from pigcore.studies._engine import Study
from pigcore.studies._grid import Setting, grid, levels, one_of, positive, sample_size
from pigcore.studies._table import Table

PARAMETERS = RUN_PARAMETERS

#: ``draw(shape, rng)`` gives an array of variates.
Draw: TypeAlias = Callable[[tuple[int, int], np.random.Generator], Floats]


def _draw_member(
    family: str, params: Sequence[float], shape: tuple[int, int], rng: np.random.Generator
) -> Floats:
    sampler = LAWS[family].sampler
    assert sampler is not None
    return sampler(rng, *params, shape)


def _draw_from(law: Any, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    keyword = "rng" if isinstance(law, BetaG) else "random_state"
    return np.array(law.rvs(size=shape, **{keyword: rng}), dtype=float)


def _is_member(truth: Any) -> bool:
    """Whether `truth` is a family with its parameters, such as ``("gamma", 2, 1)``."""
    return isinstance(truth, tuple | list) and len(truth) > 0 and isinstance(truth[0], str)


def _read_truth(truth: Any) -> tuple[str, Draw]:
    """A label for the law, and a way to draw from it."""
    if hasattr(truth, "rvs"):
        label = repr(truth)
        if hasattr(truth, "dist"):
            options = (f"{name}={value}" for name, value in truth.kwds.items())
            label = f"{truth.dist.name}({', '.join([*map(str, truth.args), *options])})"
        return label, partial(_draw_from, truth)
    if not _is_member(truth):
        raise TypeError(
            f"truth must be a family with its parameters, or a law with an rvs method, but it is "
            f'{truth!r:.60}. Pass, say, ("gamma", 2, 1) or scipy.stats.gamma(2).'
        )
    family, *params = truth
    check.choice(family, "truth's family", FAMILIES)
    names = LAWS[family].names
    if len(params) != len(names):
        raise ValueError(
            f"truth must give all the parameters of its family, but it is {truth!r:.60}. "
            f"Pass ({family!r}, {', '.join(names)})."
        )
    values = []
    for name, value in zip(names, params, strict=True):
        rule = check.finite if name in LAWS[family].any_sign else check.positive
        values.append(check.scalar(rule(value, f"truth's {name}"), f"truth's {name}"))
    label = f"{family}({', '.join(f'{value:.10g}' for value in values)})"
    return label, partial(_draw_member, family, values)


def _read_truths(truth: Any) -> dict[str, Draw]:
    if isinstance(truth, Mapping):
        return {str(name): _read_truth(truth[name])[1] for name in levels(list(truth), "truth")}
    laws = [truth] if _is_member(truth) else levels(truth, "truth")
    found = dict(map(_read_truth, laws))
    if len(found) < len(laws):
        raise ValueError(
            f"truth must list laws with different names, but it has only {list(found)}. "
            "Name them yourself in a dictionary."
        )
    return found


def _rejections(
    rng: np.random.Generator,
    size: int,
    *,
    family: str,
    truth: str,
    n: int,
    draws: Mapping[str, Draw],
    methods: list[tuple[str, int | None]],
    alphas: list[float],
    upper: float | None,
) -> list[dict[str, Any]]:
    x = draws[truth]((size, n), rng)
    # A sample with a draw that underflows or overflows is made constant, and so counts as failed.
    x[((x == 0) | (x == np.inf)).any(axis=1)] = 1
    failed = replace_constant(x)
    x[failed] *= upper or 1
    samples = read_samples(x, f"A draw from {truth}", check.POSITIVE, axis=1, nan_policy="raise")
    bounds = read_upper(samples, upper, [family], "raise")[1] if LAWS[family].takes_upper else 1.0
    rows = []
    for statistic, count in methods:
        name = statistic.replace("printed", "hotelling")
        fits = fit_with_statistic(samples, family, name, bounds, 1)
        if count is not None:
            pvalue = resampled_pvalues(
                family, name, fits, count, draw_key(rng), workers=1, quiet=True
            )[0]
        elif statistic == "printed":
            pvalue = np.exp(-n * fits.statistic / 2)  # the upper tail of chi-square(2)
        else:
            pvalue = asymptotic_pvalues(family, name, fits)[0]
        pvalue = np.where(failed, np.nan, pvalue)
        for alpha in alphas:
            power = np.where(np.isnan(pvalue), np.nan, pvalue <= alpha)
            rows.append(
                {
                    "statistic": statistic,
                    "n_resamples": count,
                    "alpha": alpha,
                    "power": power,
                    "pvalue": pvalue,
                }
            )
    return rows


def _read_methods(statistic: Any, n_resamples: Any, alpha: float) -> list[tuple[str, int | None]]:
    names = levels(statistic, "statistic", one_of((*STATISTICS, "printed")))
    counts = [None if c is None else check.resamples(c) for c in levels(n_resamples, "n_resamples")]
    if too_few := [count for count in counts if count and (count + 1) * alpha < 1]:
        raise ValueError(
            f"n_resamples must allow a p-value as small as alpha={alpha}, but with {too_few[0]} "
            f"the least is 1/{too_few[0] + 1}. Ask for more resamples."
        )
    for name in names:
        if name in EDF_STATISTICS and not any(counts):
            read_method(name, None)  # raises: there is no asymptotic test
    return [
        (name, count) for name in names for count in counts if count or name not in EDF_STATISTICS
    ]


def goodness_of_fit_power(
    family: str | Sequence[str],
    *,
    truth: Any,
    n: ArrayLike,
    statistic: str | Sequence[str] = "logcumulant",
    n_resamples: int | Sequence[int | None] | None = 199,
    alpha: ArrayLike = 0.05,
    upper: float | None = None,
    n_replicates: int = 2000,
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
    store: FilePath | None = None,
    keep: bool = False,
) -> Table:
    """How often `logcumulants.goodness_of_fit` rejects: its power, or for a true family its size.

    The arguments up to `alpha` are each one value or several, and the study covers every
    combination. All statistics are judged on the same samples.

    Parameters
    ----------
    family : str or sequence of str
        The family that is tested.
    truth : tuple or distribution
        The law that is simulated: a family with its parameters in the order of `logcumulants.fit`,
        such as ``("gamma", 2, 1)``, a law from `betag`, or a frozen SciPy distribution. Several go
        in a list, or in a dictionary that names them.
    n : array_like
        The sample size.
    statistic : {"logcumulant", "hotelling", "ad", "cvm", "printed"}
        As in `logcumulants.goodness_of_fit`. "printed" is n times "hotelling", referred to
        chi-square: the test as its formula was published.
    n_resamples : int or None
        The bootstrap's replicates, or None for the asymptotic test where there is one.
    alpha : array_like
        The nominal size. A test rejects if ``pvalue <= alpha``.
    upper : float, optional
        Kumaraswamy's bound, if that family is tested and the bound is not 1.
    n_replicates, rng, workers, executor, progress, store, keep

    Returns
    -------
    Table
        Its figure is ``power``. Kept replicates have their ``pvalue`` too.

    See Also
    --------
    pigcore.logcumulants.goodness_of_fit : The test that is studied.

    References
    ----------
    Nicolas, "Application de la transformée de Mellin: étude des lois statistiques de l'imagerie
    cohérente".

    Examples
    --------
    >>> truths = [("weibull", 5, 1), ("lognormal", 0, 0.5)]
    >>> table = goodness_of_fit_power("weibull", truth=truths, n=100, n_resamples=None, rng=1)
    >>> table["power"].round(1)
    array([0. , 0.9])
    """
    families, draws = levels(family, "family", one_of(FAMILIES)), _read_truths(truth)
    sizes = [check.integer(size, "n", least=MIN_SIZE) for size in levels(n, "n", sample_size)]
    alphas = levels(alpha, "alpha", check.level)
    methods = _read_methods(statistic, n_resamples, min(alphas))
    uses_upper(upper, families)
    bound = None if upper is None else positive(upper, "upper")
    fits = sum(1 + (count or 0) for _, count in methods)

    def block_size(setting: Setting) -> int:
        return replicates_per_block(4 * (setting["n"] + 32) * fits)

    arguments = {"truth": truth, "statistic and n_resamples": methods, "alpha": alphas}
    study = Study(
        "goodness_of_fit_power",
        arguments | {"upper": bound},
        n_replicates=n_replicates,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
        store=store,
        keep=keep,
    )
    return study.table(
        partial(_rejections, draws=draws, methods=methods, alphas=alphas, upper=bound),
        grid(family=families, truth=list(draws), n=sizes),
        block_size,
        details=("pvalue",),
    )
