"""Censored fits of the eight families, against published values and an independent optimiser."""

import pickle

import numpy as np
import pandas as pd
import pytest
from censored_reference import TRUTH, censor, from_logs, loglik, nelder_mead
from helpers import cpu_seconds_to_interrupt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from pigcore import Censored, ConvergenceWarning, datasets, ig, lifetimes, logcumulants, pig
from pigcore.lifetimes._families import LAWS

FAMILIES = pytest.mark.parametrize("family", lifetimes.FAMILIES)
allow_limits = pytest.mark.filterwarnings("ignore:.*(limit of the family|the Levy law)")


def draw(rng, family, shape):
    law = LAWS[family].scipy_law(*TRUTH[family], *[1] * LAWS[family].takes_upper)
    return law.ppf(rng.random(shape))


@pytest.fixture
def published(read_data):
    fans, remission, cracks = (
        pd.DataFrame(read_data(name))
        for name in ("generator_fans", "leukaemia_remission", "turbine_cracks")
    )
    treated, days = remission[remission["treat"] == "6-MP"], np.array([0, *cracks["days"], np.inf])
    counts = [*cracks["fail"], 73]
    return {
        "fans": Censored.right(fans["hours"], fans["status"] == 0),
        "6-MP": Censored.right(treated["time"], treated["status"] == 0),
        "cracks": Censored(days[:-1].repeat(counts), days[1:].repeat(counts)),
    }


@allow_limits
@pytest.mark.parametrize(
    ("name", "family", "expected"),
    [
        ("fans", "weibull", (1.058446, 26296.85, -135.15272)),
        ("fans", "lognormal", (10.143239, 1.679593, -134.54965)),
        ("fans", "loglogistic", (21166.14, 1.135924, -135.00837)),
        ("fans", "ig", (np.inf, 6430.149, -137.83727)),
        ("6-MP", "weibull", (1.353735, 33.76515, -41.65868)),
        ("6-MP", "lognormal", (3.203068, 0.978725, -40.68016)),
        ("6-MP", "loglogistic", (24.26595, 1.683961, -41.14410)),
        ("6-MP", "ig", (51.33324, 24.22195, -40.10196)),
        ("cracks", "weibull", (1.484768, 2182.004, -309.63118)),
        ("cracks", "lognormal", (7.442418, 0.999000, -311.88225)),
        ("cracks", "loglogistic", (1693.840, 1.801636, -309.66069)),
        ("cracks", "ig", (3340.828, 1538.608, -317.40343)),
    ],
)
def test_reference_values(isa, published, name, family, expected):
    """The first three families' are from R's survival package."""
    found = lifetimes.fit(published[name], family)
    assert_allclose([*found.params, found.loglik], expected, rtol=1e-5)
    assert found.converged and found.boundary == np.isinf(expected[0])
    if family == "ig":
        own = ig.fit(published[name])
        assert_allclose([own.mu, own.lam, own.loglik], expected, rtol=1e-5)
        assert_allclose(own.cov, found.cov, rtol=1e-9)
        assert own.boundary == found.boundary


def test_reference_errors_and_quantile(published):
    found = ig.fit(published["6-MP"])
    assert_allclose([found.mu_se, found.lam_se], [42.932, 10.014], rtol=1e-4)
    life = lifetimes.quantile_interval(published["fans"], "weibull", 0.1)
    assert_allclose([life.estimate, *life], [3137.241, 1420.247, 5662.484], rtol=1e-5)


def test_bearing_cages_give_meeker_and_escobars_fit():
    cages = datasets.bearing_cage()
    found = lifetimes.fit(Censored.right(cages["hours"], cages["censored"]), "weibull")
    assert found.nobs == 1703
    assert_allclose(found.params, [2.035, 11792], rtol=2e-4)


@allow_limits
@FAMILIES
def test_no_fit_fails_or_ends_below_a_multistart_optimiser(rng, family):
    """Each family gets 448 samples, from its own law and from another."""
    for n, count in (10, 32), (30, 16), (100, 6), (1000, 2):
        for kind in "fixed", "left", "random", "mixed":
            other = "kumaraswamy" if family == "kumaraswamy" else rng.choice(lifetimes.FAMILIES)
            values = np.vstack([draw(rng, law, (count, n)) for law in (family, other)])
            x = censor(rng, values, rng.uniform(0.1, 0.9, len(values)), kind)
            found = lifetimes.fit(x, family, axis=1, errors="coerce")
            has_maximum = x.low.max(axis=1) > np.minimum(x.high.min(axis=1), np.inf)
            has_maximum &= (found.nobs > 0) | (x.low == x.high).any(axis=1)
            assert_array_equal(found.converged, has_maximum)
            inside = has_maximum & ~found.boundary
            params = [found.params[name] for name in LAWS[family].names]
            assert_allclose(
                loglik(family, x, *params)[inside], found.loglik[inside], rtol=1e-8, atol=1e-8
            )
            starts = np.log(TRUTH[family])[:, None, None] + rng.normal(
                size=(len(params), 3, len(values))
            )
            best = nelder_mead(
                lambda u, x=x: loglik(family, x, *from_logs(family, u)), starts, 70 * len(params)
            )
            assert np.all((best.max(axis=0) < found.loglik + 1e-6)[has_maximum])


