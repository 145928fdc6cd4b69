"""Quantities that vary with height. A profile is any callable pytree from one altitude in km to one value."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxiono.numerics.lookup import linear
from jaxiono.numerics.numbers import (
    Number,
    as_leaf,
    require_finite,
    require_non_negative,
    require_positive,
    require_rising,
)

Profile = Callable[[Any], Any]

# Exponents are held within this range so that values, their squares and their gradients stay finite.
_LOG_LIMIT = 150.0


def _exp(exponent: Float[Array, "..."]) -> Float[Array, "..."]:
    return jnp.exp(jnp.clip(exponent, -_LOG_LIMIT, _LOG_LIMIT))


def sample(quantity: Profile | Number, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
    """A number or a profile at every altitude. The profile sees one altitude at a time."""
    altitude_km = jnp.asarray(altitude_km, float)
    if not callable(quantity):
        return jnp.broadcast_to(quantity, altitude_km.shape)
    values = jax.vmap(lambda z: jnp.asarray(quantity(z), float))(altitude_km.ravel())
    if values.size != altitude_km.size:
        raise ValueError(f"a profile must give one value for one altitude, not shape {values.shape[1:]}")
    return values.reshape(altitude_km.shape)


class WaitProfile(eqx.Module):
    """Wait's D region in m⁻³: N = 1.43e13 exp(−0.15 h′) exp((β − 0.15)(h − h′)).

    It grows without limit, so join it to an E and F region for receivers above about 100 km.
    """

    h_prime_km: Number = eqx.field(converter=as_leaf)
    beta_per_km: Number = eqx.field(converter=as_leaf)

    def __check_init__(self) -> None:
        require_positive("h_prime_km", self.h_prime_km)
        require_positive("beta_per_km", self.beta_per_km)

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        above = jnp.asarray(altitude_km) - self.h_prime_km
        return 1.43e13 * _exp((self.beta_per_km - 0.15) * above - 0.15 * self.h_prime_km)


class WaitCollisions(eqx.Module):
    """Wait's electron collision frequency in s⁻¹, 1.816e11 exp(−0.15 h), as LWPC uses it."""

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        return 1.816e11 * jnp.exp(-0.15 * jnp.asarray(altitude_km))


class ChapmanProfile(eqx.Module):
    """A Chapman layer in m⁻³: N = N_peak exp((1 − x − e⁻ˣ)/2), with x = (h − h_peak)/H."""

    peak_density_m3: Number = eqx.field(converter=as_leaf)
    peak_altitude_km: Number = eqx.field(converter=as_leaf)
    scale_height_km: Number = eqx.field(converter=as_leaf)

    def __check_init__(self) -> None:
        require_non_negative("peak_density_m3", self.peak_density_m3)
        require_finite("peak_altitude_km", self.peak_altitude_km)
        require_positive("scale_height_km", self.scale_height_km)

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        x = (jnp.asarray(altitude_km) - self.peak_altitude_km) / self.scale_height_km
        return self.peak_density_m3 * _exp((1 - x - _exp(-x)) / 2)


class TableProfile(eqx.Module):
    """Positive values at rising altitudes: linear in the logarithm between rows, constant above the last.

    Below the first row the exponential through the first two rows goes on, so the profile has no edge.
    """

    altitude_km: Number = eqx.field(converter=as_leaf)
    values: Number = eqx.field(converter=as_leaf)

    def __check_init__(self) -> None:
        if self.altitude_km.ndim == 0 or self.altitude_km.shape[-1] < 2:
            raise ValueError("a table needs at least two rows")
        if self.values.shape[-1:] != self.altitude_km.shape[-1:]:
            raise ValueError(
                f"a table needs one value for each altitude, not {self.values.shape} for "
                f"{self.altitude_km.shape}"
            )
        require_finite("a table's altitude_km", self.altitude_km)
        require_positive("a table's values", self.values)
        require_rising(self.altitude_km, "a table's altitude_km must rise from row to row")

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        held = jnp.where(altitude_km < self.altitude_km[-1], altitude_km, self.altitude_km[-1])
        return _exp(linear(held, self.altitude_km, jnp.log(self.values)))


class JoinedProfile(eqx.Module):
    """1/(1/lower + 1/upper), which follows the smaller of the two: a D region under an E and F region."""

    lower: Profile
    upper: Profile

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        lower, upper = sample(self.lower, altitude_km), sample(self.upper, altitude_km)
        total = lower + upper
        return lower * upper / jnp.where(total == 0, 1.0, total)


class SummedProfile(eqx.Module):
    """The sum of several profiles, such as a Chapman layer each for the E and F regions."""

    layers: tuple[Profile, ...] = eqx.field(converter=tuple)

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        return jnp.stack([sample(layer, altitude_km) for layer in self.layers]).sum(0)


class LinearProfile(eqx.Module):
    """Values at rising altitudes: linear between rows, constant beyond the ends."""

    altitude_km: Number = eqx.field(converter=as_leaf)
    values: Number = eqx.field(converter=as_leaf)

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        held = jnp.clip(jnp.asarray(altitude_km, float), self.altitude_km[0], self.altitude_km[-1])
        return linear(held, self.altitude_km, self.values)


# VLF waves have reflected below the first height, even by night. PyIRI's E peak is at the second.
_BRIDGE_KM = (95.0, 110.0)
_SHARPNESS = 4


class BridgedProfile(JoinedProfile):
    """The D region below 95 km and the upper profile from 110 km on, with a smooth bridge in ln N between.

    Below the bridge N⁻⁴ = lower⁻⁴ + upper⁻⁴, so that a steep D region cannot overshoot the E peak.
    """

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        lower, upper = (jnp.log(sample(part, altitude_km) + 1e-100) for part in (self.lower, self.upper))
        smaller = -jnp.logaddexp(-_SHARPNESS * lower, -_SHARPNESS * upper) / _SHARPNESS
        x = jnp.clip((jnp.asarray(altitude_km) - _BRIDGE_KM[0]) / (_BRIDGE_KM[1] - _BRIDGE_KM[0]), 0, 1)
        return jnp.exp(smaller + (upper - smaller) * x**3 * (10 - 15 * x + 6 * x**2))


class HeldBelow(eqx.Module):
    """A profile kept constant below a height, so that in a join its own bottom cannot hide the D region."""

    profile: Profile
    altitude_km: Number = eqx.field(converter=as_leaf)

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        return self.profile(jnp.maximum(altitude_km, self.altitude_km))
