"""The size and power of the PIG likelihood-ratio tests."""

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pigcore import pig
from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.types import FilePath, Floats, Seed
from pigcore._common.warnings import simulating
from pigcore.studies._blocks import replicates_per_block
from pigcore.studies._draws import replace_constant
from pigcore.studies._engine import PARAMETERS as RUN_PARAMETERS
from pigcore.studies._engine import Study
from pigcore.studies._grid import (
    Setting,
    grid,
    levels,
    optional_levels,
    positive,
    sample_size,
    with_second_group,
)
from pigcore.studies._table import Row, Table, tabulate

PARAMETERS = RUN_PARAMETERS | parameters("""
    test : {"symmetry", "mean", "equal_means", "equal_precision"}
        Which of the tests in `pigcore.pig` to study.
    eta : array_like
        The true mean.
    phi : array_like
        The true precision.
    eta0 : array_like, optional
        The null value of the "mean" test.
    eta2 : array_like, optional
        The second group's mean, where the test compares groups. By default, `eta`.
    phi2 : array_like, optional
        The second group's precision. By default, `phi`.
    n_groups : int
        The number of groups compared. Any beyond the second are like the first.
    n_resamples : int, optional
        Study the bootstrap test with this many replicates, instead of the chi-square one.
""")

PigTest = Literal["symmetry", "mean", "equal_means", "equal_precision"]
SEVERAL_SAMPLES = ("equal_means", "equal_precision")


def read_laws(
    test: str, eta: Any, phi: Any, eta0: Any, eta2: Any, phi2: Any, n: Any = None, n2: Any = None
) -> list[Setting]:
    """Check and cross the arguments that say what is simulated, with or without sample sizes."""
    check.choice(test, "test", ("symmetry", "mean", *SEVERAL_SAMPLES))
    if test == "mean" and eta0 is None:
        raise ValueError('eta0 must be given for test="mean". Pass the mean under the null.')
    extras = {"eta0": eta0, "eta2": eta2, "phi2": phi2, "n2": n2}
    for name, value in extras.items():
        if value is not None and test not in (("mean",) if name == "eta0" else SEVERAL_SAMPLES):
            raise ValueError(
                f"{name} must be None for test={test!r}, which does not use it, but it is "
                f"{value!r:.60}. Leave it out, or choose another test."
            )
    first = {"eta": levels(eta, "eta", check.level), "phi": levels(phi, "phi", positive)}
    second = {
        "eta2": optional_levels(eta2, "eta2", check.level),
        "phi2": optional_levels(phi2, "phi2", positive),
    }
    if test == "mean":
        first["eta0"] = levels(eta0, "eta0", check.level)
    if n is not None:
        first["n"] = levels(n, "n", sample_size)
        second["n2"] = optional_levels(n2, "n2", sample_size)
    settings = with_second_group(first, second) if test in SEVERAL_SAMPLES else grid(**first)
    return [{"test": test} | setting for setting in settings]


def read_variant(
    test: str, n_groups: int, n_resamples: int | None, alpha: float, small_sample: bool
) -> Setting:
    """Check the options that hold for a whole study, and return those that are not the defaults.

    They join every setting, and so appear as labels in the table.
    """
    variant: Setting = {"small_sample": True} if check.flag(small_sample, "small_sample") else {}
    if (groups := check.integer(n_groups, "n_groups", least=2, most=10_000)) != 2:
        if test not in SEVERAL_SAMPLES:
            raise ValueError(
                f"n_groups must be left out for test={test!r}, which takes one sample, but it is "
                f"{groups}. Choose one of {SEVERAL_SAMPLES} to compare groups."
            )
        variant["n_groups"] = groups
    if n_resamples is not None:
        variant["n_resamples"] = count = check.resamples(n_resamples)
        if 1 / (count + 1) > alpha:
            raise ValueError(
                f"n_resamples must be at least {np.ceil(1 / alpha - 1):,.0f} for a test at "
                f"alpha={alpha} ever to reject, but it is {count}. Ask for more resamples."
            )
    return variant


def groups_of(setting: Mapping[str, Any]) -> list[tuple[float, float, int]]:
    """The mean, precision and size of each group. Only the second differs from the first."""
    first = setting["eta"], setting["phi"], setting["n"]
    if setting["test"] not in SEVERAL_SAMPLES:
        return [first]
    second = setting["eta2"], setting["phi2"], setting["n2"]
    return [first, second, *[first] * (setting.get("n_groups", 2) - 2)]