@FAMILIES
@pytest.mark.parametrize("kind", [None, "mixed"])
def test_the_covariance_inverts_the_observed_information(isa, rng, family, kind):
    values = draw(rng, family, 1000)
    x = censor(rng, values, 0.4, kind) if kind else Censored(values, values)
    found = lifetimes.fit(x, family)
    at, steps = np.array(found.params), 0.002 * np.diag(found.se)

    def second(a, b):
        return sum(
            i * j * loglik(family, x, *(at + i * a + j * b)) for i in (-1, 1) for j in (-1, 1)
        )

    information = -np.array([[second(a, b) for a in steps] for b in steps]) / 4 / 0.002**2
    assert_allclose(found.cov / np.outer(found.se, found.se), np.linalg.inv(information), atol=2e-4)
    assert found.to_pandas()[f"{found.params.names[0]}_se"].item() == found.se[0]


@allow_limits
@FAMILIES
def test_with_nothing_censored_the_fit_is_the_complete_one(rng, family):
    x = draw(rng, family, (50, 40))
    complete = lifetimes.fit(x, family)
    assert lifetimes.fit(Censored(x, x), family) == complete
    assert lifetimes.fit(stats.CensoredData(x[:, 0]), family) == lifetimes.fit(x[:, 0], family)
    for width in 1e-13, 1e-7:  # The censored kernel then does the same work.
        narrow = lifetimes.fit(Censored(x * (1 - width), x), family)
        shift = np.log(x - x * (1 - width)).sum(axis=0)
        assert_allclose(narrow.loglik - shift, complete.loglik, atol=1e-4)
        assert_array_equal(narrow.law, complete.law)


@allow_limits
@given(
    st.sampled_from([name for name in lifetimes.FAMILIES if name != "kumaraswamy"]),
    st.floats(-200, 200),
    st.floats(-7, 0.5),
    st.integers(0, 2**32),
)
def test_fits_ignore_the_units_however_narrow_the_data(family, log_unit, log_spread, seed):
    rng, unit = np.random.default_rng(seed), 10**log_unit
    x = censor(rng, rng.weibull(2, 40), 0.4, "mixed")
    x = Censored(x.low**10**log_spread, x.high**10**log_spread)
    plain, scaled = (lifetimes.fit(Censored(x.low * k, x.high * k), family) for k in (1, unit))
    assert plain.converged and scaled.converged
    assert scaled.loglik + np.sum(x.low == x.high) * np.log(unit) == pytest.approx(
        plain.loglik, abs=1e-5
    )


def test_scipys_class_gives_the_same_fit():
    theirs = stats.CensoredData([2, 3.5], left=[1.5], right=[4, 4], interval=[[1, 3]])
    ours = Censored([2, 3.5, 0, 4, 4, 1], [2, 3.5, 1.5, np.inf, np.inf, 3])
    assert lifetimes.fit(theirs, "weibull") == lifetimes.fit(ours, "weibull")
    assert ig.fit(theirs) == ig.fit(ours)
    shape, _, scale = stats.weibull_min.fit(theirs, floc=0)
    assert_allclose(lifetimes.fit(ours, "weibull").params, [shape, scale], rtol=1e-3)


def test_limits_are_returned_and_flagged():
    x = Censored.right([1, 2, 3, *[50] * 20], np.arange(23) > 2)
    with pytest.warns(ConvergenceWarning, match="levy"):
        found = lifetimes.fit(x, "ig")
    assert found.law == "levy" and found.params["mu"] == np.inf and np.isnan(found.se["mu"])
    levy = stats.levy(scale=found.params["lam"])
    assert_allclose(found.loglik, levy.logpdf([1, 2, 3]).sum() + 20 * levy.logsf(50))
    assert_allclose(found.distribution().median(), levy.median())
    assert_allclose(found.log_cumulants()[1], np.pi**2 / 2)
    with pytest.warns(ConvergenceWarning, match="Levy"):
        assert ig.fit(x).distribution().median() == found.distribution().median()
    assert "at its levy limit" in repr(lifetimes.compare(x))


