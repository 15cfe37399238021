"""The corrections hold their level from five observations, and the defaults point to them."""

import numpy as np
import pytest
from helpers import assert_rate
from numpy.testing import assert_allclose
from scipy import special, stats

from pigcore import pig, studies

LAWS = pytest.mark.parametrize(("eta", "phi"), [(0.5, 10), (0.3, 100), (0.1, 3)])
X = [0.21, 0.34, 0.28, 0.45, 0.19, 0.30]
LINE = np.column_stack([np.ones(6), np.arange(6)])


@LAWS
@pytest.mark.parametrize("sizes", [(5, 5), (4, 12, 30), (5,) * 5])
def test_sizes(eta, phi, sizes, rng):
    groups = [pig.rvs(*pig.theta(eta, phi), (n, 20_000), rng=rng) for n in sizes]
    for found in (
        pig.mean_test(groups[0], eta, small_sample=True),
        pig.equal_means_test(*groups, small_sample=True),
        pig.equal_precision_test(*groups, small_sample=True),
    ):
        assert_rate(found.pvalue <= 0.05, 0.05, slack=0.008)


@LAWS
@pytest.mark.parametrize("parameter", ["eta", "phi"])
def test_coverage(eta, phi, parameter):
    options = {"parameter": parameter, "small_sample": True, "n_replicates": 20_000, "rng": 1}
    assert 0.935 < studies.pig_coverage(eta=eta, phi=phi, n=5, **options)["coverage"].item() < 0.965


def test_a_huge_precision_gives_the_normal_theory(rng):
    a, b, c = (0.3 + 1e-6 * rng.normal(size=n) for n in (4, 7, 5))
    corrected = {"small_sample": True}
    assert_allclose(
        pig.mean_test(a, 0.3, **corrected).pvalue, stats.ttest_1samp(a, 0.3).pvalue, 1e-4
    )
    assert_allclose(
        pig.equal_means_test(a, b, c, **corrected).pvalue, stats.f_oneway(a, b, c).pvalue, 1e-4
    )
    exact = stats.ttest_1samp(b, 0).confidence_interval()
    for method in ("profile", "wald"):
        assert_allclose(
            [*pig.confidence_interval(b, "eta", method=method, **corrected)], exact, atol=1e-10
        )
    fit = pig.Regression(b[:6], LINE).fit(**corrected)
    slope = stats.linregress(LINE[:, 1], b[:6]).pvalue
    assert_allclose([fit.pvalues[1], fit.lr_test(1).pvalue, fit.overall_test().pvalue], slope, 1e-4)


def test_the_corrected_interval_inverts_the_corrected_test():
    for end in pig.confidence_interval(X, "eta", small_sample=True):
        assert pig.mean_test(X, end, small_sample=True).pvalue == pytest.approx(0.05, abs=1e-8)


def test_a_regression_on_groups_has_the_tests_of_groups(rng):
    y, dummies = pig.rvs(30, 50, 10, rng=rng), np.column_stack([np.ones(10), np.arange(10) >= 5])

    def pvalue(rows):
        model = pig.Regression(y[rows], dummies[rows], precision=dummies[rows])
        return model.fit(small_sample=True).lr_test(3).pvalue

    expected = pig.equal_precision_test(y[:5], y[5:], small_sample=True).pvalue
    assert pvalue(slice(None)) == pytest.approx(expected, abs=0.02)  # three errors of the mean
    assert pvalue(rng.permutation(10)) == pytest.approx(pvalue(slice(None)), abs=1e-9)


def test_regression_wald_intervals_cover(rng):
    design = np.column_stack([np.ones(10), rng.normal(size=(10, 3))])
    truth = np.array([-0.5, 0.4, 0, 0, np.log(30)])
    responses = pig.rvs(*pig.theta(special.expit(design @ truth[:4]), 30), (1500, 10), rng=rng)
    ends = np.array(
        [pig.Regression(y, design).fit(small_sample=True).conf_int() for y in responses]
    )
    covered = (ends[..., 0] < truth) & (truth < ends[..., 1])
    assert_rate(covered[:, 2], 0.95, slack=0.01)
    assert_rate(covered[:, 4], 0.95, slack=0.02)


@pytest.mark.parametrize("parameter", ["eta", "phi"])
def test_the_bootstrap_interval_covers_skewed_data(parameter):
    options = {
        "method": "bootstrap",
        "n_resamples": 99,
        "n_replicates": 1500,
        "rng": 1,
        "workers": 2,
    }
    table = studies.pig_coverage(eta=0.01, phi=1, n=10, parameter=parameter, **options)
    assert 0.92 < table["coverage"].item() < 0.985


def test_small_results_point_to_the_option_and_others_do_not(rng):
    def printed(x, **options):
        design = np.column_stack([np.ones(len(x)), np.arange(len(x))])
        fit = pig.Regression(x, design).fit(**options)
        found = [fit, fit.summary(), fit.lr_test(1), fit.mean_interval()]
        found += [pig.symmetry_test(x, **options), pig.confidence_interval(x, "phi", **options)]
        found += [
            test(x[::2], x[1::2], **options)
            for test in (pig.equal_means_test, pig.equal_precision_test)
        ]
        return {"small_sample=True" in repr(item) for item in found}

    assert printed(X) == {True}
    assert printed(X, small_sample=True) == printed(pig.rvs(3, 5, 80, rng=rng)) == {False}
    assert "small_sample" not in repr(pig.symmetry_test(X, n_resamples=9))


def test_the_sample_size_comes_with_its_real_size():
    setting = {"eta": 0.2, "phi": 30, "eta0": 0.5, "rng": 1}
    plain = studies.pig_sample_size("mean", **setting)
    assert plain["n"] <= 3 and plain["size"] > 0.12 and "small_sample=True" in repr(plain)
    corrected = studies.pig_sample_size("mean", small_sample=True, **setting)
    assert corrected["n"] > plain["n"] and abs(corrected["size"] - 0.05) < 0.012
    table = studies.pig_sample_size(
        "equal_precision", eta=0.3, phi=5, phi2=50, small_sample=True, rng=1
    )
    assert abs(table["size"] - 0.05) < 0.012
