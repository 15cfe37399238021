"""IG and PIG regressions: making the model, fitting it, and reading the result."""

from dataclasses import replace
from functools import partial

import numpy as np
import numpy_fits
import pandas as pd
from case import Case, Peer, Subject, Yardstick, ladder
from machine import R
from r_session import RCall
from scipy import special

from pigcore import Censored, ig, pig

COEFFICIENTS = np.array([0.2, 0.3, -0.2, 0.1, 0.05, -0.1])
FORMULA_SIZES = 30, 200, 2000, 10**5


def data(law, n):
    rng = np.random.default_rng(1)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, 5))])
    linear = X @ COEFFICIENTS
    if law is ig:
        return ig.rvs(np.exp(linear), 5, rng=rng), X
    return pig.rvs(*pig.theta(1 / (1 + np.exp(-linear)), 10), rng=rng), X


def summary(fit):
    return fit.params, fit.bse


def from_arrays(law, n):
    y, X = data(law, n)
    return lambda: summary(law.Regression(y, X).fit())


def covariates(rng, n, count=3, with_text=False):
    """A frame of `count` numbers and perhaps a factor of four levels, and a linear predictor."""
    values = rng.normal(size=(n, count))
    frame = pd.DataFrame(values, columns=[f"x{j}" for j in range(count)])
    linear = values @ np.resize(COEFFICIENTS[1:4], count) * np.sqrt(3 / count)
    if with_text:
        codes = rng.permutation(n) % 4
        frame["site"] = np.array(["east", "north", "south", "west"])[codes]
        linear += 0.1 * codes
    return frame, linear


def ig_table(n, count=3, with_text=False, errors="IG"):
    """A frame with the response `y`, and the formula's terms."""
    rng = np.random.default_rng(1)
    frame, linear = covariates(rng, n, count, with_text)
    return frame.assign(y=ERRORS[errors](rng, np.exp(linear), 0)), list(frame)


def arrays(frame, terms):
    return frame["y"].to_numpy(), np.ascontiguousarray(numpy_fits.design_matrix(frame, terms))


def our_arrays(y, X):
    return lambda: summary(ig.Regression(y, X).fit())


def numpy_arrays(y, X):
    return partial(numpy_fits.ig_regression, y, X)


#: glm's result has what the errors need, and summary.glm would compute much else.
R_SUMMARY = (
    "dispersion <- sum(fit$weights * fit$residuals^2) / fit$df.residual; "
    "list(fit$coefficients, sqrt(dispersion * diag(chol2inv(fit$R))))"
)
R_FAMILY = "family <- inverse.gaussian('log')"


def glm_fit(y, X):
    return RCall(f"fit <- glm.fit(X, y, family = family); {R_SUMMARY}", {"y": y, "X": X}, R_FAMILY)


def glum_arrays(y, X):
    """glum gives no standard errors unless it is asked again, and it is not."""
    columns = np.asfortranarray(X[:, 1:])

    def call():
        fit = glum().fit(columns, y)
        return np.append(fit.intercept_, fit.coef_)

    return call


def on_arrays(fitter, **options):
    return lambda n: fitter(*arrays(*ig_table(n, **options)))


def our_formula(frame, terms):
    formula = f"y ~ {' + '.join(terms)}"
    return lambda: summary(ig.Regression.from_formula(formula, frame).fit())


def numpy_formula(frame, terms):
    def call():
        X = numpy_fits.design_matrix(frame, terms)
        return numpy_fits.ig_regression(frame["y"].to_numpy(), X)

    return call


def pandas_formula(n):
    """The usual way by hand, in which pandas selects the columns and holds the result."""
    frame, terms = ig_table(n)

    def call():
        X = np.column_stack([np.ones(n), frame[terms].to_numpy()])
        return pd.Series(numpy_fits.ig_regression(frame["y"].to_numpy(), X)[1])

    return call


def r_frame(frame):
    """The R that gathers the columns of `frame`, which an `RCall` has handed over."""
    return f"frame <- data.frame({', '.join(frame)})"


def r_glm(frame, terms):
    call = f"glm(y ~ {' + '.join(terms)}, family, frame)"
    return RCall(f"fit <- {call}; {R_SUMMARY}", frame, f"{R_FAMILY}; {r_frame(frame)}")


