import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate, assert_uniform
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from pigcore import ig

X, Y = np.array([1.0, 2, 4, 5]), np.array([2.5, 3, 9, 10])
DESIGN = np.array([1.0, 2, 3, 4, 6, 8, 10, 12])
RUNS = 20_000

#: (shape_power, lam), from tight to very skewed.
SETTINGS = [(0, 50), (0, 2), (2, 2), (2, 0.1), (1, 5)]

WORKED = {
    0: {
        "lam": 100,
        "slope": 2.160256410,
        "fitted lam": 4 / 0.04177382130,
        "test": (12.55998421, 0.03825401939),
        "slope intervals": [(1.548277245, 3.572234007), (1.790823049, 2.721728606)],
        "predictions": [(2.504228373, 19.87729162), (2.904131412, 12.39613327)],
        "x0": 2.777448071,
        "calibrations": [
            (1.535008594, 6.361935763),
            (1.365373259, 8.263227803),
            (2.032833468, 5.722707722),
        ],
        "variance": 3.688320587,
        "powers": (0.7268498321, 0.9469256428),
    },
    2: {
        "lam": 4,
        "slope": 2.041666667,
        "fitted lam": 4 / (0.1335600907 * 2.041666667**2),
        "test": (17.21561969, 0.02543806033),
        "slope intervals": [(1.598830541, 2.823784420), (1.637444718, 2.445888615)],
        "predictions": [(3.418946959, 11.88458769), (3.961294680, 9.087937886)],
        "x0": 2.938775510,
        "calibrations": [
            (1.754353668, 4.648422151),
            (1.519185849, 4.358365171),
            (2.154473940, 4.080972638),
        ],
        "variance": 1.121411323,
        "powers": (0.9525325373, 0.9925348341),
    },
}


def simulate(rng, x, slope, lam, q, weights=1.0):
    """A column for each run, from NumPy's sampler."""
    mu = slope * np.atleast_1d(x)
    return rng.wald(mu, lam * weights * mu**q, (RUNS, len(mu))).T


def covers(interval, truth):
    return (interval.low <= truth) & (truth <= interval.high)


@pytest.mark.parametrize("q", [0, 2])
def test_worked_example(q):
    line, want = ig.OriginRegression(Y, X, shape_power=q).fit(), WORKED[q]
    lam, test = want["lam"], line.slope_test(1.5)
    calibrations = [{}, {"pooled": False}, {"slope": 2}]
    found = {
        "slope": line.slope,
        "fitted lam": line.lam,
        "test": (test.statistic, test.pvalue),
        "slope intervals": [tuple(line.slope_interval(lam=known)) for known in (None, lam)],
        "predictions": [tuple(line.prediction_interval(3, slope=known)) for known in (None, 2)],
        "x0": line.calibration_interval([5, 7]).estimate,
        "calibrations": [tuple(line.calibration_interval([5, 7], **o)) for o in calibrations],
        "variance": line.variance_umvue(3),
        "powers": (line.power(2, 3, true_lam=lam), line.power(2, 3, lam=lam)),
    }
    for name, value in found.items():
        assert_allclose(value, want[name], rtol=2e-9, err_msg=name)
    assert test.df == (1, 3)


def test_woldies_table_xii():
    # Snedecor and Cochran's farms. Woldie does not print them: these are model-recalled values,
    # confirmed only by this match.
    x = np.repeat([80, 160, 240, 320, 400], 5)
    text = "25 10 20 32 20 60 35 20 45 40 65 80 65 85 30 70 110 30 55 60 75 35 140 90 110"
    y = np.array(text.split(), dtype=float)
    printed = {0: (0.253, 21.5, 30.8, 12.98, 51.07), 2: (0.235, 19.7, 29.0, 5.89, 96.97)}
    for q, (slope, *ends) in printed.items():
        line = ig.OriginRegression(y, x, shape_power=q).fit()
        assert round(line.slope, 3) == slope
        assert_allclose([*line.mean_interval(100)], ends[:2], atol=0.05)
        rounded_f = stats.f.cdf(4.26, 1, 24)
        found = line.prediction_interval(100, confidence_level=rounded_f)
        assert_allclose([*found], ends[2:], atol=0.006)

    def calibrate(q, **options):
        line = ig.OriginRegression(y[x != 320], x[x != 320], shape_power=q).fit()
        found = line.calibration_interval(y[x == 320], **options)
        return found.estimate, *found

    assert_allclose(calibrate(0), (250.42, 159.66, 493.38), atol=0.006)  # misprinted there
    assert_allclose(calibrate(2, pooled=False), (264.33, 144.9, 383.76), atol=0.03)


