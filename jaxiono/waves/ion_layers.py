"""Layers in which the two upgoing waves cannot be carried one by one, on account of an ion.

Under the protons' gyrofrequency a rising whistler may meet a *crossover*, where the medium's sense of
rotation reverses and part of the wave changes its hand, and then the *gyroresonance*, which absorbs that
part. The height steps must go through both.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.medium.ionosphere import Species, species
from jaxiono.medium.profiles import sample
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.running import running_maximum

# Lower down, collisions smooth both away. A rarer ion absorbs under 0.2% of the wave.
_LOWEST_KM, _LEAST_FRACTION = 120.0, 1e-6
# To either side of a layer: how far the steps go, and how far WKB's own measure of its error is spoilt.
_REACH_KM, _CORE_KM = 60.0, 15.0


class IonLayers(NamedTuple):
    """Of those that lie in the way up to some height. With none, they begin and end at infinity and zero."""

    bottom_km: Float[Array, ""]
    top_km: Float[Array, ""]


def detuning(
    guide: Waveguide, frequency_hz: Number, altitude_km: Float[Array, " z"]
) -> Complex[Array, "ions z"]:
    """(Ω + iν)/ω − 1 for each ion. ν/ω is held to 1, which it also is where the ion is too rare to matter."""
    electrons, *ions = species(guide.ionosphere, altitude_km)
    omega, strength_t = 2 * np.pi * frequency_hz, 1e-9 * sample(guide.geomagnetic.strength_nt, altitude_km)

    def of(ion: Species) -> Complex[Array, " z"]:
        is_rare = ion.density_m3 < _LEAST_FRACTION * electrons.density_m3
        damping = jnp.minimum(ion.collisions_per_s / omega + is_rare, 1)
        return strength_t * jnp.abs(ion.charge_c) / (ion.mass_kg * omega) - 1 + 1j * damping

    return jnp.array([of(ion) for ion in ions], complex).reshape(len(ions), len(altitude_km))


def holds_a_layer(
    eps: Complex[Array, "3 3 z"], detuned: Complex[Array, "ions z"], altitude_km: Float[Array, " z"]
) -> Bool[Array, " z-1"]:
    """For each interval between the heights."""
    hall = eps - eps.swapaxes(0, 1)
    crossover = (hall[..., 1:] * hall[..., :-1].conj()).real.sum((0, 1)) < 0
    is_sharp = detuned.imag[:, 1:] < 1
    resonance = (is_sharp & (detuned.real[:, 1:] * detuned.real[:, :-1] < 0)).any(0)
    return (crossover | resonance) & (altitude_km[1:] > _LOWEST_KM)


def in_a_core(holds: Bool[Array, " z-1"], altitude_km: Float[Array, " z"]) -> Bool[Array, " z-1"]:
    """Whether the top of each interval is near a layer."""
    top_km = altitude_km[1:]
    below_km = running_maximum(jnp.where(holds, top_km, -jnp.inf))
    above_km = -running_maximum(jnp.where(holds, -top_km, -jnp.inf), reverse=True)
    return jnp.minimum(top_km - below_km, above_km - top_km) < _CORE_KM


def layers_under(
    holds: Bool[Array, " z-1"], altitude_km: Float[Array, " z"], highest_km: Number
) -> IonLayers:
    top_km = altitude_km[1:]
    met = holds & (top_km - _REACH_KM < highest_km)
    return IonLayers(
        jnp.where(met, top_km - _REACH_KM, jnp.inf).min(),
        jnp.minimum(jnp.where(met, top_km + _REACH_KM, 0).max(), top_km[-1]),
    )
