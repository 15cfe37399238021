"""The fits, tests and intervals of pigcore.h give Python's results, and its errors as a status."""

import ctypes
import warnings

import numpy as np
import pytest
from c_library import FLAGS, PROCEDURES, TYPES, c, call, choice, seeded, twin_of
from numpy.testing import assert_allclose, assert_array_equal

from pigcore import ig, pig

SIDES = "two-sided", "less", "greater"
WARNINGS = {
    "bootstrap refits": FLAGS.FAILED_RESAMPLES,
    "did not converge": FLAGS.NOT_CONVERGED,
    "second peak": FLAGS.MULTIMODAL,
    "dragged": FLAGS.DRAGGED,
    "tied": FLAGS.TIED,
    "multiples of": FLAGS.OFF_GRID,
}
NAMES = [name.removesuffix("_many") for name in PROCEDURES if name.endswith("_many")]
X, Y = np.array([0.21, 0.34, 0.28, 0.45, 0.19, 0.3]), np.array([0.61, 0.72, 0.55])


def lone(name):
    return f"{name}_with" if name.endswith("ig_fit") else name


def random_problem(name, rng, shape):
    """The samples, the further arguments and the options of a call. Some options do not suit."""

    def pick(*values):
        return values[rng.integers(len(values))]

    def sample():
        size = (*shape, pick(2 + ("goodness" in name), 3, 8, 20, 129))
        if name.startswith("ig"):
            return ig.rvs(2, 10 ** rng.uniform(-2, 3), size, rng=rng)
        x = pig.rvs(*pig.theta(pick(0.03, 0.4), 10 ** rng.uniform(-0.5, 2)), size, rng=rng)
        x[..., 0] *= pick(1, 1, 1e-9)
        if "goodness" in name and size[-1] > 8 and pick(False, True):
            x[..., 2:] = x[..., 2:].round(2).clip(0.01, 0.99)
        return x

    side = {"alternative": pick(*SIDES)}
    interval = side | {"confidence_level": pick(0.6, 0.95, 0.99), "n_resamples": pick(39, 99)}
    solver = pick({}, {}, {"max_iter": 3}, {"max_iter": 6}, {"method": "mm", "max_iter": 300})
    test = solver | {"small_sample": pick(False, True)} | pick({}, {}, {"n_resamples": 9})
    ig_methods = "exact", "wald", "profile", "basic", "ratio", "studentized", "moments"
    comparison = {
        "method": pick("gpq", "gpq", "fiducial", "mlr", "common-shape"),
        "contrast": pick("ratio", "ratio", "difference"),
        "alternative": pick(*SIDES),
        **pick({}, {"null": 1.2}, {"null": -0.1}),
        **pick({}, {}, interval),
    }
    pig_interval = interval | {
        "method": pick("profile", "mlr", "wald", "bootstrap", "studentized"),
        "small_sample": pick(False, True),
    }
    welch = {"equal_lam": False}
    test_of_fit = {"statistic": pick("ad", "cvm", "ks"), "n_resamples": 9}
    count, arguments, options = {
        "ig_fit": (1, (), {"method": pick("mle", "moments")}),
        "ig_confidence_interval": (
            1,
            [pick("mu", "lam")],
            interval | {"method": pick(*ig_methods)},
        ),
        "ig_prediction_interval": (1, (), {"confidence_level": rng.uniform()}),
        "ig_mean_test": (1, [rng.uniform(1, 4)], {"alternative": pick(*SIDES)}),
        "ig_equal_means_test": (pick(2, 3, 10), (), pick({}, welch, welch | {"n_resamples": 9})),
        "ig_equal_lam_test": (pick(2, 3, 10), (), {}),
        "ig_compare_means": (2, (), comparison),
        "pig_fit": (1, (), solver | pick({}, {"eta": 0.3})),
        "pig_confidence_interval": (1, [pick("eta", "phi")], pig_interval),
        "pig_mean_test": (1, [rng.uniform(0.02, 0.5)], test | side),
        "pig_symmetry_test": (1, (), test | side),
        "pig_goodness_of_fit": (1, (), test_of_fit | pick({}, {"resolution": 0.01})),
        "pig_equal_means_test": (pick(2, 3, 10), (), test),
        "pig_equal_precision_test": (pick(2, 3, 10), (), test),
    }[name]
    return [sample() for _ in range(count)], arguments, options


