"""Record what the installed pigcore offers and stores, for later releases to be tested against.

``python tools/pin_release.py FOLDER`` writes pickles, a generator's state, a study's store, seeded
draws and the public signatures. Run it with the release itself installed, and never rewrite a
folder.
"""

import contextlib
import ctypes
import dataclasses
import inspect
import itertools
import json
import pickle
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import formulaic
import numpy as np
import pandas as pd

import pigcore
from pigcore import (
    Censored,
    betag,
    cython_api,
    datasets,
    ig,
    inflated,
    lifetimes,
    logcumulants,
    multivariate,
    numba_api,
    pig,
    studies,
)

NAMESPACE = [getattr(pigcore, name) for name in pigcore.__all__]
MODULES = (pigcore, numba_api, *filter(inspect.ismodule, NAMESPACE))

X = np.array([0.5, 1, 1, 2, 2, 3, 4, 4])
DESIGN = np.column_stack([np.ones(8), X])
POSITIVE = np.array([1.1, 2.3, 1.4, 2.9, 4.4, 3.8, 7.9, 5.2])
SHARES = np.array([0.12, 0.21, 0.16, 0.41, 0.29, 0.45, 0.66, 0.52])
WITH_ENDS = np.array([0.12, 0, 0.16, 1, 0.29, 0.45, 0, 0.52])
RUNNING = np.array([0, 0, 1, 0, 0, 1, 0, 0])
COLUMNS = {"y": SHARES, "x": X, "g": list("abababba"), "t": POSITIVE, "running": RUNNING}
TRIALS = {
    "t": np.outer([1, 3, 2, 0.5], POSITIVE).ravel() ** np.repeat([0.3, 1, 0.6, 0.9], 8),
    "x": np.tile(X, 4),
    "g": sorted("abcd" * 8),
}
PARTS = np.column_stack([SHARES, (1 - SHARES) * X / 5, (1 - SHARES) * (1 - X / 5)])
REGRESSIONS = ig.Regression, pig.Regression, inflated.Regression, lifetimes.Regression
#: A later release may accept what this one refuses, so a refusal is not pinned.
REFUSED = object()


class Pickler(pickle.Pickler):
    """Stores the objects of pandas and formulaic as recipes, which outlast their own formats."""

    def persistent_id(self, item: Any) -> Any:
        if isinstance(item, pd.Index):
            return "index", item.tolist()
        if isinstance(item, pd.DataFrame):
            return "frame", item.to_dict("list")
        if isinstance(item, formulaic.ModelSpec):
            return "spec", [str(term) for term in item.formula]
        return None


class Unpickler(pickle.Unpickler):
    def persistent_load(self, recipe: Any) -> Any:
        kind, contents = recipe
        if kind == "spec":
            matrix = formulaic.model_matrix(contents, pd.DataFrame(COLUMNS), output="numpy")
            return matrix.model_spec
        return pd.Index(contents) if kind == "index" else pd.DataFrame(contents)


