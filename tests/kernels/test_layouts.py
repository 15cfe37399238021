"""Lengths from nothing to a few vectors, and awkward `out=` arrays."""

import numpy as np
import pytest

from pigcore import ig, pig

FUNCTIONS = [ig.logpdf, ig.sf, ig.ppf, pig.pdf, pig.logcdf, pig.isf, pig.b_integral]
each_function = pytest.mark.parametrize("function", FUNCTIONS)
each_sampler = pytest.mark.parametrize("rvs", [ig.rvs, pig.rvs])


def unaligned(n):
    return np.zeros(8 * n + 1, dtype=np.uint8)[1:].view(np.float64)


@each_function
def test_short_arrays_write_nothing_else(isa, function, rng):
    x, first = rng.uniform(0.1, 0.9, (2, 35))
    whole = function(x, first, 2)
    for n in range(35):
        fenced = np.full(n + 2, -7.0)
        function(x[:n].copy(), first[:n].copy(), 2, out=fenced[1:-1])
        np.testing.assert_array_equal(fenced, [-7, *whole[:n], -7])


@each_function
@pytest.mark.parametrize("n", [19, 1500])
def test_strided_unaligned_and_overlapping_out(isa, function, n, rng):
    x = rng.uniform(0.1, 0.9, n)
    expected = function(x, 2, 3)
    for out in (np.empty(2 * n)[::2], np.empty(n)[::-1], unaligned(n), np.empty(n, dtype=">f8")):
        assert function(x, 2, 3, out=out) is out
        np.testing.assert_array_equal(out, expected)
    for shift in (0, 1, 2):
        buffer = np.concatenate([[0], x, [0]])
        np.testing.assert_array_equal(
            function(buffer[1:-1], 2, 3, out=buffer[shift:][:n]), expected
        )
    strided = np.repeat(x, 3)[::3]
    np.testing.assert_array_equal(function(strided, np.full(2 * n, 2.0)[::2], 3), expected)


def test_a_long_call_made_in_pieces_agrees(rng):
    x = rng.uniform(0.1, 3, (3, 800_001))
    mu = np.array([[1.0], [2.0], [3.0]])
    expected = [ig.logpdf(row, mean, 2) for row, mean in zip(x, mu, strict=True)]
    np.testing.assert_array_equal(ig.logpdf(x, mu, 2), expected)
    np.testing.assert_array_equal(ig.logpdf(x, mu, 2, out=x[:, ::-1]), expected)


@each_sampler
def test_short_draws_are_a_prefix_of_long_ones(isa, rvs):
    first = np.linspace(1, 2, 600)
    whole = rvs(first, 3, rng=1)
    for n in [*range(35), 255, 256, 257]:
        fenced = np.full(n + 2, -7.0)
        rvs(first[:n].copy(), 3, rng=1, out=fenced[1:-1])
        np.testing.assert_array_equal(fenced, [-7, *whole[:n], -7])


@each_sampler
@pytest.mark.parametrize("shape", [(7, 3, 5), (3, 101, 1001)])
def test_draws_do_not_depend_on_layout(rvs, shape):
    first = np.linspace(1, 2, shape[1])[:, None]
    dense = np.broadcast_to(first, shape).copy()
    expected = rvs(dense, 3, rng=1)
    outs = np.empty(shape, order="F"), unaligned(dense.size).reshape(shape), np.empty(shape, ">f8")
    for out in outs:
        assert rvs(first, 3, rng=1, out=out, workers=2) is out
        np.testing.assert_array_equal(out, expected)
    np.testing.assert_array_equal(rvs(dense, 3, rng=1, out=dense[::-1]), expected)


def test_fits_of_every_short_length(isa, rng):
    x = rng.uniform(0.1, 0.9, 35)
    for n in range(2, 35):
        fit = pig.fit(x[:n].copy())
        assert fit.loglik == pytest.approx(
            pig.logpdf(x[:n], fit.theta1, fit.theta2).sum(), abs=1e-11
        )
