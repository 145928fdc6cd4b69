"""Sources against time. A current is any callable pytree from one time in seconds to one moment."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxiono.medium.constants import SPEED_OF_LIGHT
from jaxiono.numerics.lookup import linear
from jaxiono.numerics.numbers import (
    Number,
    as_leaf,
    require,
    require_finite,
    require_non_negative,
    require_positive,
    require_rising,
    require_that,
)

Current = Callable[[Any], Any]

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(24)


class ReturnStroke(eqx.Module):
    """The current moment of a lightning return stroke in A·m, from its start at t = 0.

    The current at the channel's base is Heidler's, i(t) = (I/η) x²/(1 + x²) exp(−t/τ₂), with x = t/τ₁ and
    η = exp(−√(2τ₁/τ₂)). It climbs the channel and weakens linearly to nothing at the top, so the moment is
    ∫ (1 − z/H) i(t − z/v) dz. The defaults are a first stroke of 30 kA: docs/waveforms.md gives their source.

    Args:
        current_a: I, which is about 6% under the peak. A stroke that lowers negative charge is positive.
        rise_s: τ₁.
        decay_s: τ₂.
        channel_km: H.
        speed_m_per_s: v.
    """

    current_a: Number = eqx.field(converter=as_leaf, default=28_215.0)
    rise_s: Number = eqx.field(converter=as_leaf, default=1.8e-6)
    decay_s: Number = eqx.field(converter=as_leaf, default=95e-6)
    channel_km: Number = eqx.field(converter=as_leaf, default=4.0)
    speed_m_per_s: Number = eqx.field(converter=as_leaf, default=SPEED_OF_LIGHT / 2)

    def __check_init__(self) -> None:
        require_finite("current_a", self.current_a)
        for name in ("rise_s", "decay_s", "channel_km"):
            require_positive(name, getattr(self, name))
        require(
            "speed_m_per_s",
            self.speed_m_per_s,
            lambda speed: (speed > 0) & (speed <= SPEED_OF_LIGHT),
            "positive, and no more than light's",
        )
        require_that(lambda x: x.rise_s < x.decay_s, self, "rise_s must be less than decay_s")

    def base_current_a(self, time_s: Float[ArrayLike, "*t"]) -> Float[Array, "*t"]:
        """i(t), at the ground."""
        time_s = jnp.maximum(time_s, 0)
        scale = self.current_a * jnp.exp(jnp.sqrt(2 * self.rise_s / self.decay_s))
        return scale * time_s**2 / (self.rise_s**2 + time_s**2) * jnp.exp(-time_s / self.decay_s)

    def __call__(self, time_s: Float[ArrayLike, "*t"]) -> Float[Array, "*t"]:
        time_s, top_m = jnp.asarray(time_s)[..., None], 1e3 * self.channel_km
        front_m = jnp.clip(self.speed_m_per_s * time_s, 0, top_m)
        height_m = front_m * (1 + _GAUSS_NODES) / 2
        current_a = (1 - height_m / top_m) * self.base_current_a(time_s - height_m / self.speed_m_per_s)
        return (front_m * current_a) @ _GAUSS_WEIGHTS / 2


class SampledCurrent(eqx.Module):
    """A moment at rising times from 0 on: linear between them, and zero outside them."""

    time_s: Number = eqx.field(converter=as_leaf)
    moment: Number = eqx.field(converter=as_leaf)

    def __check_init__(self) -> None:
        if self.time_s.ndim != 1 or len(self.time_s) < 2 or self.moment.shape != self.time_s.shape:
            raise ValueError(
                "a sampled current needs a row of two or more times and a moment for each, not the shapes "
                f"{self.time_s.shape} and {self.moment.shape}"
            )
        require_non_negative("a sampled current's time_s", self.time_s)
        require_finite("a sampled current's moment", self.moment)
        require_rising(self.time_s, "a sampled current's time_s must rise from row to row")

    def __call__(self, time_s: Float[ArrayLike, "*t"]) -> Float[Array, "*t"]:
        flowing = (time_s >= self.time_s[0]) & (time_s <= self.time_s[-1])
        return jnp.where(flowing, linear(time_s, self.time_s, self.moment), 0)
