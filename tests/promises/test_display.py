"""Results in a notebook, and progress bars."""

import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from pigcore import ig, inflated, lifetimes, logcumulants, multivariate, pig, plot, studies

X = pig.rvs(4, 9, (30, 2), rng=1)
PARTS = multivariate.rvs([2, 3, 4], 30, rng=1)
SEEDED = {"n_resamples": 120, "rng": 1, "workers": 2}


def regression(law=ig):
    return law.Regression(X[:, 0], {"one": np.ones(30), "a<b": X[:, 1]}).fit()


@pytest.mark.parametrize(
    ("make", "cell"),
    [
        (regression, "a<b"),
        (lambda: pickle.loads(pickle.dumps(regression().summary())), "std err"),
        (lambda: regression().anova(), "Residual"),
        (lambda: regression().marginal_effects(), "effect"),
        (lambda: lifetimes.compare(X[:, 0]), "dAIC"),
        (lambda: logcumulants.compare(X, n_resamples=None), "p <= 0.05"),
        (lambda: studies.ig_coverage(mu=1, lam=1, n=[5, 9], n_replicates=20, rng=1), "coverage"),
        (lambda: pig.fit(X), "phi"),
    ],
)
def test_tables_are_well_formed_html_with_the_figures_of_the_text(make, cell):
    found = make()
    page = ElementTree.fromstring(f"<div>{found._repr_html_()}</div>")
    cells = [item.text or "" for row in page.iter("tr") for item in row]
    assert cell in cells and all(text in repr(found) for text in cells)


CALLS = {
    "pig test": (lambda **o: pig.mean_test(X, 0.3, **SEEDED, **o), 240),
    "pig groups": (lambda **o: pig.equal_precision_test(*X.T, **SEEDED, **o), 120),
    "pig interval": (
        lambda **o: pig.confidence_interval(X, "eta", method="bootstrap", **SEEDED, **o),
        240,
    ),
    "ig interval": (
        lambda **o: ig.confidence_interval(X, "mu", method="basic", **SEEDED, **o),
        240,
    ),
    "inflated": (lambda **o: inflated.symmetry_test(X, **SEEDED, **o), 240),
    "multivariate": (lambda **o: multivariate.symmetry_test(PARTS, **SEEDED, **o), 120),
    "lr_test": (lambda **o: regression().lr_test(1, **SEEDED, **o), 120),
    "overall_test": (lambda **o: regression(pig).overall_test(**SEEDED, **o), 120),
    "envelope": (
        lambda **o: len(
            plot.residual_envelope(regression(), ax=Figure().subplots(), **SEEDED, **o).lines
        ),
        120,
    ),
    "goodness": (lambda **o: logcumulants.goodness_of_fit(X, "gamma", **SEEDED, **o), 240),
    "cumulants": (lambda **o: logcumulants.confidence_interval(X, **SEEDED, **o), 240),
    "compare": (lambda **o: logcumulants.compare(X, ["ig", "gamma"], **SEEDED, **o), 480),
    "ranking": (lambda **o: lifetimes.compare(X, **o), 8),
}


@pytest.mark.parametrize(("call", "total"), CALLS.values(), ids=CALLS)
def test_a_bar_counts_all_the_work_and_changes_no_result(capsys, call, total):
    plain = call()
    assert capsys.readouterr().err == ""
    assert call(progress=True) == plain
    assert f"{total}/{total} " in capsys.readouterr().err
    with pytest.raises(ValueError, match="progress must be"):
        call(progress="yes")