def in_c(name, samples, arguments, **options):
    if "equal" in name:
        samples = np.concatenate(samples, axis=-1), [x.shape[-1] for x in samples]
    return call(name, *samples, *arguments, **options)


def in_python(name, samples, arguments, rng, **options):
    """The result and the flags of its warnings, or None for a call that is refused."""
    law, _, function = name.partition("_")
    draws = "n_resamples" in options or options.get("method") == "fiducial"
    options |= {"rng": twin_of(rng)} if draws else {}
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found = getattr({"ig": ig, "pig": pig}[law], function)(
                *samples, *arguments, axis=-1, **options
            )
        except ValueError:
            return None, FLAGS.BAD_OPTION
    flags = {next(WARNINGS[k] for k in WARNINGS if k in str(item.message)) for item in caught}
    return found, sum(flags) + FLAGS.UNMODIFIED * ("modified root" in (found._note or ""))


def assert_same_fields(found, expected, names, rtol):
    for name in set(names) - {"status", "reserved"}:
        value = np.array(getattr(found, name))
        if name.endswith("fit"):
            fit = getattr(expected, name)
            whole = ("loglik", "converged", "dragged")
            shared = ("eta", "phi", "cov", "nobs") * isinstance(fit, pig.FitResult)
            assert_same_fields(getattr(found, name), fit, whole + shared, rtol)
        elif isinstance(getattr(expected, "df", None), tuple) and name.startswith("df"):
            assert_array_equal(value, expected.df[name == "df_error"])
        elif name == "df_error":
            assert_array_equal(value, np.inf)
        elif getattr(expected, name) is not None and not (rtol and name == "n_iter"):
            assert_allclose(value, getattr(expected, name), rtol=rtol, atol=rtol, err_msg=name)


@pytest.mark.parametrize("name", NAMES)
def test_a_lone_result_is_pythons_to_the_bit(name, rng):
    answered = 0
    for number in range(400):
        samples, arguments, options = random_problem(name, rng, ())
        expected, status = in_python(name, samples, arguments, seeded(number), **options)
        found = in_c(lone(name), samples, arguments, rng=seeded(number), **options)
        assert found.status == status, options
        if expected is not None:
            assert_same_fields(found, expected, dict(found._fields_), 0)
            answered += 1
    assert answered > 100


@pytest.mark.parametrize("name", NAMES)
def test_many_results_are_those_of_pythons_batch(name, rng):
    for number in range(30):
        samples, arguments, options = random_problem(name, rng, (rng.choice([1, 9, 70]),))
        expected, status = in_python(name, samples, arguments, seeded(number), **options)
        found = in_c(f"{name}_many", samples, arguments, rng=seeded(number), **options)
        assert np.bitwise_or.reduce(found.status) == status, options
        if expected is not None:
            assert_same_fields(found, expected, found.dtype.names, 0)


@pytest.mark.parametrize("name", [name for name in NAMES if "equal" in name])
@pytest.mark.parametrize(("k", "n"), [(6, 100), (64, 5), (65, 5), (700, 2)])
def test_many_groups(name, k, n, rng):
    """Only Python has room in its lanes for the first, so they agree to the solver's tolerance."""
    samples = list(pig.rvs(20, 30, (k, 3, n), rng=rng))
    options = {"n_resamples": 3} if name == "pig_equal_means_test" else {}
    expected, _ = in_python(name, samples, (), seeded(0), **options)
    found = in_c(f"{name}_many", samples, (), rng=seeded(0), **options)
    assert_same_fields(found, expected, found.dtype.names, 1e-9)
    status = in_c(name, [x[0] for x in samples], (), work=False).status
    assert status & FLAGS.ERRORS == FLAGS.NO_WORK_SPACE * (k > 64)


@pytest.mark.parametrize("method", ["newton", "mm"])
def test_the_fit_with_a_common_phi(method):
    found = call("pig_common_phi_fit", np.r_[X, Y], [6, 3], method=method)
    expected = pig.equal_means_test(X, Y, method=method).alternative_fit
    assert_same_fields(found, expected, ("theta1", "theta2", "eta", "phi", "nobs", "loglik"), 0)
    test = call("pig_equal_precision_test", np.r_[X, Y], [6, 3], method=method)
    assert test.null_fit.phi == found.phi[0] and np.isnan([*found.eta_se, test.null_fit.eta]).all()


