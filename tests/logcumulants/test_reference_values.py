"""Values worked out independently of the kernels, and the paper's Tables 7 to 9."""

import numpy as np
import pytest
from helpers import FALSE_ALARM
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import logcumulants
from pigcore._common import validation as check
from pigcore._common.input.samples import read_samples
from pigcore._kernels.testing import model_cumulants
from pigcore.lifetimes._fit import fit_with_statistic

# data, family: the estimates; then loglik, T0, Q, S, and the p-value of S from 19,999 resamples
FITS = {
    (
        "BR",
        "weibull",
    ): "2.792861049 2.943695013 -141.5293001 .3606928681 .3095214821 .3113499747 .81",
    ("BR", "frechet"): "1.769023021 1.891563026 -173.1439536 33.47210192 49.86898454 60.39750786 0",
    ("BR", "dagum"): ".3339095911 3.381464723 7.471354924 "
    "-141.069673 .9699056888 .3119767055 .3249045753 .756",
    ("BR", "gamma"): "5.95261959 .4403775448 -143.233629 1.210548172 4.846514526 4.387751159 .064",
    ("GU", "weibull"): "1.393186905 110.5552188 "
    "-397.1476703 13.07247437 10.78621004 11.22074377 .004",
    ("GU", "dagum"): "1.363583136 62.49303292 2.317070108 "
    "-389.6735082 .2395033843 .5118778631 .5108185859 .594",
    ("GU", "loglogistic"): "75.2757531 2.540378752 "
    "-389.9642139 .002523791523 .06259196428 .06414388562 .963",
    ("GU", "ig"): "99.81944444 151.0223295 -390.7223463 .009983117428 1.136917907 1.156375166 .528",
    ("SR", "weibull"): ".925888248 .9899456325 "
    "-102.9768084 .1118361467 1.604199573 1.456043575 .319",
    ("SR", "kumaraswamy"): ".813746903 5.747143717 "
    "127.8937123 266.7603878 .5239979735 .5659478665 .649",
    ("RT", "ig"): "3.606521739 1.658853487 "
    "-99.05933265 .0002003797401 .1438561797 .1419149036 .936",
    ("RT", "lognormal"): ".6583923778 1.101790959 -100.0163239 0 .5014889501 .5014889501 .433",
}


def quadratic(x, family, upper=1.0):
    """Q = n d' V^-1 d, which S is a rewriting of."""
    samples = read_samples(x, "x", check.POSITIVE, axis=0, nan_policy="raise")
    fits = fit_with_statistic(samples, family, None, upper, 1)
    model, slope = model_cumulants(fits.record), fits.slope
    d2, d3 = logcumulants.sample(x)[1:] * [slope**2, slope**3] - [model["k2"], model["k3"]]
    return len(x) * (
        (d2 - model["regression_coef"] * d3) ** 2 / model["var2"] + d3**2 / model["var3"]
    )


@pytest.fixture(params=FITS, ids=" ".join)
def case(request, paper_data):
    code, family = request.param
    x = paper_data(code) / (10 if family == "kumaraswamy" else 1)
    return x, family, [float(word) for word in FITS[request.param].split()]


def test_fits_and_statistics(case, isa):
    x, family, expected = case
    tested = logcumulants.goodness_of_fit(x, family, n_resamples=None)
    t0 = logcumulants.goodness_of_fit(x, family, statistic="hotelling", n_resamples=None).statistic
    found = *tested.fit.params, tested.fit.loglik, t0, quadratic(x, family), tested.statistic
    assert_allclose(found, expected[:-1], rtol=2e-9)


def test_pvalues(case):
    x, family, (*_, expected) = case
    found = logcumulants.goodness_of_fit(x, family, n_resamples=9999, rng=1).pvalue
    error = np.sqrt(expected * (1 - expected) * (1 / 9999 + 1 / 19999))
    assert abs(found - expected) < stats.norm.isf(FALSE_ALARM) * error + 0.0005


