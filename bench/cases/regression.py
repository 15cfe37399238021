"""Both regressions: making the model, fitting it, and the standard errors if the peer has them."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from case import Case, Peer, ladder

from pigcore import Censored, ig, pig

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


def our_factor(levels, n=5000):
    frame = grouped(levels, n)
    return lambda: ig.Regression.from_formula("y ~ group + x", frame).fit().params


def glum_factor(levels, n=5000):
    frame = grouped(levels, n)
    covariates = frame[["group", "x"]]
    return lambda: glum(drop_first=True).fit(covariates, frame.y).coef_


def effects(levels):
    """A result keeps its covariance, so each call fits afresh and the fit is part of its time."""
    model = ig.Regression.from_formula("y ~ group + x", grouped(levels))
    return lambda: model.fit().marginal_effects()


def policies(n):
    """An actuary's frame: four rating factors and two numbers."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"age": rng.normal(40, 12, n), "exposure": rng.uniform(size=n)})
    linear = 0.01 * frame.age + 0.3 * frame.exposure
    for name, levels in {"area": 6, "power": 12, "region": 22, "brand": 50}.items():
        codes = rng.integers(levels, size=n)
        frame[name] = pd.Categorical.from_codes(codes, [f"{name} {k}" for k in range(levels)])
        linear += rng.normal(0, 0.2, levels)[codes]
    return rng.wald(np.exp(linear), 5), frame


def our_policies(n):
    claims, frame = policies(n)
    formula, frame = f"claim ~ {' + '.join(frame)}", frame.assign(claim=claims)
    return lambda: ig.Regression.from_formula(formula, frame).fit().params


def glum_policies(n):
    claims, frame = policies(n)
    return lambda: glum(drop_first=True).fit(frame, claims).coef_


#: Each makes responses about the means `mu`. The first follows the model.
ERRORS = {
    "IG": lambda rng, mu, q: rng.wald(mu, 5 * mu**q),
    "exponential": lambda rng, mu, q: rng.exponential(mu),
    "Weibull(1.5)": lambda rng, mu, q: mu * rng.weibull(1.5, len(mu)),
    "Weibull(0.7)": lambda rng, mu, q: mu * rng.weibull(0.7, len(mu)),
    "lognormal(1)": lambda rng, mu, q: mu * rng.lognormal(0, 1, len(mu)),
    "lognormal(2)": lambda rng, mu, q: mu * rng.lognormal(0, 2, len(mu)),
}


def with_errors(name, shape_power, is_censored, n):
    """Five data sets in turn, since the search's cost depends on the few smallest responses."""
    rng, (_, X) = np.random.default_rng(2), data(ig, n)
    responses = [ERRORS[name](rng, np.exp(X @ COEFFICIENTS), shape_power) for _ in range(5)]
    if is_censored:
        limits = np.quantile(responses, 0.8, axis=1)
        pairs = zip(responses, limits, strict=True)
        responses = [Censored.right(np.minimum(y, limit), y > limit) for y, limit in pairs]

    def fit_each():
        with warnings.catch_warnings(action="ignore"):
            return [ig.Regression(y, X, shape_power=shape_power).fit().params for y in responses]

    return fit_each


def search_ladder(name, shape_power=0, is_censored=False):
    sizes = 10**3, 10**4, 10**5
    clean = partial(with_errors, "IG", shape_power, is_censored)
    return ladder(
        f"5 {'censored ' * is_censored}IG regressions, q = {shape_power}, {name} errors",
        "row",
        partial(with_errors, name, shape_power, is_censored),
        Peer("our fits of IG errors", clean, floors=dict.fromkeys(sizes, 1 / 20)),
        sizes=sizes,
    )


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
        Peer("glum", glum_factor, needs="glum", floors={10: 1, 100: 1, 1000: 1}),
        sizes=(10, 100, 1000, 2000),
    ),
    *ladder(
        "ig.Regression on a factor of 4 levels",
        "row",
        partial(our_factor, 4),
        Peer("glum", partial(glum_factor, 4), needs="glum", floors={200: 1}),
        sizes=(200, 200_000),
    ),
    *ladder(
        "ig.Regression on factors of 6, 12, 22 and 50 levels",
        "row",
        our_policies,
        Peer("glum", glum_policies, needs="glum", floors={200_000: 1}),
        sizes=(2000, 200_000),
        max_bytes=50e6,
    ),
    *ladder(
        "a fit and its marginal effects, 5,000 rows",
        "level",
        effects,
        Peer("our fit", our_factor, floors=dict.fromkeys((10, 100, 1000), 1 / 6)),
        sizes=(10, 100, 1000),
    ),
    *(case for name in list(ERRORS)[1:] for case in search_ladder(name)),
    *search_ladder("exponential", shape_power=1),
    *search_ladder("exponential", shape_power=1, is_censored=True),
    *search_ladder("exponential", is_censored=True),
    fit_case("pig.Regression", pig, 100_000, Peer("statsmodels BetaModel", beta_model, floor=10)),
    fit_case("pig.Regression", pig, 100, Peer("statsmodels BetaModel", beta_model, floor=5)),
    fit_case("ig.Regression", ig, 100_000, Peer("statsmodels GLM", glm, floor=5)),
    fit_case("ig.Regression", ig, 100, Peer("statsmodels GLM", glm, floor=5)),
    Case("pig.Regression bootstrap test, n = 100", "replicate", 2000, bootstrap, threaded=True),
]