@pytest.mark.parametrize(("q", "lam"), SETTINGS)
def test_every_interval_has_exact_coverage(q, lam, rng):
    weights = np.array([1, 2, 0.5, 1, 3, 1, 1, 2])
    y = simulate(rng, DESIGN, 2, lam, q, weights)
    line = ig.OriginRegression(y, DESIGN, shape_power=q, weights=weights).fit()
    new, y0 = simulate(rng, 8.5, 2, lam, q, 3)[0], simulate(rng, [8, 8, 8], 2, lam, q, 0.5)
    for known in ({}, {"lam": lam}):
        assert_uniform(line.slope_test(2, **known).pvalue)
        assert_rate(covers(line.slope_interval(**known), 2), 0.95)
        assert_rate(covers(line.mean_interval(8.5, confidence_level=0.8, **known), 17), 0.8)
    for known in ({}, {"lam": lam}, {"slope": 2}, {"slope": 2, "lam": lam}):
        assert_rate(covers(line.prediction_interval(8.5, weight=3, **known), new), 0.95)
        for pooled in (True, False):
            found = line.calibration_interval(y0, pooled=pooled, weight=0.5, **known)
            assert_rate(covers(found, 8), 0.95)
        assert_rate(covers(line.calibration_interval(y0[:1], weight=0.5, **known), 8), 0.95)


@pytest.mark.parametrize(("q", "lam"), [(0, 10), (1, 2), (2, 0.5)])
def test_variance_estimates_are_unbiased(q, lam, rng):
    line = ig.OriginRegression(simulate(rng, X, 2, lam, q), X, shape_power=q).fit()
    truth = 6.0 ** (3 - q) / (2 * lam)
    for known in ({}, {"lam": lam}, {"slope": 2}):
        found = line.variance_umvue(3, weight=2, **known)
        assert abs(found.mean() - truth) < 4.5 * stats.sem(found)
    assert_allclose(line.variance_umvue(3, weight=2, slope=2, lam=lam), truth, rtol=1e-13)


@pytest.mark.parametrize(
    ("q", "lam", "powers"),
    [(0, 50, (0.728, 0.870)), (0, 2, (0.077, 0.084)), (2, 2, (0.865, 0.993)), (1, 5, None)],
)
def test_power_is_the_rate_of_rejection(q, lam, powers, rng):
    y = simulate(rng, DESIGN, 1.4, lam, q)
    lines, line = (ig.OriginRegression(v, DESIGN, shape_power=q).fit() for v in (y, y[:, 0]))
    found = line.power(2, 1.4, true_lam=lam), line.power(2, 1.4, lam=lam)
    assert_rate(lines.slope_test(2).pvalue < 0.05, found[0])
    assert_rate(lines.slope_test(2, lam=lam).pvalue < 0.05, found[1])
    if powers:
        assert_allclose(found, powers, atol=6e-4)


@pytest.mark.parametrize("n", [2, 8, 5000])
@pytest.mark.parametrize("alpha", [0.05, 1e-4])
def test_power_against_another_integral(n, alpha):
    """Condition on the slope's estimate, where `power` conditions on that of lam."""
    line = ig.OriginRegression(1 + np.arange(n) % 2, np.ones(n)).fit()
    assert_allclose(line.power(3, 3, alpha=alpha), alpha, rtol=1e-9)
    lam, critical = 4e4 / n, stats.f.isf(alpha, 1, n - 1)
    law = stats.invgauss(2.05 / (n * lam), scale=n * lam)

    def rejected(b):
        limit = (n - 1) * n * lam * (b - 2) ** 2 / (4 * b * critical)
        return law.pdf(b) * stats.chi2.cdf(limit, n - 1)

    parts = np.linspace(1.85, 2.25, 401)
    b = np.linspace(parts[:-1], parts[1:], 33)
    expected = integrate.romb(rejected(b), dx=b[1, 0] - b[0, 0], axis=0).sum()
    assert_allclose(line.power(2, 2.05, alpha=alpha, true_lam=lam), expected, rtol=1e-8)


def test_power_can_level_off():
    line = ig.OriginRegression(DESIGN + 1, DESIGN).fit()
    assert_allclose(line.power(2, [1e8, 1e300], true_lam=2), 0.599, atol=6e-4)


@pytest.mark.parametrize("q", [0, 1, 2])
@pytest.mark.parametrize("known", [{}, {"lam": 0.7}, {"slope": 1.5}, {"slope": 1.5, "lam": 0.7}])
def test_estimates_maximise_the_likelihood(q, known):
    weights = np.array([1, 3, 0.5, 2])

    def deficit(logs):
        free = dict(zip(("slope", "lam"), np.exp(logs), strict=True)) | known
        mu = free["slope"] * X
        shape = free["lam"] * weights * mu**q
        return -stats.invgauss.logpdf(Y, mu / shape, scale=shape).sum()

    line = ig.OriginRegression(Y, X, shape_power=q, weights=weights).fit(**known)
    found = np.log([line.slope, line.lam])
    assert_allclose(line.loglik, -deficit(found), rtol=1e-12)
    assert optimize.minimize(deficit, found + 0.3).fun > deficit(found) - 1e-12


def test_what_fit_is_told_stays_known():
    model = ig.OriginRegression(Y, X, shape_power=2)
    told, free = model.fit(slope=2, lam=4), model.fit()
    assert told.slope_test(1.5) == free.slope_test(1.5, lam=4)
    assert told.prediction_interval(3) == free.prediction_interval(3, slope=2, lam=4)
    assert told.power(2, 3) == free.power(2, 3, lam=4)


