import jax
import numpy as np
import pytest

from jaxiono.numerics.running import running_maximum, running_total


@pytest.mark.parametrize("count", [1, 10, 11, 64, 367])
def test_running_totals_and_maxima_are_numpys(count):
    values = np.random.default_rng(count).normal(size=(2, count)) - 1
    every = jax.jit(lambda x: (running_total(x), running_maximum(x), running_maximum(x, reverse=True)))
    total, rising, falling = every(values)
    np.testing.assert_allclose(total, np.cumsum(np.pad(values, [(0, 0), (1, 0)]), -1), atol=1e-12)
    np.testing.assert_array_equal(rising, np.maximum.accumulate(values, -1))
    np.testing.assert_array_equal(falling, np.maximum.accumulate(values[:, ::-1], -1)[:, ::-1])
