"""Keys and factors get the codes that Python's own sorting gives, in any container."""

import datetime as dt
import unicodedata
from functools import partial

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import cpu_seconds_to_interrupt, on_unix
from helpers import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pigcore import DataWarning, Grouped, ig, pig
from pigcore._common.containers import as_floats
from pigcore._common.input import encoding
from pigcore._common.input.contents import as_list
from pigcore._common.input.keys import combine, encode
from pigcore._common.input.table import read_column

X = np.array([1.0, 2, 3, 4, 5, 7, 9, 11])


def in_pandas(array):
    return pd.Series(array, dtype=pd.ArrowDtype(array.type))


def in_chunks(array):
    return pa.chunked_array([array[:1], array[:0], array[1:]])


def dictionary_chunks(keys):
    array = pa.array(keys)
    return pa.chunked_array([array[:1].dictionary_encode(), array[1:].dictionary_encode()])


CONTAINERS = {
    "list": list,
    "objects": lambda keys: np.array(keys[::-1], object)[::-1],
    "pandas": partial(pd.Series, dtype=object),
    "pandas on Arrow": lambda keys: in_pandas(pa.array(keys)),
    "polars": lambda keys: pl.Series(keys, strict=False),
    "Arrow": lambda keys: in_chunks(pa.array(keys)),
    "dictionaries": dictionary_chunks,
    "narwhals": lambda keys: nw.from_native(dictionary_chunks(keys), series_only=True),
}
TEXT_CONTAINERS = {
    "variable width": partial(np.array, dtype=np.dtypes.StringDType(na_object=None)),
    "pandas' strings": partial(pd.Series, dtype="string[python]"),
    "large strings": partial(pa.array, type=pa.large_string()),
    "polars' categories": lambda keys: pl.Series(keys, dtype=pl.Categorical),
}
TEXTS = st.text("ab\0 éÿĀ日", max_size=20)
INTEGERS = st.integers(-3, 3) | st.integers(-(2**63), 2**63 - 1)


def columns_of(elements):
    pools = st.lists(elements, min_size=1, max_size=12)
    rows = pools.flatmap(lambda pool: st.lists(st.sampled_from([*pool, None]), max_size=30))
    return st.builds(lambda first, others: [first, *others], elements, rows)


def assert_encodes(column, keys):
    expected = sorted({key for key in keys if key is not None and key == key})
    places = {key: place for place, key in enumerate(expected)}
    codes, levels = encode(column, "by")
    assert as_list(levels) == expected
    assert codes.tolist() == [places.get(key, -1) for key in keys]


@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
@settings(max_examples=20)
@given(columns_of(TEXTS) | columns_of(INTEGERS) | columns_of(st.floats()))
def test_codes_are_places_among_the_sorted_keys(container, keys):
    assert_encodes(container(keys), keys)


@pytest.mark.parametrize("container", TEXT_CONTAINERS.values(), ids=TEXT_CONTAINERS)
@settings(max_examples=20)
@given(columns_of(TEXTS))
def test_factors_and_keys_of_text_agree(container, keys):
    assert_encodes(container(keys), keys)
    column, (codes, levels) = read_column(container(keys), "g"), encode(keys, "by")
    assert (column.values.tolist(), column.levels) == (codes.tolist(), levels.tolist())


@pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", "i4", "u8", "f2", "f4", "g", "?", "U", "S"])
@pytest.mark.parametrize("n", [5, 3000])
def test_any_type_of_numpy(rng, dtype, n):
    keys = rng.integers(-128, 128, 2 * n).astype(dtype)[::2]
    assert_encodes(keys, keys.tolist())
    masked = np.ma.array(keys, mask=rng.random(n) < 0.3)
    assert_encodes(masked, masked.tolist())


@pytest.mark.parametrize("container", [list, np.array, pa.array, pl.Series])
@pytest.mark.parametrize("letters", ["ab", "aÿĀ日"])
def test_many_long_texts_are_sorted_in_parts(rng, monkeypatch, container, letters):
    monkeypatch.setattr(encoding, "MAX_STEP", 1000)
    words = ["".join(row) for row in rng.choice(list(letters), (5000, 16)).tolist()]
    keys = [f"site {word[: 4 + k % 13]}" for k, word in enumerate(words)]
    assert_encodes(container(keys), keys)


