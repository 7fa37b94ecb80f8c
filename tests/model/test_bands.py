"""The quick min-plus product of two bands, against trying every split. The lines are several tiles long."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from valveplan._model.bands import min_plus, new_band

NODES = 170


def random_sums(rng):
    """A [start, end] matrix with the Monge property: the sum of a cost for each pair of nodes in the stretch.

    A few pairs cost far more than the rest, as valleys do, so the best split jumps from one place to another.
    """
    pairs = np.triu(rng.random((NODES, NODES)) ** 4 * rng.choice([0, 1]), 1)
    for first, second in np.sort(rng.integers(NODES, size=(12, 2))):
        pairs[first, second] += rng.uniform(100, 1000)
    return pairs.cumsum(axis=1)[::-1].cumsum(axis=0)[::-1]


def as_band(matrix, farthest):
    band = new_band(NODES, 2 * NODES)
    for start, end in enumerate(farthest):
        band[start, 1 : end - start + 1] = matrix[start, start + 1 : end + 1]
    return band


@pytest.mark.parametrize("seed", range(30))
def test_repeated_products_equal_trying_every_split(seed):
    rng, nodes = np.random.default_rng(seed), np.arange(NODES)
    farthest = np.minimum(np.maximum.accumulate(nodes + rng.integers(40, rng.choice([90, 400]), NODES)), NODES - 1)
    in_reach = (nodes > nodes[:, None]) & (nodes <= farthest[:, None])
    barred = np.where(rng.random(NODES) < rng.choice([0, 0.1, 0.9]), np.inf, 0.0)
    barred[(start := rng.integers(NODES)) : start + rng.integers(50)] = np.inf
    expected = sums = np.where(in_reach, random_sums(rng), np.inf)
    product = band = as_band(sums, farthest)
    for _ in range(3):
        expected = (expected[:, :, None] + barred[:, None] + sums).min(axis=1)
        product = min_plus(product, band, barred, farthest)
        starts, ends = np.nonzero(in_reach)
        assert_allclose(product[starts, ends - starts], expected[starts, ends], rtol=1e-12, atol=1e-9)
