"""Both regressions: making the model, fitting it, and the standard errors if the peer has them."""

from functools import partial

import numpy as np
import pandas as pd
from case import Case, Peer, ladder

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


def estimates(n):
    y, X = data(ig, n)
    return lambda: ig.Regression(y, X).fit().params


def glum(**options):
    from glum import GeneralizedLinearRegressor

    return GeneralizedLinearRegressor(family="inverse.gaussian", link="log", alpha=0, **options)


def glum_estimates(n):
    y, X = data(ig, n)
    covariates = np.asfortranarray(X[:, 1:])
    return lambda: glum().fit(covariates, y).coef_


def grouped(levels, n=5000):
    rng, group = np.random.default_rng(1), np.arange(n) % levels
    y = ig.rvs(np.exp(rng.normal(0, 0.3, levels))[group], 10, rng=rng)
    return pd.DataFrame({"y": y, "group": pd.Categorical(group), "x": rng.normal(size=n)})


def our_factor(levels):
    frame = grouped(levels)
    return lambda: ig.Regression.from_formula("y ~ group + x", frame).fit().params


def glum_factor(levels):
    frame = grouped(levels)
    covariates = frame[["group", "x"]]
    return lambda: glum(drop_first=True).fit(covariates, frame.y).coef_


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
    *ladder(
        "ig.Regression",
        "row",
        estimates,
        Peer("glum", glum_estimates, needs="glum", floors={10**5: 2}),
        Peer("statsmodels GLM", glm, size=10**5),
        sizes=(10, 100, 10**4, 10**5, 10**6),
    ),
    *ladder(
        "pig.Regression",
        "row",
        partial(ours, pig),
        Peer("statsmodels BetaModel", beta_model, size=10**5),
        sizes=(100, 10**4, 10**6),
    ),
    *ladder(
        "ig.Regression on a factor, 5,000 rows",
        "level",
        our_factor,
        Peer("glum", glum_factor, needs="glum", floors={1000: 0.25}),
        sizes=(10, 100, 1000, 2000),
    ),
    fit_case("pig.Regression", pig, 100_000, Peer("statsmodels BetaModel", beta_model, floor=10)),
    fit_case("pig.Regression", pig, 100, Peer("statsmodels BetaModel", beta_model, floor=5)),
    fit_case("ig.Regression", ig, 100_000, Peer("statsmodels GLM", glm, floor=5)),
    fit_case("ig.Regression", ig, 100, Peer("statsmodels GLM", glm, floor=5)),
    Case("pig.Regression bootstrap test, n = 100", "replicate", 2000, bootstrap, threaded=True),
]