def formula_ladder(name, with_text, *others):
    def on_table(fitter):
        return lambda n: fitter(*ig_table(n, with_text=with_text))

    return ladder(
        name,
        "row",
        on_table(our_formula),
        Peer("NumPy scoring", on_table(numpy_formula), checked=1),
        *others,
        Peer("R's glm", on_table(r_glm), target=2, needs=R, checked=1),
        sizes=FORMULA_SIZES,
    )


def effects_from_formula(count):
    frame, terms = ig_table(5000, count)
    return ig.Regression.from_formula(f"y ~ {' + '.join(terms)}", frame).fit().marginal_effects


def effects_from_arrays(count):
    return ig.Regression(*arrays(*ig_table(5000, count))).fit().marginal_effects


def profile_intervals(count):
    fit = ig.Regression(*arrays(*ig_table(5000, count))).fit()
    return partial(fit.conf_int, method="profile")


def numpy_fit_of(count):
    return numpy_arrays(*arrays(*ig_table(5000, count)))


def proportions_about(mean, n):
    rng = np.random.default_rng(1)
    frame, linear = covariates(rng, n)
    y = pig.rvs(*pig.theta(special.expit(special.logit(mean) + linear), 10), rng=rng)
    y, X = arrays(frame.assign(y=y), list(frame))
    return lambda: summary(pig.Regression(y, X).fit())


def estimates(n):
    y, X = data(ig, n)
    return lambda: ig.Regression(y, X).fit().params


def glum(**options):
    from glum import GeneralizedLinearRegressor

    return GeneralizedLinearRegressor(family="inverse.gaussian", link="log", alpha=0, **options)


def grouped(levels, n=5000):
    rng, group = np.random.default_rng(1), np.arange(n) % levels
    y = ig.rvs(np.exp(rng.normal(0, 0.3, levels))[group], 10, rng=rng)
    return pd.DataFrame({"y": y, "group": pd.Categorical(group), "x": rng.normal(size=n)})


def our_factor(levels, n=5000):
    frame = grouped(levels, n)
    return lambda: ig.Regression.from_formula("y ~ group + x", frame).fit().params


def glum_factor(levels, n=5000):
    frame = grouped(levels, n)
    columns = frame[["group", "x"]]
    return lambda: glum(drop_first=True).fit(columns, frame.y).coef_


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
    return lambda: [ig.Regression(y, X, shape_power=shape_power).fit().params for y in responses]


def search_ladder(name, shape_power=0, is_censored=False):
    sizes = 10**3, 10**4, 10**5
    clean = partial(with_errors, "IG", shape_power, is_censored)
    return ladder(
        f"5 {'censored ' * is_censored}IG regressions, q = {shape_power}, {name} errors",
        "row",
        partial(with_errors, name, shape_power, is_censored),
        Yardstick("our fits of IG errors", clean, target=1 / 20),
        sizes=sizes,
    )


def beta_model(n):
    from statsmodels.othermod.betareg import BetaModel

    y, X = data(pig, n)
    return lambda: BetaModel(y, X).fit(disp=False).bse


def statsmodels_glm(n):
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    y, X = data(ig, n)
    family = families.InverseGaussian(families.links.Log())
    return lambda: GLM(y, X, family=family).fit().bse


def bootstrap(n_resamples, workers=1):
    fit = pig.Regression(*data(pig, 100)).fit()
    return lambda: fit.lr_test(5, n_resamples=n_resamples, rng=1, workers=workers)


def fit_case(name, law, n, *peers):
    title = f"{name}, n = {n:,}, 6 columns"
    return Case(title, "row", n, partial(from_arrays, law), peers, grows=n > 100)


SCORING = Peer("NumPy scoring", lambda n: numpy_arrays(*data(ig, n)), checked=1)
GLM = Peer("statsmodels GLM", statsmodels_glm, needs="statsmodels")
BETA_MODEL = Peer("statsmodels BetaModel", beta_model, needs="statsmodels")
SKEWED = {"errors": "exponential"}

