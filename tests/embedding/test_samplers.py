"""The standard variates of pigcore.h, and what its samplers and array functions refuse."""

import numpy as np
import pytest
from c_library import FLAGS, HEADER, c, seeded
from helpers import assert_uniform
from scipy import stats

ON_ARRAYS = [item for item in HEADER.functions if item.name.endswith(("_array", "_each"))]
SAMPLERS = [item for item in HEADER.functions if "_rvs" in item.name]
#: The words of a generator: its lanes' states, two buffers, their count, and spare ones.
NORMAL, UNIFORM, LEFT = 32, 96, 160


@pytest.mark.parametrize(
    ("name", "shapes"),
    [("uniform", ()), ("normal", ()), ("exponential", ())]
    + [("gamma", (shape,)) for shape in (0.05, 0.7, 1, 2.5, 1e6)],
)
def test_standard_variates(name, shapes):
    law = getattr(stats, {"normal": "norm", "exponential": "expon"}.get(name, name))(*shapes)
    rng, out, draw = seeded(0), np.empty(50_000), getattr(c, f"{name}_rvs")
    address = rng.ctypes.data
    assert_uniform(law.cdf([draw(address, *shapes) for _ in out]))
    getattr(c, f"{name}_rvs_array")(address, len(out), *shapes, out.ctypes)
    assert_uniform(law.cdf(out))


def test_a_gamma_variate_is_positive_or_nan():
    rng, out = seeded(0), np.empty(100)
    c.gamma_rvs_array(rng.ctypes, 100, 1e-300, out.ctypes)
    assert out.min() > 0 and c.gamma_rvs(rng.ctypes, 1e-300) > 0
    for shape in 0, -1, np.inf, np.nan:
        c.gamma_rvs_array(rng.ctypes, 100, shape, out.ctypes)
        assert np.isnan(out).all() and np.isnan(c.gamma_rvs(rng.ctypes, shape))


def run(function, **given):
    """Call a function with ordinary arguments but for those `given`, and return its outputs."""
    arguments, outputs = [], []
    for item in function.parameters:
        value = {"rng": seeded(0), "n": 5, "low": 0.1}.get(item.name, 0.5)
        if item.is_pointer and item.name != "rng":
            value = np.full(5, value)
        value = given.get(item.name, value)
        if item.is_pointer and not item.is_const and item.name != "rng" and value is not None:
            outputs.append(value)
        arguments.append(value.ctypes if isinstance(value, np.ndarray) else value)
    found = getattr(c, function.name)(*arguments)
    return np.array(outputs if found is None else found)


@pytest.mark.parametrize("function", ON_ARRAYS, ids=lambda function: function.name)
def test_null_pointers_and_negative_sizes(function):
    for item in function.parameters:
        if item.is_pointer and (item.is_const or item.name == "rng"):
            assert np.isnan(run(function, **{item.name: None})).all()
        elif item.is_pointer:
            assert not np.isnan(run(function, **{item.name: None})).any()
    assert np.all(run(function, n=-1) == 0.5)


def damaged_generators():
    yield np.zeros(168, np.uint64)
    yield np.full(168, 0x5A5A5A5A5A5A5A5A, np.uint64)
    for words, value in (LEFT, 65), (LEFT, 2**64 - 1), (LEFT + 3, 1), (slice(2, 32, 8), 0):
        rng = seeded(0)
        rng[words] = value
        yield rng


@pytest.mark.parametrize("function", SAMPLERS, ids=lambda function: function.name)
def test_a_bad_generator_gives_nan(function):
    assert not np.isnan(run(function)).any() and np.isnan(run(function, rng=None)).all()
    for rng in damaged_generators():
        assert c.rng_status(rng.ctypes) == FLAGS.BAD_RNG
        assert np.isnan(run(function, rng=rng)).all()


@pytest.mark.parametrize(("start", "value"), [(NORMAL, 1e9), (UNIFORM, 0), (UNIFORM, np.nan)])
def test_a_damaged_buffer_gives_nan(start, value):
    rng = seeded(0)
    assert c.ig_rvs(rng.ctypes, 1, 1) > 0 and c.rng_status(rng.ctypes) == 0
    rng[start : start + 64].view(float)[:] = value
    assert c.rng_status(rng.ctypes) == FLAGS.BAD_RNG
    assert np.isnan([c.ig_rvs(rng.ctypes, 1, 1) for _ in range(100)]).all()


def test_a_null_generator_cannot_be_seeded_and_a_null_gradient_is_skipped():
    c.rng_seed(None, 1, 2, 3)
    c.ig_logpdf_grad(1, 2, 3, None)
    assert c.rng_status(None) == FLAGS.BAD_RNG
