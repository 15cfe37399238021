"""A study that is stopped in any way resumes from its store, and a wrong store is refused."""

import json
import shutil
import signal
import sqlite3
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import on_unix, run_python
from scipy import stats

from pigcore import ig, studies
from pigcore.studies import _blocks
from pigcore.studies._fingerprint import fingerprint
from pigcore.studies._store import Store

OWN = """
import os, signal, time
import numpy as np
from pigcore import studies

def own(rng, size, n):
    x = rng.exponential(size=(size, n))
    return [{"k": k, "mean": x.mean(axis=1), "top": x[:, k], "big": x[:, k] > 1} for k in (0, 1)]

def study(**options):
    options = {"median": "top", "block_size": 50, "n_replicates": 1000, "rng": 7} | options
    return studies.run(own, options.pop("settings", {"n": [3, 30]}), **options)
"""
exec(OWN, SCOPE := {})
study = SCOPE["study"]


def wald(x):
    return ig.confidence_interval(x, "mu", method="wald")


BUILT_IN = {
    "ig": partial(
        studies.ig_coverage, mu=5, lam=2, n=[5, 2000], parameter="mu", method=["exact", wald]
    ),
    "pig": partial(studies.pig_coverage, eta=0.3, phi=5, n=[10, 200]),
    "two samples": partial(studies.two_sample_coverage, mu=1, lam=2, n=8),
    "power": partial(studies.pig_power, "symmetry", eta=[0.4, 0.45, 0.5], phi=5, n=20),
    "sample size": partial(studies.pig_sample_size, "symmetry", eta=0.4, phi=10, power=[0.7, 0.9]),
    "fit": partial(
        studies.goodness_of_fit_power, "weibull", truth=stats.gamma(2), n=20, n_resamples=19
    ),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.sqlite"


@pytest.fixture
def blocks(monkeypatch):
    """Counts the blocks that are computed, and interrupts the one after the `limit`."""

    class Counter:
        count, limit = 0, None

    def counted(block, compute=_blocks.Block.__call__):
        if Counter.count == Counter.limit:
            raise KeyboardInterrupt
        Counter.count += 1
        return compute(block)

    monkeypatch.setattr(_blocks.Block, "__call__", counted)
    return Counter


def count_stored(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("SELECT count(*) FROM blocks").fetchone()[0]


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("keep", [False, True])
def test_each_study_resumes_to_the_unbroken_table(name, keep, path, blocks):
    run = partial(BUILT_IN[name], n_replicates=1200, rng=1, keep=keep)
    expected, total = run(), blocks.count
    blocks.count, blocks.limit = 0, 2
    with pytest.raises(KeyboardInterrupt):
        run(store=path)
    blocks.limit = None
    for _ in range(2):
        found = run(store=str(path))
        assert found == expected and repr(found) == repr(expected)
        assert found.replicates == expected.replicates and blocks.count == total
    assert list(path.parent.iterdir()) == [path]


def test_without_a_seed_the_store_keeps_the_entropy(path, blocks):
    blocks.limit = 3
    with pytest.raises(KeyboardInterrupt):
        study(store=path, rng=None)
    copy, blocks.limit = shutil.copy(path, path.with_name("copy")), None
    assert study(store=path, rng=None) == study(store=copy, rng=None, workers=2) != study(rng=None)
    run = partial(BUILT_IN["sample size"], n_replicates=500, store=path.with_name("search"))
    assert run() == run()


def test_keep_computes_again_only_what_was_not_kept(path, blocks):
    assert study(store=path).replicates is None
    assert study(store=path, keep=True).replicates == study(keep=True).replicates
    assert study(store=path) == study(store=path, keep=True) and blocks.count == 3 * 40


@on_unix
def test_a_kill_loses_only_the_block_in_progress(path):
    code = f"""
plain, calls = own, []
def own(rng, size, n):
    calls.append(n)
    if len(calls) == 26:
        os.kill(os.getpid(), signal.SIGKILL)
    return plain(rng, size, n)
study(store={str(path)!r})
"""
    assert subprocess.run([sys.executable, "-c", OWN + code]).returncode == -signal.SIGKILL
    alone = shutil.copy(path, path.with_name("alone"))
    assert count_stored(alone) == 25
    assert study(store=alone) == study(store=path) == study()


@on_unix
@pytest.mark.parametrize("options", ["workers=1", "workers=3"])
def test_kills_at_random_moments(options, path, rng):
    """The blocks are so short that most of the time goes to their commits."""
    call = f"study(store={str(path)!r}, block_size=2, n_replicates=4000, keep=True, {options})"
    for delay in rng.uniform(0, 0.05, 5):
        command = [sys.executable, "-c", f"{OWN}\nprint(flush=True)\n{call}\ntime.sleep(60)"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            time.sleep(delay + 0.02)
            process.kill()
    found, expected = eval(call), study(block_size=2, n_replicates=4000, keep=True)
    assert found == expected and found.replicates == expected.replicates


@on_unix
@pytest.mark.parametrize("limit", [0, 5000, 40_000])
def test_a_full_disk(limit, path):
    code = f"""
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))
try:
    study(store={str(path)!r}, keep=True)
except OSError as error:
    print(error)
"""
    assert "The blocks in it are safe" in run_python(OWN + code)
    assert limit < 40_000 or 0 < count_stored(path) < 40
    assert study(store=path, keep=True).replicates == study(keep=True).replicates


def test_an_executors_blocks_are_saved_while_an_earlier_one_runs(path, monkeypatch):
    saved, save = threading.Semaphore(0), Store.save
    monkeypatch.setattr(Store, "save", lambda *arguments: (save(*arguments), saved.release()))

    def first_is_slow(rng, size, n):
        if n == 0:
            assert all(saved.acquire(timeout=60) for _ in range(5))
            raise KeyError
        return {"x": rng.random(size)}

    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyError):
        studies.run(first_is_slow, {"n": range(6)}, n_replicates=9, store=path, executor=pool)
    assert count_stored(path) == 5


@pytest.mark.parametrize("pool", ["processes", "dask"])
@on_unix
def test_a_study_resumes_on_other_processes(pool, path, tmp_path, blocks):
    blocks.limit = 11
    with pytest.raises(KeyboardInterrupt):
        study(store=path, keep=True)
    start = {
        "processes": """
            import concurrent.futures as futures, multiprocessing
            with futures.ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as executor:
        """,
        "dask": f"""
            from dask.distributed import Client, LocalCluster
            with LocalCluster(
                n_workers=2, threads_per_worker=1, host="127.0.0.1", scheduler_port=0,
                dashboard_address=None, local_directory={str(tmp_path)!r},
                scheduler_kwargs={{"dashboard": False, "dashboard_address": "127.0.0.1:0"}},
            ) as cluster, Client(cluster) as client, client.get_executor() as executor:
        """,
    }
    code = f"""
    submitted, submit = [], executor.submit
    executor.submit = lambda block: submitted.append(1) or submit(block)
    found, expected = study(store={str(path)!r}, keep=True, executor=executor), study(keep=True)
    print(len(submitted), found == expected, found.replicates == expected.replicates)
"""
    assert run_python(OWN + textwrap.dedent(start[pool]) + code).split() == ["29", "True", "True"]


def assert_refused(path, message, call=study):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        call(store=path)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rng": 8}, "differs in rng: it has a seed"),
        ({"rng": None}, "differs in rng: .* this call has None"),
        ({"settings": {"n": [3, 31]}}, r"differs in the grid of settings: .*30.*31"),
        ({"block_size": 100}, "differs in block_size: it has 50, and this call has 100"),
        ({"n_replicates": 2000}, "differs in n_replicates"),
        ({"median": "mean"}, "differs in median"),
    ],
)
def test_another_call_is_refused_by_name(changes, message, path):
    study(store=path)
    assert_refused(path, message, partial(study, **changes))


