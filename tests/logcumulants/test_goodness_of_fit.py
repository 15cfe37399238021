import pickle

import mpmath as mp
import numpy as np
import pytest
from helpers import FALSE_ALARM, assert_rate, cpu_seconds_to_interrupt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import ConvergenceWarning, logcumulants
from pigcore._common import validation as check
from pigcore._common.input.samples import read_samples
from pigcore._common.input.sampling import draw_key
from pigcore._kernels.lifetimes import families as kernels
from pigcore._kernels.runtime import isa as instruction_sets
from pigcore.lifetimes._fit import fit_with_statistic
from pigcore.logcumulants import goodness_of_fit
from pigcore.logcumulants._goodness_of_fit import resampled_pvalues

pytestmark = pytest.mark.filterwarnings("ignore:.*ran to a limit")
STATISTICS = ("logcumulant", "hotelling", "ad", "cvm")


def statistic_of(x, family, statistic="logcumulant", **options):
    return goodness_of_fit(x, family, statistic=statistic, n_resamples=1, **options).statistic


def distances(x, law):
    x, n = np.sort(x), len(x)
    odd = 2 * np.arange(n) + 1
    ad = -n - np.mean(odd * (law.logcdf(x) + law.logsf(x[::-1])))
    return ad, stats.cramervonmises(x, law.cdf).statistic


@pytest.mark.parametrize("source", ["itself", "uniform", "outliers"])
def test_distances_against_scipy(family, source, draw, rng, isa):
    x = draw(family, 203) if source == "itself" else rng.uniform(0.1, 0.2, 203)
    if source == "outliers":
        x[:4] = 0.02, 0.9, 0.15, 0.15
    fitted = logcumulants.fit(x, family)
    ad, cvm = distances(x, fitted.distribution()) if fitted.law != "power" else (None, None)
    if ad is None:  # the largest value is the law's end
        ad = distances(np.sort(x)[:-1], fitted.distribution())[0]
        cvm = stats.cramervonmises(x, fitted.distribution().cdf).statistic
    assert_allclose(
        [statistic_of(x, family, "ad"), statistic_of(x, family, "cvm")], [ad, cvm], 1e-8
    )


@pytest.mark.parametrize("shape", [0.02, 0.5, 30, 90, 120, 3000, 1e5])
def test_gamma_tails_in_every_regime(shape, rng, isa):
    x = np.r_[rng.gamma(shape, size=500), stats.gamma(shape).ppf([1e-5, 1 - 1e-9])]
    expected = distances(x, logcumulants.fit(x, "gamma").distribution())[0]
    assert statistic_of(x, "gamma", "ad") == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_sample_longer_than_a_piece(rng):
    x = rng.weibull(2, 150_000)
    tested = goodness_of_fit(x, "weibull", statistic="ad", n_resamples=9, rng=1)
    assert tested.statistic == pytest.approx(distances(x, tested.fit.distribution())[0], abs=1e-7)
    assert tested.n_failed == 0


def exact_statistic(x, k, information, jacobian):
    """S from V = C - J' I^-1 J, given the law's log-cumulants k[2] to k[6]."""
    y = [mp.log(value) for value in x]
    c2, c3 = (mp.fsum((v - mp.fsum(y) / len(y)) ** r for v in y) / len(y) for r in (2, 3))
    c23, c33 = k[5] + 6 * k[2] * k[3], k[6] + 9 * k[2] * k[4] + 9 * k[3] ** 2 + 6 * k[2] ** 3
    v = (
        mp.matrix([[k[4] + 2 * k[2] ** 2, c23], [c23, c33]])
        - jacobian.T * information**-1 * jacobian
    )
    ratio = mp.log(c2 / k[2])
    e = mp.matrix([k[2] * ratio, c3 * (k[2] / c2) ** 1.5 - k[3] + 1.5 * k[3] * ratio])
    return float(len(x) * (e.T * v**-1 * e)[0])


