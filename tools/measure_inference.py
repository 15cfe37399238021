"""The worst errors of the kernels behind the fits, the tests and the samplers, against mpmath.

Each measure takes a generator and a number from 0 up, which picks the family or the link in turn.
It returns a call of ours and the exact values that the call should give.
"""

import warnings
from collections.abc import Callable
from functools import partial

import mpmath as mp
import numpy as np
import reference
import reference_inference as exact
from scipy import special

from pigcore import Censored, betag, ig, lifetimes, logcumulants, multivariate, pig
from pigcore._kernels import testing
from pigcore._kernels.distributions.variates import draw_key
from pigcore._kernels.runtime import isa
from pigcore._regression.design.links import UNIT_LINKS
from pigcore.lifetimes._families import LAWS


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def variates(rng, number):
    first, second = log_uniform(rng, 1e-4, 1e4, 2)
    words = testing.stream_bits(draw_key(number), 0, 0, 4).T.tolist()
    inputs, a, b = [exact.variate_inputs(*lane) for lane in words], mp.mpf(first), mp.mpf(second)
    values = [exact.ig_variate(*lane[k], a, b) for k in range(2) for lane in inputs]
    for one, two in inputs:
        y1, y2 = exact.ig_variate(*one, a, a * a), exact.ig_variate(*two, b, b * b)
        values.append(y1 / (y1 + y2))
    sizes = (ig, 16), (pig, 8)
    return lambda: np.hstack([law.rvs(first, second, n, rng=number) for law, n in sizes]), values


def ig_estimates(rng, number):
    x = ig.rvs(1, log_uniform(rng, 1e-6, 1e16), 50, rng=rng) * log_uniform(rng, 1e-100, 1e100)
    mean = mp.fsum(x) / 50
    lam = 1 / (mp.fsum(1 / mp.mpf(value) for value in x) / 50 - 1 / mean)
    return lambda: (ig.fit(x).mu, ig.fit(x).lam), (mean, lam)


def two_summaries(rng):
    samples = [(int(rng.integers(5, 60)), 1.0, log_uniform(rng, 1e-3, 1)) for _ in range(2)]
    ratio = np.exp(rng.uniform(-4, 4) * np.sqrt(sum(v / n for n, _, v in samples)))
    ours = [ig.Summary(*sample) for sample in samples]
    return ours, [list(map(mp.mpf, sample)) for sample in samples], ratio


def generalized_pvalue(rng, number):
    ours, samples, ratio = two_summaries(rng)
    with mp.workdps(20):
        value = exact.pivot_ratio_below(*samples, ratio)
    return lambda: [ig.compare_means(*ours, null=ratio, alternative="greater").pvalue], [value]


def modified_pvalue(rng, number):
    ours, samples, ratio = two_summaries(rng)
    options = {"null": ratio, "alternative": "greater", "method": "mlr"}
    value = mp.ncdf(exact.modified_root(*samples, mp.mpf(ratio)))
    return lambda: [ig.compare_means(*ours, **options).pvalue], [value]


def pig_estimates(rng, number):
    x = pig.rvs(*pig.theta(rng.uniform(0.02, 0.98), log_uniform(rng, 0.1, 1e6)), 8, rng=rng)

    def ours():
        fit = pig.fit(x)
        return fit.eta, fit.phi, fit.eta_se, fit.phi_se

    estimates, _, errors = exact.maximum(lambda *at: exact.pig_loglik(x, *at), ours()[:2])
    return ours, estimates + errors


def composition_density(rng, number):
    d = (2, 3, 4, 5, 10, 51, 500, 1001)[number % 8]
    theta = log_uniform(rng, 0.05, 20, d) * log_uniform(rng, 1e-6, 1e10) / d
    x = multivariate.rvs(theta * log_uniform(rng, 0.01, 1), rng=rng)
    values = exact.composition_terms(x, theta)
    return lambda: (multivariate.logpdf(x, theta), multivariate.b_integral(x, theta)), values


def composition_estimates(rng, number):
    x = multivariate.rvs(log_uniform(rng, 0.3, 3, 3) * log_uniform(rng, 1, 1e5), 6, rng=rng)

    def loglik(*theta):
        return mp.fsum(exact.composition_terms(row, theta)[0] for row in x)

    def ours():
        fit = multivariate.fit(x)
        return [*fit.theta, *np.sqrt(fit.cov.diagonal())]

    estimates, _, errors = exact.maximum(loglik, ours()[:3])
    return ours, estimates + errors


