"""Fits and test statistics in mpmath, straight from their definitions."""

from collections.abc import Callable, Sequence

import mpmath as mp
import reference

DIGITS = 50

MEANS = {
    "logit": lambda t: 1 / (1 + mp.exp(-t)),
    "probit": mp.ncdf,
    "cloglog": lambda t: -mp.expm1(-mp.exp(t)),
    "loglog": lambda t: mp.exp(-mp.exp(-t)),
    "cauchit": lambda t: 0.5 + mp.atan(t) / mp.pi,
    "log": mp.exp,
    "identity": lambda t: t,
    "inverse": lambda t: 1 / t,
    "inverse_squared": lambda t: 1 / mp.sqrt(t),
}

#: Each lifetime family's cdf, with its parameters in the order of `lifetimes.fit`.
CDFS = {
    "weibull": lambda x, shape, scale: -mp.expm1(-((x / scale) ** shape)),
    "frechet": lambda x, shape, scale: mp.exp(-((x / scale) ** -shape)),
    "kumaraswamy": lambda x, alpha, beta: -mp.expm1(beta * mp.log1p(-(x**alpha))),
    "dagum": lambda x, a, scale, shape: (1 + (x / scale) ** -shape) ** -a,
    "loglogistic": lambda x, scale, shape: 1 / (1 + (x / scale) ** -shape),
    "gamma": lambda x, shape, scale: mp.gammainc(shape, 0, x / scale, regularized=True),
    "lognormal": lambda x, mu, sigma: mp.ncdf(mp.log(x), mu, sigma),
    "ig": lambda x, mu, lam: reference.ig_tail(x, mu, lam, upper=False),
}

#: And the log-density of y = log x.
LOG_DENSITIES = {
    "weibull": lambda y, k, s: mp.log(k) + (t := k * (y - mp.log(s))) - mp.exp(t),
    "frechet": lambda y, k, s: mp.log(k) - (t := k * (y - mp.log(s))) - mp.exp(-t),
    "kumaraswamy": lambda y, a, b: mp.log(a * b) + a * y + (b - 1) * mp.log(-mp.expm1(a * y)),
    "dagum": lambda y, a, s, k: (
        mp.log(a * k) - (t := k * (y - mp.log(s))) - (a + 1) * mp.log1p(mp.exp(-t))
    ),
    "loglogistic": lambda y, s, k: LOG_DENSITIES["dagum"](y, 1, s, k),
    "gamma": lambda y, k, s: k * (t := y - mp.log(s)) - mp.exp(t) - mp.loggamma(k),
    "lognormal": lambda y, mu, sigma: mp.log(mp.npdf(y, mu, sigma)),
    "ig": lambda y, mu, lam: y + mp.log(reference.ig_pdf(mp.exp(y), mu, lam)),
}


def f_sf(x, df1, df2):
    """By the series of positive terms for the incomplete beta function, on its smaller side."""
    a, b, u, v = df2 / 2, df1 / 2, df2 / (df2 + df1 * x), df1 * x / (df2 + df1 * x)

    def lower(a, b, u, v):
        total, term, k = 1, 1, 0
        while term >= mp.eps * total:
            term *= (a + b + k) / (a + 1 + k) * u
            total, k = total + term, k + 1
        return total * u**a * v**b / (a * mp.beta(a, b))

    return lower(a, b, u, v) if u < (a + 1) / (a + b + 2) else 1 - lower(b, a, v, u)


REFERENCE_TAILS = {
    "t_sf": lambda x, df: f_sf(x * x, 1, df) / 2 if x > 0 else 1 - f_sf(x * x, 1, df) / 2,
    "f_sf": f_sf,
    "chi2_sf": lambda x, df: mp.gammainc(df / 2, x / 2, regularized=True),
    "chi2_cdf": lambda x, df: mp.gammainc(df / 2, 0, x / 2, regularized=True),
}