def test_another_study_is_refused_by_name(path):
    (run := partial(BUILT_IN["pig"], n_replicates=9, rng=1))(store=path)
    assert_refused(path, "differs in the kind of study")
    assert_refused(path, "differs in method", partial(run, method="wald"))
    assert_refused(path, "differs in confidence_level", partial(run, confidence_level=0.9))
    assert_refused(path, "differs in small_sample", partial(run, small_sample=True))


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


def test_files_that_are_no_study(path):
    for contents in b"x", b"n,power\n" * 500:
        path.write_bytes(contents)
        assert_refused(path, "is not the store of a study")
    path.unlink()
    execute(path, "CREATE TABLE blocks (a)")
    assert_refused(path, "is not the store of a study")
    for place in path.parent, path.parent / "missing" / "study":
        with pytest.raises(ValueError, match="cannot be written"):
            study(store=place)
    with pytest.raises(TypeError, match="store must be the path"):
        study(store=True)


def test_a_later_version_and_a_store_in_use(path):
    def nested(rng, size):
        with pytest.raises(ValueError, match="is in use"):
            study(store=path)
        code = f"try: study(store={str(path)!r})\nexcept ValueError as error: print(error)"
        assert "is in use" in run_python(OWN + code)
        return {"x": rng.random(size)}

    studies.run(nested, n_replicates=2, block_size=1, store=path)
    execute(path, "PRAGMA user_version = 2")
    assert_refused(path, "from a later pigcore")


