"""The program that an accelerator gets, built and run on the CPU."""

import functools
import math
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.core import jaxprs_in_params
from media import guide

import jaxiono as jx
from jaxiono.numerics import devices

pytestmark = pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")
ANTENNA = jx.Dipole(power_w=1e3)


@pytest.fixture
def accelerate(monkeypatch):
    return functools.partial(monkeypatch.setattr, jax, "default_backend", lambda: "gpu")


@pytest.fixture(scope="module")
def paths():
    receivers = jx.Positions([-24.0, -27, -19], [123.0, 121, 124], 660.0)
    return jx.locate("NWC", "2010-03-20T10:00Z", receivers, uniform=False).along_paths()


def equations(jaxpr):
    for equation in jaxpr.eqns:
        yield equation
        for inner in jaxprs_in_params(equation.params):
            yield from equations(inner)


def complex_scatters(function, *arguments):
    """Those of one index are left out, since XLA makes each of them a single update."""
    return [
        equation
        for equation in equations(jax.make_jaxpr(function)(*arguments).jaxpr)
        if equation.primitive.name.startswith("scatter")
        and jnp.iscomplexobj(equation.outvars[0].aval)
        and math.prod(equation.invars[1].aval.shape[:-1]) > 1
    ]


@pytest.mark.parametrize("method", ["modes", "spectral"])
def test_no_complex_scatter_is_left_for_a_gpu_to_do_one_by_one(accelerate, method):
    def level(hz):
        options = jx.Options(max_frequency_hz=2e4)
        points = np.array([200.0, 300]), np.array([[0.0], [500.0]])
        return jx.fields(guide(), ANTENNA, hz, *points, method=method, options=options).magnetic_db.sum()

    assert complex_scatters(jax.grad(lambda x: (x * 1j)[np.array([0, 2])].imag.sum()), np.ones(3))
    accelerate()
    assert not complex_scatters(jax.vmap(jax.grad(level)), np.array([1.5e4, 2e4]))


def test_paths_solved_side_by_side_give_the_same_modes_and_fields(accelerate, paths, no_cached_programs):
    # At 28 kHz the search has more panels than one turn takes, and at 5 kHz fewer.
    in_turn = [paths.fields(ANTENNA, hz) for hz in (5e3, 28e3)]
    accelerate()
    for one, hz in zip(in_turn, (5e3, 28e3), strict=True):
        other = paths.fields(ANTENNA, hz)
        np.testing.assert_array_equal(one.modes.valid, other.modes.valid)
        np.testing.assert_allclose(one.modes.sine, other.modes.sine, atol=1e-9)
        np.testing.assert_allclose(one.magnetic_db, other.magnetic_db, atol=1e-5)
        np.testing.assert_allclose(one.error_db, other.error_db, rtol=1e-3)


def cases_in_a_group(case_bytes, **choices):
    def function(x):
        return jnp.sin(x * jnp.arange(case_bytes // 16)).sum()

    program = jax.make_jaxpr(lambda xs: jx.batch(function, xs, **choices))(np.ones(4000))
    return 4000 // next(each.params["length"] for each in equations(program.jaxpr) if "length" in each.params)


def test_a_batch_groups_as_many_cases_as_fit_on_its_device(accelerate, monkeypatch):
    assert cases_in_a_group(10**6) == 1
    accelerate()
    assert cases_in_a_group(10**4) == 4000
    assert 10 < cases_in_a_group(10**8) <= 40
    assert cases_in_a_group(4 * 10**9) == 1
    assert cases_in_a_group(10**4, devices=jax.local_devices()) == 1
    small = SimpleNamespace(memory_stats=lambda: {"bytes_limit": 1.6e9})
    monkeypatch.setattr(devices, "local_devices", lambda: [small])
    assert 1 < cases_in_a_group(10**8) <= 4


def test_the_shape_follows_the_default_device(accelerate):
    accelerate()
    assert devices.on_accelerator()
    for choice in "cpu", jax.local_devices()[0]:
        with jax.default_device(choice):
            assert not devices.on_accelerator()


def test_running_out_of_memory_says_what_to_lower():
    with pytest.raises(jax.errors.JaxRuntimeError, match="Lower group_size"):
        jx.batch(lambda x: jnp.full(2**56, x), np.ones(2))
