"""The ready IG studies, against exact laws and the published tables."""

import numpy as np
import pytest
from helpers import FALSE_ALARM, on_unix, run_python
from scipy import stats

from pigcore import ConvergenceWarning, ig, studies
from pigcore._reproduce import guo, krishnamoorthy_tian
from pigcore._reproduce._comparison import Options

Z = stats.norm.isf(FALSE_ALARM / 2)


def assert_near(table, figure, expected):
    assert (abs(table[figure] - expected) <= Z * table[f"{figure}_se"]).all(), table


def assert_close_to_print(cell):
    """The report's rule, at the tests' rarer rate of false alarms."""
    gap = abs(cell.value - cell.printed.value)
    assert gap <= Z * cell.se_of_difference + cell.printed.slack, cell


def test_exact_intervals_cover_at_their_level():
    table = studies.ig_coverage(mu=5, lam=[0.5, 50], n=[2, 15], confidence_level=[0.5, 0.95], rng=1)
    assert len(table) == 16
    assert_near(table, "coverage", table["confidence_level"])
    assert not table["out_of_bound"].any()


def test_the_wald_interval_for_lam_has_its_known_coverage_and_width():
    table = studies.ig_coverage(mu=5, lam=3, n=[7, 8], parameter="lam", method="wald", rng=1)
    n = table["n"]
    reach, law = stats.norm.isf(0.025) * np.sqrt(2 / n), stats.chi2(n - 1)
    assert_near(table, "coverage", law.cdf(n * (1 + reach)) - law.cdf(n * (1 - reach)))
    assert_near(table, "median_width", 2 * reach * 3 * n / law.median())
    assert table["out_of_bound"].tolist() == [1, 0]  # the reach passes 1 below n = 7.7


def test_unbounded_intervals_are_counted_and_are_not_failures():
    table = studies.ig_coverage(mu=5, lam=2, n=10, parameter="mu", method="profile", rng=1)
    means = stats.invgauss(5 / 20, scale=20)
    limit = 20 / np.expm1(stats.chi2.isf(0.05, 1) / 10)
    assert_near(table, "unbounded", means.expect(lambda m: stats.chi2.sf(limit / m, 9)))
    assert table["n_failed"] == 0


def test_the_units_do_not_matter():
    small, large = (
        studies.ig_coverage(mu=5 * u, lam=9 * u, n=9, method=guo.METHODS, n_replicates=50, rng=1)
        for u in (1e-100, 1e100)
    )
    np.testing.assert_array_equal(small["coverage"], large["coverage"])
    np.testing.assert_allclose(small["median_width"] * 1e200, large["median_width"], rtol=1e-9)


def test_samples_that_round_to_a_constant_are_counted_as_failed():
    with pytest.warns(ConvergenceWarning, match="40 of 40 replicates failed"):
        studies.ig_coverage(mu=1, lam=1e40, n=3, n_replicates=20, rng=1)


@on_unix
def test_memory_is_flat_in_the_number_of_bootstrap_draws():
    before, after = run_python("""
        import resource
        from pigcore import studies
        for count in (100, 100_000):  # the second makes 1e8 draws, which would fill 800 MB
            studies.ig_coverage(
                mu=5, lam=2, n=50, method="moments", n_resamples=count, n_replicates=20
            )
            print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    """).split()
    assert int(after) < 1.2 * int(before)


def test_some_of_guos_cells():
    comparisons = guo.compare([4], [10, 25], Options(quick=True))
    assert [len(comparison.cells) for comparison in comparisons] == [12] * 6
    for comparison in comparisons:
        for cell in comparison.cells:
            assert_close_to_print(cell)


def test_guos_truncated_search_explains_the_printed_profile_width():
    def widths(rng, size):
        x = ig.rvs(5, 2, (10, size), rng=rng)
        low, high = ig.confidence_interval(x, "mu", method="profile")
        wald = ig.confidence_interval(x, "mu", method="wald")
        limit = x.mean(axis=0) + 15 * (wald.high - wald.low) / 2
        return {"true": high - low, "cut": np.minimum(high, limit) - low}

    (row,) = studies.run(widths, n_replicates=200_000, median=["true", "cut"], rng=1)
    printed = float(guo.printed_rows()[3, 2, 10]["profile"])
    assert abs(row["cut"] - printed) <= 3 * row["cut_se"] * np.sqrt(1 + 200_000 / 10_000)
    assert abs(row["true"] - 58.5) <= Z * row["true_se"]


def test_the_common_shape_interval_is_exact_when_the_shapes_are_equal():
    table = studies.two_sample_coverage(
        mu=1, lam=2, n=4, mu2=3, lam2=6, n2=[3, 9], method="common-shape", rng=1
    )
    assert_near(table, "coverage", 0.95)


@pytest.mark.parametrize("n_resamples", [None, 999])
def test_each_contrast_is_judged_against_its_own_truth(n_resamples):
    table = studies.two_sample_coverage(
        mu=1,
        lam=9,
        n=40,
        mu2=3,
        contrast=["ratio", "difference"],
        method=["gpq", "mlr"],
        n_resamples=n_resamples,
        n_replicates=1000,
        rng=1,
    )
    assert table["method"].tolist() == ["gpq", "mlr", "gpq"]
    assert_near(table, "coverage", 0.95)


def test_some_of_krishnamoorthy_and_tians_cells():
    table = krishnamoorthy_tian.shapes_table(Options(quick=True), [(5, 0.2, 0.2), (30, 2, 3)])
    for cell in table.cells[:3]:
        assert cell.erratum
        assert cell.value > cell.printed.value
    for cell in table.cells[3:]:
        assert_close_to_print(cell)


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (studies.ig_coverage, {"method": "percentile"}, "method must be one of"),
        (studies.ig_coverage, {"parameter": "eta"}, "parameter must be one of"),
        (studies.ig_coverage, {"lam": [1, -1]}, "lam must be positive"),
        (studies.ig_coverage, {"confidence_level": 95}, "as a fraction"),
        (studies.ig_coverage, {"method": "basic", "n_resamples": 9}, "at least 39"),
        (studies.two_sample_coverage, {"n2": 1}, "n2 must be at least 2"),
        (studies.two_sample_coverage, {"method": "mlr", "n_resamples": 99}, 'include "gpq"'),
        (
            studies.two_sample_coverage,
            {"method": ["gpq", "mlr"], "contrast": "difference"},
            'include "ratio"',
        ),
    ],
)
def test_bad_coverage_studies_are_refused(study, options, message):
    with pytest.raises(ValueError, match=message):
        study(**{"mu": 1, "lam": 2, "n": 10} | options)