def apply_test(
    setting: Mapping[str, Any], samples: list[Floats], **options: Any
) -> pig.LikelihoodRatioResult:
    null = [setting["eta0"]] if setting["test"] == "mean" else []
    options["small_sample"] = setting.get("small_sample", False)
    with simulating():
        return getattr(pig, f"{setting['test']}_test")(*samples, *null, axis=-1, **options)


def simulate_test(rng: np.random.Generator, size: int, **setting: Any) -> dict[str, Floats]:
    """The statistics and p-values of `size` simulated data sets, NaN where the test failed."""
    samples = [
        pig.rvs(*pig.theta(eta, phi), (size, n), rng=rng) for eta, phi, n in groups_of(setting)
    ]
    failed = replace_constant(*samples)
    found = apply_test(setting, samples, n_resamples=setting.get("n_resamples"), rng=rng)
    return {"statistic": found.statistic, "pvalue": np.where(failed, np.nan, found.pvalue)}


def _rejections(
    rng: np.random.Generator, size: int, *, alphas: list[float], **setting: Any
) -> list[dict[str, Any]]:
    pvalue = simulate_test(rng, size, **setting)["pvalue"]
    failed = np.isnan(pvalue)
    return [
        {"alpha": alpha, "power": np.where(failed, np.nan, pvalue <= alpha), "pvalue": pvalue}
        for alpha in alphas
    ]


def estimate_power(
    study: Study, settings: list[Setting], alphas: list[float], entropy: list[int] | None = None
) -> list[Row]:
    def block_size(setting: Setting) -> int:
        observations = sum(n + 32 for _, _, n in groups_of(setting))
        check.require_memory(2 * observations, "n")
        return replicates_per_block(4 * observations * (1 + setting.get("n_resamples", 0)))

    function = partial(_rejections, alphas=alphas)
    return study.simulate(function, settings, block_size, details=("pvalue",), entropy=entropy)


def pig_power(
    test: PigTest,
    *,
    eta: ArrayLike,
    phi: ArrayLike,
    n: ArrayLike,
    eta0: ArrayLike | None = None,
    eta2: ArrayLike | None = None,
    phi2: ArrayLike | None = None,
    n2: ArrayLike | None = None,
    n_groups: int = 2,
    alpha: ArrayLike = 0.05,
    small_sample: bool = False,
    n_resamples: int | None = None,
    n_replicates: int = 10_000,
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
    store: FilePath | None = None,
    keep: bool = False,
) -> Table:
    """How often a PIG test rejects: its power, or its size where the null hypothesis holds.

    Each array argument is one value or several, and the study covers every combination.

    Parameters
    ----------
    test, eta, phi
    n : array_like
        The sample size.
    eta0, eta2, phi2
    n2 : array_like, optional
        The second group's size. By default, `n`.
    n_groups
    alpha : array_like
        The nominal sizes, all judged on the same samples. A test rejects if ``pvalue <= alpha``.
    small_sample : bool
        Study the test with its small-sample correction.
    n_resamples, n_replicates, rng, workers, executor, progress, store, keep

    Returns
    -------
    Table
        Its figure is ``power``. Kept replicates have their ``pvalue`` too.

    See Also
    --------
    pig_sample_size : The sample size that gives a wanted power.
    pigcore.pig.mean_test : One of the tests that are studied.

    References
    ----------
    Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> table = pig_power("mean", eta=0.45, phi=10, eta0=0.5, n=[30, 100], rng=1)
    >>> table["power"].round(1)
    array([0.5, 0.9])
    """
    settings = read_laws(test, eta, phi, eta0, eta2, phi2, levels(n, "n"), n2)
    alphas = levels(alpha, "alpha", check.level)
    variant = read_variant(test, n_groups, n_resamples, min(alphas), small_sample)
    with Study(
        "pig_power",
        {"alpha": alphas},
        n_replicates=n_replicates,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
        store=store,
        keep=keep,
    ) as study:
        rows = estimate_power(study, [setting | variant for setting in settings], alphas)
    return tabulate(rows, study.n_replicates)