@pytest.mark.parametrize(
    ("shape", "tolerance"),
    [(0.02, 1e-9), (1, 1e-9), (10, 1e-9), (100, 1e-9), (1e4, 1e-8), (1e8, 1e-4), (1e20, 1e-3)],
)
def test_gamma_statistic_against_mpmath(shape, tolerance, rng, isa):
    """Rounding costs about 1e-13 times the shape, until the sample is widened."""
    x = rng.gamma(shape, size=40)
    with mp.workdps(120):
        gap = mp.log(mp.fsum(x) / 40) - mp.fsum(map(mp.log, x)) / 40
        p = 1 / mp.findroot(
            lambda r: -mp.log(r) - mp.psi(0, 1 / r) - gap, (gap, 2 * gap), "anderson"
        )
        k = {r: mp.psi(r - 1, p) for r in range(2, 7)}
        expected = exact_statistic(x, k, mp.matrix([[k[2] - 1 / p]]), mp.matrix([[k[3], k[4]]]))
    assert statistic_of(x, "gamma") == pytest.approx(expected, rel=tolerance, abs=0)


@pytest.mark.parametrize("a", [0.05, 1, 30])
def test_dagum_statistic_against_its_closed_form(a, draw, isa):
    samples = draw("dagum", (8, 600), (a, 1, 2))
    x = samples[np.argmin(logcumulants.fit(samples, "dagum", axis=1).boundary)]
    a, _, slope = map(mp.mpf, logcumulants.fit(x, "dagum").params)
    with mp.workdps(30):
        k = {r: (mp.psi(r - 1, a) + (-1) ** r * mp.psi(r - 1, 1)) / slope**r for r in range(2, 8)}
        # For (a, location, log slope), by moments of logit-beta laws
        w, m = a / (a + 2), mp.psi(0, a + 1) - mp.psi(0, 2)
        cross = -(mp.psi(0, a) - mp.psi(0, 2)) / (a + 1)
        spread = 1 + w * (m**2 + mp.psi(1, a + 1) + mp.psi(1, 2))
        information = mp.matrix(
            [[a**-2, 1 / (a + 1), cross], [1 / (a + 1), w, -w * m], [cross, -w * m, spread]]
        )
        by_a = [mp.psi(r, a) / slope**r for r in (2, 3)]
        jacobian = mp.matrix([by_a, [0, 0], [-2 * k[2], -3 * k[3]]])
        expected = exact_statistic(x, k, information, jacobian)
    assert statistic_of(x, "dagum") == pytest.approx(expected, rel=1e-7, abs=0)


def test_dagum_at_a_limit_takes_that_laws_statistic():
    x = [1, 1.1, 1.3, 1.6, 2, 3, 5, 12]
    for statistic in STATISTICS:
        assert statistic_of(x, "dagum", statistic) == statistic_of(x, "frechet", statistic)
    x = np.arange(1.0, 9)
    c = 1 / np.mean(np.log(8 / x))
    k = {r: (-1) ** r * mp.factorial(r - 1) / c**r for r in range(2, 7)}
    expected = exact_statistic(x, k, mp.matrix([[1]]), mp.matrix([[-2 * k[2], -3 * k[3]]]))
    with pytest.warns(ConvergenceWarning, match="power law"):
        assert statistic_of(x, "dagum") == pytest.approx(expected)


def test_size_at_100_observations(family, draw):
    """With 19 resamples, a 5% test rejects if the sample's statistic is the largest of the 20."""
    tested = goodness_of_fit(draw(family, (100, 4000)), family, n_resamples=19, rng=1)
    assert tested.n_failed.sum() == 0
    assert_rate(tested.pvalue <= 0.05, 0.05)


@pytest.mark.parametrize("statistic", ["ad", "logcumulant"])
def test_replicates_have_the_law_of_the_statistic(family, statistic, draw):
    x = draw(family, (1, 60))
    samples = read_samples(x, "x", check.POSITIVE, axis=1, nan_policy="raise")
    fits = fit_with_statistic(samples, family, None, 1.0, 1)
    fitted, replicates = logcumulants.fit(x[0], family), np.empty(3000)
    kernels.replicate(
        family, statistic, fits.record, fits.nobs, None, 60, draw_key(1), 3000, 0, replicates
    )
    direct = statistic_of(draw(fitted.law, (60, 3000), fitted.params), family, statistic)
    assert stats.ks_2samp(replicates, direct, method="asymp").pvalue > FALSE_ALARM


@pytest.mark.parametrize(
    ("family", "n", "point"),
    [
        ("weibull", 20, 3.6),
        ("frechet", 100, 4.6),
        ("loglogistic", 100, 4.9),
        ("lognormal", 20, 2.9),
    ],
)
def test_pivotal_95_percent_points(family, n, point, draw):
    found = goodness_of_fit(draw(family, (n, 10_000)), family, n_resamples=None)
    assert_rate(found.statistic > point, 0.05, slack=0.003)
    assert_allclose(found.pvalue, stats.chi2.sf(found.statistic, found.df))
    assert found.df == (1 if family == "lognormal" else 2)