def public_names() -> Iterator[tuple[str, Any]]:
    for module in MODULES:
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def stored_objects() -> dict[str, Any]:
    """An instance of every result and model class."""
    batch = np.column_stack([POSITIVE, POSITIVE[::-1] ** 2])
    labelled, censored = pd.DataFrame(batch, columns=["a", "b"]), Censored.right(POSITIVE, RUNNING)
    field = Censored.right(POSITIVE, RUNNING, counts=2 * X, entry=X / 8)
    models = {
        "ig_log": ig.Regression(POSITIVE, DESIGN, weights=X, offset=0.1 * X),
        "ig_reciprocal": ig.Regression(POSITIVE, DESIGN, link="inverse"),
        "ig_line": ig.Regression(POSITIVE, DESIGN, link="identity", shape_power=1),
        "pig_probit": pig.Regression(SHARES, DESIGN, precision=DESIGN, link="probit"),
        "pig_formula": pig.Regression.from_formula("y ~ np.log(x) + g", COLUMNS),
        "origin": ig.OriginRegression(POSITIVE, X, shape_power=1),
        "groups": ig.GroupMeans(POSITIVE, X),
        "ig_censored": ig.Regression(censored, DESIGN),
        "ig_formula": ig.Regression.from_formula("t ~ x + g", COLUMNS, censored="running"),
        "pig_weighted": pig.Regression(SHARES, DESIGN, weights=2 * X, offset=0.1 * X),
        "inflated": inflated.Regression(WITH_ENDS, DESIGN, inflation=DESIGN),
        "inflated_formula": inflated.Regression.from_formula("y ~ x", COLUMNS | {"y": WITH_ENDS}),
        "ig_shape": ig.Regression.from_formula("t ~ x | g", COLUMNS),
        "ig_field_data": ig.Regression(field, DESIGN),
        "weibull": lifetimes.Regression(field, DESIGN),
        "loglogistic_formula": lifetimes.Regression.from_formula(
            "t ~ x | g", COLUMNS, family="loglogistic", censored="running"
        ),
    }
    models["mixed"] = ig.MixedRegression(POSITIVE, DESIGN, [(None, [0, 1, 0, 1, 1, 0, 1, 0])])
    models["mixed_formula"] = ig.MixedRegression.from_formula("t ~ x + (x | g)", TRIALS)
    fits = {f"{name}_fit": model.fit() for name, model in models.items()}
    kept = studies.ig_coverage(mu=1, lam=2, n=[5, 9], n_replicates=4, rng=1, keep=True)
    laws = betag.BetaWeibull, betag.BetaFrechet, betag.BetaKumaraswamy, betag.BetaLogLogistic
    return {
        **models,
        **fits,
        **{law.__name__: law(2.5, 0.7, 2, 3) for law in laws},
        **{c.__name__: c(2, 3) for c in (betag.Gamma, betag.InverseGaussian, betag.Lognormal)},
        "pig_mm_fit": pig.Regression(SHARES, DESIGN).fit("mm"),
        "nested_test": fits["pig_probit_fit"].lr_test(1),
        "anova": fits["ig_reciprocal_fit"].anova(),
        "calibration": fits["origin_fit"].calibration_interval([3.1, 2.7]),
        "summary_text": fits["ig_log_fit"].summary(),
        "ig_fit": ig.fit(POSITIVE),
        "ig_batch_fit": ig.fit(batch, method="moments"),
        "ig_summary": ig.Summary.from_sample(POSITIVE),
        "interval": ig.confidence_interval(POSITIVE, "mu"),
        "mean_test": ig.mean_test(POSITIVE, 3),
        "means_comparison": ig.compare_means(*batch.T),
        "pig_fit": pig.fit(SHARES),
        "pig_test": pig.equal_means_test(SHARES[:4], SHARES[4:]),
        "pig_group_fit": pig.equal_means_test(SHARES[:4], SHARES[4:]).alternative_fit,
        "family_fit": logcumulants.fit(batch, "weibull"),
        "parameters": logcumulants.fit(POSITIVE, "gamma").params,
        "goodness_of_fit": logcumulants.goodness_of_fit(POSITIVE, "ig", n_resamples=19, rng=1),
        "family_comparison": logcumulants.compare(POSITIVE, ["gamma", "ig"], n_resamples=None),
        "table": studies.ig_coverage(mu=1, lam=2, n=[5, 9], n_replicates=20, rng=1),
        "dataset": datasets.shelf_life(),
        "warning": pigcore.ConvergenceWarning("A message."),
        "data_warning": pigcore.DataWarning("A message."),
        "pig_corrected_fit": pig.Regression(SHARES, DESIGN).fit(small_sample=True),
        "ig_clustered_fit": models["ig_log"].fit(cov_type="cluster", groups=[0, 1, 2, 3] * 2),
        "influence": fits["pig_probit_fit"].influence(),
        "marginal_effects": fits["pig_formula_fit"].marginal_effects(),
        "censored": censored,
        "grouped": pigcore.Grouped(POSITIVE, COLUMNS["g"]),
        "ig_censored_sample_fit": ig.fit(censored),
        "ig_labelled_fit": ig.fit(labelled),
        "shifted_fit": ig.fit(POSITIVE**2, shift=True),
        "pig_batch_test": pig.mean_test(batch / (1 + batch), 0.7, small_sample=True),
        "inflated_sample_fit": inflated.fit(WITH_ENDS),
        "inflated_test": inflated.homogeneity_test(WITH_ENDS, SHARES),
        "inflated_group_fit": inflated.homogeneity_test(WITH_ENDS, SHARES).alternative_fit,
        "composition_fit": multivariate.fit(PARTS),
        "composition_test": multivariate.equal_means_test(PARTS[:4], PARTS[4:]),
        "composition_group_fit": multivariate.equal_means_test(
            PARTS[:4], PARTS[4:]
        ).alternative_fit,
        "censored_family_fit": lifetimes.fit(censored, "weibull"),
        "lifetime_comparison": lifetimes.compare(labelled, ["gamma", "weibull", "lognormal"]),
        "quantile_interval": lifetimes.quantile_interval(censored, "lognormal", [0.1, 0.5]),
        "field_data": field,
        "field_data_fit": lifetimes.fit(field, "weibull"),
        "survival_interval": lifetimes.survival_interval(field, "ig", [2, 5]),
        "pivots": ig.pivots(labelled, 5, rng=1),
        "welch_test": ig.equal_means_test(*batch.T, equal_lam=False),
        "one_sided_test": pig.mean_test(SHARES, 0.4, alternative="less", small_sample=True),
        "pig_goodness_of_fit": pig.goodness_of_fit(SHARES, n_resamples=19, rng=1),
        "known_law_test": logcumulants.goodness_of_fit(POSITIVE, "ig", params=(3, 9), rng=1),
        "ig_known_lam_fit": models["ig_line"].fit(lam=4),
        "kept_table": kept,
        "replicates": kept.replicates,
        "refits": fits["ig_log_fit"].refit([POSITIVE, POSITIVE[::-1]]),
    }


