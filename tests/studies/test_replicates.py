"""Kept replicates, and a user's own method in a coverage study."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from pigcore import ConvergenceWarning, ig, pig, studies
from pigcore.__main__ import main

IG = partial(studies.ig_coverage, mu=5, lam=2, n=[5, 20], n_replicates=3000, rng=1)


def test_kept_outcomes_give_the_tables_figures():
    buffer = np.empty(70)

    def outcomes(rng, size, n):
        x = rng.standard_normal(out=buffer[:size])
        first = {"kind": "a", "x": x, "big": x > 0, "odd": np.where(x > 2, np.nan, n)}
        return [first, {"kind": "b", "x": 2 * x}]

    run = partial(studies.run, outcomes, {"n": [1, 2]}, n_replicates=500, block_size=70, rng=1)
    with pytest.warns(ConvergenceWarning):
        table, plain = run(keep=True, median="x"), run(median="x")
    kept = table.replicates
    assert table == plain and plain.replicates is None and kept["x"].shape == (4, 500)
    assert_array_equal(np.isnan(kept["odd"]).sum(axis=1)[::2], table["n_failed"][::2])
    assert_array_equal(np.median(kept["x"], axis=1)[1::2], table["x"][1::2])
    assert_array_equal(2 * kept["x"][kept["kind"] == "a"], kept["x"][kept["kind"] == "b"])
    assert np.isnan(kept["big"][1]).all() and not kept["x"].flags.writeable
    frame = kept.to_pandas()
    assert list(frame) == ["n", "kind", "replicate", "x", "big", "odd"]
    assert_array_equal(frame.query("n == 2 and kind == 'b'")["x"], kept["x"][3])
    assert_array_equal(table.where(n=2, kind="b").replicates["x"], kept["x"][3:])
    assert pickle.loads(pickle.dumps(table)).replicates == kept and "(4, 500)" in repr(kept)
    assert list(dict(kept)) == list(kept) == ["n", "kind", "x", "big", "odd"]
    with pytest.raises(KeyError, match="there is no 'y'"):
        kept["y"]


def test_the_built_in_studies_keep_ends_and_pvalues():
    table = IG(method=["exact", "wald"], parameter="mu", keep=True, workers=2)
    kept = table.replicates
    assert_array_equal(kept["coverage"], (kept["low"] <= 5) & (kept["high"] >= 5))
    assert_allclose((kept["high"] < 5).mean(axis=1), table["below"])
    assert_allclose((kept["low"] > 5).mean(axis=1), table["above"])
    assert_allclose(table["coverage"] + table["below"] + table["above"], 1)
    for table in (
        studies.pig_power("symmetry", eta=0.4, phi=5, n=20, keep=True, n_replicates=300),
        studies.pig_sample_size("symmetry", eta=0.4, phi=5, keep=True, n_replicates=300),
        studies.goodness_of_fit_power("ig", truth=("gamma", 2, 1), n=9, keep=True, n_replicates=99),
    ):
        assert_allclose((table.replicates["pvalue"] <= 0.05).mean(axis=1), table["power"])


@pytest.mark.parametrize(("count", "n_outcomes"), [(10**12, 1), (10**9, 10**4)])
def test_too_much_to_keep_is_refused_at_once(count, n_outcomes):
    calls = []

    def outcomes(rng, size):
        calls.append(size)
        return {f"x{k}": np.zeros(size) for k in range(n_outcomes)}

    with pytest.raises(ValueError, match="With keep=True, n_replicates must fit in memory"):
        studies.run(outcomes, n_replicates=count, block_size=9, keep=True)
    assert len(calls) <= 1


def exact(x, parameter, confidence_level):
    return ig.confidence_interval(x, parameter, confidence_level=confidence_level)


def student(x, rng):
    x.sort(axis=0)  # Neither this nor a draw may reach the other methods.
    rng.random()
    return stats.ttest_1samp(x, 0).confidence_interval()


def figures(table):
    return [table[name] for name in table.figures]


def test_an_own_method_is_judged_on_the_same_samples():
    table = IG(method=["exact", {"copy": exact}], confidence_level=[0.8, 0.95])
    assert_allclose(
        figures(table.where(method="copy")), figures(table.where(method="exact")), 1e-12
    )
    run = partial(IG, parameter="mu", n_resamples=99)
    assert run(method=[student, "basic"]).where(method="basic") == run(method="basic")


def test_own_methods_for_proportions_and_for_two_samples():
    own = partial(pig.confidence_interval, method="wald")
    table = studies.pig_coverage(eta=0.3, phi=5, n=9, method=["wald", own], n_replicates=500)
    assert_allclose(*(figures(table.where(method=m)) for m in ("wald", "confidence_interval")))
    run = partial(studies.two_sample_coverage, mu=1, mu2=2, lam=5, n=9, n2=7, n_replicates=300)
    table = run(method=["gpq", ig.compare_means], contrast=["ratio", "difference"])
    assert_allclose(*(figures(table.where(method=m)) for m in ("gpq", "compare_means")), 1e-7)
    assert run(method=lambda x, y: (x.mean(0) * 0, np.inf))["coverage"] == 1


def test_a_list_of_resamples():
    def own(x, n_resamples):
        return x.mean(axis=0) - 1 / n_resamples, x.mean(axis=0)

    table = IG(n=20, parameter="mu", method=["exact", "basic", own], n_resamples=[39, 999])
    assert table["n_resamples"].tolist() == [None, 39, 999, 39, 999]
    assert_allclose(table["median_width"][3:], [1 / 39, 1 / 999])
    assert "n_resamples" not in IG(method="basic", n_resamples=39, n_replicates=9)
    options = {"n": 9, "n_resamples": [39, 99], "n_replicates": 9}
    assert len(studies.pig_coverage(eta=0.3, phi=9, method=["wald", "bootstrap"], **options)) == 6
    assert len(studies.two_sample_coverage(mu=1, lam=9, method=["mlr", "gpq"], **options)) == 3


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": student, "parameter": ["mu", "lam"]}, ValueError, "Pass parameter='mu'"),
        ({"method": student, "confidence_level": [0.8, 0.9]}, ValueError, "confidence_level must"),
        ({"method": [lambda x: x, lambda x: x]}, ValueError, "distinct names"),
        ({"method": ["exact", exact]}, ValueError, "distinct names"),
        ({"method": lambda x: (x.min(1), x.max(1))}, ValueError, "reduce along axis 0"),
        ({"method": lambda x: (x.min(), x.max())}, ValueError, "reduce along axis 0"),
        ({"method": lambda x: None}, TypeError, "must return two ends"),
        ({"method": {}}, ValueError, "at least one"),
        ({"method": "basic", "n_resamples": [99, 9]}, ValueError, "at least 39"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        IG(**{"parameter": "mu"} | options)


def test_guos_figures_on_request(tmp_path, capsys):
    assert main(["reproduce", "guo", "--quick", "--figures", str(tmp_path / "new")]) == 0
    files = sorted((tmp_path / "new").iterdir())
    assert len(files) == 5 and all(str(file) in capsys.readouterr().out for file in files[:1])
    assert all(file.read_bytes().startswith(b"\x89PNG") for file in files)
    assert main(["reproduce", "zhang", "--figures", str(tmp_path)]) == 2
    assert "no figures" in capsys.readouterr().err
