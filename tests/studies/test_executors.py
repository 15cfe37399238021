"""A seed gives one table wherever the blocks run, and Ctrl-C stops them."""

from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from helpers import cpu_seconds_to_interrupt, on_unix, run_python

from pigcore import studies

# Each pool lives in a fresh interpreter, which leaves no threads or children in the test process.
STUDIES = """
import os
import numpy as np
from pigcore import studies

def own(rng, size, n):
    x = rng.exponential(size=(size, n))
    return {"mean": x.mean(axis=1), "largest": x.max(axis=1)}

def elsewhere(rng, size, parent):
    return {"share": np.full(size, os.getpid() != parent)}

def tables(**options):
    options |= {"rng": 7, "n_replicates": 600}
    return [
        studies.run(own, {"n": [3, 30]}, median="largest", block_size=7, **options),
        studies.pig_power("equal_means", eta=0.3, eta2=0.4, phi=5, n=[5, 400], **options),
        studies.pig_sample_size("symmetry", eta=0.4, phi=10, **options),
        studies.pig_coverage(eta=0.3, phi=5, n=10, **options),
        studies.ig_coverage(mu=5, lam=2, n=10, method=["exact", "moments"], **options),
        studies.two_sample_coverage(mu=1, lam=2, n=8, method=["gpq", "mlr"], **options),
    ]

def check(executor):
    assert tables(executor=executor) == tables()
    assert studies.run(elsewhere, {"parent": os.getpid()}, executor=executor)["share"] == 1
    print("identical")
"""


def test_threads_give_the_serial_tables():
    scope = {}
    exec(STUDIES, scope)
    assert scope["tables"](workers=3) == scope["tables"]()


@on_unix
def test_a_forked_pool_gives_the_serial_tables():
    code = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

studies.run(own, {"n": 3}, workers=2)  # threads used before the fork must not hang the children
with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("fork")) as pool:
    check(pool)
"""
    assert "identical" in run_python(STUDIES + code)


def test_a_dask_cluster_gives_the_serial_tables(tmp_path):
    code = f"""
from dask.distributed import Client, LocalCluster

with LocalCluster(
    n_workers=2,
    threads_per_worker=1,
    processes=True,
    host="127.0.0.1",
    scheduler_port=0,
    dashboard_address=None,
    scheduler_kwargs={{"dashboard": False, "dashboard_address": "127.0.0.1:0"}},
    local_directory={str(tmp_path)!r},
) as cluster, Client(cluster) as client:
    assert cluster.scheduler_address.startswith("tcp://127.0.0.1:")
    check(client.get_executor())
"""
    assert "identical" in run_python(STUDIES + code)


@pytest.mark.parametrize("options", ["workers=1", "workers=2", "executor=pool"])
def test_ctrl_c_stops_a_long_study(options):
    setup = (
        "import scipy.special; from pigcore import studies; "
        "from concurrent.futures import ThreadPoolExecutor; pool = ThreadPoolExecutor(2)"
    )
    study = f"studies.pig_power('symmetry', eta=0.4, phi=5, n=99, n_replicates=10**10, {options})"
    assert cpu_seconds_to_interrupt(setup, study) < 1


def test_an_abandoned_study_withdraws_its_waiting_blocks():
    class Interrupted(Executor):
        def __init__(self):
            self.futures = []

        def submit(self, block):
            self.futures.append(Future())
            if len(self.futures) == 128:
                self.futures[0].set_exception(KeyboardInterrupt())
            return self.futures[-1]

    executor = Interrupted()
    with pytest.raises(KeyboardInterrupt):
        studies.run(dict, n_replicates=10**9, executor=executor)
    assert len(executor.futures) == 128
    for future in executor.futures[1:]:
        with pytest.raises(CancelledError):
            future.result(timeout=60)


def _divide_by_zero(rng, size):
    return {"m": 1 / np.zeros(size) > 0}


def test_numpys_error_state_reaches_the_workers():
    with ThreadPoolExecutor(2) as pool:
        for options in ({"workers": 2}, {"executor": pool}):
            with np.errstate(divide="ignore"):
                assert studies.run(_divide_by_zero, n_replicates=10**5, **options)["m"] == 1
