"""Both regressions beside statsmodels: making the model, fitting it, and the standard errors."""

from functools import partial

import numpy as np
from case import Case, Peer

from pigcore import ig, pig

COEFFICIENTS = np.array([0.2, 0.3, -0.2, 0.1, 0.05, -0.1])


def data(law, n):
    rng = np.random.default_rng(1)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, 5))])
    linear = X @ COEFFICIENTS
    if law is ig:
        return ig.rvs(np.exp(linear), 5, rng=rng), X
    return pig.rvs(*pig.theta(1 / (1 + np.exp(-linear)), 10), rng=rng), X


def ours(law, n):
    y, X = data(law, n)
    return lambda: law.Regression(y, X).fit().bse


def beta_model(n):
    from statsmodels.othermod.betareg import BetaModel

    y, X = data(pig, n)
    return lambda: BetaModel(y, X).fit(disp=False).bse


def glm(n):
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    y, X = data(ig, n)
    family = families.InverseGaussian(families.links.Log())
    return lambda: GLM(y, X, family=family).fit().bse


def bootstrap(n_resamples, workers=1):
    fit = pig.Regression(*data(pig, 100)).fit()
    return lambda: fit.lr_test(5, n_resamples=n_resamples, rng=1, workers=workers)


def fit_case(name, law, n, peer):
    title = f"{name}, n = {n:,}, 6 columns"
    return Case(title, "row", n, partial(ours, law), (peer,), grows=n > 100)


CASES = [
    fit_case("pig.Regression", pig, 100_000, Peer("statsmodels BetaModel", beta_model, floor=10)),
    fit_case("pig.Regression", pig, 100, Peer("statsmodels BetaModel", beta_model, floor=5)),
    fit_case("ig.Regression", ig, 100_000, Peer("statsmodels GLM", glm, floor=5)),
    fit_case("ig.Regression", ig, 100, Peer("statsmodels GLM", glm, floor=5)),
    Case("pig.Regression bootstrap test, n = 100", "replicate", 2000, bootstrap, threaded=True),
]