def jacobian(function: Callable[..., Sequence], point: Sequence, step: float) -> mp.matrix:
    """By central differences, with a row for each coordinate."""
    rows = []
    for j, value in enumerate(point):
        h = step * (abs(value) or 1)
        ends = (function(*point[:j], value + sign * h, *point[j + 1 :]) for sign in (1, -1))
        rows.append([(up - down) / (2 * h) for up, down in zip(*ends, strict=True)])
    return mp.matrix(rows)


def derivatives(function: Callable[..., mp.mpf], point: Sequence) -> tuple[mp.matrix, mp.matrix]:
    """The gradient, and minus the Hessian."""

    def gradient(*at):
        return jacobian(lambda *p: [function(*p)], at, 1e-15)

    return gradient(*point), -jacobian(gradient, point, 1e-15)


def maximum(loglik: Callable[..., mp.mpf], start: Sequence) -> tuple[list, mp.mpf, list]:
    """The estimates, the log-likelihood and the standard errors, by Newton's method from nearby."""
    point = mp.matrix([float(value) for value in start])
    for _ in range(20):
        score, information = derivatives(loglik, list(point))
        step = mp.lu_solve(information, score)
        point += step
        if abs((score.T * step)[0]) < 1e-22:
            cov = information**-1
            return list(point), loglik(*point), [mp.sqrt(cov[j, j]) for j in range(len(point))]
    raise ArithmeticError("Newton's method did not converge.")


def bessel_k1(z):
    """By the trapezoid rule, which is far quicker than mpmath's own at an integer order."""
    step = min(0.06, 0.4 / mp.sqrt(z)) * mp.sqrt(DIGITS / mp.mp.dps)
    nodes = [mp.cosh(t) for t in mp.arange(step / 2, mp.acosh(1 + 2.5 * mp.mp.dps / z), step)]
    return step * mp.fsum(c * mp.exp(-z * c) for c in nodes)


def pig_logpdf(x, eta, phi):
    theta1, theta2 = eta * phi, (1 - eta) * phi
    x = mp.mpf(x)
    z = reference.pig_argument(x, theta1, theta2)
    return mp.log(theta1 * theta2 * bessel_k1(z) / (mp.pi * z * (x * (1 - x)) ** 1.5)) + phi


def pig_loglik(x, eta, phi):
    return mp.fsum(pig_logpdf(value, eta, phi) for value in x)


def regression_loglik(law: str, link: str, y, X, Z) -> Callable[..., mp.mpf]:
    """As a function of the coefficients of X and then of Z, the log precision or log shape."""

    def loglik(*coefficients):
        b, g, total = coefficients[: X.shape[1]], coefficients[X.shape[1] :], 0
        for value, row, z_row in zip(y, X.tolist(), Z.tolist(), strict=True):
            at = mp.mpf(value), MEANS[link](mp.fdot(row, b)), mp.exp(mp.fdot(z_row, g))
            total += pig_logpdf(*at) if law == "pig" else mp.log(reference.ig_pdf(*at))
        return total

    return loglik


def ig_loglik(n, mean, v, mu, lam):
    """From the sufficient statistics, without the terms in the data alone."""
    return n / 2 * (mp.log(lam) - lam * (v + (mean / mu - 1) ** 2 / mean))


def modified_root(first: Sequence, second: Sequence, ratio) -> mp.mpf:
    """r* for a ratio of two IG means, each sample given as (n, mean, v)."""

    def loglik(ratio, mu, lam1, lam2):
        return ig_loglik(*first, ratio * mu, lam1) + ig_loglik(*second, mu, lam2)

    def canonical(ratio, mu, lam1, lam2):
        return mp.matrix([lam1 / (ratio * mu) ** 2, lam1, lam2 / mu**2, lam2])

    def profiled(mu):
        pairs = (first, ratio * mu), (second, mu)
        return [mu, *(1 / (v + (mean / at - 1) ** 2 / mean) for (_, mean, v), at in pairs)]

    grid = map(profiled, mp.linspace(first[1] / ratio, second[1], 200))
    start = max(grid, key=lambda at: loglik(ratio, *at))
    null = [ratio, *maximum(lambda *at: loglik(ratio, *at), start)[0]]
    free = [first[1] / second[1], second[1], 1 / first[2], 1 / second[2]]
    mixed = jacobian(canonical, null, 1e-15)
    mixed[0, :] = (canonical(*free) - canonical(*null)).T
    q = mp.det(mixed) / mp.det(jacobian(canonical, free, 1e-15))
    q *= mp.sqrt(
        mp.det(derivatives(loglik, free)[1]) / mp.det(derivatives(loglik, null)[1][1:, 1:])
    )
    r = mp.sign(ratio - free[0]) * mp.sqrt(2 * (loglik(*free) - loglik(*null)))
    return r + mp.log(abs(q / r)) / r