@pytest.mark.parametrize(
    ("family", "v", "shape", "cumulants"),
    [
        ("weibull", (5.325819303, -34.18923549, 265.3201387), 1, (1.644934067, -2.404113806)),
        ("loglogistic", (4.358637094, 0, 842.3600553), 1, (3.289868134, 0)),
        ("gamma", (0.1990450949, -1.072795396, 6.344127881), 2, (0.6449340668, -0.4041138063)),
        ("ig", (0.002271584404, -0.005052808433, 0.2824341531), 2, None),
    ],
)
def test_covariance(family, v, shape, cumulants, rng, isa):
    """Powers of three samples whose fits have the tabulated shape pin down V's three entries."""
    from scipy.optimize import brentq

    from pigcore import betag

    def shape_of(x):
        params = logcumulants.fit(x, family).params
        return params["lam"] / params["mu"] if family == "ig" else params["shape"]

    cumulants = cumulants or betag.InverseGaussian(1, shape).log_cumulants()[1:]
    for x in rng.uniform(1, 9, (3, 30)):
        x = x ** brentq(lambda power, x=x: shape_of(x**power) - shape, 0.1, 20, xtol=1e-14)
        d = logcumulants.sample(x)[1:] - cumulants
        expected = 30 * d @ np.linalg.solve([v[:2], v[1:]], d)
        assert quadratic(x, family) == pytest.approx(expected, rel=1e-7, abs=0)


def test_kumaraswamy_depends_on_its_bound(paper_data):
    x = paper_data("SR")
    assert quadratic(x, "kumaraswamy", 1.0001 * x.max()) == pytest.approx(23.2, abs=0.05)
    assert quadratic(x, "kumaraswamy", 10.0) == pytest.approx(0.52, abs=0.005)


@pytest.mark.parametrize(
    ("code", "exact", "printed"),
    [
        ("BR", (0.1970666883, -0.08798452822), (2.62, 2.70, 1.01, 0.36, 3.10, 38.68, 0.19, -0.09)),
        ("GU", (0.5046637668, 0.04405797016), (99.82, 70, 81.12, 1.80, 5.61, 81.26, 0.50, 0.04)),
        ("SR", (2.020118713, -2.705307542), (1.02, 0.80, 1.12, 3.00, 16.71, 109.22, 2.02, -2.71)),
        ("RT", (1.213943317, 0.3420778913), None),  # the paper's sample lacks four of these values
    ],
)
def test_table_7(code, exact, printed, paper_data, isa):
    x = paper_data(code)
    found = logcumulants.sample(x)[1:]
    assert_allclose(found, exact, rtol=1e-9)
    if printed:
        sd, shape = x.std(ddof=1), (stats.skew(x), stats.kurtosis(x, fisher=False))
        row = x.mean(), np.median(x), sd, *shape, 100 * sd / x.mean(), *found
        assert_allclose(row, printed, atol=0.01)


# For resamples of 10, 50, 100 and 300: k2's range without and with the correction, then k3's
TABLE_8 = {
    "BR": ".395 .454 .417 .508  .175 .215 .205 .251  .129 .153 .162 .182  .073 .088 .094 .115",
    "GU": ".674 .810 .706 .842  .335 .398 .306 .379  .232 .291 .225 .263  .134 .166 .131 .153",
    "SR": "2.878 3.371 6.049 7.159  1.395 1.693 2.927 3.44  .952 1.151 2.122 2.515  "
    ".547 .648 1.183 1.476",
}


@pytest.mark.parametrize("code", TABLE_8)
def test_table_8_is_at_90_percent(code, paper_data):
    """It is headed 95%. A range from its 1,000 resamples has a standard error of about 3%."""
    printed = np.array(TABLE_8[code].split(), dtype=float).reshape(4, 2, 2).transpose(0, 2, 1)

    def span(level, size, bonferroni):
        options = {"bonferroni": bonferroni, "resample_size": size, "n_resamples": 10_000, "rng": 1}
        low, high = logcumulants.confidence_interval(
            paper_data(code), confidence_level=level, **options
        )
        return high - low

    at_90, at_95 = (
        printed / [[span(level, size, b) for b in (False, True)] for size in (10, 50, 100, 300)]
        for level in (0.9, 0.95)
    )
    assert_allclose(at_90, 1, atol=0.12)
    assert at_95.max() < 1
    assert at_95.mean() < 0.88


@pytest.mark.parametrize(("code", "f", "pvalue"), [("BR", 0.178, 0.8367), ("SR", 0.055, 0.9462)])
def test_table_9_weibull(code, f, pvalue, paper_data):
    x, n = paper_data(code), len(paper_data(code))
    tested = logcumulants.goodness_of_fit(x, "weibull", statistic="hotelling", n_resamples=None)
    assert tested.df == (2, n - 2)
    assert tested.statistic * (n - 2) / (2 * (n - 1)) == pytest.approx(f, abs=0.001)
    assert tested.pvalue == pytest.approx(pvalue, abs=0.0002)
