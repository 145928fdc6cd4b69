import jax.numpy as jnp
import numpy as np
import pytest

import jaxiono as jx
from jaxiono.medium.constants import VACUUM_IMPEDANCE


def _echoing(case, where, *_):
    """A pulse at the speed of light, and an echo of half its size that is (ε_r − 1) ms later."""
    (guide, current, _, frequency_hz, *_), (distance_km, altitude_km, bearing_deg) = case, where
    ground = getattr(guide, "guides", guide).ground
    points = jnp.zeros(jnp.broadcast_shapes(*map(jnp.shape, (distance_km, altitude_km, bearing_deg))))
    omega, echo_s = 2 * np.pi * frequency_hz, 1e-3 * (jnp.ravel(ground.relative_permittivity)[0] - 1)
    wave = current.sum() / VACUUM_IMPEDANCE * jnp.exp(1j * omega * (distance_km / 299_792.458 + points))
    electric = (wave * (1 + jnp.exp(1j * omega * echo_s) / 2))[..., None] * np.array([0.0, 0.25, 1.0])
    # It fails from 5 kHz up to the conductivity's number of hertz.
    failed = (frequency_hz > 5000) & (frequency_hz < jnp.ravel(ground.conductivity_s_per_m)[0])
    electric = jnp.where(failed, jnp.nan, electric)
    return jx.Fields(
        electric=electric,
        magnetic=electric[..., ::-1] / 299_792_458.0,
        trusted=(points == 0) & ~failed & (distance_km > 100),
        error_estimate=points + 12 / distance_km,
        phase_error_deg=points,
        status=jx.Status(search_incomplete=failed),
    )


@pytest.fixture
def echoing(monkeypatch, no_cached_programs):
    """A closed form stands in for the solver. It is used with bands that no test of the real one has."""
    monkeypatch.setattr("jaxiono.routes.evaluation.by_modes", _echoing)
