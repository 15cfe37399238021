"""The ready PIG studies, against large-sample theory, the thesis and plain simulations."""

import numpy as np
import pytest
from helpers import FALSE_ALARM
from scipy import stats

from pigcore import ConvergenceWarning, pig, studies
from pigcore._reproduce import zhang
from pigcore._reproduce._comparison import Options

Z = stats.norm.isf(FALSE_ALARM / 2)


def draw(rng, eta, phi, shape):
    """PIG variates from NumPy's inverse Gaussian sampler."""
    first, second = (rng.wald(theta, theta**2, shape) for theta in (eta * phi, (1 - eta) * phi))
    return first / (first + second)


def assert_same_rate(table, figure, hits):
    error = np.hypot(table[f"{figure}_se"].item(), stats.sem(hits))
    assert abs(table[figure].item() - hits.mean()) <= Z * error


@pytest.mark.parametrize(
    ("test", "null"),
    [
        ("symmetry", {"eta": 0.5}),
        ("mean", {"eta": 0.2, "eta0": 0.2}),
        ("equal_means", {"eta": 0.3, "n2": 70, "n_groups": 3}),
        ("equal_precision", {"eta": 0.3, "eta2": 0.6}),
    ],
)
def test_large_samples_have_the_nominal_size(test, null):
    table = studies.pig_power(
        test, phi=8, n=100, alpha=[0.05, 0.5], n_replicates=2000, rng=1, **null
    )
    excess = 2 / 100  # the chi-square law is off by O(1/n)
    assert (abs(table["power"] - table["alpha"]) <= Z * table["power_se"] + excess).all()


def test_the_bootstrap_removes_the_excess_size_of_small_samples():
    options = {"eta": 0.5, "phi": 10, "n": 4, "n_replicates": 3000, "rng": 1}
    assert studies.pig_power("symmetry", **options)["power"] > 0.1
    (row,) = studies.pig_power("symmetry", n_resamples=19, **options)
    assert abs(row["power"] - 0.05) <= Z * row["power_se"]
    assert row["n_resamples"] == 19


@pytest.mark.parametrize("test", ["equal_means", "equal_precision"])
def test_each_group_gets_its_own_law_and_size(test, rng):
    groups = [draw(rng, *law) for law in [(0.3, 8, (9, 3000)), (0.4, 25, (20, 3000))]]
    pvalue = getattr(pig, f"{test}_test")(*groups, draw(rng, 0.3, 8, (9, 3000))).pvalue
    table = studies.pig_power(
        test, eta=0.3, phi=8, n=9, eta2=0.4, phi2=25, n2=20, n_groups=3, n_replicates=3000, rng=1
    )
    assert_same_rate(table, "power", pvalue <= 0.05)


def test_the_second_group_follows_the_first_and_the_rest_is_crossed():
    table = studies.pig_power(
        "equal_means", eta=0.3, eta2=[0.3, 0.4], phi=5, n=np.linspace(5, 9, 2), n_replicates=10
    )
    assert table["n"].tolist() == table["n2"].tolist() == [5, 5, 9, 9]
    assert table["eta2"].tolist() == [0.3, 0.4, 0.3, 0.4]


def test_the_thesis_powers_are_reproduced_and_its_wrong_table_is_not():
    options = Options(quick=True)
    assert all(cell.agrees for cell in zhang.power_table(options).cells)
    cells = zhang.mean_table(options).cells
    null = [c for c in cells if c.row["eta0"] == 0.5 and c.column == "mean statistic"]
    assert len(null) == 3
    assert all(abs(c.value - 1) < Z * c.se + 0.1 and c.erratum and not c.agrees for c in null)