def stored_references() -> dict[str, Any]:
    """What a pickle may name without holding: public callables, and the SciPy laws' classes."""
    laws = ig, pig
    return {
        **{name: item for name, item in public_names() if callable(item) and "numba" not in name},
        **{f"{law.__name__} in SciPy": type(law.distribution(1, 1).dist) for law in laws},
        "kumaraswamy in SciPy": type(logcumulants.fit(SHARES, "kumaraswamy").distribution().dist),
    }


def unless_refused(function: Any, *arguments: Any, **options: Any) -> Any:
    """A call's result, or `REFUSED` if the call does not apply, as some do not to censored data."""
    try:
        return function(*arguments, **options)
    except ValueError:
        return REFUSED


def plain(value: Any) -> Any:
    """A value as lists and dictionaries, with a result's public fields and properties."""
    if dataclasses.is_dataclass(value):
        names = [n for n in dir(value) if n[0] != "_" and n not in ("model", "baseline")]
        members = {name: unless_refused(getattr, value, name) for name in names}
        return plain({name: item for name, item in members.items() if not callable(item)})
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items() if item is not REFUSED}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return value.args[0] if isinstance(value, Warning) else np.asarray(value).tolist()


def behaviour(item: Any) -> Any:
    """What an object holds, and what its methods give."""
    if isinstance(item, (*REGRESSIONS, ig.OriginRegression, ig.GroupMeans)):
        return behaviour(item.fit())
    if isinstance(item, ig.MixedRegression):  # Its errors come from differences, with fewer digits.
        fit = item.fit()
        return plain([fit.params, fit.llf, fit.lam])
    if isinstance(item, pigcore.Grouped):
        return {"keys": plain(np.asarray(item.keys)), "fit": behaviour(ig.fit(item))}
    calls: dict[str, Any] = {}
    if isinstance(getattr(item, "model", None), REGRESSIONS):
        new = {"x": [1.5, 2.5], "g": ["b", "a"]} if item.model.formula else DESIGN[:2] * [1, 1.1]
        rows = {"offset": 0}
        if isinstance(item.model, inflated.Regression) and not item.model.formula:
            rows["inflation"] = new
        calls = {
            "predict": item.predict(new, **rows),
            "quantiles": item.predict(which="quantile", q=0.9),
            "conf_int": item.conf_int(),
            "mean_interval": item.mean_interval(new, **rows),
            "simulate": item.simulate(rng=1),
            "summary": [name in item.summary() for name in (*item.param_names, f"{item.llf:.3f}")],
        }
        if item.cov_type == "nonrobust":  # The test warns that it ignores any other.
            calls["lr_test"] = unless_refused(item.lr_test, 1, n_resamples=19, rng=1)
        if isinstance(item, lifetimes.RegressionResults):
            calls["quantile_interval"] = item.quantile_interval(new, 0.1)
    elif isinstance(item, ig.MixedResults):
        new = {"x": [1.5, 2.5], "g": ["b", "a"]} if item.model.formula else None
        calls = {"predict": item.predict(new), "simulate": item.simulate(rng=1)}
        calls["lr_test"] = item.lr_test(1, n_resamples=19, rng=1)
    elif isinstance(item, ig.OriginResults | ig.GroupMeansResults):
        calls = {"interval": item.prediction_interval(2), "variance": item.variance_umvue(2)}
    elif isinstance(item, ig.Summary):
        calls = {"fit": ig.fit(item)}
    elif isinstance(item, studies.Table):
        calls = {"rows": list(item.where(n=9))}
    elif isinstance(item, studies.Replicates):
        calls = {"arrays": dict(item)}
    elif hasattr(item, "log_cumulants"):
        calls = {"log_cumulants": item.log_cumulants()}
    return plain({"value": item, **calls})


