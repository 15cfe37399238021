"""Fits and regressions of censored, counted, late and shifted lifetimes."""

from functools import partial

import numpy as np
import numpy_fits
from case import Case, Peer, Subject, Yardstick, ladder
from machine import SURVIVAL
from r_session import RCall
from scipy import optimize, special, stats

from pigcore import Censored, ig, lifetimes

from .regression import FORMULA_SIZES, covariates, r_frame, summary

SIZES = 20, 200, 10**4
MODELS = {"ig": ig.Regression} | {
    family: partial(lifetimes.Regression, family=family)
    for family in ("weibull", "lognormal", "loglogistic", "frechet")
}


def observed(family, n):
    """Each unit has its own censoring time, so no two rows share their bounds. A third run on."""
    rng = np.random.default_rng(1)
    life = ig.rvs(1, 2, n, rng=rng) if family == "ig" else rng.weibull(1.5, n)
    stop = rng.uniform(0.3, 2.5, n)
    return np.minimum(life, stop), life > stop


def estimates_and_errors(fit):
    return tuple(fit.params), tuple(fit.se)


def our_weibull(n):
    times, running = observed("weibull", n)
    return lambda: estimates_and_errors(lifetimes.fit(Censored.right(times, running), "weibull"))


def our_ig(n):
    times, running = observed("ig", n)

    def call():
        fit = ig.fit(Censored.right(times, running))
        return (fit.mu, fit.lam), (fit.mu_se, fit.lam_se)

    return call


def numpy_shape(n):
    times, running = observed("weibull", n)
    return partial(numpy_fits.weibull, times, ~running)


def intercept_only(fitter):
    """A regression's fitter, as a peer for one sample."""
    return lambda n: fitter(*observed("weibull", n), np.ones((n, 1)))


def minimize_ig(n):
    times, running = observed("ig", n)

    def deviance(logs, ended, stopped):
        mu, lam = np.exp(logs)
        root, ratio = np.sqrt(lam / stopped), stopped / mu
        mirrored = np.exp(2 * lam / mu + special.log_ndtr(-root * (1 + ratio)))
        tails = np.log(special.ndtr(root * (1 - ratio)) - mirrored).sum()
        return lam * np.sum((ended / mu - 1) ** 2 / ended) - len(ended) * logs[1] - 2 * tails

    def call():
        start = np.log([times.mean(), 1 / (np.mean(1 / times) - 1 / times.mean())])
        data = times[~running], times[running]
        return np.exp(optimize.minimize(deviance, start, data, "L-BFGS-B").x)

    return call


def scipy_fit(family, n):
    law = stats.invgauss if family == "ig" else stats.weibull_min
    return partial(law.fit, stats.CensoredData.right_censored(*observed(family, n)), floc=0)


def lifelines_weibull(n):
    from lifelines import WeibullFitter

    times, running = observed("weibull", n)
    return partial(WeibullFitter().fit, times, ~running)


def lifelines_ig(n):
    """It has no IG law, so it is given the cumulative hazard."""
    import autograd.numpy as anp
    from autograd.scipy.stats import norm
    from lifelines.fitters import ParametricUnivariateFitter

    class Fitter(ParametricUnivariateFitter):
        _fitted_parameter_names = ("mu_", "lam_")

        def _cumulative_hazard(self, params, t):
            mu, lam = params
            r = anp.sqrt(lam / t)
            mirrored = anp.exp(2 * lam / mu + norm.logcdf(-r * (t / mu + 1)))
            return -anp.log(anp.clip(norm.cdf(r * (1 - t / mu)) - mirrored, 1e-300, 1))

    times, running = observed("ig", n)
    return partial(Fitter().fit, times, ~running)


