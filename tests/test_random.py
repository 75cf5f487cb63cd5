import numpy as np
import pytest
from scipy import stats

from quantail import _core

SIZE = 400_000


def draws(law, *shape, stream=0):
    out = np.empty(SIZE)
    getattr(_core.RandomStream(7, stream), law)(*shape, 0, out)
    return out


@pytest.mark.parametrize(
    ("law", "shape", "truth"),
    [("uniform", (), stats.uniform()), ("normal", (), stats.norm())]
    + [("gamma", (a,), stats.gamma(a)) for a in (0.125, 0.9, 1, 2.5, 1e6)],
)
def test_draws_follow_their_law_into_the_tails(law, shape, truth):
    u = truth.cdf(draws(law, *shape))
    assert stats.kstest(u, "uniform").pvalue > 1e-3
    for count in (u < 1e-3).sum(), (u > 1 - 1e-3).sum():
        assert abs(count - 400) < 4 * 20


def test_neighbours_pairs_and_streams_are_uncorrelated():
    z = draws("normal")
    for other in *(np.roll(z, k) for k in (1, 256, 512, 768)), draws("normal", stream=1):
        for power in 1, 2:
            assert abs(np.corrcoef(z**power, other**power)[0, 1]) < 4 / SIZE**0.5


def test_normal_radii_are_exponential_on_both_sides_of_the_finer_draw():
    stream, out, beyond = _core.RandomStream(7), np.empty((512, 2, 512)), []
    for k in range(80):
        stream.normal(k * out.size, out.ravel())
        energy = np.square(out).sum(axis=1) / 2
        beyond.append(energy[energy > 7.5] - 7.5)  # the finer draw starts at 8.3
    excess, expected = np.concatenate(beyond), 40 * out.size * np.exp(-7.5)
    assert abs(len(excess) - expected) < 4 * expected**0.5
    assert stats.kstest(excess, "expon").pvalue > 1e-3