def compiled(name: str, result: Any, *parameters: Any) -> Any:
    """A function of `pigcore.cython_api`, to call through ctypes."""
    capsule, api = cython_api.__pyx_capi__[name], ctypes.pythonapi
    label = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = pointer(("PyCapsule_GetPointer", api))(capsule, label(capsule))
    return ctypes.CFUNCTYPE(result, ctypes.c_void_p, *parameters)(address)


def compiled_draws(source: Any, sampler: str) -> list[float]:
    """For each law, a few single draws and then an array, from a stream or a bit generator."""
    double, found, out = ctypes.c_double, [], (ctypes.c_double * 3)()
    for law in ("ig", "pig"):
        one = compiled(f"{law}_{sampler}", double, double, double)
        found += [one(source, 2, 3) for _ in range(30)][::10]
        parameters = ctypes.c_int64, double, double, ctypes.c_void_p
        compiled(f"{law}_{sampler}_array", None, *parameters)(source, 3, 2, 3, out)
        found += out
    return found


def seeded_stream() -> Any:
    stream = (ctypes.c_uint64 * 168)()
    compiled("stream_seed", None, *[ctypes.c_uint64] * 3)(stream, 1, 2, 3)
    return stream


def next_draws(state: bytes) -> list[float]:
    """From the bytes of a `pigcore_rng`. They cross a refill of its buffer."""
    return compiled_draws((ctypes.c_uint64 * 168).from_buffer_copy(state), "stream_rvs")