def regression_estimates(rng, number):
    link = list(exact.MEANS)[number % len(exact.MEANS)]
    X, precision = np.column_stack([np.ones(10), rng.uniform(size=10)]), log_uniform(rng, 200, 1e6)
    mean = np.array([float(exact.MEANS[link](value)) for value in X @ [0.5, 0.5]])
    if link in UNIT_LINKS:
        law, model = "pig", pig.Regression
        y = pig.rvs(*pig.theta(mean, precision), rng=rng)
    else:
        law, model = "ig", ig.Regression
        y = ig.rvs(mean, precision, rng=rng)

    def ours():
        fit = model(y, X, link=link).fit()
        return fit.params if law == "pig" else [*fit.params, np.log(fit.lam)]

    return ours, exact.maximum(exact.regression_loglik(law, link, y, X, X[:, :1]), ours())[0]


def family_sample(rng, number):
    """A sample whose fit is a member of the family, and that fit."""
    family = lifetimes.FAMILIES[number % len(lifetimes.FAMILIES)]
    law = LAWS[family]
    while True:
        params = log_uniform(rng, 0.7, 8, len(law.names))
        x = law.scipy_law(*params, *[1] * law.takes_upper).rvs(60, random_state=rng)
        with warnings.catch_warnings(action="ignore"):
            fit = lifetimes.fit(x, family)
        if not fit.boundary:
            break
    logs, density = [mp.log(value) for value in x], exact.LOG_DENSITIES[family]
    best = exact.maximum(lambda *at: mp.fsum(density(y, *at) for y in logs), fit.params)[0]
    return x, family, best


def family_estimates(rng, number):
    x, family, best = family_sample(rng, number)
    return lambda: lifetimes.fit(x, family).params, best


def censored_estimates(has_shape, rng, number):
    """The largest third are still running, and a third of the rest lie in intervals.

    `has_shape` chooses the families whose standard law has a shape of its own, or else the rest.
    """
    names = enumerate(lifetimes.FAMILIES)
    chosen = [k for k, name in names if (name in ("gamma", "dagum")) == has_shape]
    while True:
        x, family, _ = family_sample(rng, chosen[number % len(chosen)])
        ranks = np.argsort(np.argsort(x))
        low = np.where(ranks % 3 == 1, np.sort(x)[ranks - 1], x)
        high = np.where(3 * ranks > 2 * len(x), np.inf, x)
        sample = Censored(low, high)
        if not (start := lifetimes.compare(sample, family)[0]).boundary:
            break

    def loglik(*params):
        def row(a, b):
            if a == b:
                return exact.LOG_DENSITIES[family](mp.log(a), *params)
            cdf = exact.CDFS[family]
            return mp.log((cdf(b, *params) if b < mp.inf else 1) - cdf(a, *params))

        return mp.fsum(map(row, map(mp.mpf, low), map(mp.mpf, high)))

    return lambda: lifetimes.fit(sample, family).params, exact.maximum(loglik, start.params)[0]


def shifted_estimates(rng, number):
    x = 1 + ig.rvs(1, log_uniform(rng, 0.01, 3), 60, rng=rng)

    def ours():
        found = ig.fit(x, shift=True)
        return found.shift, found.mu, found.lam, found.shift_se, found.mu_se, found.lam_se

    def loglik(shift, mu, lam):
        return mp.fsum(mp.log(reference.ig_pdf(mp.mpf(value) - shift, mu, lam)) for value in x)

    best, _, errors = exact.maximum(loglik, ours()[:3])
    return ours, [*best, *errors]


def hazard(rng, number):
    mu = log_uniform(rng, 1e-100, 1e100)
    lam = mu * log_uniform(rng, 1e-8, 1e8)
    x = (ig.ilogcdf, ig.ilogsf)[number % 2](
        -log_uniform(rng, 0.1, (200, 1e12)[number % 2]), mu, lam
    )
    with mp.workdps(100):
        at = list(map(mp.mpf, (x, mu, lam)))
        value = reference.ig_pdf(*at) / reference.ig_tail(*at, upper=True)
    return lambda: [ig.hazard(x, mu, lam)], [value]


def gradients(rng, number):
    """Each is multiplied by its argument. It crosses zero, so its error is relative to 1 + |it|."""
    law, size = (ig, pig)[number % 2], log_uniform(rng, 1e-6, 1e14)
    parameters = (3.0, 3 * size) if law is ig else pig.theta(special.expit(rng.normal(0, 4)), size)
    at = np.array([law.ppf(special.expit(rng.normal(0, 3)), *parameters), *parameters])

    def logpdf(x, a, b):
        if law is ig:
            return [mp.log(reference.ig_pdf(x, a, b))]
        return [exact.pig_logpdf(x, a / (a + b), a + b)]

    with mp.workdps(70):
        slopes = exact.jacobian(logpdf, list(map(mp.mpf, at)), 1e-22)
        values = [slope * value for slope, value in zip(slopes, at, strict=True)]
    floors = [2 * (abs(value) + 1) for value in values]
    return lambda: at * law.logpdf_grad(*at) + floors, [
        a + b for a, b in zip(values, floors, strict=True)
    ]