def test_a_long_categorical_of_polars(rng):
    keys = rng.choice(np.array(["b", None, "c", "a"]), 5000).tolist()
    column = pl.Series(["unused", *keys], dtype=pl.Categorical)[1:]
    assert_encodes(column, keys)
    assert read_column(column, "g").levels == ["a", "b", "c"]


def test_a_table_that_outgrows_the_cache(rng):
    keys = rng.integers(0, 50_000, 100_000) * 1_000_003
    for column in keys, keys / 7, keys.astype("M8[ns]"), keys.astype("U"):
        levels, codes = np.unique(column, return_inverse=True)
        found = encode(column, "by")
        assert_array_equal(found.levels, levels)
        assert_array_equal(found.codes, codes)


@given(st.lists(st.tuples(*[st.sampled_from([None, 1, 2, 2**40])] * 3), min_size=1, max_size=30))
def test_several_columns_are_ordered_as_tuples(rows):
    codes, levels = combine([encode(list(column), "by") for column in zip(*rows, strict=True)])
    assert levels == sorted({row for row in rows if None not in row})
    assert codes.tolist() == [-1 if None in row else levels.index(row) for row in rows]


def test_the_documented_orders():
    def orders(column):
        return Grouped(X[:3], column).keys, read_column(column, "g").levels

    loose, ordered = (
        pa.DictionaryArray.from_arrays([2, 0, 1], list("mza"), ordered=flag)
        for flag in (False, True)
    )
    assert orders(["a", "9", "10"]) == (["10", "9", "a"],) * 2
    assert orders(ordered) == (list("mza"),) * 2
    for column in loose, in_pandas(loose), in_pandas(ordered):
        assert orders(column) == (list("amz"), list("mza"))
    assert orders(pd.Series(["a", 2, 1])) == ([1, 2, "a"],) * 2


@pytest.mark.parametrize("wrap", [lambda array: array, in_chunks, in_pandas])
@pytest.mark.parametrize("hole", [None, np.nan])
def test_a_dictionary_may_have_missing_repeated_and_unused_values(wrap, hole):
    values = [2.0, hole, 9.0, 5.0, 2.0]
    column = wrap(pa.DictionaryArray.from_arrays([0, 1, 3, 4, None, 3, 0, 1], values, ordered=True))
    groups = Grouped(X, column)
    assert groups.keys == [2, 5]
    assert_allclose(ig.fit(groups, nan_policy="omit").mu, [14 / 3, 5])
    factor = read_column(column, "g")
    assert factor.levels == [2, 9, 5]
    assert factor.values.tolist() == [0, -1, 2, 0, -1, 2, 0, -1]


def test_times_beside_a_null_stay_apart():
    ticks = [1, 2, 1, 2, None, 1, 2, None]
    hours = pd.to_datetime(["2020-11-01 05:00", "2020-11-01 06:00", None, None] * 2, utc=True)
    repeated = hours.tz_convert("America/New_York")  # Both are 1 a.m. there.
    for column in (
        pa.array(repeated),
        pl.Series(pa.array(repeated)),
        pa.array(ticks, pa.duration("ns")),
        *(pl.Series(ticks).cast(dtype) for dtype in (pl.Datetime("ns"), pl.Time)),
    ):
        assert len(Grouped(X, column)) == len(read_column(column, "when").levels) == 2


DAYS = [dt.date(2020, 1, 2), dt.date(2020, 1, 1)] * 4
DATE_CONTAINERS = [
    list,
    pa.array,
    pd.Series,
    pd.to_datetime,
    pd.Categorical,
    lambda days: pl.Series(days),
    partial(np.array, dtype="M8[ns]"),
    lambda days: in_pandas(pa.array(days)),
]


@pytest.mark.parametrize("first", DATE_CONTAINERS)
@pytest.mark.parametrize("second", DATE_CONTAINERS)
def test_equal_dates_pair_across_libraries(first, second):
    a, b = Grouped(X, first(DAYS)), Grouped(np.r_[2 * X, 1], second([*DAYS, None]))
    assert_allclose(ig.compare_means(a, b, nan_policy="omit").estimate, 0.5)


@pytest.mark.parametrize("container", DATE_CONTAINERS)
@pytest.mark.parametrize("index", [pd.Index, pd.to_datetime])
def test_a_value_for_each_date_pairs_by_label(container, index):
    means = pd.Series([X[::2].mean(), X[1::2].mean()], index(DAYS[:2]))
    assert_allclose(ig.mean_test(Grouped(X, container(DAYS)), means).pvalue, 1)


