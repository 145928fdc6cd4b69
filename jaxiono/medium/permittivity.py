"""The permittivity of the ionosphere and of the ground."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from jaxiono.medium.constants import VACUUM_PERMITTIVITY
from jaxiono.medium.ionosphere import species
from jaxiono.medium.profiles import sample
from jaxiono.medium.waveguide import GeomagneticField, Ground, Waveguide
from jaxiono.numerics.arithmetic import reciprocal
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.storing import stored

# (b × v)_i = Σ _CROSS[i, j, k] v_j b_k
_CROSS = np.cross(np.eye(3), np.eye(3)[:, None]).transpose(2, 0, 1)


def field_direction(field: GeomagneticField, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "3 *z"]:
    """b̂ = (cos I cos A, cos I sin A, −sin I)."""
    dip, azimuth = (
        jnp.radians(sample(angle, altitude_km) if callable(angle) else angle)
        for angle in (field.dip_deg, field.azimuth_deg)
    )
    axis = np.arange(3).reshape(3, *(1,) * jnp.ndim(altitude_km))
    parts = jnp.cos(dip + (axis == 2) * np.pi / 2) * jnp.cos(azimuth * (axis < 2) - (axis == 1) * np.pi / 2)
    return jnp.broadcast_to(parts, (3, *jnp.shape(altitude_km)))


def plasma_permittivity(
    guide: Waveguide, frequency_hz: Number, altitude_km: Float[ArrayLike, "*z"]
) -> Complex[Array, "3 3 *z"]:
    """The cold-plasma tensor, from (ν − iω) m v = q (E + v × B₀) for each species."""
    omega = 2 * jnp.pi * frequency_hz
    strength_t = 1e-9 * sample(guide.geomagnetic.strength_nt, altitude_km)
    kinds = (jnp.broadcast_arrays(*kind) for kind in species(guide.ionosphere, altitude_km))
    charge, mass, density, collisions = map(jnp.stack, zip(*kinds, strict=True))
    response = 1j * stored(density * charge**2 / (mass * VACUUM_PERMITTIVITY * omega))
    drag, gyration = stored(collisions) - 1j * omega, strength_t * charge / mass
    magnetised = response * reciprocal(drag**2 + gyration**2)
    parallel, across, hall = (
        part.sum(0) for part in (response * reciprocal(drag), magnetised * drag, magnetised * gyration)
    )

    direction = stored(field_direction(guide.geomagnetic, altitude_km))
    batch = (1,) * jnp.ndim(altitude_km)
    identity, cross = np.eye(3).reshape(3, 3, *batch), (_CROSS.reshape(3, 3, 3, *batch) * direction).sum(2)
    return (1 + across) * identity + (parallel - across) * direction[:, None] * direction - hall * cross


def ground_permittivity(ground: Ground, frequency_hz: Number) -> Complex[Array, ""]:
    loss = ground.conductivity_s_per_m / (2 * jnp.pi * frequency_hz * VACUUM_PERMITTIVITY)
    return jnp.asarray(ground.relative_permittivity + 1j * loss)


def ray_drift_km(field: GeomagneticField, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "2 *z"]:
    """How far along and to the left a vertical whistler has moved: cot(dip)/2 for each km above 90 km."""
    direction = field_direction(field, altitude_km)
    slope = direction[:2] * direction[2] / (2 * direction[2] ** 2 + 0.01)
    return slope * jnp.maximum(jnp.asarray(altitude_km) - 90, 0)
