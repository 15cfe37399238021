import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pin_release as pin
import pytest
from helpers import cpu_seconds_to_interrupt, on_unix, run_python
from scipy import stats

from pigcore import ig, inflated, pig
from pigcore._common.threads import run_blocks
from pigcore._kernels.distributions import ufuncs
from pigcore._kernels.distributions.significance import resampled_pvalues


def job(seed):
    x = pig.rvs(2, 3, (30, 50), rng=seed)
    test = pig.symmetry_test(x, n_resamples=49, rng=seed, workers=2)
    return np.concatenate([test.pvalue, pig.ppf(x[0], 2, 3), ig.rvs(1, 2, 50, rng=seed)])


def test_calls_from_many_threads():
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(job, range(24)))
    np.testing.assert_array_equal(found, [job(seed) for seed in range(24)])


def at_once(function, count=4):
    """What a function returns on each of several threads, which start together."""
    barrier = threading.Barrier(count)

    def call(_):
        barrier.wait()
        return function()

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(call, range(count)))


def every_function():
    """Each elementwise function, every kind of result with its methods, and whatever draws."""
    x = np.linspace(0.01, 0.99, 600)
    names = [name.split("_", 1) for name in ufuncs.NAMES]
    values = [getattr({"ig": ig, "pig": pig}[law], name)(x, 2, 3) for law, name in names]
    results = {name: pin.behaviour(item) for name, item in pin.stored_objects().items()}
    return values, ig.logpdf_grad(x, 2, 3), pig.logpdf_grad(x, 2, 3), results, pin.seeded_draws()


def test_everything_from_several_threads_at_once():
    np.testing.assert_equal(at_once(every_function, 3), [every_function()] * 3)


def test_threads_may_share_a_model_or_a_result():
    """They are new, so the threads race to fill whatever is computed on first use."""
    shared = pin.stored_objects()
    for name, item in pin.stored_objects().items():
        found = at_once(lambda name=name: pin.behaviour(shared[name]))
        np.testing.assert_equal(found, [pin.behaviour(item)] * 4, name)


def test_no_hit_of_a_bootstrap_is_lost_between_threads():
    def draw(start, values):
        values[:] = 2

    for _ in range(20):
        assert resampled_pvalues(draw, np.ones(1), 10**6, 10**4, 4).pvalue == 1


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs free threading")
def test_no_module_turns_the_gil_on():
    code = """
        import importlib, pathlib, sys, sysconfig
        import pigcore
        root, suffix = pathlib.Path(pigcore.__file__).parent, sysconfig.get_config_var("EXT_SUFFIX")
        for path in root.rglob("*" + suffix):
            parts = path.relative_to(root.parent).parts
            importlib.import_module(".".join(parts).removesuffix(suffix))
        print(sys._is_gil_enabled())
    """
    assert run_python(code) == "False\n"


def test_threads_that_share_a_generator_get_different_draws(rng):
    with ThreadPoolExecutor(8) as pool:
        draws = list(pool.map(lambda _: ig.rvs(1, 2, rng=rng), range(500)))
    assert len(set(draws)) == 500


def test_unseeded_draws_differ_between_calls_and_threads():
    def draws():
        return [(ig.rvs(1, 2), inflated.rvs(1, 2, 0, 0), pig.rvs(1, 2)) for _ in range(200)]

    found = np.array(at_once(draws) + at_once(draws))
    assert np.unique(found).size == found.size
    assert stats.kstest(found[..., 0].ravel(), stats.invgauss(0.5, scale=2).cdf).pvalue > 1e-9


@on_unix
@pytest.mark.parametrize("forker", ["fork()", "ThreadPoolExecutor(1).submit(fork).result()"])
def test_forked_children_do_not_repeat_unseeded_draws(forker):
    printed = run_python(f"""
        import os
        from concurrent.futures import ThreadPoolExecutor
        from pigcore import ig, inflated

        def report():
            print(ig.rvs(1, 2), inflated.rvs(1, 2, 0, 0), flush=True)

        def fork():
            report()
            for _ in range(3):
                if not os.fork():
                    report()
                    os._exit(0)
                os.wait()
            report()

        {forker}
    """)
    assert len(set(printed.split())) == 10


@on_unix
def test_threaded_calls_after_a_fork():
    printed = run_python("""
        import multiprocessing
        from pigcore import ig

        def total(seed):
            return ig.rvs(1, 2, 10**6, rng=seed, workers=2).sum()

        before = total(1)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply(total, (1,)) == before)
    """)
    assert printed == "True\n"


@pytest.mark.parametrize("workers", [1, 3])
def test_an_error_in_any_block_reaches_the_caller(workers):
    def task(block):
        if block.start == 70:
            raise KeyError(block.start)

    with pytest.raises(KeyError, match="70"):
        run_blocks(task, 100, 1, workers)


@pytest.mark.parametrize(
    "call",
    [
        "pig.fit(x[:, 0], method='mm', max_iter=10**12)",
        "pig.fit(x, method='mm', max_iter=10**12, workers=2)",
        "pig.symmetry_test(x, n_resamples=10**7, workers=2)",
        "pig.goodness_of_fit(x, n_resamples=10**7)",
        "ig.equal_means_test(*x[:, :2], equal_lam=False, n_resamples=10**8)",
        "pig.ppf(np.broadcast_to(0.3, 3 * 10**8), 2, 3)",
        "pig.ppf(pandas.Series(np.broadcast_to(0.3, 10**8), copy=False), 2, 3)",
        "pig.ppf(0.3, 2, 3, out=np.empty(10**8))",
    ],
)
def test_ctrl_c_stops_a_long_call(call):
    setup = "x = pig.rvs(3e6, 2e6, (5000, 4), rng=1)" + "; import pandas" * ("pandas" in call)
    assert cpu_seconds_to_interrupt(setup, call) < 1


def test_workers_serve_a_thread_that_outlives_the_main_one():
    code = (
        "import threading; from pigcore import ig\n"
        "def job():\n"
        "    threading.main_thread().join()\n"
        "    print(ig.rvs(1, 1, 10**6, rng=1, workers=2).size)\n"
        "threading.Thread(target=job).start()"
    )
    assert run_python(code).strip() == "1000000"
