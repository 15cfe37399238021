"""Park and Casella's Gibbs sampler for "The Bayesian lasso", from Python and from Numba.

The model is y ~ N(X b, sigma2), with a Laplace prior on each coefficient. Every sweep draws a
precision for each of them, from an IG law of its own. Each chain here differs only in that step.
"""

import time

import numpy as np
from numba import njit

from pigcore import ig
from pigcore.numba_api import ig_rvs_each


def chain(X, y, penalty, sweeps, rng, draw_precisions):
    """The posterior mean of the coefficients."""
    n, p = X.shape
    b, precisions, squares = np.zeros(p), np.ones(p), (X * X).sum(axis=0)
    residual, sigma2, total = y.copy(), y.var(), np.zeros(p)
    for _ in range(sweeps):
        update_coefficients(X, squares, precisions, sigma2, rng.standard_normal(p), b, residual)
        sigma2 = (residual @ residual + b @ (precisions * b)) / rng.chisquare(n + p)
        draw_precisions(rng, penalty * np.sqrt(sigma2) / np.abs(b), penalty**2, precisions)
        total += b
    return total / sweeps


@njit
def update_coefficients(X, squares, precisions, sigma2, noise, b, residual):
    """Draw each coefficient in turn, given the others."""
    for j in range(len(b)):
        weight = squares[j] + precisions[j]
        mean = (X[:, j] @ residual + squares[j] * b[j]) / weight
        change = mean + np.sqrt(sigma2 / weight) * noise[j] - b[j]
        b[j] += change
        for i in range(len(residual)):
            residual[i] -= change * X[i, j]


def with_pigcore(rng, mu, lam, out):
    ig.rvs(mu, lam, rng=rng, out=out)


def with_numpy(rng, mu, lam, out):
    out[:] = rng.wald(mu, lam)


@njit
def with_pigcore_in_numba(rng, mu, lam, out):
    ig_rvs_each(rng, len(mu), mu, np.full(len(mu), lam), out)


@njit
def with_wald_in_numba(rng, mu, lam, out):
    for j in range(len(mu)):
        out[j] = rng.wald(mu[j], lam)


def step_alone(mu, sweeps, rng, draw_precisions):
    out = np.empty(len(mu))
    for _ in range(sweeps):
        draw_precisions(rng, mu, 100.0, out)


def timed(function, *arguments):
    function(*arguments)  # Numba compiles on the first call.
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def main(sweeps=1000):
    rng = np.random.default_rng(1)
    X = np.asfortranarray(rng.standard_normal((200, 1000)))
    y = X[:, :3] @ [3.0, -2.0, 1.5] + rng.standard_normal(200)
    mu, compiled = 10 / np.abs(rng.laplace(0, 0.1, 1000)), (njit(chain), njit(step_alone))
    for name, (whole, alone), step in (
        ("Python, pigcore", (chain, step_alone), with_pigcore),
        ("Python, NumPy", (chain, step_alone), with_numpy),
        ("Numba, pigcore", compiled, with_pigcore_in_numba),
        ("Numba, NumPy", compiled, with_wald_in_numba),
    ):
        b, seconds = timed(whole, X, y, 10.0, sweeps, rng, step)
        in_step = timed(alone, mu, sweeps, rng, step)[1]
        print(
            f"{name:16} b = {b[0]:.3f} {b[1]:.3f} {b[2]:.3f} {b[3]:.3f}   sweep "
            f"{1e6 * seconds / sweeps:.0f} us, IG step {1e6 * in_step / sweeps:.1f} us"
        )


if __name__ == "__main__":
    main()
