import numpy as np
import pytest
from helpers import assert_rate
from scipy import optimize, special, stats

from pigcore import ConvergenceWarning, pig


@pytest.mark.parametrize("method", ["newton", "mm"])
def test_reference_statistics(isa, food, method):
    share, small, large = food
    found = [
        pig.symmetry_test(share, method=method),
        pig.mean_test(share, 0.25, method=method),
        pig.equal_means_test(small, large, method=method),
        pig.equal_precision_test(small, large, method=method),
    ]
    expected = [58.15595, 7.217920, 1.560540, 10.678129]
    np.testing.assert_allclose([test.statistic for test in found], expected, rtol=1e-6)
    np.testing.assert_allclose(
        [test.pvalue for test in found], stats.chi2.sf(expected, 1), rtol=1e-4
    )


@pytest.mark.parametrize(
    ("thetas", "printed"),
    [
        ((1, 0.5), (0.947, 0.996, 1)),
        ((0.6, 0.5), (0.162, 0.234, 0.382)),
        ((6, 5), (0.437, 0.662, 0.915)),
    ],
)
def test_power_matches_zhangs_table_3_2(thetas, printed, rng):
    for n, power in zip((30, 50, 100), printed, strict=True):
        ours = np.mean(pig.symmetry_test(pig.rvs(*thetas, (n, 10_000), rng=rng)).pvalue < 0.05)
        pooled = (10 * ours + power) / 11  # the printed figures come from 1,000 samples
        assert abs(ours - power) <= 4 * np.sqrt(pooled * (1 - pooled) * (1 / 1000 + 1 / 10_000))


@pytest.mark.parametrize("method", ["newton", "mm"])
def test_three_unequal_groups_against_a_general_optimiser(method, rng):
    groups = [
        pig.rvs(*thetas, n, rng=rng) for thetas, n in (((1, 3), 9), ((2, 2), 31), ((6, 1), 17))
    ]

    def deviance(p):
        pairs = zip(groups, special.expit(p[:3]), strict=True)
        return -sum(pig.logpdf(x, *pig.theta(eta, np.exp(p[3]))).sum() for x, eta in pairs)

    common = -optimize.minimize(deviance, np.zeros(4)).fun
    means = pig.equal_means_test(*groups, method=method)
    precisions = pig.equal_precision_test(*groups, method=method)
    assert (means.df, precisions.df) == (2, 2)
    assert means.statistic == pytest.approx(2 * (common - pig.fit(np.concatenate(groups)).loglik))
    assert precisions.statistic == pytest.approx(
        2 * (sum(pig.fit(x).loglik for x in groups) - common)
    )
    assert means.alternative_fit.nobs.tolist() == [9, 31, 17]
    np.testing.assert_allclose(precisions.alternative_fit.phi, [pig.fit(x).phi for x in groups])


def null_cases(n, count, rng):
    def draw(theta1, theta2, size=n):
        return pig.rvs(theta1, theta2, (size, count), rng=rng)

    return [
        (pig.symmetry_test, (draw(5, 5),)),
        (pig.mean_test, (draw(2, 6), 0.25)),
        (pig.equal_means_test, (draw(2, 6), draw(2, 6, n + 3), draw(2, 6))),
        (pig.equal_precision_test, (draw(2, 6), draw(5, 3, n + 3))),
    ]


def test_chi_square_size_in_large_samples(rng):
    for test, data in null_cases(200, 4000, rng):
        assert_rate(test(*data).pvalue < 0.05, 0.05)


def test_the_bootstrap_repairs_the_size_in_small_samples(rng):
    assert_rate(
        pig.symmetry_test(pig.rvs(5, 5, (10, 20_000), rng=rng)).pvalue < 0.05, 0.073, slack=0.005
    )
    for test, data in null_cases(6, 4000, rng):
        assert_rate(test(*data, n_resamples=19, rng=rng).pvalue <= 0.05, 0.05)


def test_a_bootstrap_depends_on_the_seed_alone(rng):
    x, y = pig.rvs(2, 3, (2, 20, 3), rng=rng)
    one = pig.equal_means_test(x, y, n_resamples=999, rng=1)
    assert one == pig.equal_means_test(x, y, n_resamples=999, rng=1, workers=3)
    assert one != pig.equal_means_test(x, y, n_resamples=999, rng=2)
    assert not one.n_failed.any()
    assert pig.mean_test(x[:, 0], 0.99, n_resamples=99, rng=1).pvalue == 0.01


def test_groups_omit_missing_values_and_broadcast(rng):
    x, y = pig.rvs(2, 3, (20, 3), rng=rng), pig.rvs(2, 3, 11, rng=rng)
    x[3:8, 1] = y[0] = np.nan
    batch = pig.equal_precision_test(x, y, nan_policy="omit")
    kept = np.delete(x[:, 1], range(3, 8))
    assert batch.statistic[1] == pig.equal_precision_test(kept[:, None], y[1:]).statistic[0]
    # A lone sample is summed in another order, so its log-likelihoods differ by their rounding.
    alone = pig.equal_precision_test(kept, y[1:])
    rounding = 2 * (len(kept) + len(y)) * np.spacing(abs(alone.null_fit.loglik))
    assert batch.statistic[1] == pytest.approx(alone.statistic, rel=0, abs=rounding)


def test_an_unconverged_fit_gives_no_p_value(rng):
    with pytest.warns(ConvergenceWarning):
        test = pig.symmetry_test(pig.rvs(200, 300, 20, rng=rng), method="mm", max_iter=2)
    assert not test.converged and np.isnan(test.pvalue)


def test_failed_refits_are_counted(rng):
    x = pig.rvs(5, 5, 10, rng=rng)
    steps = pig.symmetry_test(x, method="mm")
    limit = max(steps.null_fit.n_iter, steps.alternative_fit.n_iter)
    with pytest.warns(ConvergenceWarning, match="of 99 bootstrap refits"):
        test = pig.symmetry_test(x, method="mm", max_iter=limit, n_resamples=99, rng=rng)
    assert 0 < test.n_failed < 99 and 0 < test.pvalue <= 1
