import os
import pickle

import dask
import joblib
import numba
import numpy as np
import pytest
from c_library import PROCEDURES, call, seeded, twin_of
from helpers import assert_uniform, run_python
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import pigcore
from pigcore import ig, numba_api
from pigcore._kernels.distributions import ufuncs


@pytest.mark.parametrize("name", [*ufuncs.NAMES, *(ufunc.__name__ for ufunc in ufuncs.GRADIENTS)])
def test_each_form_of_a_function_gives_pythons_values(rng, name):
    law, _, function = name.partition("_")
    expected, scalar = getattr(getattr(pigcore, law), function), getattr(numba_api, name)
    x, first, second = rng.uniform(0.1, 0.9, (3, 11))
    x *= -1 if "ilog" in name else 1
    named = {"lam": 3, "mu": 2} if law == "ig" else {"theta2": 3, "theta1": 2}
    assert scalar(x[0], 2, 3) == scalar(x[0], **named)
    assert_allclose(scalar(x[0], 2, 3), expected(x[0], 2, 3), rtol=1e-14)
    out = np.zeros((3 if "grad" in name else 1, 11))
    getattr(numba_api, f"{name}_array")(10, x, 2, 3, *out)
    assert_array_equal(out[:, :10], np.atleast_2d(expected(x[:10], 2, 3)))
    assert not out[:, 10].any()
    getattr(numba_api, f"{name}_each")(11, x, first, second, *out)
    assert_array_equal(out, np.atleast_2d(expected(x, first, second)))


def truncated_cdf(law):
    def cdf(x, first, second, low, high):
        below, above = law.cdf(low, first, second), law.cdf(high, first, second)
        return (law.cdf(x, first, second) - below) / (above - below)

    return cdf


#: Each sampler's cdf, and some parameters. With b = 0 the generalized IG law is a gamma law.
SAMPLERS = {
    "ig": (pigcore.ig.cdf, (2, 3)),
    "pig": (pigcore.pig.cdf, (2, 3)),
    "ig_truncated": (truncated_cdf(pigcore.ig), (2, 3, 1, 4)),
    "pig_truncated": (truncated_cdf(pigcore.pig), (2, 3, 0.2, 0.6)),
    "gig": (lambda x, p, a, b: special.gammainc(p, a * x / 2), (2, 3, 0)),
}


@pytest.mark.parametrize("law", SAMPLERS)
def test_every_sampler(rng, law):
    (cdf, parameters), out = SAMPLERS[law], np.empty(5000)
    varied = [value * rng.uniform(0.6, 1.5, len(out)) for value in parameters]
    for prefix, source in (law, rng), (f"{law}_stream", numba_api.stream_from_generator(rng)):
        one, array, each = (
            getattr(numba_api, f"{prefix}_rvs{end}") for end in ("", "_array", "_each")
        )
        assert_uniform(cdf(np.array([one(source, *parameters) for _ in out]), *parameters))
        array(source, len(out), *parameters, out)
        assert_uniform(cdf(out, *parameters))
        each(source, len(out), *varied, out)
        assert_uniform(cdf(out, *varied))


def assert_same(found, expected):
    """Compare a named tuple with the struct or the record array that C gave."""
    for name, value in found._asdict().items():
        if hasattr(value, "_asdict"):
            assert_same(value, getattr(expected, name))
        else:
            value = np.moveaxis(value, -1, 0) if np.ndim(value) == 3 else value
            assert_array_equal(value, np.array(getattr(expected, name)), name)


@pytest.mark.parametrize("name", PROCEDURES)
def test_each_procedure_gives_the_results_of_c(name, rng):
    """Every option that the procedure lists has a value that is not its default."""
    function, is_ig = PROCEDURES[name], name.startswith("ig")
    x, y = pigcore.pig.rvs(2, 3, (2, 4, 9) if name.endswith("_many") else (2, 9), rng=rng)
    data = {"x": x, "y": y, "sizes": (4, 5), "parameter": "lam" if is_ig else "phi"}
    data |= dict.fromkeys(("mu0", "eta0", "theta1", "theta2"), 0.3)
    methods = {"confidence": "studentized", "compare": "gpq", "fit": "moments" if is_ig else "mm"}
    values = {
        "method": methods.get(name.split("_")[1], "mm"),
        "confidence_level": 0.8,
        "alternative": "less",
        "contrast": "difference",
        "null": 0.1,
        "small_sample": True,
        "n_resamples": 19,
        "max_iter": 50,
        "eta": 0.4,
        "equal_lam": False,
        "statistic": "cvm",
        "resolution": 1e-9,
        "rng": seeded(1),
    }
    arguments = [data[item.name] for item in function.parameters if item.name in data]
    options = {key: values[key] for key in function.options}
    found = getattr(numba_api, name.removesuffix("_with"))(*arguments, **options)
    assert not np.any(found.status & numba_api.PIGCORE_ERRORS)
    assert_same(found, call(name, *arguments, **options | {"rng": seeded(1)}))


