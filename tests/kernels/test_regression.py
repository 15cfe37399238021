import numpy as np
import pytest
from helpers import cpu_seconds_to_interrupt
from numpy.testing import assert_allclose
from regression.designs import (
    IG_MEANS,
    PIG_MEANS,
    differences,
    ig_loglik,
    pig_loglik,
    positives,
    proportions,
    with_intercept,
)

from pigcore import ig, pig


def assert_derivatives(likelihood, params, reference):
    point = likelihood.point(params)
    _, score, information = likelihood.derivatives(point)
    expected = differences(lambda at: reference(likelihood.to_params @ at), point)
    assert_allclose(score, expected, atol=1e-7 * np.abs(score).max())
    expected = -differences(lambda at: likelihood.derivatives(at)[1], point)
    assert_allclose(information, expected, atol=1e-7 * np.abs(information).max())


@pytest.mark.parametrize("link", PIG_MEANS)
@pytest.mark.parametrize("log_phi", [-3, 0.5, 5])
def test_pig_derivatives_match_finite_differences(isa, rng, link, log_phi):
    y, X = proportions(rng, 301)
    weights, offset = rng.uniform(0.5, 3, 301), rng.normal(0, 0.2, 301)
    model = pig.Regression(y, X, precision=X[:, :2], link=link, weights=weights, offset=offset)
    params = np.array([-0.3, 0.5, 0.2, log_phi, 0.4])

    def reference(at):
        return pig_loglik(at, y, X, X[:, :2], link, weights, offset)

    (likelihood,) = model._estimation.likelihoods
    assert_allclose(
        likelihood.derivatives(likelihood.point(params))[0], reference(params), rtol=1e-12
    )
    assert_derivatives(likelihood, params, reference)


@pytest.mark.parametrize("link", IG_MEANS)
@pytest.mark.parametrize("q", [0, 1, 2.5])
def test_ig_derivatives_match_finite_differences(isa, rng, link, q):
    y, X = positives(rng, link, q, 37)
    weights, offset = rng.uniform(0.5, 3, 37), rng.uniform(0, 0.2, 37)
    model = ig.Regression(y, X, link=link, shape_power=q, weights=weights, offset=offset)
    assert_derivatives(
        model._estimation.likelihoods[0],
        np.array([0.7, 0.5, -0.1, 1.5]),
        lambda at: ig_loglik(at[:3], y, X, link, q, weights, offset, np.exp(at[3])),
    )


@pytest.mark.parametrize("n", [*range(12, 21), 255, 256, 257, 17_001])
def test_every_remainder_of_rows_and_columns_is_summed(isa, rng, n):
    X = with_intercept(*rng.normal(size=(1 + n % 9, n)))
    y = ig.rvs(2, 30, n, rng=rng)
    (likelihood,) = ig.Regression(y, X)._estimation.likelihoods
    _, score, information = likelihood.derivatives(np.zeros(X.shape[1] + 1))
    columns = likelihood.bases[0].written_out()  # at mu = lam = 1, both are simple
    assert_allclose(score[:-1], columns @ (y - 1), atol=1e-12 * n)
    expected = columns * (2 * y - 1) @ columns.T
    assert_allclose(information[:-1, :-1], expected, atol=1e-12 * n)


@pytest.mark.parametrize("link", PIG_MEANS)
def test_means_far_into_a_tail_keep_their_precision(isa, rng, link):
    x = np.linspace(0, 1, 50)
    slope = {"probit": -5, "loglog": -2}.get(link, -25)
    y = pig.rvs(*pig.theta(PIG_MEANS[link](slope * (1 + x)), 1e30), rng=rng)
    fit = pig.Regression(y, with_intercept(x), link=link).fit()
    assert fit.converged
    assert np.all(np.abs(fit.params - [slope, slope, np.log(1e30)]) < 4.5 * fit.bse)


def test_ctrl_c_stops_a_bootstrap():
    setup = "fit = pig.Regression(pig.rvs(2, 5, 9000, rng=1), np.ones(9000)).fit(); fit.lr_test(0)"
    assert cpu_seconds_to_interrupt(setup, "fit.lr_test(0, n_resamples=10**6, workers=2)") < 1
