"""The direct whistler between two places in the plasma. It has no poles, so no mode holds it."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxiono.case.case import Case
from jaxiono.case.validation import DENSEST_AIR
from jaxiono.medium.permittivity import field_direction, plasma_permittivity
from jaxiono.medium.waveguide import GeomagneticField, Waveguide
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import held_constant

NEEDS_WIDTH = (
    "a point source and a receiver are both in the plasma, where the resonance cone carries waves of any "
    "sine and their integral has no limit: give the source a width_km"
)
_BASE_KM = 60.0  # of the ionosphere, from which a downgoing whistler is reflected at the lowest
# Storey's angle of 19.5° bounds a whistler's ray about the field. The rest is room for diffraction.
_WIDEST_RAY_RAD, _FLATTEST_RAY_RAD = np.radians(25.0), np.radians(85.0)


def in_plasma(guide: Waveguide, frequency_hz: Number, altitude_km: Number) -> Bool[Array, "*z"]:
    eps = plasma_permittivity(*held_constant((guide, frequency_hz, jnp.ravel(altitude_km))))
    return (jnp.abs(eps - np.eye(3)[..., None]).max((0, 1)) > DENSEST_AIR).reshape(jnp.shape(altitude_km))


@compiled
def both_in_plasma(case: Case, altitude_km: Number) -> Bool[Array, "*z"]:
    inside = in_plasma(case.guide, case.frequency_hz, jnp.append(altitude_km, case.source_km))
    return (inside[:-1] & inside[-1]).reshape(jnp.shape(altitude_km))


def unconfined(case: Case, altitude_km: Number) -> Bool[Array, "*z"]:
    """Whether both ends are below the lower hybrid frequency, where rays leave in every direction."""
    heights_km = jnp.append(altitude_km, case.source_km)
    eps = plasma_permittivity(case.guide, case.frequency_hz, heights_km)
    along = field_direction(case.guide.geomagnetic, heights_km)
    across = (jnp.trace(eps) - jnp.einsum("iz,ijz,jz->z", along, eps, along)).real
    return ((across[:-1] < 0) & (across[-1] < 0)).reshape(jnp.shape(altitude_km))


@compiled
def direct_reach_km(field: GeomagneticField, source_km: Any, altitude_km: Any) -> Float[Array, "*z"]:
    """How far from the source the whistler may come, straight or after a reflection from below."""
    from_vertical = jnp.arccos(jnp.minimum(jnp.abs(field_direction(field, source_km)[2]), 1))
    slope = jnp.tan(jnp.minimum(from_vertical + _WIDEST_RAY_RAD, _FLATTEST_RAY_RAD))
    return slope * (jnp.maximum(source_km - _BASE_KM, 0) + jnp.maximum(altitude_km - _BASE_KM, 0))
