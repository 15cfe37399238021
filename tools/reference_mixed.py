"""Mixed models on dense matrices and on grids, to check the kernels against."""

import numpy as np
import pandas as pd
from scipy import linalg, special, stats

from pigcore import ig

LINKS = {"log": np.exp, "identity": lambda linear: linear, "inverse": np.reciprocal}


def sample(rng, link="log", n=240, levels=(12, 7, 4), lam=30.0, sd=0.15):
    """Unbalanced rows with means near 1. `b` and `c` cross `a`, which lies within `top`."""
    a, b, c = (rng.permutation(np.arange(n) ** 2 // n * count // n) for count in levels)
    x, w = rng.uniform(-1, 1, (2, n))
    effects = rng.normal(0, sd, (5, max(levels))).clip(-2 * sd, 2 * sd)
    linear = (
        0.1 * x
        + effects[0, a]
        + 0.6 * effects[1, a] * x
        + 0.6 * effects[2, b]
        + 0.4 * effects[3, a // 3]
    )
    y = ig.rvs(LINKS[link](linear + (link != "log")), lam, rng=rng)
    return pd.DataFrame({"y": y, "x": x, "w": w, "a": a, "b": b, "c": c, "top": a // 3})


def curvatures(link, y, linear, lam):
    mu = LINKS[link](linear)
    if link == "inverse":
        return lam * (1 - y / mu), lam * y
    if link == "log":
        return lam * (y - mu) / mu**2, lam * (2 * y - mu) / mu**2
    return lam * (y - mu) / mu**3, lam * (3 * y - 2 * mu) / mu**4


def laplace(link, y, fixed, terms, lam):
    """The log-likelihood, and each term's modes and their errors. A term is (Z, codes, root)."""
    blocks, roots = [], []
    for Z, codes, root in terms:
        indicators = codes[:, None] == np.unique(codes)
        blocks.append((indicators[:, :, None] * Z[:, None, :]).reshape(len(y), -1))
        roots.append(np.kron(np.eye(indicators.shape[1]), root))
    root = linalg.block_diag(*roots)
    A, u = np.hstack(blocks) @ root, np.zeros(len(root))
    for step in range(40):
        linear = fixed + A @ u
        scores, weights = curvatures(link, y, linear, lam)
        H = np.eye(len(u)) + A.T * (np.abs(weights) if step < 20 else weights) @ A
        u = u + np.linalg.solve(H, A.T @ scores - u) * (0.5 if step < 8 else 1)
    mu = LINKS[link](linear)
    loglik = (
        stats.invgauss.logpdf(y, mu / lam, scale=lam).sum()
        - u @ u / 2
        - np.linalg.slogdet(H)[1] / 2
    )
    return loglik, root @ u, np.sqrt(np.diag(root @ np.linalg.inv(H) @ root.T))


def on_a_grid(link, y, fixed, Z, codes, root, lam, points):
    """The exact log-likelihood of one term, by the trapezoidal rule."""
    line = np.linspace(-7, 7, points)
    u = np.array(np.meshgrid(*[line] * len(root))).reshape(len(root), -1)
    total = 0
    for level in np.unique(codes):
        rows = codes == level
        with np.errstate(all="ignore"):
            mu = LINKS[link](fixed[rows, None] + Z[rows] @ root @ u)
            logs = np.where(
                mu > 0, stats.invgauss.logpdf(y[rows, None], mu / lam, scale=lam), -np.inf
            )
        total += special.logsumexp(logs.sum(axis=0) + stats.norm.logpdf(u).sum(axis=0))
    return total + len(np.unique(codes)) * len(root) * np.log(line[1] - line[0])


def root_of(covariance):
    values, vectors = np.linalg.eigh(np.asarray(covariance))
    return vectors * np.sqrt(values.clip(0))


def hessian(function, point, step):
    def second_difference(a, b):
        corners = [function(point + i * a + j * b) * i * j for i in (1, -1) for j in (1, -1)]
        return sum(corners) / (4 * step**2)

    moves = step * np.eye(len(point))
    return np.array([[second_difference(a, b) for a in moves] for b in moves])
