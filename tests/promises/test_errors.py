import sys
from types import SimpleNamespace

import numpy as np
import pytest

from pigcore import ig, pig
from pigcore._common import extras

X = [0.2, 0.5, 0.7]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pig.fit([0, 0.2, 0.5, 0.7, 1]), r"x\[0\] is 0.0 \(2 of 5 values fail\).*squeez"),
        (lambda: pig.fit([12.6, 6.9, 24.6]), "divide them by 100"),
        (lambda: pig.fit([[0.1, 0.2], [-3, 0.4]]), r"x\[1, 0\] is -3.0"),
        (lambda: pig.fit([0.1, np.inf, np.nan], nan_policy="omit"), r"x\[1\] is inf"),
        (lambda: pig.fit([0.3] * 35), "constant.*35 values"),
        (lambda: pig.fit([[0.1, 0.3], [0.2, 0.3]]), r"constant, but sample \[1\]"),
        (lambda: pig.fit([np.nan, 0.3, 0.3], nan_policy="omit"), "constant"),
        (lambda: pig.fit([]), "at least 2 values.*has 0"),
        (lambda: pig.fit(0.3), "single number"),
        (lambda: pig.fit([X]), "axis"),
        (lambda: pig.fit([X, X[:2]]), "rows differ in length"),
        (lambda: pig.fit(X, axis=1), "axis must be at most 0"),
        (lambda: pig.fit(X, method="bfgs"), "method must be one of 'newton', 'mm'"),
        (lambda: pig.fit(X, nan_policy="propagate"), "nan_policy must be one of"),
        (lambda: pig.fit(X, eta=1), "eta must be strictly between"),
        (lambda: pig.fit(X, eta=[0.1, 0.2]), "eta must be one number or one for each sample"),
        (lambda: pig.fit(X, workers=0), "workers must be positive"),
        (lambda: pig.mean_test(X, np.nan), "eta0 is nan"),
        (lambda: pig.equal_means_test(X), "two or more"),
        (lambda: pig.equal_means_test(X, [0.1, 1.0]), r"samples\[1\]\[1\] is 1.0"),
        (lambda: pig.symmetry_test(X, n_resamples=0), "n_resamples must be at least 1"),
        (lambda: pig.symmetry_test(X, n_resamples=10**15), "n_resamples must be at most"),
        (lambda: pig.confidence_interval(X, "mu"), "parameter must be one of"),
        (lambda: pig.confidence_interval(X, "eta", confidence_level=95), "0.95 for 95%"),
        (lambda: pig.confidence_interval(X, "eta", method="bootstrap", n_resamples=9), "least 39"),
        (lambda: ig.rvs([1, -1], 1), r"mu must be positive, but mu\[1\] is -1.0"),
        (lambda: ig.rvs(1, np.inf), "lam must be positive and finite"),
        (lambda: pig.rvs(np.nan, 1), "theta1 is nan"),
        (lambda: ig.rvs(1, 1, -1), "size must be at least 0"),
        (lambda: ig.rvs(1, 1, 10**14), "size must fit in memory"),
        (lambda: ig.rvs(1, 1, (2**40, 2**40)), "size must fit in memory"),
        (lambda: ig.rvs([1, 2], 1, 3), "mu and lam must broadcast to the size"),
        (lambda: ig.rvs([[1], [2]], 1, 3), "mu and lam must broadcast to the size"),
        (lambda: ig.rvs(1, 1, 3, out=np.empty(4)), "out must have the shape"),
        (lambda: ig.rvs(1, 1, out=np.broadcast_to(0.0, 3)), "out must be writeable"),
        (lambda: ig.rvs(1, 1, rng=-1), "rng must be"),
        (lambda: ig.pdf(np.ones((10**7, 1)), np.ones(10**7), 1), "must fit in memory"),
        (lambda: ig.cdf(X, [1, 2], 1), r"x, mu, lam must broadcast together.*\(3,\), \(2,\)"),
        (lambda: ig.cdf(X, 1, 1, out=np.empty(1)), r"broadcast to the shape \(1,\) of out"),
        (lambda: ig.cdf(X, 1, 1, out=np.broadcast_to(0.0, 3)), "out must be writeable"),
        (lambda: pig.distribution(0, 1), "theta1 must be positive"),
    ],
)
def test_value_errors_say_what_is_wrong(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ig.rvs(1, 1, 2.5), "size must be an integer"),
        (lambda: ig.rvs(1, 1, out=np.empty(3, "f4")), "out must be a NumPy array of float64"),
        (lambda: ig.cdf(X, 1, 1, out=[0, 0, 0]), "out must be an array, but it is a list"),
        (lambda: ig.cdf(X, 1, 1, out=np.empty(3, int)), "out must hold floats"),
        (lambda: ig.rvs(1, 1, rng="seed"), "rng must be"),
        (lambda: pig.symmetry_test(X, n_resamples=True), "n_resamples must be an integer"),
    ],
)
def test_type_errors_say_what_is_wrong(call, message):
    with pytest.raises(TypeError, match=message):
        call()


def test_a_missing_extra_names_the_install_command():
    with pytest.raises(ImportError, match=r"pip install.*\[plot\]"):
        extras.require("no_such_package.pyplot", "plot")


def test_the_advice_for_ragged_samples_works():
    with pytest.raises(ValueError, match="pad the short ones with NaN") as caught:
        ig.fit([[1, 2, 6], [4, 6]])
    options = eval(f"dict({str(caught.value).partition('pass ')[2].rstrip('.')})")
    assert ig.fit([[1, 2, 6], [4, 6, np.nan]], **options).mu.tolist() == [3, 5]
    with pytest.raises(ValueError, match=r"differ in length\.$"):
        ig.cdf([[1, 2], [3]], 1, 1)


def test_the_memory_of_a_windows_system(monkeypatch):
    def fill(status):
        status[1] = 2**30 * (status[0] == 64)

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr("ctypes.windll", windll, raising=False)
    monkeypatch.setattr("pigcore._common.validation.sys", SimpleNamespace(platform="win32"))
    with pytest.raises(ValueError, match="this machine has 1 GiB"):
        ig.rvs(1, 1, 2**28)


def test_a_system_that_does_not_tell_its_memory(monkeypatch):
    monkeypatch.delattr("os.sysconf", raising=False)
    monkeypatch.setitem(sys.modules, "resource", None)
    assert ig.rvs(1, 1, 2**24, rng=1).size == 2**24
    with pytest.raises(ValueError, match="must fit in memory"):
        ig.rvs(1, 1, 10**15)