def field_data(n):
    """Weibull lives with three covariates. A third run on, and every unit entered late."""
    rng = np.random.default_rng(1)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, 2)), rng.random(n) < 0.5])
    hazard_at_entry = rng.uniform(0, 0.3, n)
    scale, hazard = np.exp(X @ [1, 0.4, -0.3, 0.2]), hazard_at_entry + rng.exponential(size=n)
    entry, life = scale * hazard_at_entry ** (1 / 1.5), scale * hazard ** (1 / 1.5)
    stop = entry + rng.uniform(0.3, 5, n)
    return np.minimum(life, stop), life > stop, entry, X


def regression(model, is_late, n):
    times, running, entry, X = field_data(n)
    entry = entry if is_late else None
    return lambda: model(Censored.right(times, running, entry=entry), X).fit().bse


def life_table(n, with_text=False):
    """Weibull lives, of which about a third run on, and the formula's terms."""
    rng = np.random.default_rng(1)
    frame, linear = covariates(rng, n, with_text=with_text)
    life, stop = np.exp(linear) * rng.weibull(1.5, n), rng.uniform(0.3, 2.5, n)
    return frame.assign(time=np.minimum(life, stop), running=life > stop), list(frame)


def on_arrays(fitter):
    def prepare(n):
        frame, terms = life_table(n)
        X = np.ascontiguousarray(numpy_fits.design_matrix(frame, terms))
        return fitter(frame["time"].to_numpy(), frame["running"].to_numpy(), X)

    return prepare


def our_arrays(times, running, X):
    return lambda: summary(lifetimes.Regression(Censored.right(times, running), X).fit())


def numpy_arrays(times, running, X):
    return partial(numpy_fits.weibull_regression, times, ~running, X)


#: What survreg and survreg.fit both give: the coefficients, the log of sigma and their errors.
R_SUMMARY = (
    "list(c(fit$coefficients, if (!is.null(fit$scale)) log(fit$scale)), sqrt(diag(fit$var)))"
)


def survreg_fit(times, running, X):
    setup = "library(survival); control <- survreg.control(); law <- survreg.distributions$extreme"
    call = "survreg.fit(X, cbind(log(time), failed), NULL, NULL, NULL, control, law)"
    return RCall(f"fit <- {call}; {R_SUMMARY}", {"time": times, "failed": ~running, "X": X}, setup)


def our_formula(frame, terms):
    formula = f"time ~ {' + '.join(terms)}"
    return lambda: summary(
        lifetimes.Regression.from_formula(formula, frame, censored="running").fit()
    )


def numpy_formula(frame, terms):
    def call():
        times, failed = frame["time"].to_numpy(), ~frame["running"].to_numpy()
        return numpy_fits.weibull_regression(times, failed, numpy_fits.design_matrix(frame, terms))

    return call


def survreg(frame, terms):
    call = f"survreg(Surv(time, !running) ~ {' + '.join(terms)}, frame)"
    return RCall(f"fit <- {call}; {R_SUMMARY}", frame, f"library(survival); {r_frame(frame)}")


def lifelines_regression(n):
    from lifelines import WeibullAFTFitter

    frame, _ = life_table(n)
    data = frame.assign(failed=~frame["running"]).drop(columns="running")
    return lambda: WeibullAFTFitter().fit(data, "time", "failed").standard_errors_


def formula_ladder(name, with_text, *others):
    def on_table(fitter):
        return lambda n: fitter(*life_table(n, with_text))

    return ladder(
        name,
        "row",
        on_table(our_formula),
        Peer("NumPy Newton", on_table(numpy_formula), checked=2),
        Peer("R's survreg", on_table(survreg), target=2, needs=SURVIVAL, checked=2),
        *others,
        sizes=FORMULA_SIZES,
    )


def one_sample(family, is_late, n):
    times, running, entry, _ = field_data(n)
    x = Censored.right(times, running, entry=entry if is_late else None)
    upper = 2 * times.max() if family == "kumaraswamy" else None
    return partial(lifetimes.fit, x, family, upper=upper)