def test_a_constant_regressor_gives_the_one_sample_results():
    line = ig.OriginRegression(Y, np.ones(4)).fit()
    assert_allclose([*line.slope_interval()], [*ig.confidence_interval(Y, "mu")])
    assert_allclose([*line.prediction_interval(1)], [*ig.prediction_interval(Y)])
    assert_allclose(line.variance_umvue(1), ig.fit(Y).variance_umvue)


@given(st.sampled_from([0, 1, 2]), st.integers(-60, 60), st.integers(-60, 60))
def test_units_do_not_matter(q, y_power, x_power):
    def answers(c, d):
        line = ig.OriginRegression(c * Y, d * X, shape_power=q).fit()
        return [
            line.lam * c ** (q - 1),
            line.variance_umvue(3 * d) / c**2,
            line.slope_test(1.5 * c / d).pvalue,
            *np.divide([*line.prediction_interval(3 * d)], c),
            *np.divide([*line.calibration_interval([5 * c, 7 * c])], d),
        ]

    assert_allclose(answers(10.0**y_power, 10.0**x_power), answers(1, 1), rtol=1e-12)


@pytest.mark.parametrize("q", [0, 1, 2])
@pytest.mark.parametrize("unit", [1e-300, 1e-160, 1e300])
def test_extreme_units(q, unit):
    line, scaled = (ig.OriginRegression(c * Y, X, shape_power=q).fit() for c in (1, unit))
    assert_allclose(scaled.lam * unit ** (q - 1), line.lam, rtol=1e-13)
    assert_allclose(scaled.power(2 * unit, 3 * unit), line.power(2, 3), rtol=1e-11)
    assert_allclose(
        scaled.slope_test(unit, lam=scaled.lam).pvalue, line.slope_test(1, lam=line.lam).pvalue
    )
    assert_allclose(
        [*scaled.calibration_interval([5 * unit, 7 * unit], slope=2 * unit)],
        [*line.calibration_interval([5, 7], slope=2)],
    )


def test_results_take_arrays_keep_the_data_and_pickle():
    x = X.copy()
    line = ig.OriginRegression(Y, x).fit()
    assert x.flags.writeable
    assert np.array_equal(line.x, X) and np.array_equal(line.y, Y)
    assert pickle.loads(pickle.dumps(line)) == line
    assert line.prediction_interval([[1, 3]]).high[0, 1] == line.prediction_interval(3).high
    assert_allclose(line.predict([1, 3]), [line.slope, 3 * line.slope])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ig.OriginRegression(Y, [0, 1, 2, 3]), r"x\[0\] is 0.0"),
        (lambda: ig.OriginRegression([1, np.nan], [1, 2]), r"y\[1\] is nan"),
        (lambda: ig.OriginRegression(Y, X[:3]), "each of the 4 rows"),
        (lambda: ig.OriginRegression([1], [1]), "at least 2"),
        (lambda: ig.OriginRegression(Y, X, shape_power=3), "shape_power"),
        (lambda: ig.OriginRegression(Y, X, weights=-X), "weights"),
        (lambda: ig.OriginRegression(0.1 * DESIGN, DESIGN).fit(), "exact multiple"),
        (lambda: ig.OriginRegression(Y, X).fit(lam=0), "lam"),
        (lambda: ig.OriginRegression(Y, X).fit().prediction_interval(-1), "x is -1.0"),
        (lambda: ig.OriginRegression(Y, X).fit().calibration_interval([]), "y0"),
        (lambda: ig.OriginRegression(Y, X).fit().power(2, 3, alpha=5), "alpha"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_rows_with_a_missing_value_can_be_left_out():
    y, x, weights = np.r_[np.nan, 1, 1, Y], np.r_[1, np.nan, 1, X], np.r_[1, 1, np.nan, X]
    found = ig.OriginRegression(y, x, weights=weights, nan_policy="omit").fit()
    assert found == ig.OriginRegression(Y, X, weights=X).fit()
    with pytest.raises(ValueError, match="y must be free of missing values"):
        ig.OriginRegression(np.c_[y, y], x, nan_policy="omit")


@pytest.mark.parametrize("Model", [ig.OriginRegression, ig.GroupMeans])
def test_pandas_columns_pair_by_label(Model):
    x = np.round(X / np.max(X)) + 1
    assert Model(pd.Series(Y), pd.Series(x)[::-1]).fit() == Model(Y, x).fit()
    with pytest.raises(ValueError, match="x must have the same index as y"):
        Model(pd.Series(Y), pd.Series(x, index=np.arange(len(x)) + 1))


def test_the_line_reaches_the_origin():
    line = ig.OriginRegression(Y, X).fit()
    assert_allclose(line.predict([0, 2]), [0, 2 * line.slope])
    with pytest.raises(ValueError, match=r"x\[1\] is -1"):
        line.predict([0, -1])
