"""An ordinary fit takes the short route, and gets the answer that the long one would give."""

import numpy as np
import pandas as pd
import pytest
from helpers import allow_rival_peaks
from numpy.testing import assert_allclose
from scipy import special, stats

from pigcore import Censored, ConvergenceWarning, ig, lifetimes, pig
from pigcore._regression.fitting import censoring, condensing
from pigcore._regression.fitting.search import MeanLikelihood
from pigcore.ig._regression import profile


def design(rng, n, count=2):
    X = np.c_[np.ones(n), rng.normal(size=(n, count))]
    return X, 0.3 * X[:, 1]


def calls_of(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or function(*given))
    return calls


@pytest.mark.parametrize("law", [ig, lifetimes])
def test_separation_is_tested_only_if_the_peak_is_not_firm(law, rng, monkeypatch):
    calls, (X, linear) = calls_of(monkeypatch, censoring, "_escape"), design(rng, 200)
    life = rng.wald(np.exp(linear), 5)
    y = Censored.right(np.minimum(life, 1.5), life > 1.5)
    assert law.Regression(y, X).fit().converged and not calls
    only_censored = np.arange(200) == np.argmax(life)
    with pytest.warns(ConvergenceWarning):
        fit = law.Regression(y, np.c_[X, only_censored]).fit()
    assert calls and fit.on_boundary and fit.params[3] == np.inf


@pytest.mark.filterwarnings("ignore:.*(several peaks|few rows decide)")
def test_a_tiny_response_is_searched_from_only_at_the_edge_of_the_design(rng, monkeypatch):
    calls, (X, linear) = calls_of(monkeypatch, MeanLikelihood, "highest_peak"), design(rng, 5000)
    y = np.r_[1e-5, rng.wald(np.exp(linear[1:]), 5)]
    X[0, 1:] = 1
    (likelihood,) = (model := ig.Regression(y, X))._estimation.likelihoods
    assert likelihood.ordinary_peak().suspicion > 1 and model.fit().converged and not calls
    X[0, 1:] = 4
    assert ig.Regression(y, X).fit().multimodal and calls


@allow_rival_peaks
@pytest.mark.filterwarnings("ignore::pigcore.DataWarning")
def test_rare_proportions_pass_on_a_condensed_copy_only_with_the_highest_peak(rng, monkeypatch):
    calls, (X, linear) = calls_of(monkeypatch, MeanLikelihood, "highest_peak"), design(rng, 1200)
    gaps = rng.uniform(0, 10, (30, 1)) * (rng.random((30, 1200)) < rng.random((30, 1)))
    responses = special.expit(linear - 4 + 0.5 * rng.normal(size=gaps.shape) - gaps)
    found = [pig.Regression(y, X).fit().llf for y in responses]
    searched = len(calls)
    monkeypatch.setattr(condensing, "MIN_ROWS", np.inf)
    assert_allclose(found, [pig.Regression(y, X).fit().llf for y in responses], rtol=0, atol=1e-6)
    assert len(calls) > 2 * searched


@pytest.mark.parametrize("link", ["log", "identity", "inverse"])
def test_profile_ends_need_no_refits_and_lie_on_the_cutoff(link, rng, monkeypatch):
    calls, n = calls_of(monkeypatch, profile, "_end"), 400
    X = np.c_[np.ones(n), rng.uniform(size=(n, 2))]
    y = rng.wald(1 + 0.3 * X[:, 1], 20)
    fit = ig.Regression(y, X, link=link).fit()
    for j, ends in enumerate(fit.conf_int(method="profile")):
        for end in ends:
            held = ig.Regression(y, np.delete(X, j, 1), link=link, offset=end * X[:, j]).fit()
            statistic = (n - 3) * (held.deviance / fit.deviance - 1)
            assert_allclose(statistic, stats.f.ppf(0.95, 1, n - 3), rtol=1e-7)
    assert not calls


def test_labelled_results_do_not_share_the_name_of_their_index(rng):
    table = pd.DataFrame({"y": rng.wald(1, 5, 30), "x": rng.normal(size=30)})
    fit = ig.Regression.from_formula("y ~ x", table).fit()
    fit.params.index.name = "term"
    assert fit.bse.index.name is None and fit.bse.index.tolist() == ["Intercept", "x"]


def test_a_family_may_be_named_by_a_numpy_string(rng):
    (X, _), y = design(rng, 30), rng.weibull(2, 30)
    fit = lifetimes.Regression(y, X, family=np.str_("frechet")).fit()
    assert fit.llf == lifetimes.Regression(y, X, family="frechet").fit().llf


def test_a_lone_date_in_a_dictionary_stands_for_every_row(rng):
    days = pd.to_datetime(["2024-01-01", "2024-02-01"]).repeat(15)
    table = pd.DataFrame({"y": rng.wald(1, 5, 30), "x": rng.normal(size=30), "day": days})
    fit = ig.Regression.from_formula("y ~ x + C(day)", table).fit()
    lone = fit.predict({"x": table.x[15:].to_numpy(), "day": days[-1]})
    assert_allclose(lone, fit.predict(table[15:]), rtol=1e-14)
