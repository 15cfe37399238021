"""IG mixed models, from a frame of trials to the coefficients and their errors."""

from functools import partial

import numpy as np
import pandas as pd
from case import Case, Peer, Subject, ladder
from machine import LME4
from r_session import RCall, evaluate

from pigcore import ig

from .regression import r_frame

CROSSED = "y ~ x + (1 | s) + (0 + x | s) + (1 | i)"


def trials(n, items=200):
    """Each subject sees every item. The frame has four columns of 8 bytes."""
    rng, subjects = np.random.default_rng(1), n // items
    s, i = np.indices((subjects, items)).reshape(2, -1)
    x = (s + i) % 2 - 0.5
    effects = rng.normal(0, 0.15, subjects)[s] + rng.normal(0, 0.04, subjects)[s] * x
    means = 550 * np.exp(0.05 * x + effects + rng.normal(0, 0.07, items)[i])
    return pd.DataFrame({"y": ig.rvs(means, 8000, rng=rng), "x": x, "s": s, "i": i})


def classes(n):
    """Groups of 5 rows, nested in groups of 50."""
    rng, rows = np.random.default_rng(1), np.arange(n)
    x, a, b = rng.normal(size=n), rows // 50, rows // 5
    means = np.exp(0.1 * x + rng.normal(0, 0.2, n)[a] + rng.normal(0, 0.2, n)[b])
    return pd.DataFrame({"y": ig.rvs(means, 10, rng=rng), "x": x, "a": a, "b": b % 10})


def sleep_study(n):
    """The data of Belenky and others, which lme4 carries."""
    columns = {"y": "Reaction", "x": "Days", "s": "Subject"}
    return pd.DataFrame(
        {key: evaluate(f"as.numeric(lme4::sleepstudy${name})") for key, name in columns.items()}
    )


def ours(formula, data, n):
    frame = data(n)

    def call():
        fit = ig.MixedRegression.from_formula(formula, frame).fit()
        return fit.params, fit.bse

    return call


def glmer(formula, data, n):
    """Its estimates are not those of maximum likelihood, so they are not compared with ours."""
    frame = data(n)
    call = f"suppressWarnings(glmer({formula}, frame, inverse.gaussian('log')))"
    setup = f"suppressMessages(library(lme4)); {r_frame(frame)}"
    return RCall(f"fit <- {call}; list(fixef(fit), sqrt(diag(vcov(fit))))", frame, setup)


def beside_glmer(name, formula, data, n, target, needs=()):
    peer = Peer("R's glmer", partial(glmer, formula, data), target, needs=LME4)
    return ladder(name, "row", partial(ours, formula, data), peer, sizes=[n], needs=needs)


SUBJECT = Subject("Mixed models", "`ig.MixedRegression`")
CASES = [
    *beside_glmer("IG mixed model, 60 subjects by 200 items", CROSSED, trials, 12_000, 100),
    *beside_glmer(
        "IG mixed model of the sleep study, intercepts",
        "y ~ x + (1 | s)",
        sleep_study,
        180,
        20,
        (LME4,),
    ),
    *beside_glmer(
        "IG mixed model of the sleep study, slopes",
        "y ~ x + (x | s)",
        sleep_study,
        180,
        20,
        (LME4,),
    ),
    *ladder(
        "IG mixed model, 2,000 subjects by 500 items",
        "row",
        partial(ours, CROSSED, partial(trials, items=500)),
        sizes=[10**6],
        max_bytes=10 * 32e6,
    ),
    Case(
        "IG mixed model, more subjects on 200 items", "row", 12_000, partial(ours, CROSSED, trials)
    ),
    Case(
        "IG mixed model, nested groups", "row", 10_000, partial(ours, "y ~ x + (1 | a/b)", classes)
    ),
]
