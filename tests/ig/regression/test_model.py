import numpy as np
import pytest
from helpers import assert_rate, assert_uniform
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from regression.designs import IG_MEANS, differences, ig_loglik, positives, with_intercept
from scipy import optimize, special, stats
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

from pigcore import ConvergenceWarning, ig

GLM_LINKS = {
    "log": families.links.Log,
    "identity": families.links.Identity,
    "inverse": families.links.InversePower,
    "inverse_squared": families.links.InverseSquared,
}


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")
@pytest.mark.parametrize("link", IG_MEANS)
def test_agreement_with_statsmodels(isa, rng, link):
    y, X = positives(rng, link, n=200)
    weights, offset = rng.uniform(0.5, 2, 200), rng.uniform(0, 0.1, 200)
    fit = ig.Regression(y, X, link=link, weights=weights, offset=offset).fit()
    family = families.InverseGaussian(GLM_LINKS[link]())
    glm = GLM(y, X, family=family, var_weights=weights, offset=offset)
    peer = glm.fit(scale="dev", tol=1e-13, use_t=True)
    assert_allclose(fit.params, peer.params, rtol=1e-6)
    assert_allclose([fit.deviance, fit.pearson_chi2], [peer.deviance, peer.pearson_chi2], rtol=1e-6)
    assert_allclose(fit.llf, glm.loglike(peer.params, scale=1 / fit.lam))
    assert_allclose(fit.resid_deviance, peer.resid_deviance * fit.lam**0.5, atol=1e-5)
    # The reciprocal model weighs the rows by y, where statsmodels has the fitted mean.
    assert_allclose(fit.bse, peer.bse, rtol=0.05 if link == "inverse" else 1e-6)
    if link != "inverse":
        assert_allclose(fit.conf_int(), peer.conf_int(), atol=1e-6)
        band = peer.get_prediction(X[:5], offset=offset[:5], which="linear")
        reach = stats.t.isf(0.025, 197) * band.se
        ends = IG_MEANS[link](np.array([band.predicted - reach, band.predicted + reach]))
        found = [*fit.mean_interval(X[:5], offset=offset[:5])]
        assert_allclose(found, np.sort(ends, axis=0), rtol=0.02 if link == "identity" else 1e-6)


def test_published_generalised_linear_fits(read_data):
    lime = ig.Regression.from_formula("foliage ~ origin * np.log(dbh)", read_data("lime")).fit()
    assert_allclose([lime.deviance, lime.pearson_chi2 / lime.df_resid], [406.81, 1.256], rtol=4e-4)
    perm = ig.Regression.from_formula("perm ~ mach", read_data("perm")).fit()
    assert_allclose([*perm.params, perm.deviance], [4.0011, -0.6390, -0.1729, 0.4770], atol=5e-5)


def test_the_solver_stays_inside_the_domain_of_the_inverse_squared_link(isa):
    fit = ig.Regression([1, 2, 3, 10, 4], with_intercept(range(1, 6)), link="inverse_squared").fit()
    assert_allclose(fit.params, [0.262417984162603, -0.0496665136556421], rtol=1e-12)


def test_two_hundred_hard_data_sets(isa, rng):
    for u in rng.uniform(size=(200, 50)):
        y, X = ig.rvs((1.02 - u) ** -0.5, 2, rng=rng), with_intercept(u)
        fit = ig.Regression(y, X, link="inverse_squared").fit()
        assert fit.converged
        # The likelihood is concave and the link canonical, so this marks the global maximum.
        assert_allclose(X.T @ (X @ fit.params) ** -0.5, X.T @ y, rtol=1e-8)


@pytest.mark.parametrize("link", IG_MEANS)
@pytest.mark.parametrize("q", [0, 1, 2, 3])
def test_the_score_vanishes_for_every_link_and_shape_power(rng, link, q):
    (y, X), weights = positives(rng, link, q), rng.uniform(0.5, 2, 60)
    fit = ig.Regression(y, X, link=link, shape_power=q, weights=weights, offset=0.1).fit()

    def loglik(params):
        return ig_loglik(params, y, X, link, q, weights, 0.1)

    assert_allclose(fit.llf, loglik(fit.params), rtol=1e-11)
    assert np.abs(differences(loglik, fit.params) * fit.bse).max() < 1e-6
    assert_allclose(fit.predict(which="shape"), fit.lam * weights * fit.fittedvalues**q)
    smaller = ig.Regression(y, X[:, :2], link=link, shape_power=q, weights=weights, offset=0.1)
    statistic = 2 * (fit.llf - smaller.fit().llf)
    assert_allclose(fit.lr_test("x2").statistic, statistic, atol=1e-9)
    assert_allclose(fit.f_test("x2").statistic, 57 * np.expm1(statistic / 60), atol=1e-9)


@given(st.sampled_from([*IG_MEANS]), st.integers(0, 3), st.integers(-30, 30), st.floats(0, 16))
def test_the_units_of_the_response_do_not_matter(link, q, exponent, log_lam):
    y, X = positives(np.random.default_rng(2), link, q, lam=10**log_lam)
    unit = 10.0**exponent
    plain, scaled = (ig.Regression(v, X, link=link, shape_power=q).fit() for v in (y, y * unit))
    assert_allclose(scaled.fittedvalues / unit, plain.fittedvalues, rtol=1e-8)
    assert_allclose(scaled.lam * unit ** (q - 1), plain.lam, rtol=1e-5)
    assert_allclose(scaled.tvalues[1:], plain.tvalues[1:], rtol=1e-5)


