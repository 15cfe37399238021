"""The sample size at which a PIG test reaches a wanted power.

The statistic is roughly noncentral chi-square, with a noncentrality in proportion to n. That only
steers the search: the power at each size tried is simulated.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore import pig
from pigcore._common import validation as check
from pigcore._common.input.sampling import draw_key
from pigcore._common.output.results import annotate
from pigcore._common.types import FilePath, Seed
from pigcore.studies._draws import replace_constant
from pigcore.studies._engine import Study
from pigcore.studies._grid import Setting, describe, levels, positive
from pigcore.studies._power import PARAMETERS as POWER_PARAMETERS
from pigcore.studies._power import (
    SEVERAL_SAMPLES,
    PigTest,
    apply_test,
    estimate_power,
    groups_of,
    read_laws,
    read_variant,
)
from pigcore.studies._table import Row, Table, tabulate

PARAMETERS = POWER_PARAMETERS

MIN_SIZE, MAX_SIZE = 2, 10**6
#: The two arguments that are equal under each test's null hypothesis; "" stands for 1/2.
_NULL_VALUES = {
    "symmetry": ("eta", ""),
    "mean": ("eta", "eta0"),
    "equal_means": ("eta", "eta2"),
    "equal_precision": ("phi", "phi2"),
}


def pig_sample_size(
    test: PigTest,
    *,
    eta: ArrayLike,
    phi: ArrayLike,
    power: ArrayLike = 0.8,
    eta0: ArrayLike | None = None,
    eta2: ArrayLike | None = None,
    phi2: ArrayLike | None = None,
    allocation: float = 1.0,
    n_groups: int = 2,
    alpha: float = 0.05,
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
    """The sample size that gives a PIG test a wanted power, found by simulation.

    The null hypothesis must be false. The search ends at a sample size whose simulated power
    reaches the wanted one, when the excess is within a standard error or the next smaller sample
    size has fallen short. Each sample size tried takes `n_replicates` replicates.

    Parameters
    ----------
    test, eta, phi
    power : array_like
        The wanted power, or several.
    eta0, eta2, phi2
    allocation : float
        The second group's size over the first's.
    n_groups
    alpha : float
        The nominal size of the test.
    small_sample : bool
        Study the test with its small-sample correction. Use it below about 30 observations, where
        the chi-square test owes some power to its excess size.
    n_resamples, n_replicates, rng, workers, executor, progress, store, keep

    Returns
    -------
    Table
        Its figures are ``n``, ``n2`` where there are groups, and the ``power`` simulated there.
        Its ``size`` is how often the test rejects there when the null hypothesis is true. Kept
        replicates are those at that sample size, with the ``pvalue`` behind each ``power``.

    See Also
    --------
    pig_power : The power at given sample sizes.

    References
    ----------
    Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> table = pig_sample_size("mean", eta=0.4, phi=10, eta0=0.5, n_replicates=2000, rng=1)
    >>> 15 <= table["n"].item() <= 18
    True
    """
    laws = read_laws(test, eta, phi, eta0, eta2, phi2)
    size, ratio = check.level(alpha, "alpha"), _read_allocation(allocation, test)
    variant = read_variant(test, n_groups, n_resamples, size, small_sample)
    laws = [law | variant for law in laws]
    count = check.integer(n_replicates, "n_replicates")
    powers = [_read_power(value, size, count) for value in levels(power, "power")]
    noncentrality = _noncentrality_for(size, n_groups - 1)

    def sizes(n: int) -> dict[str, int]:
        second = {"n2": max(MIN_SIZE, math.ceil(ratio * n - 1e-9))}
        return {"n": n} | (second if test in SEVERAL_SAMPLES else {})

    # Guess n for every setting first, so that one beyond MAX_SIZE is refused before any simulation.
    rates = [_noncentrality_per_observation(law | sizes(2048)) for law in laws]
    searches = [
        (law, wanted, _within_reach(noncentrality(wanted) / rate, law))
        for law, rate in zip(laws, rates, strict=True)
        for wanted in powers
    ]
    study = Study(
        "pig_sample_size",
        {"the grid of settings": laws, "power": powers, "alpha": size, "allocation": ratio},
        n_replicates=n_replicates,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
        store=store,
        keep=keep,
    )
    with study:
        generator = np.random.default_rng(np.array(study.entropy, np.uint64))

        def simulate(law: Setting, n: int) -> Row:
            return estimate_power(study, [law | sizes(n)], [size], draw_key(generator).tolist())[0]

        rows = []
        for law, wanted, guess in searches:
            found = _search(simulate, law, wanted, guess, noncentrality)
            # The standard error of n follows from that of the power, since n is in proportion to
            # the noncentrality.
            error = math.sqrt(wanted * (1 - wanted) / (count - found.n_failed))
            relative = 1 - noncentrality(wanted - error) / noncentrality(wanted)
            figures: Any = {k: (n, n * relative) for k, n in sizes(found.labels["n"]).items()}
            labels = law | {"alpha": size, "wanted_power": wanted}
            rows.append(Row(labels, figures | found.figures, found.n_failed, found.kept))
        # Simulate each test's size under its null hypothesis. This follows all the searches, so
        # that it does not change the random numbers that they draw.
        for (law, *_), row in zip(searches, rows, strict=True):
            found = simulate(law | _null_of(law), int(row.figures["n"][0]))
            row.figures["size"] = found.figures["power"]
            if row.kept:
                row.kept["size"] = found.kept["power"]
    table = tabulate(rows, count)
    is_liberal = np.any(table["size"] - 2 * table["size_se"] > 1.2 * size)
    advice = "The test owes power to a size above alpha: pass small_sample=True."
    return annotate(
        table, note=advice if is_liberal and not (small_sample or n_resamples) else None
    )


def _null_of(law: Setting) -> Setting:
    """The changes to a setting that make its null hypothesis true."""
    tested, other = _NULL_VALUES[law["test"]]
    return {other: law[tested]} if law["test"] in SEVERAL_SAMPLES else {"eta": law.get("eta0", 0.5)}


def _search(
    simulate: Callable[[Setting, int], Row],
    law: Setting,
    wanted: float,
    n: int,
    noncentrality: Callable[[float], float],
) -> Row:
    """Search from the guess `n` for the `wanted` power, and return the simulated row there.

    Each step multiplies n by the ratio of the wanted noncentrality to that which the simulated
    power implies, kept between 1/2 and 2.
    """
    too_small, best = MIN_SIZE - 1, None
    while True:
        found = simulate(law, n)
        if math.isnan(power := found.figures["power"][0]):
            raise ValueError(
                f"The test must work on some samples, but it failed on all at ({describe(law)}, "
                f"n={n}). Choose less extreme parameters."
            )
        if power >= wanted:
            best = found
        else:
            too_small = n
        if best:
            reached, error = best.figures["power"]
            if best.labels["n"] == too_small + 1 or reached - wanted <= error:
                return best
        step = np.clip(noncentrality(wanted) / noncentrality(power), 0.5, 2)
        n = _within_reach(max(n * step, too_small + 1), law)
        n = min(n, best.labels["n"] - 1) if best else n


def _noncentrality_for(alpha: float, df: int) -> Callable[[float], float]:
    """A function from a power to the noncentrality at which a chi-square test has that power.

    The power is clipped, so that the noncentrality is positive and finite.
    """
    from scipy.special import chdtri, chndtrinc

    critical = chdtri(df, alpha)
    return lambda power: float(
        chndtrinc(critical, df, np.clip(1 - power, 1e-12, (1 - alpha) * (1 - 1e-6)))
    )


def _noncentrality_per_observation(setting: Setting) -> float:
    """Approximate the noncentrality over n by the test statistic over n.

    The statistic is that of samples made of evenly spaced quantiles, which have no sampling noise.
    """
    tested, other = _NULL_VALUES[setting["test"]]
    if setting[tested] == (setting[other] if other else 0.5):
        raise ValueError(
            f"{tested} must differ from {other or 0.5}, but both are {setting[tested]}. No sample "
            "size gives power against a true null hypothesis: state the effect to detect."
        )
    samples = [
        pig.ppf((np.arange(n)[None] + 0.5) / n, eta * phi, (1 - eta) * phi).clip(1e-300, 1 - 2**-53)
        for eta, phi, n in groups_of(setting)
    ]
    rate = math.nan if replace_constant(*samples) else apply_test(setting, samples).statistic.item()
    # If the test fails on these samples, any rate will do: it only sets where the search starts.
    return 1.0 if math.isnan(rate) else max(rate / setting["n"], 1e-300)


def _within_reach(n: float, law: Setting) -> int:
    if n > MAX_SIZE:
        raise ValueError(
            f"The sample size must be at most {MAX_SIZE:,} to be simulated, but ({describe(law)}) "
            f"needs about {n:.2g}. Ask for a larger effect or a lower power."
        )
    return max(MIN_SIZE, math.ceil(n))


def _read_power(value: Any, alpha: float, n_replicates: int) -> float:
    power = check.level(value, "power")
    if power <= alpha:
        raise ValueError(f"power must be above alpha={alpha}, but it is {power}. Ask for more.")
    least = round(10 / min(power, 1 - power))
    if n_replicates < least:
        raise ValueError(
            f"n_replicates must be at least {least:,} to measure a power of {power}, but it is "
            f"{n_replicates:,}. Ask for more replicates."
        )
    return power


def _read_allocation(allocation: float, test: str) -> float:
    ratio = positive(allocation, "allocation")
    if ratio != 1 and test not in SEVERAL_SAMPLES:
        raise ValueError(
            f"allocation must be left out for test={test!r}, which takes one sample, but it is "
            f"{ratio}."
        )
    if not 0.01 <= ratio <= 100:
        raise ValueError(f"allocation must be between 0.01 and 100, but it is {ratio}.")
    return ratio