def tail_gradients(rng, number):
    """The derivative by lam crosses zero, so its error is relative to the larger of its two terms.

    Those are minus the other two derivatives, each times its argument over lam.
    """
    upper, unit = bool(number % 2), log_uniform(rng, 1e-100, 1e100)
    mu, lam = unit if number % 7 else np.inf, unit * log_uniform(rng, 1e-8, 1e8)
    is_smaller = number % 3 > 0
    inverse = ig.ilogsf if upper == is_smaller else ig.ilogcdf
    depth = 1e20 if is_smaller and not (upper and mu == np.inf) else 200
    at = np.array([inverse(-log_uniform(rng, 0.1, depth), mu, lam), mu, lam])
    finite = np.isfinite(at)

    def log_tail(*arguments):
        x, *mean, shape = arguments
        tail = reference.ig_tail(x, *mean or [mp.inf], shape, upper=upper == is_smaller)
        return mp.log(tail) if is_smaller else mp.log1p(-tail)

    with mp.workdps(250):
        point, step = list(map(mp.mpf, at[finite])), mp.mpf(10) ** -30
        values = [
            mp.diff(lambda u, k=k: log_tail(*point[:k], point[k] * u, *point[k + 1 :]), 1, h=step)
            for k in range(len(point))
        ]
    floor = float(mp.sign(values[-1]) * max(map(abs, values[:-1])))
    floors = np.append(np.zeros(len(values) - 1), floor)

    def ours():
        return (
            at[finite] * np.array((ig.logsf_grad if upper else ig.logcdf_grad)(*at))[finite]
            + floors
        )

    return ours, [value + extra for value, extra in zip(values, floors, strict=True)]


def pig_tail_gradients(rng, number):
    """Over the promised range of the tails. The reference is a difference of mpmath's integral."""
    upper, is_smaller = bool(number % 2), number % 3 > 0
    inverse = pig.ilogsf if upper == is_smaller else pig.ilogcdf
    x = 0
    while not 1e-300 < x < 1 - 1e-12:
        thetas = pig.theta(special.expit(rng.uniform(-13.8, 13.8)), log_uniform(rng, 1e-6, 1e6))
        x = inverse(-log_uniform(rng, 0.7, 1e4 if is_smaller else 200), *thetas)

    def log_tail(*arguments):
        tail = reference.pig_tail(*arguments, upper=upper == is_smaller)
        return [mp.log(tail) if is_smaller else mp.log1p(-tail)]

    with mp.workdps(reference.DIGITS):
        values = exact.jacobian(log_tail, list(map(mp.mpf, (x, *thetas))), 1e-24)
    return lambda: (pig.logsf_grad if upper else pig.logcdf_grad)(x, *thetas), list(values)


def statistic(name, definition):
    def measure(rng, number):
        x, family, best = family_sample(rng, number)
        options = {"statistic": name, "n_resamples": 1, "rng": 1}
        value = definition(x, family, best)
        return lambda: [logcumulants.goodness_of_fit(x, family, **options).statistic], [value]

    return measure


def sample_cumulants(rng, number):
    x = np.exp(special.logit(rng.random(50) ** 3) * log_uniform(rng, 1e-10, 10))
    values = exact.cumulants([mp.log(value) for value in x], [mp.mpf(1) / 50] * 50)[1:]
    return lambda: logcumulants.sample(x)[1:], values


def fitted_cumulants(rng, number):
    """A cumulant of order r may be 0, so k2**(r/2) is added to its size on both sides."""
    family = lifetimes.FAMILIES[number % len(lifetimes.FAMILIES)]
    logs = -log_uniform(rng, 1e-3, 10) * rng.gamma(log_uniform(rng, 0.5, 10), size=20)
    with warnings.catch_warnings(action="ignore"):
        fit = lifetimes.fit(np.exp(logs), family)
    values = exact.law_log_cumulants(fit.law, fit.params)
    margins = [(-1 if k < 0 else 1) * values[1] ** (r / 2) for r, k in enumerate(values, 1)]
    margins = np.array(margins, float)
    return lambda: fit.log_cumulants(6) + margins, np.add(values, margins)


