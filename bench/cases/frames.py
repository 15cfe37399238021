"""IG fits from data frames: of the groups of a long table, and of the columns of a wide one."""

import os
from functools import partial

import numpy as np
import pandas as pd
from case import Peer, Subject, Yardstick, ladder

from pigcore import Grouped, ig

#: Tables have these numbers of rows, in these numbers of groups.
GROUPS = {2000: 20, 300_000: 2000, 10**6: 2000}


def long_table(keys_of, rows):
    """Rows in no order. `keys_of` turns the numbers of their groups into keys."""
    rng = np.random.default_rng(1)
    return {"key": keys_of(rng.integers(GROUPS[rows], size=rows)), "x": rng.wald(5, 2, rows)}


def dense(numbers):
    return numbers


def sparse(numbers):
    return 1_000_003 * numbers


def text(numbers):
    return [f"subject_{number:06d}" for number in numbers]


def uneven_table(groups):
    """200,000 rows in no order, in groups of very unequal sizes."""
    rng = np.random.default_rng(1)
    shares = rng.lognormal(size=groups)
    extra = rng.choice(groups, 200_000 - 2 * groups, p=shares / shares.sum())
    keys = rng.permutation(np.r_[np.repeat(np.arange(groups), 2), extra])
    return {"key": keys, "x": rng.wald(5, 2, len(keys))}


def polars_on_one_thread():
    os.environ["POLARS_MAX_THREADS"] = "1"
    import polars as pl

    assert pl.thread_pool_size() == 1, "polars had already started its threads"
    return pl


def polars_frame(data):
    return polars_on_one_thread().DataFrame(data)


def ours(container, table, size):
    frame = container(table(size))
    return lambda: ig.fit(Grouped(frame["x"], frame["key"])).lam


def by_bincount(table, size):
    columns = table(size)
    keys, x = columns["key"], columns["x"]

    def shapes():
        count, total, reciprocal = (np.bincount(keys, weights) for weights in (None, x, 1 / x))
        return 1 / (reciprocal / count - count / total)

    return shapes


def by_pandas(table, size):
    frame = pd.DataFrame(table(size))

    def shapes():
        means = frame.assign(reciprocal=1 / frame["x"]).groupby("key").mean()
        return 1 / (means["reciprocal"] - 1 / means["x"])

    return shapes


def by_polars(table, size):
    """It is left to give the groups in any order, which is its fastest."""
    frame, x = polars_frame(table(size)), polars_on_one_thread().col("x")
    means = {"mu": x.mean(), "reciprocal": (1 / x).mean()}

    def shapes():
        found = frame.group_by("key").agg(**means)
        return 1 / (found["reciprocal"].to_numpy() - 1 / found["mu"].to_numpy())

    return shapes


def bincount(table, target=None):
    return Peer("numpy.bincount", partial(by_bincount, table), target, checked=1)


def pandas(table, target=None):
    return Peer("pandas groupby", partial(by_pandas, table), target, checked=1)


def polars(table, target=None):
    return Peer("polars group_by", partial(by_polars, table), target, needs="polars")


def two_groupings(groups):
    rng, keys = np.random.default_rng(1), np.arange(3 * groups) // 3
    return [Grouped(rng.wald(5, 2, len(keys)), keys) for _ in range(2)]


def paired_tests(groups):
    first, second = two_groupings(groups)
    return lambda: ig.equal_means_test(first, second).pvalue


def separate_fits(groups):
    first, second = two_groupings(groups)
    return lambda: (ig.fit(first), ig.fit(second))


def wide_frame(columns):
    return polars_frame(np.random.default_rng(1).wald(5, 2, (30, columns)))


def wide_fits(columns):
    frame = wide_frame(columns)
    return lambda: ig.fit(frame).lam


def converted_fits(columns):
    frame = wide_frame(columns)
    return lambda: ig.fit(frame.to_numpy()).lam


DENSE, SPARSE, TEXT = (partial(long_table, keys_of) for keys_of in (dense, sparse, text))

SUBJECT = Subject("Groups and frames", "`ig.fit` and its tests on `Grouped`, pandas and polars")
CASES = [
    *ladder(
        "IG fits by an integer key in NumPy",
        "row",
        partial(ours, dict, DENSE),
        bincount(DENSE, target={10**6: 1 / 1.2}),
        polars(DENSE),
        sizes=(2000, 10**6),
    ),
    *ladder(
        "IG fits by a sparse integer key in pandas",
        "row",
        partial(ours, pd.DataFrame, SPARSE),
        pandas(SPARSE, target=1),
        polars(SPARSE),
        sizes=(2000, 10**6),
    ),
    *ladder(
        "IG fits by a text key in pandas",
        "row",
        partial(ours, pd.DataFrame, TEXT),
        pandas(TEXT, target=1),
        polars(TEXT),
        sizes=(2000, 300_000),
    ),
    *ladder(
        "IG fits by a text key in polars",
        "row",
        partial(ours, polars_frame, TEXT),
        polars(TEXT, target=1 / 2),
        sizes=(2000, 300_000),
        needs=("polars",),
    ),
    *ladder(
        "IG fits of uneven groups in pandas, 200,000 rows",
        "group",
        partial(ours, pd.DataFrame, uneven_table),
        pandas(uneven_table, target={2000: 1}),
        bincount(uneven_table),
        polars(uneven_table),
        sizes=(20, 2000, 50_000),
    ),
    *ladder(
        "IG tests of equal means, paired by key",
        "pair",
        paired_tests,
        Yardstick("our fits of both sides", separate_fits, target=1 / 3),
        sizes=(1000, 100_000),
    ),
    *ladder(
        "IG fits of a wide polars frame, 30 rows",
        "column",
        wide_fits,
        Yardstick("our fits of its to_numpy()", converted_fits, target=1 / 3),
        sizes=(100, 1000),
        needs=("polars",),
    ),
]