def test_power_against_lognormal(draw):
    x = draw("lognormal", (100, 2000))
    assert_rate(
        goodness_of_fit(x, "weibull", n_resamples=99, rng=1).pvalue <= 0.05, 0.93, slack=0.02
    )


@pytest.mark.parametrize("statistic", ["logcumulant", "ad"])
def test_seeds_threads_units_and_instruction_sets(family, statistic, draw):
    x, options = draw(family, (50, 2)), {"statistic": statistic, "n_resamples": 99, "rng": 7}
    tested = goodness_of_fit(x, family, **options)
    assert tested == pickle.loads(pickle.dumps(tested))
    upper = 1e-6 if family == "kumaraswamy" else None
    others = [goodness_of_fit(x * 1e-6, family, upper=upper, **options)]
    default = instruction_sets.current()
    try:
        for name in instruction_sets.supported():
            instruction_sets.select(name)
            others.append(goodness_of_fit(x, family, **options))
    finally:
        instruction_sets.select(default)
    for other in others:
        assert_allclose(other.statistic, tested.statistic, rtol=1e-7)
        assert other.pvalue.tolist() == tested.pvalue.tolist()


def test_workers_and_omitted_values_change_nothing(draw):
    x, options = draw("gamma", 80), {"statistic": "ad", "n_resamples": 5000, "rng": 3}
    gappy = np.insert(x, [0, 40], np.nan)
    expected = goodness_of_fit(x, "gamma", **options)
    assert goodness_of_fit(gappy, "gamma", nan_policy="omit", workers=3, **options) == expected


def test_failed_refits_are_counted():
    """So small a shape puts some replicates within 1e-300 of the bound, where no fit exists."""
    samples = read_samples([0.2, 0.5, 0.9], "x", check.POSITIVE, axis=0, nan_policy="raise")
    fits = fit_with_statistic(samples, "kumaraswamy", "logcumulant", 1.0, 1)
    fits.record[kernels.FIT_FIELDS.index("shape")] = 1e-3
    with pytest.warns(ConvergenceWarning, match="of 500 bootstrap refits did not converge"):
        pvalue, n_failed = resampled_pvalues(
            "kumaraswamy", "logcumulant", fits, 500, draw_key(1), workers=1
        )
    assert 0 < n_failed < 500
    hits = pvalue * (501 - n_failed)
    assert hits == pytest.approx(round(hits))


def test_a_failed_fit_has_no_pvalue():
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        tested = goodness_of_fit([[1e-300, 1, 1e300], [1, 2, 5]], "ig", axis=1, rng=1)
    assert np.isnan(tested.pvalue).tolist() == np.isnan(tested.statistic).tolist() == [True, False]


@pytest.mark.parametrize(
    ("x", "options", "error", "message"),
    [
        ([1, 2], {}, ValueError, "at least 3"),
        ([1, 2, 3], {"statistic": "ks"}, ValueError, "statistic must be one of"),
        ([1, 2, 3], {"statistic": "ad", "n_resamples": None}, ValueError, "n_resamples=999"),
        ([1, 2, 3], {"n_resamples": 0}, ValueError, "at least 1"),
        ([1, 2, 3], {"n_resamples": 10**15}, ValueError, "at most"),
        ([1, 2, 3], {"n_resamples": 99.5}, TypeError, "integer"),
        (["1", "2", "3"], {}, TypeError, "strings"),
    ],
)
def test_bad_input(x, options, error, message):
    with pytest.raises(error, match=message):
        goodness_of_fit(x, "weibull", **options)


def test_ctrl_c_reaches_into_a_long_sample():
    setup = "from pigcore import logcumulants; x = np.linspace(1, 9, 2 * 10**6)"
    call = 'logcumulants.goodness_of_fit(x, "dagum", statistic="ad", workers=2)'
    assert cpu_seconds_to_interrupt(setup, call) < 1


@given(
    st.lists(st.integers(1, 1000), min_size=4, max_size=30, unique=True),
    st.floats(0.05, 20),
    st.sampled_from(["weibull", "frechet", "loglogistic", "lognormal"]),
)
def test_pivotal_families_ignore_powers(x, power, family):
    for statistic in ("logcumulant", "ad"):
        expected = pytest.approx(statistic_of(x, family, statistic), rel=1e-8, abs=1e-12)
        assert statistic_of(np.power(x, power), family, statistic) == expected