SUBJECT = Subject(
    "Regression", "`ig.Regression`, `pig.Regression`, `marginal_effects`, profile intervals"
)
CASES = [
    *ladder(
        "IG regression from arrays",
        "row",
        on_arrays(our_arrays),
        Peer("NumPy scoring", on_arrays(numpy_arrays), target=1 / 0.7, checked=1),
        Peer("R's glm.fit", on_arrays(glm_fit), needs=R, checked=1),
        Peer("glum", on_arrays(glum_arrays), needs="glum", checked=1),
        sizes=(50, 200, 2000, 10**5),
    ),
    *formula_ladder(
        "IG regression from a formula",
        False,
        Peer("the same through pandas", pandas_formula, target=1 / 0.7),
    ),
    *formula_ladder("IG regression from a formula with a text factor", True),
    *ladder(
        "IG regression with exponential errors",
        "row",
        on_arrays(our_arrays, **SKEWED),
        Peer("NumPy scoring", on_arrays(numpy_arrays, **SKEWED), target={10**5: 1}, checked=1),
        Peer("glum", on_arrays(glum_arrays, **SKEWED), needs="glum", checked=1),
        sizes=(200, 2000, 10**5),
    ),
    *ladder(
        "IG regression on 6 columns, estimates alone",
        "row",
        estimates,
        SCORING,
        Peer("glum", lambda n: glum_arrays(*data(ig, n)), target={10**5: 2}, needs="glum"),
        replace(GLM, size=10**5),
        sizes=(10, 100, 10**4, 10**5, 10**6),
    ),
    *ladder(
        "PIG regression on 6 columns",
        "row",
        partial(from_arrays, pig),
        replace(BETA_MODEL, size=10**5),
        sizes=(100, 10**4, 10**6),
    ),
    *ladder(
        "PIG regression with a mean of 0.12",
        "row",
        partial(proportions_about, 0.12),
        Yardstick("our fit with a mean of 0.27", partial(proportions_about, 0.27), target=1 / 3),
        sizes=(200, 10**4),
    ),
    *ladder(
        "Marginal effects from a formula, 5,000 rows",
        "variable",
        effects_from_formula,
        Yardstick("our effects from arrays", effects_from_arrays, target=1 / 3),
        sizes=(3, 20),
    ),
    *ladder(
        "Profile intervals of an IG regression, 5,000 rows",
        "variable",
        profile_intervals,
        Yardstick("one fit by NumPy scoring", numpy_fit_of, target=1 / 10),
        sizes=(3, 10),
    ),
    *ladder(
        "IG regression on a factor, 5,000 rows",
        "level",
        our_factor,
        Peer("glum", glum_factor, needs="glum", target={10: 1, 100: 1, 1000: 1}),
        sizes=(10, 100, 1000, 2000),
    ),
    *ladder(
        "IG regression on a factor of 4 levels",
        "row",
        partial(our_factor, 4),
        Peer("glum", partial(glum_factor, 4), needs="glum", target={200: 1}),
        sizes=(200, 200_000),
    ),
    *ladder(
        "IG regression on factors of 6, 12, 22 and 50 levels",
        "row",
        our_policies,
        Peer("glum", glum_policies, needs="glum", target={200_000: 1}),
        sizes=(2000, 200_000),
        max_bytes=50e6,
    ),
    *ladder(
        "a fit and its marginal effects, 5,000 rows",
        "level",
        effects,
        Yardstick("our fit", our_factor, target=1 / 6),
        sizes=(10, 100, 1000),
    ),
    *(case for name in list(ERRORS)[1:] for case in search_ladder(name)),
    *search_ladder("exponential", shape_power=1),
    *search_ladder("exponential", shape_power=1, is_censored=True),
    *search_ladder("exponential", is_censored=True),
    fit_case("pig.Regression", pig, 100_000, replace(BETA_MODEL, target=10)),
    fit_case("pig.Regression", pig, 100, replace(BETA_MODEL, target=5)),
    fit_case("ig.Regression", ig, 100_000, SCORING, replace(GLM, target=5)),
    fit_case("ig.Regression", ig, 100, SCORING, replace(GLM, target=5)),
    Case("pig.Regression bootstrap test, n = 100", "replicate", 2000, bootstrap, threaded=True),
]
