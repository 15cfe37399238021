"""`refit` gives each response the result of a lone fit."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pigcore import Censored, ConvergenceWarning, ig, inflated, lifetimes, pig

N = 24
X = np.column_stack([np.ones(N), np.linspace(1, 2, N), np.arange(N) % 2])
WEIGHTS, GROUPS = 1.0 + np.arange(N) % 3, np.arange(N) % 6
TIMES = ig.rvs(X @ [0.2, 1, 0.3], 6, rng=1)
SHARES = pig.rvs(3 * X[:, 1], 4, rng=1)
WITH_ENDS = np.where(np.arange(N) % 7 < 3, np.arange(N) // 2 % 2, SHARES)


def counted(model):
    return lambda y: model(Censored(y, y, counts=WEIGHTS), X)


def ig_model(**options):
    return partial(ig.Regression, X=X, **options)


#: A model for any response, the response to start from, and the options of the fit.
CASES = {
    **{
        f"ig {link} {q}": (ig_model(link=link, shape_power=q), TIMES, {})
        for link in ("log", "identity", "inverse", "inverse_squared")
        for q in (0, 1)
    },
    "ig weights": (ig_model(weights=WEIGHTS, offset=X[:, 1] ** 2), TIMES, {"scale": "pearson"}),
    "ig counts": (counted(ig.Regression), TIMES, {}),
    "ig shape": (ig_model(shape=X[:, ::2]), TIMES, {}),
    "ig known": (ig_model(), TIMES, {"lam": 5}),
    "ig known power": (ig_model(shape_power=2, link="identity"), TIMES, {"lam": 3}),
    "ig root": (ig_model(link="inverse"), TIMES, {"method": "root"}),
    "ig clusters": (ig_model(), TIMES, {"cov_type": "cluster", "groups": GROUPS}),
    "pig": (partial(pig.Regression, X=X), SHARES, {"small_sample": True}),
    "pig piled": (partial(pig.Regression, X=X), pig.rvs(0.2, 2, N, rng=1), {}),
    "pig precision": (partial(pig.Regression, X=X, precision=X[:, :2], link="probit"), SHARES, {}),
    "pig weights": (partial(pig.Regression, X=X, weights=WEIGHTS), SHARES, {"cov_type": "HC0"}),
    "inflated": (partial(inflated.Regression, X=X), WITH_ENDS, {}),
    "inflation": (partial(inflated.Regression, X=X, inflation=X[:, ::2]), WITH_ENDS, {}),
    "weibull": (partial(lifetimes.Regression, X=X), TIMES, {}),
    "weibull counts": (counted(lifetimes.Regression), TIMES, {}),
    "sigma": (partial(lifetimes.Regression, X=X, family="lognormal", sigma=X[:, ::2]), TIMES, {}),
}


def lone_fits(make, responses, options, names):
    params, bse = np.full((2, len(responses), len(names)), np.nan)
    llf = np.full(len(responses), np.nan)
    for k, y in enumerate(responses):
        try:
            fit = make(y).fit(**options)
        except ValueError:
            continue
        if fit.converged:
            places = [names.index(name) for name in fit.param_names]
            params[k, places], bse[k, places], llf[k] = fit.params, fit.bse, fit.llf
    return params, bse, llf


@pytest.mark.parametrize("case", CASES)
def test_each_result_is_that_of_a_lone_fit(case, rng):
    make, y, options = CASES[case]
    with warnings.catch_warnings(action="ignore"):
        fit = pickle.loads(pickle.dumps(make(y).fit(**options)))
        responses = fit.simulate(200, rng=rng)
        found = fit.refit(responses)
        params, bse, llf = lone_fits(make, responses, options, fit.param_names)
        assert found == fit.refit(responses, workers=3) == pickle.loads(pickle.dumps(found))
    assert_allclose(found.llf, llf, 1e-9, 1e-9)
    assert_allclose(found.params, params, 1e-5, 1e-6)
    assert_allclose(found.bse, bse, 1e-5)
    assert_array_equal(found.converged, ~np.isnan(params).all(axis=1))
    assert found.converged.mean() > 0.6


@pytest.mark.parametrize("model", [ig.Regression, lifetimes.Regression])
def test_a_censored_fit_refits_complete_responses(model, rng):
    fit = model(Censored.right(TIMES, TIMES > 2.5, entry=TIMES / 9), X).fit()
    found = fit.refit(y := fit.simulate(rng=rng))
    expected = model(y, X).fit()
    assert_allclose(
        [*found.params, *found.bse, found.llf],
        [*expected.params, *expected.bse, expected.llf],
        1e-6,
    )
    assert found.converged is True


def test_failures_and_bad_values(rng):
    fit = ig.Regression(TIMES, X).fit()
    responses = fit.simulate(5, rng=rng)
    responses[1], responses[2] = 3, fit.fittedvalues
    with pytest.warns(ConvergenceWarning, match="2 of 5 fits"):
        found = fit.refit(responses)
    assert found.converged.tolist() == [True, False, False, True, True]
    assert np.isnan([*found.params[1:3].ravel(), *found.bse[1], found.llf[2]]).all()
    responses[1:3] = responses[0]
    for value, message in (0, r"Y\[3, 2\] is 0"), (np.nan, "free of NaN"):
        responses[3, 2] = value
        with pytest.raises(ValueError, match=message):
            fit.refit(responses)
        assert fit.refit(responses, errors="coerce").converged.tolist() == [1, 1, 1, 0, 1]
    with pytest.raises(ValueError, match="Transpose it"):
        fit.refit(responses.T)
    assert fit.refit(responses[:0]).params.shape == (0, 3)


def test_an_end_that_the_model_lacks_is_a_failure():
    fit = inflated.Regression(np.where(WITH_ENDS == 1, 0.5, WITH_ENDS), X).fit()
    with pytest.warns(ConvergenceWarning):
        assert not fit.refit(WITH_ENDS).converged


def test_labelled_responses_pair_with_the_rows(rng):
    data = pd.DataFrame({"y": TIMES, "x": X[:, 1], "g": GROUPS}, index=100 + np.arange(N))
    fit = ig.Regression.from_formula("y ~ x + C(g)", data).fit()
    responses = pd.DataFrame(fit.simulate(2, rng=rng), ["a", "b"], data.index)
    found = fit.refit(responses.iloc[:, ::-1])
    expected = ig.Regression.from_formula("y ~ x + C(g)", data.assign(y=responses.loc["b"])).fit()
    assert_allclose(
        found.to_pandas().loc["b"][["params", "bse"]].T, [expected.params, expected.bse], 1e-6
    )
    assert_allclose(fit.refit(data["y"][::-1]).params, fit.params, 1e-7)