def sizes_of(family):
    """On 20 units a Dagum fit runs to a limit, so it would time another law and a warning."""
    return SIZES[1:] if family == "dagum" else SIZES


def with_entry(name, prepare, sizes):
    """Entry times may at most double the time."""
    without = Yardstick("our fit without them", partial(prepare, False), target=0.5)
    return ladder(f"{name} with entry times", "unit", partial(prepare, True), without, sizes=sizes)


def in_classes(n):
    """A million units, counted in n classes."""
    edges = np.append(np.linspace(0, 3, n), np.inf)
    counts = np.round(1e6 * np.diff(stats.weibull_min.cdf(edges, 1.5)))
    return edges[:-1], edges[1:], counts


def ours_in_classes(n):
    low, high, counts = in_classes(n)
    return lambda: lifetimes.fit(Censored(low, high, counts=counts), "weibull")


def lifelines_in_classes(n):
    from lifelines import WeibullFitter

    low, high, counts = in_classes(n)
    return partial(WeibullFitter().fit_interval_censoring, low + 1e-12, high, weights=counts)


def shifted(fit, n):
    return partial(fit, 0.3 + ig.rvs(0.25, 0.8, n, rng=1))


shifted_fit = partial(shifted, partial(ig.fit, shift=True))

SUBJECT = Subject(
    "Censored data", "`lifetimes.fit`, `lifetimes.Regression`, entry times, the shifted `ig.fit`"
)
CASES = [
    *ladder(
        "Censored Weibull fit",
        "unit",
        our_weibull,
        Peer("NumPy Newton on the shape", numpy_shape, checked=2),
        Peer("NumPy Newton on both parameters", intercept_only(numpy_arrays), target={200: 2}),
        Peer("R's survreg.fit", intercept_only(survreg_fit), target=3, needs=SURVIVAL),
        Peer("scipy.stats", partial(scipy_fit, "weibull"), target={200: 300}),
        Peer("lifelines", lifelines_weibull, needs="lifelines"),
        sizes=SIZES,
    ),
    *ladder(
        "Censored IG fit",
        "unit",
        our_ig,
        Peer("scipy.optimize.minimize", minimize_ig, checked=1),
        Peer("scipy.stats", partial(scipy_fit, "ig"), target={200: 300}),
        Peer("lifelines", lifelines_ig, needs="lifelines"),
        sizes=SIZES,
    ),
    *ladder(
        "Weibull fit of a million counted units",
        "interval",
        ours_in_classes,
        Peer("lifelines", lifelines_in_classes, needs="lifelines"),
        sizes=[20],
    ),
    *ladder(
        "Weibull regression from arrays",
        "row",
        on_arrays(our_arrays),
        Peer("NumPy Newton", on_arrays(numpy_arrays), target=1 / 1.2, checked=2),
        Peer("R's survreg.fit", on_arrays(survreg_fit), needs=SURVIVAL, checked=2),
        sizes=(50, 100, 2000, 10**5),
    ),
    *formula_ladder(
        "Weibull regression from a formula",
        False,
        Peer("lifelines", lifelines_regression, target={200: 100, 10**5: 25}, needs="lifelines"),
    ),
    *formula_ladder("Weibull regression from a formula with a text factor", True),
    *(
        case
        for family in lifetimes.FAMILIES
        for case in with_entry(f"{family} fit", partial(one_sample, family), sizes_of(family))
    ),
    *(
        case
        for family, model in MODELS.items()
        for case in with_entry(f"{family} regression", partial(regression, model), [200, 10**5])
    ),
    *ladder(
        "shifted IG fit",
        "value",
        shifted_fit,
        Peer("invgauss.fit", partial(shifted, stats.invgauss.fit), target={200: 200}),
        sizes=SIZES,
    ),
    Case("Censored IG fit", "unit", 10**5, our_ig),
    Case("Censored Weibull fit", "unit", 10**5, our_weibull),
    Case("shifted IG fit", "value", 10**5, shifted_fit),
]
