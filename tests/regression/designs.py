"""Small data sets, and log-likelihoods written without the regression code."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from pigcore import ig, inflated, pig

LAWS = pytest.mark.parametrize("law", [pig, ig, inflated], ids=lambda law: law.__name__)
PIG_MEANS = {
    "logit": special.expit,
    "probit": special.ndtr,
    "cloglog": lambda linear: -np.expm1(-np.exp(linear)),
    "loglog": lambda linear: np.exp(-np.exp(-linear)),
    "cauchit": stats.cauchy.cdf,
}
IG_MEANS = {
    "log": np.exp,
    "identity": lambda linear: linear,
    "inverse": lambda linear: 1 / linear,
    "inverse_squared": lambda linear: linear**-0.5,
}


def with_intercept(*columns):
    return np.column_stack([np.ones(len(columns[0])), *columns])


def proportions(rng, n=60, phi=12.0):
    X = with_intercept(rng.normal(size=n), rng.uniform(size=n))
    return pig.rvs(*pig.theta(special.expit(X @ [-0.5, 0.6, 0.4]), phi), rng=rng), X


def positives(rng, link="log", q=0, n=60, lam=8.0):
    X = with_intercept(rng.uniform(size=n), rng.uniform(size=n))
    mu = IG_MEANS[link](X @ [0.6, 0.8, -0.3])
    return ig.rvs(mu, lam * mu**q, rng=rng), X


def pig_loglik(params, y, X, Z, link="logit", weights=1, offset=0):
    eta = PIG_MEANS[link](X @ params[: X.shape[1]] + offset)
    phi = np.exp(Z @ params[X.shape[1] :])
    z = phi * np.sqrt(eta**2 / y + (1 - eta) ** 2 / (1 - y))
    density = eta * (1 - eta) * phi**2 / np.pi / (y * (1 - y)) ** 1.5 * special.k1e(z) / z
    return np.sum(weights * (np.log(density) + phi - z))


def ig_loglik(params, y, X, link, q=0, weights=1, offset=0, lam=None):
    """With the best `lam` unless one is given."""
    linear = X @ params + offset
    if link != "log" and linear.min() <= 0:
        return -1e300
    mu = IG_MEANS[link](linear)
    if lam is None:
        lam = len(y) / np.sum(weights * mu ** (q - 2.0) * (y - mu) ** 2 / y)
    shape = lam * weights * mu**q
    return stats.invgauss.logpdf(y, mu / shape, scale=shape).sum()


def differences(function, point, step=1e-5):
    """Central differences, a row for each coordinate."""
    moves = step * np.eye(len(point))
    return np.array([(function(point + h) - function(point - h)) / (2 * step) for h in moves])


def mixed_frame(rng):
    n = 240
    data = pd.DataFrame(
        {
            "x": rng.normal(size=n),
            "size": rng.lognormal(size=n),
            "g": rng.choice(["a", "b", "c"], n),
            "flag": rng.random(n) < 0.4,
            "id": np.arange(n) // 6,
        },
        index=np.arange(n)[::-1] + 1000,
    )
    eta = special.expit(0.5 * data.x - 0.2 * data.x**2 + 0.4 * (data.g == "b"))
    return data.assign(
        y=pig.rvs(*pig.theta(eta, 15), rng=rng),
        w=inflated.rvs(*pig.theta(eta, 15), 0.15, eta / 3, rng=rng),
    )


def model(law, frame, terms, **options):
    formula = f"w ~ {terms} | x | x + g" if law is inflated else f"y ~ {terms}"
    return law.Regression.from_formula(formula, frame, **options)


def moved(fit, params):
    """The same model at other coefficients."""
    other = pickle.loads(pickle.dumps(fit))
    coefficients = np.append(params, fit._estimate.coefficients[len(params) :])
    vars(other)["_estimate"] = type(fit._estimate)(coefficients, np.nan)
    return other