def seeded_draws() -> dict[str, Any]:
    """Something from every function that takes `rng`."""
    found: dict[str, Any] = {}
    for name, law in {"ig": ig, "pig": pig}.items():
        found[f"{name}.rvs"] = [
            law.rvs(2, 3, rng=1),
            law.rvs(2, 3, 40_000, rng=1)[::4999],
            law.rvs(X, 3, (2, 8), rng=np.random.Generator(np.random.MT19937(1))),
            law.distribution(2, 3).rvs(3, random_state=1),
            getattr(numba_api, f"{name}_rvs")(np.random.default_rng(1), 2.0, 3.0),
        ]
    generator = np.random.PCG64(1)
    found["bit generator"] = compiled_draws(generator.ctypes.bit_generator, "rvs")
    found["stream"] = compiled_draws(seeded_stream(), "stream_rvs")
    found["betag"] = betag.BetaWeibull([0.5, 2.5], 0.7, 2, 3).rvs((2, 2), rng=1)

    seeded: dict[str, Any] = {"n_resamples": 199, "rng": 1}
    for method in ("basic", "ratio", "studentized", "moments"):
        for name in ("mu", "lam"):
            ends = ig.confidence_interval(POSITIVE, name, method=method, **seeded)
            found[f"{method} interval for {name}"] = [*ends]
    found["compare_means"] = ig.compare_means(POSITIVE, X, **seeded)
    # Release 1 called this method "bootstrap".
    found["pig interval"] = [
        *pig.confidence_interval(SHARES, "phi", method="studentized", **seeded)
    ]
    found["pig tests"] = [
        pig.mean_test(SHARES, 0.3, **seeded).pvalue,
        pig.symmetry_test(SHARES, **seeded).pvalue,
        pig.equal_means_test(SHARES[::2], SHARES[1::2], **seeded).pvalue,
        pig.equal_precision_test(SHARES[::2], SHARES[1::2], **seeded).pvalue,
    ]
    for statistic in ("logcumulant", "hotelling", "ad", "cvm"):
        table = logcumulants.compare(SHARES, statistic=statistic, **seeded)
        found[statistic] = {tested.fit.family: tested.pvalue for tested in table}
    found["log-cumulant intervals"] = [*logcumulants.confidence_interval(POSITIVE, **seeded)]
    for law, y in ((ig, POSITIVE), (pig, SHARES)):
        fit = law.Regression(y[[3, 0, 6, 1, 7, 2, 5, 4]], DESIGN).fit()
        found[f"{law.__name__}.Regression"] = fit.overall_test(**seeded), fit.simulate(2, rng=1)

    study: dict[str, Any] = {"n": 8, "n_replicates": 200, "rng": 1}
    truths = [("gamma", 2, 1), ("lognormal", 0, 1), ("ig", 1, 2), ("dagum", 1, 2, 3)]
    tables = {
        "ig_coverage": studies.ig_coverage(mu=1, lam=2, parameter="lam", **study),
        "pig_coverage": studies.pig_coverage(eta=0.3, phi=5, parameter="eta", **study),
        "pig_power": studies.pig_power("symmetry", eta=0.4, phi=5, **study),
        "two_sample_coverage": studies.two_sample_coverage(mu=1, lam=9, **study),
        "goodness_of_fit_power": studies.goodness_of_fit_power(
            "weibull", truth=truths, n_resamples=19, alpha=0.5, **study
        ),
    }
    tables |= {
        "pig_sample_size": studies.pig_sample_size(
            "symmetry", eta=0.4, phi=5, n_replicates=200, rng=1
        ),
        "pig_power by bootstrap": studies.pig_power(
            "equal_means", eta=0.4, eta2=0.6, phi=5, n_resamples=19, **study
        ),
    }
    found |= {name: list(table) for name, table in tables.items()}
    return plain(
        found | seeded_extensions() | seeded_samplers() | seeded_batches() | seeded_sides()
    )


def seeded_extensions() -> dict[str, Any]:
    """The same for the inflated and multivariate laws, and for a law for each draw."""
    seeded: dict[str, Any] = {"n_resamples": 199, "rng": 1}
    fit = inflated.Regression(WITH_ENDS, DESIGN).fit()
    found = {
        "inflated.rvs": inflated.rvs(2, 3, 0.2, 0.1, 40_000, rng=1)[::2999],
        "inflated tests": [
            inflated.mean_test(WITH_ENDS, 0.4, **seeded).pvalue,
            inflated.symmetry_test(WITH_ENDS, **seeded).pvalue,
            inflated.homogeneity_test(WITH_ENDS, SHARES, **seeded).pvalue,
        ],
        "inflated.Regression": [fit.simulate(2, rng=1), fit.quantile_residuals(rng=1)],
        "multivariate.rvs": multivariate.rvs([2, 3, 5], 40_000, rng=1)[::9999],
        "multivariate tests": [
            multivariate.mean_test(PARTS, [0.4, 0.3, 0.3], **seeded).pvalue,
            multivariate.symmetry_test(PARTS, **seeded).pvalue,
            multivariate.equal_means_test(PARTS[::2], PARTS[1::2], **seeded).pvalue,
            multivariate.equal_precision_test(PARTS[::2], PARTS[1::2], **seeded).pvalue,
        ],
    }
    for law in ("ig", "pig"):
        out = np.empty(8)
        getattr(numba_api, f"{law}_rvs_each")(np.random.default_rng(1), 8, X, POSITIVE, out)
        found[f"{law}_rvs_each"] = out
    return found