@pytest.mark.parametrize("options", [{}, {"eta": 0.3}])
def test_an_mm_step(options):
    found = call("pig_mm_step", X, 2, 3, **options)
    assert (found.theta1, found.theta2) == pig.mm_step(X, 2, 3, **options)
    for bad in 0, -1, np.nan, np.inf, 1e-200:
        found = call("pig_mm_step", X, bad, 3, **options)
        assert found.status == FLAGS.BAD_ARGUMENT and np.isnan(found.theta2)


def test_a_dragged_fit_says_so(rng):
    x = np.append(pig.rvs(20, 30, 40, rng=rng), 1e-9)
    found = call("pig_fit_with", x)
    assert found.status == FLAGS.DRAGGED and found.converged and found.phi > 0
    assert b"dragged" in c.status_message(found.status)


def test_each_flag_has_a_message_of_its_own():
    flags = [0, 1 << 30, *(flag for flag in vars(FLAGS).values() if flag != FLAGS.ERRORS)]
    assert len({c.status_message(flag) for flag in flags}) == len(flags)


def as_records(found):
    is_struct = isinstance(found, ctypes.Structure)
    return np.frombuffer(bytes(found), type(found)) if is_struct else np.asarray(found)


def figures(found):
    """Every real number in a result, or in an array of them."""
    found = as_records(found)
    if found.dtype.names is None:
        return found.ravel() if found.dtype.kind == "f" else []
    return np.concatenate([figures(found[name]) for name in found.dtype.names])


def assert_refused(found, flag):
    assert np.all(as_records(found)["status"] == flag) and np.isnan(figures(found)).all()


def ordinary(name, x):
    """The samples and the further arguments of a call whose first sample is x."""
    samples = [x, np.resize(Y, (*np.shape(x)[:-1], 3))][
        : 1 + ("equal" in name or "compare" in name)
    ]
    parameter = ["mu" if name.startswith("ig") else "eta"]
    return samples, parameter if "confidence" in name else [0.3] * ("mean_test" in name)


@pytest.mark.parametrize("name", NAMES)
def test_bad_values_spoil_only_their_own_result(name):
    bad = {
        FLAGS.MISSING_VALUE: [np.nan],
        FLAGS.OUTSIDE_SUPPORT: [0, -1, np.inf, -np.inf, *[1] * name.startswith("pig")],
        FLAGS.EXTREME_SPREAD: [1e-200] * (name.startswith("ig") and name != "ig_fit"),
    }
    rows = [(flag, np.append(value, X[1:])) for flag, values in bad.items() for value in values]
    for flag, x in [*rows, (FLAGS.CONSTANT_DATA, np.full(6, 0.3))]:
        assert_refused(in_c(lone(name), *ordinary(name, x), rng=seeded(0)), flag)
        found, clean = (
            in_c(f"{name}_many", *ordinary(name, np.array([X, middle, X])), rng=seeded(0))
            for middle in (x, X)
        )
        assert_refused(found[1], flag)
        assert found.status[0] == 0
        assert_array_equal(figures(found[::2]), figures(clean[::2]))
    for size in range(2 + ("goodness" in name)):
        found = in_c(lone(name), *ordinary(name, X[:size]), rng=seeded(0))
        assert_refused(found, FLAGS.TOO_FEW_VALUES)


@pytest.mark.parametrize("name", NAMES)
def test_bad_options(name):
    for options in [
        *({"confidence_level": level} for level in (0, 1, 95, np.nan)),
        *({"method": method} for method in (-1, 31, 32, 2**31 - 1, "less")),
        *({"alternative": side} for side in (0, -1, 99, "wald")),
        *({"n_resamples": count} for count in (-1, 10**8 + 1)),
        {"max_iter": -1},
        *[{"alternative": "less"}] * ("alternative" not in PROCEDURES[lone(name)].options),
        *({"statistic": word} for word in (0, "mu") if "goodness" in name),
        *({"resolution": step} for step in (0, np.inf, np.nan) if "goodness" in name),
        *({"eta": eta} for eta in (0, 1, np.nan) if name == "pig_fit"),
        *({"null": null} for null in (0, np.inf, np.nan) if name == "ig_compare_means"),
        *({"contrast": word} for word in (0, "mu") if name == "ig_compare_means"),
    ]:
        found = in_c(lone(name), *ordinary(name, X), rng=seeded(0), **options)
        assert_refused(found, FLAGS.BAD_OPTION)


