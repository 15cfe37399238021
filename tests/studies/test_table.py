"""Reading, filtering, printing and converting a study's table."""

import dataclasses
import pickle

import numpy as np
import pytest

from pigcore import studies


def ramps(rng, size, law, n):
    x = n * np.arange(size) / size
    return [{"method": "a", "rate": x < 5}, {"method": "b", "rate": x < 1}]


@pytest.fixture(scope="module")
def table():
    return studies.run(ramps, {"law": "ig", "n": [10, 20]}, n_replicates=1000)


def test_it_prints_shared_labels_once_and_errors_in_brackets(table):
    assert str(table).splitlines() == [
        "law = ig",
        " n  method             rate  n_failed",
        "10       a  0.5000 (0.0158)         0",
        "10       b  0.1000 (0.0095)         0",
        "20       a  0.2500 (0.0137)         0",
        "20       b  0.0500 (0.0069)         0",
        "1,000 replicates a row; standard errors in brackets.",
    ]


@pytest.mark.parametrize(("unit", "text"), [(1e-30, "4.995e-28"), (1e30, "4.995e+32")])
def test_printing_does_not_hide_extreme_figures(unit, text):
    table = studies.run(lambda rng, size: {"x": unit * np.arange(size)}, n_replicates=1000)
    assert text in str(table)


def test_it_converts_to_pandas(table):
    frame = table.to_pandas()
    assert list(frame) == ["law", "n", "method", "rate", "rate_se", "n_failed"]
    assert frame.to_dict("records") == list(table)
    assert frame.attrs == {"n_replicates": 1000}
    frame.loc[0, "rate"] = 0
    assert table["rate"][0] == 0.5


def test_where_picks_rows(table):
    assert table.where(method="b", n=[20, 30])["rate"].tolist() == [0.05]
    with pytest.raises(ValueError, match="The values of n are 10, 20"):
        table.where(n=15)
    with pytest.raises(ValueError, match="one of 'law', 'n', 'method'"):
        table.where(size=10)
    with pytest.raises(KeyError, match="The columns are law"):
        table["power"]


def test_labels_may_be_pairs_or_rounded_floats():
    settings = {"pair": [(1, 2), (3, 4)], "x": np.linspace(0.1, 0.5, 5)}
    table = studies.run(lambda rng, size, pair, x: {"y": np.ones(size)}, settings, n_replicates=2)
    assert table.where(pair=(3, 4), x=0.3).to_pandas()["pair"].tolist() == [(3, 4)]


def test_it_is_frozen_even_after_pickling(table):
    copy = pickle.loads(pickle.dumps(table))
    assert copy == table != table.where(n=10)
    with pytest.raises(ValueError, match="read-only"):
        copy["rate"][0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        copy.n_replicates = 1