def test_times_with_a_zone_pair_by_the_instant():
    times = pd.to_datetime(DAYS).tz_localize("UTC")
    tokyo, first = times.tz_convert("Asia/Tokyo"), Grouped(X, times)
    for column in tokyo, pa.array(tokyo), list(tokyo.to_pydatetime()):
        assert_allclose(ig.compare_means(first, Grouped(2 * X, column)).estimate, 0.5)
    with pytest.raises(ValueError, match="same keys"):
        ig.compare_means(first, Grouped(X, times.tz_localize(None)))


TABLE = pd.DataFrame([(a, b) for a in (1, 2, 3) for b in (1, 2, 3)] * 3, columns=["dose", "day"])
Y = ig.rvs(TABLE["dose"].to_numpy() ** 2.0, 500, rng=1)


@pytest.mark.parametrize(
    "table", [lambda frame: frame, pa.table, lambda frame: frame.to_dict("list")]
)
@pytest.mark.parametrize("read", [lambda groups: groups, ig.Summary.from_sample])
@pytest.mark.parametrize("day", ["day", "Day"])
def test_columns_of_keys_pair_by_name(table, read, day):
    swapped = TABLE[["day", "dose"]].rename(columns={"day": day})
    a, b = Grouped(Y, table(TABLE)), Grouped(2 * Y, table(swapped))
    found = ig.compare_means(read(a), read(b))
    assert_allclose(found.estimate, 0.5)
    assert found.to_pandas().index.names == ["dose", "day"]
    means = swapped.assign(y=Y).groupby([day, "dose"])["y"].mean()
    assert_allclose(ig.mean_test(a, means).pvalue, 1)


def test_swapped_columns_that_lack_a_key():
    a, kept = Grouped(Y, TABLE), (TABLE["dose"] != 1) | (TABLE["day"] != 3)
    b = Grouped(2 * Y[kept], TABLE.loc[kept, ["day", "dose"]])
    with pytest.raises(ValueError, match=r"only x has \(1, 3\) \(1 in all"):
        ig.compare_means(a, b)
    found = ig.compare_means(b, a, errors="coerce").to_pandas()["estimate"]
    assert found.index[found.isna()].tolist() == [(3, 1)]
    assert_allclose(found.dropna(), 2)


def test_groups_keep_their_digits():
    x = np.r_[1e8 - 1, 1, 1e8, 4, 1e8 + 1, 4]
    assert_allclose(ig.fit(Grouped(x, [0, 1] * 3)).lam, [1.5e24, 6], rtol=1e-14)


@pytest.mark.parametrize("slip", ["Forêt ", "forêt", "For\u00a0êt", "\ufeffForêt", "Fore\u0302t"])
@pytest.mark.parametrize("container", [list, pd.Categorical, pa.array])
def test_untidy_keys_are_warned_of(container, slip):
    keys = ["Forêt", slip, "Pré", "Pré"] * 2
    is_accent = unicodedata.normalize("NFC", slip) == "Forêt"
    message = "how their accents are encoded" if is_accent else "only by spaces or letter case"
    with pytest.warns(DataWarning, match=f"'site' has keys .*{message}") as caught:
        assert len(Grouped(X, {"site": container(keys), "year": [1] * 8})) == 3
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(DataWarning, match=f"by has keys .*{message}"):
        ig.fit(pd.Series(X).groupby(np.array(keys)))


def test_tidy_keys_are_not():
    assert len(Grouped(X, ["A b", "A\0b", "a c", "é", "e", "", "m²", "m2"])) == 8


@on_unix
def test_ctrl_c_stops_a_grouping():
    setup = "from pigcore import Grouped; keys = np.random.default_rng(0).random(20_000_000)"
    assert cpu_seconds_to_interrupt(setup, "Grouped(keys, keys)") < 1


