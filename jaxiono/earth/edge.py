"""The ionosphere's lower edge: two lengths that say how far a D region has changed, as the waves feel it."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxiono.case.validation import with_array_leaves
from jaxiono.earth.d_region import DRegion, d_region_at
from jaxiono.earth.path_point import PathPoint
from jaxiono.medium.profiles import Profile, sample
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.stages import in_chunks

_STEP_KM = 5.0
_HEIGHTS_KM = np.arange(35.0, 125.0, _STEP_KM)
_POINTS_A_CALL = 1024


def lower_edge_km(density: Profile) -> Float[Array, " 2"]:
    """Its height and its thickness. For Wait's profile they are h′ less 32.5 km, and 2/β."""
    excess = jnp.log(sample(density, _HEIGHTS_KM) / 1.43e13 + 1e-100) + 0.15 * _HEIGHTS_KM
    is_air = jax.nn.sigmoid(-excess / 2)
    return _STEP_KM * jnp.stack([is_air.sum(), (is_air * (1 - is_air)).sum()])


@compiled
def _edges_km(model: DRegion, points: PathPoint) -> Float[Array, "points 2"]:
    return jax.vmap(lambda point: lower_edge_km(d_region_at(model, point)))(points)


def edges_km(model: DRegion, points: PathPoint) -> Float[Array, "points 2"]:
    return in_chunks(functools.partial(_edges_km, with_array_leaves(model)), points, _POINTS_A_CALL)


def checked_edges_km(model: DRegion, points: PathPoint) -> Float[np.ndarray, "points 2"]:
    edges = np.asarray(edges_km(model, points))
    for bad in np.flatnonzero(~np.isfinite(edges).all(-1))[:1]:
        raise ValueError(
            f"the D region's density is negative or not finite at latitude {points.latitude_deg[bad]:.1f}°, "
            f"longitude {points.longitude_deg[bad]:.1f}° and a solar zenith angle of "
            f"{points.solar_zenith_deg[bad]:.1f}°"
        )
    return edges