def pivot_ratio_below(first: Sequence, second: Sequence, ratio) -> mp.mpf:
    """P(G1 <= ratio G2) for the generalized pivots G = mean/max(0, 1 + scale T)."""
    (df1, s1), (df2, s2) = ((n - 1, mp.sqrt(mean * v / (n - 1))) for n, mean, v in (first, second))

    def t_sf(t, df):
        tail = mp.betainc(df / 2, 0.5, 0, df / (df + t * t), regularized=True) / 2
        return tail if t > 0 else 1 - tail

    def integrand(t):
        density = (1 + t * t / df2) ** (-(df2 + 1) / 2) / (mp.sqrt(df2) * mp.beta(df2 / 2, 0.5))
        return density * t_sf((first[1] * (1 + s2 * t) / (ratio * second[1]) - 1) / s1, df1)

    cuts = [-1 / s2, *(t for t in (-8, -3, 0, 3, 8) if t > -1 / s2), mp.inf]
    return mp.quad(integrand, cuts) + t_sf(1 / s2, df2)


def cumulants(values: Sequence, weights: Sequence) -> tuple[list, mp.mpf, mp.mpf]:
    """The values less their mean, and their second and third cumulants."""
    mean = mp.fdot(values, weights)
    z = [value - mean for value in values]
    return z, mp.fdot([v**2 for v in z], weights), mp.fdot([v**3 for v in z], weights)


def law_log_cumulants(law: str, params: Sequence) -> list:
    """The first six cumulants of log x: the derivatives at 0 of log E[X**q]."""
    first, second, *others = map(mp.mpf, params)
    log_gamma = mp.loggamma
    if law == "ig":
        return ig_log_cumulants(first, second)
    log_moment = {
        "weibull": lambda q: q * mp.log(second) + log_gamma(1 + q / first),
        "frechet": lambda q: q * mp.log(second) + log_gamma(1 - q / first),
        "kumaraswamy": lambda q: log_gamma(1 + q / first) - log_gamma(1 + q / first + second),
        "dagum": lambda q: (
            q * mp.log(second) + mp.log(mp.beta(first + q / others[0], 1 - q / others[0]))
        ),
        "loglogistic": lambda q: (
            q * mp.log(first) + mp.log(mp.beta(1 + q / second, 1 - q / second))
        ),
        "gamma": lambda q: q * mp.log(second) + log_gamma(first + q),
        "lognormal": lambda q: q * first + (q * second) ** 2 / 2,
        "power": lambda q: q * mp.log(second) - mp.log(first + q),
        "levy": lambda q: q * mp.log(second / 2) + log_gamma(0.5 - q),
    }[law]
    return list(mp.diffs(log_moment, 0, 6))[1:]


def ig_log_cumulants(mu: mp.mpf, lam: mp.mpf) -> list:
    """The same for an IG law, whose Bessel function is too slow to differentiate by its order."""
    phi = lam / mu
    reach = 2 * mp.asinh(mp.sqrt(60 / phi))
    nodes = mp.linspace(-reach, reach, 100 + int(16 * reach))
    terms = [mp.exp(-t / 2 - 2 * phi * mp.sinh(t / 2) ** 2) for t in nodes]
    sums = []
    for _ in range(7):
        sums.append(mp.fsum(terms))
        terms = [term * t for term, t in zip(terms, nodes, strict=True)]
    found = []
    for r in range(1, 7):
        lower = mp.fsum(mp.binomial(r - 1, j) * found[j] * sums[r - 1 - j] for j in range(r - 1))
        found.append((sums[r] - lower) / sums[0])
    return [found[0] + mp.log(mu), *found[1:]]


