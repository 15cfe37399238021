import numpy as np
import pytest
from helpers import assert_uniform
from scipy import stats

from pigcore import ig, pig
from pigcore._kernels import testing
from pigcore._kernels.distributions import variates
from pigcore._kernels.runtime import isa as instruction_sets

KEY = np.array([0x0123456789ABCDEF, 0xFEDCBA9876543210], dtype=np.uint64)
WORD = 2**64 - 1


def xoshiro256_plus_plus(s):
    def rotate(x, k):
        return (x << k | x >> (64 - k)) & WORD

    while True:
        yield (rotate((s[0] + s[3]) & WORD, 23) + s[0]) & WORD
        a, b, c, d = s
        s = [a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17 & WORD), rotate(d ^ b, 45)]


def test_the_definition_gives_the_published_sequence():
    words = xoshiro256_plus_plus([1, 2, 3, 4])
    assert [next(words) for _ in range(3)] == [41943041, 58720359, 3588806011781223]


def test_lanes_are_xoshiro_seeded_by_philox(isa):
    row, block = 2**40 + 3, 5
    for lane, found in enumerate(testing.stream_bits(KEY, row, block, 50).T):
        counter = lane + (block << 64) + (row << 128)
        state = np.random.Philox(counter=counter - 1, key=KEY).random_raw(4)  # it counts first
        words = xoshiro256_plus_plus(state.tolist())
        assert found.tolist() == [next(words) for _ in found]


@pytest.mark.parametrize(
    ("name", "shape"),
    [("uniform", 1), ("exponential", 1), ("normal", 1)]
    + [("gamma", shape) for shape in (0.05, 0.5, 1, 4.5, 1e6)],
)
def test_standard_variates(isa, name, shape):
    law = {"uniform": stats.uniform, "exponential": stats.expon, "normal": stats.norm}
    assert_uniform(
        law.get(name, stats.gamma(shape)).cdf(testing.standard_variates(name, KEY, 200_001, shape))
    )


@pytest.mark.parametrize("spread", [1e-12, 1e-4, 0.5, 30, 1e7, 1e12, 1e20, 1e200, np.inf])
def test_ig_law(isa, spread, rng):
    x = ig.rvs(3 * spread, 3, 300_000, rng=rng)
    assert np.all((x > 0) & (x < np.inf))
    assert_uniform(ig.cdf(x, 3 * spread, 3))


def test_ig_law_by_scipy(rng):
    assert_uniform(stats.invgauss.cdf(ig.rvs(2, 5, 300_000, rng=rng), 2 / 5, scale=5))


@pytest.mark.parametrize(
    "thetas",
    [
        (1e-20, 3e-20),
        (1e-200, 1e-199),
        (1e-3, 2e-3),
        (1.3, 0.4),
        (1e-7, 50),
        (400, 90),
        (1e12, 1e12),
    ],
)
def test_pig_law(isa, thetas, rng):
    x = pig.rvs(*thetas, 300_000, rng=rng)
    assert np.all((x > 0) & (x < 1))
    assert_uniform(pig.cdf(x, *thetas))


@pytest.mark.parametrize("law", [ig, pig])
def test_array_parameters(isa, law, rng):
    first, second = 10 ** rng.uniform(-2, 3, (500, 1)), 10 ** rng.uniform(0, 3, 400)
    assert_uniform(law.cdf(law.rvs(first, second, rng=rng), first, second))


def assert_independent(u, v):
    """Sums and differences modulo 1 are uniform, as is the sum of the distances from the centre."""
    for mixed in (u + v, u - v, abs(2 * u - 1) + abs(2 * v - 1)):
        assert stats.kstest(mixed.ravel() % 1, "uniform", method="asymp").pvalue > 1e-6


@pytest.mark.parametrize("law", [ig, pig])
@pytest.mark.parametrize("lag", [1, 4, 8, 16, 256, variates.BLOCK, 16 * variates.BLOCK])
def test_independence_across_lanes_pairs_and_blocks(law, lag, rng):
    u = law.cdf(law.rvs(2, 3, 32 * variates.BLOCK, rng=rng), 2, 3).reshape(-1, 2, lag)
    assert_independent(u[:, 0], u[:, 1])


def test_independence_across_streams(rng):
    def draw(source):
        return ig.cdf(ig.rvs(2, 3, 200_000, rng=source), 2, 3)

    assert_independent(draw(rng), draw(rng))
    assert_independent(draw(1), draw(2))
    assert_independent(
        *(testing.standard_variates("uniform", KEY ^ np.uint64(bit), 200_000) for bit in (0, 1))
    )


@pytest.mark.parametrize("law", [ig, pig])
def test_a_seed_fixes_the_draws(law):
    expected = law.rvs(2, 3, 600_000, rng=7)
    np.testing.assert_array_equal(law.rvs(2, 3, 600_000, rng=7, workers=3), expected)
    np.testing.assert_array_equal(law.rvs(2, 3, 600_000, rng=np.random.default_rng(7)), expected)
    assert law.rvs(2, 3, rng=7) == expected[0]
    assert type(law.rvs(2, 3)) is float


def test_instruction_sets_agree_to_rounding(isa):
    def draw():
        gamma = testing.standard_variates("gamma", KEY, 5000, 2.5)
        return ig.rvs(2, 3, 5000, rng=7), pig.rvs(2, 3, 5000, rng=7), gamma

    found = draw()
    instruction_sets.select("baseline")
    np.testing.assert_allclose(found, draw(), rtol=1e-13)