@pytest.mark.parametrize("link", IG_MEANS)
def test_nearly_constant_data_keep_their_shape(link):
    fit = ig.Regression(1e8 + np.array([-1, 0, 1]), np.ones(3), link=link).fit()
    assert_allclose(fit.lam, 1.5e24, rtol=1e-6)


def test_a_line_whose_means_span_eight_orders_of_magnitude(rng):
    x = np.geomspace(1, 1e8, 40)
    fit = ig.Regression(ig.rvs(2 + x, 1e10, rng=rng), with_intercept(x), link="identity").fit()
    assert np.all(np.abs(fit.params - [2, 1]) < 5 * fit.bse)
    assert fit.bse.max() < 1e-4


def test_positive_means_are_found_without_an_intercept(rng):
    angle = np.r_[
        rng.uniform(0, 0.3, 40), 2.9
    ]  # no least-squares start is positive in the last row
    X = np.column_stack([np.cos(angle), np.sin(angle)])
    fit = ig.Regression(ig.rvs(1, 9, 41, rng=rng), X, link="inverse_squared").fit()
    assert fit.converged
    assert (X @ fit.params).min() > 0
    for link in ("identity", "inverse", "inverse_squared"):
        with pytest.raises(ValueError, match="must allow a positive mean"):
            ig.Regression([1, 2, 4], [-1, 1, 2], link=link, offset=-0.1).fit()


def test_prediction_outside_the_domain_is_nan_and_says_so(rng):
    y, X = positives(rng, "identity")
    fit, rows = ig.Regression(y, X, link="identity").fit(), [[1, 0, 0], [1, -50, 0]]
    for call in (fit.predict, fit.mean_interval, fit.prediction_interval):
        with pytest.warns(RuntimeWarning, match="1 of 2 rows, first row 1") as caught:
            values = np.reshape([*call(rows)], (-1, 2))
        assert np.isfinite(values[:, 0]).all()
        assert np.isnan(values[:, 1]).all()
        assert caught[0].filename == __file__


def test_simulated_responses_and_residuals_follow_the_fit(rng):
    (y, X), weights = positives(rng, q=1, n=2000), rng.uniform(0.5, 2, 2000)
    fit = ig.Regression(y, X, shape_power=1, weights=weights).fit()
    mu, lam = fit.fittedvalues, fit.lam * weights * fit.fittedvalues
    assert_uniform(ig.cdf(fit.simulate(10, rng=rng), mu, lam))
    assert_allclose(special.ndtr(fit.resid_quantile), ig.cdf(y, mu, lam))
    assert_allclose(fit.predict(X, which="variance", weights=weights), mu**3 / lam)
    assert_allclose(ig.cdf(fit.predict(which="quantile", q=0.9), mu, lam), 0.9)


@pytest.mark.parametrize(("link", "q"), [("log", 0), ("identity", 2), ("inverse", 0)])
def test_sizes_and_coverage(rng, link, q):
    x = np.linspace(0, 1, 20)
    X, mu, hits = with_intercept(x, rng.normal(size=20)), IG_MEANS[link](1 + x), []
    for y, new in ig.rvs(mu, 30 * mu**q, (1500, 2, 20), rng=rng):
        fit = ig.Regression(y, X, link=link, shape_power=q).fit()
        (low, high), (bottom, top) = fit.mean_interval(X[15]), fit.prediction_interval(X[15])
        kept = fit.f_test(2).pvalue > 0.05, fit.lr_test(2, n_resamples=19, rng=rng).pvalue > 0.05
        hits.append([low[0] < mu[15] < high[0], bottom[0] < new[15] < top[0], *kept])
    for column in np.transpose(hits):
        assert_rate(column, 0.95)


@pytest.mark.parametrize("link", IG_MEANS)
def test_profile_ends_are_where_the_f_test_turns(rng, link):
    y, X = positives(rng, link, n=25)
    fit = ig.Regression(y, X, link=link).fit()
    for end in fit.conf_int(method="profile")[1]:
        best = optimize.minimize(
            lambda b, end=end: -ig_loglik(np.array([b[0], end, b[1]]), y, X, link),
            [2, 0],
            method="Nelder-Mead",
            options={"xatol": 1e-6, "fatol": 1e-10},
        )
        assert_allclose(
            22 * np.expm1(2 * (fit.llf + best.fun) / 25), stats.f.isf(0.05, 1, 22), 1e-6
        )


def test_units_that_would_overflow_are_refused(rng):
    y, X = positives(rng)
    with pytest.raises(ValueError, match="Change its units"):
        ig.Regression(1e100 * y, X, link="inverse_squared")


def test_the_profile_of_an_intercept_is_the_exact_interval_for_a_mean(rng):
    y = ig.rvs(3, 5, 12, rng=rng)
    ends = ig.Regression(y, np.ones(12)).fit().conf_int(method="profile")[0]
    assert_allclose(np.exp(ends), [*ig.confidence_interval(y, "mu")])


def test_a_fit_that_stops_early_says_so(rng):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert not ig.Regression(*positives(rng, lam=1)).fit(max_iter=1).converged