def log_cumulant_statistic(x: Sequence, family: str, params: Sequence) -> mp.mpf:
    """S, with every moment of the fitted law by the trapezoid rule."""
    logs, log_density = [mp.log(value) for value in x], LOG_DENSITIES[family]
    _, c2, c3 = cumulants(logs, [mp.mpf(1) / len(x)] * len(x))
    nodes, weights = [], []
    for v in mp.linspace(-5, 5, 501):
        if family == "kumaraswamy":
            y = -mp.exp(mp.sinh(v))
            weight = -y * mp.cosh(v)
        else:
            y, weight = mp.fsum(logs) / len(x) + mp.sqrt(c2) * mp.sinh(v), mp.cosh(v)
        if y > -500 and (value := log_density(y, *params)) > -200:
            nodes.append(y)
            weights.append(weight * mp.exp(value))
    total = mp.fsum(weights)
    weights = [weight / total for weight in weights]
    z, k2, k3 = cumulants(nodes, weights)
    if family == "lognormal":  # the fit makes c2 equal k2
        return len(x) * c3**2 / (6 * c2**3)
    scores = jacobian(lambda *at: [log_density(y, *at) for y in nodes], params, 1e-15).tolist()
    rows = [[v**2 - k2 for v in z], [v**3 - 3 * k2 * v - k3 for v in z], *scores]
    weighted = [[w * v for w, v in zip(weights, row, strict=True)] for row in rows]
    cov = mp.matrix([[mp.fdot(a, b) for a in rows] for b in weighted])
    log_ratio = mp.log(c2 / k2)
    e = mp.matrix([k2 * log_ratio, c3 * (k2 / c2) ** 1.5 - k3 + 1.5 * k3 * log_ratio])
    return len(x) * (e.T * (cov**-1)[:2, :2] * e)[0]


def anderson_darling(x: Sequence, family: str, params: Sequence) -> mp.mpf:
    u, n = sorted(CDFS[family](mp.mpf(value), *params) for value in x), len(x)
    return -n - mp.fsum((2 * i + 1) * mp.log(u[i] * (1 - u[-1 - i])) for i in range(n)) / n


def variate_inputs(radius: int, angle: int, *choices: int) -> list[tuple[mp.mpf, mp.mpf]]:
    """Four random words as two pairs of a chi-square(1) variate and a uniform one."""
    u = [(word % 2**52 + mp.mpf(0.5)) / 2**52 for word in (radius, angle, *choices)]
    squares = [-2 * mp.log(u[0]) * f(u[1] * mp.pi / 4) ** 2 for f in (mp.cos, mp.sin)]
    return list(zip(squares[:: -1 if angle >> 63 else 1], u[2:], strict=True))


def ig_variate(y, u, mu, lam):
    """Michael, Schucany and Haas's transformation, as they write it."""
    smaller = mu + mu * (mu * y - mp.sqrt(4 * mu * lam * y + (mu * y) ** 2)) / (2 * lam)
    return mu**2 / smaller if u < smaller / (mu + smaller) else smaller


def composition_terms(x: Sequence, theta: Sequence) -> tuple[mp.mpf, mp.mpf]:
    """The multivariate PIG log-density and B integral, at `x` over its sum."""
    total, order = mp.fsum(x), mp.mpf(len(x)) / 2
    pairs = [(mp.mpf(part) / total, mp.mpf(t)) for part, t in zip(x, theta, strict=True)]
    z = mp.sqrt(mp.fsum(t * t / part for part, t in pairs))
    # mpmath's series can fail at a high order. The upward recurrence adds only positive terms.
    lowest = order % 1
    bessel, above = mp.besselk(lowest, z), mp.besselk(lowest + 1, z)
    for k in range(1, len(x) // 2 + 1):
        bessel, above = above, bessel + 2 * (lowest + k) / z * above
    logs = mp.fsum(t + mp.log(t) - 1.5 * mp.log(part) for part, t in pairs)
    return logs + mp.log(2 * bessel) - order * mp.log(2 * mp.pi * z), above / (z * bessel)