def seeded_samplers() -> dict[str, Any]:
    """Truncated and generalized draws, for one law and for a law each, and from compiled code."""
    found = {
        "generalized_rvs": [
            ig.generalized_rvs(0.3, 2, 3, 40_000, rng=1)[::4999],
            ig.generalized_rvs(X - 1, X, POSITIVE, rng=1),
            numba_api.gig_rvs(np.random.default_rng(1), -1.5, 2.0, 0.1),
        ]
    }
    stream, out = numba_api.new_stream(1, 2, 3), np.empty(3)
    for name, shape in {"uniform": (), "normal": (), "exponential": (), "gamma": (0.7,)}.items():
        getattr(numba_api, f"{name}_stream_rvs_array")(stream, 3, *shape, out)
        found[f"{name}_rvs"] = [*out, getattr(numba_api, f"{name}_stream_rvs")(stream, *shape)]
    found["a bootstrap on a stream"] = numba_api.ig_confidence_interval(
        POSITIVE, "mu", method="basic", rng=stream
    ).low
    for name, law in {"ig": ig, "pig": pig}.items():
        compiled_sampler = getattr(numba_api, f"{name}_truncated_rvs")
        found[f"truncated {name}.rvs"] = [
            law.rvs(2, 3, 40_000, low=0.9, rng=1)[::4999],
            law.rvs(X, 3, low=SHARES / 2, high=SHARES, rng=1),
            compiled_sampler(np.random.default_rng(1), 2.0, 3.0, 0.1, 0.4),
        ]
    return found


def seeded_batches() -> dict[str, Any]:
    """Bootstraps of batches of unequal samples, from ordinary laws and from piled ones."""
    seeded: dict[str, Any] = {"n_resamples": 99, "rng": 1, "nan_policy": "omit"}
    is_kept = np.arange(30)[:, None] < [5, 10, 30, 10, 30, 12]
    laws = [2, 2, 30, 0.4, 0.05, 3], [3, 3, 40, 0.3, 2, 0.1]
    x, y = (np.where(is_kept, pig.rvs(*laws, (30, 6), rng=seed), np.nan) for seed in (1, 2))
    with warnings.catch_warnings(action="ignore"):
        found = {
            "pig tests of a batch": [
                pig.mean_test(x, pig.fit(y, nan_policy="omit").eta, **seeded).pvalue,
                pig.symmetry_test(x, **seeded).pvalue,
                pig.equal_means_test(x, y, **seeded).pvalue,
                pig.equal_precision_test(x, y, **seeded).pvalue,
            ]
        }
        for method, name in itertools.product(("bootstrap", "studentized"), ("eta", "phi")):
            ends = pig.confidence_interval(x[:, :3], name, method=method, **seeded)
            found[f"pig {method} intervals for {name}"] = [*ends]
        for statistic in ("logcumulant", "ad"):
            table = logcumulants.compare(x, statistic=statistic, **seeded)
            found[f"{statistic} of a batch"] = {test.fit.family: test.pvalue for test in table}
    found["log-cumulant intervals of a batch"] = [*logcumulants.confidence_interval(x, **seeded)]
    found["ig intervals of a batch"] = [*ig.confidence_interval(x, "mu", method="basic", **seeded)]
    return found


def seeded_sides() -> dict[str, Any]:
    """Pivots, one-sided bootstraps, Welch's bootstrap, and the later tests of fit."""
    seeded: dict[str, Any] = {"n_resamples": 199, "rng": 1}
    less: dict[str, Any] = {"alternative": "less", **seeded}
    return {
        "ig.pivots": ig.pivots(POSITIVE, 9000, rng=1).mu[::999],
        "fiducial": ig.compare_means(POSITIVE, X, method="fiducial", **less),
        "welch": ig.equal_means_test(POSITIVE, X, equal_lam=False, **seeded).pvalue,
        "ig bound": ig.confidence_interval(POSITIVE, "mu", method="studentized", **less).high,
        "pig bound": pig.confidence_interval(SHARES, "eta", method="bootstrap", **less).high,
        "pig one-sided test": pig.mean_test(SHARES, 0.4, **less).pvalue,
        "pig.goodness_of_fit": pig.goodness_of_fit(SHARES, **seeded).pvalue,
        "known law": logcumulants.goodness_of_fit(POSITIVE, "ig", params=(3, 9), **seeded).pvalue,
    }