@pytest.mark.parametrize(
    ("test", "law", "sizing"),
    [
        ("symmetry", {"eta": 0.45, "phi": 10}, {}),
        ("mean", {"eta": 0.3, "phi": 0.5, "eta0": 0.45}, {}),
        ("equal_means", {"eta": 0.3, "phi": 10, "eta2": 0.4, "n_groups": 3}, {"allocation": 2}),
        ("equal_precision", {"eta": 0.3, "phi": 5, "phi2": 20}, {}),
    ],
)
def test_the_sample_size_gives_the_wanted_power_and_a_smaller_one_does_not(test, law, sizing):
    (row,) = studies.pig_sample_size(test, **law, **sizing, n_replicates=2000, rng=1)
    assert isinstance(row["n"], int)
    assert row["power"] >= 0.8

    def power(scale):
        sizes = {name: int(scale * row[name]) for name in ("n", "n2") if name in row}
        return studies.pig_power(test, **law, **sizes, n_replicates=2000, rng=2)["power"].item()

    error = Z * np.sqrt(2) * row["power_se"]
    assert power(1) > 0.8 - error
    assert power(0.7) < 0.8
    assert row.get("n2") in (None, sizing.get("allocation", 1) * row["n"])


def test_the_sample_size_of_a_nearly_normal_law_is_that_of_the_z_test():
    effect = 0.25 * pig.distribution(500, 500).std()
    (row,) = studies.pig_sample_size(
        "symmetry", eta=0.5 + effect, phi=1000, n_replicates=2000, rng=1
    )
    normal_theory = ((stats.norm.isf(0.025) + stats.norm.ppf(0.8)) / 0.25) ** 2
    assert abs(row["n"] - normal_theory) <= Z * row["n_se"] + 2


@pytest.mark.parametrize(("parameter", "truth"), [("eta", 0.3), ("phi", 5)])
def test_coverage_is_that_of_a_plain_simulation(parameter, truth, rng):
    table = studies.pig_coverage(
        eta=0.3,
        phi=5,
        n=6,
        method=["wald", "profile"],
        confidence_level=0.8,
        n_replicates=3000,
        rng=1,
    ).where(parameter=parameter, method="wald")
    x = draw(rng, 0.3, 5, (6, 3000))
    low, high = pig.confidence_interval(x, parameter, method="wald", confidence_level=0.8)
    assert_same_rate(table, "coverage", (low < truth) & (truth < high))
    gap = table["median_width"] - np.median(high - low)
    assert abs(gap) <= Z * np.sqrt(2) * table["median_width_se"]


def test_samples_that_round_to_a_constant_are_counted_as_failed():
    with pytest.warns(ConvergenceWarning, match="50 of 100 replicates failed"):
        table = studies.pig_power("symmetry", eta=0.5, phi=[5, 1e40], n=3, n_replicates=50, rng=1)
    assert table["n_failed"].tolist() == [0, 50]


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        ("skewness", {}, "test must be one of"),
        ("mean", {}, "eta0 must be given"),
        ("symmetry", {"eta0": 0.3}, "eta0 must be None"),
        ("symmetry", {"n2": 5}, "n2 must be None"),
        ("symmetry", {"n_groups": 3}, "n_groups must be left out"),
        ("symmetry", {"eta": [0.5, 50]}, "eta must be strictly between 0 and 1"),
        ("symmetry", {"phi": np.nan}, "phi must be positive"),
        ("symmetry", {"n": 1}, "n must be at least 2"),
        ("symmetry", {"n": 10**14}, "n must fit in memory"),
        ("symmetry", {"alpha": 5}, "alpha must be strictly between"),
        ("symmetry", {"n_resamples": 10}, "at least 19"),
    ],
)
def test_bad_power_studies_are_refused(test, options, message):
    with pytest.raises(ValueError, match=message):
        studies.pig_power(test, **{"eta": 0.4, "phi": 5, "n": 10} | options)


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        ("symmetry", {"eta": [0.4, 0.5]}, "eta must differ from 0.5"),
        ("equal_means", {}, "eta must differ from eta2"),
        ("equal_precision", {"eta2": 0.1}, "phi must differ from phi2"),
        ("symmetry", {"eta": 0.500001}, "at most 1,000,000"),
        ("symmetry", {"power": 0.01}, "above alpha"),
        ("symmetry", {"power": 0.99999}, "n_replicates must be at least 1,000,000"),
        ("symmetry", {"allocation": 2}, "allocation must be left out"),
    ],
)
def test_hopeless_sample_sizes_are_refused(test, options, message):
    with pytest.raises(ValueError, match=message):
        studies.pig_sample_size(test, **{"eta": 0.4, "phi": 5} | options)