def beta_g_tails(rng, number):
    a, b = log_uniform(rng, 1e-3, 1e3, 2)
    family = (betag.BetaWeibull, betag.BetaLogLogistic)[number % 2]
    law = family(a, b, 30, 30)
    x = np.clip((law.ppf, law.isf)[number // 2 % 2](log_uniform(rng, 1e-9, 0.5)), 1e-100, 1e100)
    z = (mp.mpf(x) / 30) ** 30
    u, v = (z / (1 + z), 1 / (1 + z)) if number % 2 else (-mp.expm1(-z), mp.exp(-z))
    lower, upper = (mp.betainc(*at, regularized=True) for at in ((a, b, 0, u), (b, a, 0, v)))
    values = (lower, 1 - lower) if u < v else (1 - upper, upper)
    return lambda: (law.cdf(x), law.sf(x)), values


def reference_laws(rng, number):
    """A tail down to 1e-300, and its quantile. A third of the degrees of freedom are not whole.

    The exact quantile is one step of Newton's method from ours, which squares the error.
    """
    tail_name, quantile_name = [
        ("t_sf", "t_isf"),
        ("f_sf", "f_isf"),
        ("chi2_sf", "chi2_isf"),
        ("chi2_cdf", "chi2_ppf"),
    ][number % 4]
    tail, quantile = testing.REFERENCE_LAWS[tail_name], testing.REFERENCE_LAWS[quantile_name]
    x = 0
    while not 1e-300 < abs(x) < 1e300:
        dfs = log_uniform(rng, 1, 1e4, 2) if tail_name == "f_sf" else log_uniform(rng, 1, 1e4, 1)
        dfs = np.floor(dfs) if number % 3 else dfs
        p = rng.choice([rng.uniform(), log_uniform(rng, 1e-9, 1), log_uniform(rng, 1e-300, 1)])
        x = quantile(p, *dfs)

    def exact_tail(x):
        return exact.REFERENCE_TAILS[tail_name](x, *map(mp.mpf, dfs))

    at = exact_tail(mp.mpf(x))
    slope = exact.jacobian(lambda x: [exact_tail(x)], [mp.mpf(x)], 1e-20)[0]
    return lambda: (tail(x, *dfs), quantile(p, *dfs)), (at, x - (at - p) / slope)


#: What is measured, and the kernels that it exercises.
MEASURES: dict[str, Callable] = {
    "IG and PIG variates": variates,
    "IG estimates": ig_estimates,
    "generalized p-values": generalized_pvalue,
    "modified likelihood-ratio p-values": modified_pvalue,
    "PIG estimates and standard errors": pig_estimates,
    "multivariate log-density and B, 2 to 1,001 parts": composition_density,
    "multivariate estimates and standard errors": composition_estimates,
    "regression estimates": regression_estimates,
    "lifetime estimates": family_estimates,
    "censored estimates, six families": partial(censored_estimates, False),
    "censored gamma and Dagum estimates": partial(censored_estimates, True),
    "shifted IG estimates and standard errors": shifted_estimates,
    "log-density gradients, lam/mu or phi up to 1e14": gradients,
    "IG log-tail gradients": tail_gradients,
    "PIG log-tail gradients": pig_tail_gradients,
    "IG hazard": hazard,
    "Anderson-Darling statistics": statistic("ad", exact.anderson_darling),
    "log-cumulant statistics": statistic("logcumulant", exact.log_cumulant_statistic),
    "beta-G tails": beta_g_tails,
    "t, F and chi-square tails and quantiles, to 10,000 d.f.": reference_laws,
    "sample log-cumulants": sample_cumulants,
    "fitted log-cumulants": fitted_cumulants,
}


def worst_error(name: str, count: int, seed: int = 0) -> float:
    """The largest relative error in `count` cases, on any instruction set."""
    rng, errors, default = np.random.default_rng(seed), [], isa.current()
    with mp.workdps(exact.DIGITS):
        for number in range(count):
            ours, values = MEASURES[name](rng, number)
            for instruction_set in isa.supported():
                isa.select(instruction_set)
                errors += [
                    float(abs(float(a) / b - 1)) for a, b in zip(ours(), values, strict=True)
                ]
            isa.select(default)
    return float(np.max(errors))


def table(count: int) -> list[str]:
    lines = [f"Measured on {count} cases each, on {', '.join(isa.supported())}.", ""]
    lines += ["| Result | Worst error |", "|---|---|"]
    for name in MEASURES:
        lines.append(f"| {name} | {worst_error(name, count, seed=1):.1e} |")
    return lines
