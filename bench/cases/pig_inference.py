"""PIG fits, intervals and tests, mostly on samples of 100."""

import math
from functools import partial

import numpy as np
from case import SIZES, Case, Peer, Subject, Yardstick, ladder
from scipy import integrate, optimize, special

from pigcore import pig

from .distributions import numpy_pig_logpdf

N = 100


def samples(count, phi=5):
    return pig.rvs(*pig.theta(0.4, phi), (count, N), rng=1)


def moment_start(x):
    eta = x.mean(axis=-1)
    return np.array([eta, 1 - eta]) * np.maximum(eta * (1 - eta) / x.var(axis=-1) - 2.5, 0.1)


def deviance(log_theta, x):
    return -numpy_pig_logpdf(x, *np.exp(log_theta)).sum()


def deviance_and_gradient(log_theta, x):
    theta = np.exp(log_theta)
    parts = theta[:, None] ** 2 / [x, 1 - x]
    z = np.sqrt(parts.sum(axis=0))
    k1 = special.k1e(z)
    b = (special.k0e(z) / k1 + 2 / z) / z
    value = len(x) * (log_theta + theta).sum() + (np.log(k1 / z) - z).sum()
    return -value, parts @ b - len(x) * (1 + theta)


def minimize(objective, jac):
    def fit(x):
        return optimize.minimize(objective, np.log(moment_start(x)), (x,), "L-BFGS-B", jac)

    return lambda count: partial(lambda rows: [fit(x) for x in rows], samples(count))


def numpy_newton(x):
    """All the samples at once, in log theta, with analytic derivatives.

    Those that have converged are set aside, so that a few hard ones do not hold up the rest.
    """
    theta, inverse = moment_start(x), 1 / np.array([x, 1 - x])
    found, active = np.empty_like(theta), np.arange(len(x))
    for _ in range(50):
        parts = theta[..., None] ** 2 * inverse
        square = parts[0] + parts[1]
        z = np.sqrt(square)
        b = (special.k0e(z) / special.k1e(z) + 2 / z) / z
        v = (1 + 4 * b) / square - b * b
        load = np.einsum("kij,ij->ki", parts, b)
        score = x.shape[1] * (1 + theta) - load
        diagonal = x.shape[1] * theta - 2 * load + np.einsum("kij,kij,ij->ki", parts, parts, v)
        cross = np.einsum("ij,ij,ij->i", parts[0], parts[1], v)
        step = (cross * score[::-1] - diagonal[::-1] * score) / (diagonal.prod(axis=0) - cross**2)
        found[:, active] = theta = theta * np.exp(np.clip(step, -1, 1))
        is_moving = np.abs(step).max(axis=0) >= 1e-5  # Otherwise the next step is below 1e-10.
        if not is_moving.any():
            break
        if not is_moving.all():
            active, theta, inverse = active[is_moving], theta[:, is_moving], inverse[:, is_moving]
    return found


def our_mm(steps):
    x = samples(1, phi=1e3)[0]  # slow enough that every step is taken
    return partial(pig.fit, x, method="mm", max_iter=steps)


def quadrature_mm(steps):
    x = samples(1)[0]
    inverse = 1 / np.array([x, 1 - x])

    def integral(power, b):
        return integrate.quad(lambda s: s**-power * math.exp(-(s + b / s) / 2), 0, np.inf)[0]

    def call():
        theta = moment_start(x)
        for _ in range(steps):
            a = inverse @ [integral(3, b) / integral(2, b) for b in (theta**2 @ inverse).tolist()]
            theta = (N + np.sqrt(N**2 + 4 * N * a)) / (2 * a)

    return call


def fits(count, workers=1):
    return partial(pig.fit, np.ascontiguousarray(samples(count).T).squeeze(), workers=workers)


def one_sample(size):
    return pig.rvs(*pig.theta(0.4, 5), size, rng=1)


def bootstrap(count, workers=1):
    return partial(pig.symmetry_test, samples(1)[0], n_resamples=count, rng=1, workers=workers)


def ordinary_batch(n):
    return pig.rvs(3, 7, (n, 500), rng=1)


def ordinary_fits(n):
    return partial(pig.fit, ordinary_batch(n))


def rare_fits(n):
    return partial(pig.fit, np.random.default_rng(1).beta(1, 20, (n, 500)))


def profile_intervals(n):
    return partial(pig.confidence_interval, ordinary_batch(n), "eta")


NEWTON = Peer("NumPy Newton", lambda count: partial(numpy_newton, samples(count)), size=500)
GRADIENT = Peer("minimize with a gradient", minimize(deviance_and_gradient, True), size=30)

SUBJECT = Subject("PIG fits and intervals", "`pig.fit`, `pig.confidence_interval`")
CASES = [
    *ladder(
        "PIG fit",
        "value",
        lambda size: partial(pig.fit, one_sample(size)),
        Peer(
            "NumPy Newton", lambda size: partial(numpy_newton, one_sample(size)[None]), size=10**5
        ),
        sizes=SIZES[1:],
    ),
    *ladder(f"PIG fits of samples of {N}", "sample", fits, NEWTON, GRADIENT, sizes=SIZES[:-1]),
    *ladder(
        "500 PIG fits of Beta(1, 20) data",
        "value in each",
        rare_fits,
        Yardstick("our fits of PIG data", ordinary_fits, target=1 / 5),
        sizes=(30, 200),
    ),
    *ladder(
        "500 PIG profile intervals",
        "value in each",
        profile_intervals,
        Yardstick("our fits", ordinary_fits, target=1 / 5),
        sizes=(30, 200),
    ),
    Case(
        "pig.fit, n = 100",
        "fit",
        5000,
        fits,
        (
            Peer("scipy.optimize.minimize", minimize(deviance, None), 200, 30),
            GRADIENT,
            NEWTON,
        ),
        threaded=True,
    ),
    Case(
        "pig.fit by MM, n = 100",
        "iteration",
        2000,
        our_mm,
        (Peer("two quadratures a value", quadrature_mm, None, 1),),
        grows=False,
    ),
    Case("pig.symmetry_test bootstrap, n = 100", "resample", 2000, bootstrap, threaded=True),
]
