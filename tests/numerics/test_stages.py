"""The loops between stages, outside a trace and under one."""

import threading

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxiono.numerics import stages


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(stages, "_cores", lambda: 2)


def test_results_keep_their_order_and_the_callers_device():
    both = threading.Barrier(2, timeout=60)

    def task(number):
        if number:
            both.wait()
        return number, jnp.ones(1).dtype, jax.config.values["jax_default_device"]

    device = jax.devices()[0]
    with jax.default_device(device):
        assert stages.side_by_side(task, range(5)) == [(number, "float64", device) for number in range(5)]


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        stages.side_by_side(lambda number: 1 / (3 - number), range(9))


@pytest.mark.parametrize("count", [1, 4, 9])
def test_a_fold_in_chunks_is_the_same_in_python_and_under_a_trace(count):
    sizes = set()

    def body(total, inputs):
        used, chunk = inputs
        sizes.add(len(chunk))
        sums = total + jnp.cumsum(chunk * (np.arange(len(chunk)) < used))
        return sums[-1], sums * (np.arange(len(chunk)) < used)

    def folded(count, values):
        return stages.fold_in_chunks(count, body, np.zeros(()), values, 4)

    values = np.arange(1.0, 11)
    for function in (folded, jax.jit(folded)):
        total, sums = function(np.array(count), values)
        assert total == values[:count].sum()
        np.testing.assert_array_equal(sums, np.cumsum(values) * (np.arange(10) < count))
    assert sizes == {4, 1}
