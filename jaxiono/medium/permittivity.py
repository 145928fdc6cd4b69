"""The permittivity of the ionosphere and of the ground."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from jaxiono.medium.constants import VACUUM_PERMITTIVITY
from jaxiono.medium.ionosphere import species
from jaxiono.medium.profiles import sample
from jaxiono.medium.waveguide import GeomagneticField, Ground, Waveguide
from jaxiono.numerics.arithmetic import reciprocal, stored
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.matrices import identity_like
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import xp


def unit_vector(dip_deg: Number, azimuth_deg: Number) -> Float[Array, "3 *z"]:
    """b̂ on the axes (along, left, up), for the dip I and the path's azimuth A."""
    dip, azimuth = xp.radians(dip_deg), xp.radians(azimuth_deg)
    b = xp.cos(dip) * xp.cos(azimuth), xp.cos(dip) * xp.sin(azimuth), -xp.sin(dip)
    return xp.stack(xp.broadcast_arrays(*b))


def field_direction(field: GeomagneticField, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "3 *z"]:
    angles = (sample(x, altitude_km) if callable(x) else x for x in (field.dip_deg, field.azimuth_deg))
    b = stored(unit_vector(*angles))
    return b if b.ndim > 1 else jnp.multiply.outer(b, np.ones(jnp.shape(altitude_km)))


@compiled
def field_at(field: GeomagneticField, altitude_km: Float[ArrayLike, "*z"]) -> dict[str, Float[Array, "*z"]]:
    """Its strength, dip and azimuth, by name."""
    return {name: sample(value, altitude_km) for name, value in vars(field).items()}


def plasma_permittivity(
    guide: Waveguide, frequency_hz: Number, altitude_km: Float[ArrayLike, "*z"]
) -> Complex[Array, "3 3 *z"]:
    """The cold-plasma tensor, from (ν − iω) m v = q (E + v × B₀) for each species:

    ε E = ε_⊥ E + (ε_∥ − ε_⊥) b̂ (b̂·E) + ε_H E × b̂
    """
    omega = 2 * jnp.pi * frequency_hz
    strength_t = 1e-9 * sample(guide.geomagnetic.strength_nt, altitude_km)
    kinds = (jnp.broadcast_arrays(*kind) for kind in species(guide.ionosphere, altitude_km))
    charge, mass, density, collisions = map(jnp.stack, zip(*kinds, strict=True))

    response = 1j * stored(density * charge**2 / (mass * VACUUM_PERMITTIVITY * omega))  # i ω_p²/ω
    drag, gyration = stored(collisions) - 1j * omega, strength_t * charge / mass  # ν − iω, and Ω
    magnetised = response * reciprocal(drag**2 + gyration**2)
    parallel = 1 + (response * reciprocal(drag)).sum(0)
    across = 1 + (magnetised * drag).sum(0)
    hall = (magnetised * gyration).sum(0)

    b = bx, by, bz = field_direction(guide.geomagnetic, altitude_km)
    zero = jnp.zeros_like(bx)
    crossed_with_b = jnp.array([[zero, bz, -by], [-bz, zero, bx], [by, -bx, zero]])
    return (
        across * identity_like(crossed_with_b) + (parallel - across) * b[:, None] * b + hall * crossed_with_b
    )


def ground_permittivity(ground: Ground, frequency_hz: Number) -> Complex[Array, ""]:
    loss = ground.conductivity_s_per_m / (2 * jnp.pi * frequency_hz * VACUUM_PERMITTIVITY)
    return xp.asarray(ground.relative_permittivity + 1j * loss)


@compiled
def ray_drift_km(field: GeomagneticField, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "2 *z"]:
    """How far along and to the left a vertical whistler has moved: cot(dip)/2 for each km above 90 km."""
    direction = field_direction(field, altitude_km)
    slope = direction[:2] * direction[2] / (2 * direction[2] ** 2 + 0.01)
    return slope * jnp.maximum(jnp.asarray(altitude_km) - 90, 0)
