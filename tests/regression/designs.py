"""Small data sets, and log-likelihoods written without the regression code."""

import numpy as np
from scipy import special, stats

from pigcore import ig, pig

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