@pytest.mark.parametrize("name", PROCEDURES)
def test_null_pointers_and_negative_sizes(name):
    function, both, sizes = PROCEDURES[name], np.r_[X, Y], np.array([6, 3])
    returns_flags = function.returns == "int"
    out = np.zeros(2, TYPES[function.parameters[-1].type]) if returns_flags else None
    options, rng, work = c.default_options(), seeded(0), np.empty(c.work_size(9, None), np.uint8)
    options.rng, options.work = rng.ctypes.data, work.ctypes.data
    good = {
        "count": 1,
        "x": both.ctypes,
        "n": 6,
        "y": Y.ctypes,
        "m": 3,
        "sizes": sizes.ctypes,
        "k": 2,
        "options": ctypes.byref(options) if "goodness" in name else None,
        "out": out if out is None else out.ctypes,
        **dict.fromkeys(("mu0", "eta0", "theta1", "theta2"), 0.3),
        "parameter": choice("mu" if name.startswith("ig") else "eta"),
    }
    bad = {
        **dict.fromkeys(("x", "y", "out"), (None,)),
        **dict.fromkeys(("n", "m", "k"), (-1, -(2**63), 2**63 - 1)),
        **dict.fromkeys(("mu0", "eta0"), (0, -1, np.inf, np.nan)),
        "count": [-1],
        "sizes": [None, np.array([6, -3]).ctypes, np.array([2**62, 2**62]).ctypes],
        "parameter": [0, -1, 99, choice("phi" if name.startswith("ig") else "lam")],
    }
    names = [item.name for item in function.parameters]

    def run(**changes):
        return getattr(c, name)(*((good | changes)[key] for key in names))

    assert (run() if returns_flags else run().status) == 0
    for key in set(names) & set(bad):
        for value in bad[key]:
            found = run(**{key: value})
            if not returns_flags:
                assert_refused(found, FLAGS.BAD_ARGUMENT)
                continue
            assert found == FLAGS.BAD_ARGUMENT
            if key not in ("count", "out", "k"):
                assert_refused(out[0], FLAGS.BAD_ARGUMENT)


@pytest.mark.parametrize(
    "name", [name for name in NAMES if "rng" in PROCEDURES[lone(name)].options]
)
def test_a_bootstrap_needs_a_whole_generator_and_work_space(name):
    options = {"n_resamples": 99} | ({"method": "studentized"} if "confidence" in name else {})
    options |= {"equal_lam": False}
    for rng in None, np.zeros(168, np.uint64), np.full(168, 0x5A5A, np.uint64):
        assert_refused(in_c(name, *ordinary(name, X), rng=rng, **options), FLAGS.BAD_RNG)
    rng = seeded(0)
    found = in_c(name, *ordinary(name, X), rng=rng, work=False, **options)
    if name != "ig_equal_means_test":  # Welch's bootstrap needs none.
        assert_refused(found, FLAGS.NO_WORK_SPACE)
        assert_array_equal(rng, seeded(0))
    options["n_resamples"] = 9999
    first, second = (figures(in_c(name, *ordinary(name, X), rng=rng, **options)) for _ in "12")
    assert not np.array_equal(first, second, equal_nan=True)


def test_an_interval_has_2000_resamples_by_default():
    found = call("ig_confidence_interval", X, "lam", method="basic", rng=seeded(0))
    expected = ig.confidence_interval(X, "lam", method="basic", rng=twin_of(seeded(0)))
    assert (found.low, found.high) == (*expected,)


def test_options_that_are_all_zeros_are_refused():
    zeros = ctypes.byref(TYPES["pigcore_options"]())
    assert_refused(c.ig_mean_test(X.ctypes, 6, 0.3, zeros), FLAGS.BAD_OPTION)


def test_the_structs_keep_their_sizes():
    """Programs that use the shared library, and Numba's caches, have these built in."""
    assert {name[8:]: ctypes.sizeof(kind) for name, kind in TYPES.items() if "pigcore" in name} == {
        "ig_fit_t": 24,
        "pig_fit_t": 56,
        "rng": 1344,
        "options": 200,
        "ig_fit_result": 80,
        "pig_fit_result": 144,
        "mm_step_result": 48,
        "interval": 64,
        "significance_result": 64,
        "comparison_result": 80,
        "likelihood_ratio_result": 360,
        "goodness_of_fit_result": 208,
    }
