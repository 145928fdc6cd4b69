"""Rotations from a receiver's (along, left, up) axes. Apply one with `jnp.matvec(matrix, field.electric)`."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float


def east_north_up(arrival_azimuth_deg: Float[ArrayLike, "*points"]) -> Float[Array, "*points 3 3"]:
    """For a path that arrives heading this far clockwise from north."""
    angle = jnp.radians(jnp.asarray(arrival_azimuth_deg, float))
    sin, cos = jnp.sin(angle), jnp.cos(angle)
    return _matrix((sin, -cos, 0.0), (cos, sin, 0.0), (0.0, 0.0, 1.0))


def field_aligned(
    dip_deg: Float[ArrayLike, "*#points"], azimuth_deg: Float[ArrayLike, "*#points"]
) -> Float[Array, "*points 3 3"]:
    """To (meridional, zonal, parallel), for a path that heads `azimuth_deg` clockwise from magnetic north.

    Parallel is along the field, zonal is horizontal and to magnetic east, and meridional is zonal × parallel.
    """
    dip, azimuth = jnp.radians(jnp.asarray(dip_deg, float)), jnp.radians(jnp.asarray(azimuth_deg, float))
    sin_dip, cos_dip, sin, cos = jnp.sin(dip), jnp.cos(dip), jnp.sin(azimuth), jnp.cos(azimuth)
    return _matrix(
        (sin_dip * cos, sin_dip * sin, cos_dip), (sin, -cos, 0.0), (cos_dip * cos, cos_dip * sin, -sin_dip)
    )


def _matrix(*rows: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Float[Array, "*points 3 3"]:
    entries = jnp.broadcast_arrays(*(entry for row in rows for entry in row))
    return jnp.stack(entries, axis=-1).reshape(*entries[0].shape, 3, 3)
