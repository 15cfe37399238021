"""The same labels in another order pair by label; labels that differ altogether, by position."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from helpers import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pigcore import DataWarning, betag, datasets, ig, lifetimes, logcumulants, pig

NAMES = list("abc")
SHARES = pd.DataFrame(pig.rvs([2, 5, 9], 6, (12, 3), rng=1), columns=NAMES)
VALUES = pd.Series([0.2, 0.4, 0.7], NAMES)
STATES = datasets.state_crime().to_pandas().set_index("state")
X = STATES[["urban", "hs_grad"]].assign(one=1.0)


def as_xarray(frame):
    return xr.DataArray(frame.to_numpy(), {"g": frame.columns}, dims=("t", "g"))


FRAMES = [
    pd.DataFrame,
    pl.from_pandas,
    pa.Table.from_pandas,
    as_xarray,
    lambda f: pl.from_pandas(f).lazy(),
]
COLUMNS = [pd.Series, lambda s: xr.DataArray(s.to_numpy(), {"g": s.index})]
PAIRS = {
    "compare_means": lambda a, b: ig.compare_means(a, b).pvalue,
    "summaries": lambda a, b: (
        ig.compare_means(ig.Summary.from_sample(a), ig.Summary.from_sample(b)).pvalue
    ),
    "ig means": lambda a, b: ig.equal_means_test(a, b, a).pvalue,
    "ig shapes": lambda a, b: ig.equal_lam_test(a, b).pvalue,
    "welch": lambda a, b: ig.equal_means_test(a, b, equal_lam=False).pvalue,
    "pig means": lambda a, b: pig.equal_means_test(a, b, n_resamples=19, rng=1).pvalue,
    "pig precisions": lambda a, b: pig.equal_precision_test(a, b).pvalue,
}
PER_SAMPLE = {
    "ig null": lambda v: ig.mean_test(SHARES, v).pvalue,
    "summary null": lambda v: ig.mean_test(ig.Summary(9, VALUES, 2), v).pvalue,
    "ratio null": lambda v: ig.compare_means(SHARES.to_numpy(), SHARES**2, null=v).pvalue,
    "pig null": lambda v: pig.mean_test(SHARES, v).pvalue,
    "fixed mean": lambda v: pig.fit(SHARES, eta=v).phi,
    "upper": lambda v: lifetimes.fit(SHARES, "kumaraswamy", upper=1 + v).loglik,
    "summary": lambda v: ig.fit(ig.Summary(9, VALUES, v)).lam,
    "ig.rvs": lambda v: ig.rvs(VALUES, v, (2, 3), rng=1),
    "pig.rvs": lambda v: pig.rvs(SHARES, v, rng=1),
    "frozen": lambda v: pig.distribution(VALUES, v).mean(),
    "beta-G": lambda v: betag.BetaWeibull(VALUES, 1, v, 1).cdf(1),
    "frame and column": lambda v: ig.cdf(SHARES, v, 1).to_numpy(),
    "columns": lambda v: np.asarray(pig.cdf(0.3, VALUES, v)),
    "theta": lambda v: np.asarray(pig.theta(VALUES, v)[0]),
    "slopes": lambda v: ig.OriginRegression(SHARES, np.arange(1, 13)).fit().slope_test(v).pvalue,
    "new x": lambda v: (
        ig.OriginRegression(SHARES, np.arange(1, 13)).fit().prediction_interval(v).low
    ),
}


@pytest.mark.parametrize("call", PAIRS.values(), ids=PAIRS)
@pytest.mark.parametrize("make", FRAMES)
def test_batches(call, make):
    other = SHARES[2:] ** 1.1
    expected = call(SHARES.to_numpy(), other.to_numpy())
    assert_array_equal(call(SHARES, make(other[["c", "a", "b"]].reset_index(drop=True))), expected)
    assert_array_equal(call(make(SHARES), other.set_axis(list("xyz"), axis=1)), expected)


@pytest.mark.parametrize("call", PER_SAMPLE.values(), ids=PER_SAMPLE)
@pytest.mark.parametrize("make", COLUMNS)
def test_a_value_for_each_sample(call, make):
    values = VALUES * 1.1
    expected = call(values.to_numpy())
    assert_array_equal(call(make(values[["c", "a", "b"]])), expected)
    assert_array_equal(call(make(values.set_axis(list("xyz")))), expected)


def test_xarray_dimensions_pair_by_name(rng):
    x = xr.DataArray(rng.wald(1, 5, (9, 3, 3)), dims=("t", "g", "h"))
    assert_allclose(ig.compare_means(x, x.transpose("h", "t", "g")).estimate, 1)
    assert_allclose(ig.mean_test(x, x.mean("t").T).pvalue, 1)
    mu = x[0, :, 0]
    assert_array_equal(ig.rvs(mu, x[1], rng=1), ig.rvs(mu.values[:, None], x[1].values, rng=1))
    with pytest.raises(ValueError, match="'g' must have the same place"):
        ig.rvs(x[0], x[0].rename(g="k", h="g"))


def test_labels_that_overlap_in_part_are_never_silent():
    with pytest.warns(DataWarning, match="share some labels, such as 'b'"):
        found = ig.compare_means(SHARES[["a", "b"]], SHARES[["b", "c"]]).estimate
    assert_allclose(found, SHARES.mean().to_numpy()[:2] / SHARES.mean().to_numpy()[1:])
    with pytest.raises(ValueError, match="some are repeated"):
        ig.rvs(pd.Series([1, 2, 3], list("aab")), pd.Series([1, 2, 3], list("aba")))
    with pytest.raises(ValueError, match="same index as y, but it lacks 'Alabama'"):
        pig.Regression(STATES.poverty[:-1], X[1:])


def test_a_result_with_no_labels_refuses_two_orders():
    with pytest.raises(ValueError, match="same order as the law's parameters"):
        betag.BetaWeibull(VALUES, 1, 1, 1).cdf(VALUES[::-1])


def test_a_list_of_series_makes_a_sample_for_each_label():
    assert_allclose(ig.fit([VALUES, 3 * VALUES[::-1]]).mu, 2 * VALUES)


@given(st.permutations(range(51)))
def test_regression_rows(order):
    y, w = STATES.poverty, STATES.murder
    expected = pig.Regression(y, X, precision=X, weights=w, offset=y).fit()
    mixed = {
        "precision": X.iloc[order],
        "weights": w.iloc[order],
        "offset": y.iloc[order].to_xarray(),
    }
    found = pig.Regression(y, {name: X[name].iloc[order] for name in X}, **mixed).fit()
    assert found == expected
    pd.testing.assert_series_equal(found.predict(X, offset=y.iloc[order]), expected.fittedvalues)


def test_regression_rows_with_other_labels_and_xarray_columns():
    expected = ig.Regression(STATES.violent, X).fit()
    assert ig.Regression(STATES.violent, X.reset_index(drop=True)).fit() == expected
    fit = ig.Regression(STATES.violent.to_numpy(), as_xarray(X)).fit()
    assert_allclose(fit.predict(as_xarray(X[["one", "urban", "hs_grad"]])), expected.predict())


def test_the_callers_variables_in_a_formula():
    data = STATES.sort_values("urban").iloc[5:]
    expected = pig.Regression.from_formula(
        "poverty ~ I(urban * hs_grad)", data, weights="murder"
    ).fit()
    z, other, weights = STATES.hs_grad[::-1], STATES[::-1], STATES.murder
    values, named = data.hs_grad.to_numpy(), data.hs_grad[::-1].to_xarray()  # noqa: F841

    def times_z(x):
        return x * z

    for term in (
        "I(urban * z)",
        "urban:z",
        "I(urban * other.hs_grad)",
        "urban:values",
        "urban:named",
        "times_z(urban)",
    ):
        found = pig.Regression.from_formula(f"poverty ~ {term}", data, weights=weights).fit()
        assert found.llf == pytest.approx(expected.llf), term
    assert len(other) > len(data)


def test_the_callers_variables_at_omitted_and_new_rows():
    data = STATES.assign(urban=STATES.urban.mask(STATES.index == "Ohio"))
    w = STATES.hs_grad.mask(STATES.index == "Iowa").to_numpy()
    fit = pig.Regression.from_formula("poverty ~ urban + w", data, nan_policy="omit").fit()
    expected = pig.Regression.from_formula(
        "poverty ~ urban + hs_grad", STATES.drop(["Ohio", "Iowa"])
    ).fit()
    assert_allclose(fit.params, expected.params)
    assert_allclose(fit.predict(data[::-1]).dropna()[::-1], expected.fittedvalues)
    with pytest.raises(ValueError, match="lacks 'w'"):
        fit.predict(data.assign(urban=0.5))
    assert_allclose(
        fit.predict({"urban": 0.5, "w": w[0]}), expected.predict({"urban": 0.5, "hs_grad": w[0]})
    )


BATCHED = [
    ig.fit,
    pig.fit,
    ig.Summary.from_sample,
    ig.prediction_interval,
    pig.symmetry_test,
    lambda x: pig.goodness_of_fit(x, n_resamples=9, rng=1),
    lambda x: pig.symmetry_test(x).null_fit,
    lambda x: ig.mean_test(x, 0.3),
    lambda x: ig.compare_means(x, [0.3, 0.5, 0.6]),
    lambda x: ig.confidence_interval(x, "mu"),
    lambda x: pig.confidence_interval(x, "phi"),
    lambda x: lifetimes.fit(x, "gamma"),
    lambda x: logcumulants.goodness_of_fit(x, "weibull", n_resamples=None),
    lambda x: logcumulants.confidence_interval(x, 2, rng=1),
    lambda x: ig.OriginRegression(x, np.arange(1, 13)).fit(),
]


@pytest.mark.parametrize("call", BATCHED)
def test_to_pandas_has_a_labelled_row_for_each_sample(call):
    found, alone = call(SHARES), call(SHARES["a"])
    frame = pickle.loads(pickle.dumps(found)).to_pandas()
    assert list(frame.index) == NAMES and not frame.isna().any(axis=None)
    pd.testing.assert_frame_equal(frame[:1].reset_index(drop=True), alone.to_pandas())
    assert call(as_xarray(SHARES)).to_pandas().index.name == "g"
    assert not [name for name in pd.DataFrame([alone, alone]) if str(name).startswith("_")]


def test_to_pandas_with_more_axes():
    groups = pig.equal_means_test(SHARES[:5], SHARES[5:]).alternative_fit.to_pandas()
    assert groups.loc[("b", 1), "nobs"] == 7
    table = logcumulants.compare(SHARES, ["gamma", "ig"], n_resamples=None).to_pandas()
    assert table.loc[("ig", "b"), "mu"] == pytest.approx(SHARES.b.mean())
    assert logcumulants.confidence_interval(SHARES, rng=1).to_pandas().index[1] == ("a", 3)
    means = ig.GroupMeans(SHARES, list("uv") * 6).fit().to_pandas()
    assert means.loc[("c", "v"), "mean"] == pytest.approx(SHARES.c[1::2].mean())
    assert ig.fit(np.stack([SHARES] * 2, axis=-1)).to_pandas().index[-1] == (2, 1)


@pytest.mark.parametrize("law", [ig, pig])
def test_regression_results_as_frames(law):
    fit = law.Regression.from_formula("poverty ~ urban", STATES).fit()
    frame, rows = fit.to_pandas(), STATES.iloc[[7, 2]]
    assert_array_equal(frame.index, fit.param_names)
    assert_array_equal(
        frame[["params", "pvalues", "low", "high"]], np.c_[fit.params, fit.pvalues, fit.conf_int()]
    )
    for interval in (fit.mean_interval(rows), fit.prediction_interval(rows)):
        assert interval.low.index.equals(rows.index) and interval.to_pandas().index.equals(
            rows.index
        )
        assert pickle.loads(pickle.dumps(interval)) == interval and repr(interval)
    assert type(fit.mean_interval({"urban": [0.5]}).low) is np.ndarray
    assert len(fit.overall_test().to_pandas()) == 1
    if law is ig:
        assert fit.anova().to_pandas().loc["Residual", "df"] == 49


def test_a_distribution_function_keeps_the_first_arguments_order():
    x, mu = pd.Series([1.0, 2, 3], list("bca")), pd.Series([10.0, 20, 30], list("cab"))
    found = ig.cdf(x, mu, lam := np.array([1.0, 10, 100]))
    assert found.index.tolist() == list("bca")
    assert_array_equal(found, ig.cdf([1, 2, 3], [30, 10, 20], lam))
    with pytest.raises(ValueError, match="lam must have labels too"):
        ig.cdf(x, mu.rename({"a": "d"}), lam)
    with pytest.raises(ValueError, match="some are repeated"):
        ig.cdf(x.set_axis(list("aab")), mu.set_axis(list("baa")), 1)


def test_a_missing_label_in_a_multiindex_pairs_like_any_other():
    index = pd.MultiIndex.from_arrays([list("aab"), [1.0, np.nan, 1.0]])
    x, null = SHARES.set_axis(index, axis=1), VALUES.set_axis(index)
    assert_array_equal(ig.mean_test(x, null.iloc[::-1]).pvalue, ig.mean_test(x, null).pvalue)
    assert_array_equal(ig.cdf(null, null.iloc[::-1], 1), ig.cdf(VALUES, VALUES, 1))


@pytest.mark.parametrize("names", [["dask", "isel", "dtype"], ["iloc", "columns", "indexes"]])
def test_labels_are_not_taken_for_attributes(names):
    x = VALUES.set_axis(names)
    assert_array_equal(ig.cdf(x, x.iloc[::-1], [1, 2, 3]), ig.cdf(VALUES, VALUES, [1, 2, 3]))


def test_an_xarray_variable_has_dimensions_but_no_labels():
    assert ig.fit(xr.Variable("k", [1.0, 2, 3])).mu == 2
