"""The inflated and the multivariate PIG laws."""

from functools import partial

import numpy as np
from case import SIZES, Case, Peer, Subject, Yardstick, ladder
from scipy import optimize, special

from pigcore import inflated, multivariate, pig

from .regression import data, from_arrays

THETA = np.array([1.0, 2, 3, 4, 5])


def inflated_regression(has_terms, n):
    y, X = data(pig, n)
    u = np.random.default_rng(2).random(n)
    y = np.where(
        u < special.expit(X[:, 1] - 3), 0, np.where(1 - u < special.expit(X[:, 2] - 3), 1, y)
    )
    return lambda: inflated.Regression(y, X, inflation=X if has_terms else None).fit().bse


def numpy_logpdf(x, theta):
    order, z = len(theta) / 2, np.sqrt((1 / x) @ theta**2)
    constant = np.sum(np.log(theta) + theta) + np.log(2) - order * np.log(2 * np.pi)
    return np.log(special.kve(order, z) / z**order / x.prod(axis=-1) ** 1.5) - z + constant


def density(function):
    return lambda n: partial(function, multivariate.rvs(THETA, n, rng=1), THETA)


def draws(n):
    return partial(multivariate.rvs, THETA, n, rng=np.random.default_rng(1))


def normalised_wald(n):
    rng, ones = np.random.default_rng(1), np.ones(len(THETA))

    def call():
        y = rng.wald(THETA, THETA**2, (n, len(THETA)))
        return np.divide(y, (y @ ones)[:, None], out=y)

    return call


def deviance(log_theta, x):
    return -numpy_logpdf(x, np.exp(log_theta)).sum()


def deviance_and_gradient(log_theta, x):
    theta, order = np.exp(log_theta), len(log_theta) / 2
    z = np.sqrt((1 / x) @ theta**2)
    bessel = special.kve(order, z)
    b = special.kve(order + 1, z) / (z * bessel)
    value = len(x) * (log_theta + theta).sum() + np.sum(np.log(bessel / z**order) - z)
    return -value, theta**2 * (b @ (1 / x)) - len(x) * (1 + theta)


def minimize(objective, jac):
    def fit(x):
        eta = x.mean(axis=0)
        start = np.log(eta * max(np.sum(eta * (1 - eta)) / x.var(axis=0).sum() - 2.5, 0.1))
        return optimize.minimize(objective, start, (x,), "L-BFGS-B", jac)

    return lambda count: partial(
        lambda rows: [fit(x) for x in rows], multivariate.rvs(THETA, (count, 100), rng=1)
    )


def fits(count):
    x = multivariate.rvs(THETA, (count, 100), rng=1)
    return partial(multivariate.fit, x[0] if count == 1 else x)


PLAIN = Yardstick("our pig.Regression", partial(from_arrays, pig), 0.5)

SUBJECT = Subject("Compositions", "`multivariate.logpdf`, `rvs` and `fit`")
CASES = [
    *(
        Case(
            f"inflated.Regression, n = 100,000, 6 and {k} columns",
            "row",
            10**5,
            partial(inflated_regression, k > 1),
            (PLAIN,),
            grows=False,
        )
        for k in (1, 6)
    ),
    *ladder(
        "multivariate.logpdf, 5 parts",
        "row",
        density(multivariate.logpdf),
        Peer("NumPy with kve", density(numpy_logpdf), target=dict.fromkeys(SIZES[3:], 5)),
    ),
    *ladder(
        "multivariate.rvs, 5 parts",
        "draw",
        draws,
        Peer("normalised Generator.wald", normalised_wald, target=dict.fromkeys(SIZES[3:], 8)),
    ),
    *ladder(
        "multivariate.fit, samples of 100 with 5 parts",
        "sample",
        fits,
        Peer(
            "scipy.optimize.minimize", minimize(deviance, None), size=10, target={1: 100, 100: 100}
        ),
        Peer("minimize with a gradient", minimize(deviance_and_gradient, True), size=10),
        sizes=(1, 100),
    ),
]
