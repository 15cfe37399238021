"""Print the reference values of tests/pig/test_reference_values.py. pigcore only supplies the data.

A simplex search on mpmath's likelihood comes near each maximum, and Newton's method finishes.
"""

import mpmath as mp
import numpy as np
import reference_inference as exact
from scipy import optimize

from pigcore.datasets import state_crime


def show(name, loglik, start):
    with mp.workdps(17):
        near = optimize.minimize(
            lambda at: -float(mp.re(loglik(*map(mp.mpf, at)))),
            start,
            method="Nelder-Mead",
            options={"adaptive": True, "xatol": 1e-2, "fatol": 1e-3, "maxfev": 5000},
        )
    estimates, value, errors = exact.maximum(loglik, near.x)
    numbers = (", ".join(mp.nstr(v, 13) for v in part) for part in (estimates, errors, [value]))
    print('"{}": ([{}], [{}], {}),'.format(name, *numbers), flush=True)


def main():
    mp.mp.dps = exact.DIGITS
    states, loglik = state_crime(), exact.pig_loglik
    x, is_urban = states["poverty"], states["urban"] > np.median(states["urban"])
    urban, rural = x[is_urban], x[~is_urban]
    show("poverty", lambda *at: loglik(x, *at), [0.14, 100])
    show("white", lambda *at: loglik(states["white"], *at), [0.8, 8])
    show("mean 0.15", lambda phi: loglik(x, mp.mpf(0.15), phi), [100])
    show("mean 0.5", lambda phi: loglik(x, mp.mpf(0.5), phi), [1])
    show("urban", lambda *at: loglik(urban, *at), [0.14, 100])
    show("rural", lambda *at: loglik(rural, *at), [0.14, 100])
    show("common phi", lambda a, b, c: loglik(urban, a, c) + loglik(rural, b, c), [0.14, 0.14, 100])
    X = np.column_stack([np.ones(51), states["hs_grad"] - 0.85, states["urban"]])
    for link in ("logit", "probit", "cloglog"):
        show(link, exact.regression_loglik("pig", link, x, X, X[:, :1]), [-1.5, -3, -0.3, 5])
    show("precision", exact.regression_loglik("pig", "logit", x, X, X[:, ::2]), [-2, -6, -1, 6, -1])


if __name__ == "__main__":
    main()
