"""With errors="coerce", a bad sample gives NaN and spoils no other."""

import inspect

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pigcore import ig, inflated, lifetimes, logcumulants, multivariate, pig

GOOD = pig.rvs(4, 9, (20, 8), rng=1)
BAD = GOOD.copy()
BAD[:, 0], BAD[1:, 2], BAD[:, 3], BAD[4, 5], BAD[0, 6] = np.nan, np.nan, 0.3, -1, np.inf
IS_BAD = np.isin(np.arange(8), [0, 2, 3, 5, 6])
SEEDED = {"n_resamples": 49, "rng": 1}

CALLS = {
    "ig.fit": lambda x, **o: ig.fit(x, **o).lam,
    "moments": lambda x, **o: ig.fit(x, method="moments", **o).variance_umvue,
    "summary": lambda x, **o: ig.confidence_interval(ig.Summary.from_sample(x, **o), "mu").low,
    "exact": lambda x, **o: ig.confidence_interval(x, "lam", **o).high,
    "basic": lambda x, **o: ig.confidence_interval(x, "lam", method="moments", **SEEDED, **o).low,
    "prediction": lambda x, **o: ig.prediction_interval(x, **o).low,
    "ig mean": lambda x, **o: ig.mean_test(x, 0.3, alternative="less", **o).pvalue,
    "ig means": lambda x, **o: ig.equal_means_test(GOOD[:, 0], x, **o).pvalue,
    "ig bound": lambda x, **o: ig.confidence_interval(x, "mu", alternative="less", **o).high,
    "ig shapes": lambda x, **o: ig.equal_lam_test(GOOD[:, 0], x, **o).pvalue,
    "welch": lambda x, **o: (
        ig.equal_means_test(GOOD[:, 0], x, equal_lam=False, **SEEDED, **o).pvalue
    ),
    "pivots": lambda x, **o: ig.pivots(x, **SEEDED, **o).lam[..., 0],
    "pig side": lambda x, **o: (
        pig.symmetry_test(x, alternative="less", small_sample=True, **o).pvalue
    ),
    "pig bound": lambda x, **o: pig.confidence_interval(x, "phi", method="mlr", **o).high,
    "pig fits": lambda x, **o: pig.goodness_of_fit(x, **SEEDED, **o).pvalue,
    "known law": lambda x, **o: (
        logcumulants.goodness_of_fit(x, "ig", params=(0.3, 2), **SEEDED, **o).pvalue
    ),
    "gpq": lambda x, **o: ig.compare_means(x, GOOD[:, 0], **SEEDED, **o).low,
    "mlr": lambda x, **o: ig.compare_means(GOOD[:, 0], x, method="mlr", **o).pvalue,
    "pig.fit": lambda x, **o: pig.fit(x, **o).phi,
    "own mean": lambda x, **o: (
        pig.fit(x, eta=pig.fit(x, **o).eta, **o).phi if np.ndim(x) > 1 else np.nan
    ),
    "profile": lambda x, **o: pig.confidence_interval(x, "phi", small_sample=True, **o).low,
    "wald": lambda x, **o: (
        pig.confidence_interval(x, "phi", method="wald", small_sample=True, **o).low
    ),
    "calibrated": lambda x, **o: (
        pig.confidence_interval(x, "eta", method="bootstrap", **SEEDED, **o).low
    ),
    "pig mean": lambda x, **o: pig.mean_test(x, 0.3, **SEEDED, **o).pvalue,
    "symmetry": lambda x, **o: pig.symmetry_test(x, small_sample=True, **o).pvalue,
    "pig means": lambda x, **o: pig.equal_means_test(GOOD[:, 0], x, **SEEDED, **o).pvalue,
    "precisions": lambda x, **o: (
        pig.equal_precision_test(x, GOOD[:, 0], small_sample=True, **o).pvalue
    ),
    "gamma": lambda x, **o: lifetimes.fit(x, "gamma", **o).distribution().median(),
    "ig law": lambda x, **o: lifetimes.fit(x, "ig", **o).distribution().median(),
    "kumaraswamy": lambda x, **o: lifetimes.fit(x, "kumaraswamy", **o).log_cumulants()[..., 1],
    "ad": lambda x, **o: (
        logcumulants.goodness_of_fit(x, "weibull", statistic="ad", **SEEDED, **o).pvalue
    ),
    "hotelling": lambda x, **o: (
        logcumulants.goodness_of_fit(x, "ig", statistic="hotelling", n_resamples=None, **o).pvalue
    ),
    "compare": lambda x, **o: logcumulants.compare(x, **SEEDED, **o).delta_aic.max(axis=-1),
    "cumulants": lambda x, **o: logcumulants.sample(x, **o)[..., 1],
    "percentiles": lambda x, **o: logcumulants.confidence_interval(x, 2, **SEEDED, **o).low,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_bad_samples_give_nan_and_the_rest_are_unchanged(call):
    options = {"nan_policy": "omit", "errors": "coerce"}
    found = call(BAD, **options)
    assert_array_equal(np.isnan(found), IS_BAD)
    assert_array_equal(found[~IS_BAD], call(GOOD)[~IS_BAD])
    for alone in (*BAD.T[IS_BAD], []):
        assert np.isnan(call(alone, **options))
    assert np.isnan(call(np.empty((0, 2)), **options)).all()


def test_every_function_with_an_axis_takes_errors():
    modules = ig, pig, inflated, multivariate, lifetimes, logcumulants
    functions = [getattr(module, name) for module in modules for name in module.__all__]
    signatures = [inspect.signature(f).parameters for f in functions if inspect.isfunction(f)]
    assert all("errors" in parameters for parameters in signatures if "axis" in parameters)


def test_what_is_out_of_range_depends_on_the_procedure():
    x = np.array([[1e-200, 0.2, 0.2], [1, 1.5, 0.5], [0.5, 0.3, 0.7]])
    assert_array_equal(np.isnan(ig.mean_test(x, 1, errors="coerce").pvalue), [True, False, False])
    assert_array_equal(lifetimes.fit(x[:, 1:], "kumaraswamy", errors="coerce").nobs, [0, 3])


def test_a_comparison_ranks_by_the_valid_samples():
    options = {"n_resamples": None, "nan_policy": "omit"}
    table = logcumulants.compare(BAD, errors="coerce", **options)
    assert table.families == logcumulants.compare(BAD[:, ~IS_BAD], **options).families
    assert_array_equal(table.best == "", IS_BAD)


def test_invalid_samples_follow_their_labels():
    frame = pd.DataFrame(BAD)
    for test in (ig.equal_means_test, pig.equal_means_test):
        found = test(
            pd.DataFrame(GOOD[::2]), frame.iloc[:, ::-1], nan_policy="omit", errors="coerce"
        )
        assert_array_equal(np.isnan(found.pvalue), IS_BAD)


def test_the_defaults_still_refuse():
    with pytest.raises(ValueError, match='errors="coerce"'):
        ig.fit(BAD[:, :2], nan_policy="omit")
    with pytest.raises(ValueError, match='nan_policy="omit"'):
        ig.fit(BAD, errors="coerce")
    with pytest.raises(ValueError, match="errors must be one of"):
        ig.fit(GOOD, errors="ignore")
