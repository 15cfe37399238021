import pickle

import numpy as np
import pytest

from pigcore import logcumulants
from pigcore.logcumulants import compare, goodness_of_fit


def test_compare_finds_the_true_family(family, draw):
    table = compare(draw(family, 20_000), n_resamples=None)
    assert table.delta_aic[table.families.index(family)] < 20
    assert table[family].pvalue > 1e-5 > table[-1].pvalue


def test_compare_ranks_what_goodness_of_fit_gives(draw):
    x = draw("gamma", 150)
    table = compare(x, statistic="cvm", n_resamples=99, rng=4)
    assert (len(table), table.left_out) == (7, ("kumaraswamy",))
    assert table.aic.tolist() == sorted(tested.fit.aic for tested in table)
    assert (table.best, table.delta_aic[0]) == (table.families[0], 0)
    assert table["ig"] == goodness_of_fit(x, "ig", statistic="cvm", n_resamples=99, rng=4)
    assert table == pickle.loads(pickle.dumps(table))
    frame = table.to_pandas()
    assert tuple(frame.index) == table.families
    assert frame.loc["ig", "lam"] == table["ig"].fit.params["lam"]
    assert frame["pvalue"].tolist() == table.pvalue.tolist()
    assert "Left out: kumaraswamy" in repr(table)


def test_compare_takes_kumaraswamy_only_with_a_bound():
    x = np.arange(1, 9)
    assert "kumaraswamy" in compare(x / 10, n_resamples=None)
    table = compare(x, upper=10, n_resamples=None)
    assert "kumaraswamy" in table
    assert "(at its power limit)" in repr(table)
    with pytest.raises(ValueError, match="never guessed"):
        compare(x, ["kumaraswamy", "gamma"])


def test_compare_a_batch(draw):
    x = np.column_stack([draw("weibull", 500), draw("frechet", 500), draw("weibull", 500)])
    table = compare(x, ["frechet", "weibull"], n_resamples=None)
    assert table.best.tolist() == ["weibull", "frechet", "weibull"]
    assert table.pvalue.shape == table.delta_aic.shape == (3, 2)
    assert table.to_pandas().loc[("frechet", 1), "delta_aic"] == 0
    assert "(of 3 samples)" in repr(table)


@pytest.mark.filterwarnings("ignore:The fit did not converge")
def test_a_failed_fit_is_ranked_last():
    table = compare([1e-300, 1, 1e300], ["ig", "lognormal"], n_resamples=None)
    assert table.families == ("lognormal", "ig")
    assert "did not converge" in repr(table)


@pytest.mark.parametrize("families", [[], ["normal"], 3])
def test_compare_refuses_unknown_families(families):
    with pytest.raises(ValueError, match="families"):
        compare([1, 2, 3], families)


def test_a_single_column_prints_the_full_table():
    x = np.arange(1.0, 9)  # Dagum runs to a limit
    column, flat = (logcumulants.compare(data, n_resamples=None) for data in (x[:, None], x))
    assert repr(column) == repr(flat)
