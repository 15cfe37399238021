"""The law of T = log(U/(1 - U)) for U ~ beta(a, b), of which every beta-G law is a rising map.

Working with T keeps both tails, where U or 1 - U would underflow. Arguments are flat arrays of one
length, except where a function only broadcasts them.
"""

import numpy as np
from scipy import special

from pigcore._common.types import Floats

#: Below this log probability, SciPy's incomplete beta function nears underflow and loses digits.
MIN_LOG_P = -500.0


def log1mexp(log_p: Floats) -> Floats:
    """log(1 - p)."""
    return np.where(log_p < -0.5, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))


def log_kernel(t: Floats, a: Floats, b: Floats) -> Floats:
    """The log density but for its constant."""
    return -a * special.softplus(-t) - b * special.softplus(t)


def log_density(t: Floats, a: Floats, b: Floats) -> Floats:
    return log_kernel(t, a, b) - special.betaln(a, b)


def _log_far_tail(t: Floats, a: Floats, b: Floats) -> Floats:
    """log P(T <= t) far below the mode, where the continued fraction (DLMF 8.17.22) is short."""
    u = special.expit(t)
    c, d = np.ones_like(t), 1 / (1 - (a + b) * u / (a + 1))
    value = d
    for m in range(1, 200):
        for numerator in (
            m * (b - m) * u / ((a + 2 * m - 1) * (a + 2 * m)),
            -(a + m) * (a + b + m) * u / ((a + 2 * m) * (a + 2 * m + 1)),
        ):
            c, d = 1 + numerator / c, 1 / (1 + numerator * d)
            value = value * c * d
        if not np.any(np.abs(c * d - 1) > 1e-15):
            break
    return log_density(t, a, b) + np.log(value / a)


def log_cdf(t: Floats, a: Floats, b: Floats) -> Floats:
    """log P(T <= t). The upper tail is ``log_cdf(-t, b, a)``."""
    flip = t > 0  # reflect, so that u is at most 1/2 and keeps its digits
    t, a, b = np.where(flip, -t, t), np.where(flip, b, a), np.where(flip, a, b)
    u = special.expit(t)
    lower = np.log(special.betainc(a, b, u))
    far = (t < -700) | (lower < MIN_LOG_P)
    lower[far] = _log_far_tail(t[far], a[far], b[far])
    upper = log1mexp(lower)

    high = (lower > -0.01) & ~far
    upper[high] = np.log(special.betaincc(a[high], b[high], u[high]))
    far = high & (upper < MIN_LOG_P)
    upper[far] = _log_far_tail(-t[far], b[far], a[far])
    lower[high] = log1mexp(upper[high])
    return np.where(flip, upper, lower)


def _start(log_p: Floats, a: Floats, b: Floats) -> Floats:
    u = special.betaincinv(a, b, np.exp(log_p))
    log_beta = special.betaln(a, b)
    left = (log_p + np.log(a) + log_beta) / a
    right = -(log1mexp(log_p) + np.log(b) + log_beta) / b
    usable = (u > 1e-300) & (log_p > MIN_LOG_P)
    return np.where(usable, np.where(u < 1 - 1e-15, special.logit(u), right), left)


def quantile(log_p: Floats, a: Floats, b: Floats) -> Floats:
    """The t with `log_cdf` equal to `log_p`, by Newton's method: safe, since that is concave."""
    flip = log_p > -np.log(2)
    log_p, a, b = np.where(flip, log1mexp(log_p), log_p), np.where(flip, b, a), np.where(flip, a, b)
    t = _start(log_p, a, b)
    active = np.flatnonzero(np.isfinite(t))
    for _ in range(100):
        if not len(active):
            break
        at = here, first, second = t[active], a[active], b[active]
        found = log_cdf(*at)
        # The bounds hold exactly, and rescue the slope where the two logarithms cancel.
        min_slope = first - (first + second) * special.expit(here)
        slope = np.clip(np.exp(log_density(*at) - found), min_slope, first)
        residual = log_p[active] - found
        t[active] += residual / slope
        rounding = -1e-13 * found - 1e-14 * log_kernel(*at)
        active = active[np.abs(residual) > 1e-9 + rounding]
    t[active] = np.nan
    return np.where(flip, -t, t)
