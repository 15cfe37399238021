"""A batch of any shape and layout gives what its samples give one by one."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from pigcore import ig, lifetimes, logcumulants, pig

OTHER = pig.rvs(2, 5, 9, rng=2)
PROCEDURES = [
    ig.fit,
    pig.fit,
    lambda x, **o: lifetimes.fit(x, "gamma", **o),
    lambda x, **o: ig.confidence_interval(x, "lam", **o),
    lambda x, **o: ig.confidence_interval(x, "mu", method="profile", **o),
    lambda x, **o: pig.confidence_interval(x, "eta", **o),
    lambda x, **o: ig.mean_test(x, 0.3, **o),
    lambda x, **o: ig.equal_means_test(x, OTHER, **o),
    lambda x, **o: ig.equal_means_test(x, OTHER, equal_lam=False, **o),
    lambda x, **o: ig.equal_lam_test(x, OTHER, **o),
    lambda x, **o: ig.confidence_interval(x, "mu", alternative="greater", **o),
    lambda x, **o: ig.compare_means(x, OTHER, **o),
    lambda x, **o: ig.compare_means(x, OTHER, method="mlr", **o),
    lambda x, **o: ig.compare_means(x, OTHER, method="common-shape", **o),
    lambda x, **o: pig.equal_precision_test(x, OTHER, **o),
    lambda x, **o: logcumulants.goodness_of_fit(x, "ig", n_resamples=None, **o),
]


@pytest.mark.parametrize("procedure", PROCEDURES)
@given(st.lists(st.integers(0, 3), min_size=1, max_size=3), st.booleans(), st.sampled_from("CF"))
def test_a_batch_is_its_samples(procedure, shape, has_gaps, order):
    rng = np.random.default_rng(shape)
    x = pig.rvs(2, 5, (*shape, 12), rng=rng)
    x[..., :4][rng.random((*shape, 4)) < 0.5 * has_gaps] = np.nan
    batch = procedure(np.asarray(x, order=order), axis=-1, nan_policy="omit")
    names = [
        f.name for f in dataclasses.fields(batch) if type(getattr(batch, f.name)) is np.ndarray
    ]
    assert names
    for index in np.ndindex(*shape):
        sample = x[index][~np.isnan(x[index])]
        alone, batch_of_one = procedure(sample), procedure(sample[:, None])
        for name in set(names) - {"law"}:
            found, expected = getattr(batch, name)[index], getattr(alone, name)
            assert_array_equal(found, getattr(batch_of_one, name)[0])
            assert not isinstance(expected, np.generic)
            # A lone sample is summed in another order. A log-likelihood or a test statistic has
            # terms of either sign, which may cancel, so its rounding error is absolute.
            slack = 1e-12 if name in ("loglik", "aic", "statistic", "pvalue") else 0
            if isinstance(alone, pig.LikelihoodRatioResult) and name == "pvalue":
                # Near 0 this tail is infinitely steep, so it is checked at its own statistic.
                expected, slack = stats.chi2.sf(batch.statistic[index], alone.df), 0
            assert_allclose(found, expected, rtol=1e-13, atol=slack)


@pytest.mark.parametrize("fit", [ig.fit, pig.fit])
def test_threads_change_nothing(fit):
    x = pig.rvs(2, 5, (30, 70, 90), rng=1)
    assert fit(x, workers=3) == fit(x)