@pytest.mark.parametrize(
    ("low", "high", "why"),
    [
        ([1, 2], [np.inf, np.inf], "no unit has failed"),
        ([0, 0], [1, 2], "every unit had failed"),
        ([1, 2, 0], [3, 4, 5], "share a point"),
        ([1, 2, 3], [np.inf, np.inf, 3], "share a point"),
        ([0, 0, 2, 3], [1, 2.5, np.inf, np.inf], "no older"),
    ],
)
def test_data_with_no_maximum_are_explained(low, high, why):
    x = Censored(low, high)
    for call in (
        lifetimes.fit,
        lifetimes.compare,
        lambda x, f: lifetimes.quantile_interval(x, f, 0.1),
    ):
        with pytest.raises(ValueError, match=why):
            call(x, "weibull")
    assert np.isnan(lifetimes.fit(x, "gamma", errors="coerce").loglik)


def test_batches_keep_their_labels_and_skip_bad_samples(rng):
    hours = pd.DataFrame(rng.weibull(2, (30, 4)), columns=list("abcd"))
    hours.iloc[:5, 1], hours["d"] = np.nan, np.nan
    running = (hours > 1).assign(c=True)
    x = Censored.right(hours.clip(upper=1), running.iloc[::-1, ::-1])
    options = {"nan_policy": "omit", "errors": "coerce"}
    found = lifetimes.fit(x, "lognormal", workers=2, **options)
    assert found.to_pandas()["nobs"].to_dict() == {"a": 30, "b": 25, "c": 0, "d": 0}
    alone = Censored.right(hours["b"].dropna().clip(upper=1), running["b"][5:])
    assert_allclose(np.array(found.se)[:, 1], lifetimes.fit(alone, "lognormal").se, rtol=1e-13)
    assert_array_equal(np.isnan(ig.fit(x, **options).lam), [False, False, True, True])
    assert lifetimes.compare(x, **options).best.tolist()[2:] == ["", ""]
    life = lifetimes.quantile_interval(x, "weibull", 0.1, **options).to_pandas()
    assert life["low"].notna().to_dict() == {"a": True, "b": True, "c": False, "d": False}
    with pytest.raises(ValueError, match='nan_policy="omit"'):
        lifetimes.fit(x, "weibull")
    with pytest.raises(ValueError, match=r"sample \[3\] has none"):
        lifetimes.fit(x, "weibull", nan_policy="omit")
    for item in x, found:
        assert pickle.loads(pickle.dumps(item)) == item
    assert_array_equal(pickle.loads(pickle.dumps(found)).cov, found.cov)


def test_compare_ranks_by_aic(rng):
    x = censor(rng, draw(rng, "frechet", 400), 0.3, "fixed")
    table = lifetimes.compare(x)
    assert table.left_out == ("kumaraswamy",) and np.all(np.diff(table.aic) >= 0)
    assert table["gamma"] == lifetimes.fit(x, "gamma") and table.best in ("frechet", "dagum")
    assert list(table.to_pandas().index) == list(table.families)
    complete = draw(rng, "gamma", 50)
    assert_array_equal(
        lifetimes.compare(complete).aic, logcumulants.compare(complete, n_resamples=None).aic
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Censored([2], [1]), "at least low"),
        (lambda: Censored([-1], [1]), "at least 0"),
        (lambda: Censored([0], [0]), "positive"),
        (lambda: Censored([1, 2], [1, 2, 3]), "broadcast"),
        (lambda: Censored.right([1, 2], [1, 2]), "true or false"),
        (lambda: Censored.right([1, np.inf], [0, 1]), "finite"),
        (lambda: lifetimes.fit(Censored.right([0.5, 2], [0, 1]), "kumaraswamy"), "`upper`"),
    ],
)
def test_bad_bounds_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "call",
    [
        lambda x: ig.confidence_interval(x, "mu"),
        lambda x: ig.confidence_interval(x, "mu", method="basic"),
        lambda x: ig.fit(x, method="moments"),
        lambda x: ig.fit(x, shift=True),
        lambda x: ig.fit(x).variance_umvue,
        lambda x: ig.mean_test(x, 1),
        lambda x: ig.compare_means(x, [1, 2, 3]),
        lambda x: ig.OriginRegression(x, [1, 2, 3, 4]),
        lambda x: logcumulants.goodness_of_fit(x, "weibull"),
        ig.prediction_interval,
        ig.Summary.from_sample,
        logcumulants.compare,
        logcumulants.sample,
        pig.fit,
    ],
)
def test_what_needs_complete_data_says_what_to_use(call):
    x = [0.1, 0.2, 0.3, 0.4]
    for sample in Censored.right(x, [0, 0, 0, 1]), stats.CensoredData(x[:3], right=x[3:]):
        with pytest.raises(ValueError, match=r"complete data.*(profile|Use variance)"):
            call(sample)


def test_ctrl_c_stops_a_long_fit():
    setup = (
        "from pigcore import Censored, lifetimes; x = ig.rvs(1, 1, 10**6, rng=1); "
        "x = Censored.right(x, x > 1); lifetimes.fit(x[:99], 'weibull')"
    )
    assert cpu_seconds_to_interrupt(setup, "lifetimes.quantile_interval(x, 'dagum', 0.1)") < 1
