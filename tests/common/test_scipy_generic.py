"""SciPy's own generic tests of distributions, run from the installed SciPy on each of our laws.

They look a law up by name in `scipy.stats`, so ours takes that place for the length of a test. A
law that has SciPy's name thus also has the exemptions that SciPy gives its own version.
"""

import importlib.util
import inspect
import re
from pathlib import Path

import pytest
import scipy
from scipy import stats
from scipy.stats._distr_params import distcont

from pigcore import ig, pig
from pigcore.lifetimes import _scipy_laws

#: The shapes are those at which SciPy tests its own version, where it has one.
LIFETIMES = "weibull_min", "invweibull", "burr", "fisk", "powerlaw", "gamma", "lognorm"
LAWS = {name: (getattr(_scipy_laws, name), dict(distcont)[name]) for name in LIFETIMES} | {
    "kumaraswamy": (_scipy_laws.kumaraswamy, (2.3, 3.1)),
    "ig": (ig.distribution(1, 1).dist, (1.3, 4.2)),
    "pig": (pig.distribution(1, 1).dist, (2.3, 3.1)),
}


def load(name, config):
    """Import one of SciPy's test modules, whose markers pytest must know first."""
    name = f"scipy.stats.tests.{name}"
    pytest.importorskip("scipy.stats.tests", reason="this SciPy was installed without its tests")
    for source in Path(importlib.util.find_spec(name).origin).parent.glob("test_*.py"):
        for marker in set(re.findall(r"pytest\.mark\.(\w+)", source.read_text("utf-8"))):
            config.addinivalue_line("markers", marker)
    return importlib.import_module(name)


@pytest.fixture(scope="module")
def basic(pytestconfig):
    return load("test_continuous_basic", pytestconfig)


@pytest.fixture(params=LAWS)
def case(request, monkeypatch, basic):
    name, (law, shapes) = request.param, LAWS[request.param]
    for namespace in stats, stats.distributions:
        monkeypatch.setattr(namespace, name, law, raising=False)
    # The kernels take no complex numbers, so they cannot be differentiated by a complex step.
    monkeypatch.setattr(basic, "fails_cmplx", {*basic.fails_cmplx, name})
    return name, shapes


def run(test, *arguments, **options):
    """Call one of SciPy's tests with those of the options that the installed version takes."""
    taken = inspect.signature(test).parameters
    test(*arguments, **{name: value for name, value in options.items() if name in taken})


def test_basic_properties(basic, case):
    run(basic.test_cont_basic, *case, sn=500, num_parallel_threads=1)


def test_moments(basic, case):
    run(basic.test_moments, *case, True, True, moment_ok=True, is_xfailing=False)


def test_shapes_of_draws(basic, case, monkeypatch):
    if case[0] in ("ig", "pig"):
        # A call keys a stream of its own, so an array does not repeat the draws of a loop of calls.
        # SciPy checks only the shape for those of its own samplers that draw in bulk.
        check = basic.check_rvs_broadcast
        monkeypatch.setattr(basic, "check_rvs_broadcast", lambda *a: check(*a[:4], True, *a[5:]))
    basic.test_rvs_scalar(*case)
    basic.test_rvs_broadcast(*case)


@pytest.mark.parametrize("method", ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"])
def test_lists_as_arguments(basic, case, method):
    basic.test_methods_with_lists(method, *case)


@pytest.mark.parametrize("is_fixed", [False, True])
@pytest.mark.parametrize("method", ["MLE", "MM"])
def test_arguments_of_a_fit(basic, case, method, is_fixed):
    basic.test_cont_basic_fit(*case, 200, method, is_fixed)


@pytest.mark.parametrize("method", ["MLE", "MM"])
def test_complete_and_censored_fits(pytestconfig, case, method):
    fits = load("test_fit", pytestconfig)
    if case[0] in fits.failing_fits[method]:
        pytest.skip("SciPy expects its own version to fail: some moments do not exist")
    if (case[0], method) == ("kumaraswamy", "MM") and scipy.__version__.startswith("1.15."):
        pytest.skip("SciPy 1.15's generic fit misses for the textbook Kumaraswamy law too")
    fits.test_cont_fit(*case, method)


def test_as_a_random_variable(pytestconfig, case):
    tests = load("test_continuous", pytestconfig).TestMakeDistribution()
    (getattr(tests, "test_rv_generic", None) or tests.test_make_distribution)(0, case)