def stored_study(store: Path | None, blocks: int = 12) -> Any:
    """A study with means, medians and kept outcomes, which may draw only so many `blocks`."""
    allowance = iter(range(blocks))

    def interval(x: Any) -> tuple[Any, Any]:
        if next(allowance, None) is None:
            raise InterruptedError
        return x.min(axis=0), x.max(axis=0)

    methods: list[Any] = ["exact", interval]
    table = studies.ig_coverage(
        mu=1,
        lam=[1, 2],
        n=[4, 9],
        method=methods,
        parameter="mu",
        n_replicates=30,
        store=store,
        keep=True,
        rng=1,
    )
    return plain({"rows": list(table), "replicates": dict(table.replicates or {})})


def parameters_of(function: Any) -> list[str]:
    """Each as ``kind name`` or ``kind name=default``."""
    signature = inspect.signature(getattr(function, "py_func", function))
    return [
        f"{item.kind.name} {item.name}" + f"={item.default!r}" * (item.default is not item.empty)
        for item in signature.parameters.values()
        if not item.name.startswith("_")
    ]


def signatures() -> dict[str, list[str] | None]:
    """The parameters of every public callable, and None for every other public name."""
    found: dict[str, list[str] | None] = {}
    for path, item in public_names():
        is_builtin = inspect.isclass(item) and issubclass(item, Warning)
        found[path] = parameters_of(item) if callable(item) and not is_builtin else None
        if not inspect.isclass(item):
            continue
        ours = [base for base in item.__mro__ if base.__module__.startswith("pigcore")]
        fields = getattr(item, "__dataclass_fields__", {})
        for name in {*fields, *(name for base in ours for name in vars(base))}:
            member = getattr(item, name, None)
            if not name.startswith("_"):
                found[f"{path}.{name}"] = parameters_of(member) if callable(member) else None
    return dict(sorted(found.items()))


def declarations() -> list[str]:
    """The functions and types of the installed pigcore.h and cython_api.pxd."""
    package = Path(pigcore.__file__).parent
    header = re.sub(r"/\*.*?\*/", "", (package / "include/pigcore.h").read_text(), flags=re.DOTALL)
    found = re.findall(r"^typedef .*?}[^;]*|^\w[\w *]*\([^;]*", header, re.MULTILINE | re.DOTALL)
    cython = (package / "cython_api.pxd").read_text()
    for name in re.findall(r'^include "(.+)"', cython, re.MULTILINE):
        cython += (package / name).read_text()
    found += re.findall(
        r"^cdef (?!enum|extern)[^)]*\).*|^ctypedef .*(?:\n +.*)*", cython, re.MULTILINE
    )
    found += re.findall(r"PIGCORE_(?!VERSION|\w*STACK)\w+ = \d+", cython)
    parts = [part for text in found for part in lasting_parts(text)]
    return [re.sub(r"(?<=\() | (?=\))", "", " ".join(text.split())) for text in parts]


def lasting_parts(declaration: str) -> list[str]:
    """A struct may gain fields in place of its reserved words, so each is pinned on its own."""
    if "reserved" not in declaration:
        return [declaration]
    head, *fields = filter(str.strip, re.split(r"[{;\n]", declaration))
    own = itertools.takewhile(lambda field: "reserved" not in field, fields)
    return [f"{head} field {place}: {field}" for place, field in enumerate(own)]


def write_json(path: Path, entries: dict[str, Any]) -> None:
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(folder: Path) -> None:
    folder.mkdir(parents=True)
    objects = stored_objects()
    behaviours = {name: behaviour(item) for name, item in objects.items()}
    for name, contents in {"objects": objects, "references": stored_references()}.items():
        with open(folder / f"{name}.pickle", "wb") as file:
            Pickler(file, protocol=4).dump(contents)
    stream = seeded_stream()
    compiled_draws(stream, "stream_rvs")
    (folder / "pigcore_rng.bin").write_bytes(bytes(stream))
    behaviours["pigcore_rng"] = next_draws(bytes(stream))
    behaviours["study"] = stored_study(None)
    with contextlib.suppress(InterruptedError):
        stored_study(folder / "study.sqlite", blocks=3)
    write_json(folder / "behaviour.json", behaviours)
    write_json(folder / "draws.json", seeded_draws())
    write_json(folder / "signatures.json", signatures())
    (folder / "declarations.txt").write_text("\n".join(declarations()) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