def test_damage_is_refused_or_harmless(path, rng):
    expected, whole, refused = study(store=path), path.read_bytes(), 0
    path.write_bytes(whole[: len(whole) // 2])
    assert_refused(path, "is damaged")
    for place in [*range(0, 120, 3), *rng.integers(len(whole), size=150), *range(3800, 4096, 7)]:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 8
        path.write_bytes(damaged)
        try:
            assert study(store=path) == expected
        except ValueError as error:
            assert "store must be" in str(error) and path.read_bytes() == damaged
            refused += 1
    assert refused > 50


def test_a_store_holds_only_plain_data_and_a_mended_function_goes_on(path):
    def outcomes(rng, size):
        return {"label": label, name: rng.random(size)}

    label, name = stats.norm, "x"
    with pytest.raises(TypeError, match="numbers, text or None"):
        studies.run(outcomes, store=path)
    label, name = None, "n_failed"
    with pytest.raises(ValueError, match="distinct columns"):
        studies.run(outcomes, store=path)
    name = "x"
    assert studies.run(outcomes, store=path, rng=1) == studies.run(outcomes, rng=1)
    with closing(sqlite3.connect(path)) as connection:
        rows = [json.loads(text)[0] for (text,) in connection.execute("SELECT tallies FROM blocks")]
    assert sum(row["figures"]["x"]["mean"][0] for row in rows) == 10_000


def test_fingerprints_tell_values_apart_and_hold_no_address():
    class Law:
        def __init__(self, shape):
            self.shape, self.itself = shape, self

    long = np.zeros(10**4)
    values = [
        *(1, "1", None, [1], {1}, {"a": 1}, long, long[1:], np.append(long[1:], 1e-300)),
        *(pd.DataFrame({name: long}) for name in "ab"),
        *(stats.gamma(shape) for shape in (1, 2)),
        *(partial(wald, k) for k in (1, 2)),
        *(Law(1), Law(2), object(), wald, list(range(9999)), list(range(10_000))),
    ]
    texts = list(map(fingerprint, values))
    assert len(set(texts)) == len(values) and not any("0x" in text for text in texts)
    assert fingerprint(np.float64(1.5)) == fingerprint(1.5) and max(map(len, texts)) < 2100


def test_a_function_whose_constants_changed_must_repeat_a_stored_block(tmp_path):
    def make(factor, note):
        def own(x):
            assert note
            return x.mean(axis=0) / factor, x.mean(axis=0) * factor

        return own

    study = {"mu": 5, "lam": 10, "n": 10, "parameter": "mu", "rng": 1, "store": tmp_path / "a"}
    table = studies.ig_coverage(**study, method=make(1.1, "first"))
    assert studies.ig_coverage(**study, method=make(1.1, "mended")) == table
    with pytest.raises(ValueError, match="another function of the same name"):
        studies.ig_coverage(**study, method=make(3, "first"))
    with pytest.raises(ValueError, match="the lower first"):
        studies.ig_coverage(**study | {"store": None}, method=make(0.5, "reversed"))