def test_pivots_are_pythons(rng):
    x = pigcore.ig.rvs(1, 2, 9, rng=rng)
    for options in {}, {"n_resamples": 5}:
        found = numba_api.ig_pivots(x, rng=seeded(1), **options)
        expected = pigcore.ig.pivots(x, rng=twin_of(seeded(1)), **options)
        assert_array_equal(found[:2], (expected.mu, expected.lam))
        assert found.status == 0
    for arguments, flag, size in [
        ((x, 5, None), numba_api.PIGCORE_BAD_RNG, 5),
        ((-x, 5, rng), numba_api.PIGCORE_OUTSIDE_SUPPORT, 5),
        ((x, -1, rng), numba_api.PIGCORE_BAD_OPTION, 0),
        ((x, 10**12, rng), numba_api.PIGCORE_BAD_OPTION, 0),
    ]:
        found = numba_api.ig_pivots(*arguments)
        assert found.status == flag and len(found.mu) == size and np.isnan(found[:2]).all()


def test_a_procedure_takes_any_real_array_and_says_what_is_wrong(rng):
    x = np.arange(1, 13).reshape(4, 3)
    assert numba_api.ig_fit(x[:, 1]).lam == pigcore.ig.fit(x[:, 1]).lam
    assert_array_equal(numba_api.ig_fit_many(x.T).mu, x.mean(axis=0))
    assert pickle.loads(pickle.dumps(found := numba_api.ig_fit(x[:, 1]))) == found
    with pytest.raises(numba.TypingError, match="1-D array of real numbers"):
        numba_api.ig_fit(x)
    for sizes in (2, 2), (4, -1):
        with pytest.raises(ValueError, match="add up"):
            numba_api.ig_equal_means_test(x[0] / 1, sizes)

    def complaint(method, **options):
        found = numba_api.ig_confidence_interval(x[0] / 1, "mu", method, **options)
        assert np.isnan(found.low) == bool(found.status)
        return numba_api.status_message(found.status)

    assert "An option" in complaint("walt") and "generator" in complaint("basic")
    assert complaint("basic", rng=rng) == "Nothing is wrong."


def test_everything_works_without_the_compiler():
    code = """
        import pickle, numpy as np, pigcore
        from pigcore.numba_api import *

        rng, x = np.random.default_rng(1), np.empty(6)
        pig_rvs_array(rng, 6, 2, 3, x)
        stream = new_stream(2**64 - 1, 2, 3)
        print(*x, ig_rvs(rng, 2, 3), gamma_stream_rvs(stream, 2), ig_cdf(x[0], 2, 3))
        print(*pig_logsf_grad(x[0], 2, 3), *pig_fit(x, eta=0.4).cov[0])
        print(*pig_symmetry_test_many(x.reshape(2, 3), n_resamples=99, rng=rng).pvalue)
        print(*ig_equal_means_test(x, (2, 4)), pickle.loads(pickle.dumps(t_sf))(2, 5))
        try:
            ig_cdf_array(7, x, 2, 3, x)
        except ValueError as error:
            print(error)
    """
    plain, compiled = (run_python(code, env=os.environ | {"NUMBA_DISABLE_JIT": v}) for v in "10")
    assert plain == compiled and "nan" not in plain and "length of every array" in plain


def test_a_stream_is_plain_data():
    stream, other = numba_api.new_stream(2**64 - 1, 2, 3), numba_api.new_stream(2**64 - 1, 2, 4)
    draws = [numba_api.ig_stream_rvs(source, 1, 1) for source in (stream.copy(), stream, other)]
    assert draws[0] == draws[1] != draws[2]


