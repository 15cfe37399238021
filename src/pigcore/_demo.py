"""The demo that ``python -m pigcore`` prints: a short analysis of the bundled data."""

import numpy as np

from pigcore import datasets, ig, lifetimes, logcumulants, pig
from pigcore._common.input.censored import Censored
from pigcore._kernels.runtime import isa


def heading(text: str) -> None:
    print(f"\n{text}\n{'-' * len(text)}")


def fit_poverty() -> None:
    states = datasets.state_crime()
    poverty, urban = states["poverty"], states["urban"]
    heading("Poverty rates in 50 US states and DC, 2009: a PIG fit")
    fit = pig.fit(poverty)
    for label, estimate, (low, high) in (
        ("mean eta", fit.eta, pig.confidence_interval(poverty, "eta")),
        ("precision phi", fit.phi, pig.confidence_interval(poverty, "phi")),
    ):
        print(f"{label:<14} {estimate:<7.4g} 95% interval {low:.4g} to {high:.4g}")

    heading("Likelihood-ratio tests (p from chi-square, and from 999 bootstrap samples)")
    is_urban = urban > np.median(urban)
    groups = poverty[is_urban], poverty[~is_urban]
    for label, test, data in (
        ("the mean is 0.15", pig.mean_test, (poverty, 0.15)),
        ("urban and rural states: same mean", pig.equal_means_test, groups),
        ("urban and rural states: same precision", pig.equal_precision_test, groups),
    ):
        plain, resampled = test(*data), test(*data, n_resamples=999, rng=1)
        print(f"{label:<39} p {plain.pvalue:<8.2g} bootstrap p {resampled.pvalue:.2g}")

    heading("Poverty against schooling and urban living: a PIG regression")
    columns = {"const": np.ones(51), "hs_grad": states["hs_grad"], "urban": states["urban"]}
    print(pig.Regression(states["poverty"], columns).fit().summary())


def compare_shelf_lives() -> None:
    days = datasets.shelf_life()
    heading("Shelf lives of two products: inverse Gaussian means")
    for name, x in days.items():
        low, high = ig.confidence_interval(x, "mu")
        print(f"product {name}: {x.mean():.1f} days, exact 95% interval {low:.1f} to {high:.1f}")
    ratio = ig.compare_means(days["M"], days["K"])
    print(f"M over K:  {ratio.estimate:.3f}, 95% interval {ratio.low:.3f} to {ratio.high:.3f}")


def fit_a_mixed_model() -> None:
    glass = datasets.glass()
    heading("Aluminium against magnesium in six types of glass: an IG mixed model")
    columns = {"const": np.ones(214), "Mg": glass["Mg"]}
    print(ig.MixedRegression(glass["Al"], columns, [(None, {"type": glass["type"]})]).fit())


def choose_a_law() -> None:
    heading("Which law fits the T4 cell counts of 20 patients?")
    print(logcumulants.compare(datasets.t4_cells()["hodgkin"], rng=1))


def bound_a_life() -> None:
    cages = datasets.bearing_cage()
    hours = Censored.right(cages["hours"], cages["censored"])
    heading("Bearing cages in 1,703 engines, of which 6 broke: a censored fit")
    print(lifetimes.compare(hours, ["weibull", "lognormal", "ig"]))
    life = lifetimes.quantile_interval(
        hours, "weibull", 0.1, alternative="greater", small_sample=True
    )
    print(f"Weibull B10 life: {life.estimate:,.0f} hours")
    print(f"Its 95% lower bound, corrected for so few failures: {life.low:,.0f}")


def run() -> int:
    print(f"pigcore {isa.VERSION}, instruction set: {isa.current()}")
    fit_poverty()
    compare_shelf_lives()
    fit_a_mixed_model()
    choose_a_law()
    bound_a_life()
    return 0
