"""Reference values in mpmath, by formulas that share nothing with the kernels'."""

from collections.abc import Callable

import mpmath as mp

DIGITS = 60  # the IG survival function's two terms can cancel by 25 digits

SPECIAL: dict[str, Callable[[mp.mpf], mp.mpf]] = {
    "exp": mp.exp,
    "expm1": mp.expm1,
    "log": mp.log,
    "log1p": mp.log1p,
    "atan": mp.atan,
    "k0e": lambda z: mp.besselk(0, z) * mp.exp(z),
    "k1e": lambda z: mp.besselk(1, z) * mp.exp(z),
    "mills": lambda t: mp.ncdf(-t) / mp.npdf(t),
}


def ig_pdf(x, mu, lam):
    return mp.sqrt(lam / (2 * mp.pi * x**3)) * mp.exp(-lam * (x / mu - 1) ** 2 / (2 * x))


def ig_tail(x, mu, lam, upper):
    root = mp.sqrt(lam / x)
    mirrored = mp.exp(2 * lam / mu) * mp.ncdf(-root * (x / mu + 1))
    if upper and mp.isinf(mu):
        return mp.erf(root / mp.sqrt(2))
    if upper:
        return mp.ncdf(-root * (x / mu - 1)) - mirrored
    return mp.ncdf(root * (x / mu - 1)) + mirrored


def pig_argument(x, theta1, theta2):
    return mp.sqrt(theta1**2 / x + theta2**2 / (1 - x))


def pig_pdf(x, theta1, theta2):
    z = pig_argument(x, theta1, theta2)
    with mp.workdps(25):
        bessel = mp.besselk(1, z)
    return theta1 * theta2 * mp.exp(theta1 + theta2) * bessel / (mp.pi * (x * (1 - x)) ** 1.5 * z)


def pig_b_integral(x, theta1, theta2):
    z = pig_argument(x, theta1, theta2)
    return mp.besselk(2, z) / (z * mp.besselk(1, z))


def pig_tail(x, theta1, theta2, upper):
    """P(Y1 > odds Y2), or the reverse, averaged over the more concentrated of the two variates."""
    odds = x / (1 - x)
    if theta1 > theta2:
        theta1, theta2, odds, upper = theta2, theta1, 1 / odds, not upper

    def integrand(v):
        y = mp.exp(v)
        return y * ig_pdf(y, theta2, theta2**2) * ig_tail(odds * y, theta1, theta1**2, upper)

    centre = mp.log(theta2**2 / (1 + theta2))
    return integrate_bell(integrand, centre, 1 / mp.sqrt(1 + theta2))


def integrate_bell(function, centre, step):
    """Integrate a smooth log-concave function over the line, by the trapezoid rule."""
    top = function(centre)
    while True:  # climb to the peak, with a step that ends up near its width
        left, right = function(centre - step), function(centre + step)
        if max(left, right) > top:
            centre, top = (centre - step, left) if left > right else (centre + step, right)
            step *= 2
        elif min(left, right) < top / 10:
            step /= 2
        else:
            break

    def comb(offset):
        total = 0
        for point, stride in ((centre + offset, step), (centre + offset - step, -step)):
            while (value := function(point)) > top * 1e-22:
                total, point = total + value, point + stride
        return total * step

    estimate = comb(0)
    while True:  # halving the step squares the error
        between = comb(step / 2)
        if abs(between / estimate - 1) < 1e-12:
            return (estimate + between) / 2
        estimate, step = (estimate + between) / 2, step / 2


LAWS = {"ig": (ig_pdf, ig_tail), "pig": (pig_pdf, pig_tail)}


def exact_values(law: str, x: float, first: float, second: float, upper: bool) -> dict[str, mp.mpf]:
    """The six forward functions at a point. `upper` names the smaller tail, which is computed."""
    pdf, tail = LAWS[law]
    with mp.workdps(DIGITS):
        point = [mp.mpf(float(value)) for value in (x, first, second)]
        density, small = pdf(*point), tail(*point, upper)
        near, far = ("sf", "cdf") if upper else ("cdf", "sf")
        return {
            "pdf": density,
            "logpdf": mp.log(density),
            near: small,
            far: 1 - small,
            f"log{near}": mp.log(small),
            f"log{far}": mp.log1p(-small),
        }