def test_a_stream_moves_on_when_python_draws_from_it():
    stream = numba_api.new_stream(1, 2, 3)
    as_a_seed = ig.rvs(2.0, 5.0, rng=np.random.default_rng(stream))
    draws = [ig.rvs(2.0, 5.0, rng=stream) for _ in range(200)]
    assert draws[0] == as_a_seed and len(set(draws)) == 200


def test_a_seed_that_is_as_long_as_a_stream_is_left_alone():
    seed = np.arange(numba_api.new_stream(1, 2, 3).size, dtype=np.uint64)
    assert ig.rvs(2.0, 5.0, rng=seed) == ig.rvs(2.0, 5.0, rng=seed)


def test_arrays_that_c_cannot_read_are_refused(rng):
    x, frozen = np.ones(8), np.broadcast_to(np.ones(8), 8)
    for n, out in (9, x), (-1, x), (8, x[:7]):
        with pytest.raises(ValueError, match="length of every array"):
            numba_api.ig_cdf_array(n, x, 1, 1, out)
    with pytest.raises(ValueError, match="stream whole"):
        numba_api.ig_stream_rvs(np.zeros(4, np.uint64), 1, 1)
    for out in x[::2], x.astype(np.float32), frozen:
        with pytest.raises(numba.TypingError, match="writeable, contiguous"):
            numba_api.ig_rvs_each(rng, 4, frozen, x, out)


@pytest.mark.parametrize(
    "name", ["ig_cdf", "ig_logpdf", "ig_ppf", "ig_hazard", "pig_logsf", "pig_ppf"]
)
def test_a_ufunc_raises_no_flag_but_the_users_own(name):
    function = getattr(numba_api, name)
    ufunc = numba.vectorize("f8(f8, f8, f8, f8)")(lambda x, a, b, c: function(x / c, a, b))
    values = np.array([-1, 0, 1e-300, 0.3, 1, 1e300, np.inf, np.nan])
    with np.errstate(all="raise"):
        found = ufunc(*np.ix_(values, values, values), 1)
        with pytest.raises(FloatingPointError, match="divide"):
            ufunc(1, 1, 1, 0)
    law, _, own = name.partition("_")
    assert_allclose(found, getattr(getattr(pigcore, law), own)(*np.ix_(values, values, values)))


def test_array_functions_can_be_cached(tmp_path):
    (tmp_path / "cached.py").write_text(
        "import numba, numpy as np\n"
        "from pigcore.numba_api import ig_logpdf_grad, ig_rvs_each\n"
        "@numba.njit(cache=True)\n"
        "def step(rng, x):\n"
        "    ig_rvs_each(rng, 3, x, x, x)\n"
        "    return ig_logpdf_grad(x[2], 1.0, 1.0)\n"
    )
    code = """
        import cached, numpy as np
        print(cached.step(np.random.default_rng(1), np.ones(3)), len(cached.step.stats.cache_hits))
    """
    first, second = (run_python(code, cwd=tmp_path).split() for _ in range(2))
    assert first[:-1] == second[:-1] and (first[-1], second[-1]) == ("0", "1")


def test_a_key_may_have_64_bits():
    small = numba_api.new_stream(1, 2, 0)
    compiled = numba.njit(lambda key: numba_api.new_stream(key, 2, 0))
    assert_array_equal(compiled(1), small)
    assert_array_equal(numba_api.new_stream(2**63 + 5, 2, 0), compiled(np.uint64(2**63 + 5)))


def on_joblib(work):
    return joblib.Parallel(2)(joblib.delayed(work)(key) for key in range(2))


def on_dask(work):
    return list(dask.compute(*map(dask.delayed(work), range(2)), scheduler="processes"))


@pytest.mark.parametrize("send", [on_joblib, on_dask])
def test_a_function_that_uses_the_api_can_be_sent_to_a_worker(send):
    cdf, draw, start = numba_api.ig_cdf_array, numba_api.ig_stream_rvs, numba_api.new_stream

    @numba.njit
    def work(key):
        out = np.empty(1)
        cdf(1, np.full(1, draw(start(key, 2, 0), 1.0, 2.0)), 1.0, 2.0, out)
        return out[0]

    assert send(work) == [work(0), work(1)]
