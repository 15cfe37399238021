"""Robust covariances, Wald tests, influence and the rows' log-likelihoods."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import assert_rate
from numpy.testing import assert_allclose, assert_array_equal
from regression.designs import (
    IG_MEANS,
    LAWS,
    differences,
    mixed_frame,
    model,
    moved,
    positives,
    proportions,
)
from scipy import sparse, special, stats

from pigcore import DataWarning, ig, inflated, pig

SM_LINKS = {
    "log": sm.families.links.Log,
    "identity": sm.families.links.Identity,
    "inverse": sm.families.links.InversePower,
    "inverse_squared": sm.families.links.InverseSquared,
}


def glm(y, X, link, start, weights=None, **options):
    family = sm.families.InverseGaussian(SM_LINKS[link]())
    return sm.GLM(y, X, family=family, var_weights=weights).fit(start, tol=1e-14, **options)


@pytest.fixture
def frame(rng):
    return mixed_frame(rng)


def test_reference_values(isa, read_data):
    retinal = pig.Regression.from_formula("gas ~ logt + logt2 + level", read_data("retinal"))
    sandwich = [0.382686, 0.297539, 0.0629133, 0.107495, 0.547852]
    clustered = np.array([0.430540, 0.262758, 0.0606551, 0.193731, 0.680737])
    assert_allclose(retinal.fit(cov_type="HC0").bse, sandwich, rtol=1e-4)
    found = retinal.fit(cov_type="cluster", groups="id")
    assert_allclose(found.bse, clustered * np.sqrt(31 / 30 * 180 / 176), rtol=1e-4)
    assert_allclose(found.marginal_effects().effect[2], 0.0549668, rtol=1e-5)
    assert "cluster" in found.summary()


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")
@pytest.mark.parametrize("link", IG_MEANS)
def test_ig_tools_match_statsmodels(rng, link):
    (y, X), groups = positives(rng, link, n=120), rng.integers(20, size=120)
    ours, R = ig.Regression(y, X, link=link), np.array([[0, 1, 1], [1, 0, -1.0]])
    start = ours.fit().params
    for cov_type, given in ("HC0", {}), ("cluster", {"groups": groups}):
        a = ours.fit(cov_type=cov_type, **given)
        b = glm(y, X, link, start, cov_type=cov_type, cov_kwds=given, use_t=True)
        assert_allclose(a.cov_params(), b.cov_params(), rtol=1e-6)
        assert_allclose(a.conf_int(), b.conf_int(), rtol=1e-6)
        test, theirs = a.wald_test(R, [0.5, 1]), b.wald_test((R, [0.5, 1]), scalar=True)
        assert_allclose([test.statistic, test.pvalue], [theirs.statistic, theirs.pvalue], rtol=1e-6)
        effects, theirs = a.marginal_effects(), b.get_margeff()
        assert_allclose(
            [effects.effect, effects.se], [theirs.margeff, theirs.margeff_se], rtol=1e-5
        )
    weights = rng.uniform(1, 3, 120)
    a = ig.Regression(y, X, link=link, weights=weights).fit()
    b = glm(y, X, link, a.params, weights)
    theirs = b.get_influence(observed=False)
    assert_allclose(a.influence().leverage, theirs.hat_matrix_diag, rtol=1e-6)
    assert_allclose(a.influence().cooks_distance, theirs.cooks_distance[0], rtol=1e-6)
    assert_allclose(a.loglik_obs(), b.family.loglike_obs(y, b.mu, weights, 1 / a.lam), rtol=1e-6)


@pytest.mark.parametrize("law", [pig, inflated], ids=lambda law: law.__name__)
def test_the_sandwich_is_made_of_the_rows_scores(isa, frame, law):
    ours = model(law, frame, "x + g")
    fit, groups = ours.fit(), frame["id"].to_numpy()
    scores = differences(lambda at: moved(fit, at).loglik_obs(), fit.params.to_numpy())
    bread, (k, n) = fit.cov_params().to_numpy(), scores.shape
    expected = bread @ scores @ scores.T @ bread
    assert_allclose(ours.fit(cov_type="HC0").cov_params(), expected, atol=1e-8)
    sums = pd.DataFrame(scores.T).groupby(groups).sum().to_numpy()
    expected = bread @ sums.T @ sums @ bread * 40 / 39 * (n - 1) / (n - k)
    assert_allclose(ours.fit(cov_type="cluster", groups=groups).cov_params(), expected, atol=1e-8)
    assert_allclose(fit.loglik_obs().sum(), fit.llf, rtol=1e-12)


@pytest.mark.parametrize("law", [pig, inflated], ids=lambda law: law.__name__)
def test_frequency_weights_stand_for_repeated_rows(rng, frame, law):
    frame = frame.assign(count=rng.integers(0, 4, len(frame)))
    long = frame.loc[frame.index.repeat(frame["count"])].reset_index()
    for options in {"cov_type": "HC0"}, {"cov_type": "cluster", "groups": "id"}:
        a, b = model(law, frame, "x + g", weights="count"), model(law, long, "x + g")
        a, b = a.fit(**options), b.fit(**options)
        assert_allclose(a.bse, b.bse, rtol=1e-6)
        assert_allclose(
            a.marginal_effects().to_pandas(), b.marginal_effects().to_pandas(), rtol=1e-5
        )
        assert_allclose(a.loglik_obs().sum(), b.llf)


@LAWS
def test_clustered_intervals_cover(law, rng):
    """Fifty clusters of eight rows, joined by a normal copula that leaves each row's law right.

    The coverage is about 93%, and 6,000 samples give it a standard error of 0.33.
    """
    groups, hits = np.arange(400) // 8, []
    for _ in range(6000):
        x = rng.normal(size=50)[groups]
        u, X = (
            special.ndtr((rng.normal(size=50)[groups] + rng.normal(size=400)) / 2**0.5),
            np.c_[x**0, x],
        )
        theta = pig.theta(special.expit(0.3 * x), 10)
        y = ig.ppf(u, np.exp(0.3 * x), 20) if law is ig else pig.ppf(u, *theta)
        if law is inflated:
            y = inflated.ppf(u, *theta, 0.05, 0.1)
        ours = law.Regression(y, X)
        fits = ours.fit(cov_type="cluster", groups=groups), ours.fit()
        hits.append([np.prod(fit.conf_int()[1] - 0.3) < 0 for fit in fits])
    clustered, naive = np.mean(hits, axis=0)
    assert 0.92 <= clustered <= 0.97 and naive < 0.8


@LAWS
def test_ways_to_state_restrictions(frame, law):
    fit = model(law, frame, "x + g").fit(cov_type="HC0")
    R = np.eye(len(fit.params))
    assert_allclose(fit.wald_test(R[1]).pvalue, fit.pvalues["x"])
    assert fit.wald_test("g") == fit.wald_test(R[2:4])
    assert fit.wald_test("x - 2 * `g[T.b]` = 0.1") == fit.wald_test(R[1] - 2 * R[2], 0.1)
    table = pd.DataFrame({"g[T.b]": [1, 0], "x": [0, 1]}, index=["first", "second"])
    assert fit.wald_test(table, pd.Series({"second": 1, "first": 2})) == fit.wald_test(
        R[[2, 1]], [2, 1]
    )
    for bad, message in [
        (R[[1, 1]], "has rank 1"),
        ([1, 0], "a column for each"),
        ("z", "is neither"),
        ("z = 1", "linear equations"),
        (0 * R[0], "has rank 0"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.wald_test(bad)


def test_wald_tests_hold_their_level(rng):
    X = proportions(rng, 300)[1]
    draws = pig.rvs(*pig.theta(special.expit(X[:, 1:].sum(axis=1) / 3), 10), (2000, 300), rng=rng)
    pvalues = [
        pig.Regression(y, X).fit().wald_test([[1, 0, 0, 0], [0, 1, -1, 0]]).pvalue for y in draws
    ]
    assert_rate(np.array(pvalues) < 0.1, 0.1, slack=0.005)


@pytest.mark.parametrize("law", [pig, inflated], ids=lambda law: law.__name__)
def test_cooks_distance_is_near_that_of_leaving_the_row_out(frame, law):
    fit = model(law, frame, "x").fit()
    found, metric = fit.influence(), np.linalg.inv(fit.cov_params())
    assert_allclose(found.leverage.sum(), 2)
    assert found.to_pandas().index.equals(frame.index)
    for label in found.cooks_distance.sort_values().index[[-60, -20, -8]]:
        shift = model(law, frame.drop(label), "x").fit().params - fit.params
        assert_allclose(found.cooks_distance[label], shift @ metric @ shift / len(shift), rtol=0.3)


@LAWS
def test_held_out_log_likelihood(frame, law):
    fit, new = model(law, frame[:200], "x + g").fit(), frame[200:]
    found, mean = fit.loglik_obs(new), fit.predict(new)
    if law is ig:
        expected = stats.invgauss.logpdf(new.y, mean / fit.lam, scale=fit.lam)
    elif law is pig:
        expected = pig.logpdf(new.y, *pig.theta(mean, fit.predict(new, which="precision")))
    else:
        eta, phi, *masses = (fit.predict(new, which=k) for k in ("eta", "precision", "p0", "p1"))
        expected = inflated.logpdf(new.w, *pig.theta(eta, phi), *masses)
    assert_allclose(found, expected, rtol=1e-10)
    response = new.w if law is inflated else new.y
    pd.testing.assert_series_equal(fit.loglik_obs(new[["x", "g"]], response[::-1]), found)
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(fit)).loglik_obs(new), found)
    with pytest.raises(ValueError, match="pass X as well"):
        fit.loglik_obs(y=response)


def test_a_function_on_the_left_does_not_stop_a_pickle(frame):
    def half(y):
        return y / 2

    fit = pig.Regression.from_formula("half(y) ~ x", frame).fit()
    assert_allclose(fit.loglik_obs(frame).sum(), fit.llf)
    with pytest.raises(ValueError, match="y must be given"):
        pickle.loads(pickle.dumps(fit)).loglik_obs(frame)


def test_groups_follow_their_rows(frame):
    frame.loc[frame.index[[3, 50]], "x"] = np.nan
    ours = model(pig, frame, "x", nan_policy="omit")
    expected, ids = (
        model(pig, frame.dropna(), "x").fit(cov_type="cluster", groups="id").bse,
        frame["id"],
    )
    for groups in (
        ids,
        ids.sample(frac=1, random_state=1),
        ids.astype(str).tolist(),
        ids.astype("category"),
    ):
        assert_allclose(ours.fit(cov_type="cluster", groups=groups).bse, expected)
    for groups, message in [
        (ids.where(ids != 2), "row 12 has none"),
        (ids.astype(str).where(ids != 2), "row 12 has none"),
        (ids.to_numpy()[:9], "one label for each of the 240"),
        (ids * 0, "two or more clusters"),
        ("ID", "lacks 'ID'"),
        (None, "go together"),
    ]:
        with pytest.raises(ValueError, match=message):
            ours.fit(cov_type="cluster", groups=groups)
    with pytest.raises(ValueError, match="fewer than any clusters"):
        ours.fit(cov_type="cluster", groups=ids % 2).wald_test(np.eye(3)[:2])


def test_likelihood_tests_say_that_they_ignore_the_clusters(frame):
    fit = model(ig, frame, "x").fit(cov_type="cluster", groups="id")
    for call in fit.overall_test, fit.anova, lambda: fit.conf_int(method="profile"):
        with pytest.warns(DataWarning, match="ignores cov_type='cluster'"):
            call()


def test_sparse_and_badly_scaled_designs(rng):
    y, X = proportions(rng, 3000)
    dummies, groups = np.eye(80)[np.arange(3000) % 80], np.arange(3000) // 30
    wide = np.c_[X[:, 1], dummies]
    filled = wide @ (
        np.eye(81) + np.eye(81, k=1) + np.triu(np.ones((81, 81))) * (np.arange(81) > 0)[:, None]
    )
    filled[:, 0], filled[:, 1] = X[:, 1], dummies[:, 0]
    for options in {"cov_type": "HC0"}, {"cov_type": "cluster", "groups": groups}:
        a, b = (pig.Regression(y, Z).fit(**options) for Z in (sparse.csr_array(wide), filled))
        assert_allclose(a.bse[[0, -1]], b.bse[[0, -1]], rtol=1e-7)
        assert_allclose(a.influence().cooks_distance, b.influence().cooks_distance, rtol=1e-6)
        a, b = (pig.Regression(y, X + np.array([0, shift, 0])).fit(**options) for shift in (0, 1e7))
        assert_allclose(a.bse[1:], b.bse[1:], rtol=1e-6)
    assert_array_equal(a.marginal_effects().names, ("x1", "x2"))


def test_values_pair_with_the_names_as_given(frame):
    fit = model(ig, frame, "x + size + g").fit()
    for names in ["size", "x"], ["g[T.c]", "x", "g[T.b]"]:
        assert fit.wald_test(names, fit.params[names].tolist()).statistic < 1e-20
        assert fit.wald_test(names, fit.params[names[::-1]]).statistic < 1e-20
    assert fit.wald_test(["g", "x"], [1, 2, 3]) == fit.wald_test(np.eye(5)[[3, 4, 1]], [1, 2, 3])


@pytest.mark.parametrize(
    ("text", "row", "value"),
    [
        ("x = -0.3", [0, 1, 0, 0], -0.3),
        ("x=-.3e-1", [0, 1, 0, 0], -0.03),
        ("-x == +2E2", [0, -1, 0, 0], 200),
        ("x = \u22121/4", [0, 1, 0, 0], -0.25),
        ("1e-9*x + 1e9 = g[T.b] / 4", [0, 1e-9, -0.25, 0], -1e9),
        ("2 * (`g[T.c]` - -x) = 007.", [0, 2, 0, 2], 7),
    ],
)
def test_an_equation_may_hold_any_number(frame, text, row, value):
    fit = model(ig, frame, "x + g").fit()
    assert_allclose(fit.wald_test(text).statistic, fit.wald_test(row, value).statistic, rtol=1e-12)


@pytest.mark.parametrize("text", ["x * x = 1", "x * g[T.b] = 0", "1 / x = 2", "x ** 2 = 1", "x = "])
def test_an_equation_must_be_linear(frame, text):
    with pytest.raises(ValueError, match="linear equations"):
        model(ig, frame, "x + g").fit().wald_test(text)


@LAWS
def test_a_sandwich_error_of_zero_is_warned_of(frame, law):
    ours = law.Regression.from_formula("y ~ flag" if law is ig else "y ~ flag | flag", frame)
    with pytest.warns(DataWarning, match="0 but for rounding.* for Intercept, flag"):
        ours.fit(cov_type="cluster", groups="flag")


def test_a_cluster_may_be_named_by_several_keys(frame):
    ours, keys = model(ig, frame, "x"), [frame["id"] // 4, frame["flag"]]
    expected = ours.fit(cov_type="cluster", groups=2 * keys[0] + keys[1]).bse
    index = pd.MultiIndex.from_arrays(keys)
    mixed = [k if k % 2 else str(k) for k in 2 * keys[0] + keys[1]]
    for groups in index, list(index), pd.Series(list(index), frame.index), mixed:
        assert_allclose(ours.fit(cov_type="cluster", groups=groups).bse, expected)
    with pytest.raises(ValueError, match="single column"):  # statsmodels' two-way clusters
        ours.fit(cov_type="cluster", groups=np.column_stack(keys))


@pytest.mark.parametrize("law", [pig, inflated], ids=lambda law: law.__name__)
def test_a_row_with_a_frequency_has_the_leverage_of_all_its_copies(rng, frame, law):
    frame = frame.assign(count=rng.integers(1, 6, len(frame)))
    long = frame.loc[frame.index.repeat(frame["count"])]
    copies = model(law, long, "x + g").fit().influence().leverage.groupby(level=0).sum()
    found = model(law, frame, "x + g", weights="count").fit().influence().leverage
    assert_allclose(found, copies[frame.index], rtol=1e-7)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")
@pytest.mark.parametrize("link", ["log", "identity", "inverse_squared"])
def test_pearsons_scale_is_the_default_of_statsmodels(rng, link):
    (y, X), weights = positives(rng, link, n=120), rng.uniform(1, 3, 120)
    ours = ig.Regression(y, X, link=link, weights=weights)
    found = ours.fit(scale="pearson")
    theirs = glm(y, X, link, found.params, weights, use_t=True)
    assert_allclose([found.scale, *found.bse], [theirs.scale, *theirs.bse], rtol=1e-6)
    assert_allclose(found.scale, found.pearson_chi2 / found.df_resid)
    assert (found.lam, found.llf) == (ours.fit().lam, ours.fit().llf)
    with pytest.raises(ValueError, match='needs method="mle"'):
        ours.fit("ols", scale="pearson")