def test_narwhals_hides_neither_nulls_nor_types_nor_labels():
    series = partial(nw.from_native, series_only=True)
    assert ig.fit(series(dictionary_chunks([1.0, 2, None, 4, 7])), nan_policy="omit").mu == 3.5
    keys = series(TABLE["dose"][::-1])
    assert ig.fit(Grouped(series(pd.Series(Y)), keys)) == ig.fit(Grouped(Y, TABLE["dose"]))
    frame = TABLE.assign(y=Y, dose=pd.Categorical(TABLE["dose"], [3, 1, 2]))
    lazy = pl.DataFrame({"y": Y, "dose": TABLE["dose"].to_numpy()}).lazy()
    for data in frame, pa.table(frame), lazy:
        found, expected = (
            ig.Regression.from_formula("y ~ dose", each).fit()
            for each in (nw.from_native(data), data)
        )
        assert found == expected


@pytest.mark.skipif(not hasattr(pd, "col"), reason="needs the expressions of pandas 3")
def test_an_expression_of_pandas():
    frame = pd.DataFrame({"y": X / 12, "a": X})
    found = frame.assign(
        p=ig.cdf(pd.col("y"), pd.col("a"), 3), g=pig.logsf_grad(pd.col("y"), 2, 3)[1]
    )
    assert_allclose(found["p"], ig.cdf(X / 12, X, 3))
    assert_allclose(found["g"], pig.logsf_grad(X / 12, 2, 3)[1])
    with pytest.raises(TypeError, match=r"real numbers, but it holds col\('y'\)"):
        ig.fit(pd.col("y"))
    with pytest.raises(TypeError, match="Pass the column itself"):
        Grouped(X, pd.col("y"))


@settings(max_examples=40)
@given(st.lists(st.sampled_from(["i1", "u2", "i4", "u4", "i8", "u8", "f4", "f8", "?"]), min_size=1))
def test_a_frame_read_whole_keeps_every_digit(dtypes):
    largest = [np.iinfo(dtype).max if dtype[0] in "iu" else 0.1 for dtype in dtypes]
    columns = [np.array([top, 1, 1], dtype) for top, dtype in zip(largest, dtypes, strict=True)]
    is_null = np.array([False, True, False])
    table = pa.table({f"c{k}": pa.array(c, mask=is_null) for k, c in enumerate(columns)})
    expected = np.transpose([np.where(is_null, np.nan, c.astype(float)) for c in columns])
    in_two = pa.concat_tables([table[:1], table[1:]])
    for frame in in_two, pl.DataFrame(table), table.to_pandas(types_mapper=pd.ArrowDtype):
        assert_array_equal(as_floats(frame, "x"), expected)


def fit_by_time(term, times):
    data = {"when": times, "y": ig.rvs(1, 5, len(times), rng=1)}
    return ig.Regression.from_formula(f"y ~ {term}", data).fit()


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize("term", ["I(when.dt.day + when.dt.hour)", "C(when)"])
def test_new_dates_are_cast_to_the_fitted_type(term, zone):
    times = pd.date_range("2020-03-01", periods=4, tz=zone).repeat(3)
    fit = fit_by_time(term, times)
    forms = [dt.date(2020, 3, 1), np.datetime64("2020-03-01"), "2020-03-01", "2020-03-01T00:00"]
    forms.append(times[0].tz_convert("UTC") if zone else times[0].to_pydatetime())
    for column in (
        forms,
        *([form] for form in forms),
        pa.array(forms[:1]),
        pd.Categorical(forms[2:3]),
    ):
        assert_allclose(fit.predict({"when": column}), np.asarray(fit.fittedvalues)[0])
    found = fit.predict({"when": [None, forms[0]]}, nan_policy="omit")
    assert np.isnan(found).tolist() == [True, False]
    for wrong in "01/03/2020", 20200301:
        with pytest.raises(ValueError, match=f"must hold dates, as it did in the fit.*{wrong}"):
            fit.predict({"when": [wrong]})


def test_plain_dates_durations_and_a_change_of_the_clocks():
    for fitted, new in (
        (DAYS, pd.Timestamp(DAYS[0])),
        (pd.to_timedelta([2, 1] * 4, "D"), dt.timedelta(2)),
    ):
        fit = fit_by_time("C(when)", fitted)
        assert_allclose(fit.predict({"when": [new]}), np.asarray(fit.fittedvalues)[0])
    fit = fit_by_time("I(when.dt.day)", pd.date_range("2020", periods=9, tz="America/New_York"))
    with pytest.raises(ValueError, match="Give the time its zone"):
        fit.predict({"when": ["2020-11-01 01:30"]})
